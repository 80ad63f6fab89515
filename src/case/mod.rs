//! The case: its settings, how they are read, and the mesh and fields that they describe.

mod boundary;
mod build;
mod changes;
mod cut;
mod domain;
mod examples;
mod groups;
mod hints;
mod identity;
mod load;
mod outline;
mod physics;
pub(crate) mod profiles;
mod schema;
mod scope;
mod settings;
mod shape;
mod source;
mod time;
mod value;
mod walls;

pub use crate::expression::Closure;
pub use boundary::*;
pub(crate) use cut::Plane;
pub(crate) use domain::MeshPlan;
pub(crate) use examples::{EXAMPLES, Example};
pub(crate) use identity::MeshIdentity;
pub(crate) use outline::{Domain, Outline};
pub(crate) use physics::{ExactFlow, Physics};
pub(crate) use schema::schema;
pub(crate) use scope::Scope;
pub(crate) use settings::only_keys;
pub use settings::*;
pub use time::*;
pub(crate) use value::keywords;
pub use value::{Label, List, Value};
pub(crate) use walls::{Seam, Walls, pressure_drop};

#[cfg(test)]
mod tests;
