//! `periodic`. The space has joined the two sides' nodes already, so only a pressure drop is left to do.
//!
//! The pressure is split into a known linear part, which carries the drops, and a periodic part, which is solved for.

use crate::algebra::{Point, Tensor, pseudo_inverse};
use crate::boundary::terms::{Essential, Lumped, WallTerms};
use crate::boundary::wall::Wall;
use crate::case::{Case, FluidFields, PeriodicPair, Scope};
use crate::error::{Error, Result};
use crate::fem::{CellTerms, points_on};

pub fn law(wall: &mut Wall) -> Result<WallTerms> {
    Ok(WallTerms { essential: Essential::Periodic, ..wall.accept(&["pressure_drop", "flow_rate"])? })
}

/// What drives the flow through a periodic pair.
#[derive(Clone, Copy)]
pub struct Drive {
    pub drop: f64,
    /// Where that is only a guess.
    pub goal: Option<FlowRateGoal>,
}

#[derive(Clone, Copy)]
pub struct FlowRateGoal {
    pub rate: f64,
    /// Of one side.
    pub area: f64,
    /// The flow rate for a unit drop, as an estimate that is too high for any duct.
    pub conductance: f64,
}

/// For each periodic pair, at the scope's time.
pub fn drives(
    case: &Case,
    pairs: &[PeriodicPair],
    (terms, fluid): (&CellTerms, &FluidFields),
    lumped: &Lumped,
    scope: &mut Scope,
) -> Result<Vec<Drive>> {
    let drive = |PeriodicPair { name, shift, second_facets, .. }: &PeriodicPair| {
        let (settings, key) = (&case.boundary[name], |own: &str| format!("boundary.{name}.{own}"));
        let rate = match (&settings.pressure_drop, &settings.flow_rate) {
            (None, Some(rate)) => scope.number_now(&key("flow_rate"), rate)?,
            (drop, None) => {
                return Ok(Drive {
                    drop: drop.as_ref().map_or(Ok(0.0), |drop| scope.number_now(&key("pressure_drop"), drop))?,
                    goal: None,
                });
            }
            _ => {
                return Err(Error::input("`flow_rate` and `pressure_drop` decide each other")
                    .at_key(key("flow_rate"))
                    .help("give only one of the two"));
            }
        };
        let points =
            terms.space.mesh.own_facets(second_facets).into_iter().flat_map(|facet| points_on(&terms.space, facet));
        let area: f64 = terms.space.communicator().sum(points.map(|point| point.area).sum());
        let step = case.time.as_ref().map(|time| scope.positive("time.step", &time.step)).transpose()?;
        let viscous = terms.units.viscosity / area.powf(2.0 / (terms.units.dimension - 1) as f64);
        let conductance = area / (shift.norm() * (viscous + step.map_or(0.0, |step| fluid.transient_density / step)));
        let drop = lumped.state.get(name).copied().unwrap_or(if step.is_some() { 0.0 } else { rate / conductance });
        Ok(Drive { drop, goal: Some(FlowRateGoal { rate, area, conductance }) })
    };
    pairs.iter().map(drive).collect()
}

/// The gradient of a linear pressure that gives each periodic pair its drop, and that balances a uniform `force` in
/// the other directions.
pub fn linear_pressure_gradient(pairs: &[PeriodicPair], drops: &[f64], force: Point) -> Result<Point> {
    let gram: Tensor = pairs.iter().map(|pair| pair.shift.normalize() * pair.shift.normalize().transpose()).sum();
    let pull: Point = pairs.iter().zip(drops).map(|(pair, drop)| -drop * pair.shift / pair.shift.norm_squared()).sum();
    let (gradient, largest) = (pseudo_inverse(gram) * pull, drops.iter().map(|drop| drop.abs()).fold(0.0, f64::max));
    let misfits = |(pair, drop): &(&PeriodicPair, &f64)| (gradient.dot(&pair.shift) + **drop).abs() > 1e-6 * largest;
    if let Some((pair, _)) = pairs.iter().zip(drops).find(misfits) {
        return Err(Error::input(
            "no single pressure gradient gives this drop and those of the other periodic boundaries",
        )
        .at_key(format!("boundary.{}.pressure_drop", pair.name))
        .help("give boundaries with the same translation the same drop"));
    }
    let along = pseudo_inverse(gram) * gram * force;
    // So little is the rounding of a mesh file's translations.
    Ok(gradient + force - if along.norm() > 1e-12 * force.norm() { along } else { Point::zeros() })
}
