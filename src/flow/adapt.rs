//! From a flow and its indicators to the next mesh, and a start on it.

use super::{Engine, Flow, Indicators, Problem};
use crate::algebra::{Node, PRESSURE, threads};
use crate::case::{Adapt, Case, Outline, Scope};
use crate::error::{Error, Result};
use crate::mesh::Location;

/// The marked cells hold this share of the squared estimate (Dörfler, 1996).
const BULK: f64 = 0.6;
/// And they are at least this share of all cells, or a singular point could take every step for itself.
const FEWEST: f64 = 0.03;
/// A cell of this share of the domain's size is not cut again: its corners would lose their digits.
const SMALLEST: f64 = 1e-8;
/// A last step that adds a smaller share of unknowns is not worth its solve.
const LEAST_GAIN: f64 = 1.02;

pub struct Adaptation {
    pub outline: Outline,
    pub max_unknowns: usize,
    pub tolerance: Option<f64>,
}

impl Adaptation {
    pub(super) fn new(case: &Case, settings: &Adapt, scope: &mut Scope, outline: &Outline) -> Result<Self> {
        let limit =
            settings.max_unknowns.as_ref().map(|value| scope.positive("adapt.max_unknowns", value)).transpose()?;
        let tolerance =
            settings.tolerance.as_ref().map(|value| scope.positive("adapt.tolerance", value)).transpose()?;
        if limit.or(tolerance).is_none() {
            return Err(Error::input("nothing says when to stop")
                .at_key("adapt")
                .help("add `max_unknowns`, `tolerance`, or both"));
        }
        let (max_unknowns, unknowns) = (limit.unwrap_or(1e6) as usize, outline.unknowns(case, scope)?);
        if unknowns > max_unknowns {
            return Err(Error::input(format!(
                "the limit is {max_unknowns}, and the first mesh has {unknowns} unknowns already"
            ))
            .at_key("adapt.max_unknowns")
            .help("raise the limit, or start from a coarser mesh"));
        }
        Ok(Self { outline: outline.clone(), max_unknowns, tolerance })
    }
}

impl Problem {
    /// The problem on a finer mesh and this flow on it, unless a limit is reached.
    pub fn adapted(
        &self,
        case: &Case,
        engine: &Engine,
        flow: &Flow,
        indicators: &Indicators,
    ) -> Result<Option<(Self, Vec<Node>)>> {
        let is_due = |adaptation: &&Adaptation| indicators.estimate() > adaptation.tolerance.unwrap_or(0.0);
        let Some(Adaptation { outline, max_unknowns, .. }) = self.adaptation.as_ref().filter(is_due) else {
            return Ok(None);
        };
        let (mut scope, marked) = (Scope::new(case)?, self.marked(indicators));
        scope.dimension = self.terms.units.dimension;
        // All marked cells, or else nearly as many of the worst as fit.
        let (mut fitting, mut too_many, mut count, mut best) = (0, marked.len(), marked.len(), None);
        while count > fitting + fitting / 8 {
            let (finer, places) = outline.bisected(&marked[..count], case, &mut scope)?;
            match finer.unknowns(case, &mut scope)? {
                unknowns if unknowns > *max_unknowns => too_many = count,
                unknowns => (fitting, best) = (count, Some((finer, places, unknowns))),
            }
            count = (fitting + too_many) / 2;
        }
        let is_worth = |best: &(_, _, usize)| {
            fitting == marked.len() || best.2 as f64 >= LEAST_GAIN * self.space().unknowns() as f64
        };
        let Some((finer, places, _)) = best.filter(is_worth) else { return Ok(None) };

        let places: Vec<Location> = finer.mesh.cell_nodes.iter().map(|&node| places[node as usize]).collect();
        let next = Self::on_outline(case, engine, finer)?;
        let start = next.interpolate(self, flow, &places);
        Ok(Some((next, start)))
    }

    /// A flow on a coarser mesh, in the solver's units. `places` are where the nodes of each cell lie in that mesh.
    fn interpolate(&self, coarse: &Self, flow: &Flow, places: &[Location]) -> Vec<Node> {
        let (space, mesh) = (self.space(), &self.space().mesh);
        let mut place_of = vec![None; if space.is_linear { mesh.vertex_count } else { mesh.points.len() }];
        for (&node, place) in mesh.cell_nodes.iter().zip(places) {
            place_of.get_mut(node as usize).into_iter().for_each(|own| *own = Some(*place));
        }
        let mut start = vec![[0.0; 4]; space.node_count];
        for (node, place) in place_of.into_iter().flatten().enumerate() {
            let ((velocity, pressure), value) =
                (coarse.at(flow, place), &mut start[space.node_of(node as u32) as usize]);
            *value = velocity.push(0.0).into();
            if node < mesh.vertex_count {
                let known = self.boundaries.levels[space.piece(space.node_of(node as u32) as usize)]
                    + self.force.known_pressure.at_node(mesh, node as u32);
                value[PRESSURE] = (pressure - known) / self.terms.units.pressure();
            }
        }
        start
    }

    /// The worst first.
    fn marked(&self, Indicators(indicators): &Indicators) -> Vec<u32> {
        let (mesh, [low, high]) = (&self.space().mesh, self.space().mesh.bounds());
        let least = SMALLEST * (high - low).norm().max(low.amax());
        let cells: Vec<u32> =
            (0..mesh.cell_count() as u32).filter(|&cell| mesh.diameter(cell as usize) > least).collect();
        let mut cells = threads::sorted(&cells, |&cell| (!indicators[cell as usize].to_bits()).into());
        let square = |cell: &u32| indicators[*cell as usize].powi(2);
        let wanted = BULK * cells.iter().map(square).sum::<f64>();
        let before = cells.iter().scan(0.0, |sum, cell| Some(std::mem::replace(sum, *sum + square(cell))));
        let bulk = before.take_while(|&sum| sum < wanted).count();
        cells.truncate(bulk.max((FEWEST * cells.len() as f64).ceil() as usize));
        cells
    }
}
