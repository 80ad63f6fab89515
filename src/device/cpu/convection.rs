//! The [convection](crate::fem::Inertia) on one cell in each lane. Each kernel turns u into its shares of the product.

use super::kernel::{
    Data, Fluxes, MOST_POINTS, Nodal, STRAIGHT_NUMBERS, beta_gamma, gradient_at, jacobian, unrolled, vertex_gradients,
};
use super::material::{Points, points};
use super::mini::{along, bubble_flow};
use super::supg::{SHARE, Supg};
use crate::algebra::{PRESSURE, Real};
use crate::device::Accuracy;
use crate::fem::{CellTerms, Inertia, Rule, invert};
use crate::mesh::{MAX_NODES, Simplex};
use fearless_simd::prelude::*;

/// What all cells share in one product.
pub struct Convection<T> {
    density: T,
    skew: T,
    mass: T,
    is_newton: bool,
    /// The mass matrix of a straight cell over the volume of one of its points, if no convection is wanted.
    pub only_mass: Option<[[T; MAX_NODES]; MAX_NODES]>,
    points: Points<T>,
    supg: Supg<T>,
}

impl<T: Real> Convection<T> {
    pub fn new(terms: &CellTerms, inertia: &Inertia, accuracy: Accuracy) -> Self {
        let (simplex, is_full) = (terms.space.simplex(), accuracy == Accuracy::Full);
        let points = points(simplex, Rule::of_cell(simplex, is_full || inertia.mass > 0.0));
        let is_newton = inertia.is_newton() && is_full;
        let density = if accuracy == Accuracy::WithoutConvection { 0.0 } else { inertia.density() };
        let entry = |entry: f64| T::of(entry * inertia.mass * simplex.vertices() as f64);
        let only_mass = (density == 0.0).then(|| terms.space.mass_matrix().map(|row| row.map(entry)));
        Self {
            density: T::of(density),
            skew: T::of(terms.skew),
            mass: T::of(inertia.mass),
            is_newton,
            only_mass,
            points,
            supg: Supg::new(simplex, [density, inertia.mass].map(T::of), is_newton),
        }
    }

    /// On Taylor–Hood cells, of which some may have `supg` numbers.
    #[inline(always)]
    pub fn quadratic<S: Simd, const D: usize>(
        &self,
        data: Data<S, T>,
        is_curved: bool,
        supg: Option<Data<S, T>>,
        w: &Nodal<T::Wide<S>>,
        room: &mut Fluxes<T::Wide<S>>,
        u: &mut Nodal<T::Wide<S>>,
    ) {
        let (zero, simplex, points) =
            (data.constant(0.0), Simplex::of(D), &self.points[..self.points.len().min(MOST_POINTS)]);
        let (of_u, of_w) = (vertex_gradients::<S, T, D>(u, zero), vertex_gradients::<S, T, D>(w, zero));
        let (mut added, mut share, mut change) = ([[zero; MAX_NODES]; 3], zero, zero);
        if let Some(cell) = supg {
            change = self.supg.apply::<S, D>((data, is_curved), cell, (w, &of_w), (u, &of_u), &mut added);
            share = cell.get(SHARE);
        }
        // A derivative along axis j is the sum over k of the gradients times `metric[j][k]`, but for the `factor`.
        let (mut metric, mut factor) = ([[zero; 3]; 3], data.constant(4.0 * simplex.volume()));
        if !is_curved {
            factor = data.get(9) * T::of((D + 1) as f64 / beta_gamma(simplex).1);
            for j in 0..D {
                for k in 0..D {
                    metric[j][k] = data.get(3 * k + j);
                }
            }
        }
        for ((at, weight, basis), room) in points.iter().zip(&mut *room) {
            let lambda = data.constants(at);
            // The volume, over the `factor`.
            let mut volume = data.constant(beta_gamma(simplex).1);
            if is_curved {
                (metric, volume) = invert(&jacobian::<S, T, D>(data, &lambda));
                volume *= T::of(0.25);
            }
            let (mut values, mut grads) = ([[zero; 3]; 2], [[[zero; 3]; 3]; 2]);
            unrolled!(c < D => {
                for a in 0..simplex.nodes() {
                    values[0][c] = w[c][a].mul_add(basis[a], values[0][c]);
                    values[1][c] = u[c][a].mul_add(basis[a], values[1][c]);
                }
                grads[0][c] = gradient_at::<S, T, D>(&of_w[c], &lambda);
                grads[1][c] = gradient_at::<S, T, D>(&of_u[c], &lambda);
            });
            let mut sum = [zero; 3];
            let div_w = self.convect::<S, D>(&metric, (&values[0], &grads[0]), (&values[1], &grads[1]), &mut sum);
            let mut div_u = zero;
            if self.is_newton {
                div_u = self.convect::<S, D>(&metric, (&values[1], &grads[1]), (&values[0], &grads[0]), &mut sum);
            }
            if supg.is_some() {
                self.exchange::<S, D>(&lambda, u, &values[1], share * div_w, &mut sum);
                if self.is_newton {
                    self.exchange::<S, D>(&lambda, w, &values[0], share.mul_add(div_u, change * div_w), &mut sum);
                }
            }
            for c in 0..D {
                room[0][c] = sum[c].mul_add(self.density, values[1][c] * (volume * self.mass)) * (factor * *weight);
            }
        }
        u[PRESSURE] = [zero; MAX_NODES];
        for c in 0..D {
            let mut shares = added[c];
            for ((.., basis), room) in points.iter().zip(&*room) {
                for a in 0..simplex.nodes() {
                    shares[a] = room[0][c].mul_add(basis[a], shares[a]);
                }
            }
            u[c] = shares;
        }
    }

