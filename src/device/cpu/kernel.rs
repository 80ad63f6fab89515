//! The Stokes operator on Taylor–Hood cells, one in each lane.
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

/// Values as `[component][node]`.
pub type Nodal<V> = [[V; MAX_NODES]; 4];
/// One component's derivatives, as `[vertex or point][direction]`.
pub type Gradients<V> = [Row<V>; 4];
type Row<V> = [V; 3];
/// E at each vertex, and Δ.
type Differences<V> = (Gradients<V>, Row<V>);
type Tensor<V> = [[V; 3]; 3];
/// Room for a curved cell's stress at each point, so that the sums over the points can stay in registers.
pub type Fluxes<V> = [Tensor<V>; MOST_POINTS];

pub const MOST_POINTS: usize = 14;

/// A loop of at most four turns, written out: the compiler keeps a long body rolled, and its arrays in memory.
macro_rules! unrolled {
    ($index:ident < $count:expr => $body:block) => {
        unrolled!($index, $count, $body, 0 1 2 3)
    };
    ($index:ident, $count:expr, $body:block, $($turn:literal)+) => {$(
        let $index = std::convert::identity::<usize>($turn);
        if $index < $count $body
    )+};
}
pub(super) use unrolled;

pub const STRAIGHT_NUMBERS: usize = 10;
pub const CURVED_NUMBERS: usize = 36;

/// Some lanes of a batch's numbers.
#[derive(Clone, Copy)]
pub struct Data<'a, S, T> {
    pub simd: S,
    pub numbers: &'a [[T; LANES]],
    pub first: usize,
    /// As in [`CellTerms`].
    pub dilatation: T,
}

impl<S: Simd, T: Real> Data<'_, S, T> {
    #[inline(always)]
    pub fn get(self, index: usize) -> T::Wide<S> {
        T::Wide::<S>::from_slice(self.simd, &self.numbers[index][self.first..][..T::Wide::<S>::LEN])
    }

    #[inline(always)]
    pub fn constant(self, value: f64) -> T::Wide<S> {
        T::Wide::<S>::splat(self.simd, T::of(value))
    }

    #[inline(always)]
    pub fn constants(self, &[a, b, c, d]: &[f64; 4]) -> [T::Wide<S>; 4] {
        [self.constant(a), self.constant(b), self.constant(c), self.constant(d)]
    }

    /// A weight times the viscosity, which is one unless it is stored.
    #[inline(always)]
    pub fn viscous(self, weight: T::Wide<S>, index: usize) -> T::Wide<S> {
        if index < self.numbers.len() { weight * self.get(index) } else { weight }
    }
}

