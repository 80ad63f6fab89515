//! The Reynolds number of a flow, with the speed and the length that a user would take.

use super::equations::FlowEquations;
use crate::algebra::Point;
use crate::boundary::WallTerms;
use crate::error::to_digits;
use crate::mesh::{Classes, Facet, Mesh, bounds, joined_across_ranks};
use crate::parallel::Address;
use std::collections::BTreeMap;
use std::fmt;

/// ρUL/μ, for the middle viscosity.
#[derive(Clone, Copy)]
pub struct Reynolds {
    pub number: f64,
    speed: f64,
    length: f64,
    measure: &'static str,
}

impl Reynolds {
    /// Around a body, L is its length and U the greatest speed that a boundary gives. Else L is the domain's width.
    /// All is in the user's units.
    pub fn new(equations: &FlowEquations, density: f64, greatest_speed: f64) -> Self {
        let (mesh, boundaries) = (&equations.space().mesh, &equations.boundaries);
        let [low, high] = mesh.bounds();
        let bodies = boundaries.walls.iter().filter(|wall| !wall.is_open()).map(|wall| body(mesh, wall, high - low));
        let body = bodies.fold(0.0, f64::max);
        let given = mesh.communicator.max(boundaries.constraints.values.iter().map(Point::norm).fold(0.0, f64::max));
        let (least_side, diameter) = ((high - low).rows(0, mesh.dimension()).min(), hydraulic_diameter(equations));
        let (length, measure) = match body > 0.0 {
            true => (body, "the length of the largest body or inlet"),
            false if diameter < least_side / 2.0 => (diameter, "the hydraulic diameter"),
            false => (least_side, "the domain's width"),
        };
        let speed = if body > 0.0 && given > 0.0 { given } else { greatest_speed };
        Self { number: density * speed * length / equations.terms.units.viscosity, speed, length, measure }
    }
}

impl fmt::Display for Reynolds {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let [number, speed, length] = [self.number, self.speed, self.length].map(|value| to_digits(value, 3));
        write!(out, "{number} (ρUL/μ, for U = {speed} and {}, L = {length})", self.measure)
    }
}

/// The length of a wall's largest piece that is small beside the `domain` along two axes; or zero.
fn body(mesh: &Mesh, wall: &WallTerms, domain: Point) -> f64 {
    let corners = |&facet: &u32| mesh.facet_nodes(facet).take(mesh.dimension());
    let edges = wall.facets.iter().flat_map(|facet| corners(facet).zip(corners(facet).skip(1)).map(Into::into));
    let (classes, mut pieces, ranks) =
        (Classes::new(mesh.vertex_count, edges).into_least(), BTreeMap::new(), &mesh.communicator);
    let class = |facet: u32| corners(&facet).map(|vertex| classes[vertex as usize]).next();
    for &facet in &wall.facets {
        let next = pieces.len() as u32;
        pieces.entry(class(facet)).or_insert(next);
    }
    let address = |facet: u32| Address { owner: ranks.rank() as u32, index: pieces[&class(facet)] };
    let links = mesh
        .facet_values_of_owners(&wall.facets, address)
        .into_iter()
        .map(|(facet, other)| (address(facet).index, other));
    let (numbers, count) = joined_across_ranks(ranks, pieces.len(), links.collect());
    let [mut lows, mut highs] = bounds([]).map(|corner| vec![corner; count]);
    for facet in &wall.facets {
        let (piece, [low, high]) = (
            numbers[address(*facet).index as usize] as usize,
            bounds(corners(facet).map(|vertex| &mesh.points[vertex as usize])),
        );
        (lows[piece], highs[piece]) = (lows[piece].inf(&low), highs[piece].sup(&high));
    }
    let length = |(low, high): (Point, Point)| {
        let sides = (0..mesh.dimension()).map(|axis| (high[axis] - low[axis], domain[axis]));
        let short: Vec<f64> = sides.filter(|(side, whole)| 2.0 * side < *whole).map(|(side, _)| side).collect();
        if short.len() >= 2 { short.into_iter().fold(0.0, f64::max) } else { 0.0 }
    };
    ranks.min(lows).into_iter().zip(ranks.max(highs)).map(length).fold(0.0, f64::max)
}

/// Four times the volume, over the boundary's area.
fn hydraulic_diameter(equations: &FlowEquations) -> f64 {
    let mesh = &equations.space().mesh;
    let area =
        |facet: &Facet| mesh.map(facet.cell as usize).area_normal(facet.side as usize, &mesh.simplex.centre()).norm();
    4.0 * equations.discretisation.volume()
        / mesh
            .communicator
            .sum(mesh.facets.iter().filter(|facet| mesh.is_own(facet.cell as usize)).map(area).sum::<f64>())
}
