//! The MINI element's bubbles, which are condensed cell by cell.
//!
//! A cell's bubble b is the product of its barycentric coordinates. The viscous term does not couple it to the linear
//! velocity, so its equation can be solved in the cell: it carries the volume flow M (f − ∇p), where f is the force
//! averaged with the weight b. That puts −∇q·M∇p into the continuity equation, with
//!
//! ```text
//! M = κ |T| / μ · (H + I tr H)⁻¹,    H = Σᵥ ∇λᵥ ∇λᵥᵀ.
//! ```

use super::cell_terms::PlainCell;
use super::{Bubble, CellTerms};
use crate::algebra::{Node, PRESSURE, Point, Tensor};
use crate::mesh::Simplex;

/// κ.
pub const fn mobility_factor(simplex: Simplex) -> f64 {
    match simplex {
        Simplex::Triangle => 1.0 / 20.0,
        Simplex::Tetrahedron => 3.0 / 140.0,
    }
}

/// The mean of b over a cell.
pub const fn bubble_mean(simplex: Simplex) -> f64 {
    match simplex {
        Simplex::Triangle => 1.0 / 60.0,
        Simplex::Tetrahedron => 1.0 / 840.0,
    }
}

impl PlainCell {
    /// M.
    #[inline(always)]
    pub fn mobility(&self, simplex: Simplex) -> Tensor {
        let gram: Tensor = self.gradients.iter().map(|gradient| gradient * gradient.transpose()).sum();
        let inverse = (gram / gram.trace() + Tensor::identity()).try_inverse().unwrap_or_default();
        inverse * (mobility_factor(simplex) * self.volume / (self.viscosity * gram.trace()))
    }
}

/// The bubbles' equations, with each cell's mean force f in the solver's units.
pub struct CellBubbles {
    /// Empty if there is no force.
    forces: Vec<Point>,
}

impl CellBubbles {
    /// From the mean forces in the user's units.
    pub fn new(terms: &CellTerms, mut forces: Vec<Point>) -> Self {
        let unit = terms.units.pressure() / terms.units.length;
        forces.iter_mut().for_each(|force| *force /= unit);
        Self { forces }
    }

    /// Adds −∇q·M f to the continuity equation's right-hand side.
    pub fn add_load(&self, terms: &CellTerms, rhs: &mut [Node]) {
        if self.forces.is_empty() {
            return;
        }
        let space = &terms.space;
        let (sums, _) = space.patches.total(|patch, sums| {
            for (cell, nodes) in space.patches.cells(patch) {
                let plain = terms.plain(cell);
                let flow = plain.mobility(space.simplex()) * self.forces[cell];
                (0..space.width()).for_each(|v| sums[nodes[v] as usize][PRESSURE] -= plain.gradients[v].dot(&flow));
            }
        });
        rhs.iter_mut().zip(sums).for_each(|(node, sum)| node[PRESSURE] += sum[PRESSURE]);
    }

    /// A cell's bubble, from a solution in the user's units.
    #[inline(always)]
    pub fn of_cell(&self, terms: &CellTerms, cell: usize, nodes: &[Node]) -> Bubble {
        let (plain, simplex) = (terms.plain(cell), terms.space.simplex());
        let pressures = terms.space.cell(cell).iter().map(|&vertex| nodes[vertex as usize][PRESSURE]);
        let slope: Point = pressures.zip(&plain.gradients).map(|(p, gradient)| p * gradient).sum();
        let push = self.forces.get(cell).copied().unwrap_or_default() - slope / terms.units.pressure();
        Bubble::of_cell(simplex, plain.mobility(simplex) * push / (plain.volume * bubble_mean(simplex)))
    }
}
