//! Navier's friction on a slip wall: a tangential stress of −μ (u − w)/ℓ, for the wall's velocity w and slip length ℓ.

use super::wall::{Hold, Wall, WallTerms, positions};
use crate::algebra::{Point, Tensor};
use crate::case::Value;
use crate::error::Result;
use crate::fem::FacetPoint;

/// Where a varying slip length is zero, this share of a facet's size stands for it.
const SHORTEST: f64 = 1e-6;

/// Adds the friction to a wall's terms, and the pull of the moving wall to the tractions at its points.
pub fn add_friction(
    wall: &mut Wall,
    points: &[FacetPoint],
    normals: &[Point],
    tractions: &mut Option<Vec<Point>>,
    terms: &mut WallTerms,
) -> Result<()> {
    let given = wall.vector("velocity", &wall.settings.velocity)?;
    let exact = wall.manufactured().map(|exact| &exact.velocity);
    let velocity =
        |at: &[Point]| given.as_ref().or(exact).map_or(Ok(vec![Point::zeros(); at.len()]), |field| field.vectors(at));
    let length = wall.settings.slip_length.clone().filter(|length| *length != Value::Number(f64::INFINITY));
    let Some(length) = wall.scalar("slip_length", &length)? else { return Ok(()) };
    if let (Some(0.0), Hold::Normal(rows)) = (length.constant(), &terms.hold) {
        let at_nodes: Vec<Point> = rows.iter().map(|row| wall.space.position(row.0 as usize)).collect();
        let stuck =
            rows.iter().zip(velocity(&at_nodes)?).map(|(&(node, n, flux), w)| (node, w + (flux - n.dot(&w)) * n));
        terms.hold = Hold::Velocity(stuck.collect());
        return Ok(());
    }

    let at = positions(points);
    let (lengths, viscosities) = (length.values(&at)?, wall.physics.viscosity.values(&at)?);
    if let Some(i) = lengths.iter().position(|&length| length < 0.0) {
        return Err(length
            .refuse(lengths[i], &at[i], "zero or positive")
            .help("zero is no slip; leave the key out for free slip"));
    }
    let size = |i: usize| points[i].area.powf(1.0 / (wall.space.simplex().dimension() - 1) as f64);
    let frictions: Vec<f64> = (0..at.len()).map(|i| viscosities[i] / lengths[i].max(SHORTEST * size(i))).collect();
    // A derived traction makes up for the wall's motion, so that the exact flow is what it pulls towards.
    let pulls = match exact.filter(|_| wall.settings.traction.is_none()) {
        Some(exact) => exact.vectors(&at)?,
        None => velocity(&at)?,
    };
    let tractions = tractions.get_or_insert_with(|| vec![Point::zeros(); at.len()]);
    (0..at.len()).for_each(|i| tractions[i] += frictions[i] * pulls[i]);

    let in_space = Tensor::from_diagonal(&Point::new(1.0, 1.0, wall.space.simplex().dimension() as f64 - 2.0));
    let per_facet = points.len() / wall.facets.len();
    for first in (0..points.len()).step_by(per_facet) {
        let mut blocks = [[Tensor::zeros(); 6]; 6];
        for i in first..first + per_facet {
            let drag = points[i].area * frictions[i] * (in_space - normals[i] * normals[i].transpose());
            for (row, a) in blocks.iter_mut().zip(points[i].basis) {
                row.iter_mut().zip(points[i].basis).for_each(|(block, b)| *block += a * b * drag);
            }
        }
        let nodes = wall.space.facet_nodes(points[first].facet);
        for (row, blocks) in nodes.clone().zip(blocks) {
            terms.matrix.extend(nodes.clone().zip(blocks).map(|(column, block)| (row, column, block)));
        }
    }
    terms.is_friction = true;
    Ok(())
}
