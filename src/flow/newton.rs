//! Newton's method, for convection and for Tresca walls. Each step is solved only as far as pays.

use super::Problem;
use super::linearised::Inertia;
use super::progress::{MOST_STEPS, Progress, STALE};
use crate::algebra::{Node, threads, velocity_of};
use crate::boundary::{Step, Sticking};
use crate::device::{Device, Host};
use crate::error::{Error, Result};
use crate::solver::{Event, Method, Outcome, Refresh, Settings, Solver};
use std::sync::Arc;

pub struct Newton<'a, H: Host, D: Device> {
    problem: &'a Problem,
    solver: Solver<'a, H, D>,
    tolerance: f64,
    pub sticking: Sticking<'a>,
    /// Of all runs, the failed ones included.
    pub steps: usize,
    pub iterations: usize,
    /// The changes since the preconditioner was built, as a share of those that make it stale.
    staleness: f64,
    /// The density that it was built for.
    density: f64,
}

/// A flow whose true residual is known.
struct Measured {
    outcome: Outcome,
    inertia: Option<Inertia>,
    rhs: Vec<Node>,
}

impl<'a, H: Host, D: Device> Newton<'a, H, D> {
    /// Also returns the fluid at rest, whose residual is the unit of all others.
    pub fn new(problem: &'a Problem, host: &'a H, device: &'a D, settings: Settings) -> Result<(Self, Outcome)> {
        let sticking = Sticking::new(&problem.terms, &problem.boundaries, 0.0);
        let step = sticking.step();
        let (system, rhs) = (problem.system(Some(&step), None), problem.right_hand_side(Some(&step), None));
        let solver = Solver::new(host, device, &system, settings)?;
        let rest = solver.start(&system, &rhs, None)?.outcome;
        Ok((
            Self {
                problem,
                solver,
                tolerance: settings.tolerance,
                sticking,
                steps: 0,
                iterations: 0,
                staleness: 0.0,
                density: 0.0,
            },
            rest,
        ))
    }

    /// Lowers the residual for a density in the solver's units by a factor, or to the tolerance.
    pub fn run(&mut self, mut outcome: Outcome, density: f64, reduction: f64) -> Result<Outcome> {
        let (mut progress, mut target) = (Progress::default(), self.tolerance);
        outcome.iterations = self.iterations;
        for turn in 0..MOST_STEPS[0] {
            let step = self.sticking.step();
            let mut measured = self.measure(&step, outcome, density)?;
            let residual = measured.outcome.residual;
            target = if turn == 0 { target.max(reduction * residual) } else { target };
            let is_spent = progress.is_spent(&measured.outcome, residual);
            let is_settled = !progress.is_held_back && (turn > 0 || self.sticking.nodes() == 0);
            if is_settled && (residual <= target || is_spent) {
                self.sticking.restore(&measured.outcome.x, &mut measured.outcome.reactions);
                return Ok(measured.outcome);
            }
            if progress.calm == MOST_STEPS[1] {
                break;
            }
            let forcing = if self.method() == Method::Direct { 1e-5 } else { progress.forcing(residual, density) };
            outcome = self.take_step(&step, measured, (forcing * residual).max(0.9 * target))?;
            self.sticking.restore(&outcome.x, &mut outcome.reactions);
            self.staleness += progress.advance(&mut self.sticking, &outcome, residual, turn);
        }
        Err(progress.failure())
    }

    fn measure(&mut self, step: &Step, mut outcome: Outcome, density: f64) -> Result<Measured> {
        step.constraints.impose(&mut outcome.x);
        let inertia = (density > 0.0).then(|| self.problem.inertia(Arc::new(outcome.x.clone()), density, false));
        let (system, rhs) = (
            self.problem.system(Some(step), inertia.as_ref()),
            self.problem.right_hand_side(Some(step), inertia.as_ref()),
        );
        self.solver.judge_by(&system, false);
        let outcome = self.solver.start(&system, &rhs, Some(outcome))?.outcome;
        Ok(Measured { outcome, inertia, rhs })
    }

    /// `target` is that of the linear residual.
    fn take_step(
        &mut self,
        step: &Step,
        Measured { outcome, inertia, mut rhs }: Measured,
        target: f64,
    ) -> Result<Outcome> {
        let tangent = inertia.map(|Inertia { wind, .. }| self.problem.inertia(wind.nodes, wind.density, true));
        let (system, residual) = (self.problem.system(Some(step), tangent.as_ref()), outcome.residual);
        let density = system.wind.map_or(0.0, |wind| wind.density);
        // With Picard's matrix P and Newton's J, the next flow solves J x = b + (J − P) w.
        system.wind.iter().for_each(|wind| self.solver.add_product(-1.0, &wind.nodes, &mut rhs));
        if self.staleness >= 1.0 || density != self.density {
            self.solver.change(&system, Refresh::All)?;
            (self.staleness, self.density) = (0.0, density);
        } else if self.iterations > 0 || self.staleness > 0.0 {
            self.solver.change(&system, if self.sticking.nodes() == 0 { Refresh::Wind } else { Refresh::Smoother })?;
        }
        system.wind.iter().for_each(|wind| self.solver.add_product(1.0, &wind.nodes, &mut rhs));

        let state = self.solver.start(&system, &rhs, Some(outcome))?;
        let outcome =
            if density > 0.0 { self.solver.approach(state, target)? } else { self.solver.finish(state, target)? };
        self.iterations = outcome.iterations;
        if density > 0.0 || self.sticking.nodes() > 0 {
            self.steps += 1;
            self.problem.watch.tell(Event::NewtonStep)?;
        }
        drop((system, rhs));
        match tangent {
            Some(Inertia { wind, .. }) => self.search(step, &wind.nodes, outcome, density, residual.max(target / 0.8)),
            None => Ok(outcome),
        }
    }

    /// Shortens a step until it lowers the true residual. A much shorter one would not lead to a solution soon.
    fn search(
        &mut self,
        step: &Step,
        from: &[Node],
        mut outcome: Outcome,
        density: f64,
        residual: f64,
    ) -> Result<Outcome> {
        for length in [1.0, 0.5, 0.25] {
            outcome = self.measure(step, outcome, density)?.outcome;
            if outcome.residual <= (1.0 - 0.1 * length) * residual || outcome.is_at_rounding {
                let square = |of: &(dyn Fn(usize) -> f64 + Sync)| threads::sum::<f64>(from.len(), of);
                let change = square(&|node| (velocity_of(&outcome.x[node]) - velocity_of(&from[node])).norm_squared());
                self.staleness += (change / square(&|node| velocity_of(&from[node]).norm_squared())).sqrt() / STALE[1];
                return Ok(outcome);
            }
            threads::update(&mut outcome.x, |node, to| *to = std::array::from_fn(|c| (to[c] + from[node][c]) / 2.0));
        }
        Err(Error::not_converged("Newton's step does not lower the residual"))
    }

    pub fn method(&self) -> Method {
        self.solver.method()
    }

    /// Goes on from other states of the Tresca walls.
    pub fn resume(&mut self, sticking: Sticking<'a>) {
        (self.sticking, self.staleness) = (sticking, 1.0);
    }
}
