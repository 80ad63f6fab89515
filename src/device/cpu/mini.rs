//! The Stokes operator on MINI cells, one in each lane, with their bubbles condensed.

use super::kernel::{Data, Nodal, STRAIGHT_NUMBERS, respond};
use crate::algebra::{PRESSURE, Real};
use crate::fem::{CellTerms, invert, mobility_factor};
use crate::mesh::Simplex;
use fearless_simd::prelude::*;

/// ∇λₖ for k = 1 to 3, then the volume.
#[inline(always)]
pub fn numbers(terms: &CellTerms, cell: usize) -> [f64; STRAIGHT_NUMBERS] {
    let (gradients, volume) = terms.straight(cell);
    let mut numbers = [volume; STRAIGHT_NUMBERS];
    (0..9).for_each(|i| numbers[i] = gradients[1 + i / 3][i % 3]);
    numbers
}

#[inline(always)]
pub fn apply<S: Simd, T: Real, const D: usize>(data: Data<S, T>, u: &mut Nodal<T::Wide<S>>) {
    let (zero, volume, share) = (data.constant(0.0), data.get(9), T::of(1.0 / (D + 1) as f64));
    let (mut strain, mut grad, mut pressure) = ([[zero; 3]; 3], [zero; 3], u[PRESSURE][0]);
    for k in 0..D {
        for c in 0..D {
            for j in 0..D {
                let sum = strain[c.max(j)][c.min(j)];
                strain[c.max(j)][c.min(j)] = (u[c][k + 1] - u[c][0]).mul_add(data.get(3 * k + j), sum);
            }
            grad[c] = (u[PRESSURE][k + 1] - u[PRESSURE][0]).mul_add(data.get(3 * k + c), grad[c]);
        }
        pressure += u[PRESSURE][k + 1];
    }
    let viscosity = data.viscous(data.constant(1.0), STRAIGHT_NUMBERS);
    let (stress, divergence) = respond::<S, T, D>(data, &strain, viscosity * volume, pressure * volume * share);
    let flow = bubble_flow::<S, T, D>(data, &grad, volume / viscosity);

    let source = -(divergence * volume * share);
    (u[0][0], u[1][0], u[2][0], u[PRESSURE][0]) = (zero, zero, zero, source);
    for k in 0..D {
        for c in 0..D {
            let force = along::<S, T, D>(data, k, &stress[c]);
            (u[c][k + 1], u[c][0]) = (force, u[c][0] - force);
        }
        let through = along::<S, T, D>(data, k, &flow);
        (u[PRESSURE][k + 1], u[PRESSURE][0]) = (source - through, u[PRESSURE][0] + through);
    }
}

/// The product with ∇λₖ₊₁.
#[inline(always)]
pub fn along<S: Simd, T: Real, const D: usize>(data: Data<S, T>, k: usize, vector: &[T::Wide<S>; 3]) -> T::Wide<S> {
    let mut sum = vector[0] * data.get(3 * k);
    for j in 1..D {
        sum = vector[j].mul_add(data.get(3 * k + j), sum);
    }
    sum
}

/// M∇p. Working M out costs less than loading it.
#[inline(always)]
pub fn bubble_flow<S: Simd, T: Real, const D: usize>(
    data: Data<S, T>,
    grad: &[T::Wide<S>; 3],
    volume_over_viscosity: T::Wide<S>,
) -> [T::Wide<S>; 3] {
    let (zero, one) = (data.constant(0.0), data.constant(1.0));
    let (mut first, mut gram) = ([zero; 3], [[zero; 3]; 3]);
    for k in 0..D {
        for j in 0..D {
            first[j] += data.get(3 * k + j);
        }
    }
    for i in 0..D {
        for j in 0..=i {
            gram[i][j] = first[i] * first[j];
            for k in 0..D {
                gram[i][j] = data.get(3 * k + i).mul_add(data.get(3 * k + j), gram[i][j]);
            }
        }
    }
    // Over its trace, the matrix has a determinant near one in a cell of any size.
    let over_trace = one / (gram[0][0] + gram[1][1] + gram[2][2]);
    let kept = over_trace - over_trace * data.dilatation;
    for i in 0..3 {
        for j in 0..i {
            gram[i][j] *= kept;
            gram[j][i] = gram[i][j];
        }
        gram[i][i] = gram[i][i].mul_add(kept, one);
    }
    let (cofactors, determinant) = invert(&gram);
    let factor = volume_over_viscosity * over_trace * T::of(mobility_factor(Simplex::of(D))) / determinant;
    let mut flow = [zero; 3];
    for i in 0..D {
        for j in 0..D {
            flow[i] = cofactors[i][j].mul_add(grad[j], flow[i]);
        }
        flow[i] *= factor;
    }
    flow
}
