//! `outflow`: μ ∂u/∂n − pn = 0.
//!
//! Then σn = μ ∇uᵀn, so the stress form needs the term −∫ μ (∇uᵀn)·v, which is not symmetric.

use super::wall::{Wall, WallTerms, positions};
use crate::error::Result;
use crate::fem::{FacetSum, LocalMatrix, Reach, place};

pub fn undisturbed(wall: &mut Wall) -> Result<WallTerms> {
    let (mut terms, points, space) = (wall.accept(&[])?, wall.points(), wall.space);
    let viscosities = wall.physics.viscosity.values(&positions(&points))?;
    let (per_facet, mut sum) = (points.len() / wall.facets.len(), FacetSum::new(space, wall.facets, Reach::Velocities));
    for (points, viscosities) in points.chunks(per_facet).zip(viscosities.chunks(per_facet)) {
        let (facet, mut local) = (points[0].facet, LocalMatrix::zeros());
        let map = space.mesh.map(space.mesh.facets[facet as usize].cell as usize);
        for (point, mu) in points.iter().zip(viscosities) {
            let gradients = space.gradients(&point.at, &map.linear_gradients(&point.at, 1.0).0);
            for ((a, _), value) in Reach::Facet.nodes(space, facet).zip(point.basis) {
                let weight = -mu * point.area * value * point.normal.transpose();
                for (b, gradient) in gradients.iter().enumerate() {
                    let mut block = local.fixed_view_mut::<3, 3>(place(a, 0), place(b, 0));
                    block += gradient * weight;
                }
            }
        }
        sum.add(facet, &local);
    }
    (terms.traits.is_open, terms.traits.is_skew) = (true, true);
    Ok(WallTerms { matrices: sum.finish(&wall.cells.units), ..terms })
}
