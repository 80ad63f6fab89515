//! What a solve gives: a flow, and how it was found.

use crate::error::{Error, to_digits};
use crate::physics::{Flow, Reynolds};
use crate::solver::Method;

pub struct Solved {
    pub flow: Flow,
    pub report: SolveReport,
}

impl Solved {
    /// Fails unless the flow is that of the case's density.
    pub fn converged(self) -> crate::Result<Self> {
        self.report.continuation_failure.map_or(Ok(self), |failure| Err(failure.error()))
    }
}

pub struct SolveReport {
    pub iterations: usize,
    pub newton_steps: usize,
    /// The method and the residual of the last linear solve.
    pub method: Method,
    pub residual: f64,
    pub warnings: Vec<String>,
    pub setup_seconds: f64,
    pub solve_seconds: f64,
    /// With one, the flow is that of a lower density than the case's.
    pub continuation_failure: Option<ContinuationFailure>,
}

/// What several solves have cost together.
#[derive(Default)]
pub struct Work {
    pub solves: usize,
    pub iterations: usize,
    newton_steps: usize,
    setup_seconds: f64,
    solve_seconds: f64,
}

impl Work {
    pub fn add(&mut self, report: &SolveReport) {
        self.solves += 1;
        self.iterations += report.iterations;
        self.newton_steps += report.newton_steps;
        self.setup_seconds += report.setup_seconds;
        self.solve_seconds += report.solve_seconds;
    }

    pub fn write_to(&self, report: &mut SolveReport) {
        (report.iterations, report.newton_steps) = (self.iterations, self.newton_steps);
        (report.setup_seconds, report.solve_seconds) = (self.setup_seconds, self.solve_seconds);
    }
}

/// How far the continuation came, where it found no steady flow for the case's density.
#[derive(Clone, Copy)]
pub struct ContinuationFailure {
    pub reynolds: Reynolds,
    /// Of the case's density.
    pub share: f64,
}

impl ContinuationFailure {
    pub const ADVICE: &str = "the flow may be unsteady, and need `[time]`; or the mesh may be too coarse for it";

    pub fn error(&self) -> Error {
        Error::not_converged(format!("no steady flow was found: {}", self.describe())).help(Self::ADVICE)
    }

    pub fn describe(&self) -> String {
        let percent = to_digits(100.0 * self.share, 3);
        format!("at {percent} % of the density, Newton's method reached a Reynolds number of {}", self.reynolds)
    }
}
