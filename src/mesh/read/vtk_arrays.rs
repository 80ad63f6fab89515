//! The data arrays of VTK's XML files: as text, in Base64 or raw; in place or appended; and compressed in any of three ways.

use super::numbers::{NumberType, Numbers, damaged};
use super::source::Source;
use super::xml;
use crate::algebra::threads;
use crate::error::{Error, Result, quoted};
use base64::Engine;
use roxmltree::Node;
use std::borrow::Cow;
use std::io::Read;

/// Fills its second argument, and says whether it could.
type Unpack = fn(&[u8], &mut [u8]) -> bool;

pub struct Arrays<'a> {
    source: &'a Source<'a>,
    appended: Stream<'a>,
    /// Of the numbers that give sizes.
    header: NumberType,
    is_big_endian: bool,
    unpack: Option<Unpack>,
}

#[derive(Clone, Default)]
struct Stream<'a> {
    rest: &'a [u8],
    is_base64: bool,
    /// Decoded, and not yet taken. A header may end in padding, or run on into its data.
    ahead: Vec<u8>,
}

impl<'a> Stream<'a> {
    fn take(&mut self, count: usize) -> Result<Cow<'a, [u8]>> {
        let length =
            if self.is_base64 { count.saturating_sub(self.ahead.len()).div_ceil(3).saturating_mul(4) } else { count };
        let taken = self.rest.split_off(..length).ok_or_else(|| damaged("the file ends in its data"))?;
        if !self.is_base64 {
            return Ok(taken.into());
        }
        let parts = threads::map(taken.chunks(1 << 20), |part| base64::engine::general_purpose::STANDARD.decode(part));
        let mut bytes = std::mem::take(&mut self.ahead);
        bytes.reserve(length / 4 * 3);
        for part in parts {
            bytes.extend(part.map_err(|cause| damaged(format!("the Base64 data are broken: {cause}")))?);
        }
        self.ahead = bytes.split_off(count.min(bytes.len()));
        if bytes.len() < count { Err(damaged("the Base64 data end early")) } else { Ok(bytes.into()) }
    }
}

fn inflate(packed: &[u8], out: &mut [u8]) -> bool {
    let mut state = flate2::Decompress::new(true);
    let status = state.decompress(packed, out, flate2::FlushDecompress::Finish);
    status.is_ok_and(|status| status == flate2::Status::StreamEnd) && state.total_out() == out.len() as u64
}

/// The XML of a file, and what is appended to it.
pub fn split(bytes: &[u8]) -> (Cow<'_, str>, &[u8]) {
    match memchr::memmem::find(bytes, b"<AppendedData").map(|start| bytes.split_at(start)) {
        Some((head, appended)) => (String::from_utf8_lossy(head) + "</VTKFile>", appended),
        None => (str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::from), &[]),
    }
}

impl<'a> Arrays<'a> {
    pub fn new(source: &'a Source<'a>, root: Node, appended: &'a [u8]) -> Result<Self> {
        let unpack: Option<Unpack> = match root.attribute("compressor").unwrap_or_default() {
            "" => None,
            "vtkZLibDataCompressor" => Some(inflate),
            "vtkLZ4DataCompressor" => {
                Some(|packed, out| lz4_flex::block::decompress_into(packed, out).is_ok_and(|size| size == out.len()))
            }
            "vtkLZMADataCompressor" => {
                Some(|packed, out| lzma_rust2::XzReader::new(packed, false).read_exact(out).is_ok())
            }
            other => {
                return Err(Error::input(format!("the compressor {} is unknown", quoted(other)))
                    .help("save the file with zlib, LZ4 or LZMA"));
            }
        };
        let (tag, data) = appended.split_at(memchr::memchr(b'_', appended).map_or(appended.len(), |mark| mark + 1));
        let appended =
            Stream { rest: data, is_base64: memchr::memmem::find(tag, b"base64").is_some(), ahead: Vec::new() };
        let is_big_endian = root.attribute("byte_order") == Some("BigEndian");
        let header = NumberType::new(
            b'u',
            if root.attribute("header_type").is_some_and(|kind| kind.ends_with("64")) { 8 } else { 4 },
            is_big_endian,
        )?;
        Ok(Self { source, appended, header, is_big_endian, unpack })
    }

    /// Of a `DataArray`, which has to have so many numbers.
    pub fn read(&self, array: Node, count: usize) -> Result<Numbers<'a>> {
        let (name, kind) =
            (array.attribute("Name").unwrap_or("DataArray"), array.attribute("type").unwrap_or_default());
        let kind = || {
            let bits = kind.trim_start_matches(char::is_alphabetic).parse().unwrap_or(0usize);
            NumberType::new(kind.bytes().next().unwrap_or(b'?').to_ascii_lowercase(), bits / 8, self.is_big_endian)
        };
        let numbers = match array.attribute("format") {
            _ if count == 0 => Numbers::of_text(""),
            Some("appended") => {
                let rest = self.appended.rest.get(xml::count(array, "offset", 0)?..).unwrap_or_default();
                Ok(Numbers { bytes: self.content(Stream { rest, ..self.appended.clone() })?, kind: kind()? })
            }
            Some("binary") => {
                let mut text = Cow::from(xml::text(array).as_bytes());
                if memchr::memchr3(b' ', b'\n', b'\t', &text).is_some() {
                    text.to_mut().retain(|byte| !byte.is_ascii_whitespace());
                }
                let bytes = self.content(Stream { rest: &text, is_base64: true, ahead: Vec::new() })?.into_owned();
                Ok(Numbers { bytes: bytes.into(), kind: kind()? })
            }
            _ => Numbers::of_text(xml::text(array)),
        };
        numbers?.expecting(count, name)
    }

    fn content<'b>(&self, mut stream: Stream<'b>) -> Result<Cow<'b, [u8]>> {
        let mut sizes = |count: usize| -> Result<Vec<usize>> {
            let numbers = Numbers { bytes: stream.take(count.saturating_mul(self.header.size))?, kind: self.header };
            Ok((0..count).map(|index| numbers.get(index) as usize).collect())
        };
        let Some(unpack) = self.unpack else {
            let size = sizes(1)?[0];
            return stream.take(size);
        };
        let first = sizes(3)?;
        let (blocks, whole, last) = (first[0], first[1].max(1), if first[2] == 0 { first[1] } else { first[2] });
        let size = blocks.checked_sub(1).map_or(0, |others| others.saturating_mul(whole).saturating_add(last));
        self.source.claim(size as u64)?;
        let lengths = sizes(blocks)?;
        let packed = stream.take(lengths.iter().fold(0, |sum, &length| length.saturating_add(sum)))?;
        let (mut rest, mut bytes) = (&packed[..], vec![0; size]);
        let pairs = Vec::from_iter(
            lengths.iter().map(|&length| rest.split_off(..length).unwrap_or_default()).zip(bytes.chunks_mut(whole)),
        );
        match last <= whole
            && threads::map(pairs, |(packed, out)| unpack(packed, out)).into_iter().all(|is_whole| is_whole)
        {
            true => Ok(bytes.into()),
            false => Err(damaged("the compressed data cannot be unpacked")),
        }
    }
}
