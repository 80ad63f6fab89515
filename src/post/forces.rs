//! Area, flux, force and torque of each boundary.
//!
//! Forces come from the nodes' reactions, which are far more accurate than the stress on the facets. Where boundaries
//! share a node, each takes what the stress on its own facets explains, and the small rest goes by area.

use super::integrals::Integrals;
use super::summary::BoundarySummary;
use super::walls::tractions;
use crate::algebra::{Block, Point, Tensor, pseudo_inverse, threads, velocity_of};
use crate::boundary::{Essential, WallInertia, WallTerms};
use crate::error::Result;
use crate::fem::{Rule, Space, facet_points, facet_points_of};
use crate::mesh::Simplex;
use crate::physics::{Flow, FlowEquations};
use indexmap::IndexMap;
use std::collections::BTreeMap;

/// One wall's claim on the reaction of a node that it shares.
struct Claim {
    wall: usize,
    /// The projector onto the directions that the wall holds.
    held: Tensor,
    estimate: Point,
    area: f64,
}

pub fn boundary_totals(equations: &FlowEquations, flow: &Flow) -> Result<IndexMap<String, BoundarySummary>> {
    let walls = &equations.boundaries.walls;
    let constrained = &equations.boundaries.constraints.projectors.nodes;
    let reaction = |node: u32| constrained.binary_search(&node).map_or(Point::zeros(), |index| flow.reactions[index]);
    let held: Vec<_> = walls.iter().map(held_directions).collect();
    let mut holders: Vec<u32> = held.iter().flatten().map(|&(node, _)| node).collect();
    holders.sort_unstable();
    let shared: Vec<u32> = holders.chunk_by(|a, b| a == b).filter(|same| same.len() > 1).map(|same| same[0]).collect();

    let mut forces: Vec<Vec<(u32, Point)>> = walls
        .iter()
        .zip(&flow.wall_inertia)
        .map(|(wall, inertia)| known_forces(equations, wall, inertia, flow))
        .collect();
    let mut claims: BTreeMap<u32, Vec<Claim>> = BTreeMap::new();
    for (index, (wall, held)) in walls.iter().zip(held).enumerate() {
        let mut own = BTreeMap::new();
        for (node, held) in held {
            match shared.binary_search(&node) {
                Ok(_) => _ = own.insert(node, Claim { wall: index, held, estimate: Point::zeros(), area: 0.0 }),
                Err(_) => forces[index].push((node, reaction(node))),
            }
        }
        estimate(equations, flow, wall, &mut own)?;
        for (node, known) in &forces[index] {
            own.entry(*node).and_modify(|claim| claim.estimate -= known);
        }
        own.into_iter().for_each(|(node, claim)| claims.entry(node).or_default().push(claim));
    }
    for (node, claims) in claims {
        for (claim, share) in claims.iter().zip(shares(&claims, reaction(node))) {
            forces[claim.wall].push((node, share));
        }
    }
    walls
        .iter()
        .zip(forces)
        .map(|(wall, forces)| Ok((wall.name.clone(), totals(equations, flow, wall, &forces)?)))
        .collect()
}

/// The nodes that a wall holds, ascending, each with the sum of the projectors onto what it holds there.
fn held_directions(wall: &WallTerms) -> Vec<(u32, Tensor)> {
    match &wall.essential {
        Essential::Nothing | Essential::Periodic => Vec::new(),
        _ if !wall.contacts.is_empty() => {
            wall.contacts.iter().map(|contact| (contact.node, Tensor::identity())).collect()
        }
        Essential::Velocity(values) => {
            values.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, Tensor::identity())).collect()
        }
        Essential::Tangential(rows) => {
            let held = |same: &[(u32, Point, Point)]| match same {
                [(node, normal, _)] => (*node, Tensor::identity() - normal * normal.transpose()),
                _ => (same[0].0, Tensor::identity()),
            };
            rows.chunk_by(|a, b| a.0 == b.0).map(held).collect()
        }
        Essential::Normal(rows) => {
            let span = |same: &[(u32, Point, f64)]| {
                let gram: Tensor = same.iter().map(|(_, normal, _)| normal * normal.transpose()).sum();
                (same[0].0, if same.len() == 1 { gram } else { gram * pseudo_inverse(gram) })
            };
            rows.chunk_by(|a, b| a.0 == b.0).map(span).collect()
        }
    }
}

/// What the wall's law itself says of the force on its nodes.
fn known_forces(equations: &FlowEquations, wall: &WallTerms, inertia: &WallInertia, flow: &Flow) -> Vec<(u32, Point)> {
    let mut forces: Vec<_> = wall.load.iter().map(|(node, load)| (*node, -velocity_of(load))).collect();
    if let Some(outlet) = &wall.outlet {
        let pressure = outlet.resistance * flow.flux_through(equations, &wall.facets);
        forces.extend(outlet.moments.iter().map(|&(node, moment)| (node, pressure * moment)));
    }
    for matrix in wall
        .matrices
        .iter()
        .chain(&inertia.matrices)
        .chain(&inertia.couplings)
        .filter(|matrix| matches!(matrix.block, Block::Velocity | Block::Gradient))
    {
        let unit = equations.terms.units.block(matrix.block);
        forces.extend(
            matrix
                .products_by(|node| flow.nodes.node(node))
                .map(|(node, product)| (node as u32, unit * velocity_of(&product))),
        );
    }
    forces
}

