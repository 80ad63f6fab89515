//! The lists that MEDIT and FreeFEM files share: one item after another, counted from one, each ending in a label.

use super::cursor::Cursor;
use super::elements::Elements;
use super::layout::{Layout, WIDEST};
use crate::error::Result;

/// The words on the next line that has any.
pub fn words_in_line(cursor: &Cursor) -> usize {
    let mut ahead = cursor.clone();
    ahead.word();
    1 + ahead
        .line()
        .split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
        .take_while(|word| word[0] != b'#')
        .count()
}

pub fn vertices(cursor: &mut Cursor, count: usize, coordinates: usize, elements: &mut Elements) -> Result<()> {
    for _ in 0..count {
        elements.points.push(cursor.point(coordinates)?);
        cursor.integer()?;
    }
    Ok(())
}

pub fn elements(cursor: &mut Cursor, count: usize, layout: &Layout, elements: &mut Elements) -> Result<()> {
    let mut nodes = [0; WIDEST];
    for _ in 0..count {
        cursor.indices(&mut nodes[..layout.width], 1, elements.points.len())?;
        elements.push(layout, &nodes, &[cursor.integer()?]);
    }
    Ok(())
}
