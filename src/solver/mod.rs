//! Linear solvers, written once over [`Device`](crate::device::Device).
//!
//! [`Solver`] judges the residual in f64 on the host, and asks a device for corrections. The device finds each with
//! a Krylov method and a preconditioner, in its own precision.

mod aggregation;
mod block;
mod commutator;
mod corrector;
mod defect;
mod direct;
mod drift;
mod gmres;
mod kept;
mod linear_cycle;
mod lubrication;
mod minres;
mod multigrid;
mod null_space;
mod operator;
mod poisson;
mod smoother;
mod system;
mod ties;
mod watch;

pub use defect::{Outcome, Refresh, Solver};
pub use kept::Kept;
pub use null_space::NullSpace;
pub use operator::Operator;
pub use poisson::solve_poisson;
pub use system::System;
pub use watch::{Event, Watch};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Gmres,
    Minres,
    Direct,
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub method: Method,
    /// Whether sparse LU may take over where GMRES is slow in a wind.
    pub may_factor: bool,
    /// Whether only the free memory forbids that.
    pub lacks_memory_to_factor: bool,
    pub assembled: bool,
    pub tolerance: f64,
    pub max_iterations: usize,
    /// Memory that GMRES may take for a longer basis, when a short one converges slowly.
    pub spare_bytes: usize,
    /// Whether that is the same in every run, and not what happens to be free.
    pub spare_is_fixed: bool,
}
