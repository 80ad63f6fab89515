//! The block preconditioner: multigrid for the velocity; for the pressure, the mass matrix weighted by 1/μ,
//! [`Lubrication`] and, with inertia, the [`Commutator`].

use super::commutator::Commutator;
use super::linear_cycle::{LinearCycle, tightened};
use super::lubrication::Lubrication;
use super::multigrid::Plan;
use super::null_space::Modes;
use super::smoother::{Jacobi, PRESSURE_ONLY, Relaxed, Smoother, VELOCITY, largest_eigenvalue};
use super::system::Weights;
use super::{Operator, System};
use crate::algebra::{Block, SparseMatrix};
use crate::device::{Device, Update};
use crate::error::Result;
use crate::fem::{LinearLevel, Transport};

// The degrees and factors in this file are tuned for time on balls, ducts and boxes, not for the fewest iterations.

/// GMRES needs no smoothing before a coarser level.
const TRIANGULAR: Plan = Plan { degrees: [[0, 2], [0, 3]], lanczos_steps: 6 };
/// MINRES needs a positive preconditioner, and so safer bounds on the eigenvalues.
const SYMMETRIC: Plan = Plan { degrees: [[1, 1], [2, 2]], lanczos_steps: 12 };
/// In a wind the steps are shorter, and each carries the error only one cell on.
const WINDY: Plan = Plan { degrees: [[0, 4], [3, 5]], lanczos_steps: 6 };
/// In the stress form, the Schur complement is at most half the mass matrix.
const SCHUR: f64 = 2.3;
/// Without a wind, and with one.
const LUBRICATION: [f64; 2] = [0.25, 0.5];

pub struct BlockPreconditioner<D: Device> {
    /// With the gradient on linear elements, it is block triangular. Without, it is block diagonal and symmetric.
    gradient: Option<D::Matrix>,
    schur: Schur<D>,
    smoother: Smoother,
    /// Of the viscous term, over its diagonal.
    largest: f64,
    /// The smoother's, where a wind makes it differ from the norm's.
    weight: Option<D::Vector>,
    blocks: Option<D::Projector>,
    spare: D::Vector,
    restriction: D::Matrix,
    interpolation: D::Matrix,
    linear: LinearCycle<D>,
}

struct Schur<D: Device> {
    mass: D::Matrix,
    mass_solver: Smoother,
    /// One over the diagonal of `mass`, where a time step makes that differ from the norm's weight.
    weight: Option<D::Vector>,
    lubrication: Option<Lubrication<D>>,
    commutator: Option<Commutator<D>>,
    pressure: D::Vector,
    spare: D::Vector,
}

/// What a preconditioner for a system with a wind takes over from an earlier one.
pub struct Legacy<D: Device> {
    largest: f64,
    schur: Schur<D>,
}

impl<D: Device> BlockPreconditioner<D> {
    /// A system with a strong wind needs a `legacy`.
    pub fn new(
        system: &System,
        operator: &Operator<D>,
        (weights, weight): (&Weights, &D::Vector),
        symmetric: bool,
        legacy: Option<Legacy<D>>,
    ) -> Result<Self> {
        let (device, space, is_free) = (operator.device, &system.terms.space, system.is_loose);
        // A free rigid motion is made as stiff as the domain's smoothest deformation.
        let [low, high] = space.mesh.bounds();
        let smoothest = 10.0 * (system.terms.units.length / (high - low).norm()).powi(2);
        let pushes = system.walls.iter().filter(|matrix| matrix.block == Block::Gradient);
        let walls: Vec<_> = system.stiffness.iter().chain(pushes).copied().collect();
        let level = LinearLevel::new(system.terms, &walls, if is_free { smoothest } else { 0.0 }, system.mass());

        let transport = system.strong_wind().map(|wind| Transport::new(system.terms, wind, &level.mass.pattern));
        let plan = if symmetric {
            SYMMETRIC
        } else if transport.is_some() {
            WINDY
        } else {
            TRIANGULAR
        };
        let projectors = tightened(&system.constraints.projectors, &level.springs, space);
        let mut linear = LinearCycle::new(device, level.stiffness, transport.as_ref(), space, &projectors, plan)?;
        let pattern = system.wind.map(|_| level.mass.pattern.clone());
        let Legacy { largest, mut schur } = match legacy {
            Some(legacy) => legacy,
            None => {
                let apply = |x: &_, y: &mut _, update: Update<_>| operator.apply_roughly(x, y, update);
                let blocks = Self::blocks(device, weights);
                let jacobi = Jacobi { weight, blocks: blocks.as_ref() };
                let largest = largest_eigenvalue(device, VELOCITY, apply, &weights.nodes, jacobi, plan.lanczos_steps)?;
                Legacy { largest, schur: Schur::new(device, system, &mut linear, level.mass)? }
            }
        };
        if let Some(pattern) = pattern {
            let commutator = schur.commutator.take().map_or_else(|| Commutator::new(device, system, pattern), Ok)?;
            schur.commutator.insert(commutator).set_wind(device, transport);
        }
        let mut preconditioner = Self {
            gradient: (!symmetric).then(|| device.matrix(level.gradient)),
            schur,
            smoother: Smoother::new(VELOCITY, [largest / 5.0, largest], 2),
            largest,
            weight: None,
            blocks: None,
            spare: device.zeros(space.node_count),
            restriction: device.matrix(level.restriction),
            interpolation: device.matrix(level.interpolation),
            linear,
        };
        preconditioner.fit_smoother(device, system, weights);
        Ok(preconditioner)
    }

