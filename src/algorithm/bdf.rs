//! Time steps by BDF2, with the convection linearised about an extrapolated velocity.
//!
//! So a step is one linear solve, but for Tresca walls and nonlinear laws. The flow feels extrapolated scalars, and then
//! carries the new ones. The first two steps are backward Euler's, which costs no order. An initial condition seldom meets
//! the constraints exactly, and BDF2 would carry its impulse into step two.

use super::convergence::Goal;
use super::flow_rate::DropSearch;
use super::history::{Formula, History};
use super::kept_solver::KeptSolver;
use super::newton::Newton;
use super::scalar_solver::ScalarStep;
use super::solved::{SolveReport, Solved, Work};
use super::step_control;
use super::vectors::{blend, relative_change, with_pressures_times};
use crate::algebra::{Indices, MirroredVector};
use crate::boundary::{ActiveSet, Friction, Lumped};
use crate::case::{Case, TimeStepping};
use crate::error::{Error, ErrorKind, Result};
use crate::fem::{Advection, Inertia, Space};
use crate::physics::{Change, Flow, FlowEquations, FlowOperator, LinearProblem, ScalarSolution, SolverState};
use crate::solver::{Iterate, SolverSetup, Start};
use std::sync::Arc;
use std::time::Instant;

/// Nonlinear laws are linearised again until a solve changes the velocity by less than this share. Newton's error is about
/// its square, and the change from a prediction is about the step's own error.
const SETTLED: f64 = 1e-3;
const MOST_LINEARISATIONS: usize = 100;

pub struct TimeIntegrator<'a> {
    setup: SolverSetup<'a>,
    flow: Option<KeptSolver<'a>>,
    scalars: Vec<Option<KeptSolver<'a>>>,
    search: DropSearch,
    stepping: TimeStepping,
    /// Where a GPU holds the flow, the nodes that the host reads in each step.
    window: Option<Arc<Indices>>,
    setup_seconds: f64,
    ready: Instant,
}

/// A step that has been taken.
pub struct TimeStep {
    /// From 1.
    pub number: usize,
    /// That of the last step; or where their lengths adapt, a guess that is right in the last.
    pub count: usize,
    pub length: f64,
    pub time: f64,
    pub cfl: f64,
    /// Whether an earlier run took it, and it was only solved again for its results.
    pub is_replayed: bool,
    pub solved: Solved,
    /// Of this step's data, and of its length.
    pub warnings: Vec<String>,
}

/// A step that is tried.
struct Attempt {
    length: f64,
    time: f64,
    /// As messages name it.
    place: String,
    formula: Formula,
    warnings: Vec<String>,
}

