//! Multigrid: a list of levels, each with an operator, smoothers and transfers. The operator may be assembled or
//! matrix-free. Smoothed aggregation builds the levels below a matrix.

mod aggregation;
mod algebraic;
mod condensation;
mod convection;
mod distribution;
mod gathering;
mod levels;
mod smoother;

pub use aggregation::{Motions, NearNull};
pub use algebraic::{Cycle, Source, Sweeps, smoothed_aggregation};
pub use condensation::Stretching;
pub use convection::CoarseConvection;
pub use distribution::{Coarsening, Numbering};
pub use levels::{Level, Multigrid, Stage, Transfer};
pub use smoother::{Assembled, Jacobi, LevelOperator, PRESSURE_ONLY, Smoother, VELOCITY, largest_eigenvalue};
