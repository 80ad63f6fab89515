//! MEDIT's `.mesh`, as text: keywords, each with a count and a list.

use super::cursor::Cursor;
use super::elements::Elements;
use super::layout::{Convention, Kind, Layout};
use super::listed;
use crate::error::Result;

pub fn read(mut cursor: Cursor, elements: &mut Elements) -> Result<()> {
    let mut dimension = 3;
    loop {
        if cursor.peek().first().is_some_and(|first| !first.is_ascii_alphabetic() && !b"#\"".contains(first)) {
            return Err(cursor.expected("a keyword, by the count of the list before"));
        }
        let keyword = String::from_utf8_lossy(cursor.word()).to_lowercase();
        let (kind, width) = match keyword.as_str() {
            "" | "end" => return Ok(()),
            "edges" => (Kind::Line, 2),
            "edgesp2" => (Kind::Line, 3),
            "triangles" => (Kind::Triangle, 3),
            "trianglesp2" => (Kind::Triangle, 6),
            "quadrilaterals" => (Kind::Quadrilateral, 4),
            "quadrilateralsq2" => (Kind::Quadrilateral, 9),
            "tetrahedra" => (Kind::Tetrahedron, 4),
            "tetrahedrap2" => (Kind::Tetrahedron, 10),
            "pyramids" => (Kind::Pyramid, 5),
            "prisms" | "pentahedra" => (Kind::Prism, 6),
            "hexahedra" => (Kind::Hexahedron, 8),
            "dimension" => {
                dimension = cursor.integer()?;
                continue;
            }
            "vertices" => {
                vertices(&mut cursor, dimension, elements)?;
                continue;
            }
            _ => {
                pass_over(&mut cursor, &keyword)?;
                continue;
            }
        };
        let count = cursor.count(&keyword)?;
        let layout = Layout::new(kind, Convention::Vtk, width).expect("these are of first or second order");
        listed::elements(&mut cursor, count, &layout, elements)?;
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
    let others = ["trianglesp", "tetrahedrap", "quadrilateralsq", "hexahedraq", "prismsp", "pyramidsp"];
    if others.iter().any(|kind| keyword.starts_with(kind)) && has_items {
        let message = format!("{} is not supported", crate::error::quoted(keyword));
        return Err(cursor
            .error(message)
            .help("export cells of first order, or simplices of second order with their nodes in the usual order"));
    }
    while cursor.peek().first().is_some_and(|first| b"+-.0123456789".contains(first)) {
        cursor.word();
    }
    Ok(())
}
