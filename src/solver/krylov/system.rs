//! What a Krylov method is given, and what it reports.

use crate::device::Device;
use crate::error::Result;
use crate::parallel::Communicator;

/// An operator A with its preconditioner.
pub trait Preconditioned<D: Device> {
    /// y = Ax, with zeros in its ghosts. It may leave a last projection of y to [`Self::measure`]. In GMRES, x is
    /// always what [`Self::precondition`] has just given.
    fn apply(&mut self, x: &mut D::Vector, y: &mut D::Vector);
    /// z ≈ A⁻¹r.
    fn precondition(&mut self, r: &D::Vector, z: &mut D::Vector) -> Result<()>;

    fn communicator(&self) -> &Communicator;

    /// Follows each [`Self::apply`], and takes one sum over all ranks: the products of each of `lefts` with `other` and with
    /// y, and y's own square. `in_norm` weights them as the residual's norm does.
    fn measure(
        &self,
        lefts: &[&D::Vector],
        other: &D::Vector,
        y: &mut D::Vector,
        in_norm: bool,
    ) -> Result<(Vec<[f64; 2]>, f64)>;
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
