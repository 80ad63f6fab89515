//! Fluent's mesh and case files: numbered sections in brackets, whose whole numbers are hexadecimal. Zones are groups.

use super::cursor::{Cursor, Encoding};
use super::elements::{Elements, polyhedral};
use super::faces::Faces;
use crate::algebra::{NONE, Point};
use crate::error::Result;
use std::ops::Range;

/// The type of the zones of faces that only lie between cells.
const INTERIOR: usize = 2;

#[derive(Default)]
struct Reader {
    dimension: usize,
    faces: Faces,
    /// Each zone's number, with its faces in the order of the file, or with its cells.
    face_zones: Vec<(i64, Range<usize>)>,
    cell_zones: Vec<([i64; 1], Range<usize>)>,
}

pub fn read(mut cursor: Cursor, elements: &mut Elements) -> Result<()> {
    let (mut reader, size) = (Reader { dimension: 3, ..Reader::default() }, cursor.rest().len());
    let mut names = Vec::new();
    while !cursor.peek().is_empty() {
        cursor.symbol(b'(')?;
        // From 2000 on, sections are binary; from 3000 on, in double precision.
        let section = cursor.text_integer()?;
        match section % 1000 {
            2 => reader.dimension = if cursor.text_integer()? == 2 { 2 } else { 3 },
            10 | 12 | 13 => reader.zone(&mut cursor, section, size, elements)?,
            39 | 45 => {
                let mut header = cursor.clone();
                header.symbol(b'(')?;
                let (number, _, name) =
                    (header.text_integer()?, header.token(), String::from_utf8_lossy(header.token()));
                names.push((number, name));
            }
            58 | 59 => return Err(polyhedral("a cell beside a hanging node")),
            _ => {}
        }
        if section >= 2000 {
            cursor.skip_to("End of Binary Section")?;
        }
        cursor.close(b'(', b')')?;
    }
    let Reader { dimension, faces, face_zones, mut cell_zones } = reader;
    cell_zones.sort_by_key(|zone| zone.1.start);
    let groups = |cell: usize| {
        let zone = cell_zones[..cell_zones.partition_point(|zone| zone.1.start <= cell)].last();
        zone.filter(|zone| zone.1.contains(&cell)).map_or(&[][..], |zone| &zone.0)
    };
    faces.add_cells(dimension, groups, elements)?;
    for (number, name) in names {
        let of_faces = face_zones.iter().any(|zone| zone.0 == number);
        elements.names.insert((dimension - usize::from(of_faces), number), name.into());
    }
    face_zones.into_iter().for_each(|(zone, own)| own.for_each(|face| elements.push_face(faces.of(face), &[zone])));
    Ok(())
}

fn whole(cursor: &mut Cursor) -> Result<usize> {
    if cursor.encoding != Encoding::Text {
        return Ok(cursor.integer()? as u32 as usize);
    }
    let mut start = cursor.clone();
    let number = str::from_utf8(cursor.token()).ok().and_then(|token| u32::from_str_radix(token, 16).ok());
    number.map(|number| number as usize).ok_or_else(|| start.expected("a hexadecimal number"))
}

/// From zero; or `NONE` for no item.
fn index(cursor: &mut Cursor) -> Result<u32> {
    Ok((whole(cursor)? as u32).checked_sub(1).unwrap_or(NONE))
}

impl Reader {
    /// Stops inside the section's brackets.
    fn zone(&mut self, cursor: &mut Cursor, section: i64, size: usize, elements: &mut Elements) -> Result<()> {
        let mut header = Vec::new();
        cursor.symbol(b'(')?;
        while !cursor.accept(b')') {
            header.push(whole(cursor)?);
        }
        // Zone 0 only announces a count.
        let [zone @ (1..), first @ (1..), last, kind, ref more @ ..] = header[..] else { return Ok(()) };
        if last > size {
            return Err(cursor.error(format!("{last} items are announced, but the file has {size} bytes")));
        }
        // An empty zone ends one before its start.
        if last < first - 1 {
            return Err(cursor.error(format!("zone {zone:x} runs backwards, from item {first:x} to item {last:x}")));
        }
        let items = first - 1..last;
        if section % 1000 == 12 {
            self.cell_zones.push(([zone as i64], items));
            return Ok(());
        }
        if !cursor.accept(b'(') {
            return Ok(());
        }
        cursor.encoding = if section >= 2000 { Encoding::Binary { big_endian: false } } else { Encoding::Text };
        if section % 1000 == 10 {
            let width = more.first().map_or(self.dimension, |&width| width.clamp(2, 3));
            elements.points.resize(elements.points.len().max(last), Point::zeros());
            for point in &mut elements.points[items] {
                *point = if section == 2010 { cursor.single_point(width)? } else { cursor.point(width)? };
            }
        } else {
            let before = self.faces.corners.len();
            for _ in items {
                let count = if let [count @ 2..=4, ..] = *more { count } else { whole(cursor)? };
                self.faces.read_corners(count, || index(cursor))?;
                self.faces.cells.push([index(cursor)?, index(cursor)?]);
            }
            self.face_zones.extend((kind != INTERIOR).then_some((zone as i64, before..self.faces.corners.len())));
        }
        cursor.encoding = Encoding::Text;
        cursor.symbol(b')')
    }
}
