//! The course of a run: from a case, through any adapted meshes and time steps, to its solution.

use super::ledger::Ledger;
use super::record::{Recorder, Recording};
use super::statistics::Planes;
use super::summary::{Summary, TimeSummary};
use super::{Solution, profiles};
use crate::case::Case;
use crate::error::Result;
use crate::flow::{Engine, Moment, Options, Problem};
use std::time::Instant;

/// A mesh may be too coarse for the steady flow. So many in a row are refined all the same.
const MOST_SHORTFALLS: usize = 3;

/// Solves a case. Nothing is printed or written. For a flow in time, the solution is that of the last step.
pub fn solve(case: &Case, options: &Options) -> Result<Solution> {
    solve_checked(case, options, None, |_| Ok(()))?.converged()
}

/// `check` runs when the input has proved good, and before the long work. The result may not have
/// [converged](Solution::converged).
pub fn solve_checked(
    case: &Case,
    options: &Options,
    recording: Option<Recording>,
    check: impl FnOnce(&Problem) -> Result<()> + Send,
) -> Result<Solution> {
    let work = || {
        let (start, engine) = (Instant::now(), Engine::open(options)?);
        let problem = Problem::new(case, &engine)?;
        check(&problem)?;
        let mut solution = match case.time {
            Some(_) => in_time(case, &engine, problem, recording)?,
            None => steady(case, &engine, problem)?,
        };
        solution.summary.seconds.total = start.elapsed().as_secs_f64();
        Ok(solution)
    };
    options.on_threads(work).map_err(|error| case.locate(error))
}

fn steady(case: &Case, engine: &Engine, mut problem: Problem) -> Result<Solution> {
    let (mut guess, mut earlier, mut shortfalls) = (None, None, 0);
    loop {
        let flow = problem.approach(engine, guess).map_err(|error| error.with_warnings(&problem.warnings))?;
        let mut solution = Solution::new(case, engine, problem, flow, earlier)?;
        shortfalls = if solution.summary.solver.converged { 0 } else { shortfalls + 1 };
        let Some(next) = (if shortfalls <= MOST_SHORTFALLS { solution.adapted(engine)? } else { None }) else {
            return Ok(solution);
        };
        (problem, guess, earlier) = (next.0, Some(next.1), Some(solution.summary));
    }
}

fn in_time(case: &Case, engine: &Engine, mut problem: Problem, recording: Option<Recording>) -> Result<Solution> {
    let (references, mut start, mut earlier) = (profiles::references(case)?, None, None::<Summary>);
    if case.adapt.is_some() {
        // Always on the CPU, so that a run finds the same mesh on whichever device it is resumed.
        let case_at_rest = case.steady();
        let found = steady(&case_at_rest, &Engine::Cpu, Problem::new(&case_at_rest, &Engine::Cpu)?)?;
        problem = Problem::on(case, engine, found.problem.adaptation.map(|adaptation| adaptation.outline))?;
        (start, earlier) = (Some(found.flow.nodes), Some(found.summary));
    }
    let planes = Planes::new(case, &problem)?;
    let (mut history, mut ledger) = (problem.initial(start)?, Ledger::default());
    let mut recorder =
        recording.map(|recording| Recorder::new(recording, case, &problem, &mut history, &mut ledger)).transpose()?;
    planes.iter().try_for_each(|planes| planes.check(&mut ledger.sums, history.step))?;
    let mut visit = |moment: Moment| {
        if moment.is_replayed {
            return Ok(());
        }
        let boundaries = super::forces::boundaries(moment.problem, moment.flow)?;
        ledger.note(&moment);
        planes.iter().for_each(|planes| planes.add(&moment, &boundaries, &mut ledger.sums));
        recorder.iter_mut().try_for_each(|recorder| recorder.record(&moment, &boundaries, &mut ledger))
    };
    let mut flow =
        problem.march(case, engine, history, &mut visit).map_err(|error| error.with_warnings(&problem.warnings))?;

    (flow.iterations, flow.newton_steps, flow.warnings) = (ledger.iterations, ledger.newton_steps, ledger.warnings);
    let (steps, end) = (problem.timing().steps, problem.timing().steps as f64 * problem.timing().step);
    let profiles = planes.and_then(|planes| planes.profiles(&problem, &ledger.sums?, references, &mut flow.warnings));
    let mut solution = Solution::new(case, engine, problem, flow, earlier)?;
    solution.summary.time = Some(TimeSummary { steps, end, cfl: ledger.cfl });
    (solution.summary.statistics, solution.profiles) = (profiles.as_ref().map(|profiles| profiles.summary()), profiles);
    Ok(solution)
}
