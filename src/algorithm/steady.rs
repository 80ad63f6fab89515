//! Steady flow: Newton's method from a guess, or else continuation from Stokes flow.

use super::continuation::Continuation;
use super::convergence::Goal;
use super::newton::Newton;
use super::rebuild::RebuildRule;
use super::solved::{SolveReport, Solved};
use crate::algebra::Node;
use crate::boundary::ActiveSet;
use crate::error::Result;
use crate::physics::{Flow, FlowEquations, FlowOperator, LinearProblem, SolverState};
use crate::solver::{CachedPreconditioner, LinearSolver, Method, Settings, SolverSetup, Start};
use std::time::Instant;

/// The solution, or else a flow with a [`ContinuationFailure`](super::ContinuationFailure).
///
/// `guess` is in the solver's units. Linear equations take their preconditioner from `cache` if that fits, and leave
/// it there.
pub fn solve_steady(
    equations: &FlowEquations,
    setup: SolverSetup,
    guess: Option<Vec<Node>>,
    mut cache: Option<&mut Option<CachedPreconditioner>>,
) -> Result<Solved> {
    let (begun, Settings { tolerance, reduction, forcing, .. }, is_on_gpu) =
        (Instant::now(), setup.settings, setup.engine.gpu().is_some());
    let cached = cache.as_mut().and_then(|cache| cache.take()).filter(|_| equations.is_linear());
    let mut active_set = ActiveSet::new(&equations.terms, &equations.boundaries, 0.0);
    let (stokes, friction) = (LinearProblem::stokes(equations), active_set.linearise());
    let first = stokes.with_friction(friction.as_ref());
    let system = first.system();
    let (mut newton, ready) =
        (Newton::new(LinearSolver::new(setup, &system, cached)?, RebuildRule::current()), Instant::now());

    let (mut solution, continuation_failure) = if equations.is_linear() {
        let (start, goal) = (
            guess.map_or(Start::Zero, |x| Start::Guess(x.into())),
            Goal { tolerance, reduction: reduction.max(forcing) },
        );
        (newton.solve(&FlowOperator::steady(equations, 0.0), &mut active_set, start, goal)?, None)
    } else {
        let rest = newton.solver.residual(&system, &first.rhs, Start::Zero)?.into_iterate();
        Continuation { equations, newton: &mut newton, active_set: &mut active_set, tolerance, forcing }
            .solve(rest, guess)?
    };

    solution.x.detach()?;
    let Newton { solver, steps: newton_steps, iterations, .. } = newton;
    let (method, mut warnings) = (solver.method(), solution.warnings);
    match cache.filter(|_| equations.is_linear()) {
        Some(cache) => *cache = solver.into_cached(&system),
        None => drop(solver),
    }
    if method == Method::Direct && is_on_gpu {
        warnings.push("sparse LU runs on the CPU; the GPU only refines its result".into());
    }
    let state = SolverState {
        frictions: active_set.frictions(&solution.reactions, equations.terms.units.force()),
        x: solution.x,
        window: None,
        reactions: solution.reactions,
        density: equations.fluid.density * continuation_failure.map_or(1.0, |failure| failure.share),
        advecting: None,
        accelerations: Default::default(),
    };
    let (flow, residual) = (Flow::new(equations, state), solution.residual);
    let (setup_seconds, solve_seconds) = ((ready - begun).as_secs_f64(), ready.elapsed().as_secs_f64());
    let report = SolveReport {
        iterations,
        newton_steps,
        method,
        residual,
        warnings,
        setup_seconds,
        solve_seconds,
        continuation_failure,
    };
    Ok(Solved { flow, report })
}
