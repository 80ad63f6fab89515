//! Boundary conditions: normals, constraints, and the walls' terms. Each wall law is one file in `laws`.

mod active_set;
mod balance;
mod conditions;
mod constraints;
mod enclosed;
mod inertia;
mod inlet;
mod laws;
mod normals;
mod opening;
mod outlets;
mod rigid;
mod roughness;
mod scalar;
mod section;
mod shear;
mod slant;
mod terms;
mod wall;
mod weak;

pub use active_set::{ActiveSet, Friction, FrictionTerms};
pub use conditions::{Boundaries, BoundaryConditions, Surroundings};
pub use constraints::Constraints;
pub use inertia::{InertiaTerms, WallInertia};
pub use laws::{Drive, drives, linear_pressure_gradient};
pub use outlets::Outlets;
pub use rigid::{RigidMotion, RigidMotions};
pub use scalar::{ScalarBoundaries, ScalarWall};
pub use terms::{Essential, Lumped, LumpedState, OpeningKind, WallTerms};
