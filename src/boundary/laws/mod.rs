//! One file for each type of boundary. A law turns its settings into [`WallTerms`].

pub mod inflow;
mod no_slip;
mod outflow;
mod periodic;
mod pressure;
mod slip;
mod traction;
mod tresca;
mod velocity;
mod windkessel;

pub use periodic::{Drive, drives, linear_pressure_gradient};

use super::terms::WallTerms;
use super::wall::Wall;
use crate::case::{Boundary, BoundaryKind, Case, ViscousForm, WallMethod};
use crate::error::{Error, Result};

pub fn evaluate(wall: &mut Wall) -> Result<WallTerms> {
    match wall.settings.kind {
        BoundaryKind::Velocity => velocity::law(wall),
        BoundaryKind::NoSlip => no_slip::law(wall),
        BoundaryKind::Slip => slip::law(wall),
        BoundaryKind::Tresca => tresca::law(wall),
        BoundaryKind::Pressure => pressure::law(wall),
        BoundaryKind::Traction => traction::law(wall),
        BoundaryKind::Outflow => outflow::law(wall),
        BoundaryKind::Periodic => periodic::law(wall),
        BoundaryKind::Symmetry => wall.accept(&[]).and_then(|_| slip::law(wall)),
        BoundaryKind::Inflow => inflow::law(wall),
    }
}

/// Whether it is a wall that sets only the normal velocity at its nodes.
pub fn needs_normals(settings: &Boundary) -> bool {
    match settings.kind {
        BoundaryKind::NoSlip => settings.method.is_some_and(|method| method != WallMethod::Strong),
        kind => kind.slips(),
    }
}

pub fn check_form(case: &Case, name: &str, kind: BoundaryKind) -> Result<()> {
    let form = case.method.viscous_form;
    if form == ViscousForm::Stress || !kind.slips() && kind != BoundaryKind::Traction {
        return Ok(());
    }
    Err(Error::input(format!(
        "a `{kind}` boundary sets the shear stress, which the `{form}` form of the viscous term cannot express"
    ))
    .at_key(format!("boundary.{name}.type"))
    .help("set `method.viscous_form = \"stress\"`"))
}
