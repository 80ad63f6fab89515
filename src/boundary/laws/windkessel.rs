//! The resistance R and the Windkessel of a `pressure` boundary: p = p_c + R Q, and C dp_c/dt = Q − (p_c − P)/R_d.
//!
//! With the flow's own formula for d/dt, p_c is linear in this step's Q. So a Windkessel is a known pressure and a further
//! resistance, which the solver takes [implicitly](crate::boundary::Outlets).

use crate::algebra::{Point, velocity_of};
use crate::boundary::terms::Outlet;
use crate::boundary::wall::Wall;
use crate::case::Value;
use crate::error::{Error, Result, rounded};
use crate::fem::{FacetPoint, facet_loads};
use std::collections::BTreeMap;

pub const KEYS: [&str; 4] = ["resistance", "capacitance", "distal_resistance", "initial_pressure"];
/// That of BDF2, for which the first preconditioner is built.
const USUAL_LEADING: f64 = 1.5;

/// With what it adds to the given `pressure` P where nothing flows.
pub fn outlet(wall: &mut Wall, points: &[FacetPoint]) -> Result<Option<(Outlet, f64)>> {
    let settings = wall.settings;
    let mut amount = |name: &str, value: &Option<Value>| match wall.number_now(name, value)? {
        Some(number @ ..0.0) => {
            Err(Error::input(format!("the value is {}, and must be zero or positive", rounded(number)))
                .at_key(wall.key(name)))
        }
        number => Ok(number),
    };
    let (resistance, capacitance) = (amount(KEYS[0], &settings.resistance)?, amount(KEYS[1], &settings.capacitance)?);
    let distal = amount(KEYS[2], &settings.distal_resistance)?;
    if capacitance.is_some() && distal.is_none() || settings.initial_pressure.is_some() && capacitance.is_none() {
        return Err(Error::input("a Windkessel needs both `capacitance` and `distal_resistance`")
            .at_key(wall.key(KEYS[if capacitance.is_some() { 2 } else { 1 }]))
            .help("add it; for a plain resistance, give only `resistance`"));
    }
    if resistance.or(distal).is_none() {
        return Ok(None);
    }
    let (mut gain, mut excess, mut windkessel) = (distal.unwrap_or(0.0), 0.0, None);
    if let Some((capacitance, step)) = capacitance.zip(wall.step) {
        let venous = wall.number_now("pressure", &settings.pressure)?.unwrap_or(0.0);
        let initial = settings.initial_pressure.as_ref().or(settings.pressure.as_ref());
        let earlier = match (wall.lumped.state.get(wall.name), initial) {
            (Some(&earlier), _) => earlier,
            (None, initial) => {
                initial.map_or(Ok(0.0), |value| wall.scope.at_time(0.0).number_now(&wall.key(KEYS[3]), value))?
            }
        };
        let slowness = gain * capacitance * wall.lumped.leading.unwrap_or(USUAL_LEADING) / step;
        (gain, excess) = (gain / (1.0 + slowness), (earlier - venous) * slowness / (1.0 + slowness));
        (windkessel, wall.scope.has_used_time) = (Some([venous + excess, gain]), true);
    }
    let mut moments = BTreeMap::<u32, Point>::new();
    for (node, load) in facet_loads(wall.space, points, &Vec::from_iter(points.iter().map(|point| point.normal))) {
        *moments.entry(node).or_default() += velocity_of(&load);
    }
    Ok(Some((
        Outlet { resistance: resistance.unwrap_or(0.0) + gain, moments: Vec::from_iter(moments), windkessel },
        excess,
    )))
}
