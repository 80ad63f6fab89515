//! Newton's method, continuation, time steps and adaptive refinement.

mod adaptation;
mod bdf;
mod continuation;
mod convergence;
mod flow_rate;
mod marking;
mod newton;
mod rebuild;
mod solved;
mod steady;
mod step_control;
mod vectors;

pub use adaptation::{Adaptation, Adapted, MeshSequence, adapt};
pub use bdf::{TimeIntegrator, TimeStep};
pub use flow_rate::solve_for_flow_rates;
pub use solved::{ContinuationFailure, Solved};
pub use steady::solve_steady;
pub use step_control::{History, cfl};
