//! The Stokes operator on cells, one in each lane.
//!
//! The reference gradient of a quadratic is linear. With Uᵥₖ the value at the node between vertices v and k,
//!
//! ```text
//! ∂u/∂ξₖ = 4 Σᵥ λᵥ Eᵥₖ − Δₖ,    Eᵥₖ = Uᵥₖ − Uᵥ₀,    Δₖ = Uₖₖ − U₀₀.
//! ```
//!
//! Both kernels form E and Δ, evaluate the stress at their quadrature points, and go back by the transpose.

use crate::algebra::{PRESSURE, Real};
use crate::fem::{CellTerms, LANES, Rule, invert};
use crate::mesh::{MAX_NODES, Simplex};
use fearless_simd::prelude::*;

/// Values as `[node][component]`.
pub type Nodal<V> = [[V; 4]; MAX_NODES];
/// As `[component][direction]`.
type Gradient<V> = [[V; 3]; 3];

pub const STRAIGHT_NUMBERS: usize = 10;
pub const CURVED_NUMBERS: usize = 36;

/// Some lanes of a batch's numbers.
#[derive(Clone, Copy)]
pub struct Data<'a, S, T> {
    pub simd: S,
    pub numbers: &'a [[T; LANES]],
    pub first: usize,
}

impl<S: Simd, T: Real> Data<'_, S, T> {
    #[inline(always)]
    fn get(self, index: usize) -> T::Wide<S> {
        T::Wide::<S>::from_slice(self.simd, &self.numbers[index][self.first..][..T::Wide::<S>::LEN])
    }

    #[inline(always)]
    fn constant(self, value: f64) -> T::Wide<S> {
        T::Wide::<S>::splat(self.simd, T::of(value))
    }

    /// A weight times the viscosity, which is one unless it is stored.
    #[inline(always)]
    fn viscous(self, weight: T::Wide<S>, index: usize) -> T::Wide<S> {
        if index < self.numbers.len() { weight * self.get(index) } else { weight }
    }
}

/// At point q of the straight rule, λᵥ = β + γ δᵥq.
const fn beta_gamma(simplex: Simplex) -> (f64, f64) {
    let beta = Rule::far_weight(simplex);
    (beta, 1.0 - simplex.vertices() as f64 * beta)
}

/// 4γ ∇λₖ for k = 1 to 3, then the volume that each point stands for.
#[inline(always)]
pub fn straight_numbers(terms: &CellTerms, cell: usize) -> [f64; STRAIGHT_NUMBERS] {
    let ((gradients, volume), simplex) = (terms.straight(cell), terms.space.simplex());
    let mut numbers = [volume / simplex.vertices() as f64; STRAIGHT_NUMBERS];
    (0..9).for_each(|i| numbers[i] = 4.0 * beta_gamma(simplex).1 * gradients[1 + i / 3][i % 3]);
    numbers
}

