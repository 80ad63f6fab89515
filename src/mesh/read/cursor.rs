//! Reads words and numbers from a mesh file, in text or binary form, and knows where it is.

use super::numbers::damaged;
use crate::algebra::Point;
use crate::error::{Error, Result, quoted};

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    Text,
    Binary { big_endian: bool },
}

/// Whether a number or a name ends before this byte.
#[inline(always)]
fn is_delimiter(byte: &u8) -> bool {
    byte.is_ascii_whitespace() || b"(){};".contains(byte)
}

#[derive(Clone)]
pub struct Cursor<'a> {
    name: &'a str,
    bytes: &'a [u8],
    rest: &'a [u8],
    /// How numbers are stored. Words and lines are always text.
    pub encoding: Encoding,
}

impl<'a> Cursor<'a> {
    pub fn new(name: &'a str, bytes: &'a [u8]) -> Self {
        Self { name, bytes, rest: bytes, encoding: Encoding::Text }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        let read = &self.bytes[..self.bytes.len() - self.rest.len()];
        let place = if self.encoding == Encoding::Text {
            let breaks = [b'\n', b'\r'].map(|end| memchr::memchr_iter(end, read).count());
            format!("{}:{}", self.name, breaks[usize::from(breaks[0] == 0)] + 1)
        } else {
            format!("{}, byte {}", self.name, read.len())
        };
        damaged(message).at_place(place, None)
    }

    #[cold]
    pub fn expected(&mut self, wanted: &str) -> Error {
        let word = self.word();
        let found = if word.is_empty() { "the end of the file".into() } else { quoted(&String::from_utf8_lossy(word)) };
        let error = self.error(format!("expected {wanted}, found {found}"));
        match word {
            [.., b'0'..=b'9'] if word.contains(&b',') => {
                error.help("this looks like a decimal comma: export with points")
            }
            _ => error,
        }
    }

    #[inline(always)]
    fn skip_space(&mut self) {
        self.rest = self.rest.trim_ascii_start();
    }

