//! From a case to a flow: the discrete problem, the device that solves it, and the memory that both need.

mod adapt;
mod continuation;
mod engine;
mod indicators;
mod linearised;
mod loads;
mod memory;
mod newton;
mod problem;
mod steady;
mod values;

pub use adapt::Adaptation;
pub use engine::{DeviceKind, Engine, Options};
pub use indicators::Indicators;
pub use memory::{Size, describe_bytes};
pub use problem::Problem;
pub use steady::{Flow, Shortfall};

#[cfg(test)]
mod forms;
#[cfg(test)]
mod tests;
