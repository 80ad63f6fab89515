//! The stabilisation of a duct's inlet with a static pressure, in steady flow.
//!
//! Such an inlet sets no profile: the viscosity alone makes it the developed one, φ. An error of ε ρU² in the pressure
//! then changes the profile by ε Re, and on most meshes leaves no steady flow at all. So where the nodes do not resolve
//! the flow, the inlet gains ∫ ξ ρ |w·n| (u·n − a(u) φ)(v·n − a(v) φ), where a is the amplitude at the fastest node.
//! That vanishes for a developed flow, and leaves its rate and the mean pressure free.

use super::constraints::Constraints;
use super::section::{Section, is_passive};
use super::terms::{InletProfile, OpeningKind, WallTerms};
use crate::algebra::{Point, SparseMatrix};
use crate::fem::{CellTerms, Inertia};

/// The Péclet numbers of the nodes' spacing between which ξ rises from 0 to 1.
const PECLET: [f64; 2] = [5.0, 15.0];
/// Of the greatest pressure on any opening.
const UNEVENNESS: f64 = 1e-3;

/// Gives each static `pressure` boundary the profiles of its parts that are a duct's section, with one pressure.
pub fn find_profiles(terms: &CellTerms, walls: &mut [WallTerms], constraints: &Constraints) {
    let tractions = walls.iter().flat_map(|wall| &wall.opening).flat_map(|opening| &opening.tractions);
    let greatest = terms.space.communicator().max(tractions.map(Point::norm).fold(0.0, f64::max));
    let are_passive: Vec<bool> = walls.iter().map(|wall| terms.space.communicator().all(is_passive(wall))).collect();
    for index in 0..walls.len() {
        let wall = &walls[index];
        let Some(opening) = wall.opening.as_ref().filter(|opening| opening.kind == OpeningKind::Pressure) else {
            continue;
        };
        let is_even = |section: &Section| {
            let own = wall.facets.iter().zip(opening.tractions.chunks(terms.space.points_per_facet()));
            let own =
                own.filter(|(facet, _)| terms.space.facet_nodes(**facet).all(|node| section.place(node).is_some()));
            let mut tractions = own.flat_map(|(_, tractions)| tractions).peekable();
            let first = tractions.peek().map_or(Point::zeros(), |first| **first);
            let mut given = constraints.projectors.nodes.iter().zip(&constraints.values);
            tractions.all(|traction| (traction - first).norm() <= UNEVENNESS * greatest)
                && given.all(|(&node, value)| *value == Point::zeros() || section.place(node).is_none())
        };
        let around: Vec<_> = walls.iter().zip(are_passive.iter().copied()).collect();
        let sections = Section::among(terms, &wall.facets).into_iter().filter(is_even);
        walls[index].inlet_profiles = sections
            .filter_map(|section| {
                InletProfile::new(terms, &section, &section.developed_profile(terms, &around, constraints)?)
            })
            .collect();
    }
}

impl InletProfile {
    fn new(terms: &CellTerms, section: &Section, speeds: &[f64]) -> Option<Self> {
        let (space, mut areas, mut viscosity) = (&terms.space, vec![0.0; speeds.len()], 0.0);
        for point in &section.points {
            let places = space.facet_nodes(point.facet).filter_map(|node| section.place(node));
            places.clone().for_each(|place| areas[place] += point.area / places.clone().count() as f64);
            viscosity += terms.viscosity(space.mesh.cell_behind(point.facet))[0] / section.points.len() as f64;
        }
        // Of nodes that are equally fast but for rounding, every rank has to take the same.
        let (most, across) =
            (speeds.iter().copied().fold(0.0, f64::max), Point::new(1.0, 2f64.sqrt(), std::f64::consts::E));
        let depth = |place: &usize| space.position(section.nodes[*place] as usize).dot(&across);
        let fastest = (0..speeds.len())
            .filter(|&k| speeds[k] > (1.0 - 1e-9) * most)
            .max_by(|a, b| depth(a).total_cmp(&depth(b)))?;
        let others = (0..speeds.len()).filter(|&place| place != fastest && speeds[place] > 0.0);
        let spacing = (areas.iter().sum::<f64>() / speeds.len() as f64).powf(1.0 / (terms.units.dimension - 1) as f64);
        Some(Self {
            normal: section.normal,
            fastest: section.nodes[fastest],
            others: others
                .map(|k| (section.nodes[k], speeds[k] / speeds[fastest], areas[k] / terms.units.flux()))
                .collect(),
            peclet: spacing / (2.0 * terms.units.length * viscosity),
        })
    }

    /// The term's diagonal and its couplings, unless it vanishes.
    pub fn matrices(&self, inertia: &Inertia) -> Option<[SparseMatrix<f64>; 2]> {
        let momentum = -inertia.density() * inertia.velocity(self.fastest).dot(&self.normal);
        let share = ((momentum * self.peclet - PECLET[0]) / (PECLET[1] - PECLET[0])).min(1.0);
        (share > 0.0).then(|| {
            let (mut diagonal, mut couplings, fastest) = (Vec::new(), Vec::new(), self.fastest);
            for &(node, phi, area) in &self.others {
                let block = share * momentum * phi * area * self.normal * self.normal.transpose();
                diagonal.push((node, node, block));
                couplings.extend([(node, fastest, -phi * block), (fastest, node, -phi * block)]);
                couplings.push((fastest, fastest, phi * phi * block));
            }
            [diagonal, couplings].map(SparseMatrix::from_entries)
        })
    }
}
