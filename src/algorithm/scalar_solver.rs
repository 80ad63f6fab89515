//! A scalar's linear solves: a steady one, and a time step.

use super::convergence::Goal;
use super::kept_solver::KeptSolver;
use super::solved::SolveReport;
use crate::algebra::MirroredVector;
use crate::error::{Result, quoted};
use crate::physics::{ScalarEquation, ScalarSolution};
use crate::solver::{LinearSolver, Method, Settings, SolverSetup, Start};
use std::time::Instant;

/// It may end when its `guess`'s residual has fallen by the factor `forcing`.
pub fn solve_steady_scalar(
    equation: &ScalarEquation,
    setup: &SolverSetup,
    velocity: &MirroredVector,
    guess: &MirroredVector,
    forcing: f64,
) -> Result<(ScalarSolution, SolveReport)> {
    let solve = || {
        let (begun, problem) = (Instant::now(), equation.problem(Some(velocity), 0.0));
        let method = if setup.settings.method == Method::Direct { Method::Direct } else { Method::Gmres };
        let (system, settings) = (problem.system(), Settings { method, ..setup.settings });
        let (mut solver, ready) =
            (LinearSolver::new(SolverSetup { settings, ..setup.clone() }, &system, None)?, Instant::now());
        let rhs = problem.rhs(&mut solver, None);
        solver.set_inertia(system.inertia);
        let residual = solver.residual(&system, &rhs, Start::Guess(guess.clone()))?;
        let target = Goal { tolerance: settings.tolerance, reduction: forcing }.target(residual.iterate.residual);
        let mut iterate = solver.solve_or_factorise(&system, &rhs, residual, target)?;
        iterate.x.detach()?;
        let report = SolveReport {
            iterations: iterate.iterations,
            newton_steps: 0,
            method: solver.method(),
            residual: iterate.residual,
            warnings: iterate.warnings,
            setup_seconds: (ready - begun).as_secs_f64(),
            solve_seconds: ready.elapsed().as_secs_f64(),
            continuation_failure: None,
        };
        Ok((problem.solution(iterate.x, &iterate.reactions), report))
    };
    solve().map_err(|error: crate::Error| error.during(&format!("for the scalar {}", quoted(&equation.name))))
}

/// The implicit equation of one time step.
pub struct ScalarStep<'a> {
    pub equation: &'a ScalarEquation,
    pub velocity: &'a MirroredVector,
    /// ∂c/∂t is `leading` times `rate` times c − `base`, where `rate` is one over the step's length.
    pub leading: f64,
    pub rate: f64,
    pub base: MirroredVector,
    pub cfl: f64,
}

impl ScalarStep<'_> {
    /// Returns the iterations too, and adds to the `warnings`.
    pub fn solve<'a>(
        &self,
        kept: &mut Option<KeptSolver<'a>>,
        setup: &SolverSetup<'a>,
        guess: MirroredVector,
        warnings: &mut Vec<String>,
    ) -> Result<(ScalarSolution, usize)> {
        let (equation, mass) = (self.equation, self.equation.mass(self.leading * self.rate));
        // The matrix changes in each step, so its factors would not last.
        let setup = SolverSetup { settings: Settings { method: Method::Gmres, ..setup.settings }, ..setup.clone() };
        let usual = equation.problem(None, equation.mass(KeptSolver::LEADING * self.rate));
        let newton = KeptSolver::fit(kept, &setup, &usual.system())?;
        newton.rebuild.note_cfl(self.cfl);
        let mut problem = equation.problem(Some(self.velocity), mass);
        problem.is_mass_dominated = newton.rebuild.is_mass_dominated();
        let rhs = problem.rhs(&mut newton.solver, Some((mass, &self.base)));
        newton.iterations = 0;
        let solved = newton.solve_linear(
            &problem.system(),
            &rhs,
            Start::Guess(guess),
            Goal::tolerance(setup.settings.tolerance),
        );
        let iterate = solved.map_err(|error| error.during(&format!("for the scalar {}", quoted(&equation.name))))?;
        warnings.extend(iterate.warnings);
        Ok((problem.solution(iterate.x, &iterate.reactions), iterate.iterations))
    }
}
