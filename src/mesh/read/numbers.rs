//! Arrays of numbers of any binary type, or in text.

use crate::algebra::{NONE, Point, threads};
use crate::error::{Error, Result, quoted};
use std::borrow::Cow;

pub fn damaged(message: impl Into<String>) -> Error {
    Error::input(message).help("the file is damaged or cut short: export or copy it again")
}

#[derive(Clone, Copy)]
pub struct NumberType {
    /// `f`, `i` or `u`, as NumPy writes it.
    letter: u8,
    pub size: usize,
    is_big_endian: bool,
}

impl NumberType {
    pub fn new(letter: u8, size: usize, is_big_endian: bool) -> Result<Self> {
        match (letter, size) {
            (b'f', 4 | 8) | (b'i' | b'u', 1 | 2 | 4 | 8) => Ok(Self { letter, size, is_big_endian }),
            _ => Err(Error::input(format!("an array has the type `{}{size}`", letter.escape_ascii()))
                .help("store whole numbers, or real ones of 32 or 64 bits")),
        }
    }
}

pub struct Numbers<'a> {
    pub bytes: Cow<'a, [u8]>,
    pub kind: NumberType,
}

impl Numbers<'_> {
    pub fn of_text(text: &str) -> Result<Self> {
        let mut bytes = Vec::new();
        for word in text.split_ascii_whitespace() {
            let number: f64 =
                fast_float2::parse(word).map_err(|_| damaged(format!("expected a number, found {}", quoted(word))))?;
            bytes.extend(number.to_le_bytes());
        }
        Ok(Self { bytes: bytes.into(), kind: NumberType::new(b'f', 8, false)? })
    }

    pub fn count(&self) -> usize {
        self.bytes.len() / self.kind.size
    }

    /// Fails unless they are so many.
    pub fn expecting(self, count: usize, what: &str) -> Result<Self> {
        match self.count() {
            found if found == count => Ok(self),
            found => Err(damaged(format!("{} has {found} numbers, and not {count}", quoted(what)))),
        }
    }

    #[inline(always)]
    fn word<const N: usize>(&self, index: usize) -> [u8; N] {
        let word = self.bytes.as_chunks::<N>().0[index];
        if self.kind.is_big_endian { std::array::from_fn(|k| word[N - 1 - k]) } else { word }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> f64 {
        match (self.kind.letter, self.kind.size) {
            (b'f', 4) => f32::from_le_bytes(self.word(index)).into(),
            (b'f', _) => f64::from_le_bytes(self.word(index)),
            (b'i', 1) => i8::from_le_bytes(self.word(index)).into(),
            (b'i', 2) => i16::from_le_bytes(self.word(index)).into(),
            (b'i', 4) => i32::from_le_bytes(self.word(index)).into(),
            (b'i', _) => i64::from_le_bytes(self.word(index)) as f64,
            (_, 1) => self.bytes[index].into(),
            (_, 2) => u16::from_le_bytes(self.word(index)).into(),
            (_, 4) => u32::from_le_bytes(self.word(index)).into(),
            _ => u64::from_le_bytes(self.word(index)) as f64,
        }
    }

    pub fn reals(&self) -> Vec<f64> {
        threads::tabulate(self.count(), |index| self.get(index))
    }

    /// From zero, for numbers that count from `first`. Any that is none of so many `things` is refused.
    pub fn indices(&self, first: usize, count: usize, things: &str) -> Result<Vec<u32>> {
        let index = |number: u64| {
            Some(number.wrapping_sub(first as u64))
                .filter(|&index| index < count as u64)
                .map_or(NONE, |index| index as u32)
        };
        let indices = match (self.kind.letter, self.kind.size) {
            (b'i' | b'u', 8) => threads::tabulate(self.count(), |place| index(u64::from_le_bytes(self.word(place)))),
            (b'i' | b'u', 4) => {
                threads::tabulate(self.count(), |place| index(u32::from_le_bytes(self.word(place)).into()))
            }
            _ => threads::tabulate(self.count(), |place| {
                Some(self.get(place)).filter(|&x| x as u64 as f64 == x).map_or(NONE, |x| index(x as u64))
            }),
        };
        match indices.iter().position(|&index| index == NONE) {
            None => Ok(indices),
            Some(place) => {
                Err(damaged(format!("{} is none of the {count} {things}, which count from {first}", self.get(place))))
            }
        }
    }
}

/// From one array with so many coordinates for each, or from one array for each axis.
pub fn points(arrays: &[Numbers], width: usize) -> Result<Vec<Point>> {
    let count = arrays.first().map_or(0, Numbers::count) / width.max(1);
    if !(2..=3).contains(&(arrays.len() * width)) || arrays.iter().any(|array| array.count() != count * width) {
        return Err(damaged("the points do not all have two or three coordinates"));
    }
    let coordinate = |point: usize, axis: usize| match arrays {
        [all] if axis < width => all.get(point * width + axis),
        [_] => 0.0,
        _ => arrays.get(axis).map_or(0.0, |array| array.get(point)),
    };
    let points = threads::tabulate(count, |point| Point::from_fn(|axis, _| coordinate(point, axis)));
    match points.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
        None => Ok(points),
        Some(point) => Err(damaged(format!("point {point} has a coordinate that is not finite"))),
    }
}
