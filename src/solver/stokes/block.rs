//! The block preconditioner: [`Schur`] for the pressure, and one multigrid cycle for the velocity. The finest level is
//! the system's own matrix, and [`VelocityMultigrid`] has those below its vertices.

use super::coarse_block::CoarseBlock;
use super::matrix_free::smoother;
use super::relaxation::Relaxation;
use super::schur::{SCHUR_FACTOR, Schur};
use super::velocity::{Plan, VelocityMultigrid};
use crate::algebra::Block;
use crate::device::{Device, DeviceHalo, Update};
use crate::error::Result;
use crate::fem::{LinearLevel, Link, Shifts, Transfers, Transport, links};
use crate::solver::deflation::Deflations;
use crate::solver::matrix::SystemMatrix;
use crate::solver::multigrid::{
    Cycle, Jacobi, Level, LevelOperator, Smoother, Sweeps, Transfer, VELOCITY, largest_eigenvalue,
};
use crate::solver::system::System;
use crate::solver::velocity_block::Weights;
use std::sync::Arc;

// These cycles are tuned for time on balls, ducts and boxes, not for the fewest iterations.

/// GMRES needs no pre-smoothing.
const TRIANGULAR: Cycle =
    Cycle { first: Sweeps { pre: 0, post: 2 }, others: Sweeps { pre: 0, post: 3 }, lanczos_steps: 6 };
/// MINRES needs a positive preconditioner, and so safer bounds on the eigenvalues.
const SYMMETRIC: Cycle =
    Cycle { first: Sweeps { pre: 1, post: 1 }, others: Sweeps { pre: 2, post: 2 }, lanczos_steps: 12 };
/// Convection shortens the steps, and each moves the error only one cell on.
const CONVECTIVE: Cycle =
    Cycle { first: Sweeps { pre: 0, post: 4 }, others: Sweeps { pre: 3, post: 5 }, lanczos_steps: 6 };

/// The smoothing steps on the finest level.
const FINEST_STEPS: usize = 2;
const CONVECTIVE_STEPS: usize = 4;
/// Matrix-free levels make the rest of an iteration cheap, but leave more to the smoother.
const GEOMETRIC_STEPS: usize = 4;
/// Cells take one step more for each of these ratios of their longest edge to their shortest.
const ELONGATED: [f64; 2] = [2.0, 2.8];

pub struct BlockPreconditioner<D: Device> {
    /// With the gradient on linear elements, it is block triangular. Without, it is block diagonal and symmetric.
    gradient: Option<D::Matrix>,
    reusable: Reusable<D>,
    finest: Level<D>,
    relaxation: Relaxation<D>,
    coarser: VelocityMultigrid<D>,
}

/// The parts that are built without convection, and so outlast a change in it.
pub struct Reusable<D: Device> {
    /// Of the viscous term, over its diagonal.
    largest_eigenvalue: f64,
    schur: Schur<D>,
    links: Arc<[Link]>,
}

/// The system's matrix as a multigrid level for the velocity.
pub struct Finest<'a, D: Device> {
    pub matrix: &'a SystemMatrix<'a, D>,
    pub weight: &'a D::Vector,
    pub relaxation: &'a Relaxation<D>,
    /// The pressure's part of the result, over −[`SCHUR_FACTOR`], if the velocity is to feel it.
    pub pressure: Option<&'a D::Vector>,
}

impl<D: Device> LevelOperator<D> for Finest<'_, D> {
    fn halo(&self) -> &DeviceHalo<D> {
        &self.matrix.halo
    }

    fn apply(&self, _: &D, x: &mut D::Vector, y: &mut D::Vector, update: Update<D::Vector>) {
        self.matrix.apply_roughly(x, y, update);
    }

    fn jacobi(&self) -> Jacobi<'_, D> {
        self.relaxation.jacobi(self.weight)
    }

    fn constrain(&self, device: &D, x: &mut D::Vector) {
        self.matrix.project(x);
        self.pressure.into_iter().for_each(|pressure| device.combine(1.0, &[(-SCHUR_FACTOR, pressure)], x));
    }
}

