//! Steps in time: backward differences of second order, with the convection by an extrapolated flow.
//!
//! So a step is one linear solve, but for Tresca walls. The first step is of first order, which costs no order.

use super::engine::Task;
use super::linearised::Inertia;
use super::progress::{MOST_STEPS, Progress, STALE};
use super::solved::Solved;
use super::{Engine, Flow, Problem};
use crate::algebra::{Node, rounded};
use crate::boundary::{Friction, Sticking};
use crate::case::Case;
use crate::device::{Cpu, Device, Host};
use crate::error::{Error, ErrorKind, Result};
use crate::fem::Wind;
use crate::solver::{Outcome, Refresh, Settings, Solver};
use rayon::prelude::*;
use std::sync::Arc;
use std::time::Instant;

/// Above this CFL number, the preconditioner has to know of the convection.
const GENTLE: f64 = 2.5;

/// All that the next step needs.
pub struct History {
    pub step: usize,
    /// The flow after this step and after up to two before it, in the solver's units.
    pub levels: Vec<Arc<Vec<Node>>>,
}

/// A step that has been taken.
pub struct Moment<'a> {
    pub problem: &'a Problem,
    pub flow: &'a Flow,
    pub history: &'a History,
    pub time: f64,
    pub cfl: f64,
    /// Whether an earlier run took it, and it is only shown again.
    pub is_replayed: bool,
}

type Visit<'a> = &'a mut dyn FnMut(Moment) -> Result<()>;

impl Problem {
    /// Goes on to the last step, and shows each to `visit`.
    pub fn march(&mut self, case: &Case, engine: &Engine, history: History, visit: Visit) -> Result<Flow> {
        let settings = self.settings;
        engine
            .run(March { problem: self, case, history, visit }, &Cpu::default(), settings)
            .map_err(|error| case.locate(error))
    }

    /// The cell widths that a flow crosses in one step at most, with a quadratic cell counting as two.
    fn cfl(&self, wind: &Wind) -> f64 {
        let momenta = Wind { density: 1.0, ..wind.clone() }.momenta(&self.terms);
        let rate = |(cell, speed): (usize, _)| {
            self.terms.straight(cell).0.iter().fold(0.0, |most: f64, slope| most.max(slope.dot(speed).abs()))
        };
        let degree = if self.space().is_linear { 1.0 } else { 2.0 };
        degree * self.timing().step / self.terms.units.length
            * momenta.par_iter().enumerate().map(rate).reduce(|| 0.0, f64::max)
    }
}

struct March<'a> {
    problem: &'a mut Problem,
    case: &'a Case,
    history: History,
    visit: Visit<'a>,
}

/// Σ factor · level.
fn blend(factors: &[f64], levels: &[Arc<Vec<Node>>]) -> Vec<Node> {
    let at = |node: usize| {
        std::array::from_fn(|c| factors.iter().zip(levels).map(|(factor, level)| factor * level[node][c]).sum())
    };
    (0..levels[0].len()).into_par_iter().with_min_len(4096).map(at).collect()
}

