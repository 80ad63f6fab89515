//! A finite element solver for viscous flow with slip walls, on any GPU or CPU.
//!
//! [`Case::load`] reads a case file or a built-in example, and [`solve`] solves it:
//!
//! ```
//! let case = slipflow::Case::load("ball", &["mesh.cells=8"])?;
//! let solution = slipflow::solve(&case, &slipflow::Options::default())?;
//! assert_eq!(solution.summary().solver.free_rigid_motions, 3);
//! # Ok::<(), slipflow::Error>(())
//! ```
//!
//! A case can be built in code too, from the types in [`case`]. A field is a number, an expression or a closure:
//!
//! ```
//! use slipflow::case::{Boundary, BoundaryKind, Fluid, MeshSettings, Value};
//! use slipflow::{Case, Options};
//!
//! let inflow = Value::vector_field(|[_, y, _]| [1.0 - y * y, 0.0]);
//! let case = Case::new(MeshSettings::cuboid([0.0, -1.0], [4.0, 1.0], [8, 4]), Fluid::stokes(0.5))
//!     .with_boundary("inlet", Boundary::velocity(inflow).on(["xmin"]))
//!     .with_boundary("outlet", Boundary::new(BoundaryKind::Outflow).on(["xmax"]))
//!     .with_boundary("walls", Boundary::new(BoundaryKind::NoSlip).on(["ymin", "ymax"]));
//! let solution = slipflow::solve(&case, &Options::default())?;
//!
//! let middle = solution.at([2.0, 0.0, 0.0]).expect("this is in the fluid");
//! assert!((middle.velocity[0] - 1.0).abs() < 1e-7 && (middle.pressure - 2.0).abs() < 1e-7);
//! assert!((solution.boundary("walls")?.force[0] - 8.0).abs() < 1e-6);
//! assert_eq!(solution.fields().velocity.len(), 17 * 9);
//! # Ok::<(), slipflow::Error>(())
//! ```
//!
//! A [`Session`] solves many cases on one device and mesh, reports [`Progress`], and can be cancelled. The library
//! never prints. Each [`Error`] has a [kind](ErrorKind), and names the setting at fault.
//!
//! The default features are `cli`, the program, and `pictures`, for PNG and SVG files. Every public item is there
//! without them. The feature `mpi` adds `Options::with_ranks`, and needs an MPI library.
//!
//! Later releases keep all that these pages show, and serde's traits. The hidden modules and the `JsonSchema` traits
//! serve the program, and may change. On Linux with no desktop, Mesa's driver may print errors of its own as adapters
//! are listed; `NODEVICE_SELECT=1` in the environment stops that.
#![warn(missing_docs)]
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports, reason = "some parts serve only the program"))]

mod algebra;
mod algorithm;
#[doc(hidden)]
pub mod bindings;
mod boundary;
pub mod case;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod device;
mod error;
mod expression;
mod fem;
#[doc(hidden)]
pub mod kernels;
mod mesh;
mod output;
mod parallel;
mod physics;
mod post;
mod run;
mod solver;
#[cfg(test)]
mod testing;

pub use case::Case;
pub use device::DeviceKind;
pub use error::{Error, ErrorKind, Result};
/// The maps of cases and summaries, which keep their order.
pub use indexmap::IndexMap;
/// The version of the crate that [`Options::with_ranks`] takes a communicator of.
#[cfg(feature = "mpi")]
pub use mpi;
pub use post::summary::{self, Summary};
pub use run::{Fields, Options, Phase, Progress, Sample, Session, Solution, Step, WallSample, solve};
