//! A tangential stress that is linear in the velocity: a given traction, and Navier's friction.
//!
//! That friction is −μ (u − w)/ℓ, for the wall's velocity w and its slip length ℓ.

use super::terms::{Shear, WallTerms};
use super::wall::Wall;
use super::weak::add_springs;
use crate::algebra::{Point, identity};
use crate::error::Result;
use crate::expression::Field;
use crate::fem::{FacetPoint, facet_loads, positions};

/// The least slip length that is not zero everywhere, as a share of the size of a quadrature point's area.
const SHORTEST: f64 = 1e-6;

/// The `slip_length` key, unless it is infinite.
pub fn slip_length(wall: &mut Wall) -> Result<Option<Field>> {
    let length = wall.scalar("slip_length", &wall.settings.slip_length)?;
    Ok(length.filter(|length| length.constant() != Some(f64::INFINITY)))
}

impl Shear {
    /// Adds friction that pulls the fluid towards some velocities, which an empty list gives as zeros.
    pub fn add_navier(&mut self, wall: &Wall, points: &[FacetPoint], length: &Field, towards: &[Point]) -> Result<()> {
        let at = positions(points);
        let (lengths, viscosities) = (length.values(&at)?, wall.viscosities(points)?);
        if let Some(i) = lengths.iter().position(|&length| length < 0.0) {
            return Err(length
                .refuse(lengths[i], &at[i], "zero or positive")
                .help("zero is no slip; leave the key out for a wall without this friction"));
        }
        let size = |i: usize| points[i].area.powf(1.0 / (wall.space.simplex().dimension() - 1) as f64);
        self.frictions = (0..at.len()).map(|i| viscosities[i] / lengths[i].max(SHORTEST * size(i))).collect();
        self.pulls.resize(self.pulls.len().max(towards.len()), Point::zeros());
        towards.iter().enumerate().for_each(|(i, velocity)| self.pulls[i] += self.frictions[i] * velocity);
        Ok(())
    }

    pub fn add_to(self, wall: &Wall, points: &[FacetPoint], terms: &mut WallTerms) {
        if !self.pulls.is_empty() {
            let pulls: Vec<Point> = (0..points.len()).map(|i| self.at(i, Point::zeros())).collect();
            terms.load.extend(facet_loads(wall.space, points, &pulls));
        }
        if !self.frictions.is_empty() {
            let all = identity(wall.space.simplex().dimension());
            let drag = |i: usize| self.frictions[i] * (all - self.normals[i] * self.normals[i].transpose());
            add_springs(wall, points, drag, terms);
            terms.traits.grips = true;
        }
        terms.shear = Some(self);
    }
}