#[inline(always)]
pub fn straight<S: Simd, T: Real, const D: usize>(data: Data<S, T>, u: &Nodal<T::Wide<S>>) -> Nodal<T::Wide<S>> {
    let (beta, gamma) = beta_gamma(Simplex::of(D));
    let (zero, spread, quarter) = (data.constant(0.0), data.constant(beta / gamma), data.constant(0.25 / gamma));
    let mut inverse = [[zero; 3]; 3];
    for k in 0..D {
        for j in 0..D {
            inverse[j][k] = data.get(3 * k + j);
        }
    }
    // Over 4γ, the reference gradient at point q is E_q plus a part that all points share.
    let (mut at, delta) = differences::<S, T, D>(u, zero);
    for c in 0..D {
        for k in 0..D {
            let shared = sum_over::<S, T, D>(&at, c, k).mul_sub(spread, delta[c][k] * quarter);
            for q in 0..D + 1 {
                at[q][c][k] += shared;
            }
        }
    }
    let (weight, mut pressures) = (data.get(9), u[0][PRESSURE]);
    for v in 1..D + 1 {
        pressures += u[v][PRESSURE];
    }
    let (own, shared) = (weight * T::of(gamma), weight * T::of(beta));
    let mut divergence = [zero; 4];
    for q in 0..D + 1 {
        let pressure = u[q][PRESSURE].mul_add(own, pressures * shared);
        (at[q], divergence[q]) = flux::<S, T, D>(&at[q], &inverse, data.viscous(weight, STRAIGHT_NUMBERS + q), pressure);
    }
    let mut total = delta;
    for c in 0..D {
        for k in 0..D {
            let sum = sum_over::<S, T, D>(&at, c, k);
            total[c][k] = sum * quarter;
            for v in 0..D + 1 {
                at[v][c][k] = sum.mul_add(spread, at[v][c][k]);
            }
        }
    }
    let mut y = distribute::<S, T, D>(&at, &total, zero);
    let divergences = (divergence[0] + divergence[1] + divergence[2] + divergence[3]) * shared;
    for v in 0..D + 1 {
        y[v][PRESSURE] = -divergence[v].mul_add(own, divergences);
    }
    y
}

/// The numbers are the Jacobian at each vertex, as `[vertex][component][direction]`.
#[inline(always)]
pub fn curved<S: Simd, T: Real, const D: usize>(data: Data<S, T>, rule: &Rule, u: &Nodal<T::Wide<S>>) -> Nodal<T::Wide<S>> {
    let zero = data.constant(0.0);
    let (along, delta) = differences::<S, T, D>(u, zero);
    let (mut moments, mut divergences) = ([[[zero; 3]; 3]; 4], [zero; 4]);
    for (q, (at, weight)) in rule.points.iter().enumerate() {
        let mut lambda = [zero; 4];
        for v in 0..D + 1 {
            lambda[v] = data.constant(at[v]);
        }
        // The reference gradient is taken over 4 here, and `distribute` leaves out another 4.
        let (mut reference, mut jacobian) = (delta, [[zero; 3]; 3]);
        jacobian[2][2] = data.constant(1.0);
        for c in 0..D {
            for k in 0..D {
                reference[c][k] = lambda[0].mul_sub(along[0][c][k], delta[c][k] * T::of(0.25));
                jacobian[c][k] = lambda[0] * data.get(3 * c + k);
                for v in 1..D + 1 {
                    reference[c][k] = lambda[v].mul_add(along[v][c][k], reference[c][k]);
                    jacobian[c][k] = lambda[v].mul_add(data.get(9 * v + 3 * c + k), jacobian[c][k]);
                }
            }
        }
        let mut pressure = lambda[0] * u[0][PRESSURE];
        for v in 1..D + 1 {
            pressure = lambda[v].mul_add(u[v][PRESSURE], pressure);
        }
        // The cofactors are det J times the inverse, so the viscous term is divided by det J once.
        let (cofactors, determinant) = invert(&jacobian);
        let weight = 4.0 * weight * Simplex::of(D).volume();
        let viscous = data.viscous(data.constant(4.0 * weight) / determinant, CURVED_NUMBERS + q);
        let (flux, divergence) = flux::<S, T, D>(&reference, &cofactors, viscous, pressure * T::of(weight));
        for v in 0..D + 1 {
            divergences[v] = lambda[v].mul_add(divergence * T::of(-weight), divergences[v]);
            for c in 0..D {
                for k in 0..D {
                    moments[v][c][k] = lambda[v].mul_add(flux[c][k], moments[v][c][k]);
                }
            }
        }
    }
    let mut total = delta;
    for c in 0..D {
        for k in 0..D {
            total[c][k] = sum_over::<S, T, D>(&moments, c, k) * T::of(0.25);
        }
    }
    let mut y = distribute::<S, T, D>(&moments, &total, zero);
    for v in 0..D + 1 {
        y[v][PRESSURE] = divergences[v];
    }
    y
}

