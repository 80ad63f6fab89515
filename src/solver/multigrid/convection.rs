//! The convection on the levels of the velocity's multigrid.
//!
//! The levels are those of the viscous term. The convection goes down them by the same smooth transfers, and so stays
//! accurate. Its upwind diffusion goes down by the tentative ones, whose jumps keep it in proportion to each level's
//! cells: that is what lets Jacobi steps smooth there.

use super::aggregation::Coarse;
use super::distribution::Numbering;
use crate::algebra::{Block, Node, PRESSURE, Real, SparseMatrix, Tensor, identity};
use crate::fem::Transport;

/// They are tuned on cavities and cylinders.
#[derive(Clone, Copy)]
struct Upwinding {
    /// The share of the upwind diffusion that a level gets.
    diffusion: f64,
    /// The multiple of that diffusion's whole diagonal by which a Jacobi step is slowed.
    damping: f64,
}

const ON_FIRST_LEVEL: Upwinding = Upwinding { diffusion: 0.6, damping: 1.5 };
const ON_OTHER_LEVELS: Upwinding = Upwinding { diffusion: 0.35, damping: 2.0 };

pub struct CoarseConvection<T> {
    matrix: SparseMatrix<T>,
    diffusion: SparseMatrix<T>,
    upwinding: Upwinding,
}

impl<T: Real> CoarseConvection<T> {
    /// The same scalar terms for each direction that the projectors leave free.
    pub fn new(transport: &Transport<T>, projector_of: &[Option<&Tensor>], dimension: usize) -> Self {
        let free = |vertex: usize| projector_of[vertex].copied().unwrap_or(identity(dimension));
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
        Self {
            matrix: blocks(&transport.convection),
            diffusion: blocks(&transport.diffusion),
            upwinding: ON_FIRST_LEVEL,
        }
    }

    /// For a scalar, in the pressure's place.
    pub fn scalar(matrix: SparseMatrix<T>, diffusion: SparseMatrix<T>) -> Self {
        Self { matrix, diffusion, upwinding: ON_FIRST_LEVEL }
    }

    pub fn own_rows(self, numbering: &Numbering) -> Self {
        Self { matrix: numbering.own_rows(self.matrix), diffusion: numbering.own_rows(self.diffusion), ..self }
    }

    /// A level that is condensed or gathered `keeps_length` of the cells.
    pub fn coarsened(&self, Coarse { smoothed, tentative, way, .. }: &mut Coarse<T>, keeps_length: bool) -> Self {
        let mut matrix = way.galerkin(&self.matrix, smoothed.each_ref(), false);
        let diffusion = way.galerkin(&self.diffusion, [&tentative.transposed(way.coarse.len()), tentative], true);
        way.pad(&mut matrix);
        Self { matrix, diffusion, upwinding: if keeps_length { self.upwinding } else { ON_OTHER_LEVELS } }
    }

    /// Adds itself to the level's viscous matrix.
    pub fn add_to(&self, matrix: &mut SparseMatrix<T>) {
        matrix.add(1.0, &self.matrix);
        matrix.add(self.upwinding.diffusion, &self.diffusion);
    }

    /// What it adds to the last level. Though that is inverted, it stalls GMRES if it has no diffusion.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let diffusion =
            self.diffusion.triplets().into_iter().map(|(i, j, value)| (i, j, ON_OTHER_LEVELS.diffusion * value));
        self.matrix.triplets().into_iter().chain(diffusion)
    }

    /// Shortens the Jacobi steps of the viscous matrix. `inverse_diagonal` gives those of a matrix. It returns what each
    /// node's step has in its diagonal beyond the level's matrix.
    pub fn slow_down(
        &self,
        weights: &mut [Node],
        inverse_diagonal: impl Fn(&SparseMatrix<T>) -> Vec<Node>,
    ) -> Vec<f64> {
        let (Upwinding { diffusion, damping }, others) = (self.upwinding, inverse_diagonal(&self.diffusion));
        for (weight, other) in
            weights.as_flattened_mut().iter_mut().zip(others.as_flattened()).filter(|(_, other)| **other > 0.0)
        {
            *weight /= 1.0 + damping * *weight / other;
        }
        let others = others.iter().map(|other| other[0].max(other[PRESSURE]));
        others.map(|other| if other > 0.0 { (damping - diffusion) / other } else { 0.0 }).collect()
    }
}
