//! What users get from a flow: errors, forces, the summary and the files; and comparisons of the devices.

mod comparison;
mod convergence;
mod errors;
mod files;
mod forces;
mod plot;
mod solution;
pub mod summary;
mod survey;
mod throughput;
mod vtu;
mod walls;

pub use comparison::compare;
pub use convergence::Convergence;
pub use files::check_folder;
pub use solution::{Solution, solve, solve_checked};
pub use survey::survey;
pub use throughput::{Rate, Throughput, throughput};
