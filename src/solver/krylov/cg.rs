//! Preconditioned conjugate gradients.

use super::system::Preconditioned;
use crate::device::Device;
use crate::error::Result;

/// Solves Ax = b, until the preconditioned residual's square is below `reduction`² xᵀAx. `residual` starts as b.
///
/// `goes_on` is told xᵀAx, which only grows, and what the last iteration added to it. Returns xᵀAx.
pub fn conjugate_gradients<D: Device>(
    device: &D,
    system: &mut impl Preconditioned<D>,
    [residual, x, direction, work]: &mut [D::Vector; 4],
    reduction: f64,
    mut goes_on: impl FnMut(f64, f64) -> bool,
) -> Result<f64> {
    let (mut last_square, mut energy) = (f64::INFINITY, 0.0);
    loop {
        system.precondition(residual, work)?;
        let square = system.communicator().sum(device.dots(&[residual], None, [work, work])?[0][0]);
        device.combine(square / last_square, &[(1.0, work)], direction);
        system.apply(direction, work);
        let step = square / system.measure(&[direction], direction, work, false)?.0[0][1];
        if square <= reduction.powi(2) * energy || !(step > 0.0 && step.is_finite()) {
            return Ok(energy);
        }
        device.combine(1.0, &[(step, direction)], x);
        device.combine(1.0, &[(-step, work)], residual);
        (last_square, energy) = (square, energy + step * square);
        if !goes_on(energy, step * square) {
            return Ok(energy);
        }
    }
}
