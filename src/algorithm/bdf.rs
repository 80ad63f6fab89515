//! Time steps by BDF2, with the convection linearised about an extrapolated velocity.
//!
//! So a step is one linear solve, but for Tresca walls. The first two steps are backward Euler's, which costs no
//! order. An initial condition seldom meets the constraints exactly, and BDF2 would carry its impulse into step two.

use super::convergence::Goal;
use super::flow_rate::DropSearch;
use super::newton::Newton;
use super::rebuild::RebuildRule;
use super::solved::{SolveReport, Solved};
use super::step_control::{self, History};
use super::vectors::blend;
use crate::algebra::{Indices, MirroredVector};
use crate::boundary::{ActiveSet, Friction, Lumped};
use crate::case::{Case, TimeStepping};
use crate::error::{ErrorKind, Result};
use crate::fem::{Advection, Inertia, Space};
use crate::physics::{Flow, FlowEquations, FlowOperator, LinearProblem, SolverState};
use crate::solver::{Iterate, LinearSolver, SolverSetup, Start};
use std::sync::Arc;
use std::time::Instant;

/// ∂u/∂t = leading · (u − Σ baseₖ uₖ) / Δt, and the advecting velocity is Σ extrapolationₖ uₖ, over the earlier steps.
struct Formula {
    leading: f64,
    base: &'static [f64],
    extrapolation: &'static [f64],
}

const BACKWARD_EULER: Formula = Formula { leading: 1.0, base: &[1.0], extrapolation: &[1.0] };
const BDF2: Formula = Formula { leading: 1.5, base: &[4.0 / 3.0, -1.0 / 3.0], extrapolation: &[2.0, -1.0] };

pub struct TimeIntegrator<'a> {
    newton: Newton<'a>,
    search: DropSearch,
    stepping: TimeStepping,
    tolerance: f64,
    /// ρ/Δt, in the solver's units.
    mass: f64,
    /// Where a GPU holds the flow, the nodes that the host reads in each step.
    window: Option<Arc<Indices>>,
    setup_seconds: f64,
    ready: Instant,
}

/// A step that has been taken.
pub struct TimeStep {
    /// From 1.
    pub number: usize,
    pub time: f64,
    pub cfl: f64,
    pub solved: Solved,
    /// Of this step's data, and of its length.
    pub warnings: Vec<String>,
}

/// The implicit equations of one step.
struct Step<'a> {
    equations: &'a FlowEquations,
    inertia: Inertia,
    /// The mass acts on u − base.
    base: MirroredVector,
    last: &'a MirroredVector,
    cfl: f64,
    tolerance: f64,
}

impl<'a> TimeIntegrator<'a> {
    /// The flow will be sampled in the `watched` cells after each step.
    pub fn new(
        equations: &FlowEquations,
        setup: SolverSetup<'a>,
        stepping: TimeStepping,
        watched: &[usize],
    ) -> Result<Self> {
        let (begun, units, tolerance) = (Instant::now(), equations.terms.units, setup.settings.tolerance);
        let mass = equations.fluid.transient_density / units.density() * units.length / stepping.step;
        let problem = LinearProblem::stokes(equations).with_inertia(Inertia::of_mass(BDF2.leading * mass))?;
        let newton = Newton::new(LinearSolver::new(setup, &problem.system(), None)?, RebuildRule::default());
        let window = newton.solver.place(&problem.rhs).then(|| window(equations.space(), watched));
        Ok(Self {
            window,
            newton,
            search: DropSearch::default(),
            stepping,
            tolerance,
            mass,
            setup_seconds: begun.elapsed().as_secs_f64(),
            ready: Instant::now(),
        })
    }

    /// Takes the next step, from a `guess` of its solution or else from an extrapolated one.
    pub fn step(
        &mut self,
        case: &Case,
        equations: &mut FlowEquations,
        history: &mut History,
        guess: Option<MirroredVector>,
    ) -> Result<TimeStep> {
        let (number, time, mut warnings) = (history.step + 1, self.stepping.time(history.step + 1), Vec::new());
        let (place, formula) =
            (step_control::place(number, time), if history.is_starting() { BACKWARD_EULER } else { BDF2 });
        let mut lumped = Lumped { leading: Some(formula.leading), state: history.blend_lumped(formula.base) };
        self.place(history);
        let (mut guess, mut work) = (guess.unwrap_or_else(|| history.predict()), (0, 0));
        // Only a periodic flow rate takes more than one round.
        loop {
            if equations.set_time(case, time, &lumped, &mut warnings).map_err(|error| error.during(&place))? {
                self.newton.rebuild.invalidate();
            }
            let step = self.equations_of_step(equations, history, &formula, &mut warnings);
            let (cfl, tolerance, density) = (step.cfl, step.tolerance, equations.scaled_density());
            let (solution, frictions) =
                self.solve(&step, guess).map_err(|error| step_control::failure(error, &place, cfl, density))?;
            guess = solution.x.clone();
            let mut solved = self.solved(step, &guess, solution, frictions);
            work = (work.0 + solved.report.iterations, work.1 + solved.report.newton_steps);
            (solved.report.iterations, solved.report.newton_steps) = work;
            if self
                .search
                .next(equations, &solved.flow, tolerance, &mut lumped)
                .map_err(|error| error.during(&place))?
                .is_none()
            {
                history.push(guess, solved.flow.lumped_state(equations));
                return Ok(TimeStep { number, time, cfl, solved, warnings });
            }
        }
    }

