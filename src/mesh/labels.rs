//! What makes a mesh one rank's part of a whole.

use crate::parallel::Halo;

/// A cell, as all ranks know it.
#[derive(Clone, Copy)]
pub struct CellLabel {
    pub id: u64,
    pub owner: u32,
}

pub struct Part {
    pub labels: Vec<CellLabel>,
    /// Of the cells.
    pub halo: Halo,
    /// Once it is trimmed: the cells that touch no other rank's, and all own ones.
    pub counts: [usize; 2],
}
