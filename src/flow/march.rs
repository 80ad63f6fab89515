//! Steps in time: backward differences of second order, with the convection by an extrapolated flow.
//!
//! So a step is one linear solve, but for Tresca walls. The first step is of first order, which costs no order.

use super::engine::Task;
use super::solved::Solved;
use super::stepper::Stepper;
use super::{Engine, Flow, Problem};
use crate::algebra::Node;
use crate::case::Case;
use crate::device::{Cpu, Device, Host};
use crate::error::{Error, ErrorKind, Result, rounded};
use crate::fem::Wind;
use crate::solver::{Settings, Solver};
use rayon::prelude::*;
use std::sync::Arc;
use std::time::Instant;

/// All that the next step needs.
#[derive(Clone)]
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
        let (mut stepper, ready) = (Stepper::new(solver, settings.tolerance), Instant::now());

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
    let help = "take a shorter `time.step`, or a finer mesh";
    match error.kind() {
        ErrorKind::Resource | ErrorKind::Interrupted => error,
        ErrorKind::Input => Error::not_converged("the flow has blown up").during(&what).help(help),
        ErrorKind::NotConverged => error.during(&what).more_help(help),
    }
}
