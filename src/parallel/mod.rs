//! The ranks that solve one case together.

mod communicator;

pub use communicator::{Communicator, Numbers};
#[cfg(test)]
pub use communicator::{Ranks, Reduction};
