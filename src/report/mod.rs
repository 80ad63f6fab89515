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
mod picture;
mod plot;
mod profiles;
mod record;
mod sampling;
mod series;
mod session;
mod solution;
mod statistics;
pub mod summary;
mod survey;
mod throughput;
mod tracker;
mod vtu;
mod walls;

pub use comparison::compare;
pub use convergence::Convergence;
pub use course::check_start;
pub use files::{Files, check_folder};
pub use record::Recording;
pub use sampling::{Fields, Sample};
pub use session::{Session, solve};
pub use solution::Solution;
pub use survey::survey;
pub use throughput::{Rate, Throughput, throughput};
pub use tracker::{Phase, Progress, Step};
