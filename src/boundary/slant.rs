//! A `pressure` boundary lets the fluid through along its normal, and a slip wall lets it move only along itself.
//! Where they meet at a slant, no smooth flow does both.

use super::normals::Normals;
use super::terms::{Essential, WallTerms};
use crate::algebra::Point;
use crate::error::{describe, quoted, to_digits};
use crate::fem::CellTerms;

/// In radians, beside the error of the normals.
const TOLERATED: f64 = 0.087;

pub fn warnings(cells: &CellTerms, walls: &[WallTerms], normals: &Normals) -> Vec<String> {
    let warning = |opening: &WallTerms| {
        let Essential::Tangential(rows) = &opening.essential else { return None };
        let slants = walls.iter().flat_map(|wall| slants(cells, wall, normals, rows).map(move |slant| (slant, wall)));
        let ((angle, node), wall) = slants.max_by(|a, b| a.0.0.total_cmp(&b.0.0))?;
        Some(format!(
            "the slip wall {} meets the `pressure` boundary {} at a slant of {} degrees, as at {}; there the fluid \
             cannot both follow the wall and cross at a right angle, so the flow rate depends on the mesh; give that \
             boundary the `type` `traction`, or end the domain square to the wall",
            quoted(&wall.name),
            quoted(&opening.name),
            to_digits(angle.to_degrees(), 2),
            describe(&cells.space.position(node as usize), cells.units.dimension)
        ))
    };
    walls.iter().filter_map(warning).collect()
}

/// The angles by which a wall is not square to an opening with these rows of [`Essential::Tangential`], with their nodes.
fn slants<'a>(
    cells: &'a CellTerms,
    wall: &'a WallTerms,
    normals: &'a Normals,
    rows: &'a [(u32, Point, Point)],
) -> impl Iterator<Item = (f64, u32)> + 'a {
    let (space, count) = (&cells.space, cells.space.points_per_facet());
    let shear = wall.shear.as_ref().filter(|_| !wall.traits.is_no_slip && wall.crossing.is_empty());
    // With a slip length far below the cells' size, the fluid nearly stops at the wall anyway.
    let slips = move |&(index, &facet): &(usize, &u32)| {
        let cell = space.mesh.cell_behind(facet);
        let viscous = cells.units.viscosity * cells.viscosity(cell)[0] / space.mesh.diameter(cell);
        shear.is_some_and(|shear| shear.frictions.get(index * count).is_none_or(|friction| *friction < 3.0 * viscous))
    };
    wall.facets.iter().enumerate().filter(slips).flat_map(move |(_, &facet)| {
        space.facet_nodes(facet).enumerate().filter_map(move |(place, node)| {
            let (_, across, given) = rows[rows.binary_search_by_key(&node, |row| row.0).ok()?];
            let angle = normals.at_place(facet, place).dot(&across).abs().min(1.0).asin();
            (given == Point::zeros() && angle > TOLERATED + normals.spread(facet)).then_some((angle, node))
        })
    })
}
