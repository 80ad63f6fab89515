//! A tangential stress that is linear in the velocity: a given traction, and Navier's friction.
//!
//! That friction is −μ (u − w)/ℓ, for the wall's velocity w and its slip length ℓ. Where μ or ℓ follows the flow, it is
//! linearised about the last flow, as [the cells' stress](crate::fem::ViscousTangent) is.

use super::terms::{FrictionTangent, Shear, WallTerms};
use super::wall::Wall;
use super::weak::add_springs;
use crate::algebra::{Point, identity};
use crate::error::Result;
use crate::expression::{Field, SHEAR_RATE, SLIP_SPEED};
use crate::fem::{FacetPoint, facet_loads, relative_slope, shear_rate};

/// The least slip length that is not zero everywhere, as a share of the size of a quadrature point's area.
const SHORTEST: f64 = 1e-6;

/// The `slip_length` key, unless it is infinite.
pub fn slip_length(wall: &mut Wall) -> Result<Option<Field>> {
    let length = wall.of_flow("slip_length", &wall.settings.slip_length, SLIP_SPEED)?;
    Ok(length.filter(|length| length.constant() != Some(f64::INFINITY)))
}

/// Navier's friction at a wall's points.
pub struct Navier<'a> {
    pub points: &'a [FacetPoint],
    pub length: &'a Field,
    /// The velocities that it pulls the fluid towards, and the thresholds of a Tresca wall. An empty list gives zeros.
    pub towards: &'a [Point],
    pub thresholds: &'a [f64],
}

impl Shear {
    /// After any given traction.
    pub fn add_navier(&mut self, wall: &Wall, navier: Navier) -> Result<()> {
        let (points, towards) = (navier.points, |i: usize| navier.towards.get(i).copied().unwrap_or_default());
        let is_nonlinear = navier.length.uses(SLIP_SPEED) || wall.cells.viscosity.formula().uses(SHEAR_RATE);
        let slip = |i: usize| {
            let relative = wall.state.velocity(points[i].place(wall.space)) - towards(i);
            relative - self.normals[i] * self.normals[i].dot(&relative)
        };
        let slips = Vec::from_iter((0..points.len()).map(|i| if is_nonlinear { slip(i) } else { Point::zeros() }));
        self.frictions = self.frictions_at(wall, &navier, &slips)?;
        if is_nonlinear {
            /// Of the difference quotient.
            const STEP: f64 = 1e-6;
            let faster =
                self.frictions_at(wall, &navier, &Vec::from_iter(slips.iter().map(|slip| slip * (1.0 + STEP))))?;
            let earlier =
                wall.earlier.and_then(|earlier| earlier.shear.as_ref()).filter(|own| !own.tangents.is_empty());
            let tangent = |i: usize| {
                let (friction, speed) = (self.frictions[i], slips[i].norm());
                let direction = slips[i].try_normalize(0.0).unwrap_or_default();
                let share =
                    earlier.map_or(0.0, |own| own.friction_for(i, slips[i]).dot(&direction) / (friction * speed));
                let slope = relative_slope(1.0 + (faster[i] / friction - 1.0) / STEP, share);
                FrictionTangent { friction: friction * (slope - 1.0), direction, speed }
            };
            self.tangents = (0..points.len()).map(tangent).collect();
        }
        if !navier.towards.is_empty() || is_nonlinear {
            self.pulls.resize(points.len(), Point::zeros());
            for (i, pull) in self.pulls.iter_mut().enumerate() {
                let FrictionTangent { friction, direction, speed } = self.tangents.get(i).copied().unwrap_or_default();
                *pull += self.frictions[i] * towards(i) + friction * (speed + direction.dot(&towards(i))) * direction;
            }
        }
        Ok(())
    }

    /// The linearised friction's stress on the wall.
    fn friction_for(&self, point: usize, slip: Point) -> Point {
        let FrictionTangent { friction, direction, speed } = self.tangents[point];
        self.frictions[point] * slip + friction * (direction.dot(&slip) - speed) * direction
    }

    /// μ/ℓ.
    fn frictions_at(&self, wall: &Wall, navier: &Navier, slips: &[Point]) -> Result<Vec<f64>> {
        let Navier { points, length, .. } = *navier;
        let mut lengths = wall.values(length, points, SLIP_SPEED, &|i| slips[i].norm())?;
        if let Some(i) = lengths.iter().position(|&length| length < 0.0) {
            return Err(length
                .refuse(lengths[i], &points[i].position, "zero or positive")
                .help("zero is no slip; leave the key out for a wall without this friction"));
        }
        for (length, point) in lengths.iter_mut().zip(points) {
            *length = length.max(SHORTEST * point.area.powf(1.0 / (wall.space.simplex().dimension() - 1) as f64));
        }
        let viscosities = match wall.cells.viscosity.formula().uses(SHEAR_RATE) {
            true => self.viscosities(
                wall,
                navier,
                &Vec::from_iter(slips.iter().zip(&lengths).map(|(slip, own)| slip / *own)),
            )?,
            false => wall.viscosities(points)?,
        };
        Ok(viscosities.iter().zip(lengths).map(|(viscosity, length)| viscosity / length).collect())
    }

    /// The shear across the wall is taken from the wall's own law, and only the rest of the strain from the cells. With all
    /// from the cells, Newton's method would diverge for a power under a half. `rates` are the slips over the slip lengths.
    fn viscosities(&self, wall: &Wall, navier: &Navier, rates: &[Point]) -> Result<Vec<f64>> {
        let split = |(point, normal): (&FacetPoint, &Point)| {
            let strain = wall.state.strain_rate(point.place(wall.space));
            let across = 2.0 * (strain * normal - normal * normal.dot(&(strain * normal))).norm();
            (across, (shear_rate(&strain).powi(2) - across * across).max(0.0).sqrt())
        };
        let (mut across, rests): (Vec<f64>, Vec<f64>) = navier.points.iter().zip(&self.normals).map(split).unzip();
        let law = wall.cells.viscosity.formula();
        let evaluate = |across: &[f64]| wall.values(law, navier.points, SHEAR_RATE, &|i| across[i].hypot(rests[i]));
        // A given stress makes the shear depend on the viscosity in turn.
        let mut viscosities = evaluate(&across)?;
        for _ in 0..if self.pulls.is_empty() && navier.thresholds.is_empty() { 1 } else { 20 } {
            for (i, across) in across.iter_mut().enumerate() {
                let (pull, normal) = (self.pulls.get(i).copied().unwrap_or_default(), self.normals[i]);
                let threshold = navier.thresholds.get(i).unwrap_or(&0.0);
                *across = (rates[i] - (pull - normal * normal.dot(&pull)) / viscosities[i]).norm()
                    + threshold / viscosities[i];
            }
            viscosities = evaluate(&across)?;
        }
        Ok(viscosities)
    }

    pub fn add_to(self, wall: &Wall, points: &[FacetPoint], terms: &mut WallTerms) {
        if !self.pulls.is_empty() {
            let pulls: Vec<Point> = (0..points.len()).map(|i| self.at(i, Point::zeros())).collect();
            terms.load.extend(facet_loads(wall.space, points, &pulls));
        }
        if !self.frictions.is_empty() {
            let all = identity(wall.space.simplex().dimension());
            let drag = |i: usize| {
                let FrictionTangent { friction, direction, .. } = self.tangents.get(i).copied().unwrap_or_default();
                self.frictions[i] * (all - self.normals[i] * self.normals[i].transpose())
                    + friction * direction * direction.transpose()
            };
            add_springs(wall, points, drag, terms);
            terms.traits.grips = true;
        }
        terms.shear = Some(self);
    }
}
