//! Defect correction: the host computes the true residual in f64, and a device removes most of it.

use super::corrector::{Corrector, Goal};
use super::system::Weights;
use super::{Event, Kept, Method, Operator, Settings, System};
use crate::algebra::{Node, Point, Real, threads, velocity_of};
use crate::device::{Accuracy, Cpu, Device, Host, Update};
use crate::error::{Error, Result, is_same_warning, rounded};

const SHORT_OF_MEMORY: &str = "so little memory is free that GMRES restarts early; with more, it would take fewer \
    iterations, and the last digits would differ";

/// Each method takes the system that the solver was last given.
pub struct Solver<'a, H: Host, D: Device> {
    judge: Judge<'a, H>,
    corrector: Corrector<'a, D>,
}

/// A solution, or a step towards one.
#[derive(Clone)]
pub struct Outcome {
    pub x: Vec<Node>,
    /// b − Kx at each constrained node: the force of the fluid on what holds it.
    pub reactions: Vec<Point>,
    pub iterations: usize,
    /// The weighted norm of the residual, over that of the first.
    pub residual: f64,
    pub warnings: Vec<String>,
    /// Whether the residual stays above its target because f64 can show no less.
    pub is_at_rounding: bool,
    first_norm: f64,
}

/// How much of the preconditioner follows a change of the system.
#[derive(Clone, Copy, PartialEq)]
pub enum Refresh {
    /// Only the wind has changed, and the mass of a time step hides that.
    Nothing,
    /// The wind has changed a little, and nothing else.
    Wind,
    /// A few constraints have changed too.
    Smoother,
    All,
}

struct Judge<'a, H: Host> {
    settings: Settings,
    operator: Operator<'a, H>,
    weights: Weights,
}

/// A solve under way.
pub struct State<'a> {
    system: &'a System<'a>,
    rhs: &'a Vec<Node>,
    pub outcome: Outcome,
    defect: Vec<Node>,
    norm: f64,
    last_iteration: usize,
}

#[derive(PartialEq)]
enum Ending {
    Converged,
    /// The Krylov method claims progress that the true residual does not show: its precision is spent.
    Stalled,
    /// In a wind, a whole cycle gained next to nothing.
    Stagnated,
    OutOfIterations,
}

impl<'a, H: Host, D: Device> Solver<'a, H, D> {
    pub fn new(host: &'a H, device: &'a D, system: &System, settings: Settings) -> Result<Self> {
        Self::reusing(host, device, system, settings, None)
    }

    /// With an earlier solver's preconditioner, if that fits.
    pub fn reusing(
        host: &'a H,
        device: &'a D,
        system: &System,
        settings: Settings,
        kept: Option<Kept>,
    ) -> Result<Self> {
        let weights = system.weights();
        let corrector = Corrector::new(host, device, system, &weights, &settings, kept)?;
        Ok(Self { judge: Judge { settings, operator: Operator::new(host, system, false), weights }, corrector })
    }

    pub fn into_kept(self, system: &System) -> Option<Kept> {
        self.corrector.into_kept(system, self.judge.settings.method)
    }

    /// Turns to another system with the same cells and free modes.
    pub fn change(&mut self, system: &System, refresh: Refresh) -> Result<()> {
        self.judge_by(system, refresh == Refresh::Nothing);
        let Judge { settings, operator, weights } = &self.judge;
        self.corrector.change(operator.device, system, weights, settings.method, refresh)
    }

    /// The same, for a system whose residual is only measured.
    pub fn judge_by(&mut self, system: &System, only_wind: bool) {
        if only_wind {
            return self.judge.operator.change_wind(system);
        }
        self.judge.operator.change(system);
        self.judge.weights = system.weights();
    }

    /// y += factor · Kx, with no constraints.
    pub fn add_product(&self, factor: f64, x: &Vec<Node>, y: &mut Vec<Node>) {
        self.judge.operator.apply_unconstrained(Accuracy::Full, x, y, Update::add(factor));
    }

    /// Measures the residual of an earlier outcome, or of zero.
    pub fn start<'b>(&self, system: &'b System, rhs: &'b Vec<Node>, earlier: Option<Outcome>) -> Result<State<'b>> {
        let (judge, zeros) = (&self.judge, || self.judge.operator.device.zeros(rhs.len()));
        let is_zero = earlier.is_none() && system.constraints.values.iter().all(|value| *value == Point::zeros());
        let outcome = earlier.unwrap_or_else(|| Outcome {
            x: zeros(),
            reactions: Vec::new(),
            iterations: 0,
            residual: 0.0,
            warnings: Vec::new(),
            is_at_rounding: false,
            first_norm: 0.0,
        });
        let last_iteration = outcome.iterations.saturating_add(judge.settings.max_iterations);
        let mut state = State { system, rhs, outcome, defect: zeros(), norm: 0.0, last_iteration };
        judge.measure(&mut state, is_zero)?;
        if !state.norm.is_finite() {
            return Err(Error::input("the forces or velocities are too large for double precision")
                .help("check the case's numbers, or choose units that bring them nearer to one"));
        }
        if state.norm > 0.0 && state.outcome.first_norm == 0.0 {
            state.outcome.first_norm = state.norm * judge.share_without_springs(&state).sqrt();
            state.outcome.residual = state.norm / state.outcome.first_norm;
        }
        Ok(state)
    }