/// At point q of the straight rule, λᵥ = β + γ δᵥq.
#[inline(always)]
pub const fn beta_gamma(simplex: Simplex) -> (f64, f64) {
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

/// It takes one component at a time, so that most numbers stay in registers.
#[inline(always)]
pub fn straight<S: Simd, T: Real, const D: usize>(data: Data<S, T>, u: &mut Nodal<T::Wide<S>>) {
    let (beta, gamma) = beta_gamma(Simplex::of(D));
    let (zero, spread, quarter) = (data.constant(0.0), data.constant(beta / gamma), data.constant(0.25 / gamma));
    // ∇u + ∇uᵀ at each point, in the lower triangle, with its diagonal halved.
    let mut strain = [[[zero; 3]; 3]; 4];
    unrolled!(c < D => {
        // Over 4γ, the reference gradient at point q is E_q plus a part that all points share.
        let (along, delta) = differences::<S, T, D>(&u[c], zero);
        let mut shared = delta;
        for k in 0..D {
            shared[k] = sum_over::<S, T, D>(&along, k).mul_sub(spread, delta[k] * quarter);
        }
        unrolled!(q < D + 1 => {
            let reference = [along[q][0] + shared[0], along[q][1] + shared[1], along[q][2] + shared[2]];
            for j in 0..D {
                let mut sum = if j < c { reference[0].mul_add(data.get(j), strain[q][c][j]) } else { reference[0] * data.get(j) };
                for k in 1..D {
                    sum = reference[k].mul_add(data.get(3 * k + j), sum);
                }
                strain[q][c.max(j)][c.min(j)] = sum;
            }
        });
    });

    let weight = data.get(9);
    let (own, shared, mut pressures) = (weight * T::of(gamma), weight * T::of(beta), u[PRESSURE][0]);
    for v in 1..D + 1 {
        pressures += u[PRESSURE][v];
    }
    let (mut stress, mut divergence) = (strain, [zero; 4]);
    unrolled!(q < D + 1 => {
        let pressure = u[PRESSURE][q].mul_add(own, pressures * shared);
        (stress[q], divergence[q]) = respond::<S, T, D>(data, &strain[q], data.viscous(weight, STRAIGHT_NUMBERS + q), pressure);
    });
    let divergences = (divergence[0] + divergence[1] + divergence[2] + divergence[3]) * shared;
    for v in 0..D + 1 {
        u[PRESSURE][v] = -divergence[v].mul_add(own, divergences);
    }

    unrolled!(c < D => {
        let (mut flux, mut total) = ([[zero; 3]; 4], [zero; 3]);
        unrolled!(k < D => {
            for q in 0..D + 1 {
                flux[q][k] = stress[q][c][0] * data.get(3 * k);
                for j in 1..D {
                    flux[q][k] = stress[q][c][j].mul_add(data.get(3 * k + j), flux[q][k]);
                }
            }
            let sum = sum_over::<S, T, D>(&flux, k);
            total[k] = sum * quarter;
            for v in 0..D + 1 {
                flux[v][k] = sum.mul_add(spread, flux[v][k]);
            }
        });
        distribute::<S, T, D>(&flux, &total, &mut u[c]);
    });
}

/// The numbers are the Jacobian at each vertex, as `[vertex][component][direction]`.
#[inline(always)]
pub fn curved<S: Simd, T: Real, const D: usize>(
    data: Data<S, T>,
    rule: &Rule,
    fluxes: &mut Fluxes<T::Wide<S>>,
    u: &mut Nodal<T::Wide<S>>,
) {
    let zero = data.constant(0.0);
    // The reference gradient is taken over 4 here, and `distribute` leaves out another 4.
    let at_vertices = vertex_gradients::<S, T, D>(u, zero);
    let (points, mut divergences) = (&rule.points[..rule.points.len().min(MOST_POINTS)], [zero; 4]);
    for (q, (at, weight)) in points.iter().enumerate() {
        let lambda = data.constants(at);
        // The cofactors are det J times the inverse, so the viscous term is divided by det J once.
        let (inverse, determinant) = invert(&jacobian::<S, T, D>(data, &lambda));
        let weight = 4.0 * weight * Simplex::of(D).volume();
        let viscous = data.viscous(data.constant(4.0 * weight) / determinant, CURVED_NUMBERS + q);
        let mut strain = [[zero; 3]; 3];
        unrolled!(c < D => {
            let reference = gradient_at::<S, T, D>(&at_vertices[c], &lambda);
            for j in 0..D {
                let mut sum = if j < c { reference[0].mul_add(inverse[j][0], strain[c][j]) } else { reference[0] * inverse[j][0] };
                for k in 1..D {
                    sum = reference[k].mul_add(inverse[j][k], sum);
                }
                strain[c.max(j)][c.min(j)] = sum;
            }
        });
        let mut pressure = lambda[0] * u[PRESSURE][0];
        for v in 1..D + 1 {
            pressure = lambda[v].mul_add(u[PRESSURE][v], pressure);
        }
        let (stress, divergence) = respond::<S, T, D>(data, &strain, viscous, pressure * T::of(weight));
        for v in 0..D + 1 {
            divergences[v] = lambda[v].mul_add(divergence * T::of(-weight), divergences[v]);
        }
        unrolled!(c < D => {
            for k in 0..D {
                fluxes[q][c][k] = stress[c][0] * inverse[0][k];
                for j in 1..D {
                    fluxes[q][c][k] = stress[c][j].mul_add(inverse[j][k], fluxes[q][c][k]);
                }
            }
        });
    }
    u[PRESSURE][..4].copy_from_slice(&divergences);
    for c in 0..D {
        let mut moments = [[zero; 3]; 4];
        for ((at, _), flux) in points.iter().zip(&*fluxes) {
            let lambda = data.constants(at);
            for v in 0..D + 1 {
                for k in 0..D {
                    moments[v][k] = lambda[v].mul_add(flux[c][k], moments[v][k]);
                }
            }
        }
        distribute_moments::<S, T, D>(&moments, &mut u[c]);
    }
}

/// The transpose of [`quarter_gradients`].
#[inline(always)]
pub fn distribute_moments<S: Simd, T: Real, const D: usize>(
    moments: &Gradients<T::Wide<S>>,
    y: &mut [T::Wide<S>; MAX_NODES],
) {
    let mut total = moments[0];
    for k in 0..D {
        total[k] = sum_over::<S, T, D>(moments, k) * T::of(0.25);
    }
    distribute::<S, T, D>(moments, &total, y);
}

/// At a point: 4∇λₖ₊₁ as `[axis][k]`, and the volume that the whole cell would have with its Jacobian.
#[inline(always)]
pub fn metric_at<S: Simd, T: Real, const D: usize>(
    data: Data<S, T>,
    is_curved: bool,
    lambda: &[T::Wide<S>; 4],
) -> (Tensor<T::Wide<S>>, T::Wide<S>) {
    let (mut metric, simplex) = ([[data.constant(0.0); 3]; 3], Simplex::of(D));
    if !is_curved {
        for place in 0..D * D {
            metric[place / D][place % D] = data.get(3 * (place % D) + place / D) * T::of(beta_gamma(simplex).1.recip());
        }
        return (metric, data.get(9) * T::of((D + 1) as f64));
    }
    let (cofactors, determinant) = invert(&jacobian::<S, T, D>(data, lambda));
    let factor = data.constant(4.0) / determinant;
    for place in 0..D * D {
        metric[place / D][place % D] = cofactors[place / D][place % D] * factor;
    }
    (metric, determinant * T::of(simplex.volume()))
}

/// A quarter of the reference gradient at the vertices, for each component.
#[inline(always)]
pub fn vertex_gradients<S: Simd, T: Real, const D: usize>(
    u: &Nodal<T::Wide<S>>,
    zero: T::Wide<S>,
) -> [Gradients<T::Wide<S>>; 3] {
    let mut at_vertices = [[[zero; 3]; 4]; 3];
    unrolled!(c < D => {
        at_vertices[c] = quarter_gradients::<S, T, D>(&u[c], zero);
    });
    at_vertices
}

/// The same for one.
#[inline(always)]
pub fn quarter_gradients<S: Simd, T: Real, const D: usize>(
    u: &[T::Wide<S>; MAX_NODES],
    zero: T::Wide<S>,
) -> Gradients<T::Wide<S>> {
    let (mut along, delta) = differences::<S, T, D>(u, zero);
    for v in 0..D + 1 {
        for k in 0..D {
            along[v][k] = delta[k].mul_add(T::of(-0.25), along[v][k]);
        }
    }
    along
}

#[inline(always)]
pub fn gradient_at<S: Simd, T: Real, const D: usize>(
    at_vertices: &Gradients<T::Wide<S>>,
    lambda: &[T::Wide<S>; 4],
) -> Row<T::Wide<S>> {
    let mut reference = at_vertices[0];
    for k in 0..D {
        reference[k] = lambda[0] * at_vertices[0][k];
        for v in 1..D + 1 {
            reference[k] = lambda[v].mul_add(at_vertices[v][k], reference[k]);
        }
    }
    reference
}

/// Of a curved cell.
#[inline(always)]
pub fn jacobian<S: Simd, T: Real, const D: usize>(data: Data<S, T>, lambda: &[T::Wide<S>; 4]) -> Tensor<T::Wide<S>> {
    let mut jacobian = [[data.constant(0.0); 3]; 3];
    jacobian[2][2] = data.constant(1.0);
    unrolled!(c < D => {
        for k in 0..D {
            jacobian[c][k] = lambda[0] * data.get(3 * c + k);
            for v in 1..D + 1 {
                jacobian[c][k] = lambda[v].mul_add(data.get(9 * v + 3 * c + k), jacobian[c][k]);
            }
        }
    });
    jacobian
}

/// The physics at a point: σ = μ(∇u + ∇uᵀ) − pI, and div u. `strain` is a lower triangle with its diagonal halved.
#[inline(always)]
pub fn respond<S: Simd, T: Real, const D: usize>(
    data: Data<S, T>,
    strain: &Tensor<T::Wide<S>>,
    mu: T::Wide<S>,
    p: T::Wide<S>,
) -> (Tensor<T::Wide<S>>, T::Wide<S>) {
    let (mut stress, divergence) = (*strain, row_sum::<S, T, D>(&[strain[0][0], strain[1][1], strain[2][2]]));
    let p = divergence.mul_add(mu * data.dilatation, p);
    for c in 0..D {
        stress[c][c] = strain[c][c].mul_sub(mu + mu, p);
        for j in 0..c {
            stress[c][j] = strain[c][j] * mu;
            stress[j][c] = stress[c][j];
        }
    }
    (stress, divergence)
}

/// Of one component.
#[inline(always)]
fn differences<S: Simd, T: Real, const D: usize>(
    u: &[T::Wide<S>; MAX_NODES],
    zero: T::Wide<S>,
) -> Differences<T::Wide<S>> {
    let simplex = Simplex::of(D);
    let (mut along, mut delta) = ([[zero; 3]; 4], [zero; 3]);
    for k in 0..D {
        delta[k] = u[k + 1] - u[0];
        for v in 0..D + 1 {
            along[v][k] = u[simplex.node_between(v, k + 1)] - u[simplex.node_between(v, 0)];
        }
    }
    (along, delta)
}

/// The transpose of [`differences`], for `along` paired with E and `total` paired with −Δ.
#[inline(always)]
pub fn distribute<S: Simd, T: Real, const D: usize>(
    along: &Gradients<T::Wide<S>>,
    total: &Row<T::Wide<S>>,
    y: &mut [T::Wide<S>; MAX_NODES],
) {
    let simplex = Simplex::of(D);
    // Each row's sum goes to direction 0 with a minus sign.
    y[0] = row_sum::<S, T, D>(total) - row_sum::<S, T, D>(&along[0]);
    for a in 1..D + 1 {
        y[a] = along[a][a - 1] - total[a - 1];
        y[simplex.node_between(0, a)] = along[0][a - 1] - row_sum::<S, T, D>(&along[a]);
        for b in 1..a {
            y[simplex.node_between(a, b)] = along[a][b - 1] + along[b][a - 1];
        }
    }
}

#[inline(always)]
fn row_sum<S: Simd, T: Real, const D: usize>(row: &Row<T::Wide<S>>) -> T::Wide<S> {
    if D == 3 { row[0] + row[1] + row[2] } else { row[0] + row[1] }
}

#[inline(always)]
fn sum_over<S: Simd, T: Real, const D: usize>(at: &Gradients<T::Wide<S>>, k: usize) -> T::Wide<S> {
    if D == 3 { (at[0][k] + at[1][k]) + (at[2][k] + at[3][k]) } else { at[0][k] + at[1][k] + at[2][k] }
}
