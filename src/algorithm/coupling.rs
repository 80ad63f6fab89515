//! A steady case: its flow and its scalars are solved for in turn, until neither changes the other.

use super::anderson::Anderson;
use super::flow_rate::solve_for_flow_rates;
use super::nonlinear_laws::SteadyFlow;
use super::scalar_solver::solve_steady_scalar;
use super::solved::{Solved, Work};
use super::steady::solve_steady;
use crate::algebra::MirroredVector;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::physics::{FlowEquations, Guess};
use crate::solver::{CachedPreconditioner, Event, SolverSetup};

/// The most rounds that do not halve the change in the scalars.
const PATIENCE: usize = 60;
/// A pattern that a symmetry leaves free, as in a shell, creeps over the mesh and may never rest. It counts as steady after so
/// many such rounds, if the r.m.s. change of one is below ten times the tolerance, and below [`MOST_CREEP`].
const CREEPING_ROUNDS: usize = 12;
/// Of each scalar's range.
const MOST_CREEP: f64 = 1e-6;
/// The share of a round's change in the scalars that is taken. Buoyancy overshoots by far.
const DAMPING: f64 = 0.5;
/// Each solve of a round reduces its residual by this factor.
const FORCING: f64 = 0.01;

/// The solution, or else a flow with a [`ContinuationFailure`](super::ContinuationFailure). `cache` is as in [`solve_steady`].
pub fn solve_steady_case(
    case: &Case,
    equations: &mut FlowEquations,
    setup: SolverSetup,
    guess: Option<Guess>,
    cache: Option<&mut Option<CachedPreconditioner>>,
) -> Result<Solved> {
    let (start, scalars) = guess.map(|guess| (guess.flow, guess.scalars)).unzip();
    if !equations.has_nonlinear_laws() && equations.scalars.is_empty() {
        return match equations.sought_drops().is_empty() {
            true => solve_steady(equations, setup, start, cache),
            false => solve_for_flow_rates(case, equations, setup, start),
        };
    }
    let mut scalars =
        scalars.filter(|own| own.len() == equations.scalars.len()).unwrap_or(equations.state.scalars.clone());
    scalars.iter_mut().for_each(|scalar| equations.space().halo.refresh(scalar.host_mut()));
    let (mut start, ranks) = (start.map(MirroredVector::from), equations.space().communicator().clone());
    start.iter_mut().for_each(|start| equations.space().halo.refresh(start.host_mut()));
    let (is_active, mut own_cache) = (equations.follows_scalars(), None);
    let is_coupled = is_active || equations.scalars.iter().any(|scalar| scalar.fields.follows_scalars());
    let (forcing, cache) = (if is_coupled { FORCING } else { 0.0 }, cache.unwrap_or(&mut own_cache));
    let mut flow = SteadyFlow { case, equations, setup: setup.clone(), cache, work: Work::default(), is_solved: false };
    let (mut anderson, mut sizes, mut passive) =
        (Anderson::new(&ranks, if is_active { DAMPING } else { 1.0 }), Vec::new(), None);
    let (mut least, mut poor_rounds) = (f64::INFINITY, 0);
    while poor_rounds < PATIENCE {
        let before = flow.work.iterations;
        let mut solved = match passive.take() {
            Some(solved) => solved,
            None => flow.solve(start.take(), &scalars, if is_active { forcing } else { 0.0 })?,
        };
        if !is_active {
            // The scalars' solvers can use its memory.
            *flow.cache = None;
        }
        let mut next = scalars.clone();
        solved.flow.scalars.clear();
        for index in 0..next.len() {
            flow.equations.update_scalar(case, index, 0.0, &next)?;
            let equation = &flow.equations.scalars[index];
            let (solution, report) = solve_steady_scalar(equation, &setup, &solved.flow.nodes, &next[index], forcing)?;
            flow.work.add(&report);
            solved.report.warnings.extend(report.warnings);
            next[index] = solution.values.clone();
            solved.flow.scalars.push(solution);
        }
        if !is_coupled || flow.work.iterations == before {
            flow.work.write_to(&mut solved.report);
            return Ok(solved);
        }
        let (space, own) = (flow.equations.space(), |node: &usize| flow.equations.space().is_own(*node));
        if sizes.is_empty() {
            let span = |own: &MirroredVector| {
                let values = || own.iter().map(|node| node[0]);
                ranks.max(values().fold(f64::MIN, f64::max)) - ranks.min(values().fold(f64::MAX, f64::min))
            };
            sizes = next.iter().map(span).map(|span| if span > 0.0 { span } else { 1.0 }).collect();
        }
        let change = |(k, node): (usize, usize)| (next[k][node][0] - scalars[k][node][0]) / sizes[k];
        let residual: Vec<f64> = (0..next.len())
            .flat_map(|k| (0..space.node_count).filter(own).map(move |node| (k, node)))
            .map(change)
            .collect();

        let size = ranks.sum_of(residual.len(), |k| residual[k].powi(2)).sqrt();
        (least, poor_rounds) = if size < least / 2.0 { (size, 0) } else { (least, poor_rounds + 1) };
        let creep = (10.0 * setup.settings.tolerance).min(MOST_CREEP);
        if poor_rounds >= CREEPING_ROUNDS && size < creep * ranks.sum_of(residual.len(), |_| 1.0).sqrt() {
            flow.work.write_to(&mut solved.report);
            return Ok(solved);
        }
        // The flows are mixed as the scalars are, for a better start. Their pressures are in the user's units.
        let flows = std::slice::from_ref(&solved.flow.nodes);
        scalars = anderson.next(residual, &[&scalars, flows].concat(), &[&next, flows].concat());
        let unit = flow.equations.terms.units.pressure();
        start = scalars.pop().map(|mixed| super::vectors::with_pressures_times(mixed, unit.recip()));
        passive = (!is_active).then_some(solved);
        setup.monitor.notify(Event::NewtonStep)?;
    }
    Err(Error::not_converged("no steady state was found: the flow and the scalars keep changing each other")
    .help("the flow may be unsteady, or its pattern may drift, and need `[time]`; or give each scalar an `initial` guess that is nearer, with the mesh's own symmetry"))
}
