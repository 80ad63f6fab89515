//! Defect correction: the host computes the true residual in f64, and a device removes most of it.

use super::corrector::{Corrector, Goal};
use super::{Operator, Settings, System};
use crate::algebra::{Node, Point, Real, ordered_sum, rounded, velocity_of};
use crate::device::{Accuracy, Cpu, Device, Host, Update};
use crate::error::{Error, Result};

pub struct Solver<'a, H: Host, D: Device> {
    judge: Judge<'a, H>,
    corrector: Corrector<'a, D>,
}

pub struct Outcome {
    pub x: Vec<Node>,
    /// b − Kx at each constrained node: the force of the fluid on what holds it.
    pub reactions: Vec<Point>,
    pub iterations: usize,
    /// The weighted norm of the residual, over that of the first.
    pub residual: f64,
    pub warnings: Vec<String>,
}

struct Judge<'a, H: Host> {
    system: &'a System<'a>,
    settings: Settings,
    operator: Operator<'a, H>,
    weights: Vec<Node>,
}

/// A solve under way.
struct State<'a> {
    rhs: &'a Vec<Node>,
    outcome: Outcome,
    defect: Vec<Node>,
    norm: f64,
    first_norm: f64,
}

#[derive(PartialEq)]
enum Ending {
    Converged,
    /// The Krylov method claims progress that the true residual does not show: its precision is spent.
    Stalled,
    OutOfIterations,
}

impl<'a, H: Host, D: Device> Solver<'a, H, D> {
    pub fn new(host: &'a H, device: &'a D, system: &'a System<'a>, settings: Settings) -> Result<Self> {
        let weights = system.weights();
        let corrector = Corrector::new(host, device, system, &weights, &settings)?;
        Ok(Self { judge: Judge { system, settings, operator: Operator::new(host, system, false), weights }, corrector })
    }

    pub fn solve(&mut self, rhs: &Vec<Node>) -> Result<Outcome> {
        let (judge, mut state) = (&self.judge, self.judge.start(rhs)?);
        let mut ending = judge.improve(&mut self.corrector, &mut state)?;
        if ending == Ending::Stalled && D::Real::EPSILON > f64::EPSILON && !judge.is_at_rounding(&state) {
            state.outcome.warnings.push(format!(
                "single precision stalled at a residual of {:.1e}, so the solve went on in double precision on the CPU",
                state.outcome.residual
            ));
            let (cpu, settings) = (Cpu::<f64>::default(), Settings { assembled: false, ..judge.settings });
            ending =
                judge.improve(&mut Corrector::new(&cpu, &cpu, judge.system, &judge.weights, &settings)?, &mut state)?;
        }
        let (residual, tolerance) = (format!("{:.2e}", state.outcome.residual), rounded(judge.settings.tolerance));
        let failure = format!(
            "the solver did not converge: after {} iteration(s) the residual is {residual}, and the tolerance is {tolerance}",
            state.outcome.iterations
        );
        match ending {
            Ending::Converged => {}
            Ending::Stalled if judge.is_at_rounding(&state) => state.outcome.warnings.push(format!(
                "the residual stops at {residual}, above the tolerance of {tolerance}, because double precision can show no less"
            )),
            Ending::Stalled => {
                let help = "check the mesh for slivers and the boundary conditions for conflicts, or try `solver.method = \"direct\"`";
                return Err(Error::not_converged(failure).help(help));
            }
            Ending::OutOfIterations => {
                let help = "raise `solver.max_iterations`, or try `solver.method = \"direct\"`";
                return Err(Error::not_converged(failure).help(help));
            }
        }
        Ok(state.outcome)
    }

    /// Runs one correction of so many iterations, whatever they reach, and returns how many ran.
    pub fn iterate(&mut self, rhs: &Vec<Node>, iterations: usize) -> Result<usize> {
        let State { mut outcome, defect, norm, .. } = self.judge.start(rhs)?;
        Ok(self.corrector.correct(&defect, norm, Goal { reduction: 0.0, iterations }, &mut outcome.x)?.iterations)
    }
}