impl<D: Device> BlockPreconditioner<D> {
    /// `weight` is the device's copy of `weights`. A system with strong advection needs `earlier` parts.
    pub fn new(
        system: &System,
        matrix: &SystemMatrix<D>,
        (weights, weight): (&Weights, &D::Vector),
        is_symmetric: bool,
        earlier: Option<Reusable<D>>,
    ) -> Result<Self> {
        let (device, terms, space, block) = (matrix.device, system.terms, &system.terms.space, system.velocity_block());
        // A free rigid motion is made as stiff as the domain's smoothest deformation.
        let smoothest = 10.0 * (terms.units.length / space.mesh.extent()).powi(2);
        let shifts = Shifts { viscous: if system.is_loose { smoothest } else { 0.0 }, inertial: block.mass };
        let wall_gradients = system.walls.iter().filter(|matrix| matrix.block == Block::Gradient);
        let walls: Vec<_> = system.stiffness.iter().chain(wall_gradients).copied().collect();
        let (coarse, ends) = (CoarseBlock::below(&block), space.edge_ends());
        let linear = LinearLevel::new(terms, space.vertex_pattern(&ends), &walls, coarse.is_none().then_some(shifts));
        let transfer = Transfer::new(device, Transfers::linear(terms, &ends), None, &space.vertex_halo);
        drop(ends);

        let transport = block.advection.map(|advection| Transport::new(terms, advection, &linear.mass.pattern));
        let cycle = match transport {
            _ if is_symmetric => SYMMETRIC,
            Some(_) => CONVECTIVE,
            None => TRIANGULAR,
        };
        let steps = match transport {
            Some(_) => CONVECTIVE_STEPS,
            None if coarse.is_none() || is_symmetric || block.mass > 0.0 => FINEST_STEPS,
            None => {
                let elongation = space.mesh.elongation();
                GEOMETRIC_STEPS + ELONGATED.partition_point(|&least| least < elongation)
            }
        };
        let sweeps = Sweeps { pre: if is_symmetric { steps + 1 } else { 0 }, post: steps + 1 };
        let plan = Plan { sweeps, cycle, shifts };
        let mut coarser = match coarse {
            Some(coarse) => VelocityMultigrid::geometric(device, coarse, plan)?,
            None => VelocityMultigrid::algebraic(
                device,
                &block,
                (linear.stiffness, linear.springs),
                transport.as_ref(),
                plan,
            )?,
        };
        let pattern = system.inertia.map(|_| linear.mass.pattern.clone());
        let own_links = || links(terms, space.element.degree(), block.mass).into();
        let links = earlier.as_ref().map_or_else(own_links, |earlier| earlier.links.clone());
        let relaxation = Relaxation::new(device, &block, weights, &links);
        let mut reusable = match earlier {
            Some(reusable) => reusable,
            None => {
                let (finest, ranks) =
                    (Finest { matrix, weight, relaxation: &relaxation, pressure: None }, space.communicator());
                let largest_eigenvalue = match coarser.largest_eigenvalue.filter(|_| ranks.all(system.walls.is_empty()))
                {
                    Some(known) => known,
                    None => largest_eigenvalue(device, ranks, VELOCITY, &finest, &weights.nodes, cycle.lanczos_steps)?,
                };
                Reusable {
                    largest_eigenvalue,
                    schur: Schur::new(device, system, weights, &mut coarser, linear.mass)?,
                    links,
                }
            }
        };
        if let Some(pattern) = pattern {
            reusable.schur.set_inertia(device, system, pattern, transport)?;
        }
        let smoother = smoother(reusable.largest_eigenvalue, steps, block.advection.is_some());
        let finest = Level {
            pre_smoother: if is_symmetric { smoother.clone() } else { Smoother::default() },
            post_smoother: smoother,
            corrections: 1,
            transfer,
            spare: device.zeros(space.node_count),
        };
        let gradient = (!is_symmetric).then(|| device.matrix(linear.gradient));
        Ok(Self { gradient, reusable, finest, relaxation, coarser })
    }

    pub fn into_reusable(self) -> Reusable<D> {
        self.reusable
    }

    /// Fits the finest level's smoother to a changed system. The coarser levels stay as they are.
    pub fn fit_smoother(&mut self, device: &D, system: &System, weights: &Weights) {
        self.relaxation = Relaxation::new(device, &system.velocity_block(), weights, &self.reusable.links);
    }

    /// z ≈ K⁻¹ r.
    pub fn apply(
        &mut self,
        matrix: &SystemMatrix<D>,
        weight: &D::Vector,
        deflations: &Deflations<D>,
        r: &D::Vector,
        z: &mut D::Vector,
    ) {
        let (device, gradient) = (matrix.device, self.gradient.as_ref());
        let pressure = self.reusable.schur.solve(device, deflations, r);
        // In the triangular form, the pressure's gradient reaches the linear level through that level's own matrix, and
        // the smoother through the whole operator. So it costs no product on the finest level.
        let finest = Finest { matrix, weight, relaxation: &self.relaxation, pressure: gradient.map(|_| pressure) };
        self.finest.cycle(device, &finest, r, z, &mut |rhs, x| {
            gradient
                .into_iter()
                .for_each(|gradient| device.multiply(gradient, pressure, rhs, Update::add(SCHUR_FACTOR)));
            self.coarser.cycle(device, rhs, x);
        });
        if gradient.is_none() {
            device.combine(1.0, &[(SCHUR_FACTOR, pressure)], z);
        }
    }
}
