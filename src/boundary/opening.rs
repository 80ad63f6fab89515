//! The loads of the boundaries that set a stress, and the pressure constant, which they share.

use super::terms::{Opening, WallTerms};
use crate::algebra::Point;
use crate::fem::{FacetPoint, KnownPressure, Space, facet_loads, facet_points};

/// Gives the openings their loads, less the known pressure and their mean pressure. Returns that constant for each piece
/// of the domain that has an opening.
///
/// The solver never sees the constant. So an absolute pressure costs no digits, and does not loosen the tolerance.
pub fn add_loads(space: &Space, known: &KnownPressure, walls: &mut [WallTerms]) -> Vec<Option<f64>> {
    let mut open: Vec<_> =
        walls.iter_mut().filter(|wall| wall.is_open()).map(|wall| (facet_points(space, &wall.facets), wall)).collect();
    let known_at = |point: &FacetPoint| known.at(&space.mesh, space.mesh.cell_behind(point.facet), &point.at);
    let (mut sums, mut largest) = (vec![[0.0; 2]; space.piece_count], 0.0f64);
    for (points, wall) in &mut open {
        for (point, traction) in points.iter().zip(wall.opening.iter_mut().flat_map(|opening| &mut opening.tractions)) {
            largest = largest.max(known_at(point).abs());
            *traction += known_at(point) * point.normal;
            let ([push, area], own) = (
                &mut sums[space.piece_behind(point.facet)],
                f64::from(space.mesh.is_own_facet(point.facet)) * point.area,
            );
            (*push, *area) = (*push - own * traction.dot(&point.normal), *area + own);
        }
    }
    let (sums, largest) = (space.communicator().sum(sums), space.communicator().max(largest));
    let constants: Vec<_> = sums.into_iter().map(|[push, area]| (area > 0.0).then(|| push / area)).collect();
    for (points, WallTerms { opening, load, .. }) in open {
        let Some(Opening { tractions, .. }) = opening else { continue };
        for (point, traction) in points.iter().zip(&mut *tractions) {
            let constant = constants[space.piece_behind(point.facet)].unwrap_or(0.0);
            *traction += constant * point.normal;
            // What is left of a pressure that is known already is rounding.
            if traction.norm() < 1e-13 * (constant.abs() + largest) {
                *traction = Point::zeros();
            }
        }
        load.extend(facet_loads(space, &points, tractions));
    }
    constants
}
