//! An incompressible fluid in a closed domain needs as much to leave as enters.

use super::{Constraints, WallTerms};
use crate::algebra::Point;
use crate::error::{Error, Result, quoted, rounded};
use crate::fem::{FacetPoint, Space, facet_points};

/// Refuses an imbalance in the data. One that only the mesh causes is left to the solver, which spreads it evenly.
pub fn check_flux(
    space: &Space,
    walls: &[WallTerms],
    constraints: &Constraints,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let open: Vec<&WallTerms> = walls.iter().filter(|wall| wall.crossing.speed > 0.0).collect();
    let total = |part: fn(&WallTerms) -> f64| open.iter().map(|wall| part(wall)).sum::<f64>();
    let (net, gross, speed) = (total(|w| w.crossing.net), total(|w| w.crossing.gross), total(|w| w.crossing.speed));
    let through = |point: &FacetPoint| {
        let values =
            space.facet_nodes(point.facet).zip(point.basis).map(|(node, phi)| phi * constraints.value_at(node));
        point.area * values.sum::<Point>().dot(&point.normal)
    };
    let on_mesh = |wall: &&WallTerms| match wall.traits.is_weak {
        true => wall.crossing.net,
        false => facet_points(space, &wall.facets).iter().map(through).sum(),
    };
    let interpolated: f64 = open.iter().map(on_mesh).sum();

    // Facets shrink a round opening by about a hundredth, and tilt against a tangential velocity.
    let mesh_error = 1e-2 * gross + 1e-3 * speed;
    if net.abs() > mesh_error + (net - interpolated).abs().min(gross / 4.0) {
        let parts: Vec<_> =
            open.iter().map(|wall| format!("{} through {}", rounded(wall.crossing.net), quoted(&wall.name))).collect();
        return Err(Error::input(format!(
            "there is no solution: the domain is closed, and the net outward flux is {} ({})",
            rounded(net),
            parts.join(", ")
        ))
        .at_key("boundary")
        .help("balance inflow and outflow, or open a boundary with the type `outflow` or `traction`"));
    }
    if interpolated.abs() > 0.1 * mesh_error {
        warnings.push(format!(
            "on this mesh, inflow and outflow differ by {} of {} in all; the difference is spread over the domain",
            rounded(interpolated.abs()),
            rounded(gross)
        ));
    }
    Ok(())
}
