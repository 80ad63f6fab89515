//! Quadrature on boundary facets.

use super::{Rule, Space};
use crate::algebra::Point;
use crate::mesh::{Barycentric, Facet};
use rayon::prelude::*;

#[derive(Clone, Copy)]
pub struct FacetPoint {
    pub facet: u32,
    /// The place in the facet's cell.
    pub at: Barycentric,
    pub position: Point,
    /// The facet's own outward unit normal.
    pub normal: Point,
    /// The area that the point stands for.
    pub area: f64,
    /// The basis functions of the facet's nodes.
    pub basis: [f64; 6],
}

/// The quadrature points of facets, facet after facet.
pub fn facet_points(space: &Space, facets: &[u32]) -> Vec<FacetPoint> {
    let (mesh, rule) = (&space.mesh, Rule::on_side(space.simplex()));
    let point = |index: usize| {
        let (facet, (on_side, weight)) = (facets[index / rule.points.len()], rule.points[index % rule.points.len()]);
        let Facet { cell, side } = mesh.facets[facet as usize];
        let (map, nodes) = (mesh.map(cell as usize), mesh.simplex.side_nodes(side as usize));
        let mut at = [0.0; 4];
        (0..mesh.dimension()).for_each(|k| at[nodes[k]] = on_side[k]);
        let (values, area_normal) = (space.basis(&at), map.area_normal(side as usize, &at));
        let basis = std::array::from_fn(|k| nodes.get(k).map_or(0.0, |&local| values[local]));
        let (position, area) = (map.position(&at), area_normal.norm());
        FacetPoint { facet, at, position, normal: area_normal / area, area: area * weight, basis }
    };
    (0..facets.len() * rule.points.len()).into_par_iter().map(point).collect()
}
