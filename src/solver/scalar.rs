//! A scalar's preconditioner: one multigrid cycle, from its matrix-free quadratic elements down to smoothed aggregation on
//! the vertices. There the scalar takes the pressure's place in a node, so that those levels have single numbers.
//! Short time steps need only the diagonal.

use super::matrix::SystemMatrix;
use super::multigrid::{
    CoarseConvection, Cycle, Level, Multigrid, Numbering, Smoother, Source, Sweeps, Transfer, VELOCITY,
    largest_eigenvalue, smoothed_aggregation,
};
use super::stokes::{Finest, Relaxation, smoother};
use super::system::System;
use super::velocity_block::{VelocityBlock, Weights};
use crate::algebra::{Block, Node, Real, SparseMatrix, threads};
use crate::device::Device;
use crate::error::Result;
use crate::fem::{LinearLevel, Link, Shifts, Transfers, Transport, links};

const DIFFUSIVE: Cycle =
    Cycle { first: Sweeps { pre: 1, post: 2 }, others: Sweeps { pre: 2, post: 2 }, lanczos_steps: 8 };
const CONVECTIVE: Cycle =
    Cycle { first: Sweeps { pre: 3, post: 5 }, others: Sweeps { pre: 3, post: 5 }, lanczos_steps: 8 };

pub struct ScalarPreconditioner<D: Device> {
    /// Of the diffusion and the mass, over their diagonal.
    pub largest_eigenvalue: f64,
    links: Vec<Link>,
    relaxation: Relaxation<D>,
    /// The finest and the others, unless one Jacobi step does.
    levels: Option<(Level<D>, Multigrid<D>)>,
}

impl<D: Device> ScalarPreconditioner<D> {
    /// `weight` is the device's copy of `weights`. A system with strong advection needs the eigenvalue of an `earlier` one.
    pub fn new(
        system: &System,
        matrix: &SystemMatrix<D>,
        (weights, weight): (&Weights, &D::Vector),
        earlier: Option<f64>,
    ) -> Result<Self> {
        let (device, space, block) = (matrix.device, &system.terms.space, system.velocity_block());
        let links = links(system.terms, space.element.degree(), block.mass);
        let relaxation = Relaxation::new(device, &block, weights, &links);
        let finest = Finest { matrix, weight, relaxation: &relaxation, pressure: None };
        let steps = DIFFUSIVE.lanczos_steps;
        let estimate = || largest_eigenvalue(device, space.communicator(), VELOCITY, &finest, &weights.nodes, steps);
        let largest_eigenvalue = earlier.map_or_else(estimate, Ok)?;
        let levels =
            (!is_mostly_mass(&block, weights)).then(|| levels(device, system, largest_eigenvalue)).transpose()?;
        Ok(Self { largest_eigenvalue, links, relaxation, levels })
    }

    /// Fits the finest level's smoother to a changed system. The coarser levels stay as they are.
    pub fn fit_smoother(&mut self, device: &D, system: &System, weights: &Weights) {
        self.relaxation = Relaxation::new(device, &system.velocity_block(), weights, &self.links);
    }

    /// z ≈ K⁻¹ r.
    pub fn apply(&mut self, matrix: &SystemMatrix<D>, weight: &D::Vector, r: &D::Vector, z: &mut D::Vector) {
        let (device, finest) = (matrix.device, Finest { matrix, weight, relaxation: &self.relaxation, pressure: None });
        match &mut self.levels {
            Some((level, coarser)) => level.cycle(device, &finest, r, z, &mut |rhs, x| coarser.cycle(device, rhs, x)),
            None => self.relaxation.jacobi(weight).apply(device, VELOCITY, r, z),
        }
    }
}

/// Whether a time step is too short for diffusion to pass a cell anywhere. A cycle would then save few iterations.
fn is_mostly_mass(block: &VelocityBlock, weights: &Weights) -> bool {
    /// Of the diagonal.
    const LEAST_SHARE: f64 = 0.25;
    let is_mass = |(mass, weight): (&Node, &Node)| weight[0] == 0.0 || mass[0] * weight[0] > LEAST_SHARE;
    block.mass > 0.0
        && block.advection.is_none()
        && block
            .terms
            .space
            .communicator()
            .all(block.terms.diagonal(block.mass, |_, _| 0.0).iter().zip(&weights.nodes).all(is_mass))
}

fn levels<D: Device>(device: &D, system: &System, largest_eigenvalue: f64) -> Result<(Level<D>, Multigrid<D>)> {
    let (terms, space, block) = (system.terms, &system.terms.space, system.velocity_block());
    let (ends, shifts) = (space.edge_ends(), Shifts { viscous: 0.0, inertial: block.mass });
    let linear = LinearLevel::<D::Real>::new(terms, space.vertex_pattern(&ends), &system.stiffness, Some(shifts));
    let is_fixed = Vec::from_iter(block.projectors.by_node(space.vertex_count).iter().map(Option::is_some));
    let free = |mut matrix: SparseMatrix<D::Real>| {
        matrix.fill_rows(|row, columns, values| {
            let fixed =
                values.iter_mut().zip(columns).filter(|(_, column)| is_fixed[row] || is_fixed[**column as usize]);
            fixed.for_each(|(value, _)| *value = D::Real::ZERO);
        });
        matrix
    };
    let transport = block.advection.map(|advection| Transport::new(terms, advection, &linear.mass.pattern));
    let convection = transport.map(|own| CoarseConvection::scalar(free(own.convection), free(own.diffusion)));
    let (cycle, steps) = if convection.is_some() { (CONVECTIVE, 4) } else { (DIFFUSIVE, 3) };
    let stiffness =
        SparseMatrix { values: linear.stiffness.blocks().iter().map(|own| own[0]).collect(), ..linear.mass };
    let source = Source::scalar(free(stiffness), Numbering::of_vertices(space), links(terms, 1, block.mass), false);
    let coarser = smoothed_aggregation(device, Source { convection, ..source }, cycle)?;

    let Transfers { prolongation, restriction } = Transfers::linear(terms, &ends);
    let transfers = Transfers {
        prolongation: across_places(prolongation, Block::Gradient),
        restriction: across_places(restriction, Block::Divergence),
    };
    let finest = Level {
        pre_smoother: Smoother::default(),
        post_smoother: smoother(largest_eigenvalue, steps, block.advection.is_some()),
        corrections: 1,
        transfer: Transfer::new(device, transfers, None, &space.vertex_halo),
        spare: device.zeros(space.node_count),
    };
    Ok((finest, coarser))
}

/// A transfer between the first number of each node and the pressure's.
fn across_places<T: Real>(transfer: SparseMatrix<T>, block: Block) -> SparseMatrix<T> {
    let entries = threads::tabulate(transfer.values.len(), |k| [transfer.values[k], T::ZERO, T::ZERO]);
    SparseMatrix { block, values: entries.into_flattened(), ..transfer }
}
