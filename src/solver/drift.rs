//! The convection on the levels of the velocity's multigrid.
//!
//! The levels are those of the viscous term. The convection goes down them by the same smooth transfers, and so stays
//! accurate. Its upwind diffusion goes down by the tentative ones, whose jumps keep it in proportion to each level's
//! cells: that is what lets Jacobi steps smooth there.

use super::aggregation::Coarse;
use crate::algebra::{Block, Node, Real, SparseMatrix, Tensor};
use crate::fem::Transport;

// On the first level and on the others. They are tuned on cavities and cylinders.
/// The share of the upwind diffusion that a level gets.
const UPWIND: [f64; 2] = [0.6, 0.35];
/// The multiple of that diffusion's whole diagonal by which a Jacobi step is slowed.
const CAUTION: [f64; 2] = [1.5, 2.0];

pub struct Drift<T> {
    /// The last level is inverted, and needs no diffusion.
    pub convection: SparseMatrix<T>,
    diffusion: SparseMatrix<T>,
    is_first: bool,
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
        Self { convection: blocks(&transport.convection), diffusion: blocks(&transport.diffusion), is_first: true }
    }

    pub fn coarsened(&self, coarse: &Coarse<T>) -> Self {
        let (nodes, [restriction, prolongation]) = (coarse.matrix.rows(), &coarse.smoothed);
        let gather = coarse.tentative.transposed(nodes);
        Self {
            convection: restriction.times(&self.convection.times(prolongation, nodes), nodes),
            diffusion: gather.symmetric_times(&self.diffusion.times(&coarse.tentative, nodes)),
            is_first: false,
        }
    }

    /// Adds itself to the level's viscous matrix.
    pub fn add_to(&self, matrix: &mut SparseMatrix<T>) {
        matrix.add(1.0, &self.convection);
        matrix.add(UPWIND[usize::from(!self.is_first)], &self.diffusion);
    }

    /// Shortens the Jacobi steps of the viscous matrix. `inverse_diagonal` gives those of a matrix.
    pub fn slow_down(&self, weights: &mut [Node], inverse_diagonal: impl Fn(&SparseMatrix<T>) -> Vec<Node>) {
        let factor = CAUTION[usize::from(!self.is_first)];
        let others = inverse_diagonal(&self.diffusion);
        for (weight, other) in
            weights.as_flattened_mut().iter_mut().zip(others.as_flattened()).filter(|(_, other)| **other > 0.0)
        {
            *weight /= 1.0 + factor * *weight / other;
        }
    }
}
