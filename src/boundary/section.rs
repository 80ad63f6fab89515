//! A flat cross-section of a straight duct, and the profile of the fully developed flow through it.

use super::constraints::Constraints;
use super::terms::{Essential, WallTerms};
use crate::algebra::Point;
use crate::case::Profile;
use crate::fem::{CellTerms, FacetPoint, facet_points};
use crate::mesh::Classes;
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use std::collections::BTreeMap;

/// In radians: how far a section may bend, and a wall may lean against it.
const BEND: f64 = 0.02;
const LEAN: f64 = 0.1;

/// In the user's units.
pub struct Section {
    /// Outward.
    pub normal: Point,
    /// Ascending.
    pub nodes: Vec<u32>,
    pub points: Vec<FacetPoint>,
}

/// What the walls around a [`Section`] do to each of its nodes.
struct Rim {
    is_held: Vec<bool>,
    /// ∫ β φ along the rim, for Navier's friction β.
    frictions: Vec<f64>,
}

impl Section {
    /// The connected parts of some facets that are flat.
    pub fn among(terms: &CellTerms, facets: &[u32]) -> Vec<Self> {
        Self::parts_of(terms, facets)
            .into_iter()
            .filter(|own| own.points.iter().all(|point| (point.normal - own.normal).norm() < BEND))
            .collect()
    }

    /// The point that is furthest from its mean plane; that distance; and its own radius.
    pub fn greatest_offset(&self) -> (Point, f64, f64) {
        let area: f64 = self.points.iter().map(|point| point.area).sum();
        let centre = self.points.iter().map(|point| point.area / area * point.position).sum::<Point>();
        let offsets =
            self.points.iter().map(|point| (point.position, self.normal.dot(&(point.position - centre)).abs()));
        let (point, offset) = offsets.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        (point, offset, self.points.iter().map(|point| (point.position - centre).norm()).fold(0.0, f64::max))
    }

    /// The connected parts of some facets, flat or not.
    pub fn parts_of(terms: &CellTerms, facets: &[u32]) -> Vec<Self> {
        let space = &terms.space;
        let pairs = |&facet: &u32| space.facet_nodes(facet).zip(space.facet_nodes(facet).skip(1)).map(Into::into);
        let (mut classes, mut parts) = (Classes::new(space.node_count, facets.iter().flat_map(pairs)), BTreeMap::new());
        for &facet in facets {
            let part = space.facet_nodes(facet).next().map(|node| classes.least(node));
            parts.entry(part).or_insert_with(Vec::new).push(facet);
        }
        let section = |facets: Vec<u32>| {
            let points = facet_points(space, &facets);
            let normal = points.iter().map(|point| point.area * point.normal).sum::<Point>().normalize();
            let mut nodes: Vec<u32> = facets.iter().flat_map(|&facet| space.facet_nodes(facet)).collect();
            nodes.sort_unstable();
            nodes.dedup();
            Self { normal, nodes, points }
        };
        parts.into_values().map(section).collect()
    }

    /// The speed φ at each node, with −div(μ∇φ) = 1 in the section. `None` unless the `walls` around it are square to
    /// it, and each [is passive](is_passive).
    pub fn developed_profile(
        &self,
        terms: &CellTerms,
        walls: &[(&WallTerms, bool)],
        constraints: &Constraints,
    ) -> Option<Vec<f64>> {
        let is_square =
            |(_, is_passive): (&WallTerms, bool), normal: Point| is_passive && normal.dot(&self.normal).abs() <= LEAN;
        self.profile_within(terms, self.rim(terms, walls, constraints, is_square)?)
    }

    /// The speeds of an inflow, among any walls. Those with a threshold hold the fluid on the rim.
    pub fn inflow_profile(
        &self,
        terms: &CellTerms,
        walls: &[WallTerms],
        constraints: &Constraints,
        profile: Profile,
    ) -> Vec<f64> {
        let walls = Vec::from_iter(walls.iter().map(|wall| (wall, true)));
        let speeds = self.rim(terms, &walls, constraints, |_, _| true).and_then(|rim| match profile {
            Profile::Developed => self.profile_within(terms, rim),
            Profile::Uniform => Some(rim.is_held.into_iter().map(|is_held| f64::from(!is_held)).collect()),
        });
        speeds.unwrap_or(vec![0.0; self.nodes.len()])
    }

