//! The case: its settings, how they are read, and the mesh and fields that they describe.

mod boundary;
mod build;
mod changes;
mod cut;
mod data;
mod datasets;
mod domain;
mod element;
mod examples;
mod fluid;
mod framing;
pub(crate) mod grids;
mod groups;
mod hints;
mod identity;
mod load;
mod overlap;
pub(crate) mod profiles;
mod regions;
mod scalar;
mod scalar_fields;
mod schema;
mod scope;
mod settings;
mod shape;
mod source;
mod stepping;
pub(crate) mod table;
mod time;
mod triangulation;
mod value;
mod walls;

// Each public name is listed, so that none becomes public by accident.
pub use crate::expression::Closure;
pub use boundary::{Boundary, BoundaryKind, Multiplier, Profile, WallMethod, WallNormal};
pub use data::{Data, Region};
pub use scalar::{Scalar, ScalarBoundary};
pub use settings::{
    Adapt, Case, Convection, Element, Equations, Exact, Fluid, MeshSettings, Method, OperatorKind, Output, ShapeKind,
    Solver, SolverMethod, Stabilisation, View, ViscousForm,
};
pub use time::{Axis, Statistics, Time, Turbulence, TurbulenceModel};
pub use value::{Label, List, Value};

pub(crate) use cut::Plane;
pub(crate) use domain::MeshPlan;
pub(crate) use examples::{EXAMPLES, Example};
pub(crate) use fluid::{ExactFlow, FluidFields};
pub(crate) use framing::Framing;
pub(crate) use identity::MeshIdentity;
pub(crate) use scalar_fields::{ScalarCondition, ScalarFields};
pub(crate) use schema::schema;
pub(crate) use scope::Scope;
pub(crate) use settings::{SharedLists, only_keys};
pub(crate) use stepping::{InitialCondition, TimeStepping};
pub(crate) use triangulation::{Domain, Triangulation};
pub(crate) use value::keywords;
pub(crate) use walls::{PeriodicPair, Walls};

#[cfg(test)]
mod tests;