    /// sum += c(w, u), from the values and the gradients of each. It returns div w.
    #[inline(always)]
    fn convect<S: Simd, const D: usize>(
        &self,
        metric: &[[T::Wide<S>; 3]; 3],
        (w, of_w): Local<T::Wide<S>>,
        (u, of_u): Local<T::Wide<S>>,
        sum: &mut [T::Wide<S>; 3],
    ) -> T::Wide<S> {
        let mut div_w = of_w[0][0] * metric[0][0];
        unrolled!(k < D => {
            let mut speed = w[0] * metric[0][k];
            if k > 0 {
                div_w = of_w[0][k].mul_add(metric[0][k], div_w);
            }
            for j in 1..D {
                (speed, div_w) = (w[j].mul_add(metric[j][k], speed), of_w[j][k].mul_add(metric[j][k], div_w));
            }
            for c in 0..D {
                sum[c] = of_u[c][k].mul_add(speed, sum[c]);
            }
        });
        for c in 0..D {
            sum[c] = u[c].mul_add(div_w * self.skew, sum[c]);
        }
        div_w
    }

    /// sum += factor · (u − Iu − s u), from u at the nodes and at a point.
    #[inline(always)]
    fn exchange<S: Simd, const D: usize>(
        &self,
        lambda: &[T::Wide<S>; 4],
        nodal: &Nodal<T::Wide<S>>,
        value: &[T::Wide<S>; 3],
        factor: T::Wide<S>,
        sum: &mut [T::Wide<S>; 3],
    ) {
        for c in 0..D {
            let mut rest = value[c];
            for v in 0..D + 1 {
                rest -= lambda[v] * nodal[c][v];
            }
            sum[c] = (rest - value[c] * self.skew).mul_add(factor, sum[c]);
        }
    }

