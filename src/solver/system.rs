//! The linear system P(K_cells + K_walls)P x = P b, in the solver's units.

use super::null_space::NullSpace;
use crate::algebra::{Node, PRESSURE, Point, SparseMatrix, Tensor, identity, threads};
use crate::boundary::{Constraints, InertiaTerms};
use crate::fem::{Advection, CellTerms, Projectors};
use std::sync::Arc;

#[derive(Clone)]
pub struct System<'a> {
    pub terms: &'a Arc<CellTerms>,
    pub inertia: Option<&'a InertiaTerms>,
    /// Whether the mass so outweighs the convection that a preconditioner may leave that out.
    pub is_mass_dominated: bool,
    pub constraints: &'a Constraints,
    /// With those of `inertia`, they add up to K_walls.
    pub walls: Vec<&'a SparseMatrix<f64>>,

    /// What the preconditioner takes for the walls: velocity matrices that are symmetric and only take energy out.
    pub stiffness: Vec<&'a SparseMatrix<f64>>,
    /// The facets through which the flow is not prescribed.
    pub open_facets: Vec<u32>,
    /// Each vertex's share of the domain, in the user's units.
    pub volumes: &'a [f64],
    pub null_space: NullSpace<'a>,
    /// Whether some rigid motion is free, or is held by as little as one node.
    pub is_loose: bool,
}

/// One over the diagonal of the viscous term and of the pressure's mass matrix.
pub struct Weights {
    /// Zero where there is no unknown. They weight the residual's norm, so that every equation counts alike, and they
    /// are the smoothers' Jacobi step.
    pub nodes: Vec<Node>,
    /// A wall can make a node stiff in one direction alone. There, the Jacobi step takes this further factor.
    pub blocks: Projectors,
}

impl System<'_> {
    /// The diagonal blocks of `stiffness`, ascending by node.
    pub fn wall_stiffness(&self) -> Vec<(usize, Tensor)> {
        let mut springs: Vec<_> = self.stiffness.iter().flat_map(|matrix| matrix.diagonal()).collect();
        springs.sort_by_key(|spring| spring.0);
        springs.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|spring| spring.1).sum())).collect()
    }

    pub fn free_directions(&self, node: usize) -> Tensor {
        self.constraints.projectors.of(node).copied().unwrap_or(identity(self.terms.units.dimension))
    }

    pub fn weights(&self) -> Weights {
        self.weights_of(self.terms.diagonal(self.mass(), |_, affine| affine.viscosity))
    }

    /// The multiple of the mass matrix that a time step adds.
    pub fn mass(&self) -> f64 {
        self.inertia.map_or(0.0, |inertia| inertia.cells.mass)
    }

    /// Whether no boundary is open.
    pub fn is_closed(&self) -> bool {
        !self.terms.space.communicator().any(!self.open_facets.is_empty())
    }

    pub fn advection(&self) -> Option<&Advection> {
        self.inertia?.cells.advection.as_ref()
    }

    /// The advection, if a preconditioner has to know of it.
    pub fn strong_advection(&self) -> Option<&Advection> {
        self.advection().filter(|_| !self.is_mass_dominated)
    }

    /// Weights for a smoother that stays stable where the convection outweighs the viscosity.
    pub fn weights_under(&self, advection: &Advection) -> Weights {
        const CAUTION: f64 = 0.4;
        let momenta = advection.momenta(self.terms);
        self.weights_of(self.terms.diagonal(self.mass(), |cell, affine| {
            let rate: f64 = affine.gradients.iter().map(|gradient| gradient.dot(&momenta[cell]).abs()).sum();
            affine.viscosity.hypot(CAUTION * rate / affine.gradients.iter().map(Point::norm_squared).sum::<f64>())
        }))
    }

    fn weights_of(&self, mut diagonal: Vec<Node>) -> Weights {
        let dimension = self.terms.space.simplex().dimension();
        let (projectors, mut blocks) = (&self.constraints.projectors, Projectors::default());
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
        self.null_space.enclosed.iter().for_each(|(vertex, _)| diagonal[*vertex as usize][PRESSURE] = 0.0);
        threads::update(&mut diagonal, |_, node| {
            let has_unknown = |c: usize| node[c] > 0.0 && (c < dimension || c == PRESSURE);
            *node = std::array::from_fn(|c| if has_unknown(c) { node[c].recip() } else { 0.0 });
        });
        Weights { nodes: diagonal, blocks }
    }
}
