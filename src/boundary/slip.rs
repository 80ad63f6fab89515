//! `slip`, imposed at the nodes as by Bänsch and Deckelnick (1999): u·n is set at every vertex and edge node of the
//! wall, and the tangential stress is a natural condition.

use super::navier;
use super::wall::{Crossing, Hold, Wall, WallTerms, positions};
use crate::algebra::Point;
use crate::error::Result;
use crate::expression::Field;
use rayon::prelude::*;

pub fn strong(wall: &mut Wall) -> Result<WallTerms> {
    let mut terms = wall.accept(&["flux", "traction", "slip_length", "velocity", "method", "normal"])?;
    let flux = wall.scalar("flux", &wall.settings.flux)?;
    let (nodes, normals): (Vec<u32>, Vec<Point>) = wall.normals.at_nodes(wall.facets).unzip();
    let at_nodes: Vec<Point> = nodes.iter().map(|&node| wall.space.position(node as usize)).collect();
    let speeds = normal_speeds(wall, flux.as_ref(), &at_nodes, &normals)?;
    let is_sealed = speeds.iter().all(|&speed| speed == 0.0);
    terms.hold = Hold::Normal((0..nodes.len()).map(|i| (nodes[i], normals[i], speeds[i])).collect());

    let (points, smooth) = (wall.points(), wall.normals);
    let normals: Vec<Point> = points.par_iter().map(|point| smooth.at(point)).collect();
    if !is_sealed {
        let speeds = normal_speeds(wall, flux.as_ref(), &positions(&points), &normals)?;
        terms.crossing = Crossing::new(&points, normals.iter().zip(speeds).map(|(normal, speed)| normal * speed));
        if let Some(exact) = wall.manufactured().filter(|_| flux.is_none()) {
            terms.crossing = Crossing::new(&points, exact.velocity.vectors(&positions(&points))?);
        }
    }
    let mut tractions = wall.traction(&points, &normals)?;
    navier::add_friction(wall, &points, &normals, &mut tractions, &mut terms)?;
    if let Some(mut tractions) = tractions {
        tractions.iter_mut().zip(&normals).for_each(|(traction, normal)| *traction -= normal * normal.dot(traction));
        terms.load = wall.load(&points, &tractions);
    }
    Ok(terms)
}

/// u·n at points: the `flux` key, else that of the manufactured solution, else zero.
fn normal_speeds(wall: &Wall, flux: Option<&Field>, points: &[Point], normals: &[Point]) -> Result<Vec<f64>> {
    match (flux, wall.manufactured()) {
        (Some(flux), _) => flux.values(points),
        (None, Some(exact)) => Ok(exact.velocity.vectors(points)?.iter().zip(normals).map(|(u, n)| u.dot(n)).collect()),
        (None, None) => Ok(vec![0.0; points.len()]),
    }
}
