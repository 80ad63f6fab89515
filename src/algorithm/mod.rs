//! Newton's method, continuation, the coupling of flow and scalars, time steps and adaptive refinement.

mod adaptation;
mod anderson;
mod bdf;
mod continuation;
mod convergence;
mod coupling;
mod flow_rate;
mod history;
mod kept_solver;
mod marking;
mod newton;
mod nonlinear_laws;
mod rebuild;
mod scalar_solver;
mod solved;
mod steady;
mod step_control;
mod vectors;

pub use adaptation::{Adaptation, Adapted, MeshSequence, adapt};
pub use bdf::{TimeIntegrator, TimeStep};
pub use coupling::solve_steady_case;
pub use history::{Clock, History};
pub use solved::{ContinuationFailure, Solved};

pub use step_control::cfl;
