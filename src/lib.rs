//! A finite element solver for viscous flow with slip walls, on any GPU or CPU.
//!
//! ```
//! let case = slipflow::Case::load("ball", &["mesh.cells=8"])?;
//! let solution = slipflow::solve(&case, &slipflow::Options::default())?;
//! assert_eq!(solution.summary().solver.free_rigid_motions, 3);
//! # Ok::<(), slipflow::Error>(())
//! ```
#![warn(missing_docs)]

mod algebra;
mod boundary;
pub mod case;
#[doc(hidden)]
pub mod cli;
mod device;
mod error;
mod expression;
mod fem;
mod flow;
#[doc(hidden)]
pub mod kernels;
mod mesh;
mod report;
mod solver;
#[cfg(test)]
mod testing;

pub use case::Case;
pub use error::{Error, ErrorKind, Result};
pub use flow::{DeviceKind, Options};
pub use report::summary::{self, Summary};
pub use report::{Solution, solve};
