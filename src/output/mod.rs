//! The files of a run: fields, pictures, series, checkpoints, and the folder that holds them.

mod adapted_mesh;
mod checkpoint;
mod fields;
mod files;
mod folder;
mod ownership;
#[cfg(feature = "pictures")]
mod picture;
mod pieces;
#[cfg(feature = "pictures")]
mod plot;
mod recorder;
mod results;
mod series;
mod signatures;
mod statistics;
mod stored_nodes;
mod totals;
mod vtu;

pub use adapted_mesh::{AdaptedMesh, FirstMesh};
pub use checkpoint::Checkpoint;
pub use files::{Files, check_folder};
pub use ownership::Ownership;
#[cfg(feature = "pictures")]
pub use plot::Plot;
pub use recorder::{RecordedStep, Recorder, Recording};
pub use results::ResultFiles;
pub use signatures::CONVERGENCE_COLUMNS;
pub use totals::RunTotals;
pub use vtu::{CellArray, Dataset, Grid, PointArray};
