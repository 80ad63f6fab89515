//! The library's entry point: from a case to a solution, with progress and the memory check; and the studies that
//! solve a case several times.

mod comparison;
#[cfg(feature = "cli")]
mod convergence;
mod device_choice;
mod driver;
mod full_multigrid;
mod gpu_work;
mod iteration;
mod memory;
mod options;
mod problem;
mod progress;
mod resume;
mod sampling;
mod session;
mod solution;
mod solver_choice;
mod survey;
mod sweep;
mod throughput;
mod transient;

pub use comparison::compare;
#[cfg(feature = "cli")]
pub use convergence::Convergence;
pub use gpu_work::{GpuWork, Shares};
pub use memory::{Size, describe_bytes};
pub use options::Options;
pub use problem::Problem;
pub use progress::{Phase, Progress, ProgressMonitor, Step};
pub use sampling::{Fields, Sample, WallSample};
pub use session::{Session, solve};
pub use solution::Solution;
pub use survey::survey;
pub use throughput::{Rate, Throughput, throughput};
pub use transient::check_start;

#[cfg(test)]
mod tests;