/// The implicit equations of one step.
struct Step<'a> {
    equations: &'a FlowEquations,
    /// Unless the fluid has none.
    inertia: Option<Inertia>,
    length: f64,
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
        let (begun, mut flow) = (Instant::now(), None);
        let is_offloaded = fitting(&mut flow, &setup, equations, stepping.step)?.solver.place(&equations.loads.rhs);
        Ok(Self {
            setup,
            flow,
            scalars: equations.scalars.iter().map(|_| None).collect(),
            search: DropSearch::default(),
            stepping,
            window: is_offloaded.then(|| window(equations.space(), watched)),
            setup_seconds: begun.elapsed().as_secs_f64(),
            ready: Instant::now(),
        })
    }

    /// Takes the next step. A run that has ended already solves its last step again, for the forces.
    pub fn step(&mut self, case: &Case, equations: &mut FlowEquations, history: &mut History) -> Result<TimeStep> {
        let (stepping, mut work) = (self.stepping, Work::default());
        let replayed = stepping.is_end(history.clock.time).then(|| history.pop());
        self.place(history);
        let number = history.step + 1;
        let mut length =
            replayed.as_ref().map_or_else(|| step_control::length(&stepping, equations, history), |own| own.0);
        let (mut attempt, mut solved, level, cfl) = loop {
            let time = match history.clock.time + length {
                _ if stepping.cfl.is_none() => stepping.time(number),
                time if stepping.is_end(time) => stepping.end,
                time => time,
            };
            let (place, formula) = (step_control::place(number, time), history.formula(length));
            let mut attempt = Attempt { length, time, place, formula, warnings: Vec::new() };
            let guess = replayed
                .as_ref()
                .map_or_else(|| blend(&attempt.formula.prediction, &history.levels), |own| own.1.clone());
            let (solved, level, mut cfl) = self.solve_flow(case, equations, history, &mut attempt, guess, &mut work)?;
            if stepping.cfl.is_some() {
                cfl = step_control::cfl(equations, &level, length);
            }
            match step_control::shorter(&stepping, length, cfl).map_err(|error| error.during(&attempt.place))? {
                Some(shorter) if replayed.is_none() => length = shorter,
                _ => break (attempt, solved, level, cfl),
            }
        };
        let scalars = self.solve_scalars(case, equations, history, &mut attempt, (&level, cfl), &mut work);
        solved.flow.scalars = scalars.map_err(|error| error.during(&attempt.place))?;
        work.write_to(&mut solved.report);
        (solved.report.setup_seconds, solved.report.solve_seconds) =
            (self.setup_seconds, self.ready.elapsed().as_secs_f64());

        let Attempt { time, warnings, .. } = attempt;
        let scalars = solved.flow.scalars.iter().map(|scalar| scalar.values.clone()).collect();
        history.push([length, time], level, solved.flow.lumped_state(equations), scalars);
        let count = match stepping.cfl {
            Some(_) => number + ((stepping.end - time) / length).ceil() as usize,
            None => stepping.steps,
        };
        Ok(TimeStep { number, count, length, time, cfl, is_replayed: replayed.is_some(), solved, warnings })
    }

    /// With the flow in the solver's units, and the CFL number of the velocity that has advected it.
    fn solve_flow(
        &mut self,
        case: &Case,
        equations: &mut FlowEquations,
        history: &mut History,
        Attempt { length, time, place, formula, warnings }: &mut Attempt,
        mut guess: MirroredVector,
        work: &mut Work,
    ) -> Result<(Solved, MirroredVector, f64)> {
        // A Windkessel knows only the case's step.
        let leading = Some(formula.leading * (self.stepping.step / *length));
        let mut lumped = Lumped { leading, state: history.blend_lumped(&formula.base) };
        let (is_active, is_nonlinear) = (equations.follows_scalars(), equations.has_nonlinear_laws());
        let scalars = if is_active { history.blend_scalars(&formula.extrapolation) } else { Vec::new() };
        // Only nonlinear laws and a periodic flow rate take more than one round.
        for round in 0..MOST_LINEARISATIONS {
            let (unit, is_solved) = (equations.terms.units.pressure(), history.step + round > 0);
            if is_active || is_nonlinear {
                equations.set_state(&guess.clone().with_window(self.window.as_ref()), &scalars, is_solved);
            }
            warnings.clear();
            let change = equations.set_time(case, *time, &lumped, warnings).map_err(|error| error.during(place))?;
            history.scale_pressures(unit / equations.terms.units.pressure());
            guess = with_pressures_times(guess, unit / equations.terms.units.pressure());

            let step = self.equations_of_step(equations, history, (formula, *length), warnings);
            let (cfl, tolerance, density) = (step.cfl, step.tolerance, equations.scaled_density());
            let newton = fitting(&mut self.flow, &self.setup, equations, *length)?;
            match change {
                Change::Sudden => newton.rebuild.invalidate(),
                Change::Gradual => newton.rebuild.note_new_coefficients(),
                Change::None => {}
            }
            let (solution, frictions) =
                step.solve(newton, guess.clone()).map_err(|error| step_control::failure(error, place, cfl, density))?;
            let (ranks, level) = (equations.space().communicator(), solution.x.clone());
            let is_settled = !is_nonlinear || is_solved && relative_change(ranks, &level, &guess) <= SETTLED;
            let solved = step.solved(newton, solution, frictions, self.window.clone());
            work.add(&SolveReport {
                newton_steps: solved.report.newton_steps.max(is_nonlinear.into()),
                warnings: Vec::new(),
                ..solved.report
            });
            // A drop is sought only for laws that have settled.
            if is_settled
                && self
                    .search
                    .next(equations, &solved.flow, tolerance, &mut lumped)
                    .map_err(|error| error.during(place))?
                    .is_none()
            {
                return Ok((solved, level, cfl));
            }
            guess = level;
        }
        Err(Error::not_converged("the viscosity or the wall laws did not settle")
            .during(place)
            .help("take a shorter `time.step`"))
    }

    /// Each feels the new values of those before it, and extrapolated ones of the others.
    fn solve_scalars(
        &mut self,
        case: &Case,
        equations: &mut FlowEquations,
        history: &History,
        Attempt { length, time, formula, warnings, .. }: &mut Attempt,
        (velocity, cfl): (&MirroredVector, f64),
        work: &mut Work,
    ) -> Result<Vec<ScalarSolution>> {
        let is_coupled = equations.scalars.iter().any(|scalar| scalar.fields.follows_scalars());
        let (mut values, mut solutions) =
            (if is_coupled { history.blend_scalars(&formula.extrapolation) } else { Vec::new() }, Vec::new());
        for (index, (levels, kept)) in history.scalars.iter().zip(&mut self.scalars).enumerate() {
            if equations.update_scalar(case, index, *time, &values)? {
                kept.iter_mut().for_each(|kept| kept.newton.rebuild.note_new_coefficients());
            }
            let (equation, base) = (&equations.scalars[index], blend(&formula.base, levels));
            let step = ScalarStep { equation, velocity, leading: formula.leading, rate: length.recip(), base, cfl };
            let (solution, iterations) = step.solve(kept, &self.setup, blend(&formula.prediction, levels), warnings)?;
            work.iterations += iterations;
            values.get_mut(index).into_iter().for_each(|own| *own = solution.values.clone());
            solutions.push(ScalarSolution { values: solution.values.with_window(self.window.as_ref()), ..solution });
        }
        Ok(solutions)
    }

    fn equations_of_step<'b>(
        &self,
        equations: &'b FlowEquations,
        history: &'b History,
        (formula, length): (&Formula, f64),
        warnings: &mut Vec<String>,
    ) -> Step<'b> {
        let (density, mass) = (equations.scaled_density(), formula.leading * mass(equations, length));
        let advecting = blend(&formula.extrapolation, &history.levels).with_window(self.window.as_ref());
        Step {
            equations,
            cfl: step_control::cfl(equations, &advecting, length),
            inertia: (mass > 0.0)
                .then(|| Inertia { mass, advection: (density > 0.0).then(|| Advection::picard(advecting, density)) }),
            length,
            base: blend(&formula.base, &history.levels),
            last: &history.levels[0],
            tolerance: step_control::tolerance(equations, history, length, self.setup.settings.tolerance, warnings),
        }
    }

    /// So a resumed run rounds as an unbroken one does.
    fn place(&self, history: &History) {
        for (level, kept) in history.levels.iter().chain(history.scalars.iter().flatten()).zip(self.flow.iter().cycle())
        {
            kept.newton.solver.place(&level.clone().with_window(self.window.as_ref()));
        }
    }
}

