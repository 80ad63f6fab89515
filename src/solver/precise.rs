//! A system in f64, as the true residual needs it; and that on the host.

use super::matrix::SystemMatrix;
use super::system::System;
use super::velocity_block::Weights;
use crate::algebra::{Indices, MirroredVector, Node, Point, add_velocity, velocity_of};
use crate::boundary::{Constraints, InertiaTerms};
use crate::device::{Accuracy, Host, Update};
use crate::error::Result;

/// Entries as in [`SparseMatrix::triplets`](crate::algebra::SparseMatrix::triplets).
pub type Triplets = Vec<(usize, usize, f64)>;

/// Solutions have current ghosts, and right-hand sides need not.
///
/// It may be on the host or on a GPU, and the code above it is compiled once. Each method takes the system or the
/// constraints that it was last given, whose values may have changed since.
pub trait PreciseSystem {
    /// Takes the materials, the walls, the constraints and the norm of another system on the same mesh.
    fn set_coefficients(&mut self, system: &System, weights: &Weights);
    fn set_inertia(&mut self, inertia: Option<&InertiaTerms>);
    /// Makes a vector ready for the work that follows, and says whether that is on a GPU.
    fn place(&self, vector: &MirroredVector) -> bool;
    /// y += factor · Kx, with no constraints.
    fn add_product(&self, factor: f64, x: &MirroredVector, y: &mut MirroredVector);
    /// residual = rhs − Kx, with no constraints.
    fn residual(&self, x: &MirroredVector, rhs: &MirroredVector, residual: &mut MirroredVector);
    /// Adds velocities at some nodes.
    fn add_at(&self, nodes: &Indices, values: &[Node], y: &mut MirroredVector);
    /// As [`Constraints::impose`].
    fn impose(&self, constraints: &Constraints, x: &mut MirroredVector);
    /// As [`NullSpace::project_solution`](super::NullSpace::project_solution).
    fn project_solution(&self, system: &System, x: &mut MirroredVector) -> Result<()>;
    /// Leaves of b − Kx what the free unknowns feel.
    fn reduce(&self, system: &System, weights: &Weights, residual: &mut MirroredVector) -> Result<Reduced>;
    /// Shows the entries of a system's volume terms to `visit`, part by part.
    fn visit_entries(&self, system: &System, visit: &mut dyn FnMut(Triplets)) -> Result<()>;
}

pub struct Reduced {
    /// b − Kx at each constrained node.
    pub reactions: Vec<Point>,
    /// This rank's Σ weight ∘ residual².
    pub square: f64,
}

impl<H: Host> PreciseSystem for SystemMatrix<'_, H> {
    fn set_coefficients(&mut self, system: &System, _: &Weights) {
        SystemMatrix::set_coefficients(self, system);
    }

    fn set_inertia(&mut self, inertia: Option<&InertiaTerms>) {
        SystemMatrix::set_inertia(self, inertia);
    }

    fn place(&self, _: &MirroredVector) -> bool {
        false
    }

    fn add_product(&self, factor: f64, x: &MirroredVector, y: &mut MirroredVector) {
        self.apply_unconstrained(Accuracy::Full, x, y.host_mut(), Update::add(factor));
    }

    fn residual(&self, x: &MirroredVector, rhs: &MirroredVector, residual: &mut MirroredVector) {
        self.apply_unconstrained(Accuracy::Full, x, residual.host_mut(), Update::residual(rhs));
    }

    fn add_at(&self, nodes: &Indices, values: &[Node], y: &mut MirroredVector) {
        let y = y.host_mut();
        nodes
            .list
            .iter()
            .zip(values)
            .for_each(|(&node, value)| add_velocity(&mut y[node as usize], velocity_of(value)));
    }

    fn impose(&self, constraints: &Constraints, x: &mut MirroredVector) {
        constraints.impose(x.host_mut());
        self.space().halo.refresh(x.host_mut());
    }

    fn project_solution(&self, system: &System, x: &mut MirroredVector) -> Result<()> {
        system.null_space.project_solution(x.host_mut());
        Ok(())
    }

    fn reduce(&self, system: &System, weights: &Weights, residual: &mut MirroredVector) -> Result<Reduced> {
        reduce_on_host(self.device, system, weights, residual)
    }

    fn visit_entries(&self, system: &System, visit: &mut dyn FnMut(Triplets)) -> Result<()> {
        visit_entries(self.device, system, visit)
    }
}

pub fn reduce_on_host(
    host: &impl Host,
    system: &System,
    weights: &Weights,
    residual: &mut MirroredVector,
) -> Result<Reduced> {
    residual.fetch()?;
    let residual = residual.host_mut();
    system.terms.space.halo.refresh(residual);
    let reactions = system.constraints.projectors.iter().map(|(node, _)| velocity_of(&residual[node])).collect();
    system.constraints.reduce(residual);
    system.null_space.project_residual(residual);
    Ok(Reduced { reactions, square: host.dots(&[residual], Some(&weights.nodes), [residual; 2])?[0][0] })
}

pub fn visit_entries<H: Host>(host: &H, system: &System, visit: &mut dyn FnMut(Triplets)) -> Result<()> {
    let mut matrices = SystemMatrix::assemble(host, system.terms, system.inertia).into_iter();
    matrices.try_for_each(|matrix| host.triplets(&matrix).map(&mut *visit))
}
