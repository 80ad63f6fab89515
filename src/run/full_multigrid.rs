//! Full multigrid: a steady flow starts from the flow on the next coarser mesh, which is found in the same way.

use super::problem::Problem;

use crate::algorithm::solve_steady_case;
use crate::case::Case;
use crate::device::Engine;
use crate::error::{ErrorKind, Result};
use crate::physics::Guess;
use crate::solver::{Method, Monitor};

/// A coarse solve ends at this residual, or for linear equations at this share of its start's.
const TOLERANCE: f64 = 1e-3;
const REDUCTION: f64 = 0.05;
/// For each linear solve. A coarse flow that takes more is no shortcut.
const MOST_ITERATIONS: usize = 200;

/// A start for `problem` , unless no coarser mesh has a flow.
pub fn coarse_start(case: &Case, problem: &Problem, engine: &Engine, monitor: &Monitor) -> Result<Option<Guess>> {
    if problem.settings.method == Method::Direct && problem.equations.is_linear() {
        return Ok(None);
    }
    let Some(mut coarse) = problem.coarser(case, engine) else { return Ok(None) };
    if !coarse.equations.follows_scalars() {
        coarse.equations.scalars.clear();
    }
    let guess = coarse_start(case, &coarse, engine, monitor)?;
    let engine = &engine.on(coarse.size.device);
    let mut setup = coarse.solver_setup(engine, monitor.clone());
    setup.settings.tolerance = setup.settings.tolerance.max(TOLERANCE);
    setup.settings.reduction = if guess.is_some() { REDUCTION } else { 0.0 };
    setup.settings.max_iterations = setup.settings.max_iterations.min(MOST_ITERATIONS);
    match engine
        .communicator
        .together(|| solve_steady_case(case, &mut coarse.equations, setup, guess, None)?.converged())
    {
        Ok(solved) => Ok(solved.flow.prolonged(&coarse.equations, &problem.equations)),
        Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::NotConverged) => Ok(None),
        Err(error) => Err(error),
    }
}
