//! FreeFEM's `.msh`: three counts, then the vertices, the cells and the boundary facets.

use super::cursor::Cursor;
use super::elements::Elements;
use super::listed;
use crate::error::Result;

pub fn read(mut cursor: Cursor) -> Result<Elements> {
    let (vertices, cells, facets) =
        (cursor.count("vertices")?, cursor.count("cells")?, cursor.count("boundary facets")?);
    let dimension = if listed::words_in_line(&cursor) == 4 { 3 } else { 2 };
    let mut elements = Elements::default();
    listed::vertices(&mut cursor, vertices, dimension, &mut elements)?;
    listed::simplices(&mut cursor, cells, [dimension, dimension + 1], &mut elements)?;
    listed::simplices(&mut cursor, facets, [dimension - 1, dimension], &mut elements)?;
    if cursor.peek().is_empty() {
        Ok(elements)
    } else {
        Err(cursor.expected("the end of the file, by the counts in its first line"))
    }
}
