//! XDMF's data items: as text, in an HDF5 file, or in a plain binary one.

use super::numbers::{NumberType, Numbers, damaged};
use super::source::{Source, bytes_of};
use super::xml;
use crate::error::{Error, Result, quoted};
use hdf5_reader::{ByteOrder, Datatype, Hdf5File, OpenOptions};
use roxmltree::Node;
use std::cell::RefCell;
use std::path::Path;

pub struct Items<'a> {
    pub source: &'a Source<'a>,
    pub warnings: RefCell<Vec<String>>,
}

/// The first of several names for one attribute, in lower case.
pub fn keyword(node: Node, names: &[&str]) -> String {
    names.iter().find_map(|name| node.attribute(*name)).unwrap_or_default().trim().to_lowercase()
}

pub fn dimensions(item: Node) -> Vec<usize> {
    keyword(item, &["Dimensions"]).split_whitespace().map(|size| size.parse().unwrap_or(0)).collect()
}

pub fn has_whole_numbers(item: Node) -> bool {
    ["int", "char"].iter().any(|kind| keyword(item, &["NumberType", "DataType"]).contains(kind))
}

impl Items<'_> {
    pub fn read(&self, item: Node) -> Result<Numbers<'static>> {
        let (text, kind) = (xml::text(item), keyword(item, &["ItemType", "Type"]));
        if !["", "uniform"].contains(&&*kind) || item.has_attribute("Reference") {
            return Err(Error::input(format!(
                "a `DataItem` is derived from others, as {}",
                quoted(if kind.is_empty() { text } else { &kind })
            ))
            .help("open the file in ParaView, and save it as `.vtu`"));
        }
        let companion = |name: &str| self.source.companion(name.trim(), &mut self.warnings.borrow_mut());
        let count = dimensions(item).into_iter().reduce(usize::saturating_mul);
        let numbers = match &*keyword(item, &["Format"]) {
            "hdf" => {
                let (file, dataset) =
                    text.rsplit_once(':').ok_or_else(|| damaged(format!("{} names no HDF5 dataset", quoted(text))))?;
                self.dataset(&companion(file)?, dataset.trim())?
            }
            "binary" => {
                let name = keyword(item, &["NumberType", "DataType"]);
                let size = if name.ends_with("char") { 1 } else { xml::count(item, "Precision", 4)? };
                let letter = if name.starts_with('u') {
                    b'u'
                } else if has_whole_numbers(item) {
                    b'i'
                } else {
                    b'f'
                };
                let (kind, mut bytes) =
                    (NumberType::new(letter, size, keyword(item, &["Endian"]) == "big")?, bytes_of(&companion(text)?)?);
                bytes.drain(..xml::count(item, "Seek", 0)?.min(bytes.len()));
                bytes.truncate(count.unwrap_or(usize::MAX).saturating_mul(size));
                Numbers { bytes: bytes.into(), kind }
            }
            _ => Numbers::of_text(text)?,
        };
        let count = count.unwrap_or(numbers.count());
        numbers.expecting(count, "DataItem")
    }

    fn dataset(&self, path: &Path, name: &str) -> Result<Numbers<'static>> {
        let failure = |cause: hdf5_reader::error::Error| {
            Error::input(format!("cannot read {} in `{}`: {cause}", quoted(name), path.display()))
                .help("export both files again, with no compression or with gzip")
        };
        let options =
            OpenOptions::default().with_max_chunk_bytes(self.source.limit() as usize).with_chunk_cache_bytes(0);
        let dataset =
            Hdf5File::open_with_options(path, options).and_then(|file| file.dataset(name)).map_err(failure)?;
        let kind = match *dataset.dtype() {
            Datatype::FixedPoint { size, signed, byte_order } => {
                NumberType::new(if signed { b'i' } else { b'u' }, size.into(), byte_order == ByteOrder::BigEndian)
            }
            Datatype::FloatingPoint { size, byte_order } => {
                NumberType::new(b'f', size.into(), byte_order == ByteOrder::BigEndian)
            }
            _ => Err(damaged(format!("the dataset {} holds no numbers", quoted(name)))),
        }?;
        self.source.claim(dataset.raw_byte_len().map_err(failure)? as u64)?;
        Ok(Numbers { bytes: dataset.read_raw_bytes().map_err(failure)?.into(), kind })
    }
}
