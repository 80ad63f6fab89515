//! `outflow`: μ ∂u/∂n − pn = 0.
//!
//! Then σn = μ ∇uᵀn, so the stress form needs the term −∫ μ (∇uᵀn)·v, which is not symmetric.

use super::wall::{Wall, WallTerms, positions};
use crate::algebra::Tensor;
use crate::error::Result;
use crate::mesh::MAX_NODES;

pub fn undisturbed(wall: &mut Wall) -> Result<WallTerms> {
    let (mut terms, points, space) = (wall.accept(&[])?, wall.points(), wall.space);
    let viscosities = wall.physics.viscosity.values(&positions(&points))?;
    let per_facet = points.len() / wall.facets.len();
    for (points, viscosities) in points.chunks(per_facet).zip(viscosities.chunks(per_facet)) {
        let cell = space.mesh.facets[points[0].facet as usize].cell as usize;
        let (map, mut blocks) = (space.mesh.map(cell), [[Tensor::zeros(); MAX_NODES]; 6]);
        for (point, mu) in points.iter().zip(viscosities) {
            let (gradients, _) = map.gradients(&point.at);
            for (row, value) in blocks.iter_mut().zip(point.basis) {
                let weight = -mu * point.area * value * point.normal.transpose();
                row.iter_mut().zip(gradients).for_each(|(block, gradient)| *block += gradient * weight);
            }
        }
        for (node, row) in space.facet_nodes(points[0].facet).zip(blocks) {
            terms.matrix.extend(space.cell(cell).iter().zip(row).map(|(&column, block)| (node, column, block)));
        }
    }
    Ok(terms)
}