impl Task for March<'_> {
    type Output = Result<Flow>;

    fn run(self, host: &impl Host, device: &impl Device, settings: Settings) -> Result<Flow> {
        let Self { problem, case, mut history, visit } = self;
        let (begun, units, (step, steps)) =
            (Instant::now(), problem.terms.units, (problem.timing().step, problem.timing().steps));
        let mass = problem.timing().density / units.density() * units.length / step;
        let (density, nodes) = (problem.physics.density / units.density(), history.levels[0].clone());
        let still = Wind {
            nodes,
            density: 0.0,
            mass: 1.5 * mass,
            is_gentle: true,
            is_newton: false,
            bubble_flows: Arc::default(),
        };
        let solver =
            Solver::new(host, device, &problem.system(None, Some(&problem.inertia_of(still.clone()))), settings)?;
        let (mut stepper, ready) = (
            Stepper { solver, tolerance: settings.tolerance, staleness: 0.0, built: Built::default() },
            Instant::now(),
        );

        // A run that has ended already solves its last step again, for the forces.
        let mut replayed = (history.step == steps).then(|| history.levels.remove(0));
        history.step -= usize::from(replayed.is_some());
        loop {
            let (past, time, is_replayed) = (&history.levels, (history.step + 1) as f64 * step, replayed.is_some());
            let place = format!("in step {}, at t = {}", history.step + 1, rounded(time));
            stepper.staleness += f64::from(problem.move_to(case, time).map_err(|error| error.during(&place))?);
            let [base, carrier] = match history.step {
                0 => [past[0].to_vec(), past[0].to_vec()],
                _ => [blend(&[4.0 / 3.0, -1.0 / 3.0], past), blend(&[2.0, -1.0], past)],
            };
            // The first steps' pressures make the start fit the walls, and predict nothing.
            let guess = replayed.take().map_or_else(
                || blend(if history.step < 5 { &[1.0] } else { &[3.0, -3.0, 1.0] }, past),
                Arc::unwrap_or_clone,
            );
            let wind = Wind {
                nodes: carrier.into(),
                density,
                mass: if history.step == 0 { mass } else { still.mass },
                ..still.clone()
            };
            let cfl = problem.cfl(&wind);
            let inertia = problem.inertia_of(Wind { is_gentle: stepper.plan(cfl, density), ..wind });
            let (outcome, frictions, newton_steps) =
                stepper.step(problem, &inertia, &past[0], &base, guess).map_err(|error| blow_up(error, &place, cfl))?;

            history.levels.insert(0, outcome.x.clone().into());
            history.levels.truncate(3);
            history.step += 1;
            let accelerations =
                blend(&[inertia.wind.mass, -inertia.wind.mass], &[history.levels[0].clone(), base.into()]);
            let solved = Solved {
                outcome,
                frictions,
                accelerations,
                newton_steps,
                method: settings.method,
                shortfall: None,
                ready,
            };
            let flow = problem.flow(solved, &inertia.wind.nodes, begun);
            visit(Moment { problem, flow: &flow, history: &history, time, cfl, is_replayed })?;
            if history.step == steps {
                return Ok(flow);
            }
        }
    }
}

fn blow_up(error: Error, place: &str, cfl: f64) -> Error {
    let what = format!("the run failed {place}, at a CFL number of {}", rounded(cfl));
    match error.kind() {
        ErrorKind::Resource => error,
        ErrorKind::Input => Error::not_converged("the flow has blown up").during(&what),
        _ => error.during(&what),
    }
    .help("take a shorter `time.step` or a finer mesh, and keep `method.convection` at `skew`")
}

struct Stepper<'a, H: Host, D: Device> {
    solver: Solver<'a, H, D>,
    tolerance: f64,
    /// The changes since the preconditioner was built, as a share of those that make it stale.
    staleness: f64,
    built: Built,
}

/// What the preconditioner was built for, and how it has done since.
#[derive(Default)]
struct Built {
    /// Zero if it knows of no wind.
    cfl: f64,
    /// The most iterations of its first steps, and the number of all.
    iterations: usize,
    steps: usize,
}

