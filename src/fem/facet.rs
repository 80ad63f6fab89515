//! Quadrature on boundary facets.

use super::{CellTerms, FacetSum, LocalMatrix, Reach, Rule, Space, place};
use crate::algebra::{Node, Point, SparseMatrix, Tensor, threads};
use crate::error::Result;
use crate::mesh::{Barycentric, Facet, Location};

#[derive(Clone, Copy, Default)]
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

impl FacetPoint {
    pub fn place(&self, space: &Space) -> Location {
        Location { cell: space.mesh.cell_behind(self.facet), at: self.at }
    }
}

impl Space {
    pub fn points_per_facet(&self) -> usize {
        Rule::on_side(self.simplex()).points.len()
    }
}

/// The quadrature points of facets, facet after facet.
pub fn facet_points(space: &Space, facets: &[u32]) -> Vec<FacetPoint> {
    facet_points_of(Rule::on_side(space.simplex()), space, facets)
}

/// Those of another rule.
pub fn facet_points_of(rule: &Rule, space: &Space, facets: &[u32]) -> Vec<FacetPoint> {
    let count = rule.points.len();
    let mut points = threads::tabulate(facets.len() * count, |_| FacetPoint::default());
    threads::update_chunks(&mut points, count, |index, own| {
        own.iter_mut().zip(points_of(rule, space, facets[index])).for_each(|(place, point)| *place = point)
    });
    points
}

/// Of these, the ones that count in this rank's integrals, each with its place among all.
pub fn own_points<'a>(
    space: &'a Space,
    points: &'a [FacetPoint],
) -> impl Iterator<Item = (usize, &'a FacetPoint)> + Clone {
    points.iter().enumerate().filter(|(_, point)| space.mesh.is_own_facet(point.facet))
}

/// Those of one facet.
#[inline]
pub fn points_on(space: &Space, facet: u32) -> impl Iterator<Item = FacetPoint> {
    points_of(Rule::on_side(space.simplex()), space, facet)
}

#[inline]
fn points_of(rule: &Rule, space: &Space, facet: u32) -> impl Iterator<Item = FacetPoint> {
    let (mesh, Facet { cell, side }) = (&space.mesh, space.mesh.facets[facet as usize]);
    let (map, nodes) = (mesh.map(cell as usize), mesh.simplex.side_nodes(side as usize));
    let flat = map.corners.is_none().then(|| map.area_normal(side as usize, &mesh.simplex.centre()));
    rule.points.iter().map(move |(on_side, weight)| {
        let mut at = [0.0; 4];
        (0..mesh.dimension()).for_each(|k| at[nodes[k]] = on_side[k]);
        let (values, area_normal) = (space.basis(&at), flat.unwrap_or_else(|| map.area_normal(side as usize, &at)));
        let basis = std::array::from_fn(|k| nodes.get(k).map_or(0.0, |&local| values[local]));
        let (position, area) = (map.position(&at), area_normal.norm());
        FacetPoint { facet, at, position, normal: area_normal / area, area: area * weight, basis }
    })
}

/// ∫ v·Tu over some facets, from T at each of their points in the user's units.
pub fn facet_mass(
    terms: &CellTerms,
    facets: &[u32],
    points: &[FacetPoint],
    tensor: impl Fn(usize) -> Tensor,
) -> Vec<SparseMatrix<f64>> {
    let (count, mut sum) = (terms.space.points_per_facet(), FacetSum::new(&terms.space, facets, Reach::Facet));
    for (index, &facet) in facets.iter().enumerate() {
        let (nodes, mut local) = (Reach::Facet.nodes(&terms.space, facet), LocalMatrix::zeros());
        for i in index * count..(index + 1) * count {
            let tensor = points[i].area * tensor(i);
            for ((a, _), test) in nodes.clone().zip(points[i].basis) {
                for ((b, _), trial) in nodes.clone().zip(points[i].basis) {
                    let mut block = local.fixed_view_mut::<3, 3>(place(a, 0), place(b, 0));
                    block += test * trial * tensor;
                }
            }
        }
        sum.add(facet, &local);
    }
    sum.finish(&terms.units)
}

/// In the user's units.
pub fn facet_viscosities(terms: &CellTerms, points: &[FacetPoint]) -> Result<Vec<f64>> {
    terms.viscosity.at(&Vec::from_iter(points.iter().map(|point| point.place(&terms.space))))
}

pub fn positions(points: &[FacetPoint]) -> Vec<Point> {
    points.iter().map(|point| point.position).collect()
}

/// ∫ t·v over some facets, from t at their quadrature points.
pub fn facet_loads(space: &Space, points: &[FacetPoint], tractions: &[Point]) -> Vec<(u32, Node)> {
    let (mut load, mut rest) = (Vec::new(), tractions);
    for points in points.chunk_by(|a, b| a.facet == b.facet) {
        let tractions = rest.split_off(..points.len()).unwrap_or_default();
        let share = |k: usize| -> Point {
            points.iter().zip(tractions).map(|(point, t)| point.area * point.basis[k] * t).sum()
        };
        load.extend(space.facet_nodes(points[0].facet).enumerate().map(|(k, node)| (node, share(k).push(0.0).into())));
    }
    load
}