    /// On MINI cells: what the convection adds to [`super::mini::apply`]. `flow` is that of the bubble in w.
    #[inline(always)]
    pub fn mini<S: Simd, const D: usize>(
        &self,
        data: Data<S, T>,
        w: &Nodal<T::Wide<S>>,
        flow: &[T::Wide<S>; 3],
        u: &mut Nodal<T::Wide<S>>,
    ) {
        let (zero, volume, share) = (data.constant(0.0), data.get(9), T::of(1.0 / (D + 1) as f64));
        // ρ c and the mass term, at the vertices.
        let mut convected = [[zero; 4]; 3];
        for c in 0..D {
            for v in 0..D + 1 {
                convected[c][v] = u[c][v] * self.mass;
            }
        }
        let (by_w, by_u) = (self.rates::<S, D>(data, w, u, &mut convected), [zero; 4]);
        let by_u = if self.is_newton { self.rates::<S, D>(data, u, w, &mut convected) } else { by_u };
        let (mut mean, mut push) = ([zero; 3], [zero; 3]);
        for c in 0..D {
            mean[c] = (convected[c][0] + convected[c][1] + convected[c][2] + convected[c][3]) * share;
            push[c] = mean[c];
            for k in 0..D {
                push[c] = (u[PRESSURE][k + 1] - u[PRESSURE][0]).mul_add(data.get(3 * k + c), push[c]);
            }
        }
        let mobility = volume / data.viscous(data.constant(1.0), STRAIGHT_NUMBERS);
        let (added, whole) =
            (bubble_flow::<S, T, D>(data, &mean, mobility), bubble_flow::<S, T, D>(data, &push, mobility));
        u[PRESSURE][0] = zero;
        for k in 0..D {
            let through = along::<S, T, D>(data, k, &added);
            (u[PRESSURE][k + 1], u[PRESSURE][0]) = (-through, u[PRESSURE][0] + through);
        }
        for c in 0..D {
            for v in 0..D + 1 {
                let tested = convected[c][v].mul_add(share, mean[c]) * volume * T::of(1.0 / (D + 2) as f64);
                u[c][v] = by_w[v].mul_add(whole[c], tested) - by_u[v] * flow[c];
            }
        }
    }

    /// Adds ρ c(w, u) at each vertex to `convected`, and returns ρ tᵥ of w, as [`crate::fem::CellBubbles`] has it.
    #[inline(always)]
    fn rates<S: Simd, const D: usize>(
        &self,
        data: Data<S, T>,
        w: &Nodal<T::Wide<S>>,
        u: &Nodal<T::Wide<S>>,
        convected: &mut [[T::Wide<S>; 4]; 3],
    ) -> [T::Wide<S>; 4] {
        let (zero, share) = (data.constant(0.0), T::of(1.0 / (D + 1) as f64));
        let (mut rates, mut div_w) = ([zero; 4], zero);
        unrolled!(k < D => {
            let mut speeds = [zero; 4];
            for v in 0..D + 1 {
                speeds[v] = along::<S, T, D>(data, k, &[w[0][v], w[1][v], w[2][v]]) * self.density;
                for c in 0..D {
                    convected[c][v] = (u[c][k + 1] - u[c][0]).mul_add(speeds[v], convected[c][v]);
                }
            }
            div_w += speeds[k + 1] - speeds[0];
            rates[k + 1] = (speeds[0] + speeds[1] + speeds[2] + speeds[3]) * share;
            let rate = rates[k + 1];
            rates[0] -= rate;
        });
        for v in 0..D + 1 {
            rates[v] = (div_w - div_w * self.skew).mul_add(share, rates[v]);
            for c in 0..D {
                convected[c][v] = u[c][v].mul_add(div_w * self.skew, convected[c][v]);
            }
        }
        rates
    }
}

/// On straight Taylor–Hood cells, with [`Convection::only_mass`].
#[inline(always)]
pub fn mass<S: Simd, T: Real, const D: usize>(
    data: Data<S, T>,
    matrix: &[[T; MAX_NODES]; MAX_NODES],
    u: &mut Nodal<T::Wide<S>>,
) {
    let (zero, nodes) = (data.constant(0.0), Simplex::of(D).nodes());
    u[PRESSURE] = [zero; MAX_NODES];
    for c in 0..D {
        let mut shares = [zero; MAX_NODES];
        for b in 0..nodes {
            let value = u[c][b] * data.get(9);
            for a in 0..nodes {
                shares[a] = value.mul_add(matrix[b][a], shares[a]);
            }
        }
        u[c] = shares;
    }
}

/// A velocity at a point, and its gradients.
type Local<'a, V> = (&'a [V; 3], &'a [[V; 3]; 3]);
