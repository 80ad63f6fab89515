//! A transient run: its time steps, and what is gathered and written after each.

use super::problem::Problem;
use super::progress::{Phase, ProgressMonitor, Step};
use super::resume::resume;
use super::solution::Solution;
use crate::algorithm::{History, Solved, TimeIntegrator, TimeStep};
use crate::case::{Case, TimeStepping, profiles};
use crate::device::Engine;
use crate::error::{ErrorKind, Result, is_same_warning, rounded};
use crate::output::{RecordedStep, Recorder, Recording, RunTotals};
use crate::post::summary::TimeSummary;
use crate::post::{Planes, ShearSums, boundary_totals, resolution_warning, reynolds_warning, scalar_fluxes};

/// The steps between two checks of the resolution, each of which costs about as much as a short step.
const CHECK_INTERVAL: usize = 16;

#[derive(Clone, Copy)]
pub struct TransientRun<'a> {
    pub case: &'a Case,
    pub engine: &'a Engine,
    pub monitor: &'a ProgressMonitor,
    pub stepping: TimeStepping,
}

/// What follows the steps.
struct Observers<'a> {
    totals: RunTotals,
    planes: Option<Planes>,
    recorder: Option<Recorder<'a>>,
}

/// A problem with its state at t = 0, or at a checkpoint.
type Begun = (Problem, History, RunTotals);

/// Finds the mistakes in a case that its problem does not show.
pub fn check_start(case: &Case, problem: &Problem) -> Result<()> {
    let Some(stepping) = problem.stepping else { return Ok(()) };
    let checked = profiles::tables(case).and(Planes::new(case, &problem.equations, stepping));
    checked
        .and(History::initial(&problem.equations, &problem.initial, None))
        .map(drop)
        .map_err(|error| case.locate(error))
}

