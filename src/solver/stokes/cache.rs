//! A preconditioner that waits for the next problem of a sweep.

use super::block::BlockPreconditioner;
use crate::algebra::SparseMatrix;
use crate::device::Device;
use crate::fem::{CellTerms, Projectors};
use crate::solver::settings::Method;
use crate::solver::system::System;
use std::any::Any;
use std::sync::Arc;

pub struct CachedPreconditioner {
    /// The [`BlockPreconditioner`] of some device.
    preconditioner: Box<dyn Any + Send>,
    terms: Arc<CellTerms>,
    source: Source,
}

/// All else that it was built from.
#[derive(PartialEq)]
struct Source {
    method: Method,
    projectors: Projectors,
    walls: Vec<SparseMatrix<f64>>,
    open_facets: Vec<u32>,
    resistances: Vec<f64>,
    is_loose: bool,
}

impl Source {
    fn new(system: &System, method: Method) -> Self {
        Self {
            method,
            projectors: system.constraints.projectors.clone(),
            walls: system.walls.iter().chain(&system.stiffness).copied().cloned().collect(),
            open_facets: system.open_facets.clone(),
            resistances: system.outlets.resistances.clone(),
            is_loose: system.is_loose,
        }
    }
}

impl CachedPreconditioner {
    pub(in crate::solver) fn new<D: Device>(
        preconditioner: Box<BlockPreconditioner<D>>,
        system: &System,
        method: Method,
    ) -> Self {
        Self { preconditioner, terms: system.terms.clone(), source: Source::new(system, method) }
    }

    /// The preconditioner, if it is the one that a system without inertia would get anyway.
    pub(in crate::solver) fn fitting<D: Device>(
        self,
        system: &System,
        method: Method,
    ) -> Option<Box<BlockPreconditioner<D>>> {
        let fits =
            system.inertia.is_none() && self.terms.is_like(system.terms) && self.source == Source::new(system, method);
        let fits = !system.terms.space.communicator().any(!fits);
        self.preconditioner.downcast().ok().filter(|_| fits)
    }
}
