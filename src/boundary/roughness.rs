//! Where only a slip length's friction holds the fluid back, as in a pipe between two pressures, small faults of the
//! wall's shape can outweigh it: the roughness of a curved wall's cells, and a lean towards an outflow boundary.

use super::normals::Normals;
use super::rigid::{RigidMotion, RigidMotions};
use super::terms::{Essential, WallTerms};
use crate::algebra::{Point, velocity_of};
use crate::case::PeriodicPair;
use crate::error::to_digits;
use crate::fem::{CellTerms, FacetPoint, Projectors, facet_points, own_points};

/// Facets of size h, whose normals are off by δ, drag with about this share of μδ²/h.
const DRAG: f64 = 0.05;
/// Of the slip length's friction.
const TOLERATED: f64 = 0.05;

pub fn warnings(
    cells: &CellTerms,
    walls: &[WallTerms],
    periodic_pairs: &[PeriodicPair],
    normals: &Normals,
    projectors: &Projectors,
) -> Vec<String> {
    let rubs = |wall: &WallTerms| wall.shear.is_some() && wall.traits.grips;
    let holds_fast =
        |wall: &WallTerms| matches!(wall.essential, Essential::Velocity(_)) || wall.traits.grips && !rubs(wall);
    if !walls.iter().any(rubs) || walls.iter().any(holds_fast) {
        return Vec::new();
    }
    let (space, mut warnings) = (&cells.space, Vec::new());
    let unresisted = RigidMotions::without_grip(space, walls, periodic_pairs, normals, projectors);
    // What a motion loses to the friction, and to the roughness.
    let losses = |motion: &RigidMotion| -> (f64, f64) {
        let (mut friction, mut roughness) = (0.0, 0.0);
        for (wall, shear) in walls.iter().filter_map(|wall| Some((wall, wall.shear.as_ref()?))) {
            for (i, point) in own_points(space, &facet_points(space, &wall.facets)) {
                let weight = point.area * motion.at(&(point.position - unresisted.centre)).norm_squared();
                let cell = space.mesh.cell_behind(point.facet);
                let drag = DRAG * viscosity(cells, cell) * normals.spread(point.facet).powi(2);
                friction += weight * shear.frictions.get(i).unwrap_or(&0.0);
                roughness += weight * drag / space.mesh.diameter(cell);
            }
        }
        space.communicator().sum([friction, roughness]).into()
    };
    let mut warn = |share: f64, cause: &str, advice: &str| {
        if share > TOLERATED && share.is_finite() {
            let percent = to_digits(100.0 * share, 1);
            warnings.push(format!("{cause} may change the slip length's friction by {percent} %; {advice}"));
        }
    };
    let shares = unresisted.motions.iter().map(losses).map(|(friction, roughness)| roughness / friction);
    let cause = "the fluid slides as a whole, and the cells of the curved wall";
    warn(shares.fold(0.0, f64::max), cause, "give that wall its `surface`");
    for outlet in walls.iter().filter(|wall| wall.is_outflow()) {
        let points = facet_points(space, &space.mesh.own_facets(&outlet.facets));
        let outward: Point = space.communicator().sum(points.iter().map(|point| point.area * point.normal).sum());
        let Some(translation) = outward.try_normalize(0.0) else { continue };
        let (friction, _) = losses(&RigidMotion { translation, rotation: Point::zeros() });
        let cause = format!("the wall leans where it meets `{}`, so that this outflow boundary", outlet.name);
        let advice = "make it a `pressure` boundary, or give a wall that should be straight its `surface`";
        warn(outflow_power(cells, &points, projectors, translation).abs() / friction, &cause, advice);
    }
    warnings
}

fn viscosity(cells: &CellTerms, cell: usize) -> f64 {
    cells.units.viscosity * cells.viscosity(cell)[0]
}

/// An outflow boundary pushes or pulls with μ ∂uₙ/∂n. That gradient is taken from how a uniform flow spreads on the
/// boundary, once the walls have turned it.
fn outflow_power(cells: &CellTerms, points: &[FacetPoint], projectors: &Projectors, velocity: Point) -> f64 {
    let space = &cells.space;
    let mut flow = vec![velocity.push(0.0).into(); space.node_count];
    projectors.apply(&mut flow);
    let power = |point: &FacetPoint| {
        let (cell, n) = (space.mesh.cell_behind(point.facet), point.normal);
        let gradients = space.gradients(&point.at, &space.mesh.map(cell).linear_gradients(&point.at, 1.0).0);
        let along = |(&node, grad): (&u32, Point)| velocity_of(&flow[node as usize]).dot(&(grad - n * n.dot(&grad)));
        let spreading: f64 = space.cell(cell).iter().zip(gradients).map(along).sum();
        point.area * viscosity(cells, cell) * spreading * velocity.dot(&n)
    };
    space.communicator().sum(points.iter().map(power).sum())
}
