//! `outflow`: μ ∂u/∂n − pn = 0.
//!
//! Then σn = μ ∇uᵀn, so the stress form needs the term −∫ μ (∇uᵀn)·v, which is not symmetric. With the dilatation's
//! part it makes the cells' terms into the gradient form, which is. [`crate::boundary::inertia`] has the term for backflow.

use crate::algebra::{Point, Tensor};
use crate::boundary::terms::{Opening, OpeningKind, WallTerms};
use crate::boundary::wall::Wall;
use crate::error::Result;
use crate::fem::{FacetPoint, facet_loads};

pub fn law(wall: &mut Wall) -> Result<WallTerms> {
    let (mut terms, points, dilatation) = (wall.accept(&[])?, wall.points(), f64::from(!wall.cells.is_stress_form));
    let tangents = tangents(wall, &points);
    terms.matrices = wall.viscous_matrices(&points, |i, n, grad| {
        let (stress, direction) = tangents.get(i).copied().unwrap_or_default();
        dilatation * n * grad.transpose() - grad * n.transpose() - stress * (direction * grad).transpose()
    })?;
    if !tangents.is_empty() {
        let loads = tangents.iter().zip(wall.viscosities(&points)?).map(|((stress, _), mu)| -mu * stress);
        terms.load = facet_loads(wall.space, &points, &Vec::from_iter(loads));
    }
    terms.traits.is_nonsymmetric = wall.cells.is_stress_form;
    let tractions = vec![Point::zeros(); points.len()];
    Ok(WallTerms { opening: Some(Opening { kind: OpeningKind::Outflow, tractions }), ..terms })
}

/// For a viscosity that follows the shear rate: (r − 1) ∇uᵀn and D/|D|² at each point, with the mean
/// [r](crate::fem::ViscousTangent) of its cell.
fn tangents(wall: &Wall, points: &[FacetPoint]) -> Vec<(Point, Tensor)> {
    let Some(tangents) = &wall.cells.tangents else { return Vec::new() };
    let at_point = |point: &FacetPoint| {
        let cell = wall.space.mesh.cell_behind(point.facet);
        let own = tangents.of(cell).iter().zip(wall.cells.viscosity(cell)).map(|(own, mu)| own.stiffness / (2.0 * mu));
        let excess = own.sum::<f64>() / tangents.of(cell).len() as f64;
        let gradient: Tensor = wall.space.gradients_in(&wall.state.flow, cell, [&point.at].into_iter()).sum();
        match gradient.symmetric_part() {
            // Where the fluid turns far more than it shears, the term would swamp the cell's own.
            strain if 2.0 * strain.norm() <= gradient.tr_mul(&point.normal).norm() => Default::default(),
            strain => (excess * gradient.tr_mul(&point.normal), strain / strain.norm_squared()),
        }
    };
    points.iter().map(at_point).collect()
}
