//! `periodic`. The space has joined the two sides' nodes already, so only a pressure drop is left to do.
//!
//! The pressure is split into a known linear part, which carries the drops, and a periodic part, which is solved for.

use super::wall::{Hold, Wall, WallTerms};
use crate::algebra::{Point, Tensor, pseudo_inverse};
use crate::case::Seam;
use crate::error::{Error, Result};

pub fn joined(wall: &mut Wall) -> Result<WallTerms> {
    Ok(WallTerms { hold: Hold::Partner, ..wall.accept(&["pressure_drop"])? })
}

/// The gradient of a linear pressure that gives each seam its drop, and across the seams' directions balances a
/// uniform `force`.
pub fn linear_pressure_gradient(seams: &[Seam], force: Point) -> Result<Point> {
    let gram: Tensor = seams.iter().map(|seam| seam.shift.normalize() * seam.shift.normalize().transpose()).sum();
    let pull: Point = seams.iter().map(|seam| -seam.pressure_drop * seam.shift / seam.shift.norm_squared()).sum();
    let gradient = pseudo_inverse(gram) * pull;
    let largest = seams.iter().map(|seam| seam.pressure_drop.abs()).fold(0.0, f64::max);
    if let Some(seam) =
        seams.iter().find(|seam| (gradient.dot(&seam.shift) + seam.pressure_drop).abs() > 1e-6 * largest)
    {
        return Err(Error::input(
            "no single pressure gradient gives this drop and those of the other periodic boundaries",
        )
        .at_key(format!("boundary.{}.pressure_drop", seam.name))
        .help("give boundaries with the same translation the same drop"));
    }
    let along = pseudo_inverse(gram) * gram * force;
    // So little is the rounding of a mesh file's translations.
    Ok(gradient + force - if along.norm() > 1e-12 * force.norm() { along } else { Point::zeros() })
}
