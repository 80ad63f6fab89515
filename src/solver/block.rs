//! The block preconditioner: multigrid for the velocity; for the pressure, the mass matrix weighted by 1/μ, and
//! [`Lubrication`].

use super::linear_cycle::{LinearCycle, tightened};
use super::lubrication::Lubrication;
use super::multigrid::Plan;
use super::null_space::Modes;
use super::smoother::{Jacobi, PRESSURE_ONLY, Relaxed, Smoother, VELOCITY, largest_eigenvalue};
use super::system::Weights;
use super::{Operator, System};
use crate::algebra::Block;
use crate::device::{Device, Update};
use crate::error::Result;
use crate::fem::LinearLevel;

// The degrees and factors in this file are tuned for time on balls, ducts and boxes, not for the fewest iterations.

/// GMRES needs no smoothing before a coarser level.
const TRIANGULAR: Plan = Plan { degrees: [[0, 2], [0, 3]], lanczos_steps: 6 };
/// MINRES needs a positive preconditioner, and so safer bounds on the eigenvalues.
const SYMMETRIC: Plan = Plan { degrees: [[1, 1], [2, 2]], lanczos_steps: 12 };
/// In the stress form, the Schur complement is at most half the mass matrix.
const SCHUR: f64 = 2.3;
const LUBRICATION: f64 = 0.25;

pub struct BlockPreconditioner<D: Device> {
    /// With the gradient on linear elements, it is block triangular. Without, it is block diagonal and symmetric.
    gradient: Option<D::Matrix>,
    schur: Schur<D>,
    smoother: Smoother,
    blocks: Option<D::Projector>,
    spare: D::Vector,
    restriction: D::Matrix,
    interpolation: D::Matrix,
    linear: LinearCycle<D>,
}

struct Schur<D: Device> {
    mass: D::Matrix,
    mass_solver: Smoother,
    lubrication: Option<Lubrication<D>>,
    pressure: D::Vector,
    spare: D::Vector,
}

impl<D: Device> BlockPreconditioner<D> {
    pub fn new(
        system: &System,
        operator: &Operator<D>,
        weights: &Weights,
        weight: &D::Vector,
        symmetric: bool,
    ) -> Result<Self> {
        let (device, space, is_free) = (operator.device, &system.terms.space, system.is_loose);
        // A free rigid motion is made as stiff as the domain's smoothest deformation.
        let [low, high] = space.mesh.bounds();
        let smoothest = 10.0 * (system.terms.units.length / (high - low).norm()).powi(2);
        let pushes = system.walls.iter().filter(|matrix| matrix.block == Block::Gradient);
        let walls: Vec<_> = system.stiffness.iter().chain(pushes).copied().collect();
        let level = LinearLevel::new(system.terms, &walls, if is_free { smoothest } else { 0.0 });

        let plan = if symmetric { SYMMETRIC } else { TRIANGULAR };
        let projectors = tightened(&system.constraints.projectors, &level.springs, space);
        let mut linear = LinearCycle::new(device, level.stiffness, space, &projectors, plan)?;
        let lubrication = (!is_free).then(|| Lubrication::new(device, system, &mut linear, level.mass.pattern.clone()));
        // Wathen (1987): these bound the eigenvalues of a linear mass matrix over its diagonal, on any mesh.
        let mass_bounds = [0.5, 1.0 + space.simplex().dimension() as f64 / 2.0];
        let schur = Schur {
            mass: device.matrix(level.mass),
            mass_solver: Smoother::new(PRESSURE_ONLY, mass_bounds, 3),
            lubrication: lubrication.transpose()?,
            pressure: device.zeros(space.vertex_count),
            spare: device.zeros(space.vertex_count),
        };

        let apply = |x: &_, y: &mut _, update: Update<_>| operator.apply_roughly(x, y, update);
        let blocks = Self::blocks(device, weights);
        let jacobi = Jacobi { weight, blocks: blocks.as_ref() };
        let largest = largest_eigenvalue(device, VELOCITY, apply, &weights.nodes, jacobi, plan.lanczos_steps)?;
        Ok(Self {
            gradient: (!symmetric).then(|| device.matrix(level.gradient)),
            schur,
            smoother: Smoother::new(VELOCITY, [largest / 5.0, largest], 2),
            blocks,
            spare: device.zeros(space.node_count),
            restriction: device.matrix(level.restriction),
            interpolation: device.matrix(level.interpolation),
            linear,
        })
    }

    fn blocks(device: &D, weights: &Weights) -> Option<D::Projector> {
        (!weights.blocks.nodes.is_empty()).then(|| device.projector(&weights.blocks))
    }

    /// Fits the fine level's smoother to changed walls. The coarser levels stay as they are.
    pub fn change_walls(&mut self, device: &D, weights: &Weights) {
        self.blocks = Self::blocks(device, weights);
    }

    /// z ≈ K⁻¹ r. `level` is the pressure's, if that is free.
    pub fn apply(
        &mut self,
        operator: &Operator<D>,
        weight: &D::Vector,
        level: &Modes<D>,
        r: &D::Vector,
        z: &mut D::Vector,
    ) {
        let (device, linear) = (operator.device, &mut self.linear);
        let pressure = self.schur.solve(device, weight, level, r);
        let apply = |x: &_, y: &mut _, update: Update<_>| operator.apply_roughly(x, y, update);
        let jacobi = Jacobi { weight, blocks: self.blocks.as_ref() };
        let mut relaxed = Relaxed { device, apply, jacobi, rhs: r, spare: &mut self.spare };
        let correct = |linear: &mut LinearCycle<D>, z: &mut D::Vector, update| {
            linear.run(device);
            device.multiply(&self.interpolation, &linear.x, z, update);
            operator.project(z);
        };
        if let Some(gradient) = &self.gradient {
            // The pressure's push reaches the linear level through that level's own gradient, and the smoother
            // through the whole operator. So it costs no product on the fine level.
            device.multiply(&self.restriction, r, &mut linear.rhs, Update::set());
            device.multiply(gradient, pressure, &mut linear.rhs, Update::add(SCHUR));
            correct(linear, z, Update::set());
            device.combine(1.0, &[(-SCHUR, pressure)], z);
            relaxed.improve(&self.smoother, z);
        } else {
            relaxed.start(&self.smoother, z);
            device.multiply(&self.restriction, relaxed.residual(z), &mut linear.rhs, Update::set());
            correct(linear, z, Update::add(1.0));
            relaxed.improve(&self.smoother, z);
            device.combine(1.0, &[(SCHUR, pressure)], z);
        }
    }
}

impl<D: Device> Schur<D> {
    /// S⁻¹ r, over [`SCHUR`].
    fn solve(&mut self, device: &D, weight: &D::Vector, level: &Modes<D>, r: &D::Vector) -> &D::Vector {
        let apply = |x: &_, y: &mut _, update: Update<_>| device.multiply(&self.mass, x, y, update);
        let jacobi = Jacobi::plain(weight);
        Relaxed { device, apply, jacobi, rhs: r, spare: &mut self.spare }.start(&self.mass_solver, &mut self.pressure);
        if let Some(lubrication) = &mut self.lubrication {
            lubrication.add(device, r, LUBRICATION, &mut self.pressure);
        }
        level.settle(device, &mut self.pressure);
        &self.pressure
    }
}
