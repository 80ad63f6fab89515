//! How far a run has come, for whoever follows it.

use super::problem::Problem;
use crate::case::Case;
use crate::error::{Error, Result};

use crate::post::summary::{BoundarySummary, Probe};
use crate::solver::{Event, Monitor};
use indexmap::IndexMap;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The state of a run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    /// What is going on.
    pub phase: Phase,
    /// Those of the mesh at hand, once it has been made.
    pub unknowns: usize,
    /// Krylov iterations so far.
    pub iterations: usize,
    /// Newton steps of a steady flow so far.
    pub newton_steps: usize,
    /// The Krylov method's last estimate, which has to fall to `solver.tolerance`.
    pub residual: Option<f64>,
    /// The last step of a transient flow.
    pub step: Option<Step>,
    /// A guess of the time to the end. Steady Newton iterations and adaptive runs have none.
    pub remaining: Option<Duration>,
    /// Those that are known so far.
    pub warnings: Vec<String>,
}

/// The parts of a run. An adaptive run goes through them for each mesh.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// The mesh, the walls and the loads are being made.
    #[default]
    Mesh,
    /// The preconditioner is being built.
    Setup,
    /// An iteration has ended.
    Iteration,
    /// A time step has ended. Each step is reported with this phase once.
    Step,
    /// The errors and forces are being computed.
    Results,
    /// The results are being written.
    Files,
}

/// A time step, with its results.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// From 1.
    pub number: usize,
    /// The number of the last step. With `time.cfl` it is an estimate, until that step.
    pub count: usize,
    /// The time at its end.
    pub time: f64,
    /// Its CFL number.
    pub cfl: f64,
    /// As in the summary.
    pub boundaries: IndexMap<String, BoundarySummary>,
    /// As in the summary.
    pub probes: Vec<Probe>,
}

type Observer = Box<dyn FnMut(&Progress) -> ControlFlow<()> + Send>;

/// Does nothing unless it has an observer.
#[derive(Clone, Default)]
pub struct ProgressMonitor(Option<Arc<Mutex<State>>>);

struct State {
    observer: Observer,
    progress: Progress,

    /// When the first iteration or step ended, and the share of the work that was left then.
    start: Option<(Instant, f64)>,
}

impl State {
    /// `left` falls evenly with the work, to zero.
    fn estimate(&mut self, left: f64) {
        let (start, first) = *self.start.get_or_insert((Instant::now(), left));
        let seconds = start.elapsed().as_secs_f64() * left.max(0.0) / (first - left);
        self.progress.remaining = Duration::try_from_secs_f64(seconds).ok();
    }
}

impl ProgressMonitor {
    pub fn new(observer: Observer) -> Self {
        Self(Some(Arc::new(Mutex::new(State { observer, progress: Progress::default(), start: None }))))
    }

    fn notify(&self, phase: Phase, change: impl FnOnce(&mut State)) -> Result<()> {
        let Some(state) = &self.0 else { return Ok(()) };
        let state = &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
        change(state);
        state.progress.phase = phase;
        match (state.observer)(&state.progress).is_break() {
            false => Ok(()),
            true => Err(Error::interrupted("the run was cancelled")),
        }
    }

    pub fn begin(&self) -> Result<()> {
        self.notify(Phase::Mesh, |state| state.progress = Progress::default())
    }

    pub fn enter(&self, phase: Phase) -> Result<()> {
        self.notify(phase, |state| (state.progress.residual, state.progress.remaining) = (None, None))
    }

    /// Enters the set-up of a problem, and returns what listens to its solver. `warnings` are not the problem's own.
    pub fn follow(&self, case: &Case, problem: &Problem, warnings: &[String]) -> Result<Monitor> {
        let unknowns = problem.space().unknowns();
        self.notify(Phase::Setup, |State { progress, start, .. }| {
            (progress.unknowns, progress.residual, *start) = (unknowns, None, None);
            // Those of a mesh that will be refined may not last.
            let own = problem.warnings.iter().filter(|_| case.adapt.is_none());
            progress.warnings = own.chain(warnings).cloned().collect();
        })?;
        let is_steady = case.time.is_none();
        let is_one_solve = problem.equations.is_linear()
            && !problem.equations.has_nonlinear_laws()
            && case.scalar.is_empty()
            && is_steady
            && case.adapt.is_none();
        let (monitor, tolerance) = (self.clone(), problem.settings.tolerance);
        Ok(Monitor::new(move |event| {
            monitor.notify(Phase::Iteration, |state| match event {
                // The summary has those of time steps.
                Event::NewtonStep => state.progress.newton_steps += usize::from(is_steady),
                Event::Iteration(residual) => {
                    (state.progress.residual, state.progress.iterations) =
                        (Some(residual), state.progress.iterations + 1);
                    is_one_solve.then(|| state.estimate((residual / tolerance).ln()));
                }
            })
        }))
    }

    /// For solves that belong to the set-up. They count for nothing, and can be cancelled.
    pub fn during_setup(&self) -> Monitor {
        let monitor = self.clone();
        Monitor::new(move |_| monitor.notify(Phase::Setup, |_| ()))
    }

    pub fn end_step(&self, step: Step) -> Result<()> {
        self.notify(Phase::Step, |state| {
            state.estimate((step.count - step.number) as f64);
            state.progress.step = Some(step);
        })
    }
}
