//! The course of a run: from a case, through any adapted meshes and time steps, to its solution.

use super::ledger::Ledger;
use super::record::{Recorder, Recording};
use super::solution::probes;
use super::statistics::Planes;
use super::summary::{Summary, TimeSummary};
use super::tracker::{Phase, Step, Tracker};
use super::{Solution, forces};
use crate::algebra::Node;
use crate::case::{Case, profiles};
use crate::error::Result;
use crate::flow::{Engine, Moment, Problem, Store};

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

    /// The problem on the mesh that suits the steady flow; that flow; and its summary.
    fn adapted_at_rest(self) -> Result<(Problem, Vec<Node>, Summary)> {
        // Always on the CPU, so that a run finds the same mesh on whichever device it is resumed.
        let (case, engine) = (&self.case.steady(), &Engine::Cpu);
        let found = Course { case, engine, ..self }.steady(Problem::new(case, engine)?, None)?;
        let outline = found.problem.adaptation.expect("the case adapts its mesh").outline;
        let mut problem = Problem::on_outline(self.case, self.engine, outline)?;
        let own = found.summary.warnings.iter().filter(|warning| !found.problem.warnings.contains(warning));
        problem
            .warnings
            .extend(own.map(|warning| format!("of the steady flow that the mesh is adapted to: {warning}")));
        Ok((problem, found.flow.nodes, found.summary))
    }

    fn in_time(self, mut problem: Problem, recording: Option<Recording>) -> Result<Solution> {
        let Self { case, engine, tracker } = self;
        let (references, mut start, mut earlier) = (profiles::tables(case)?, None, None);
        if case.adapt.is_some() {
            let found = self.adapted_at_rest()?;
            (problem, start, earlier) = (found.0, Some(found.1), Some(found.2));
        }
        let planes = Planes::new(case, &problem)?;
        let (mut history, mut ledger) = (problem.initial(start)?, Ledger::default());
        let mut recorder = recording
            .map(|recording| Recorder::new(recording, case, &problem, &mut history, &mut ledger))
            .transpose()?;
        planes.iter().try_for_each(|planes| planes.check(&mut ledger.sums, history.step))?;
        problem.warnings.extend(planes.as_ref().and_then(|planes| planes.warning(&problem)));
        tracker.follow(&mut problem, &ledger.warnings)?;
        let mut visit = |moment: Moment| {
            let Moment { problem, flow, history, time, cfl, is_replayed } = moment;
            let boundaries = forces::boundaries(problem, flow)?;
            if !is_replayed {
                ledger.note(&moment);
                planes.iter().for_each(|planes| planes.add(&moment, &boundaries, &mut ledger.sums));
            }
            recorder.iter_mut().try_for_each(|recorder| recorder.record(&moment, &boundaries, &mut ledger))?;
            let (number, count, probes) = (history.step, problem.timing().steps, probes(problem, flow));
            tracker.end_step(Step { number, count, time, cfl, boundaries, probes })
        };
        let mut flow =
            problem.march(case, engine, history, &mut visit).map_err(|error| error.with_warnings(&problem.warnings))?;

        tracker.enter(Phase::Results)?;
        (flow.iterations, flow.newton_steps, flow.warnings) = (ledger.iterations, ledger.newton_steps, ledger.warnings);
        let (steps, end) = (problem.timing().steps, problem.timing().steps as f64 * problem.timing().step);
        let profiles =
            planes.and_then(|planes| planes.profiles(&problem, &ledger.sums?, references, &mut flow.warnings));
        let mut solution = Solution::new(case, engine, problem, flow, earlier)?;
        solution.summary.time = Some(TimeSummary { steps, end, cfl: ledger.cfl });
        (solution.summary.statistics, solution.profiles) = (profiles.as_ref().map(|found| found.summary()), profiles);
        Ok(solution)
    }
}