    /// The next word; empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        self.skip_space();
        self.take(self.rest.iter().position(u8::is_ascii_whitespace).unwrap_or(self.rest.len()))
    }

    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// The next word, up to any bracket or semicolon.
    pub fn token(&mut self) -> &'a [u8] {
        self.skip_space();
        self.take(self.rest.iter().position(is_delimiter).unwrap_or(self.rest.len()))
    }

    /// Takes a symbol, if it is next.
    pub fn accept(&mut self, symbol: u8) -> bool {
        self.skip_space();
        self.rest.strip_prefix(&[symbol]).map(|rest| self.rest = rest).is_some()
    }

    pub fn symbol(&mut self, symbol: u8) -> Result<()> {
        if self.accept(symbol) { Ok(()) } else { Err(self.expected(&format!("`{}`", char::from(symbol)))) }
    }

    /// Moves past the end of the brackets that it is in. Those in quotes do not count.
    pub fn close(&mut self, opening: u8, closing: u8) -> Result<()> {
        let (mut depth, mut is_quoted) = (1, false);
        let end = self.rest.iter().position(|&byte| {
            is_quoted = is_quoted != (byte == b'"') && byte != b'\n';
            depth += if is_quoted { 0 } else { i64::from(byte == opening) - i64::from(byte == closing) };
            depth == 0
        });
        self.take(end.ok_or_else(|| self.error(format!("`{}` is missing", char::from(closing))))? + 1);
        Ok(())
    }

    pub fn peek(&self) -> &'a [u8] {
        self.clone().word()
    }

    pub fn keyword(&mut self, keyword: &str) -> Result<()> {
        if self.peek() != keyword.as_bytes() {
            return Err(self.expected(&format!("`{keyword}`")));
        }
        self.word();
        Ok(())
    }

    fn take(&mut self, length: usize) -> &'a [u8] {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    /// The rest of the line. Its ending is ignored.
    pub fn line(&mut self) -> &'a [u8] {
        let line = self.take(memchr::memchr2(b'\n', b'\r', self.rest).unwrap_or(self.rest.len()));
        self.take(if self.rest.starts_with(b"\r\n") { 2 } else { self.rest.len().min(1) });
        line
    }

    /// Moves to the next occurrence of a text.
    pub fn skip_to(&mut self, text: &str) -> Result<()> {
        let distance = memchr::memmem::find(self.rest, text.as_bytes());
        self.take(distance.ok_or_else(|| self.error(format!("{} is missing", quoted(text))))?);
        Ok(())
    }

    /// The next `N` bytes, least significant first.
    #[inline(always)]
    fn binary<const N: usize>(&mut self, big_endian: bool) -> Result<[u8; N]> {
        let (&bytes, rest) = self.rest.split_first_chunk().ok_or_else(|| self.error("the file ends in its data"))?;
        self.rest = rest;
        Ok(if big_endian { std::array::from_fn(|i| bytes[N - 1 - i]) } else { bytes })
    }

    /// A whole number in text, whatever the encoding.
    #[inline(always)]
    pub fn text_integer(&mut self) -> Result<i64> {
        self.skip_space();
        let negative = self.rest.first() == Some(&b'-');
        let digits = &self.rest[usize::from(negative)..];
        let (mut value, mut length) = (0i64, 0);
        while let Some(digit @ 0..10) = digits.get(length).map(|byte| byte.wrapping_sub(b'0')) {
            value = value.wrapping_mul(10).wrapping_add(i64::from(digit));
            length += 1;
        }
        if !(1..=18).contains(&length) || !digits.get(length).is_none_or(is_delimiter) {
            return Err(self.expected("a whole number"));
        }
        self.rest = &digits[length..];
        Ok(if negative { -value } else { value })
    }

    /// A whole number, of four bytes if binary.
    #[inline(always)]
    pub fn integer(&mut self) -> Result<i64> {
        match self.encoding {
            Encoding::Text => self.text_integer(),
            Encoding::Binary { big_endian } => Ok(i32::from_le_bytes(self.binary(big_endian)?).into()),
        }
    }

    /// A whole number, of eight bytes if binary.
    #[inline(always)]
    pub fn long(&mut self) -> Result<i64> {
        match self.encoding {
            Encoding::Text => self.text_integer(),
            Encoding::Binary { big_endian } => Ok(i64::from_le_bytes(self.binary(big_endian)?)),
        }
    }

    /// Fills `nodes` with indices from zero, for numbers of `count` vertices that start at `first`.
    #[inline(always)]
    pub fn indices(&mut self, nodes: &mut [u32], first: i64, count: usize) -> Result<()> {
        for node in nodes {
            let number = self.integer()?;
            if !(first..first + count as i64).contains(&number) {
                return Err(
                    self.error(format!("there is no vertex {number}: {count} are listed, counted from {first}"))
                );
            }
            *node = (number - first) as u32;
        }
        Ok(())
    }

    /// The number of things that follow.
    pub fn count(&mut self, things: &str) -> Result<usize> {
        let count = self.long()?;
        self.plausible(count, things)
    }

    /// Checks a count against the bytes that are left, so that no header can make us allocate much.
    pub fn plausible(&self, count: i64, things: &str) -> Result<usize> {
        let count = usize::try_from(count).ok().filter(|&count| count <= self.rest.len() / 2).ok_or(count);
        count.map_err(|count| {
            self.error(format!("{count} {things} are announced, but {} bytes follow", self.rest.len()))
        })
    }

    #[inline(always)]
    pub fn real(&mut self) -> Result<f64> {
        if let Encoding::Binary { big_endian } = self.encoding {
            return Ok(f64::from_le_bytes(self.binary(big_endian)?));
        }
        self.skip_space();
        match fast_float2::parse_partial(self.rest) {
            Ok((value, length)) if self.rest.get(length).is_none_or(is_delimiter) => {
                self.take(length);
                Ok(value)
            }
            _ => self.fortran_real(),
        }
    }

    #[cold]
    fn fortran_real(&mut self) -> Result<f64> {
        let Ok(value) = String::from_utf8_lossy(self.peek()).replace(['d', 'D'], "e").parse() else {
            return Err(self.expected("a number"));
        };
        self.word();
        Ok(value)
    }

    #[inline(always)]
    pub fn point(&mut self, coordinates: usize) -> Result<Point> {
        self.point_by(coordinates, Self::real)
    }

    /// A binary one in single precision.
    pub fn single_point(&mut self, coordinates: usize) -> Result<Point> {
        self.point_by(coordinates, |own| Ok(f32::from_bits(own.integer()? as u32).into()))
    }

    #[inline(always)]
    fn point_by(&mut self, coordinates: usize, real: impl Fn(&mut Self) -> Result<f64>) -> Result<Point> {
        let mut point = Point::zeros();
        for axis in 0..coordinates {
            point[axis] = real(self)?;
            if !point[axis].is_finite() {
                return Err(self.error(format!("a coordinate is {}", point[axis])));
            }
        }
        Ok(point)
    }
}
