//! The linear system P(K_cells + K_walls)P x = P b, in the solver's units.

use super::null_space::NullSpace;
use super::velocity_block::{VelocityBlock, Weights};
use crate::algebra::{PRESSURE, SparseMatrix};
use crate::boundary::{Constraints, InertiaTerms, Outlets};
use crate::fem::{Advection, CellTerms, Openings};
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
    /// A further part of K, which has no matrix.
    pub outlets: &'a Arc<Outlets>,
    /// Each vertex's share of the domain, in the user's units.
    pub volumes: &'a [f64],
    pub null_space: NullSpace<'a>,
    /// Whether some rigid motion is free, or is held by as little as one node.
    pub is_loose: bool,
}

impl System<'_> {
    pub fn velocity_block(&self) -> VelocityBlock<'_> {
        VelocityBlock {
            terms: self.terms,
            mass: self.mass(),
            advection: self.strong_advection(),
            projectors: &self.constraints.projectors,
            stiffness: self.stiffness.clone(),
        }
    }

    pub fn weights(&self) -> Weights {
        let mut weights = self.velocity_block().weights();
        self.null_space.enclosed.iter().for_each(|(vertex, _)| weights.nodes[*vertex as usize][PRESSURE] = 0.0);
        weights
    }

    /// The multiple of the mass matrix that a time step adds.
    pub fn mass(&self) -> f64 {
        self.inertia.map_or(0.0, |inertia| inertia.cells.mass)
    }

    /// For a Laplacian of the pressure whose fluxes are so many times the true ones.
    pub fn openings(&self, factor: f64) -> Openings<'_> {
        let outlets = self.outlets.facets.iter().zip(&self.outlets.resistances).filter(|_| factor > 0.0);
        Openings {
            facets: &self.open_facets,
            resisted: outlets.map(|(facets, resistance)| (&facets[..], resistance / factor)).collect(),
        }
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
}