/// Adds −∫ σn φ over the wall's facets to its claims, without the known pressure, as the reactions are.
fn estimate(equations: &FlowEquations, flow: &Flow, wall: &WallTerms, claims: &mut BTreeMap<u32, Claim>) -> Result<()> {
    let space = equations.space();
    let touches = |facet: &u32| space.facet_nodes(*facet).any(|node| claims.contains_key(&node));
    let points = facet_points(space, &wall.facets.iter().copied().filter(touches).collect::<Vec<_>>());
    for (point, traction) in points.iter().zip(tractions(equations, flow, &points)?) {
        for (node, phi) in space.facet_nodes(point.facet).zip(point.basis) {
            if let Some(claim) = claims.get_mut(&node) {
                claim.estimate -= point.area * phi * traction;
                claim.area += point.area;
            }
        }
    }
    Ok(())
}

fn shares(claims: &[Claim], reaction: Point) -> impl Iterator<Item = Point> {
    let rest = reaction - claims.iter().map(|claim| claim.held * claim.estimate).sum::<Point>();
    let per_area = pseudo_inverse(claims.iter().map(|claim| claim.area * claim.held).sum()) * rest;
    claims.iter().map(move |claim| claim.held * (claim.estimate + claim.area * per_area))
}

fn totals(
    equations: &FlowEquations,
    flow: &Flow,
    wall: &WallTerms,
    forces: &[(u32, Point)],
) -> Result<BoundarySummary> {
    let space = equations.space();
    let forces: Vec<_> = forces.iter().filter(|(node, _)| space.is_own(*node as usize)).collect();
    // A periodic node's force acts in equal parts at its places.
    let is_joined = !equations.discretisation.periodic_pairs.is_empty() && !forces.is_empty();
    let nodes = wall.facets.iter().filter(|_| is_joined).flat_map(|&facet| space.mesh.facet_nodes(facet));
    let mut places: Vec<(u32, u32)> = nodes.map(|node| (space.node_of(node), node)).collect();
    places.sort_unstable();
    places.dedup();
    let arm = |node: u32| {
        let rest = &places[places.partition_point(|place| place.0 < node)..];
        match &rest[..rest.iter().take_while(|place| place.0 == node).count()] {
            [] => space.position(node as usize),
            own => own.iter().map(|place| space.mesh.points[place.1 as usize]).sum::<Point>() / own.len() as f64,
        }
    };
    let Integrals { area, flux, pressure, mut force, mut torque } = Integrals::over(equations, flow, &wall.facets);
    force += forces.iter().map(|(_, force)| force).sum::<Point>();
    torque += threads::sum(forces.len(), |k| arm(forces[k].0).cross(&forces[k].1));
    let pair =
        equations.discretisation.periodic_pairs.iter().zip(&equations.drives).find(|(pair, _)| pair.name == wall.name);
    if pair.is_some() {
        // The rest of the two sides' forces cancels. Their torques do not.
        let (mesh, facets) = (&space.mesh, space.mesh.own_facets(&wall.facets));
        let has_linear_stress = mesh.dimension() == 3
            && equations.terms.is_uniform()
            && !facets.iter().any(|&facet| mesh.curved[mesh.cell_behind(facet)]);
        let rule = if has_linear_stress { Rule::straight(Simplex::Triangle) } else { Rule::on_side(mesh.simplex) };
        let points = facet_points_of(rule, space, &facets);
        let tractions = tractions(equations, flow, &points)?;
        torque -= threads::sum(points.len(), |i| points[i].area * points[i].position.cross(&tractions[i]));
    }
    let ranks = space.communicator();
    let ([area, flux, pressure], [force, torque]) =
        (ranks.sum([area, flux, pressure]), ranks.sum([force, torque]).map(Into::into));
    Ok(BoundarySummary {
        area,
        flux: flux + 0.0,
        flow_rate: pair.map(|(pair, _)| ranks.sum(Integrals::over(equations, flow, &pair.second_facets).flux)),
        pressure_drop: pair.map(|(_, drive)| drive.drop),
        mean_pressure: Some(pressure / area),
        force,
        torque,
        slipping_fraction: ranks.any(!wall.contacts.is_empty()).then(|| slipping_fraction(space, flow, wall)),
    })
}

/// Of the area whose velocity no other boundary fixes.
fn slipping_fraction(space: &Space, flow: &Flow, wall: &WallTerms) -> f64 {
    let area = |sticks: bool| {
        let contacts = wall.contacts.iter().filter(|contact| flow.friction_at(contact.node).sticks == Some(sticks));
        space.communicator().sum(
            contacts.filter(|contact| space.is_own(contact.node as usize)).fold(0.0, |sum, contact| sum + contact.area),
        )
    };
    area(false) / (area(false) + area(true)).max(f64::MIN_POSITIVE)
}
