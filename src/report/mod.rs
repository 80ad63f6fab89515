//! What users get from a flow: errors, forces, the summary and the files; and comparisons of the devices.

mod checkpoint;
mod comparison;
mod convergence;
mod course;
mod errors;
mod fields;
mod files;
mod forces;
mod ledger;
mod plot;
mod profiles;
mod record;
mod series;
mod solution;
mod statistics;
pub mod summary;
mod survey;
mod throughput;
mod vtu;
mod walls;

pub use comparison::compare;
pub use convergence::Convergence;
pub use course::{solve, solve_checked};
pub use files::check_folder;
pub use record::Recording;
pub use solution::Solution;
pub use survey::survey;
pub use throughput::{Rate, Throughput, throughput};
