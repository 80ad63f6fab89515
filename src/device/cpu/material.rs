//! What a material adds on Taylor–Hood cells, one in each lane: Brinkman's drag, and the tangent of its viscosity.

use super::kernel::{
    Data, Fluxes, MOST_POINTS, Nodal, distribute_moments, gradient_at, metric_at, unrolled, vertex_gradients,
};
use crate::algebra::{PRESSURE, Real};
use crate::fem::Rule;
use crate::mesh::{Barycentric, MAX_NODES, Simplex};
use fearless_simd::prelude::*;

/// Those of a [`ViscousTangent`](crate::fem::ViscousTangent) that the kernel reads.
pub const TANGENT_NUMBERS: usize = 7;

/// A rule's points, each with its weight and with the basis functions there.
pub type Points<T> = Vec<(Barycentric, T, [T; MAX_NODES])>;

pub fn points<T: Real>(simplex: Simplex, rule: &Rule) -> Points<T> {
    rule.points.iter().map(|&(at, weight)| (at, T::of(weight), simplex.basis(&at).map(T::of))).collect()
}

/// `drags` has a number for each point.
#[inline(always)]
pub fn drag<S: Simd, T: Real, const D: usize>(
    (data, is_curved): (Data<S, T>, bool),
    drags: Data<S, T>,
    points: &Points<T>,
    room: &mut Fluxes<T::Wide<S>>,
    u: &mut Nodal<T::Wide<S>>,
) {
    let (zero, nodes) = (data.constant(0.0), Simplex::of(D).nodes());
    for (q, (at, weight, basis)) in points.iter().enumerate().take(MOST_POINTS) {
        let factor = metric_at::<S, T, D>(data, is_curved, &data.constants(at)).1 * drags.get(q) * *weight;
        unrolled!(c < D => {
            let mut value = zero;
            for a in 0..nodes {
                value = u[c][a].mul_add(basis[a], value);
            }
            room[q][0][c] = value * factor;
        });
    }
    u[PRESSURE] = [zero; MAX_NODES];
    for c in 0..D {
        let mut shares = [zero; MAX_NODES];
        for ((.., basis), room) in points.iter().zip(&*room) {
            for a in 0..nodes {
                shares[a] = room[0][c].mul_add(basis[a], shares[a]);
            }
        }
        u[c] = shares;
    }
}

/// `tangents` has [`TANGENT_NUMBERS`] for each point of the rule.
#[inline(always)]
pub fn tangent<S: Simd, T: Real, const D: usize>(
    (data, is_curved): (Data<S, T>, bool),
    tangents: Data<S, T>,
    rule: &Rule,
    u: &mut Nodal<T::Wide<S>>,
) {
    /// Where N's entries are among the numbers, and where k is.
    const ENTRIES: [[usize; 3]; 3] = [[0, 4, 5], [4, 1, 6], [5, 6, 2]];
    const STIFFNESS: usize = 3;
    let zero = data.constant(0.0);
    let (of_u, mut moments) = (vertex_gradients::<S, T, D>(u, zero), [[[zero; 3]; 4]; 3]);
    for (q, (at, weight)) in rule.points.iter().enumerate() {
        let (lambda, first) = (data.constants(at), q * TANGENT_NUMBERS);
        let (metric, volume) = metric_at::<S, T, D>(data, is_curved, &lambda);
        // N pulled back to the reference cell, and N:∇u.
        let (mut direction, mut along) = ([[zero; 3]; 3], zero);
        unrolled!(c < D => {
            let reference = gradient_at::<S, T, D>(&of_u[c], &lambda);
            for k in 0..D {
                for j in 0..D {
                    direction[c][k] = tangents.get(first + ENTRIES[c][j]).mul_add(metric[j][k], direction[c][k]);
                }
                along = reference[k].mul_add(direction[c][k], along);
            }
        });
        let stress = along * tangents.get(first + STIFFNESS) * volume * T::of(*weight);
        for v in 0..D + 1 {
            let share = stress * lambda[v];
            for c in 0..D {
                for k in 0..D {
                    moments[c][v][k] = direction[c][k].mul_add(share, moments[c][v][k]);
                }
            }
        }
    }
    u[PRESSURE] = [zero; MAX_NODES];
    for c in 0..D {
        distribute_moments::<S, T, D>(&moments[c], &mut u[c]);
    }
}
