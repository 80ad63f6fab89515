//! The multigrid cycle.

use super::smoother::{LevelOperator, Smoother};
use crate::device::{Device, Update};

type OwnedLevel<D> = (Box<dyn LevelOperator<D> + Send>, Level<D>);

/// From the finest level to the coarsest.
pub struct Multigrid<D: Device> {
    pub(super) levels: Vec<OwnedLevel<D>>,
    pub(super) coarsest_inverse: D::Matrix,
}

/// All of a level but its operator, which the finest shares with the Krylov method.
pub struct Level<D: Device> {
    pub pre_smoother: Smoother,
    pub post_smoother: Smoother,
    /// The coarse corrections in each cycle: one in a V-cycle, and two in a W-cycle.
    pub corrections: usize,
    pub restriction: D::Matrix,
    pub prolongation: D::Matrix,
    pub spare: D::Vector,
    pub coarse_rhs: D::Vector,
    pub coarse_x: D::Vector,
}

impl<D: Device> Level<D> {
    /// One cycle from x = 0. `solve_coarse` goes from the coarse right-hand side, which it may change, to a correction.
    pub fn cycle(
        &mut self,
        device: &D,
        operator: &dyn LevelOperator<D>,
        rhs: &D::Vector,
        x: &mut D::Vector,
        solve_coarse: &mut dyn FnMut(&mut D::Vector, &mut D::Vector),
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
            device.multiply(&self.restriction, residual, &mut self.coarse_rhs, Update::set());
            solve_coarse(&mut self.coarse_rhs, &mut self.coarse_x);
            device.multiply(&self.prolongation, &self.coarse_x, x, update);
            operator.constrain(device, x);
            self.post_smoother.smooth(device, operator, rhs, x, &mut self.spare);
            is_zero = false;
        }
    }
}

impl<D: Device> Multigrid<D> {
    /// One cycle from x = 0.
    pub fn cycle(&mut self, device: &D, rhs: &D::Vector, x: &mut D::Vector) {
        descend(device, &mut self.levels, &self.coarsest_inverse, rhs, x);
    }
}

fn descend<D: Device>(
    device: &D,
    levels: &mut [OwnedLevel<D>],
    inverse: &D::Matrix,
    rhs: &D::Vector,
    x: &mut D::Vector,
) {
    match levels.split_first_mut() {
        Some(((operator, level), coarser)) => {
            level.cycle(device, operator.as_ref(), rhs, x, &mut |rhs, x| descend(device, coarser, inverse, rhs, x))
        }
        None => device.multiply(inverse, rhs, x, Update::set()),
    }
}
