//! What a flow in time adds to a problem: its steps, its start, and data that move on.

use super::eddies::Eddies;
use super::ground::Ground;
use super::{History, Problem, hydrostatics, loads};
use crate::algebra::{Node, Point, add_velocity, noise, velocity_of};
use crate::boundary::Boundaries;
use crate::case::{Case, Physics, Scope, TurbulenceModel, Value};
use crate::error::{Error, Result, rounded};
use crate::expression::Field;
use crate::fem::CellTerms;

const MOST_STEPS: f64 = 1e9;

pub struct Timing {
    pub step: f64,
    pub steps: usize,
    /// The steps between two frames, and between two checkpoints, where the case gives them.
    pub frame_every: Option<usize>,
    pub checkpoint_every: Option<usize>,
    /// Stokes flow has it too.
    pub density: f64,
    pub(super) eddies: Option<Eddies>,
    initial: Option<Field>,
    disturbance: f64,
    seed: usize,
    /// Whether the boundaries or the loads depend on the time.
    has_moving_data: bool,
}

impl Timing {
    /// The length and the number of the steps, for a case that has any.
    pub(super) fn steps(case: &Case, scope: &mut Scope, warnings: &mut Vec<String>) -> Result<Option<(f64, usize)>> {
        intervals(case, scope)?;
        let Some(time) = &case.time else {
            let intervals =
                [("output.every", &case.output.every), ("output.checkpoint_every", &case.output.checkpoint_every)];
            let given = intervals.into_iter().filter(|(_, steps)| steps.is_some());
            warnings
                .extend(given.map(|(key, _)| format!("`{key}` has no effect in a steady case, which has no `[time]`")));
            let has_model = case.turbulence.as_ref().is_some_and(|table| table.model != TurbulenceModel::None);
            return match [("turbulence", has_model), ("statistics", case.statistics.is_some())]
                .into_iter()
                .find(|table| table.1)
            {
                Some((key, _)) => Err(Error::input("this needs a flow in time")
                    .at_key(key)
                    .help("add `[time]`, with `step` and `end`")),
                None => Ok(None),
            };
        };
        let (step, end) = (scope.positive("time.step", &time.step)?, scope.positive("time.end", &time.end)?);
        let steps = (end / step - 1e-6).ceil().max(1.0);
        if steps > MOST_STEPS {
            return Err(Error::input(format!("this makes {steps:e} steps, and the limit is {MOST_STEPS:e}"))
                .at_key("time.step")
                .help("check `step` and `end`"));
        }
        if (steps - end / step).abs() > 1e-6 {
            warnings.push(format!(
                "`time.end` is no multiple of `time.step`, so the run ends at {}",
                rounded(steps * step)
            ));
        }
        if time.seed.is_some() && time.disturbance.is_none() {
            warnings.push("`time.seed` has no effect without `time.disturbance`".into());
        }
        let has_start = time.initial.is_some()
            || case.adapt.is_some()
            || case.exact.as_ref().is_some_and(|exact| exact.manufacture);
        if time.disturbance.is_some() && !has_start {
            warnings
                .push("`time.disturbance` is a share of `time.initial`, and has no effect on a fluid at rest".into());
        }
        Ok(Some((step, steps as usize)))
    }

    /// `scope` has made the problem's fields.
    pub(super) fn new(
        case: &Case,
        (step, steps): (f64, usize),
        scope: &mut Scope,
        terms: &CellTerms,
        boundaries: &Boundaries,
    ) -> Result<Self> {
        let (time, has_moving_data) = (case.time.as_ref(), scope.has_used_time);
        scope.time = 0.0;
        let manufactured =
            case.exact.as_ref().filter(|exact| exact.manufacture).map(|exact| ("exact.velocity", &exact.velocity));
        let initial = time.and_then(|time| Some(("time.initial", time.initial.as_ref()?))).or(manufactured);
        let share = |value| {
            scope.number_that("time.disturbance", value, "between 0 and 1", |share| (0.0..=1.0).contains(&share))
        };
        let (disturbance, density) = (
            time.and_then(|time| time.disturbance.as_ref()).map_or(Ok(0.0), share)?,
            scope.positive("fluid.density", &case.fluid.density)?,
        );
        let [frame_every, checkpoint_every] = intervals(case, scope)?;
        let seed = time.and_then(|time| time.seed.as_ref());
        Ok(Self {
            step,
            steps,
            frame_every,
            checkpoint_every,
            density,
            eddies: Eddies::new(case, scope, terms, boundaries)?,
            initial: initial.map(|(key, values)| scope.vector_field(key, values)).transpose()?,
            disturbance,
            seed: seed.map_or(Ok(0), |seed| scope.count("time.seed", seed, 0))?,
            has_moving_data,
        })
    }
}

fn intervals(case: &Case, scope: &mut Scope) -> Result<[Option<usize>; 2]> {
    let mut count = |key, steps: &Option<Value>| steps.as_ref().map(|steps| scope.count(key, steps, 1)).transpose();
    Ok([count("output.every", &case.output.every)?, count("output.checkpoint_every", &case.output.checkpoint_every)?])
}

impl Problem {
    pub fn timing(&self) -> &Timing {
        self.timing.as_ref().expect("only a flow in time asks")
    }

    /// The state at t = 0. A flow on this mesh serves where the case gives none.
    pub fn initial(&self, otherwise: Option<Vec<Node>>) -> Result<History> {
        let (space, Timing { initial, disturbance, seed, .. }) = (self.space(), self.timing());
        let positions: Vec<Point> = (0..space.node_count).map(|node| space.position(node)).collect();
        let velocities = match (initial, otherwise) {
            (Some(field), _) => field.vectors(&positions)?,
            (None, Some(nodes)) => nodes.iter().map(velocity_of).collect(),
            (None, None) => vec![Point::zeros(); space.node_count],
        };
        let mut nodes = vec![[0.0; 4]; space.node_count];
        for (index, (node, velocity)) in nodes.iter_mut().zip(velocities).enumerate() {
            let random = Point::from_fn(|c, _| {
                noise((seed << 40).wrapping_add(3 * index + c)) * f64::from(c < space.mesh.dimension())
            });
            add_velocity(node, velocity + disturbance * velocity.norm() * random);
        }
        Ok(History { step: 0, levels: vec![nodes.into()] })
    }

    /// Takes the data of another time, and says whether the walls' matrices or constrained directions have changed.
    pub(super) fn move_to(&mut self, case: &Case, time: f64, warnings: &mut Vec<String>) -> Result<bool> {
        let mut scope = Scope::new(case)?;
        (scope.dimension, scope.time) = (self.terms.units.dimension, time);
        self.physics = Physics::new(case, &mut scope, warnings)?;
        if !self.timing().has_moving_data {
            return Ok(false);
        }
        self.ground.update_drops(case, &mut scope)?;
        let (Ground { layout, seams, .. }, terms, physics) = (&self.ground, &self.terms, &self.physics);
        self.force = hydrostatics::body_force(terms, physics, seams, Some(&self.force))?;
        let boundaries = Boundaries::new(case, terms, (layout, seams), physics, &self.force, &mut scope, warnings)?;
        (self.rhs, self.bubbles) = loads::right_hand_side(terms, physics, &self.force, &boundaries, warnings)?;
        let old = std::mem::replace(&mut self.boundaries, boundaries);
        let mut walls = old.walls.iter().zip(&self.boundaries.walls);
        Ok(old.constraints.projectors != self.boundaries.constraints.projectors
            || walls.any(|(old, new)| old.matrices != new.matrices))
    }
}
