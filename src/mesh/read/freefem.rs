//! FreeFEM's `.msh`: three counts, then the vertices, the cells and the boundary facets.

use super::cursor::Cursor;
use super::elements::Elements;
use super::layout::{Kind, Layout};
use super::listed;
use crate::error::Result;

pub fn read(mut cursor: Cursor, elements: &mut Elements) -> Result<()> {
    let (vertices, cells, facets) =
        (cursor.count("vertices")?, cursor.count("cells")?, cursor.count("boundary facets")?);
    let dimension = if listed::words_in_line(&cursor) == 4 { 3 } else { 2 };
    let layouts = [Kind::Line, Kind::Triangle, Kind::Tetrahedron].map(Layout::linear);
    listed::vertices(&mut cursor, vertices, dimension, elements)?;
    listed::elements(&mut cursor, cells, &layouts[dimension - 1], elements)?;
    listed::elements(&mut cursor, facets, &layouts[dimension - 2], elements)?;
    if cursor.peek().is_empty() {
        Ok(())
    } else {
        Err(cursor.expected("the end of the file, by the counts in its first line"))
    }
}
