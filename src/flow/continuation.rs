//! From Stokes flow to the case's own density, in as few stages as Newton's method can bridge.

use super::Problem;
use super::newton::Newton;
use super::solved::Solved;
use super::steady::Shortfall;
use crate::algebra::{Node, velocity_of};
use crate::device::{Device, Host};
use crate::error::{ErrorKind, Result};
use crate::solver::{Outcome, Settings};
use std::time::Instant;

/// Newton's method mostly converges from Stokes flow up to this Reynolds number.
const FIRST_REYNOLDS: f64 = 400.0;
/// The factor by which the density grows at most, and the least that is worth a try.
const GROWTH: [f64; 2] = [3.0, 1.1];
/// The factor by which Stokes flow and each stage but the last lower their residual.
const ROUGHLY: [f64; 2] = [1e-3, 1e-2];
/// Failed tries at the first stage, each with a quarter of the density before.
const FIRST_TRIES: usize = 5;

/// `start` is a flow in the solver's units that is near the solution.
pub(super) fn solve(
    problem: &Problem,
    host: &impl Host,
    device: &impl Device,
    settings: Settings,
    start: Option<Vec<Node>>,
) -> Result<Solved> {
    let ((mut newton, rest), ready) = (Newton::new(problem, host, device, settings)?, Instant::now());
    let (density, mut found) = (problem.physics.density / problem.terms.units.density(), None);
    // With no loads, rest is the solution, and gives no unit for the residual of any other flow.
    if let Some(start) = start.filter(|_| rest.residual > 0.0) {
        let (stuck, mut guess, mut following) = (newton.sticking.clone(), rest.clone(), newton.sticking.clone());
        following.follow(&start);
        guess.x = start;
        newton.resume(following);
        found = attempt(&mut newton, guess, density, 0.0)?;
        found.is_none().then(|| newton.resume(stuck));
    }
    let (mut outcome, reached) = match found {
        Some(outcome) => (outcome, density),
        None if density == 0.0 => (newton.run(rest, 0.0, 0.0)?, 0.0),
        None => climb(problem, &mut newton, rest, density)?,
    };
    outcome.iterations = newton.iterations;
    let shortfall = (reached < density)
        .then(|| Shortfall { reynolds: reynolds(problem, &outcome, reached), share: reached / density });
    let frictions = newton.sticking.frictions(&outcome.reactions, problem.terms.units.force());
    Ok(Solved {
        outcome,
        frictions,
        accelerations: Vec::new(),
        newton_steps: newton.steps,
        method: newton.method(),
        shortfall,
        ready,
    })
}

/// The flow of the greatest density, up to `goal`, for which one is found; and that density.
fn climb<H: Host, D: Device>(
    problem: &Problem,
    newton: &mut Newton<H, D>,
    rest: Outcome,
    goal: f64,
) -> Result<(Outcome, f64)> {
    let (mut last, mut reached) = (newton.run(rest, 0.0, ROUGHLY[0])?, 0.0);
    let (mut next, mut growth, mut failures) = (goal.min(FIRST_REYNOLDS / reynolds(problem, &last, 1.0)), GROWTH[0], 0);
    while growth >= GROWTH[1] && (reached > 0.0 || failures < FIRST_TRIES) {
        let sticking = newton.sticking.clone();
        match attempt(newton, last.clone(), next, if next == goal { 0.0 } else { ROUGHLY[1] })? {
            Some(outcome) if next == goal => return Ok((outcome, goal)),
            Some(outcome) => (last, reached) = (outcome, next),
            None => {
                newton.resume(sticking);
                (growth, failures) = (if reached > 0.0 { (next / reached).sqrt() } else { growth }, failures + 1);
            }
        }
        next = if reached > 0.0 { goal.min(growth * reached) } else { next / 4.0 };
    }
    // A stage that converged roughly may have been past the last steady flow.
    for density in [1.0, 0.8, 0.5].map(|share| share * reached).into_iter().filter(|&density| density > 0.0) {
        if let Some(outcome) = attempt(newton, last.clone(), density, 0.0)? {
            return Ok((outcome, density));
        }
    }
    Ok((newton.run(last, 0.0, 0.0)?, 0.0))
}

/// A run that may fail. One that diverges can look like bad input.
fn attempt<H: Host, D: Device>(
    newton: &mut Newton<H, D>,
    from: Outcome,
    density: f64,
    reduction: f64,
) -> Result<Option<Outcome>> {
    match newton.run(from, density, reduction) {
        Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::NotConverged) => Ok(None),
        other => other.map(Some),
    }
}

/// ρUL/μ, with the greatest speed, the least side of the box around the mesh, and the middle viscosity.
fn reynolds(problem: &Problem, outcome: &Outcome, density: f64) -> f64 {
    let ([low, high], units) = (problem.space().mesh.bounds(), problem.terms.units);
    let speed = outcome.x.iter().map(|node| velocity_of(node).norm()).fold(0.0, f64::max);
    density * speed * (high - low).rows(0, units.dimension).min() / units.length
}
