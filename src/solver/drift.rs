//! The convection on the levels of the velocity's multigrid.
//!
//! The levels are those of the viscous term. The convection goes down them by the same smooth transfers, and so stays
//! accurate. Its upwind diffusion goes down by the tentative ones, whose jumps keep it in proportion to each level's
//! cells: that is what lets Jacobi steps smooth there.

use super::aggregation::Coarse;
use crate::algebra::{Block, Node, Real, SparseMatrix, Tensor};
use crate::fem::Transport;

pub struct Drift<T> {
    convection: SparseMatrix<T>,
    diffusion: SparseMatrix<T>,
    depth: usize,
}

impl<T: Real> Drift<T> {
    /// The same scalar terms for each direction that is `free` at a vertex.
    pub fn new(transport: &Transport<T>, free: impl Fn(usize) -> Tensor + Sync) -> Self {
        let blocks = |scalar: &SparseMatrix<T>| {
            let mut matrix = SparseMatrix::zeros(Block::Velocity, scalar.pattern.clone());
            matrix.fill_rows(|row, columns, values| {
                let entries = columns.iter().zip(&scalar.values[scalar.pattern.range(row)]);
                for ((&column, number), block) in entries.zip(values.as_chunks_mut::<9>().0) {
                    let tensor = free(row) * free(column as usize) * number.widen();
                    *block = std::array::from_fn(|k| T::of(tensor[k]));
                }
            });
            matrix
        };
        Self { convection: blocks(&transport.convection), diffusion: blocks(&transport.diffusion), depth: 0 }
    }

    pub fn coarsened(&self, coarse: &Coarse<T>) -> Self {
        let (nodes, [restriction, prolongation]) = (coarse.matrix.rows(), &coarse.smoothed);
        let gather = coarse.tentative.transposed(nodes);
        let convection = match super::knob("TENT", 0.0) > 0.0 {
            true => gather.times(&self.convection.times(&coarse.tentative, nodes), nodes),
            false => restriction.times(&self.convection.times(prolongation, nodes), nodes),
        };
        Self {
            convection,
            diffusion: gather.symmetric_times(&self.diffusion.times(&coarse.tentative, nodes)),
            depth: self.depth + 1,
        }
    }

    /// Adds itself to the level's viscous matrix.
    pub fn add_to(&self, matrix: &mut SparseMatrix<T>, is_last: bool) {
        matrix.add(1.0, &self.convection);
        let share = if is_last {
            super::knob("UL", 0.1)
        } else if self.depth == 0 {
            super::knob("U0", 0.5)
        } else {
            super::knob("U1", 0.3)
        };
        matrix.add(share, &self.diffusion);
    }

    /// Shortens the Jacobi steps of the viscous matrix. `inverse_diagonal` gives those of a matrix.
    pub fn slow_down(&self, weights: &mut [Node], inverse_diagonal: impl Fn(&SparseMatrix<T>) -> Vec<Node>) {
        let factor = if self.depth == 0 { super::knob("B0", 2.0) } else { super::knob("B1", 1.5) };
        let others = inverse_diagonal(&self.diffusion);
        for (weight, other) in
            weights.as_flattened_mut().iter_mut().zip(others.as_flattened()).filter(|(_, other)| **other > 0.0)
        {
            *weight /= 1.0 + factor * *weight / other;
        }
    }
}
