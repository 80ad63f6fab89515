//! Linear solvers, written once over [`Device`](crate::device::Device).
//!
//! [`LinearSolver`] computes the true residual in f64, and asks a device for corrections. The device finds each
//! with a method of `krylov` and the preconditioner of `stokes`, in its own precision.

mod corrector;
mod defect_correction;
mod deflation;
mod direct;
mod krylov;
mod matrix;
mod monitor;
mod multigrid;
mod multipoint;
mod null_space;
mod outlets;
mod poisson;
mod precise;
mod precise_gpu;
mod scalar;
mod settings;
mod stokes;
mod system;
mod true_residual;
mod velocity_block;

pub use defect_correction::{LinearSolver, SolverSetup};
pub use matrix::SystemMatrix;
pub use monitor::{Event, Monitor};
pub use null_space::NullSpace;
pub use poisson::{poisson_energy, solve_poisson};
pub use settings::{Method, Refresh, Settings};
pub use stokes::CachedPreconditioner;
pub use system::System;
pub use true_residual::{Iterate, Residual, Start};
