//! The block preconditioner of the saddle-point system.

mod block;
mod cache;
mod coarse_block;
mod coarse_walls;
mod commutator;
mod confinement;
mod injection;
mod lubrication;
mod matrix_free;
mod relaxation;
mod schur;
mod velocity;

pub use block::BlockPreconditioner;
pub use block::Finest;
pub use cache::CachedPreconditioner;
pub use matrix_free::smoother;
pub use relaxation::Relaxation;