    /// The same for a guess, with the residual of zero as the unit. A guess that is far worse than zero is dropped.
    pub fn start_from<'b>(&self, system: &'b System, rhs: &'b Vec<Node>, guess: Vec<Node>) -> Result<State<'b>> {
        let state = self.start(system, rhs, None)?;
        if state.norm == 0.0 {
            return Ok(state);
        }
        let guessed = self.start(system, rhs, Some(Outcome { x: guess, ..state.outcome }))?;
        if guessed.norm <= 10.0 * state.norm { Ok(guessed) } else { self.start(system, rhs, None) }
    }

    /// Brings the residual down to `target`, or as near as it can.
    pub fn approach(&mut self, mut state: State, target: f64) -> Result<Outcome> {
        /// So many iterations cost about as much as sparse LU, where that is allowed.
        const PATIENCE: usize = 400;
        let settings = self.judge.settings;
        let first = state.outcome.iterations;
        if settings.may_factor {
            state.last_iteration = state.last_iteration.min(state.outcome.iterations + PATIENCE);
        }
        let has_failed = self.reduce(&mut state, target)? != Ending::Converged && !state.outcome.is_at_rounding;
        if settings.lacks_memory_to_factor && (has_failed || state.outcome.iterations - first > PATIENCE) {
            state
                .outcome
                .warn("GMRES is slow in this flow, and too little memory is free for sparse LU to take over".into());
        }
        if has_failed && settings.may_factor {
            self.judge.settings = Settings { method: Method::Direct, may_factor: false, ..settings };
            self.change(state.system, Refresh::All)?;
            state.last_iteration = state.outcome.iterations.saturating_add(settings.max_iterations);
            self.reduce(&mut state, target)?;
        }
        Ok(state.outcome)
    }

    pub fn method(&self) -> Method {
        self.judge.settings.method
    }

    fn reduce(&mut self, state: &mut State, target: f64) -> Result<Ending> {
        let (judge, system, cpu) = (&self.judge, state.system, Cpu::<f64>::default());
        let mut ending = judge.improve(&mut self.corrector, state, target)?;
        let needs_digits = |ending: &Ending, state: &State| {
            *ending == Ending::Stalled && D::Real::EPSILON > f64::EPSILON && !judge.is_at_rounding(state)
        };
        if needs_digits(&ending, state) {
            state.outcome.warn(format!(
                "single precision stalled at a residual of {:.1e}, so the solve went on in double precision on the CPU, \
                 with the device as its preconditioner",
                state.outcome.residual
            ));
            let mut flexible =
                Corrector::around(&cpu, &mut self.corrector, system, &judge.weights, judge.settings.spare_bytes);
            ending = judge.improve(&mut flexible, state, target)?;
        }
        if needs_digits(&ending, state) {
            state.outcome.warn(format!(
                "the preconditioner needed double precision too, from a residual of {:.1e} on, and ran on the CPU",
                state.outcome.residual
            ));
            let settings = Settings { assembled: false, ..judge.settings };
            ending = judge.improve(
                &mut Corrector::new(&cpu, &cpu, system, &judge.weights, &settings, None)?,
                state,
                target,
            )?;
        }
        let (residual, tolerance) = (state.outcome.residual, rounded(judge.settings.tolerance));
        state.outcome.is_at_rounding = ending == Ending::Stalled && judge.is_at_rounding(state);
        if state.outcome.is_at_rounding && residual > judge.settings.tolerance {
            state.outcome.warn(format!(
                "the residual stops at {residual:.2e}, above the tolerance of {tolerance}, because double precision can show no less"
            ));
        }
        Ok(ending)
    }

    /// Brings the residual down to `target`.
    pub fn finish(&mut self, mut state: State, target: f64) -> Result<Outcome> {
        let (ending, tolerance) = (self.reduce(&mut state, target)?, self.judge.settings.tolerance);
        let Outcome { iterations, residual, is_at_rounding, .. } = state.outcome;
        let (cause, help) = match ending {
            Ending::Converged => return Ok(state.outcome),
            Ending::Stalled if is_at_rounding || residual <= tolerance => return Ok(state.outcome),
            Ending::Stalled => (
                "it stalled",
                "check the mesh for slivers and the boundary conditions for conflicts, or try `solver.method = \"direct\"`",
            ),
            Ending::Stagnated => ("the iterations ceased to gain", "try `solver.method = \"direct\"`"),
            Ending::OutOfIterations => {
                ("it ran out of iterations", "raise `solver.max_iterations`, or try `solver.method = \"direct\"`")
            }
        };
        Err(Error::not_converged(format!(
            "the solver did not converge: {cause}; after {iterations} iteration(s) the residual is {residual:.2e}, and \
             the tolerance is {}",
            rounded(tolerance.min(target))
        ))
        .help(help)
        .with_warnings(&state.outcome.warnings))
    }