    fn profile_within(&self, terms: &CellTerms, Rim { is_held, frictions }: Rim) -> Option<Vec<f64>> {
        let count = self.nodes.len();
        if !is_held.contains(&true) && frictions.iter().all(|&friction| friction == 0.0) {
            return Some(vec![1.0; count]);
        }
        let (space, mut speeds) = (&terms.space, faer::Col::<f64>::zeros(count));
        let diagonal = |node: usize| Triplet::new(node, node, if is_held[node] { 1.0 } else { frictions[node] });
        let mut entries: Vec<_> = (0..count).map(diagonal).collect();
        for point in &self.points {
            let (cell, side) = (space.mesh.cell_behind(point.facet), space.mesh.facets[point.facet as usize].side);
            let gradients = space.gradients(&point.at, &space.mesh.map(cell).linear_gradients(&point.at, 1.0).0);
            let along = |&local: &usize| gradients[local] - self.normal * self.normal.dot(&gradients[local]);
            let slopes = space.simplex().side_nodes(side as usize).iter().map(along);
            let places = space.facet_nodes(point.facet).filter_map(|node| self.place(node));
            let free: Vec<_> = places.zip(slopes).zip(point.basis).filter(|((place, _), _)| !is_held[*place]).collect();
            let weight = point.area * terms.units.viscosity * terms.affine(cell).viscosity;
            for &((row, test), phi) in &free {
                speeds[row] += point.area * phi;
                entries.extend(
                    free.iter().map(|&((column, trial), _)| Triplet::new(row, column, weight * test.dot(&trial))),
                );
            }
        }
        SparseColMat::try_new_from_triplets(count, count, &entries).ok()?.sp_lu().ok()?.solve_in_place(&mut speeds);
        Some(speeds.iter().copied().collect())
    }

    pub fn place(&self, node: u32) -> Option<usize> {
        self.nodes.binary_search(&node).ok()
    }

    /// `None` unless all walls there, with their normals, are `allowed`.
    fn rim(
        &self,
        terms: &CellTerms,
        walls: &[(&WallTerms, bool)],
        constraints: &Constraints,
        is_allowed: impl Fn((&WallTerms, bool), Point) -> bool,
    ) -> Option<Rim> {
        let (space, per_facet) = (&terms.space, terms.space.points_per_facet());
        let mut rim = Rim { is_held: vec![false; self.nodes.len()], frictions: vec![0.0; self.nodes.len()] };
        let is_own = |wall: &WallTerms| wall.facets.contains(&self.points[0].facet);
        for &(wall, is_passive) in
            walls.iter().filter(|(wall, _)| !is_own(wall) && !matches!(wall.essential, Essential::Periodic))
        {
            for (index, &facet) in wall.facets.iter().enumerate() {
                let ridge: Vec<usize> = space.facet_nodes(facet).filter_map(|node| self.place(node)).collect();
                if ridge.len() < terms.units.dimension - 1 {
                    continue;
                }
                let normal = facet_points(space, &[facet]).iter().map(|point| point.area * point.normal).sum::<Point>();
                if !is_allowed((wall, is_passive), normal.normalize()) {
                    return None;
                }
                let friction = wall.shear.as_ref().and_then(|shear| shear.frictions.get(index * per_facet));
                for (&place, length) in ridge.iter().zip(self.lengths(terms, &ridge)) {
                    rim.is_held[place] |= wall.traits.is_no_slip
                        || wall.inflow.is_some()
                        || wall.contacts.iter().any(|contact| contact.capacity > 0.0);
                    rim.frictions[place] += length * friction.unwrap_or(&0.0);
                }
            }
        }
        for (is_held, &node) in rim.is_held.iter_mut().zip(&self.nodes) {
            *is_held |= constraints.projectors.of(node as usize).is_some_and(|free| (free * self.normal).norm() < 0.5);
        }
        Some(rim)
    }

    /// Each node's share of a point or an edge of the rim.
    fn lengths(&self, terms: &CellTerms, ridge: &[usize]) -> [f64; 3] {
        let at = |k: usize| terms.space.position(self.nodes[ridge[k]] as usize);
        match ridge.len() {
            1 => [1.0; 3],
            2 => [(at(0) - at(1)).norm() / 2.0; 3],
            _ => [1.0, 1.0, 4.0].map(|share| share / 6.0 * ((at(0) - at(2)).norm() + (at(1) - at(2)).norm())),
        }
    }
}

/// Whether this rank's part of a wall is at rest, and has a linear law.
pub fn is_passive(wall: &WallTerms) -> bool {
    let of_shear = wall.shear.iter().flat_map(|shear| shear.pulls.iter().chain(&shear.velocities));
    let given = if let Essential::Velocity(values) = &wall.essential { &values[..] } else { &[] };
    !wall.is_open()
        && wall.contacts.is_empty()
        && of_shear
            .chain(&wall.crossing)
            .chain(given.iter().map(|(_, value)| value))
            .all(|value| *value == Point::zeros())
}
