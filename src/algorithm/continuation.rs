//! Continuation in the Reynolds number: from Stokes flow to the case's own density, in as few stages as Newton's method
//! can bridge. Densities are in the solver's units.

use super::convergence::Goal;
use super::newton::Newton;
use super::solved::ContinuationFailure;
use crate::algebra::{Node, velocity_of};
use crate::boundary::ActiveSet;
use crate::error::{ErrorKind, Result};
use crate::physics::{FlowEquations, FlowOperator, Reynolds};
use crate::solver::{Iterate, Start};

/// Newton's method mostly converges from Stokes flow up to this Reynolds number.
const FIRST_REYNOLDS: f64 = 400.0;
/// The factor by which the density grows at most.
const MOST_GROWTH: f64 = 3.0;
/// A smaller factor is not worth a try.
const LEAST_GROWTH: f64 = 1.1;
/// A stage with this share of the goal's density might as well take it all.
const NEARLY: f64 = 0.97;
/// The factor by which Stokes flow lowers its residual.
const STOKES_REDUCTION: f64 = 1e-3;
/// The factor by which each stage but the last lowers its residual.
const STAGE_REDUCTION: f64 = 1e-2;

/// Failed tries at the first stage, each with a quarter of the density before.
const FIRST_TRIES: usize = 5;

pub struct Continuation<'a, 'solver, 'walls> {
    pub equations: &'a FlowEquations,
    pub newton: &'a mut Newton<'solver>,
    pub active_set: &'a mut ActiveSet<'walls>,
    pub tolerance: f64,
    /// The last stage may end when it has lowered its residual by this factor.
    pub forcing: f64,
}

impl Continuation<'_, '_, '_> {
    /// The residual of `rest`, the fluid at rest, is the unit of all others.
    pub fn solve(&mut self, rest: Iterate, guess: Option<Vec<Node>>) -> Result<(Iterate, Option<ContinuationFailure>)> {
        let density = self.equations.scaled_density();
        // With no loads, rest is the solution, and gives no unit for the residual of any other flow.
        if let Some(guess) = guess.filter(|_| rest.residual > 0.0)
            && let Some(solution) = self.try_guess(&rest, guess, density)?
        {
            return Ok((solution, None));
        }
        if density == 0.0 {
            return Ok((self.run(rest, 0.0, self.forcing)?, None));
        }
        let (solution, reached) = self.climb(&rest, density)?;
        if reached < density
            && let Some(exact) = self.manufactured()
            && let Some(solution) = self.try_guess(&rest, exact, density)?
        {
            return Ok((solution, None));
        }
        let failure = (reached < density)
            .then(|| ContinuationFailure { reynolds: self.reynolds(&solution, reached), share: reached / density });
        Ok((solution, failure))
    }

    /// The flow of the greatest density, up to `goal`, for which one is found; and that density.
    fn climb(&mut self, rest: &Iterate, goal: f64) -> Result<(Iterate, f64)> {
        let (mut last, mut reached) = (self.run(rest.clone(), 0.0, STOKES_REDUCTION)?, 0.0);
        let (mut next, mut growth, mut failures) =
            (goal.min(FIRST_REYNOLDS / self.reynolds(&last, 1.0).number), MOST_GROWTH, 0);
        while growth >= LEAST_GROWTH && (reached > 0.0 || failures < FIRST_TRIES) {
            match self.try_stage(last.clone(), next, if next == goal { self.forcing } else { STAGE_REDUCTION })? {
                Some(solution) if next == goal => return Ok((solution, goal)),
                Some(solution) => (last, reached) = (solution, next),
                None => {
                    (growth, failures) = (if reached > 0.0 { (next / reached).sqrt() } else { growth }, failures + 1)
                }
            }
            next = if reached > 0.0 { growth * reached } else { next / 4.0 };
            next = if next > NEARLY * goal { goal } else { next };
        }
        // A stage that converged roughly may have been past the last steady flow.
        for density in [1.0, 0.8, 0.5].map(|share| share * reached).into_iter().filter(|&density| density > 0.0) {
            if let Some(solution) = self.try_stage(last.clone(), density, self.forcing)? {
                return Ok((solution, density));
            }
        }
        Ok((self.run(last, 0.0, self.forcing)?, 0.0))
    }

    /// A manufactured force holds the convection of the whole density. At a lower one it drives quite another flow.
    fn manufactured(&self) -> Option<Vec<Node>> {
        let exact = self.equations.fluid.exact.as_ref().filter(|exact| exact.manufacture)?;
        let space = self.equations.space();
        let positions: Vec<_> = (0..space.node_count).map(|node| space.position(node)).collect();
        let velocities = space.communicator().agree(exact.velocity.vectors(&positions)).ok()?;
        Some(velocities.into_iter().map(|velocity| velocity.push(0.0).into()).collect())
    }

    fn try_guess(&mut self, rest: &Iterate, guess: Vec<Node>, density: f64) -> Result<Option<Iterate>> {
        let (stuck, mut start, guess) = (self.active_set.clone(), rest.clone(), guess.into());
        self.active_set.follow(&guess);
        self.newton.rebuild.invalidate();
        start.x = guess;
        let found = self.try_stage(start, density, self.forcing)?;
        if found.is_none() {
            *self.active_set = stuck;
        }
        Ok(found)
    }

    /// A stage that fails leaves the active set as it was. One that diverges can look like bad input.
    fn try_stage(&mut self, from: Iterate, density: f64, reduction: f64) -> Result<Option<Iterate>> {
        let before = self.active_set.clone();
        match self.equations.space().communicator().together(|| self.run(from, density, reduction)) {
            Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::NotConverged) => {
                *self.active_set = before;
                self.newton.rebuild.invalidate();
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    fn run(&mut self, from: Iterate, density: f64, reduction: f64) -> Result<Iterate> {
        let (operator, goal) =
            (FlowOperator::steady(self.equations, density), Goal { tolerance: self.tolerance, reduction });
        self.newton.solve(&operator, self.active_set, Start::Iterate(from), goal)
    }

    fn reynolds(&self, flow: &Iterate, density: f64) -> Reynolds {
        let speed =
            self.equations.space().communicator().max_of(flow.x.len(), |node| velocity_of(&flow.x[node]).norm());
        Reynolds::new(self.equations, density * self.equations.terms.units.density(), speed)
    }
}
