//! What the boundaries that set a stress have in common, and the pressure's level, which they share.

use super::wall::{WallTerms, facet_loads};
use crate::algebra::Point;
use crate::fem::{Space, facet_points};

/// A boundary through which the flow is not prescribed.
pub struct Opening {
    pub kind: OpeningKind,
    /// The given stress on the fluid at the quadrature points. That of a pressure p is −pn.
    pub tractions: Vec<Point>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum OpeningKind {
    Traction,
    Outflow,
    Pressure,
    TotalPressure,
}

/// Gives the openings their loads, less their mean pressure, which it returns.
///
/// The solver never sees that level. So an absolute pressure costs no digits, and does not loosen the tolerance.
pub fn add_loads(space: &Space, walls: &mut [WallTerms]) -> f64 {
    let mut open: Vec<_> =
        walls.iter_mut().filter(|wall| wall.is_open()).map(|wall| (facet_points(space, &wall.facets), wall)).collect();
    let (mut push, mut area) = (0.0, f64::MIN_POSITIVE);
    for (points, wall) in &open {
        for (point, traction) in points.iter().zip(wall.opening.iter().flat_map(|opening| &opening.tractions)) {
            (push, area) = (push - point.area * traction.dot(&point.normal), area + point.area);
        }
    }
    let level = push / area;
    for (points, wall) in &mut open {
        // What is left of a pressure that equals the level is rounding.
        let rest = |traction: Point| if traction.norm() < 1e-13 * level.abs() { Point::zeros() } else { traction };
        let given = points.iter().zip(wall.opening.iter().flat_map(|opening| &opening.tractions));
        let tractions: Vec<Point> = given.map(|(point, traction)| rest(traction + level * point.normal)).collect();
        wall.load.extend(facet_loads(space, points, &tractions));
    }
    level
}
