//! `periodic`. The space has joined the two sides' nodes already, so only a pressure drop is left to do.
//!
//! The pressure is split into a known linear part, which carries the drops, and a periodic part, which is solved for.

use crate::algebra::{Point, Tensor, pseudo_inverse};
use crate::boundary::terms::{Essential, WallTerms};
use crate::boundary::wall::Wall;
use crate::case::{Case, PeriodicPair, Scope};
use crate::error::{Error, Result};

pub fn law(wall: &mut Wall) -> Result<WallTerms> {
    Ok(WallTerms { essential: Essential::Periodic, ..wall.accept(&["pressure_drop"])? })
}

/// The `pressure_drop` of each periodic pair, at the scope's time.
pub fn pressure_drops(case: &Case, pairs: &[PeriodicPair], scope: &mut Scope) -> Result<Vec<f64>> {
    let drop = |PeriodicPair { name, .. }: &PeriodicPair| {
        let given = case.boundary[name].pressure_drop.as_ref();
        given.map_or(Ok(0.0), |drop| scope.number_now(&format!("boundary.{name}.pressure_drop"), drop))
    };
    pairs.iter().map(drop).collect()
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
