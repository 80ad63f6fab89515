//! MEDIT's `.mesh`, as text: keywords, each with a count and a list.

use super::cursor::Cursor;
use super::elements::{Elements, not_simplices};
use super::listed;
use crate::error::Result;

pub fn read(mut cursor: Cursor) -> Result<Elements> {
    let (mut elements, mut dimension) = (Elements::default(), 3);
    loop {
        if cursor.peek().first().is_some_and(|first| !first.is_ascii_alphabetic() && !b"#\"".contains(first)) {
            return Err(cursor.expected("a keyword, by the count of the list before"));
        }
        let keyword = String::from_utf8_lossy(cursor.word()).to_lowercase();
        let shape = match keyword.as_str() {
            "" | "end" => return Ok(elements),
            "edges" => [1, 2],
            "edgesp2" => [1, 3],
            "triangles" => [2, 3],
            "trianglesp2" => [2, 6],
            "tetrahedra" => [3, 4],
            "tetrahedrap2" => [3, 10],
            "dimension" => {
                dimension = cursor.integer()?;
                continue;
            }
            "vertices" => {
                vertices(&mut cursor, dimension, &mut elements)?;
                continue;
            }
            _ => {
                pass_over(&mut cursor, &keyword)?;
                continue;
            }
        };
        let count = cursor.count(&keyword)?;
        listed::simplices(&mut cursor, count, shape, &mut elements)?;
    }
}

fn vertices(cursor: &mut Cursor, dimension: i64, elements: &mut Elements) -> Result<()> {
    if !(2..=3).contains(&dimension) || !elements.points.is_empty() {
        return Err(cursor.error(format!("`Vertices` must come once, with `Dimension` 2 or 3; here it is {dimension}")));
    }
    let count = cursor.count("vertices")?;
    // Some programs write three coordinates under `Dimension 2`.
    let coordinates = if listed::words_in_line(cursor) == 4 { 3 } else { dimension as usize };
    listed::vertices(cursor, count, coordinates, elements)
}

/// Skips a comment or a section that is not needed, unless it holds cells.
fn pass_over(cursor: &mut Cursor, keyword: &str) -> Result<()> {
    if keyword.starts_with(['#', '"']) {
        cursor.line();
        return Ok(());
    }
    let has_items = cursor.peek() != b"0";
    let others = ["quadrilaterals", "hexahedra", "prisms", "pentahedra", "pyramids"];
    if let Some(kind) = others.iter().find(|kind| keyword.starts_with(*kind) && has_items) {
        return Err(not_simplices(kind));
    }
    if ["trianglesp", "tetrahedrap"].iter().any(|kind| keyword.starts_with(kind)) && has_items {
        let message = format!("{} is not supported", crate::error::quoted(keyword));
        return Err(cursor
            .error(message)
            .help("export cells of first or second order, with their nodes in the usual order"));
    }
    while cursor.peek().first().is_some_and(|first| b"+-.0123456789".contains(first)) {
        cursor.word();
    }
    Ok(())
}