    pub fn into_legacy(self) -> Legacy<D> {
        Legacy { largest: self.largest, schur: self.schur }
    }

    fn blocks(device: &D, weights: &Weights) -> Option<D::Projector> {
        (!weights.blocks.nodes.is_empty()).then(|| device.projector(&weights.blocks))
    }

    /// Fits the fine level's smoother to a changed system. The coarser levels stay as they are.
    pub fn fit_smoother(&mut self, device: &D, system: &System, weights: &Weights) {
        let own = system.strong_wind().map(|wind| system.weights_in(wind));
        self.blocks = Self::blocks(device, own.as_ref().unwrap_or(weights));
        self.weight = own.map(|own| device.upload(&own.nodes));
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
        let jacobi = Jacobi { weight: self.weight.as_ref().unwrap_or(weight), blocks: self.blocks.as_ref() };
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
    fn new(device: &D, system: &System, linear: &mut LinearCycle<D>, mass: SparseMatrix<D::Real>) -> Result<Self> {
        let lubrication = (!system.is_loose).then(|| Lubrication::new(device, system, linear, mass.pattern.clone()));
        // Wathen (1987): these bound the eigenvalues of a linear mass matrix over its diagonal, on any mesh.
        let bounds = [0.5, 1.0 + system.terms.units.dimension as f64 / 2.0];
        Ok(Self {
            mass_solver: Smoother::new(PRESSURE_ONLY, bounds, 3),
            weight: (system.mass() > 0.0)
                .then(|| device.upload(&System { wind: None, ..system.clone() }.weights().nodes[..mass.rows()])),
            lubrication: lubrication.transpose()?.flatten(),
            commutator: None,
            pressure: device.zeros(mass.rows()),
            spare: device.zeros(mass.rows()),
            mass: device.matrix(mass),
        })
    }

    /// S⁻¹ r, over [`SCHUR`].
    fn solve(&mut self, device: &D, weight: &D::Vector, level: &Modes<D>, r: &D::Vector) -> &D::Vector {
        let apply = |x: &_, y: &mut _, update: Update<_>| device.multiply(&self.mass, x, y, update);
        let jacobi = Jacobi::plain(self.weight.as_ref().unwrap_or(weight));
        let factor = LUBRICATION[usize::from(self.commutator.as_ref().is_some_and(Commutator::has_wind))];
        let rhs = self.commutator.as_mut().map_or(r, |commutator| commutator.carry(device, r, 1.0 / SCHUR));
        Relaxed { device, apply, jacobi, rhs, spare: &mut self.spare }.start(&self.mass_solver, &mut self.pressure);
        self.commutator.iter().for_each(|commutator| commutator.accelerate(device, 1.0 / SCHUR, &mut self.pressure));
        if let Some(lubrication) = &mut self.lubrication {
            lubrication.add(device, r, factor, &mut self.pressure);
        }
        level.settle(device, &mut self.pressure);
        &self.pressure
    }
}
