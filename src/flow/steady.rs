//! Steady flow: one linear solve, or several where there is inertia or Tresca friction.

use super::engine::Task;
use super::solved::Solved;
use super::{Engine, Flow, Problem, continuation};
use crate::algebra::Node;
use crate::device::{Cpu, Device, Host};
use crate::error::{Error, Result};
use crate::solver::{Method, Settings, Solver};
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
        let begun = Instant::now();
        let mut flow =
            self.flow(engine.run(Steady { problem: self, start }, &Cpu::frugal(), self.settings)?, &[], begun);
        if flow.method == Method::Direct && matches!(engine, Engine::Gpu(_)) {
            flow.warnings.push("sparse LU runs on the CPU; the GPU only refines its result".into());
        }
        Ok(flow)
    }
}

struct Steady<'a> {
    problem: &'a Problem,
    start: Option<Vec<Node>>,
}

impl Task for Steady<'_> {
    type Output = Result<Solved>;

    fn run(self, host: &impl Host, device: &impl Device, settings: Settings) -> Result<Solved> {
        let Self { problem, start } = self;
        if problem.boundaries.has_friction() || problem.physics.density > 0.0 {
            return continuation::solve(problem, host, device, settings, start);
        }
        let system = problem.system(None, None);
        let (mut solver, ready) = (Solver::new(host, device, &system, settings)?, Instant::now());
        let state = match start {
            Some(start) => solver.start_from(&system, &problem.rhs, start)?,
            None => solver.start(&system, &problem.rhs, None)?,
        };
        let (outcome, method) = (solver.finish(state, settings.tolerance)?, settings.method);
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
