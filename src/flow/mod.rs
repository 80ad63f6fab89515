//! From a case to a flow: the discrete problem, the device that solves it, and the memory that both need.

mod engine;
mod friction;
mod loads;
mod memory;
mod problem;
mod stokes;
mod values;

pub use engine::{DeviceKind, Engine, Options};
pub use memory::{Size, describe_bytes};
pub use problem::Problem;
pub use stokes::Flow;

#[cfg(test)]
mod tests;
