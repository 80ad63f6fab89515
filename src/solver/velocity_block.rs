//! The velocity's block of a system, as its multigrid sees it on one mesh.

use crate::algebra::{Node, PRESSURE, Point, SparseMatrix, Tensor, identity, threads};
use crate::fem::{Advection, CellTerms, Projectors};
use std::sync::Arc;

#[derive(Clone)]
pub struct VelocityBlock<'a> {
    pub terms: &'a Arc<CellTerms>,
    /// The multiple of the mass matrix that a time step adds.
    pub mass: f64,
    /// Unless the mass hides it.
    pub advection: Option<&'a Advection>,
    pub projectors: &'a Projectors,
    /// For the walls: matrices that are symmetric and only take energy out.
    pub stiffness: Vec<&'a SparseMatrix<f64>>,
}

/// One over the diagonal of the viscous term and of the pressure's mass matrix.
pub struct Weights {
    /// Zero where there is no unknown, and at ghosts. They weight the residual's norm, so that every equation counts alike, and they
    /// are the smoothers' Jacobi step.
    pub nodes: Vec<Node>,
    /// A wall can make a node stiff in one direction alone. There, the Jacobi step takes this further factor.
    pub blocks: Projectors,
}

impl VelocityBlock<'_> {
    /// The diagonal blocks of `stiffness`, ascending by node.
    pub fn wall_stiffness(&self) -> Vec<(usize, Tensor)> {
        let mut springs: Vec<_> = self.stiffness.iter().flat_map(|matrix| matrix.diagonal()).collect();
        springs.sort_by_key(|spring| spring.0);
        springs.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|spring| spring.1).sum())).collect()
    }

    pub fn free_directions(&self, node: usize) -> Tensor {
        self.projectors.of(node).copied().unwrap_or(identity(self.terms.units.dimension))
    }

    pub fn weights(&self) -> Weights {
        self.weights_of(self.terms.diagonal(self.mass, |_, affine| affine.viscosity))
    }

    /// Weights for a smoother that stays stable where the convection outweighs the viscosity.
    pub fn weights_under(&self, advection: &Advection) -> Weights {
        const CAUTION: f64 = 0.4;
        let momenta = advection.momenta(self.terms);
        self.weights_of(self.terms.diagonal(self.mass, |cell, affine| {
            let rate: f64 = affine.gradients.iter().map(|gradient| gradient.dot(&momenta[cell]).abs()).sum();
            affine.viscosity.hypot(CAUTION * rate / affine.gradients.iter().map(Point::norm_squared).sum::<f64>())
        }))
    }

    fn weights_of(&self, mut diagonal: Vec<Node>) -> Weights {
        let dimension = self.terms.space.simplex().dimension();
        let (projectors, mut blocks) = (self.projectors, Projectors::default());
        // One number for all directions commutes with a projector.
        let mean = |node: &Node| node[..dimension].iter().sum::<f64>() / dimension as f64;
        for (node, spring) in self.wall_stiffness() {
            let free = self.free_directions(node);
            let (viscous, spring) = (mean(&diagonal[node]), free * spring * free);
            let whole = viscous + spring.trace() / free.trace().max(1.0);
            diagonal[node][..3].fill(whole);
            let inverse = ((spring + viscous * Tensor::identity()) / whole).cholesky().map(|factors| factors.inverse());
            blocks.nodes.push(node as u32);
            blocks.tensors.push(inverse.map_or(free, |inverse| free * inverse * free));
        }
        for (node, projector) in projectors.iter() {
            let mean = mean(&diagonal[node]);
            diagonal[node][..3].fill(if projector.amax() == 0.0 { 0.0 } else { mean });
        }
        threads::update(&mut diagonal, |_, node| {
            let has_unknown =
                |c: usize| node[c] > 0.0 && if self.terms.is_scalar { c == 0 } else { c < dimension || c == PRESSURE };
            *node = std::array::from_fn(|c| if has_unknown(c) { node[c].recip() } else { 0.0 });
        });
        self.terms.space.halo.clear(&mut diagonal);
        Weights { nodes: diagonal, blocks }
    }
}