    /// Runs one correction of so many iterations, whatever they reach, and returns how many ran.
    pub fn iterate(&mut self, system: &System, rhs: &Vec<Node>, iterations: usize) -> Result<usize> {
        let State { mut outcome, defect, norm, .. } = self.start(system, rhs, None)?;
        Ok(self
            .corrector
            .correct(&defect, norm, Goal { reduction: 0.0, iterations, watch: &|_| Ok(()) }, &mut outcome.x)?
            .iterations)
    }
}

impl Outcome {
    /// Of several steps that warn of the same, the last is kept.
    fn warn(&mut self, warning: String) {
        self.warnings.retain(|earlier| !is_same_warning(earlier, &warning));
        self.warnings.push(warning);
    }
}

impl<H: Host> Judge<'_, H> {
    /// A moving wall with a short slip length makes the first residual huge, which would loosen the tolerance.
    /// This share of its square is what the same wall would cause without slip.
    fn share_without_springs(&self, state: &State) -> f64 {
        let excess = state.system.springs().into_iter().map(|(node, spring)| {
            let free = state.system.free_directions(node);
            let (weight, defect) = (self.weights.nodes[node][0], velocity_of(&state.defect[node]) / state.norm);
            weight * defect.norm_squared() * weight * (free * spring * free).trace() / free.trace().max(1.0)
        });
        (1.0 - excess.sum::<f64>()).max(1e-12)
    }

    /// With `is_zero`, x is zero and meets the constraints, which saves a product.
    fn measure(&self, state: &mut State, is_zero: bool) -> Result<()> {
        let State { system, rhs, outcome, defect, norm, .. } = state;
        if is_zero {
            self.operator.device.write(rhs, 1.0, defect);
        } else {
            system.null_space.settle(&mut outcome.x);
            self.operator.apply_unconstrained(Accuracy::Full, &outcome.x, defect, Update::residual(rhs));
        }
        outcome.reactions = system.constraints.projectors.iter().map(|(node, _)| velocity_of(&defect[node])).collect();
        system.constraints.reduce(defect);
        system.null_space.balance(defect);
        *norm = self.operator.device.dots(&[defect], Some(&self.weights.nodes), [defect, defect])?[0][0].sqrt();
        outcome.residual = if outcome.first_norm > 0.0 { *norm / outcome.first_norm } else { 0.0 };
        Ok(())
    }

    fn improve<D: Device>(&self, corrector: &mut Corrector<D>, state: &mut State, tolerance: f64) -> Result<Ending> {
        // Asking one correction for more would mostly polish its rounding errors.
        let floor = 400.0 * D::Real::EPSILON;
        let mut stalls = 0;
        while state.outcome.residual > tolerance {
            let (before, iterations) = (state.norm, state.last_iteration.saturating_sub(state.outcome.iterations));
            if iterations == 0 {
                return Ok(Ending::OutOfIterations);
            }
            let (residual, watch) = (state.outcome.residual, state.system.watch);
            let watch = |reduction: f64| watch.tell(Event::Iteration(residual * reduction));
            let goal = Goal { reduction: (0.9 * tolerance / residual).clamp(floor, 0.2), iterations, watch: &watch };
            let reached = corrector.correct(&state.defect, before, goal, &mut state.outcome.x)?;
            state.outcome.iterations += reached.iterations;
            if reached.was_cut_short && !self.settings.spare_is_fixed {
                state.outcome.warn(SHORT_OF_MEMORY.into());
            }
            self.measure(state, false)?;
            let reduction = state.norm / before;
            let is_honest = reduction < 0.3 || (reduction < 1.0 && reduction < 1.5 * reached.reduction);
            // Newton's method has better uses for the time: it can ask for a shorter step in the density.
            if state.system.wind.is_some() && reduction > 0.9 && reached.iterations >= 50 {
                return Ok(Ending::Stagnated);
            }
            stalls += usize::from(!is_honest);
            if stalls == 2 && state.outcome.residual > tolerance || !reduction.is_finite() {
                return Ok(Ending::Stalled);
            }
        }
        Ok(Ending::Converged)
    }

    /// Whether the residual is what rounding x to f64 would cause: a backward error of a few units in the last place.
    fn is_at_rounding(&self, state: &State) -> bool {
        let weights = &self.weights.nodes;
        let energy = |node: usize| {
            let parts = state.outcome.x[node].iter().zip(weights[node]).filter(|(_, weight)| *weight > 0.0);
            parts.map(|(value, weight)| value * value / weight).sum::<f64>()
        };
        let size = threads::sum::<f64>(weights.len(), energy).sqrt();
        state.outcome.residual < 1e-3 && state.norm <= 10.0 * f64::EPSILON * (size + state.outcome.first_norm)
    }
}
