//! `outflow`: μ ∂u/∂n − pn = 0.
//!
//! Then σn = μ ∇uᵀn, so the stress form needs the term −∫ μ (∇uᵀn)·v, which is not symmetric. With the dilatation's
//! part it makes the cells' terms into the gradient form, which is. [`crate::boundary::inertia`] has the term for backflow.

use crate::algebra::Point;
use crate::boundary::terms::{Opening, OpeningKind, WallTerms};
use crate::boundary::wall::Wall;
use crate::error::Result;

pub fn law(wall: &mut Wall) -> Result<WallTerms> {
    let (mut terms, points, dilatation) = (wall.accept(&[])?, wall.points(), f64::from(!wall.cells.is_stress_form));
    terms.matrices =
        wall.viscous_matrices(&points, |n, grad| dilatation * n * grad.transpose() - grad * n.transpose())?;
    terms.traits.is_nonsymmetric = wall.cells.is_stress_form;
    let tractions = vec![Point::zeros(); points.len()];
    Ok(WallTerms { opening: Some(Opening { kind: OpeningKind::Outflow, tractions }), ..terms })
}
