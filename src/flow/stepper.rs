//! The solves of one step in time, and the choice of when to build their preconditioner again.

use super::Problem;
use super::linearised::Inertia;
use super::progress::{MOST_STEPS, Progress};
use crate::algebra::Node;
use crate::boundary::{Friction, Sticking};
use crate::device::{Device, Host};
use crate::error::Result;
use crate::fem::Wind;
use crate::solver::{Outcome, Refresh, Solver};

/// Above this CFL number, the preconditioner has to know of the convection.
const GENTLE: f64 = 2.5;

pub struct Stepper<'a, H: Host, D: Device> {
    solver: Solver<'a, H, D>,
    /// That of the next step.
    pub tolerance: f64,
    /// The changes since the preconditioner was built, as a share of those that make it stale.
    pub staleness: f64,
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

impl<'a, H: Host, D: Device> Stepper<'a, H, D> {
    pub fn new(solver: Solver<'a, H, D>) -> Self {
        Self { solver, tolerance: 0.0, staleness: 0.0, built: Built::default() }
    }

    /// Says whether the wind still counts as gentle. The preconditioner is built again only when it does not.
    pub fn plan(&mut self, cfl: f64, density: f64) -> bool {
        if density > 0.0 && (cfl > GENTLE.max(2.0 * self.built.cfl) || self.staleness >= 1.0 && self.built.cfl > 0.0) {
            (self.staleness, self.built.cfl) = (1.0, cfl);
        }
        self.built.cfl == 0.0
    }

    /// The same after a step has failed: the preconditioner is built again, and knows of any wind.
    pub fn start_afresh(&mut self, cfl: f64, density: f64) -> bool {
        (self.staleness, self.built.cfl) = (1.0, if density > 0.0 { cfl } else { 0.0 });
        self.built.cfl == 0.0
    }

    /// The mass acts on u − `base`. Also returns the Tresca walls' friction, and their Newton steps.
    pub fn step(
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
            let is_spent = progress.is_spent(&outcome, residual);
            if turn > 0 && !progress.is_held_back && (residual <= self.tolerance || is_spent) {
                let frictions = sticking.frictions(&outcome.reactions, problem.terms.units.force());
                return Ok((outcome, frictions, turn));
            }
            self.staleness += progress.advance(&mut sticking, &outcome, residual, turn);
            earlier = Some(outcome);
        }
        Err(progress.failure())
    }
}
