//! `periodic`. The space has joined the two sides' nodes already, so only a pressure drop is left to do.
//!
//! The pressure is split into a linear part, which carries the drops, and a periodic part, which is solved for.

use super::wall::{Hold, Wall, WallTerms};
use crate::algebra::{Node, Point, Tensor, add_velocity};
use crate::case::{Scope, Seam};
use crate::error::{Error, Result};
use crate::fem::{Space, facet_points, load};

pub fn joined(wall: &mut Wall) -> Result<WallTerms> {
    Ok(WallTerms { hold: Hold::Partner, ..wall.accept(&["pressure_drop"])? })
}

/// The linear part of the pressure, whose mean is zero.
#[derive(Clone, Copy, Default)]
pub struct LinearPressure {
    gradient: Point,
    origin: Point,
    mean: f64,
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
        Ok(Self { gradient, origin: space.position(0), mean: 0.0 })
    }

    #[inline(always)]
    pub fn at(&self, point: &Point) -> f64 {
        self.gradient.dot(&(point - self.origin)) - self.mean
    }

    /// Adds its part of the weak form: −∫ ∇p·v, and ∫ p v·n on all boundaries but the periodic ones.
    pub fn add_load(
        &mut self,
        space: &Space,
        walls: &[WallTerms],
        scope: &mut Scope,
        loads: &mut [Node],
    ) -> Result<()> {
        if self.gradient == Point::zeros() {
            return Ok(());
        }
        let formulas = &mut scope.formulas;
        let mut value = formulas.number(-self.gradient.dot(&self.origin));
        for axis in 0..3 {
            let (slope, coordinate) = (formulas.number(self.gradient[axis]), formulas.variable(axis));
            let term = formulas.multiply(slope, coordinate);
            value = formulas.add(value, term);
        }
        let components = [formulas.number(1.0), value];
        let integrals = load(space, &scope.field("boundary", &components))?;
        let total = |c: usize| integrals.iter().map(|node| node[c]).sum::<f64>();
        self.mean = total(1) / total(0);
        loads.iter_mut().zip(&integrals).for_each(|(load, integral)| add_velocity(load, -self.gradient * integral[0]));
        for wall in walls.iter().filter(|wall| !matches!(wall.hold, Hold::Partner)) {
            for point in facet_points(&space.mesh, &wall.facets) {
                let push = point.area * self.at(&point.position) * point.normal;
                space
                    .facet_nodes(point.facet)
                    .zip(point.basis)
                    .for_each(|(node, phi)| add_velocity(&mut loads[node as usize], phi * push));
            }
        }
        Ok(())
    }
}
