//! The multigrid cycle.

use super::smoother::{LevelOperator, Smoother};
use crate::device::{Device, DeviceHalo, Update};
use crate::fem::{Projectors, Transfers};
use crate::parallel::Halo;

/// From the finest level to the coarsest.
pub struct Multigrid<D: Device> {
    pub(super) stages: Vec<Stage<D>>,
    pub(super) coarsest_inverse: D::Matrix,
}

pub enum Stage<D: Device> {
    Level(Box<dyn LevelOperator<D> + Send>, Level<D>),
    /// The rest of the way to a level, from nodes that have no operator.
    Transfer(Transfer<D>),
}

/// All of a level but its operator, which the finest shares with the Krylov method.
pub struct Level<D: Device> {
    pub pre_smoother: Smoother,
    pub post_smoother: Smoother,
    /// The coarse corrections in each cycle: one in a V-cycle, and two in a W-cycle.
    pub corrections: usize,
    pub transfer: Transfer<D>,
    pub spare: D::Vector,
}

/// The way to fewer nodes and back.
pub struct Transfer<D: Device> {
    restriction: D::Matrix,
    prolongation: D::Matrix,
    /// The constraints of those nodes, unless the matrices hold them.
    projector: Option<D::Projector>,
    halo: DeviceHalo<D>,
    rhs: D::Vector,
    x: D::Vector,
}

/// Goes from a coarse right-hand side, which it may change, to a correction.
pub type CoarseSolver<'a, V> = &'a mut dyn FnMut(&mut V, &mut V);

impl<D: Device> Transfer<D> {
    /// `halo` is of the coarse nodes.
    pub fn new(device: &D, transfers: Transfers<D::Real>, projectors: Option<&Projectors>, halo: &Halo) -> Self {
        let nodes = transfers.restriction.rows();
        Self {
            restriction: device.matrix(transfers.restriction),
            prolongation: device.matrix(transfers.prolongation),
            projector: projectors.map(|projectors| device.projector(projectors)),
            halo: DeviceHalo::new(device, halo),
            rhs: device.zeros(nodes),
            x: device.zeros(nodes),
        }
    }

    fn correct(
        &mut self,
        device: &D,
        residual: &D::Vector,
        x: &mut D::Vector,
        update: Update<D::Vector>,
        solve_coarse: CoarseSolver<D::Vector>,
    ) {
        device.multiply(&self.restriction, residual, &mut self.rhs, Update::set());
        self.halo.accumulate(device, &mut self.rhs);
        self.projector.iter().for_each(|projector| device.project(projector, None, &mut self.rhs));
        solve_coarse(&mut self.rhs, &mut self.x);
        self.halo.refresh(device, &mut self.x);
        device.multiply(&self.prolongation, &self.x, x, update);
    }
}

impl<D: Device> Level<D> {
    /// One cycle from x = 0.
    pub fn cycle(
        &mut self,
        device: &D,
        operator: &dyn LevelOperator<D>,
        rhs: &D::Vector,
        x: &mut D::Vector,
        solve_coarse: CoarseSolver<D::Vector>,
    ) {
        let mut is_zero = self.pre_smoother.is_idle();
        if !is_zero {
            self.pre_smoother.smooth_from_zero(device, operator, rhs, x, &mut self.spare);
        }
        for _ in 0..self.corrections {
            if !is_zero {
                operator.apply(device, x, &mut self.spare, Update::residual(rhs));
            }
            let (residual, update) = if is_zero { (rhs, Update::set()) } else { (&self.spare, Update::add(1.0)) };
            self.transfer.correct(device, residual, x, update, solve_coarse);
            operator.constrain(device, x);
            self.post_smoother.smooth(device, operator, rhs, x, &mut self.spare);
            is_zero = false;
        }
    }
}

impl<D: Device> Multigrid<D> {
    /// With some stages before its first.
    pub fn below(mut self, finer: impl IntoIterator<Item = Stage<D>>) -> Self {
        self.stages.splice(..0, finer);
        self
    }

    /// One cycle from x = 0.
    pub fn cycle(&mut self, device: &D, rhs: &D::Vector, x: &mut D::Vector) {
        descend(device, &mut self.stages, &self.coarsest_inverse, rhs, x);
    }
}

fn descend<D: Device>(device: &D, stages: &mut [Stage<D>], inverse: &D::Matrix, rhs: &D::Vector, x: &mut D::Vector) {
    let Some((stage, coarser)) = stages.split_first_mut() else {
        return device.multiply(inverse, rhs, x, Update::set());
    };
    let solve_coarse: CoarseSolver<D::Vector> = &mut |rhs, x| descend(device, coarser, inverse, rhs, x);
    match stage {
        Stage::Level(operator, level) => level.cycle(device, operator.as_ref(), rhs, x, solve_coarse),
        Stage::Transfer(transfer) => transfer.correct(device, rhs, x, Update::set(), solve_coarse),
    }
}
