//! `outflow`: μ ∂u/∂n − pn = 0.
//!
//! Then σn = μ ∇uᵀn, so the stress form needs the term −∫ μ (∇uᵀn)·v, which is not symmetric. With the dilatation's
//! part it makes the cells' terms into the gradient form, which is. [`super::inertia`] has the term for backflow.

use super::opening::{Opening, OpeningKind};
use super::wall::{Wall, WallTerms};
use crate::algebra::Point;
use crate::error::Result;

pub fn undisturbed(wall: &mut Wall) -> Result<WallTerms> {
    let (mut terms, points, dilatation) = (wall.accept(&[])?, wall.points(), f64::from(!wall.cells.is_stress_form));
    terms.matrices =
        wall.viscous_matrices(&points, |n, slope| dilatation * n * slope.transpose() - slope * n.transpose())?;
    terms.traits.is_skew = wall.cells.is_stress_form;
    let tractions = vec![Point::zeros(); points.len()];
    Ok(WallTerms { opening: Some(Opening { kind: OpeningKind::Outflow, tractions }), ..terms })
}
