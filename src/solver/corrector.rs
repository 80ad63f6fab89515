//! The part of a solve that runs on the device: from a residual to a correction.

use super::block::BlockPreconditioner;
use super::direct::Factors;
use super::gmres::Gmres;
use super::minres::Minres;
use super::null_space::Deflations;
use super::{Method, Operator, Settings, System};
use crate::algebra::Node;
use crate::device::{Device, Host, Update};
use crate::error::Result;

/// When a Krylov method stops.
#[derive(Clone, Copy)]
pub struct Goal {
    pub reduction: f64,
    pub iterations: usize,
}

/// What a Krylov method did, by its own estimate.
pub type Reached = Goal;

pub struct Corrector<'a, D: Device> {
    equations: Equations<'a, D>,
    krylov: Krylov<D>,
}

enum Krylov<D: Device> {
    Gmres(Gmres<D>),
    Minres(Minres<D>),
}

/// All that a Krylov method may ask of the problem.
pub struct Equations<'a, D: Device> {
    pub device: &'a D,
    /// Of the residual's norm.
    pub weight: D::Vector,
    operator: Operator<'a, D>,
    deflations: Deflations<D>,
    preconditioner: Preconditioner<D>,
    nodes: usize,
}

enum Preconditioner<D: Device> {
    Block(BlockPreconditioner<D>),
    Direct(Box<Factors>),
}

impl<'a, D: Device> Corrector<'a, D> {
    pub fn new(
        host: &impl Host,
        device: &'a D,
        system: &System,
        weights: &[Node],
        settings: &Settings,
    ) -> Result<Self> {
        let (operator, weight) = (Operator::new(device, system, settings.assembled), device.upload(weights));
        let preconditioner = match settings.method {
            Method::Direct => Preconditioner::Direct(Box::new(Factors::new(host, system, weights)?)),
            method => Preconditioner::Block(BlockPreconditioner::new(
                system,
                &operator,
                weights,
                &weight,
                method == Method::Minres,
            )?),
        };
        let (nodes, deflations) = (weights.len(), system.null_space.on_device(device));
        let krylov = match settings.method {
            Method::Minres => Krylov::Minres(Minres::new(device, nodes)),
            _ => Krylov::Gmres(Gmres::new(device, nodes, settings.spare_bytes)),
        };
        device.finish()?;
        Ok(Self { equations: Equations { device, weight, operator, deflations, preconditioner, nodes }, krylov })
    }

    /// Adds to x the correction for a residual of this weighted norm, unless the device's numbers overflow.
    pub fn correct(&mut self, residual: &[Node], norm: f64, goal: Goal, x: &mut [Node]) -> Result<Reached> {
        let device = self.equations.device;
        let (reached, correction) = match &mut self.krylov {
            Krylov::Gmres(gmres) => {
                device.write(residual, norm.recip(), gmres.rhs());
                gmres.run(&mut self.equations, goal)?
            }
            Krylov::Minres(minres) => {
                device.write(residual, norm.recip(), minres.rhs());
                minres.run(&mut self.equations, goal)?
            }
        };
        if reached.reduction.is_finite() {
            device.add_to_host(correction, norm, x)?;
        }
        Ok(reached)
    }
}

impl<D: Device> Equations<'_, D> {
    pub fn multiply(&self, x: &D::Vector, y: &mut D::Vector) {
        self.operator.apply(x, y, Update::set());
        self.deflations.pressure.balance(self.device, y);
        self.deflations.velocity.balance(self.device, y);
    }

    pub fn precondition(&mut self, r: &D::Vector, z: &mut D::Vector) -> Result<()> {
        match &mut self.preconditioner {
            Preconditioner::Block(block) => block.apply(&self.operator, &self.weight, &self.deflations.pressure, r, z),
            Preconditioner::Direct(factors) => {
                let mut values = self.device.download(r, self.nodes)?;
                factors.solve(&mut values);
                self.device.write(&values, 1.0, z);
                self.deflations.pressure.settle(self.device, z);
            }
        }
        self.deflations.velocity.settle(self.device, z);
        Ok(())
    }
}
