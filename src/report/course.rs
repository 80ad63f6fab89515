//! The course of a run: from a case, through any adapted meshes and time steps, to its solution.

use super::adapted::Adapted;
use super::checkpoint::Checkpoint;
use super::ledger::Ledger;
use super::record::{Recorder, Recording};
use super::statistics::Planes;
use super::summary::TimeSummary;
use super::tracker::{Phase, Step, Tracker};
use super::{Solution, forces};
use crate::case::{Case, profiles};
use crate::error::{ErrorKind, Result};
use crate::flow::{Adaptation, Engine, History, Moment, Problem, Store};

/// A mesh may be too coarse for the steady flow. So many in a row are refined all the same.
const MOST_SHORTFALLS: usize = 3;

#[derive(Clone, Copy)]
pub struct Course<'a> {
    pub case: &'a Case,
    pub engine: &'a Engine,
    pub tracker: &'a Tracker,
}

/// Finds the mistakes in a case that its problem does not show.
pub fn check_start(case: &Case, problem: &Problem) -> Result<()> {
    let check = || profiles::tables(case).and(Planes::new(case, problem)).and(problem.initial(None)).map(drop);
    case.time.as_ref().map_or(Ok(()), |_| check().map_err(|error| case.locate(error)))
}

impl Course<'_> {
    pub fn run(
        self,
        store: Option<&mut Store>,
        recording: Option<Recording>,
        check: impl FnOnce(&Problem) -> Result<()>,
    ) -> Result<Solution> {
        self.tracker.begin()?;
        let mut store = store.filter(|_| self.case.adapt.is_none());
        let problem = match &mut store {
            Some(store) => store.problem(self.case, self.engine)?,
            None => Problem::new(self.case, self.engine)?,
        };
        check(&problem)?;
        if self.case.time.is_some() { self.in_time(problem, recording) } else { self.steady(problem, store) }
    }

    fn steady(self, mut problem: Problem, mut store: Option<&mut Store>) -> Result<Solution> {
        let (Self { case, engine, tracker }, mut guess, mut earlier, mut shortfalls) = (self, None, None, 0);
        loop {
            tracker.follow(&mut problem, &[])?;
            let flow = match &mut store {
                Some(store) => store.approach(&problem, engine),
                None => problem.approach(engine, guess),
            };
            let flow = flow.map_err(|error| error.with_warnings(&problem.warnings))?;
            tracker.enter(Phase::Results)?;
            let mut solution = Solution::new(case, engine, problem, flow, earlier)?;
            shortfalls = if solution.summary.solver.converged { 0 } else { shortfalls + 1 };
            if case.adapt.is_none() || shortfalls > MOST_SHORTFALLS {
                return Ok(solution);
            }
            tracker.enter(Phase::Mesh)?;
            let Some(next) = solution.adapted(engine)? else { return Ok(solution) };
            (problem, guess, earlier) = (next.0, Some(next.1), Some(solution.summary));
        }
    }

    /// The problem and its state at t = 0. Any mesh that adapts is the one that suits the steady flow.
    fn start(self, problem: Problem) -> Result<(Problem, History, Ledger)> {
        let mut ledger = Ledger::default();
        let Some(first) = &problem.adaptation else { return problem.initial(None).map(|at| (problem, at, ledger)) };
        // Always on the CPU, so that every device gets the same mesh.
        let (case, engine) = (&self.case.steady(), &Engine::Cpu);
        let found = Course { case, engine, ..self }.steady(Problem::new(case, engine)?, None)?;
        let own = found.summary.warnings.iter().filter(|warning| !found.problem.warnings.contains(warning));
        ledger.warnings.extend(own.map(|warning| format!("of the steady flow that the mesh is adapted to: {warning}")));
        let Adaptation { outline, .. } = found.problem.adaptation.expect("the case adapts its mesh");
        ledger.adapted = Some(Adapted::new(first, &outline, found.summary));
        let problem = Problem::on_outline(self.case, self.engine, outline)?;
        problem.initial(Some(found.flow.nodes)).map(|history| (problem, history, ledger))
    }

    /// The same at a checkpoint.
    fn resume(self, mut problem: Problem, checkpoint: Checkpoint) -> Result<(Problem, History, Ledger)> {
        let (adapted, has_thin_walls) = (checkpoint.ledger().adapted.as_ref(), problem.space().mesh.has_thin_walls());
        let is_known = |problem: &Problem| match (&problem.adaptation, adapted) {
            (Some(first), Some(adapted)) => adapted.starts_from(first),
            _ => checkpoint.fits(problem),
        };
        let mut lack = None;
        if self.case.mesh.refine.is_some()
            && !is_known(&problem)
            && let Some(flat) = Problem::with_flat_facets(self.case, self.engine).ok().filter(is_known)
        {
            (problem, lack) = (flat, Some("refined slip walls are polygons, which hold the flow back"));
        }
        if let (Some(first), Some(adapted)) = (&problem.adaptation, adapted) {
            if !adapted.starts_from(first) {
                let what = "is from another mesh, or other limits under `[adapt]`";
                return Err(checkpoint.misfit(what, "resume with the case that made it"));
            }
            problem = Problem::on_outline(self.case, self.engine, adapted.outline(first)?)?;
        }
        if has_thin_walls && !problem.space().mesh.has_thin_walls() {
            lack = Some("the facets inside the mesh are no walls");
        }
        problem.warnings.extend(lack.map(|lack| {
            format!("the run goes on with the mesh of an older slipflow, in which {lack}; leave out `--resume` for a better one")
        }));
        checkpoint.state(&problem).map(|(history, ledger)| (problem, history, ledger))
    }

    fn in_time(self, problem: Problem, recording: Option<Recording>) -> Result<Solution> {
        let (Self { case, engine, tracker }, mut warnings) = (self, Vec::new());
        let references = profiles::tables(case)?;
        let mut recorder = recording.map(|recording| Recorder::new(recording.folder, case)).transpose()?;
        let checkpoint = recording.map_or(Ok(None), |recording| recording.checkpoint(&mut warnings))?;
        let (mut problem, history, mut ledger) = match checkpoint {
            Some(checkpoint) => self.resume(problem, checkpoint)?,
            None => self.start(problem)?,
        };
        // These are about this start alone, so no checkpoint holds them.
        problem.warnings.extend(warnings);
        let planes = Planes::new(case, &problem)?;
        planes.iter().try_for_each(|planes| planes.check(&mut ledger.sums, history.step))?;
        problem.warnings.extend(planes.as_ref().and_then(|planes| planes.warning(&problem)));
        tracker.follow(&mut problem, &ledger.warnings)?;
        let mut visit = |moment: Moment| {
            let Moment { problem, flow, is_replayed, .. } = moment;
            let boundaries = forces::boundaries(problem, flow)?;
            if !is_replayed {
                ledger.note(&moment);
                planes.iter().for_each(|planes| planes.add(&moment, &boundaries, &mut ledger.sums));
            }
            recorder.iter_mut().try_for_each(|recorder| recorder.record(&moment, &boundaries, &mut ledger))?;
            tracker.end_step(Step::of(&moment, boundaries))
        };
        let marched = problem.march(case, engine, history, &mut visit);
        let mut flow = marched.map_err(|error| match (error.kind(), &mut recorder) {
            (ErrorKind::Interrupted, Some(recorder)) => recorder.stop(&problem, &ledger, error),
            _ => error.with_warnings(&problem.warnings),
        })?;

        tracker.enter(Phase::Results)?;
        (flow.iterations, flow.newton_steps, flow.warnings) = (ledger.iterations, ledger.newton_steps, ledger.warnings);
        let (steps, end) = (problem.timing().steps, problem.timing().steps as f64 * problem.timing().step);
        let profiles =
            planes.and_then(|planes| planes.profiles(&problem, &ledger.sums?, references, &mut flow.warnings));
        flow.warnings.extend(profiles.iter().flat_map(|profiles| profiles.warnings()));
        let mut solution = Solution::new(case, engine, problem, flow, ledger.adapted.map(|adapted| adapted.summary))?;
        solution.summary.time = Some(TimeSummary { steps, end, cfl: ledger.cfl });
        (solution.summary.statistics, solution.profiles) = (profiles.as_ref().map(|found| found.summary()), profiles);
        Ok(solution)
    }
}