    fn equations_of_step<'b>(
        &self,
        equations: &'b FlowEquations,
        history: &'b History,
        formula: &Formula,
        warnings: &mut Vec<String>,
    ) -> Step<'b> {
        let density = equations.scaled_density();
        let advection =
            Advection::picard(blend(formula.extrapolation, &history.levels).with_window(self.window.as_ref()), density);
        Step {
            equations,
            cfl: step_control::cfl(equations, &advection, self.stepping.step),
            inertia: Inertia { mass: formula.leading * self.mass, advection: (density > 0.0).then_some(advection) },
            base: blend(formula.base, &history.levels),
            last: &history.levels[0],
            tolerance: step_control::tolerance(equations, history, self.stepping.step, self.tolerance, warnings),
        }
    }

    /// So a resumed run rounds as an unbroken one does.
    fn place(&self, history: &History) {
        for level in &history.levels {
            self.newton.solver.place(&level.clone().with_window(self.window.as_ref()));
        }
    }

    /// A step that fails is tried once more, from the last flow and with a new preconditioner.
    fn solve(&mut self, step: &Step, guess: MirroredVector) -> Result<(Iterate, Vec<Friction>)> {
        let convective_cfl = if step.inertia.advection.is_some() { step.cfl } else { 0.0 };
        self.newton.rebuild.note_cfl(convective_cfl);
        match step.equations.space().communicator().together(|| self.attempt(step, guess)) {
            Err(error) if error.kind() == ErrorKind::NotConverged => {
                self.newton.rebuild.invalidate_for(convective_cfl);
                self.attempt(step, step.last.clone())
            }
            other => other,
        }
    }

    fn attempt(&mut self, step: &Step, guess: MirroredVector) -> Result<(Iterate, Vec<Friction>)> {
        let (Step { equations, inertia, base, last, .. }, newton) = (step, &mut self.newton);
        let mut operator =
            FlowOperator::time_step(equations, &mut newton.solver, inertia.clone(), self.stepping.step, base, last)?;
        operator.set_mass_dominated(newton.rebuild.is_mass_dominated());
        let mut active_set = ActiveSet::new(&equations.terms, &equations.boundaries, inertia.mass);
        active_set.follow(last);
        (newton.iterations, newton.steps) = (0, 0);
        let solution =
            newton.solve(&operator, &mut active_set, Start::Guess(guess), Goal::tolerance(step.tolerance))?;
        let frictions = active_set.frictions(&solution.reactions, equations.terms.units.force());
        Ok((solution, frictions))
    }

    fn solved(&self, step: Step, level: &MirroredVector, solution: Iterate, frictions: Vec<Friction>) -> Solved {
        let Step { equations, inertia: Inertia { mass, advection }, base, .. } = step;
        let state = SolverState {
            x: solution.x,
            window: self.window.clone(),
            reactions: solution.reactions,
            frictions,
            density: equations.fluid.density,
            advecting: advection.map(|advection| advection.velocity),
            accelerations: blend(&[mass, -mass], &[level.clone(), base]),
        };
        let flow = Flow::new(equations, state);
        let report = SolveReport {
            iterations: self.newton.iterations,
            newton_steps: self.newton.steps,
            method: self.newton.solver.method(),
            residual: solution.residual,
            warnings: solution.warnings,
            setup_seconds: self.setup_seconds,
            solve_seconds: self.ready.elapsed().as_secs_f64(),
            continuation_failure: None,
        };
        Solved { flow, report }
    }
}

/// The nodes of the cells along the boundary, and of some others.
fn window(space: &Space, watched: &[usize]) -> Arc<Indices> {
    let cells = space.mesh.facets.iter().map(|facet| facet.cell as usize).chain(watched.iter().copied());
    let mut is_seen = vec![false; space.node_count];
    cells.flat_map(|cell| space.cell(cell)).for_each(|&node| is_seen[node as usize] = true);
    Arc::new(Vec::from_iter((0..space.node_count as u32).filter(|&node| is_seen[node as usize])).into())
}
