//! Preconditioned MINRES (Paige and Saunders, 1975), with one read-back in each iteration.
//!
//! The Lanczos vectors are left unscaled, so that both of a step's products can be read together. In return, the
//! solution is updated one step late.

use super::system::{Goal, Preconditioned, Reached};
use crate::device::Device;
use crate::error::Result;

/// Each pair holds the newest vector, and the one before it.
pub struct Minres<D: Device> {
    lanczos: [D::Vector; 2],
    preconditioned: [D::Vector; 2],
    directions: [D::Vector; 2],
    product: D::Vector,
    x: D::Vector,
}

impl<D: Device> Minres<D> {
    pub fn new(device: &D, nodes: usize) -> Self {
        let pair = || [device.zeros(nodes), device.zeros(nodes)];
        let [product, x] = pair();
        Self { lanczos: pair(), preconditioned: pair(), directions: pair(), product, x }
    }

    /// Where the right-hand side goes.
    pub fn rhs(&mut self) -> &mut D::Vector {
        &mut self.lanczos[0]
    }

    pub fn run(
        &mut self,
        device: &D,
        system: &mut impl Preconditioned<D>,
        goal: Goal,
    ) -> Result<(Reached, &D::Vector)> {
        self.directions.iter_mut().chain([&mut self.x]).for_each(|vector| device.combine(0.0, &[], vector));
        let mut reached = Reached { reduction: f64::NAN, iterations: 0, was_cut_short: false };
        // The last step's norm and diagonal entry; the last two rotations; the residual's norm, with its sign.
        let (mut last, mut cos, mut sin) = (None::<(f64, f64)>, [1.0; 2], [0.0; 2]);
        let (mut first_norm, mut residual) = (0.0, 0.0);
        loop {
            let ([v, v_before], [z, z_before]) = (&mut self.lanczos, &mut self.preconditioned);
            system.precondition(v, z)?;
            system.apply(z, &mut self.product);
            let [square, energy] = system.measure(&[z], v, &mut self.product, false)?.0[0];
            if !(square + energy).is_finite() {
                break;
            }
            let norm = square.max(0.0).sqrt();
            if let Some((above, diagonal)) = last {
                let rotated = cos[0] * diagonal - cos[1] * sin[0] * above;
                let (pivot, near, far) =
                    (rotated.hypot(norm), sin[0] * diagonal + cos[1] * cos[0] * above, sin[1] * above);
                (cos, sin) = ([rotated / pivot, cos[0]], [norm / pivot, sin[0]]);
                let [w, w_before] = &mut self.directions;
                device.combine(-far / pivot, &[(1.0 / (above * pivot), z_before), (-near / pivot, w)], w_before);
                device.combine(1.0, &[(cos[0] * residual, w_before)], &mut self.x);
                self.directions.swap(0, 1);
                residual *= -sin[0];
                reached =
                    Reached { reduction: residual.abs() / first_norm, iterations: reached.iterations + 1, ..reached };
                (goal.monitor)(reached.reduction)?;
            } else {
                (first_norm, residual) = (norm, norm);
            }
            if reached.reduction <= goal.reduction || reached.iterations >= goal.iterations || norm == 0.0 {
                break;
            }
            let (diagonal, keep) = (energy / square, last.map_or(0.0, |(above, _)| -norm / above));
            device.combine(keep, &[(1.0 / norm, &self.product), (-diagonal / norm, v)], v_before);
            self.lanczos.swap(0, 1);
            self.preconditioned.swap(0, 1);
            last = Some((norm, diagonal));
        }
        Ok((reached, &self.x))
    }
}
