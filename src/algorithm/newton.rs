//! The inexact, semi-smooth Newton method that solves steady flows and time steps, with convection and Tresca walls.

use super::convergence::{Convergence, Goal};
use super::rebuild::RebuildRule;
use super::vectors::{blend, squares};
use crate::algebra::MirroredVector;
use crate::boundary::{ActiveSet, FrictionTerms};
use crate::error::{Error, Result};
use crate::physics::{FlowOperator, LinearProblem};
use crate::solver::{Event, Iterate, LinearSolver, Refresh, Residual, Start, System};

pub struct Newton<'a> {
    pub solver: LinearSolver<'a>,
    pub rebuild: RebuildRule,
    /// Of all solves, the failed ones included.
    pub steps: usize,
    pub iterations: usize,
}

impl<'a> Newton<'a> {
    pub fn new(solver: LinearSolver<'a>, rebuild: RebuildRule) -> Self {
        Self { solver, rebuild, steps: 0, iterations: 0 }
    }

    pub fn solve(
        &mut self,
        operator: &FlowOperator,
        active_set: &mut ActiveSet,
        mut start: Start,
        goal: Goal,
    ) -> Result<Iterate> {
        if let Some(problem) = operator.as_linear() {
            return self.solve_linear(&problem.system(), &problem.rhs, start, goal);
        }
        let mut convergence = Convergence::new(goal, operator, active_set);
        loop {
            let friction = active_set.linearise();
            let (residual, picard) = operator.residual(&mut self.solver, friction.as_ref(), start)?;
            if convergence.is_reached(&residual.iterate)? {
                return Ok(with_whole_reactions(residual.iterate, active_set));
            }
            let (residual, jacobian) = operator.jacobian(&mut self.solver, residual, picard)?;
            let full_step =
                self.step(operator, &jacobian, residual, convergence.linear_target(self.solver.method()))?;
            let next = self.line_search(operator, friction.as_ref(), jacobian, full_step, convergence.to_beat())?;
            let next = with_whole_reactions(next, active_set);
            self.rebuild.note_switches(convergence.update_active_set(active_set, &next), active_set);
            start = Start::Iterate(next);
        }
    }

    /// A linear problem takes one step, which is solved to the end.
    pub fn solve_linear(&mut self, system: &System, rhs: &MirroredVector, start: Start, goal: Goal) -> Result<Iterate> {
        let refresh = self.rebuild.refresh(None, Refresh::Nothing);
        if refresh != Refresh::Nothing {
            self.solver.set_coefficients(system);
        }
        self.solver.set_inertia(system.inertia);
        self.solver.update_device(system, refresh)?;
        let mut residual = self.solver.residual(system, rhs, start)?;
        let (target, before) = (goal.target(residual.iterate.residual), self.iterations);
        residual.iterate.iterations = before;
        let solution = self.solver.solve(system, rhs, residual, target)?;
        self.iterations = solution.iterations;
        self.rebuild.note_iterations(solution.iterations - before);
        Ok(solution)
    }

    /// Solves for the next iterate, until the linear residual is `target`.
    fn step(
        &mut self,
        operator: &FlowOperator,
        jacobian: &LinearProblem,
        mut residual: Residual,
        target: f64,
    ) -> Result<Iterate> {
        let (system, density) = (jacobian.system(), operator.nonlinear_density());
        let least = if operator.equations().boundaries.has_friction { Refresh::Smoother } else { Refresh::Convection };
        self.solver.update_device(&system, self.rebuild.refresh(density, least))?;
        residual.iterate.iterations = self.iterations;
        // The line search judges a step that GMRES could not finish.
        let next = match density {
            Some(_) => self.solver.solve_approximately(&system, &jacobian.rhs, residual, target)?,
            None => self.solver.solve(&system, &jacobian.rhs, residual, target)?,
        };
        (self.iterations, self.steps) = (next.iterations, self.steps + 1);
        self.solver.monitor().notify(Event::NewtonStep).map(|()| next)
    }

    /// Halves a step with convection until its residual is low enough. A much shorter one would not lead to a solution soon.
    fn line_search(
        &mut self,
        operator: &FlowOperator,
        friction: Option<&FrictionTerms>,
        jacobian: LinearProblem,
        mut next: Iterate,
        to_beat: f64,
    ) -> Result<Iterate> {
        let advection = jacobian.advection().filter(|_| operator.nonlinear_density().is_some());
        let Some(from) = advection.map(|advection| advection.velocity.clone()) else { return Ok(next) };
        drop(jacobian);
        for length in [1.0, 0.5, 0.25] {
            next = operator.residual(&mut self.solver, friction, Start::Iterate(next))?.0.into_iterate();
            if next.residual <= (1.0 - 0.1 * length) * to_beat || next.is_at_rounding {
                let [square, change] = squares(operator.equations().space().communicator(), &from, &next.x);
                self.rebuild.note_velocity_change((change / square).sqrt());
                return Ok(next);
            }
            next.x = blend(&[0.5; 2], &[next.x, from.clone()]);
        }
        Err(Error::not_converged("Newton's step does not lower the residual"))
    }
}

fn with_whole_reactions(mut iterate: Iterate, active_set: &ActiveSet) -> Iterate {
    active_set.restore(&iterate.x, &mut iterate.reactions);
    iterate
}
