//! Steady flow: one linear solve, or several where there is inertia or Tresca friction.

use super::engine::Task;
use super::solved::Solved;
use super::{Engine, Flow, Problem, continuation};
use crate::algebra::Node;
use crate::device::{Cpu, Device, Host};
use crate::error::{Error, Result};
use crate::solver::{Kept, Method, Settings, Solver};
use std::time::Instant;

/// How far the search for a steady flow came, where it found none for the case's density.
#[derive(Clone, Copy)]
pub struct Shortfall {
    pub reynolds: f64,
    /// Of the case's density.
    pub share: f64,
}

impl Shortfall {
    pub const ADVICE: &str = "the flow may be unsteady, and need `[time]`; or the mesh may be too coarse for it";

    pub fn error(&self) -> Error {
        Error::not_converged(format!("no steady flow was found: {}", self.describe())).help(Self::ADVICE)
    }

    pub fn describe(&self) -> String {
        let [reynolds, percent] =
            [self.reynolds, 100.0 * self.share].map(|value| format!("{value:.2e}").parse().unwrap_or(value));
        format!(
            "Newton's method reached a Reynolds number of {reynolds}, at {percent} % of the density \
             (ρUL/μ, for the greatest speed and the domain's least extent)"
        )
    }
}

impl Problem {
    pub fn solve(&self, engine: &Engine) -> Result<Flow> {
        let flow = self.approach(engine, None)?;
        flow.shortfall.map_or(Ok(flow), |shortfall| Err(shortfall.error()))
    }

    /// The solution, or else a flow with a [`Shortfall`]. `start` is near it, and in the solver's units.
    pub fn approach(&self, engine: &Engine, start: Option<Vec<Node>>) -> Result<Flow> {
        self.approach_keeping(engine, start, None)
    }

    /// A linear problem takes its preconditioner from `kept` if that fits, and leaves it there.
    pub(super) fn approach_keeping(
        &self,
        engine: &Engine,
        start: Option<Vec<Node>>,
        kept: Option<&mut Option<Kept>>,
    ) -> Result<Flow> {
        let begun = Instant::now();
        let mut flow =
            self.flow(engine.run(Steady { problem: self, start, kept }, &Cpu::frugal(), self.settings)?, &[], begun);
        if flow.method == Method::Direct && matches!(engine, Engine::Gpu(_)) {
            flow.warnings.push("sparse LU runs on the CPU; the GPU only refines its result".into());
        }
        Ok(flow)
    }
}

struct Steady<'a> {
    problem: &'a Problem,
    start: Option<Vec<Node>>,
    kept: Option<&'a mut Option<Kept>>,
}

impl Task for Steady<'_> {
    type Output = Result<Solved>;

    fn run(self, host: &impl Host, device: &impl Device, settings: Settings) -> Result<Solved> {
        let Self { problem, start, mut kept } = self;
        let earlier = kept.as_mut().and_then(|kept| kept.take());
        if problem.boundaries.has_friction() || problem.physics.density > 0.0 {
            drop(earlier);
            return continuation::solve(problem, host, device, settings, start);
        }
        let system = problem.system(None, None);
        let (mut solver, ready) = (Solver::reusing(host, device, &system, settings, earlier)?, Instant::now());
        let state = match start {
            Some(start) => solver.start_from(&system, &problem.rhs, start)?,
            None => solver.start(&system, &problem.rhs, None)?,
        };
        let (outcome, method) = (solver.finish(state, settings.tolerance)?, settings.method);
        if let Some(kept) = kept {
            *kept = solver.into_kept(&system);
        }
        Ok(Solved {
            outcome,
            frictions: Vec::new(),
            accelerations: Vec::new(),
            newton_steps: 0,
            method,
            shortfall: None,
            ready,
        })
    }
}
