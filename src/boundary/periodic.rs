//! `periodic`. The space has joined the two sides' nodes already, so only a pressure drop is left to do.
//!
//! The pressure is split into a linear part, which carries the drops, and a periodic part, which is solved for.

use super::wall::{Hold, Wall, WallTerms};
use crate::algebra::{Node, Point, Tensor, add_velocity, velocity_of};
use crate::case::Seam;
use crate::error::{Error, Result};
use crate::fem::{Space, facet_points, moments};

pub fn joined(wall: &mut Wall) -> Result<WallTerms> {
    Ok(WallTerms { hold: Hold::Partner, ..wall.accept(&["pressure_drop"])? })
}

/// The linear part of the pressure, whose mean is zero.
#[derive(Clone, Copy, Default)]
pub struct LinearPressure {
    pub gradient: Point,
    /// The domain's centroid.
    origin: Point,
}

impl LinearPressure {
    /// With the least gradient that gives each seam its drop.
    pub fn new(space: &Space, seams: &[Seam]) -> Result<Self> {
        let gram: Tensor = seams.iter().map(|seam| seam.shift.normalize() * seam.shift.normalize().transpose()).sum();
        let pull: Point = seams.iter().map(|seam| -seam.pressure_drop * seam.shift / seam.shift.norm_squared()).sum();
        let gradient = crate::algebra::pseudo_inverse(gram) * pull;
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
        let mut origin = space.position(0);
        if gradient != Point::zeros() {
            let moments = moments(space, &origin);
            origin += moments.iter().map(velocity_of).sum::<Point>() / moments.iter().map(|node| node[3]).sum::<f64>();
        }
        Ok(Self { gradient, origin })
    }

    #[inline(always)]
    pub fn at(&self, point: &Point) -> f64 {
        self.gradient.dot(&(point - self.origin))
    }

    /// Adds its part of the weak form: −∫ ∇p·v, and ∫ p v·n on all boundaries but the periodic ones.
    pub fn add_load(&self, space: &Space, walls: &[WallTerms], loads: &mut [Node]) {
        if self.gradient == Point::zeros() {
            return;
        }
        let integrals = moments(space, &self.origin);
        loads.iter_mut().zip(&integrals).for_each(|(load, integral)| add_velocity(load, -self.gradient * integral[3]));
        for wall in walls.iter().filter(|wall| !matches!(wall.hold, Hold::Partner)) {
            for point in facet_points(space, &wall.facets) {
                let push = point.area * self.at(&point.position) * point.normal;
                space
                    .facet_nodes(point.facet)
                    .zip(point.basis)
                    .for_each(|(node, phi)| add_velocity(&mut loads[node as usize], phi * push));
            }
        }
    }
}
