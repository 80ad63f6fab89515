//! The groups of a mesh's cells.

use super::Group;
use crate::algebra::threads;
use serde::{Deserialize, Serialize};

/// Groups may overlap, so each cell has a set of them. A checkpoint of an adapted mesh stores these names.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Regions {
    /// Each group's name and number.
    pub labels: Vec<(Option<String>, Option<i64>)>,
    /// Of indices into `labels`.
    pub sets: Vec<Vec<usize>>,
    /// Each cell's set, unless all have the first.
    pub of_cells: Vec<u32>,
    /// For each set, the `[region]` table that takes it, from one; or zero.
    #[serde(skip)]
    pub materials: Vec<u32>,
}

impl Regions {
    pub fn is_empty(&self) -> bool {
        self.labels.is_empty()
    }

    pub fn groups(&self) -> Vec<Group> {
        self.labels.iter().map(|(name, number)| Group::new(name.clone(), *number)).collect()
    }

    #[inline(always)]
    pub fn set_of(&self, cell: usize) -> usize {
        self.of_cells.get(cell).map_or(0, |&set| set as usize)
    }

    /// As a formula's [variable](crate::expression::MATERIAL).
    #[inline(always)]
    pub fn material(&self, cell: usize) -> f64 {
        self.materials.get(self.set_of(cell)).map_or(0.0, |&material| material.into())
    }

    /// The number of a cell's last group, or else that group's place from one; or zero.
    pub fn number(&self, cell: usize) -> i64 {
        let last = self.sets.get(self.set_of(cell)).and_then(|set| set.last());
        last.map_or(0, |&group| self.labels[group].1.unwrap_or(group as i64 + 1))
    }

    /// For so many cells, each of which is a part of a `parent` among these.
    pub(super) fn for_cells(&self, count: usize, parent: impl Fn(usize) -> usize + Sync) -> Self {
        let count = if self.of_cells.is_empty() { 0 } else { count };
        Self {
            labels: self.labels.clone(),
            sets: self.sets.clone(),
            of_cells: threads::tabulate(count, |cell| self.of_cells[parent(cell)]),
            materials: self.materials.clone(),
        }
    }
}
