//! Adaptive mesh refinement: solve, estimate, mark, refine.

use super::marking::mark;
use super::solved::Solved;
use crate::algebra::PRESSURE;
use crate::case::{Adapt, Case, Scope, Triangulation};
use crate::error::{Error, Result};
use crate::mesh::Location;
use crate::physics::{Flow, FlowEquations, Guess, Indicators};

/// A mesh may be too coarse for the steady flow. So many in a row are refined all the same.
const MOST_FAILURES: usize = 3;
/// A last step that adds a smaller share of unknowns is not worth its solve.
const LEAST_GAIN: f64 = 1.02;

/// The mesh to be refined, and the limits.
pub struct Adaptation {
    pub triangulation: Triangulation,
    pub max_unknowns: usize,
    pub tolerance: Option<f64>,
}

/// Who makes the problem on each mesh, solves it, and keeps its results.
pub trait MeshSequence {
    type Problem: AsRef<FlowEquations>;
    fn discretise(&mut self, mesh: Triangulation) -> Result<Self::Problem>;
    fn solve(&mut self, problem: &mut Self::Problem, guess: Option<Guess>) -> Result<Solved>;
    fn record(&mut self, problem: &Self::Problem, solved: &Solved, indicators: &Indicators) -> Result<()>;
}

/// The last mesh of a sequence.
pub struct Adapted<P> {
    pub problem: P,
    pub solved: Solved,
    pub indicators: Indicators,
    pub warning: Option<String>,
}

/// `problem` is on the mesh of `adaptation`, which ends as the last mesh.
pub fn adapt<S: MeshSequence>(
    case: &Case,
    sequence: &mut S,
    adaptation: &mut Adaptation,
    mut problem: S::Problem,
) -> Result<Adapted<S::Problem>> {
    let (mut guess, mut failures) = (None, 0);
    loop {
        let (solved, equations) = (sequence.solve(&mut problem, guess)?, problem.as_ref());
        let indicators = Indicators::new(equations, &solved.flow)?;
        sequence.record(&problem, &solved, &indicators)?;
        failures = if solved.report.continuation_failure.is_some() { failures + 1 } else { 0 };
        if failures > MOST_FAILURES || indicators.estimate <= adaptation.tolerance.unwrap_or(0.0) {
            return Ok(Adapted { problem, solved, indicators, warning: None });
        }
        let marked = mark(&equations.space().mesh, &indicators);
        let Some(places) = adaptation.refine(case, &marked, equations.space().unknowns())? else {
            let warning = adaptation.warning_at_limit(indicators.estimate);
            return Ok(Adapted { problem, solved, indicators, warning });
        };
        let finer = sequence.discretise(adaptation.triangulation.clone())?;
        guess = Some(interpolate(finer.as_ref(), equations, &solved.flow, &places));
        problem = finer;
    }
}

impl Adaptation {
    pub fn new(case: &Case, settings: &Adapt, scope: &mut Scope, triangulation: &Triangulation) -> Result<Self> {
        let limit =
            settings.max_unknowns.as_ref().map(|value| scope.positive("adapt.max_unknowns", value)).transpose()?;
        let tolerance =
            settings.tolerance.as_ref().map(|value| scope.positive("adapt.tolerance", value)).transpose()?;
        if limit.or(tolerance).is_none() {
            return Err(Error::input("nothing says when to stop")
                .at_key("adapt")
                .help("add `max_unknowns`, `tolerance`, or both"));
        }
        let (max_unknowns, unknowns) = (limit.unwrap_or(1e6) as usize, triangulation.unknowns(case)?);
        if unknowns > max_unknowns {
            return Err(Error::input(format!(
                "the limit is {max_unknowns}, and the first mesh has {unknowns} unknowns already"
            ))
            .at_key("adapt.max_unknowns")
            .help("raise the limit, or start from a coarser mesh"));
        }
        Ok(Self { triangulation: triangulation.clone(), max_unknowns, tolerance })
    }

    /// Bisects all marked cells, or else nearly as many of the worst as fit. Returns where the nodes of each new cell
    /// lie in the old mesh, unless too few fit.
    fn refine(&mut self, case: &Case, marked: &[u32], unknowns_before: usize) -> Result<Option<Vec<Location>>> {
        let mut scope = Scope::new(case)?;
        scope.dimension = self.triangulation.mesh.dimension();
        let (mut fitting, mut too_many, mut count, mut best) = (0, marked.len(), marked.len(), None);
        while count > fitting + fitting / 8 {
            let (finer, places) = self.triangulation.bisected(&marked[..count], case, &mut scope)?;
            match finer.unknowns(case)? {
                unknowns if unknowns > self.max_unknowns => too_many = count,
                unknowns => (fitting, best) = (count, Some((finer, places, unknowns))),
            }
            count = (fitting + too_many) / 2;
        }
        let is_worth_a_solve = |&(.., unknowns): &(_, _, usize)| {
            fitting == marked.len() || unknowns as f64 >= LEAST_GAIN * unknowns_before as f64
        };
        let Some((finer, places, _)) = best.filter(is_worth_a_solve) else { return Ok(None) };
        self.triangulation = finer;
        Ok(Some(self.triangulation.mesh.cell_nodes.iter().map(|&node| places[node as usize]).collect()))
    }

    fn warning_at_limit(&self, estimate: f64) -> Option<String> {
        self.tolerance.map(|_| {
            format!(
                "the estimate is {estimate:.2e}, above `adapt.tolerance`, and `adapt.max_unknowns` allows no finer mesh"
            )
        })
    }
}

/// A flow on a coarser mesh, in the solver's units. `places` are where the nodes of each fine cell lie in that mesh.
fn interpolate(fine: &FlowEquations, coarse: &FlowEquations, flow: &Flow, places: &[Location]) -> Guess {
    let (space, mesh) = (fine.space(), &fine.space().mesh);
    let mut place_of = vec![None; space.points().len()];
    for (&node, place) in mesh.cell_nodes.iter().zip(places) {
        place_of.get_mut(node as usize).into_iter().for_each(|own| *own = Some(*place));
    }
    let (mut nodes, mut places) = (vec![[0.0; 4]; space.node_count], vec![places[0]; space.node_count]);
    for (point, place) in place_of.into_iter().flatten().enumerate() {
        let ((velocity, pressure), node) = (flow.at(coarse, place), space.node_of(point as u32) as usize);
        (nodes[node], places[node]) = (velocity.push(0.0).into(), place);
        if point < mesh.vertex_count {
            let known = fine.boundaries.pressure_constants[space.piece(node)]
                + fine.force.known_pressure.at_node(mesh, point as u32);
            nodes[node][PRESSURE] = (pressure - known) / fine.terms.units.pressure();
        }
    }
    Guess { flow: nodes, scalars: flow.scalars_at(coarse, places.len(), |node| places[node]) }
}
