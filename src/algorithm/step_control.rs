//! What a time step takes from the steps before it: its start, its tolerance and its CFL number.

use super::vectors::{blend, squares};
use crate::algebra::{MirroredVector, Node, Point, add_velocity, noise, threads, velocity_of};
use crate::boundary::LumpedState;
use crate::case::InitialCondition;
use crate::device::OffloadedFlow;
use crate::error::{Error, ErrorKind, Result, rounded};
use crate::fem::{Advection, Space};
use crate::physics::FlowEquations;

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
    pub levels: Vec<MirroredVector>,
    /// For each of those.
    pub lumped: Vec<LumpedState>,
}

impl History {
    /// The state at t = 0. A flow on this mesh serves where the case gives none.
    pub fn initial(space: &Space, initial: &InitialCondition, otherwise: Option<&[Node]>) -> Result<Self> {
        let positions: Vec<Point> = (0..space.node_count).map(|node| space.position(node)).collect();
        let velocities = match (&initial.velocity, otherwise) {
            (Some(field), _) => space.communicator().agree(field.vectors(&positions))?,
            (None, Some(nodes)) => nodes.iter().map(velocity_of).collect(),
            (None, None) => vec![Point::zeros(); space.node_count],
        };
        let mut nodes = vec![[0.0; 4]; space.node_count];
        let keys = if initial.disturbance == 0.0 { vec![0; nodes.len()] } else { keys_of_places(space) };
        for ((node, velocity), key) in nodes.iter_mut().zip(velocities).zip(keys) {
            let random = Point::from_fn(|c, _| {
                noise((key ^ initial.seed << 40) % (1 << 60) * 3 + c) * f64::from(c < space.mesh.dimension())
            });
            add_velocity(node, velocity + initial.disturbance * velocity.norm() * random);
        }
        space.halo.refresh(&mut nodes);
        Ok(Self { step: 0, levels: vec![nodes.into()], lumped: vec![LumpedState::new()] })
    }

    pub(super) fn is_starting(&self) -> bool {
        self.step < FIRST_ORDER
    }

    /// A guess of the next flow. The first steps' pressures make the start fit the walls, and predict nothing.
    pub(super) fn predict(&self) -> MirroredVector {
        blend(if self.step < 5 { &[1.0] } else { &[3.0, -3.0, 1.0] }, &self.levels)
    }

    /// A weighted sum of the last states. Where an older one lacks a boundary, the newest stands in.
    pub(super) fn blend_lumped(&self, weights: &[f64]) -> LumpedState {
        let blend = |name: &String, newest: f64| {
            weights.iter().zip(&self.lumped).map(|(weight, state)| weight * state.get(name).unwrap_or(&newest)).sum()
        };
        self.lumped[0].iter().map(|(name, &newest)| (name.clone(), blend(name, newest))).collect()
    }

    pub(super) fn push(&mut self, level: MirroredVector, lumped: LumpedState) {
        self.lumped.insert(0, lumped);
        self.lumped.truncate(3);
        self.levels.insert(0, level);
        self.levels.truncate(3);
        self.step += 1;
    }

    /// Goes back by one step, and returns its flow.
    pub fn pop(&mut self) -> MirroredVector {
        self.step -= 1;
        self.lumped.remove(0);
        self.levels.remove(0)
    }
}

/// For each node, a number that follows from its places alone, and so is the same on any number of ranks.
fn keys_of_places(space: &Space) -> Vec<usize> {
    /// Across the domain. No lattice has a node on the border between two.
    const BOXES: f64 = 1e6 * std::f64::consts::E;
    let ([low, high], mut keys) = (space.mesh.bounds(), vec![0usize; space.node_count]);
    for (point, place) in space.points().iter().zip(0..) {
        let boxes = ((point - low) * (BOXES / (high - low).max())).map(|x| (x + 0.5) as usize);
        let key = &mut keys[space.node_of(place) as usize];
        *key = key.wrapping_add(boxes.iter().fold(0, |key, own| (noise(key + own).to_bits() >> 8) as usize));
    }
    keys
}

/// The cell widths that a velocity crosses in one step at most, with a quadratic cell counting as two.
pub fn cfl(equations: &FlowEquations, advection: &Advection, step: f64) -> f64 {
    let (terms, space) = (&equations.terms, equations.space());
    let on_host = || {
        let velocities = Advection { density: 1.0, ..advection.clone() }.momenta(terms);
        threads::max(velocities.len(), |cell| {
            terms.straight(cell).0.iter().fold(0.0, |most: f64, grad| most.max(grad.dot(&velocities[cell]).abs()))
        })
    };
    let rate = OffloadedFlow::on_cells(&advection.velocity, terms).map_or_else(on_host, |w| w.crossing_rate(terms));
    space.element.degree() as f64 * step / terms.units.length * space.communicator().max(rate)
}

/// The case's tolerance, or less in a short step. The residual's unit is the whole momentum, and the pressure has only
/// the step's change in it.
pub fn tolerance(
    equations: &FlowEquations,
    history: &History,
    step: f64,
    of_case: f64,
    warnings: &mut Vec<String>,
) -> f64 {
    let change = relative_change(equations, history, step);
    if change < 100.0 * TIGHTEST && !history.is_starting() {
        warnings
            .push("`time.step` is so short that double precision cannot resolve the pressure and the forces".into());
    }
    (of_case * change / SHORT).max(TIGHTEST).min(of_case)
}

/// The share of the flow that the forces of one step could change: by convection or diffusion across the domain, or as
/// they did in the last step.
fn relative_change(equations: &FlowEquations, history: &History, step: f64) -> f64 {
    let (space, fluid, now) = (equations.space(), &equations.fluid, &history.levels[0]);
    let (length, before) = (space.mesh.extent(), history.levels.get(1).filter(|_| !history.is_starting()));
    let [square, change] = squares(space.communicator(), now, before.unwrap_or(now));
    let speed = (square / space.communicator().count(now.len()) as f64).sqrt();
    let rate = (fluid.density * speed + equations.terms.units.viscosity / length) / (fluid.transient_density * length);
    if before.is_some() && speed == 0.0 { 1.0 } else { (step * rate).max((change / square).sqrt()) }
}

/// As messages name a step.
pub fn place(number: usize, time: f64) -> String {
    format!("in step {number}, at t = {}", rounded(time))
}

/// The error of a run, from that of a step.
pub fn failure(error: Error, place: &str, cfl: f64, density: f64) -> Error {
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
