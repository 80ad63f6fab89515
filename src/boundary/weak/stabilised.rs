//! Nitsche's method and the stabilised multiplier: (20) and (18) of Urquiza, Garon and Farinas (2014).
//!
//! With Π the L² projection onto the multiplier's space, k = 1/(αh) and s the stress along the imposed direction, (18)
//! gives the multiplier as Π(k (u − g) − s(u, p)). What remains on a facet is
//!
//! ```text
//! ∫ Π(k (u − g) − s(u, p)) v − δ Π(u − g) s(v, γq) − δ/k (1 − Π)s(u, p) s(v, γq).
//! ```
//!
//! Nitsche's method has Π = 1. The continuity equation is multiplied by γ, so the cells' terms need not know of it.

use super::facets::{Local, Side, Weak, add_outer};
use crate::algebra::PRESSURE;
use crate::boundary::terms::{Functional, Reading, WallTerms};
use crate::boundary::wall::Wall;
use crate::case::Multiplier;
use crate::error::Result;
use crate::fem::{LocalVector, place};

/// The default k, over the least that is certain to be stable.
const MARGIN: f64 = 2.0;

#[derive(Clone, Copy)]
pub struct Variant {
    pub(super) alpha: Option<f64>,
    gamma: f64,
    delta: f64,
}

impl Variant {
    pub const SYMMETRIC: Self = Self { alpha: None, gamma: 1.0, delta: 1.0 };

    /// Where only one sign is given, the other follows it: those pairs are the stable ones.
    pub fn new(wall: &mut Wall) -> Result<Self> {
        let gamma = wall.number("gamma", &wall.settings.gamma, "1 or -1", |gamma| gamma.abs() == 1.0)?;
        let delta =
            wall.number("delta", &wall.settings.delta, "1, 0 or -1", |delta| [1.0, 0.0].contains(&delta.abs()))?;
        let gamma = gamma.unwrap_or(if delta == Some(-1.0) { -1.0 } else { 1.0 });
        Ok(Self { alpha: wall.positive("alpha", &wall.settings.alpha)?, gamma, delta: delta.unwrap_or(gamma) })
    }
}

impl Weak<'_> {
    /// With no space for a multiplier, this is Nitsche's method.
    pub fn by_stabilisation(&self, variant: Variant, space: Option<Multiplier>, terms: &mut WallTerms) -> Result<()> {
        terms.traits.is_nonsymmetric = variant.gamma != 1.0 || variant.delta != 1.0;
        let inner = if self.has_bubble(variant) { self.inner_points()? } else { Vec::new() };
        let count = inner.len() / self.wall.facets.len().max(1);
        self.assemble(terms, |index, local| {
            self.side(index).stabilise(variant, space, local);
            if count > 0 {
                self.side(index).condense(&inner[index * count..][..count], local);
            }
        });
        Ok(())
    }

    /// See [`super::own_bubble`].
    fn has_bubble(&self, variant: Variant) -> bool {
        self.wall.space.element.has_cell_bubbles() && variant.alpha.is_some()
    }

    pub fn may_be_unstable(&self, variant: Variant) -> bool {
        let need = if self.has_bubble(variant) { 4.0 } else { 1.0 };
        let is_soft = |side: Side| side.stiffness(variant) < need * side.stable_stiffness() / MARGIN;
        variant.alpha.is_some() && (variant.gamma, variant.delta) != (-1.0, -1.0) && self.sides().any(is_soft)
    }
}

impl Side<'_> {
    /// k.
    pub(super) fn stiffness(&self, variant: Variant) -> f64 {
        variant.alpha.map_or_else(|| MARGIN * self.stable_stiffness(), |alpha| (alpha * self.diameter()).recip())
    }

    /// From the trace inequality of Warburton and Hesthaven (2003), for the strain's degree.
    fn stable_stiffness(&self) -> f64 {
        let (space, cells) = (self.weak.wall.space, self.weak.wall.cells);
        let (degree, dimension) = (space.element.degree() as f64, space.mesh.dimension() as f64);
        let most = self.viscosities().iter().copied().fold(0.0, f64::max);
        let [least, _] = cells.viscosity.range_in(&space.mesh, self.cell);
        2.0 * most * (most / least) * degree * (degree + dimension - 1.0) / self.height()
    }

    fn stabilise(&self, variant: Variant, space: Option<Multiplier>, local: &mut Local) {
        let (Variant { gamma, delta, .. }, k) = (variant, self.stiffness(variant));
        let spike = |i: usize| (0..self.points.len()).map(|j| f64::from(i == j) / self.points[i].area.sqrt()).collect();
        let modes = space.map_or_else(|| (0..self.points.len()).map(spike).collect(), |space| self.modes(space));
        let tested = |stress: &LocalVector| {
            let mut test = delta * stress;
            (0..4).for_each(|v| test[place(v, PRESSURE)] *= gamma);
            test
        };
        for component in self.components(self.weak.has_bubble(variant)) {
            for mode in &modes {
                let velocity = self.integral(mode, |i| component.velocities[i]);
                let stress = self.integral(mode, |i| component.stresses[i]);
                let projected = if space.is_some() { stress / k } else { LocalVector::zeros() };
                add_outer(&mut local.matrix, &velocity, &(k * velocity - stress));
                add_outer(&mut local.matrix, &tested(&stress), &(projected - velocity));
                add_outer(&mut local.stiffness, &velocity, &(k * velocity));
                local.load += (k * velocity - tested(&stress)) * self.integral(mode, |i| self.speed(i));
            }
            for (point, stress) in self.points.iter().zip(&component.stresses).filter(|_| space.is_some()) {
                add_outer(&mut local.matrix, &tested(stress), &(-point.area / k * stress));
            }
            let (row, constant) = (-k * self.mean(|i| component.velocities[i]), k * self.mean(|i| self.speed(i)));
            let direction = self.mean_direction(&component);
            local.readings.push(Reading { facet: self.facet, direction, excess: Functional { row, constant } });
        }
    }
}
