//! The lists that MEDIT and FreeFEM files share: one item after another, counted from one, each ending in a label.

use super::cursor::Cursor;
use super::elements::Elements;
use crate::error::Result;
use crate::mesh::MAX_NODES;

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

/// Simplices of a dimension, with so many nodes each.
pub fn simplices(
    cursor: &mut Cursor,
    count: usize,
    [dimension, width]: [usize; 2],
    elements: &mut Elements,
) -> Result<()> {
    let (mut nodes, known) = ([0; MAX_NODES], elements.points.len() as i64);
    for _ in 0..count {
        for node in &mut nodes[..width] {
            let number = cursor.integer()?;
            if !(1..=known).contains(&number) {
                return Err(
                    cursor.error(format!("there is no vertex {number}: {known} are listed before, counted from 1"))
                );
            }
            *node = (number - 1) as u32;
        }
        elements.push(dimension, &nodes[..width], &[cursor.integer()?]);
    }
    Ok(())
}
