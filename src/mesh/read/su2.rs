//! SU2's text format: lists after keywords such as `NELEM=`, with VTK's types of element. Markers are boundary groups.

use super::cursor::Cursor;
use super::elements::Elements;
use super::layout::{Layout, WIDEST};
use crate::error::Result;

pub fn read(cursor: Cursor, elements: &mut Elements) -> Result<()> {
    // The elements may come before their points.
    pass(cursor.clone(), true, elements)?;
    pass(cursor, false, elements)
}

fn pass(mut cursor: Cursor, takes_points: bool, elements: &mut Elements) -> Result<()> {
    let (mut dimension, mut marker, mut markers) = (0, None, 0);
    while !cursor.peek().is_empty() {
        let (start, line) = (cursor.clone(), String::from_utf8_lossy(cursor.line()));
        let line = line.split('%').next().unwrap_or_default().trim();
        let Some((key, value)) = line.split_once('=') else {
            if line.is_empty() {
                continue;
            }
            return Err(start.clone().expected("a keyword, by the count of the list before"));
        };
        let count =
            || start.plausible(value.split_whitespace().next().and_then(|word| word.parse().ok()).unwrap_or(-1), key);
        match key.trim() {
            "NZONE" if count()? > 1 => {
                return Err(start.error("the file has several zones").help("save each zone to a file of its own"));
            }
            "NDIME" => dimension = count()?,
            "NMARK" => markers = count()?,
            "NPOIN" if !(2..=3).contains(&dimension) => {
                return Err(start.error("`NDIME` must come first, and be 2 or 3"));
            }
            "NPOIN" if takes_points => (0..count()?).try_for_each(|_| {
                elements.points.push(cursor.point(dimension)?);
                cursor.line();
                Ok(())
            })?,
            "NELEM" if !takes_points => list(&mut cursor, count()?, &[], elements)?,
            "MARKER_TAG" => (marker, markers) = (Some(elements.group_named(value.trim())), markers.saturating_sub(1)),
            "MARKER_ELEMS" if !takes_points => list(&mut cursor, count()?, marker.as_slice(), elements)?,
            "NPOIN" | "NELEM" | "MARKER_ELEMS" => (0..count()?).for_each(|_| _ = (cursor.word(), cursor.line())),
            // These end the mesh.
            "NPERIODIC" | "FFD_NBOX" => break,
            _ => {}
        }
    }
    if markers > 0 {
        Err(cursor.error(format!("{markers} of the markers that `NMARK` announces are missing")))
    } else {
        Ok(())
    }
}

fn list(cursor: &mut Cursor, count: usize, groups: &[i64], elements: &mut Elements) -> Result<()> {
    let layouts = [(3, 2), (5, 3), (9, 4), (10, 4), (12, 8), (13, 6), (14, 5)]
        .map(|(number, width)| (number, Layout::of_vtk(number, width)));
    for _ in 0..count {
        let (number, mut nodes) = (cursor.integer()?, [0; WIDEST]);
        let Some((_, Some(layout))) = layouts.iter().find(|own| own.0 == number) else {
            return Err(cursor
                .error(format!("element type {number} is unknown"))
                .help("export elements of first order"));
        };
        cursor.indices(&mut nodes[..layout.width], 0, elements.points.len())?;
        elements.push(layout, &nodes, groups);
        cursor.line();
    }
    Ok(())
}
