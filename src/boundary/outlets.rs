//! The resistances of the outlets, as a term of low rank: Σ R b bᵀ, where b·u is the flow rate through one.

use super::terms::WallTerms;
use crate::algebra::{Indices, Node, Point, add_velocity, velocity_of};
use crate::fem::CellTerms;
use crate::parallel::Communicator;

/// In the solver's units.
#[derive(Default)]
pub struct Outlets {
    /// This rank's own, on any of them. Lists of values have one for each.
    pub nodes: Indices,
    pub resistances: Vec<f64>,
    pub facets: Vec<Vec<u32>>,
    /// Each one's b, by the places in `nodes`.
    moments: Vec<Vec<(usize, Point)>>,
    ranks: Communicator,
}

impl Outlets {
    pub(super) fn new(CellTerms { space, units, .. }: &CellTerms, walls: &[WallTerms]) -> Self {
        let all = || walls.iter().filter_map(|wall| Some((&wall.facets, wall.outlet.as_ref()?)));
        let is_own = |(node, _): &&(u32, Point)| space.is_own(*node as usize);
        let mut nodes = Vec::from_iter(all().flat_map(|(_, outlet)| &outlet.moments).filter(is_own).map(|own| own.0));
        nodes.sort_unstable();
        nodes.dedup();
        let placed =
            |&(node, moment): &(u32, Point)| (nodes.partition_point(|&other| other < node), moment / units.flux());
        Self {
            moments: all().map(|(_, outlet)| outlet.moments.iter().filter(is_own).map(placed).collect()).collect(),
            resistances: all().map(|(_, outlet)| outlet.resistance * units.flux() / units.pressure()).collect(),
            facets: all().map(|(facets, _)| facets.clone()).collect(),
            nodes: nodes.into(),
            ranks: space.communicator().clone(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.resistances.is_empty()
    }

    /// The flow rates, on all ranks.
    pub fn fluxes(&self, values: &[Node]) -> Vec<f64> {
        let flux =
            |moments: &Vec<(usize, Point)>| moments.iter().map(|(place, b)| b.dot(&velocity_of(&values[*place]))).sum();
        self.ranks.sum(self.moments.iter().map(flux).collect::<Vec<f64>>())
    }

    /// Σ p b, for a pressure p on each.
    pub fn loads(&self, pressures: impl Iterator<Item = f64>) -> Vec<Node> {
        let mut loads = vec![[0.0; 4]; self.nodes.list.len()];
        for (moments, pressure) in self.moments.iter().zip(pressures) {
            moments.iter().for_each(|(place, b)| add_velocity(&mut loads[*place], pressure * b));
        }
        loads
    }
}
