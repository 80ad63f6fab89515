//! Steps in time: backward differences of second order, with the convection by an extrapolated flow.
//!
//! So a step is one linear solve, but for Tresca walls. The first two steps are backward Euler's, which costs no
//! order. A start seldom meets the constraints exactly, and BDF2 would carry its impulse into the second step.

use super::engine::Task;
use super::solved::Solved;
use super::stepper::Stepper;
use super::{Engine, Flow, Problem};
use crate::algebra::{Node, threads, velocity_of};
use crate::case::Case;
use crate::device::{Cpu, Device, Host};
use crate::error::{Error, ErrorKind, Result, is_same_warning, rounded};
use crate::fem::Wind;
use crate::solver::{Settings, Solver};
use std::sync::Arc;
use std::time::Instant;

/// The steps by backward Euler.
const FIRST_ORDER: usize = 2;
/// In a step that changes a smaller share of the flow, the tolerance shrinks with that share.
const SHORT: f64 = 0.01;
/// The least residual that is asked for unless the case does.
const TIGHTEST: f64 = 1e-14;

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
            * threads::max(momenta.len(), |cell| rate((cell, &momenta[cell])))
    }

    /// The share of the flow that the forces of one step could change: by convection or diffusion across the domain,
    /// or as they did in the last step. The residual's unit is the whole momentum, and the pressure has only this share
    /// in it.
    fn change_in_step(&self, history: &History) -> f64 {
        let ([low, high], timing, now) = (self.space().mesh.bounds(), self.timing(), &history.levels[0]);
        let (length, before) = ((high - low).norm(), history.levels.get(1).filter(|_| history.step >= FIRST_ORDER));
        let squares: nalgebra::Vector2<f64> = threads::sum(now.len(), |node| {
            let change =
                before.map_or(0.0, |before| (velocity_of(&now[node]) - velocity_of(&before[node])).norm_squared());
            nalgebra::Vector2::new(velocity_of(&now[node]).norm_squared(), change)
        });
        let speed = (squares.x / now.len() as f64).sqrt();
        let rate = (self.physics.density * speed + self.terms.units.viscosity / length) / (timing.density * length);
        if before.is_some() && speed == 0.0 { 1.0 } else { (timing.step * rate).max((squares.y / squares.x).sqrt()) }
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
    threads::tabulate(levels[0].len(), at)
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
        let (mut stepper, ready) = (Stepper::new(solver), Instant::now());

        // A run that has ended already solves its last step again, for the forces.
        let mut replayed = (history.step == steps).then(|| history.levels.remove(0));
        history.step -= usize::from(replayed.is_some());
        loop {
            let (past, time, is_replayed) = (&history.levels, (history.step + 1) as f64 * step, replayed.is_some());
            let place = format!("in step {}, at t = {}", history.step + 1, rounded(time));
            let (mut warnings, is_first_order) = (Vec::new(), history.step < FIRST_ORDER);
            let has_changed = problem.move_to(case, time, &mut warnings).map_err(|error| error.during(&place))?;
            stepper.staleness += f64::from(has_changed);
            let change = problem.change_in_step(&history);
            stepper.tolerance = (settings.tolerance * change / SHORT).max(TIGHTEST).min(settings.tolerance);
            warnings.extend((change < 100.0 * TIGHTEST && history.step >= FIRST_ORDER).then(|| {
                "`time.step` is so short that double precision cannot resolve the pressure and the forces".to_string()
            }));
            let [base, carrier] = match is_first_order {
                true => [past[0].to_vec(), past[0].to_vec()],
                false => [blend(&[4.0 / 3.0, -1.0 / 3.0], past), blend(&[2.0, -1.0], past)],
            };
            // The first steps' pressures make the start fit the walls, and predict nothing.
            let guess = replayed.take().map_or_else(
                || blend(if history.step < 5 { &[1.0] } else { &[3.0, -3.0, 1.0] }, past),
                Arc::unwrap_or_clone,
            );
            let wind = Wind {
                nodes: carrier.into(),
                density,
                mass: if is_first_order { mass } else { still.mass },
                ..still.clone()
            };
            let cfl = problem.cfl(&wind);
            let mut inertia = problem.inertia_of(Wind { is_gentle: stepper.plan(cfl, density), ..wind });
            let mut solved = stepper.step(problem, &inertia, &past[0], &base, guess);
            if solved.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotConverged) {
                inertia.wind.is_gentle = stepper.start_afresh(cfl, density);
                solved = stepper.step(problem, &inertia, &past[0], &base, past[0].to_vec());
            }
            let (outcome, frictions, newton_steps) = solved.map_err(|error| failure(error, &place, cfl, density))?;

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
            let mut flow = problem.flow(solved, &inertia.wind.nodes, begun);
            warnings.extend(problem.doubt_of_the_equations(case, &flow));
            warnings.retain(|warning| !problem.warnings.iter().any(|known| is_same_warning(known, warning)));
            flow.warnings
                .extend(warnings.into_iter().map(|warning| format!("{warning}; first at t = {}", rounded(time))));
            visit(Moment { problem, flow: &flow, history: &history, time, cfl, is_replayed })?;
            if history.step == steps {
                return Ok(flow);
            }
        }
    }
}

fn failure(error: Error, place: &str, cfl: f64, density: f64) -> Error {
    let help = "take a shorter `time.step`, or a finer mesh";
    let what = match density > 0.0 {
        true => format!("the run failed {place}, at a CFL number of {}", rounded(cfl)),
        false => format!("the run failed {place}"),
    };
    match error.kind() {
        ErrorKind::Resource | ErrorKind::Interrupted => error,
        // Without convection nothing grows by itself, so the data are at fault.
        ErrorKind::Input if density == 0.0 => error.during(&what),
        ErrorKind::Input => Error::not_converged("the flow has blown up").during(&what).help(help),
        ErrorKind::NotConverged if density > 0.0 && cfl > 1.0 => error.during(&what).more_help(help),
        ErrorKind::NotConverged => error.during(&what),
    }
}
