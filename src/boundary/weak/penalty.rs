//! A stress in proportion to the violation: ∫ (u − g) v / ε.
//!
//! The error is of the order of ε, so ε has to shrink as h². It must shrink no faster: on a curved wall no polynomial
//! meets the condition everywhere, and a stiffer penalty would lock the flow.

use super::facets::{Side, Weak};
use super::stabilised::Variant;
use crate::algebra::{Point, Tensor};
use crate::boundary::terms::WallTerms;
use crate::boundary::wall::Wall;
use crate::fem::{FacetPoint, facet_loads, facet_mass};
use crate::mesh::KINK;

/// The default 1/ε, in units of μ times the domain's size over h².
const STRENGTH: f64 = 20.0;
/// A penalty that is this much stiffer than the default is warned of on a curved wall.
const LOCKING: f64 = 10.0;

impl Weak<'_> {
    /// 1/ε at each point.
    pub fn penalties(&self, epsilon: Option<f64>) -> Vec<f64> {
        let extent = self.wall.space.mesh.extent();
        let on_side = |side: Side| {
            let factor = STRENGTH * extent / (side.height() * side.diameter());
            side.viscosities().iter().map(|mu| epsilon.map_or(mu * factor, f64::recip)).collect::<Vec<_>>()
        };
        self.sides().flat_map(on_side).collect()
    }

    /// For the normal component.
    pub fn by_penalty(&self, epsilon: Option<f64>, terms: &mut WallTerms) {
        let (penalties, normals) = (self.penalties(epsilon), self.normals);
        add_springs(self.wall, self.points, |i| penalties[i] * normals[i] * normals[i].transpose(), terms);
        let pushes: Vec<Point> = (0..normals.len()).map(|i| penalties[i] * self.speeds[i] * normals[i]).collect();
        terms.load.extend(facet_loads(self.wall.space, self.points, &pushes));
    }

    /// Whether the user's α or ε can lock the wall.
    pub fn is_too_stiff(&self, variant: Variant, epsilon: Option<f64>) -> bool {
        if variant.alpha.or(epsilon).is_none() {
            return false;
        }
        let usual = self.penalties(None);
        self.sides().any(|side| {
            let is_curved = side.normals().iter().any(|normal| (normal - side.normals()[0]).norm() > KINK);
            is_curved && epsilon.map_or_else(|| side.stiffness(variant), f64::recip) > LOCKING * usual[side.first]
        })
    }
}

/// Adds ∫ v·Su to a wall's terms, for a symmetric S at each of its points that only takes energy out.
pub fn add_springs(wall: &Wall, points: &[FacetPoint], spring: impl Fn(usize) -> Tensor, terms: &mut WallTerms) {
    let matrices = facet_mass(wall.cells, wall.facets, points, spring);
    terms.stiffness.extend(matrices.iter().cloned());
    terms.matrices.extend(matrices);
}