/// ρ/Δt, in the solver's units.
fn mass(equations: &FlowEquations, length: f64) -> f64 {
    equations.fluid.transient_density / equations.terms.units.density() * equations.terms.units.length / length
}

/// The flow's solver for a step of this length.
fn fitting<'a, 'b>(
    kept: &'b mut Option<KeptSolver<'a>>,
    setup: &SolverSetup<'a>,
    equations: &FlowEquations,
    length: f64,
) -> Result<&'b mut Newton<'a>> {
    let (mut usual, mass) = (LinearProblem::stokes(equations), KeptSolver::LEADING * mass(equations, length));
    if mass > 0.0 {
        usual = usual.with_inertia(Inertia::of_mass(mass))?;
    }
    KeptSolver::fit(kept, setup, &usual.system())
}

impl Step<'_> {
    /// A step that fails is tried once more, from the last flow and with a new preconditioner.
    fn solve(&self, newton: &mut Newton, guess: MirroredVector) -> Result<(Iterate, Vec<Friction>)> {
        let convective_cfl = if self.equations.fluid.density > 0.0 { self.cfl } else { 0.0 };
        newton.rebuild.note_cfl(convective_cfl);
        match self.equations.space().communicator().together(|| self.attempt(newton, guess)) {
            Err(error) if error.kind() == ErrorKind::NotConverged => {
                newton.rebuild.invalidate_for(convective_cfl);
                self.attempt(newton, self.last.clone())
            }
            other => other,
        }
    }

    fn attempt(&self, newton: &mut Newton, guess: MirroredVector) -> Result<(Iterate, Vec<Friction>)> {
        let Self { equations, inertia, length, base, last, .. } = self;
        let mut operator = match inertia {
            Some(inertia) => {
                FlowOperator::time_step(equations, &mut newton.solver, inertia.clone(), *length, base, last)?
            }
            None => FlowOperator::steady(equations, 0.0),
        };
        operator.set_mass_dominated(inertia.is_some() && newton.rebuild.is_mass_dominated());
        let mut active_set =
            ActiveSet::new(&equations.terms, &equations.boundaries, inertia.as_ref().map_or(0.0, |own| own.mass));
        active_set.follow(last);
        (newton.iterations, newton.steps) = (0, 0);
        let solution =
            newton.solve(&operator, &mut active_set, Start::Guess(guess), Goal::tolerance(self.tolerance))?;
        let frictions = active_set.frictions(&solution.reactions, equations.terms.units.force());
        Ok((solution, frictions))
    }

    fn solved(
        self,
        newton: &Newton,
        solution: Iterate,
        frictions: Vec<Friction>,
        window: Option<Arc<Indices>>,
    ) -> Solved {
        let (equations, Inertia { mass, advection }) = (self.equations, self.inertia.unwrap_or_default());
        let state = SolverState {
            accelerations: blend(&[mass, -mass], &[solution.x.clone(), self.base]),
            x: solution.x,
            window,
            reactions: solution.reactions,
            frictions,
            density: equations.fluid.density,
            advecting: advection.map(|advection| advection.velocity),
        };
        let report = SolveReport {
            iterations: newton.iterations,
            newton_steps: newton.steps,
            method: newton.solver.method(),
            residual: solution.residual,
            warnings: solution.warnings,
            setup_seconds: 0.0,
            solve_seconds: 0.0,
            continuation_failure: None,
        };
        Solved { flow: Flow::new(equations, state), report }
    }
}

/// The nodes of the cells along the boundary, and of some others.
fn window(space: &Space, watched: &[usize]) -> Arc<Indices> {
    let cells = space.mesh.facets.iter().map(|facet| facet.cell as usize).chain(watched.iter().copied());
    let mut is_seen = vec![false; space.node_count];
    cells.flat_map(|cell| space.cell(cell)).for_each(|&node| is_seen[node as usize] = true);
    Arc::new(Vec::from_iter((0..space.node_count as u32).filter(|&node| is_seen[node as usize])).into())
}
