//! How far a run has come, for whoever follows it.

use super::solution::probes;
use super::summary::{BoundarySummary, Probe};
use crate::error::{Error, Result};
use crate::flow::{Moment, Problem};
use crate::solver::{Event, Watch};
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
    /// The last step of a flow in time.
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
    /// A step in time has ended. Each step is reported with this phase once.
    Step,
    /// The errors and forces are being computed.
    Results,
    /// The results are being written.
    Files,
}

/// A step in time, with its results.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// From 1.
    pub number: usize,
    /// The number of the last step.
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

impl Step {
    pub(super) fn of(moment: &Moment, boundaries: IndexMap<String, BoundarySummary>) -> Self {
        let &Moment { problem, flow, history, time, cfl, .. } = moment;
        Self {
            number: history.step,
            count: problem.timing().steps,
            time,
            cfl,
            boundaries,
            probes: probes(problem, flow),
        }
    }
}

type Observer = Box<dyn FnMut(&Progress) -> ControlFlow<()> + Send>;

/// Does nothing unless it has an observer.
#[derive(Clone, Default)]
pub struct Tracker(Option<Arc<Mutex<State>>>);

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

impl Tracker {
    pub fn new(observer: Observer) -> Self {
        Self(Some(Arc::new(Mutex::new(State { observer, progress: Progress::default(), start: None }))))
    }

    fn tell(&self, phase: Phase, change: impl FnOnce(&mut State)) -> Result<()> {
        let Some(state) = &self.0 else { return Ok(()) };
        let state = &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
        change(state);
        state.progress.phase = phase;
        match (state.observer)(&state.progress) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::interrupted("the run was cancelled")),
        }
    }

    pub fn begin(&self) -> Result<()> {
        self.tell(Phase::Mesh, |state| state.progress = Progress::default())
    }

    pub fn enter(&self, phase: Phase) -> Result<()> {
        self.tell(phase, |state| (state.progress.residual, state.progress.remaining) = (None, None))
    }

    /// Enters the set-up of a problem, and listens to its solver. `warnings` are not the problem's own.
    pub fn follow(&self, problem: &mut Problem, warnings: &[String]) -> Result<()> {
        let is_linear = problem.physics.density == 0.0 && !problem.boundaries.has_friction();
        let is_one_solve = is_linear && problem.timing.is_none() && problem.adaptation.is_none();
        let (tracker, tolerance) = (self.clone(), problem.settings.tolerance);
        problem.watch = Watch::new(move |event| {
            tracker.tell(Phase::Iteration, |state| match event {
                Event::NewtonStep => state.progress.newton_steps += 1,
                Event::Iteration(residual) => {
                    (state.progress.residual, state.progress.iterations) =
                        (Some(residual), state.progress.iterations + 1);
                    is_one_solve.then(|| state.estimate((residual / tolerance).ln()));
                }
            })
        });
        self.tell(Phase::Setup, |State { progress, start, .. }| {
            (progress.unknowns, progress.residual, *start) = (problem.space().unknowns(), None, None);
            // Those of a mesh that will be refined may not last.
            let own = problem.warnings.iter().filter(|_| problem.adaptation.is_none());
            progress.warnings = own.chain(warnings).cloned().collect();
        })
    }

    pub fn end_step(&self, step: Step) -> Result<()> {
        self.tell(Phase::Step, |state| {
            state.estimate((step.count - step.number) as f64);
            state.progress.step = Some(step);
        })
    }
}