/// The physics at a point: σ = μ(∇u + ∇uᵀ) − pI, pulled back to the reference cell; and div u.
///
/// `inverse[j][k]` is ∂ξₖ/∂xⱼ.
#[inline(always)]
fn flux<S: Simd, T: Real, const D: usize>(
    reference: &Gradient<T::Wide<S>>,
    inverse: &Gradient<T::Wide<S>>,
    mu: T::Wide<S>,
    p: T::Wide<S>,
) -> (Gradient<T::Wide<S>>, T::Wide<S>) {
    let (mut gradient, mut stress, mut flux) = (*reference, *reference, *reference);
    for c in 0..D {
        for j in 0..D {
            gradient[c][j] = reference[c][0] * inverse[j][0];
            for k in 1..D {
                gradient[c][j] = reference[c][k].mul_add(inverse[j][k], gradient[c][j]);
            }
        }
    }
    let mut divergence = gradient[0][0];
    for c in 0..D {
        stress[c][c] = gradient[c][c].mul_sub(mu + mu, p);
        for j in 0..c {
            stress[c][j] = (gradient[c][j] + gradient[j][c]) * mu;
            stress[j][c] = stress[c][j];
        }
        if c > 0 {
            divergence += gradient[c][c];
        }
    }
    for c in 0..D {
        for k in 0..D {
            flux[c][k] = stress[c][0] * inverse[0][k];
            for j in 1..D {
                flux[c][k] = stress[c][j].mul_add(inverse[j][k], flux[c][k]);
            }
        }
    }
    (flux, divergence)
}

/// E at each vertex, and Δ.
#[inline(always)]
fn differences<S: Simd, T: Real, const D: usize>(u: &Nodal<T::Wide<S>>, zero: T::Wide<S>) -> ([Gradient<T::Wide<S>>; 4], Gradient<T::Wide<S>>) {
    let simplex = Simplex::of(D);
    let (mut along, mut delta) = ([[[zero; 3]; 3]; 4], [[zero; 3]; 3]);
    for c in 0..D {
        for k in 0..D {
            delta[c][k] = u[k + 1][c] - u[0][c];
            for v in 0..D + 1 {
                along[v][c][k] = u[simplex.node_between(v, k + 1)][c] - u[simplex.node_between(v, 0)][c];
            }
        }
    }
    (along, delta)
}

/// The transpose of [`differences`], for `along` paired with E and `total` paired with −Δ.
#[inline(always)]
fn distribute<S: Simd, T: Real, const D: usize>(
    along: &[Gradient<T::Wide<S>>; 4],
    total: &Gradient<T::Wide<S>>,
    zero: T::Wide<S>,
) -> Nodal<T::Wide<S>> {
    let simplex = Simplex::of(D);
    let mut y = [[zero; 4]; MAX_NODES];
    for c in 0..D {
        // Each row's sum, which goes to direction 0 with a minus sign.
        let (mut back, mut total_back) = ([zero; 4], total[c][0]);
        for v in 0..D + 1 {
            back[v] = along[v][c][0];
            for k in 1..D {
                back[v] += along[v][c][k];
            }
        }
        for k in 1..D {
            total_back += total[c][k];
        }
        y[0][c] = total_back - back[0];
        for a in 1..D + 1 {
            y[a][c] = along[a][c][a - 1] - total[c][a - 1];
            y[simplex.node_between(0, a)][c] = along[0][c][a - 1] - back[a];
            for b in 1..a {
                y[simplex.node_between(a, b)][c] = along[a][c][b - 1] + along[b][c][a - 1];
            }
        }
    }
    y
}

#[inline(always)]
fn sum_over<S: Simd, T: Real, const D: usize>(at: &[Gradient<T::Wide<S>>; 4], c: usize, k: usize) -> T::Wide<S> {
    let three = at[0][c][k] + at[1][c][k] + at[2][c][k];
    if D == 3 { three + at[3][c][k] } else { three }
}
