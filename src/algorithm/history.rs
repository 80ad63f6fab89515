//! The last time steps' flows and scalars, and the formulas of BDF2 on steps of any lengths.

use super::vectors::{blend, with_pressures_times};
use crate::algebra::{MirroredVector, Node, Point, add_velocity, noise, velocity_of};
use crate::boundary::LumpedState;
use crate::case::InitialCondition;
use crate::error::Result;
use crate::fem::Space;
use crate::physics::FlowEquations;
use serde::{Deserialize, Serialize};

/// The steps by backward Euler.
const FIRST_ORDER: usize = 2;
const LEVELS: usize = 3;

/// All that the next step needs.
#[derive(Clone)]
pub struct History {
    pub step: usize,
    pub clock: Clock,
    /// The flow after this step and after up to two before it, in the solver's units.
    pub levels: Vec<MirroredVector>,
    /// For each of those.
    pub lumped: Vec<LumpedState>,
    /// Each scalar's levels.
    pub scalars: Vec<Vec<MirroredVector>>,
}

/// A checkpoint stores these names.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Clock {
    pub time: f64,
    /// Of the steps between the levels, the newest first.
    pub lengths: Vec<f64>,
}

/// ∂u/∂t = leading · (u − Σ baseₖ uₖ) / Δt, over the levels. Σ extrapolationₖ uₖ stands for u in what is explicit, and
/// Σ predictionₖ uₖ is the solver's guess.
pub struct Formula {
    pub leading: f64,
    pub base: Vec<f64>,
    pub extrapolation: Vec<f64>,
    pub prediction: Vec<f64>,
}

impl History {
    /// The state at t = 0. A flow on this mesh serves where the case gives none.
    pub fn initial(equations: &FlowEquations, initial: &InitialCondition, otherwise: Option<&[Node]>) -> Result<Self> {
        let space = equations.space();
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
        let scalars = equations.state.scalars.iter().map(|scalar| vec![scalar.clone()]).collect();
        Ok(Self {
            step: 0,
            clock: Clock::default(),
            levels: vec![nodes.into()],
            lumped: vec![LumpedState::new()],
            scalars,
        })
    }

    pub(super) fn is_starting(&self) -> bool {
        self.step < FIRST_ORDER
    }

    /// For a next step of this length.
    pub(super) fn formula(&self, length: f64) -> Formula {
        if self.is_starting() {
            return Formula { leading: 1.0, base: vec![1.0], extrapolation: vec![1.0], prediction: vec![1.0] };
        }
        let ratio = length / self.clock.lengths[0];
        let prediction = match self.clock.lengths[..] {
            // The first steps' pressures make the start fit the walls, and predict nothing.
            [last, earlier] if self.step >= 5 => {
                let (b, c) = (1.0 + last / length, 1.0 + last / length + earlier / length);
                vec![b * c / ((b - 1.0) * (c - 1.0)), c / ((1.0 - b) * (c - b)), b / ((1.0 - c) * (b - c))]
            }
            _ => vec![1.0],
        };
        Formula {
            leading: (1.0 + 2.0 * ratio) / (1.0 + ratio),
            base: [(1.0 + ratio).powi(2), -ratio * ratio].map(|weight| weight / (1.0 + 2.0 * ratio)).into(),
            extrapolation: vec![1.0 + ratio, -ratio],
            prediction,
        }
    }

    /// A weighted sum of each scalar's levels.
    pub(super) fn blend_scalars(&self, weights: &[f64]) -> Vec<MirroredVector> {
        self.scalars.iter().map(|levels| blend(weights, levels)).collect()
    }

    /// A weighted sum of the last states. Where an older one lacks a boundary, the newest stands in.
    pub(super) fn blend_lumped(&self, weights: &[f64]) -> LumpedState {
        let blend = |name: &String, newest: f64| {
            weights.iter().zip(&self.lumped).map(|(weight, state)| weight * state.get(name).unwrap_or(&newest)).sum()
        };
        self.lumped[0].iter().map(|(name, &newest)| (name.clone(), blend(name, newest))).collect()
    }

    /// For another unit of the pressure.
    pub(super) fn scale_pressures(&mut self, factor: f64) {
        self.levels.iter_mut().for_each(|level| *level = with_pressures_times(std::mem::take(level), factor));
    }

    /// A step of this length has ended at this time.
    pub(super) fn push(
        &mut self,
        [length, time]: [f64; 2],
        level: MirroredVector,
        lumped: LumpedState,
        scalars: Vec<MirroredVector>,
    ) {
        fn add<T>(list: &mut Vec<T>, newest: T, most: usize) {
            list.insert(0, newest);
            list.truncate(most);
        }
        add(&mut self.lumped, lumped, LEVELS);
        add(&mut self.levels, level, LEVELS);
        add(&mut self.clock.lengths, length, LEVELS - 1);
        self.scalars.iter_mut().zip(scalars).for_each(|(levels, newest)| add(levels, newest, LEVELS));
        (self.step, self.clock.time) = (self.step + 1, time);
    }

    /// Goes back by one step, and returns its length and its flow.
    pub(super) fn pop(&mut self) -> (f64, MirroredVector) {
        let length = self.clock.lengths.remove(0);
        (self.step, self.clock.time) = (self.step - 1, self.clock.time - length);
        self.lumped.remove(0);
        self.scalars.iter_mut().for_each(|levels| _ = levels.remove(0));
        (length, self.levels.remove(0))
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
