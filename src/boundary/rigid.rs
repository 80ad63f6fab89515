//! The rigid motions that the walls leave free: three in a ball, one in a spheroid, none in a box.

use super::constraints::across_normals;
use super::normals::Normals;
use super::terms::{Essential, WallTerms};
use crate::algebra::{Point, Tensor};
use crate::case::PeriodicPair;
use crate::fem::{Projectors, Space};
use nalgebra::{Matrix3x6, Matrix6, Vector6};

/// The velocity `translation + rotation × (x − centre)`.
#[derive(Clone, Copy, Debug)]
pub struct RigidMotion {
    pub translation: Point,
    pub rotation: Point,
}

impl RigidMotion {
    /// The velocity at an offset from the centre.
    #[inline(always)]
    pub fn at(&self, offset: &Point) -> Point {
        self.translation + self.rotation.cross(offset)
    }
}

pub struct RigidMotions {
    pub centre: Point,
    pub motions: Vec<RigidMotion>,
    /// Whether they solve the discrete equations to rounding. On a faceted sphere they only nearly do.
    pub are_exact: bool,
}

/// The error of a likely normal, as a share of its facets' spread.
const NORMAL_ERROR: f64 = 0.2;
const ROUNDING: f64 = 1e-7;

impl RigidMotions {
    pub fn new(
        space: &Space,
        walls: &[WallTerms],
        periodic_pairs: &[PeriodicPair],
        normals: &Normals,
        projectors: &Projectors,
    ) -> Self {
        let grips = |wall: &WallTerms| wall.traits.grips || matches!(wall.essential, Essential::Velocity(_));
        match space.communicator().any(walls.iter().any(grips)) {
            true => {
                Self { centre: space.mesh.bounds().iter().sum::<Point>() / 2.0, motions: Vec::new(), are_exact: true }
            }
            false => Self::without_grip(space, walls, periodic_pairs, normals, projectors),
        }
    }

    /// Those that would be free if no wall resisted a motion along it.
    pub(super) fn without_grip(
        space: &Space,
        walls: &[WallTerms],
        periodic_pairs: &[PeriodicPair],
        normals: &Normals,
        projectors: &Projectors,
    ) -> Self {
        let [low, high] = space.mesh.bounds();
        let (centre, radius) = ((low + high) / 2.0, (high - low).norm() / 2.0);
        let free = least_resisted(space, walls, periodic_pairs, normals, centre, radius);
        let motion =
            |mode: &Vector6<f64>| RigidMotion { translation: mode.xyz(), rotation: mode.fixed_rows::<3>(3) / radius };
        let motions: Vec<RigidMotion> = free.iter().map(motion).collect();
        let fits = |(node, projector): (usize, &Tensor)| {
            let velocities = motions.iter().map(|motion| motion.at(&(space.position(node) - centre)));
            velocities.into_iter().all(|velocity| (projector * velocity - velocity).norm() < ROUNDING)
        };
        let is_resisted = !projectors.iter().all(fits) || walls.iter().any(|wall| !wall.matrices.is_empty());
        let are_exact = !space.communicator().any(is_resisted);
        Self { centre, motions, are_exact }
    }

    /// The sum of so much of each motion.
    pub fn combination(&self, amounts: &[f64]) -> RigidMotion {
        let sum = |part: fn(&RigidMotion) -> Point| self.motions.iter().zip(amounts).map(|(m, a)| part(m) * *a).sum();
        RigidMotion { translation: sum(|motion| motion.translation), rotation: sum(|motion| motion.rotation) }
    }
}

/// The motions that cross the walls by less than the normals' own error could explain.
fn least_resisted(
    space: &Space,
    walls: &[WallTerms],
    periodic_pairs: &[PeriodicPair],
    normals: &Normals,
    centre: Point,
    radius: f64,
) -> Vec<Vector6<f64>> {
    let dimension = space.simplex().dimension();
    let (mut violation, mut allowance, mut count) = (Matrix6::zeros(), Matrix6::zeros(), 1.0);
    let at_vertices =
        normals.sheets.chunk_by(|a, b| a.node == b.node).take_while(|s| (s[0].node as usize) < space.vertex_count);
    for sheets in at_vertices.filter(|sheets| space.is_own(sheets[0].node as usize)) {
        let (free, _) = across_normals(sheets.iter().map(|sheet| (sheet.likely, 0.0)), dimension, normals.corner_angle);
        let velocities = velocities_at((space.position(sheets[0].node as usize) - centre) / radius);
        let spread = sheets.iter().map(|sheet| sheet.spread).fold(0.0, f64::max);
        violation += velocities.transpose() * (Tensor::identity() - free) * velocities;
        allowance += (NORMAL_ERROR * spread).powi(2) * velocities.transpose() * velocities;
        count += 1.0;
    }
    for essential in walls.iter().map(|wall| &wall.essential) {
        let Essential::Tangential(rows) = essential else { continue };
        for (node, normal, _) in
            rows.iter().filter(|row| (row.0 as usize) < space.vertex_count && space.is_own(row.0 as usize))
        {
            let velocities = velocities_at((space.position(*node as usize) - centre) / radius);
            violation += velocities.transpose() * (Tensor::identity() - normal * normal.transpose()) * velocities;
            count += 1.0;
        }
    }
    let count = space.communicator().sum(count - 1.0) + 1.0;
    // An outflow boundary resists any rotation that tilts it, and a periodic one any that tilts its translation.
    let outflows = walls.iter().filter(|wall| wall.is_outflow()).flat_map(|wall| space.mesh.own_facets(&wall.facets));
    let shifts = periodic_pairs
        .iter()
        .filter(|_| space.communicator().is_root())
        .map(|pair| pair.shift.normalize() * f64::sqrt(count));
    for direction in outflows.map(|facet| space.mesh.facet_normal(facet)).chain(shifts) {
        let mut tilt = velocities_at(direction);
        tilt.fixed_columns_mut::<3>(0).fill(0.0);
        violation += tilt.transpose() * tilt;
    }
    let [mut violation, mut allowance] = space.communicator().sum([violation, allowance]);
    if dimension == 2 {
        (2..5).for_each(|out_of_plane| violation[(out_of_plane, out_of_plane)] += count);
    }
    allowance += Matrix6::identity() * (count * ROUNDING.powi(2) * 100.0);

    let Some(root) = allowance.cholesky().and_then(|factor| factor.l().try_inverse()) else { return Vec::new() };
    let eigen = (root * violation * root.transpose()).symmetric_eigen();
    let free = eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).filter(|(_, ratio)| **ratio < 1.0);
    let in_plane = |mut mode: Vector6<f64>| {
        mode.rows_mut(2, 3).scale_mut(dimension as f64 - 2.0);
        mode.normalize()
    };
    free.map(|(mode, _)| in_plane(root.transpose() * mode)).collect()
}

/// The velocities of the three translations and the three rotations at an offset from the centre.
fn velocities_at(offset: Point) -> Matrix3x6<f64> {
    Matrix3x6::from_fn(
        |c, mode| if mode < 3 { f64::from(c == mode) } else { Point::ith(mode - 3, 1.0).cross(&offset)[c] },
    )
}