impl<H: Host> Judge<'_, H> {
    fn start<'b>(&self, rhs: &'b Vec<Node>) -> Result<State<'b>> {
        let zeros = || self.operator.device.zeros(rhs.len());
        let outcome = Outcome { x: zeros(), reactions: Vec::new(), iterations: 0, residual: 0.0, warnings: Vec::new() };
        let mut state = State { rhs, outcome, defect: zeros(), norm: 0.0, first_norm: 0.0 };
        self.measure(&mut state)?;
        if !state.norm.is_finite() {
            return Err(Error::input("the forces or velocities are too large for double precision")
                .help("check the case's numbers, or choose units that bring them nearer to one"));
        }
        if state.norm > 0.0 {
            state.first_norm = state.norm * self.share_without_friction(&state).sqrt();
            state.outcome.residual = state.norm / state.first_norm;
        }
        Ok(state)
    }

    /// A moving wall with a short slip length makes the first residual huge, which would loosen the tolerance.
    /// This share of its square is what the same wall would cause without slip.
    fn share_without_friction(&self, state: &State) -> f64 {
        let dimension = self.system.terms.units.dimension;
        let excess = self.system.friction.entries().filter(|(row, column, _)| row == column).map(|(node, _, block)| {
            let (weight, size) = (self.weights[node][0], velocity_of(&state.defect[node]).norm() / state.norm);
            weight * size * size * (weight * block.trace() / dimension as f64)
        });
        (1.0 - excess.sum::<f64>()).max(1e-12)
    }

    fn measure(&self, state: &mut State) -> Result<()> {
        let (State { rhs, outcome, defect, norm, first_norm }, system) = (state, self.system);
        if outcome.iterations == 0 && system.constraints.values.iter().all(|value| *value == Point::zeros()) {
            self.operator.device.write(rhs, 1.0, defect);
        } else {
            system.null_space.settle(&mut outcome.x);
            self.operator.apply_unconstrained(Accuracy::Full, &outcome.x, defect, Update::residual(rhs));
        }
        outcome.reactions = system.constraints.projectors.iter().map(|(node, _)| velocity_of(&defect[node])).collect();
        self.operator.project(defect);
        system.null_space.balance(defect);
        *norm = self.operator.device.dots(&[defect], Some(&self.weights), [defect, defect])?[0][0].sqrt();
        outcome.residual = if *first_norm > 0.0 { *norm / *first_norm } else { 0.0 };
        Ok(())
    }

    fn improve<D: Device>(&self, corrector: &mut Corrector<D>, state: &mut State) -> Result<Ending> {
        let Settings { tolerance, max_iterations, .. } = self.settings;
        // Asking one correction for more would mostly polish its rounding errors.
        let floor = 400.0 * D::Real::EPSILON;
        let mut stalls = 0;
        while state.outcome.residual > tolerance {
            let (before, iterations) = (state.norm, max_iterations.saturating_sub(state.outcome.iterations));
            if iterations == 0 {
                return Ok(Ending::OutOfIterations);
            }
            let goal = Goal { reduction: (0.9 * tolerance / state.outcome.residual).clamp(floor, 0.2), iterations };
            let reached = corrector.correct(&state.defect, before, goal, &mut state.outcome.x)?;
            state.outcome.iterations += reached.iterations;
            self.measure(state)?;
            let reduction = state.norm / before;
            let is_honest = reduction < 0.3 || (reduction < 1.0 && reduction < 1.5 * reached.reduction);
            stalls += usize::from(!is_honest);
            if stalls == 2 && state.outcome.residual > tolerance || !reduction.is_finite() {
                return Ok(Ending::Stalled);
            }
        }
        Ok(Ending::Converged)
    }

    /// Whether the residual is what rounding x to f64 would cause: a backward error of a few units in the last place.
    fn is_at_rounding(&self, state: &State) -> bool {
        let weights = &self.weights;
        let energy = |node: usize| {
            let parts = state.outcome.x[node].iter().zip(weights[node]).filter(|(_, weight)| *weight > 0.0);
            parts.map(|(value, weight)| value * value / weight).sum::<f64>()
        };
        let size = ordered_sum::<f64>(self.weights.len(), energy).sqrt();
        state.outcome.residual < 1e-3 && state.norm <= 10.0 * f64::EPSILON * (size + state.first_norm)
    }
}
