//! What a Krylov method is given, and what it reports.

use crate::device::Device;
use crate::error::Result;
use crate::parallel::Communicator;

/// An operator A with its preconditioner.
pub trait Preconditioned<D: Device> {
    /// y = Ax.
    fn apply(&mut self, x: &D::Vector, y: &mut D::Vector);
    /// z ≈ A⁻¹r.
    fn precondition(&mut self, r: &D::Vector, z: &mut D::Vector) -> Result<()>;
    /// That of the residual's norm, unless it is Euclid's.
    fn weight(&self) -> Option<&D::Vector>;
    fn communicator(&self) -> &Communicator;

    /// [`Device::dots`] over all ranks.
    fn dots(
        &self,
        device: &D,
        lefts: &[&D::Vector],
        weight: Option<&D::Vector>,
        rights: [&D::Vector; 2],
    ) -> Result<Vec<[f64; 2]>> {
        Ok(self.communicator().sum(device.dots(lefts, weight, rights)?))
    }
}

/// When a Krylov method stops.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub reduction: f64,
    pub iterations: usize,
    /// Is told the reduction after each iteration.
    pub monitor: &'a dyn Fn(f64) -> Result<()>,
}

/// What a Krylov method did, by its own estimate.
pub struct Reached {
    pub reduction: f64,
    pub iterations: usize,
    /// Whether the cycle would have gone on with more memory.
    pub was_cut_short: bool,
}