impl<H: Host, D: Device> Stepper<'_, H, D> {
    /// Says whether the wind still counts as gentle. The preconditioner is built again only when it does not.
    fn plan(&mut self, cfl: f64, density: f64) -> bool {
        if density > 0.0 && (cfl > GENTLE.max(2.0 * self.built.cfl) || self.staleness >= 1.0 && self.built.cfl > 0.0) {
            (self.staleness, self.built.cfl) = (1.0, cfl);
        }
        self.built.cfl == 0.0
    }

    /// The mass acts on u − `base`. Also returns the Tresca walls' friction, and their Newton steps.
    fn step(
        &mut self,
        problem: &Problem,
        inertia: &Inertia,
        last: &[Node],
        base: &Vec<Node>,
        guess: Vec<Node>,
    ) -> Result<(Outcome, Vec<Friction>, usize)> {
        let mut known = problem.right_hand_side(None, Some(inertia));
        problem.timing().eddies.iter().for_each(|eddies| eddies.add_load(problem, last, &mut known));
        // Only through MINI's bubbles does the mass term depend on the convection.
        let with_mass = if problem.space().is_linear { inertia.wind.clone() } else { inertia.wind.calm() };
        let without = problem.space().is_linear.then(|| Wind { mass: 0.0, ..with_mass.clone() });
        for (factor, wind) in [(-1.0, without), (1.0, Some(with_mass))] {
            self.solver.judge_by(&problem.system(None, wind.map(|wind| problem.inertia_of(wind)).as_ref()), true);
            self.solver.add_product(factor, base, &mut known);
        }
        if problem.boundaries.has_friction() {
            return self.settle_friction(problem, inertia, &known, last, guess);
        }
        let system = problem.system(None, Some(inertia));
        let refresh = self.refresh(Refresh::Nothing);
        self.solver.change(&system, refresh)?;
        let outcome = self.solver.finish(self.solver.start_from(&system, &known, guess)?, self.tolerance)?;
        self.note(outcome.iterations);
        Ok((outcome, Vec::new(), 0))
    }

    fn refresh(&mut self, least: Refresh) -> Refresh {
        if self.staleness < 1.0 {
            return least;
        }
        (self.staleness, self.built) = (0.0, Built { cfl: self.built.cfl, ..Built::default() });
        Refresh::All
    }

    /// A preconditioner has gone stale when steps take far longer than its first did.
    fn note(&mut self, iterations: usize) {
        self.built.steps += 1;
        match self.built.steps {
            ..=5 => self.built.iterations = self.built.iterations.max(iterations),
            _ => self.staleness += f64::from(iterations > 3 * self.built.iterations / 2 + 5) / 3.0,
        }
    }

    fn settle_friction(
        &mut self,
        problem: &Problem,
        inertia: &Inertia,
        known: &[Node],
        last: &[Node],
        guess: Vec<Node>,
    ) -> Result<(Outcome, Vec<Friction>, usize)> {
        let (mut sticking, mut progress, mut earlier) =
            (Sticking::new(&problem.terms, &problem.boundaries, inertia.wind.mass), Progress::default(), None);
        sticking.follow(last);
        for turn in 0..MOST_STEPS[0] {
            let (step, mut rhs, refresh) = (sticking.step(), known.to_vec(), self.refresh(Refresh::Smoother));
            let system = problem.system(Some(&step), Some(inertia));
            step.add_load(&mut rhs);
            self.solver.change(&system, refresh)?;
            let state = match earlier.take() {
                None => self.solver.start_from(&system, &rhs, guess.clone())?,
                earlier => self.solver.start(&system, &rhs, earlier)?,
            };
            let residual = state.outcome.residual;
            let mut outcome =
                self.solver.finish(state, self.tolerance.max(residual * progress.forcing(residual, 0.0)))?;
            sticking.restore(&outcome.x, &mut outcome.reactions);
            let is_spent = outcome.is_at_rounding && progress.switched == 0 && residual > progress.last / 2.0;
            if turn > 0 && !progress.is_held_back && (residual <= self.tolerance || is_spent) {
                let frictions = sticking.frictions(&outcome.reactions, problem.terms.units.force());
                return Ok((outcome, frictions, turn));
            }
            progress.note(residual, turn);
            progress.switched = sticking.advance(&outcome.x, &outcome.reactions, progress.is_held_back.then_some(turn));
            self.staleness += progress.switched as f64 / (STALE[0] * sticking.nodes() as f64);
            earlier = Some(outcome);
        }
        Err(progress.failure())
    }
}
