//! Finds an item's place from the tag that its file gives it.

use super::cursor::Cursor;
use crate::algebra::NONE;
use crate::error::Result;
use std::collections::HashMap;

/// Tags that are not much larger than their count go in a table.
#[derive(Default)]
pub struct NodeIndex {
    count: u32,
    table: Vec<u32>,
    others: HashMap<i64, u32>,
}

impl NodeIndex {
    pub fn push(&mut self, tag: i64, cursor: &Cursor) -> Result<()> {
        if self.get(tag).is_some() {
            return Err(cursor.error(format!("node or element `{tag}` is defined twice")));
        }
        if (0..4 * i64::from(self.count) + (1 << 20)).contains(&tag) {
            self.table.resize(self.table.len().max(tag as usize + 1), NONE);
            self.table[tag as usize] = self.count;
        } else {
            self.others.insert(tag, self.count);
        }
        self.count += 1;
        Ok(())
    }

    #[inline(always)]
    pub fn get(&self, tag: i64) -> Option<u32> {
        match self.table.get(tag as usize) {
            Some(&place) if place != NONE => Some(place),
            _ => self.others.get(&tag).copied(),
        }
    }

    #[inline(always)]
    pub fn find(&self, tag: i64, cursor: &Cursor) -> Result<u32> {
        self.get(tag).ok_or_else(|| cursor.error(format!("there is no node {tag}, or no such element")))
    }
}
