//! `tresca`: u·n = 0, and a shear stress of at most the threshold g, which it reaches where the fluid slips.
//!
//! The friction's work ∫ g |u − w| is lumped in the Bernstein basis, whose functions are positive and sum to one. So
//! each node has one multiplier, bounded by its ∫ g B. Ayadi, Baffico, Gdoura and Sassi (2014) use a consistent linear
//! multiplier instead, under which a wall creeps where it should stick. [`crate::boundary::active_set`] solves for ours.

use super::slip::Through;
use crate::boundary::shear::{Navier, slip_length};
use crate::boundary::terms::{Contact, Essential, Shear, WallTerms};
use crate::boundary::wall::Wall;

use crate::algebra::Point;
use crate::error::{Error, Result, to_digits};
use crate::expression::{Field, NORMAL_STRESS};
use crate::fem::{FacetPoint, own_points, positions};

pub fn law(wall: &mut Wall) -> Result<WallTerms> {
    let mut terms = wall.accept(&["threshold", "slip_length", "velocity", "moving"])?;
    let Some(threshold) = wall.of_flow("threshold", &wall.settings.threshold, NORMAL_STRESS)? else {
        return Err(Error::input("a `tresca` wall needs its threshold")
            .at_key(wall.key("threshold"))
            .help("add `threshold = ...`, the shear stress at which the fluid begins to slip"));
    };
    let (length, velocity) = (slip_length(wall)?, wall.vector("velocity", &wall.settings.velocity)?);
    let points = wall.points();
    let (mut rows, mut shear) = (wall.tight_rows(), Shear::new(wall.normals.at_points(&points)));
    if let motion @ Some(_) = wall.motion(velocity.as_ref(), &points)? {
        let through = Through { flux: None, motion };
        rows = through.at_nodes(wall, false)?;
        terms.crossing = through.velocities(wall, &positions(&points), &shear.normals)?;
    }
    let thresholds = thresholds(wall, &points, &shear.normals, &threshold)?;
    // Until there is a flow to give the normal stress, the fluid sticks.
    let holding = Vec::from_iter(
        thresholds
            .iter()
            .map(|&own| if threshold.uses(NORMAL_STRESS) && wall.pressure.is_none() { 1e100 } else { own }),
    );
    terms.contacts = contacts(wall, &points, &shear.normals, &holding, velocity.as_ref())?;
    if length.as_ref().is_some_and(|length| length.constant() == Some(0.0)) {
        return super::slip::stuck(wall, &rows, velocity.as_ref(), terms);
    }

    terms.essential = Essential::Normal(rows);
    let velocities = velocity.map_or(Ok(Vec::new()), |field| field.vectors(&positions(&points)))?;
    if let Some(length) = length {
        shear.add_navier(
            wall,
            Navier { points: &points, length: &length, towards: &velocities, thresholds: &thresholds },
        )?;
    }
    Shear { velocities, ..shear }.add_to(wall, &points, &mut terms);
    Ok(terms)
}

/// Under Coulomb's law, a wall that the fluid pulls at has no friction.
fn thresholds(wall: &mut Wall, points: &[FacetPoint], normals: &[Point], threshold: &Field) -> Result<Vec<f64>> {
    let (is_coulomb, mut stresses) = (threshold.uses(NORMAL_STRESS), vec![0.0; points.len()]);
    if let Some(pressure) = wall.pressure.filter(|_| is_coulomb) {
        for (i, mu) in wall.viscosities(points)?.into_iter().enumerate() {
            let place = points[i].place(wall.space);
            stresses[i] = 2.0 * mu * normals[i].dot(&(wall.state.strain_rate(place) * normals[i])) - pressure(place);
        }
    }
    let thresholds = wall.values(threshold, points, NORMAL_STRESS, &|i| stresses[i])?;
    if !is_coulomb && let Some(i) = thresholds.iter().position(|&threshold| threshold < 0.0) {
        return Err(threshold.refuse(thresholds[i], &points[i].position, "zero or positive").help("zero is free slip"));
    }
    /// Of the wall's area. Beside an outlet, a few points always are.
    const TOLERATED: f64 = 0.05;
    let areas = |is_wanted: fn(f64) -> bool| -> f64 {
        own_points(wall.space, points).filter(|(i, _)| is_wanted(thresholds[*i])).map(|(_, point)| point.area).sum()
    };
    let [negative, whole] = wall.space.communicator().sum([areas(|own| own < 0.0), areas(|_| true)]);
    if negative > TOLERATED * whole && wall.pressure.is_some() {
        wall.warn(&format!(
            "`threshold` is negative on {} % of the area, where the fluid slips freely; `normal_stress` is negative under pressure",
            to_digits(100.0 * negative / whole, 2)
        ));
    }
    Ok(thresholds.into_iter().map(|threshold| threshold.max(0.0)).collect())
}

fn contacts(
    wall: &Wall,
    points: &[FacetPoint],
    normals: &[Point],
    thresholds: &[f64],
    velocity: Option<&Field>,
) -> Result<Vec<Contact>> {
    let space = wall.space;
    let (nodes, at_nodes) = wall.nodes();
    let velocities = velocity.map_or(Ok(vec![Point::zeros(); nodes.len()]), |field| field.vectors(&at_nodes))?;
    let new = |(&node, velocity)| Contact { node, area: 0.0, capacity: 0.0, velocity };
    let mut contacts: Vec<Contact> = nodes.iter().zip(velocities).map(new).collect();
    for (i, point) in points.iter().enumerate() {
        let locals = space.simplex().side_nodes(space.mesh.facets[point.facet as usize].side as usize);
        for (place, node) in space.facet_nodes(point.facet).enumerate() {
            let share = space.element.bernstein(space.simplex(), locals[place], &point.at, point.basis[place]);
            // Along a curved wall the stress turns, and its resultant is shorter than its integral.
            let normal = wall.normals.at_place(point.facet, place);
            let turn = normal.dot(&normals[i]).max(0.0).powf(1.0 / (space.mesh.dimension() - 1) as f64);
            let contact = &mut contacts[nodes.partition_point(|&other| other < node)];
            contact.area += point.area * share * turn;
            contact.capacity += point.area * share * turn * thresholds[i];
            if wall.settings.moving != Some(true) {
                contact.velocity -= normal * normal.dot(&contact.velocity);
            }
        }
    }
    Ok(contacts)
}
