//! From a case to a flow: the discrete problem, the device that solves it, and the memory that both need.

mod adapt;
mod continuation;
mod doubts;
mod eddies;
mod engine;
mod ground;
mod hydrostatics;
mod indicators;
mod linearised;
mod loads;
mod march;
mod memory;
mod newton;
mod problem;
mod progress;
mod solved;
mod steady;
mod stepper;
mod store;
mod timing;
mod values;

pub use adapt::Adaptation;
pub use engine::{DeviceKind, Engine, Options};
pub use indicators::Indicators;
pub use march::{History, Moment};
pub use memory::{Size, describe_bytes};
pub use problem::Problem;
pub use solved::Flow;
pub use steady::Shortfall;
pub use store::Store;

#[cfg(test)]
mod forms;
#[cfg(test)]
mod tests;