impl TransientRun<'_> {
    /// `start` serves where there is no checkpoint to go on from.
    pub fn run(
        &self,
        problem: Problem,
        recording: Option<Recording>,
        start: &dyn Fn(Problem) -> Result<Begun>,
    ) -> Result<Solution> {
        let (Self { case, engine, monitor, stepping }, mut warnings) = (*self, Vec::new());
        let references = profiles::tables(case)?;
        let recorder = recording
            .map(|recording| Recorder::new(recording.folder, case, stepping, &engine.communicator))
            .transpose()?;
        let (mut problem, history, mut totals) =
            match recording.map_or(Ok(None), |recording| recording.checkpoint(&engine.communicator, &mut warnings))? {
                Some(checkpoint) => resume(case, engine, &stepping, problem, checkpoint)?,
                None => start(problem)?,
            };
        let engine = &engine.on(problem.size.device);
        // These are about this start alone, so no checkpoint holds them.
        problem.warnings.extend(warnings);
        let planes = Planes::new(case, &problem.equations, stepping)?;
        planes.iter().try_for_each(|planes| planes.check(&mut totals.statistics, history.step))?;
        problem.warnings.extend(planes.as_ref().and_then(Planes::warning));

        problem.warnings.extend(self.prepare_averages(&mut totals, history.clock.time));
        let mut observers = Observers { totals, planes, recorder };
        let last = engine
            .communicator
            .together(|| TransientRun { engine, ..*self }.take_steps(&mut problem, history, &mut observers));
        let Observers { totals, planes, mut recorder } = observers;
        let (mut solved, steps) = last.map_err(|error| match (error.kind(), &mut recorder) {
            (ErrorKind::Interrupted, Some(recorder)) => recorder.stop(problem.space(), &totals, error),
            _ => case.locate(error).with_warnings(&problem.warnings),
        })?;

        monitor.enter(Phase::Results)?;
        let report = &mut solved.report;
        (report.iterations, report.newton_steps, report.warnings) =
            (totals.iterations, totals.newton_steps, totals.warnings);
        let profiles = planes.and_then(|planes| {
            planes.profiles(&problem.equations, &totals.statistics?, references, &mut report.warnings)
        });
        report.warnings.extend(profiles.iter().flat_map(|profiles| profiles.warnings()));
        let mut solution = Solution::new(case, engine, problem, solved, totals.adapted_mesh.map(|mesh| mesh.summary))?;
        solution.summary.time = Some(TimeSummary { steps, end: stepping.end, cfl: totals.largest_cfl });
        (solution.summary.statistics, solution.profiles) = (profiles.as_ref().map(|found| found.summary()), profiles);
        solution.shear_sums = totals.shear_sums;
        Ok(solution)
    }

    /// Keeps a checkpoint's sums of the wall shear stress if they are the wanted ones. Returns a warning if steps are lost.
    fn prepare_averages(&self, totals: &mut RunTotals, time: f64) -> Option<String> {
        let stored = totals.shear_sums.take();
        let (from, first) = self.stepping.averaged?;
        let stored = stored.filter(|sums| sums.first_step == first);
        let is_late = stored.is_none() && time > from + 1e-6 * self.stepping.step;
        totals.shear_sums = stored.or(Some(ShearSums::starting_at(first)));
        let time = rounded(time);
        is_late.then(|| {
            format!(
                "the checkpoint has no averages from `output.average_from` on, \
             so `tawss` and `osi` are those after t = {time}"
            )
        })
    }

    /// Returns the last, with its number.
    fn take_steps(
        &self,
        problem: &mut Problem,
        mut history: History,
        observers: &mut Observers,
    ) -> Result<(Solved, usize)> {
        let setup =
            problem.solver_setup(self.engine, self.monitor.follow(self.case, problem, &observers.totals.warnings)?);
        let mut integrator = TimeIntegrator::new(&problem.equations, setup, self.stepping, &problem.probes.cells())?;
        loop {
            let mut step = integrator.step(self.case, &mut problem.equations, &mut history)?;
            self.add_new_warnings(problem, &mut step);
            let results = self.observe(problem, &step, &history, observers)?;
            self.monitor.end_step(results)?;
            if step.number == step.count {
                return step.solved.flow.leave_device().map(|()| (step.solved, step.number));
            }
        }
    }

    /// Gives the step's report those of its warnings that the problem does not have already.
    fn add_new_warnings(
        &self,
        problem: &Problem,
        TimeStep { number, count, warnings, solved, time, .. }: &mut TimeStep,
    ) {
        // Statistics are of turbulence, whose smallest eddies no user expects to be resolved.
        let is_due = self.case.statistics.is_none() && (*number % CHECK_INTERVAL == 0 || number == count);
        let resolution = is_due.then(|| resolution_warning(&problem.equations, &solved.flow)).flatten();
        self.engine.communicator.merge_warnings(warnings);
        let all =
            warnings.drain(..).chain(reynolds_warning(self.case, &problem.equations, &solved.flow)).chain(resolution);
        let new = all.filter(|warning| !problem.warnings.iter().any(|known| is_same_warning(known, warning)));
        solved.report.warnings.extend(new.map(|warning| format!("{warning}; first at t = {}", rounded(*time))));
    }

    fn observe(
        &self,
        problem: &Problem,
        step: &TimeStep,
        history: &History,

        Observers { totals, planes, recorder }: &mut Observers,
    ) -> Result<Step> {
        let (equations, flow, is_replayed) = (&problem.equations, &step.solved.flow, step.is_replayed);
        let (boundaries, probes) = (boundary_totals(equations, flow)?, problem.probes.sample(equations, flow));
        if !is_replayed {
            totals.add(step);
            planes.iter().for_each(|planes| planes.add(equations, step, &boundaries, &mut totals.statistics));
        }
        let averaged =
            self.stepping.averaged.map_or(0.0, |(from, _)| (step.time - from).min(step.length)) / self.stepping.step;
        if let Some(sums) = totals.shear_sums.as_mut().filter(|_| averaged > 1e-9) {
            let weight = if self.stepping.cfl.is_some() { averaged } else { 1.0 };
            sums.add(equations, flow, if is_replayed { 0.0 } else { weight })?;
        }
        self.engine.check()?;
        if let Some(recorder) = recorder {
            let check = || self.engine.gpu().map_or(Ok(()), |gpu| gpu.check());
            let recorded = RecordedStep {
                step,
                boundaries: &boundaries,
                probes: &probes,
                scalars: &scalar_fluxes(equations, flow)?,
            };
            recorder.record(equations, recorded, history, totals, &check)?;
        }
        Ok(Step { number: step.number, count: step.count, time: step.time, cfl: step.cfl, boundaries, probes })
    }
}
