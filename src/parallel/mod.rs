//! The ranks that solve one case together.

#[cfg(test)]
mod channels;
mod communicator;
mod halo;
mod launcher;
mod link;
#[cfg(feature = "mpi")]
mod mpi_transport;
mod numbers;
mod transport;

pub use communicator::Communicator;
pub use halo::{Address, Direction, Halo};
pub use launcher::{ALONE, Launch};

#[cfg(feature = "mpi")]
pub use mpi_transport::communicator_of;
pub use numbers::Numbers;

#[cfg(test)]
mod tests;
