//! The time steps and the initial condition of a transient case.

use super::scope::Scope;
use super::settings::Case;
use super::time::{Time, TurbulenceModel};
use super::value::Value;
use crate::error::{Error, Result, rounded};
use crate::expression::Field;

const MOST_STEPS: f64 = 1e9;

#[derive(Clone, Copy)]
pub struct TimeStepping {
    /// With a `cfl` number, the longest step and the fewest steps.
    pub step: f64,
    pub steps: usize,
    pub cfl: Option<f64>,
    pub end: f64,
    /// The steps between two frames, and between two checkpoints, where the case gives them.
    pub frame_every: Option<usize>,
    pub checkpoint_every: Option<usize>,
    /// The time from which the wall shear stress is averaged; and the first such step, if all had the longest length.
    pub averaged: Option<(f64, usize)>,
}

#[derive(Default)]
pub struct InitialCondition {
    pub velocity: Option<Field>,
    /// Random noise, as a share of the speed.
    pub disturbance: f64,
    pub seed: usize,
}

impl TimeStepping {
    /// `None` for a steady case.
    pub fn new(case: &Case, scope: &mut Scope, warnings: &mut Vec<String>) -> Result<Option<Self>> {
        let mut count = |key, steps: &Option<Value>| steps.as_ref().map(|steps| scope.count(key, steps, 1)).transpose();
        let frame_every = count("output.every", &case.output.every)?;
        let checkpoint_every = count("output.checkpoint_every", &case.output.checkpoint_every)?;
        let Some(time) = &case.time else { return check_steady(case, warnings).map(|()| None) };
        let (step, end) = (scope.positive("time.step", &time.step)?, scope.positive("time.end", &time.end)?);
        let steps = (end / step - 1e-6).ceil().max(1.0);
        if steps > MOST_STEPS {
            return Err(Error::input(format!("this makes {steps:e} steps, and the limit is {MOST_STEPS:e}"))
                .at_key("time.step")
                .help("check `step` and `end`"));
        }
        let cfl = time.cfl.as_ref().map(|cfl| scope.positive("time.cfl", cfl)).transpose()?;
        if cfl.is_some() && case.statistics.is_some() {
            return Err(Error::input("`[statistics]` needs steps of one length")
                .at_key("time.cfl")
                .help("remove one of the two"));
        }
        if (steps - end / step).abs() > 1e-6 && cfl.is_none() {
            let end = rounded(steps * step);
            warnings.push(format!("`time.end` is no multiple of `time.step`, so the run ends at {end}"));
        }
        warnings.extend(idle_disturbance(case, time).map(String::from));
        let is_early = |from: f64| from >= 0.0 && from / step + 1e-6 < steps;
        let from = case
            .output
            .average_from
            .as_ref()
            .map(|from| scope.number_that("output.average_from", from, "from 0 to below `time.end`", is_early));
        let averaged = from.transpose()?.map(|from| {
            let before = (from / step + 1e-6).floor();
            (if cfl.is_some() { from } else { before * step }, before as usize + 1)
        });
        let end = if cfl.is_some() { end } else { steps * step };
        Ok(Some(Self { step, steps: steps as usize, cfl, end, frame_every, checkpoint_every, averaged }))
    }

    /// The time after so many of the longest steps.
    pub fn time(&self, steps: usize) -> f64 {
        steps as f64 * self.step
    }

    /// Whether a time is the last, or after it.
    pub fn is_end(&self, time: f64) -> bool {
        time >= self.end * (1.0 - 1e-12)
    }
}

fn check_steady(case: &Case, warnings: &mut Vec<String>) -> Result<()> {
    let intervals = [
        ("output.every", &case.output.every),
        ("output.checkpoint_every", &case.output.checkpoint_every),
        ("output.average_from", &case.output.average_from),
    ];
    let given = intervals.into_iter().filter(|(_, steps)| steps.is_some());
    warnings.extend(given.map(|(key, _)| format!("`{key}` has no effect in a steady case, which has no `[time]`")));
    let has_model = case.turbulence.as_ref().is_some_and(|table| table.model != TurbulenceModel::None);
    match [("turbulence", has_model), ("statistics", case.statistics.is_some())].into_iter().find(|table| table.1) {
        Some((key, _)) => {
            Err(Error::input("this needs a transient flow").at_key(key).help("add `[time]`, with `step` and `end`"))
        }
        None => Ok(()),
    }
}

fn idle_disturbance(case: &Case, time: &Time) -> Option<&'static str> {
    let is_manufactured = case.exact.as_ref().is_some_and(|exact| exact.manufacture);
    match time.disturbance {
        None => time.seed.is_some().then_some("`time.seed` has no effect without `time.disturbance`"),
        Some(_) if time.initial.is_some() || case.adapt.is_some() || is_manufactured => None,
        Some(_) => Some("`time.disturbance` is a share of `time.initial`, and has no effect on a fluid at rest"),
    }
}

impl InitialCondition {
    /// Rest, for a steady case.
    pub fn new(case: &Case, scope: &Scope) -> Result<Self> {
        let Some(time) = &case.time else { return Ok(Self::default()) };
        let (mut scope, manufactured) = (scope.at_time(0.0), case.exact.as_ref().filter(|exact| exact.manufacture));
        let velocity = time.initial.as_ref().map(|initial| ("time.initial", initial));
        let velocity = velocity.or(manufactured.map(|exact| ("exact.velocity", &exact.velocity)));
        let share = |value| {
            scope.number_that("time.disturbance", value, "between 0 and 1", |share| (0.0..=1.0).contains(&share))
        };
        Ok(Self {
            disturbance: time.disturbance.as_ref().map_or(Ok(0.0), share)?,
            velocity: velocity.map(|(key, values)| scope.vector_field(key, values)).transpose()?,
            seed: time.seed.as_ref().map_or(Ok(0), |seed| scope.count("time.seed", seed, 0))?,
        })
    }
}
