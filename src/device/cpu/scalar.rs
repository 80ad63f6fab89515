//! The transport of a scalar on quadratic cells, one in each lane. The formulas are in [`crate::fem::CellSupg`]'s file.

use super::kernel::{
    CURVED_NUMBERS, Data, Gradients, Nodal, STRAIGHT_NUMBERS, distribute_moments, gradient_at, metric_at,
    quarter_gradients, vertex_gradients,
};
use super::material::{Points, points};
use crate::algebra::Real;
use crate::device::Accuracy;
use crate::fem::{CellTerms, Inertia, Rule, SCALAR_TIME_SCALE};
use crate::mesh::{MAX_NODES, Simplex};
use fearless_simd::prelude::*;

/// What all cells share in one product.
pub struct ScalarTransport<T> {
    density: T,
    mass: T,
    pub has_convection: bool,
    /// Those of the straight rule, and of the curved one.
    points: [Points<T>; 2],
    /// Of a straight cell, over the volume of one of its points.
    mass_matrix: [[T; MAX_NODES]; MAX_NODES],
}

type Values<V> = [V; MAX_NODES];

impl<T: Real> ScalarTransport<T> {
    pub fn new(terms: &CellTerms, inertia: &Inertia, accuracy: Accuracy) -> Self {
        let (simplex, density) =
            (terms.space.simplex(), if accuracy == Accuracy::WithoutConvection { 0.0 } else { inertia.density() });
        let entry = |entry: f64| T::of(entry * inertia.mass * simplex.vertices() as f64);
        Self {
            density: T::of(density),
            mass: T::of(inertia.mass),
            has_convection: density != 0.0,
            points: [false, true].map(|curved| points(simplex, Rule::of_cell(simplex, curved))),
            mass_matrix: terms.space.mass_matrix().map(|row| row.map(entry)),
        }
    }

    /// `w` counts only with convection.
    #[inline(always)]
    pub fn apply<S: Simd, const D: usize>(
        &self,
        (data, is_curved): (Data<S, T>, bool),
        w: Option<&Nodal<T::Wide<S>>>,
        u: &mut Nodal<T::Wide<S>>,
    ) {
        let (zero, c, nodes) = (data.constant(0.0), u[0], Simplex::of(D).nodes());
        let (of_c, mut moments) = (quarter_gradients::<S, T, D>(&c, zero), [[zero; 3]; 4]);
        for (q, (at, weight, basis)) in self.points[usize::from(is_curved)].iter().enumerate() {
            let lambda = data.constants(at);
            let (metric, volume) = metric_at::<S, T, D>(data, is_curved, &lambda);
            let first = if is_curved { CURVED_NUMBERS } else { STRAIGHT_NUMBERS };
            let diffusivity = data.viscous(data.constant(1.0), first + q);
            let gradient = pushed::<S, T, D>(&metric, &gradient_at::<S, T, D>(&of_c, &lambda));
            let mut flux = [gradient[0] * diffusivity, gradient[1] * diffusivity, gradient[2] * diffusivity];
            if let Some(w) = w {
                let momentum = self.momentum::<S, D>(w, basis);
                let mut residual = value::<S, T, D>(&c, basis) * self.mass;
                for j in 0..D {
                    residual = momentum[j].mul_add(gradient[j], residual);
                }
                let push = streamline_push::<S, T, D>(data, &metric, (&momentum, diffusivity), &c, residual);
                for j in 0..D {
                    flux[j] = momentum[j].mul_add(push, flux[j]);
                }
            }
            for k in 0..D {
                let mut pulled = zero;
                for j in 0..D {
                    pulled = flux[j].mul_add(metric[j][k], pulled);
                }
                pulled *= volume * *weight;
                for v in 0..D + 1 {
                    moments[v][k] = lambda[v].mul_add(pulled, moments[v][k]);
                }
            }
        }
        let mut shares = [zero; MAX_NODES];
        distribute_moments::<S, T, D>(&moments, &mut shares);
        if w.is_some() || is_curved {
            self.add_inertia::<S, D>((data, is_curved), w, &c, &of_c, &mut shares);
        } else {
            for b in 0..nodes {
                let own = c[b] * data.get(9);
                for a in 0..nodes {
                    shares[a] = own.mul_add(self.mass_matrix[b][a], shares[a]);
                }
            }
        }
        *u = [shares, [zero; MAX_NODES], [zero; MAX_NODES], [zero; MAX_NODES]];
    }

    /// ρw.
    #[inline(always)]
    fn momentum<S: Simd, const D: usize>(&self, w: &Nodal<T::Wide<S>>, basis: &Values<T>) -> [T::Wide<S>; 3] {
        let mut momentum = [w[0][0]; 3];
        for j in 0..D {
            momentum[j] = value::<S, T, D>(&w[j], basis) * self.density;
        }
        momentum
    }

    /// ∫ (m c + ρ w·∇c + ρ div w (c − Ic)) v.
    #[inline(always)]
    fn add_inertia<S: Simd, const D: usize>(
        &self,
        (data, is_curved): (Data<S, T>, bool),
        w: Option<&Nodal<T::Wide<S>>>,
        c: &Values<T::Wide<S>>,
        of_c: &Gradients<T::Wide<S>>,
        shares: &mut Values<T::Wide<S>>,
    ) {
        let zero = data.constant(0.0);
        let (mut of_w, mut divergences) = ([[[zero; 3]; 4]; 3], [zero; 4]);
        let (mut metric, mut volume) = metric_at::<S, T, D>(data, is_curved, &data.constants(&self.points[1][0].0));
        if let Some(w) = w {
            of_w = vertex_gradients::<S, T, D>(w, zero);
            // On a straight cell, div w is linear.
            for v in 0..D + 1 {
                divergences[v] = divergence::<S, T, D>(&metric, &[of_w[0][v], of_w[1][v], of_w[2][v]]);
            }
        }
        for (at, weight, basis) in &self.points[1] {
            let (lambda, here) = (data.constants(at), value::<S, T, D>(c, basis));
            if is_curved {
                (metric, volume) = metric_at::<S, T, D>(data, true, &lambda);
            }
            let mut sum = here * self.mass;
            if let Some(w) = w {
                let (mut div_w, mut bend) = (zero, here);
                for v in 0..D + 1 {
                    (div_w, bend) = (lambda[v].mul_add(divergences[v], div_w), bend - lambda[v] * c[v]);
                }
                if is_curved {
                    let mut references = [[zero; 3]; 3];
                    for j in 0..D {
                        references[j] = gradient_at::<S, T, D>(&of_w[j], &lambda);
                    }
                    div_w = divergence::<S, T, D>(&metric, &references);
                }
                let gradient = pushed::<S, T, D>(&metric, &gradient_at::<S, T, D>(of_c, &lambda));
                let momentum = self.momentum::<S, D>(w, basis);
                sum = (div_w * self.density).mul_add(bend, sum);
                for j in 0..D {
                    sum = momentum[j].mul_add(gradient[j], sum);
                }
            }
            sum *= volume * *weight;
            for a in 0..Simplex::of(D).nodes() {
                shares[a] = sum.mul_add(basis[a], shares[a]);
            }
        }
    }
}

#[inline(always)]
fn value<S: Simd, T: Real, const D: usize>(nodal: &Values<T::Wide<S>>, basis: &Values<T>) -> T::Wide<S> {
    let mut sum = nodal[0] * basis[0];
    for a in 1..Simplex::of(D).nodes() {
        sum = nodal[a].mul_add(basis[a], sum);
    }
    sum
}

/// A gradient, from a quarter of that in the reference cell.
#[inline(always)]
fn pushed<S: Simd, T: Real, const D: usize>(
    metric: &[[T::Wide<S>; 3]; 3],
    reference: &[T::Wide<S>; 3],
) -> [T::Wide<S>; 3] {
    let mut gradient = *reference;
    for j in 0..D {
        gradient[j] = reference[0] * metric[j][0];
        for k in 1..D {
            gradient[j] = reference[k].mul_add(metric[j][k], gradient[j]);
        }
    }
    gradient
}

#[inline(always)]
fn divergence<S: Simd, T: Real, const D: usize>(
    metric: &[[T::Wide<S>; 3]; 3],
    references: &[[T::Wide<S>; 3]; 3],
) -> T::Wide<S> {
    let mut sum = references[0][0] * metric[0][0];
    for place in 1..D * D {
        sum = references[place / D][place % D].mul_add(metric[place / D][place % D], sum);
    }
    sum
}

/// τR, from all of R but its diffusion.
#[inline(always)]
fn streamline_push<S: Simd, T: Real, const D: usize>(
    data: Data<S, T>,
    metric: &[[T::Wide<S>; 3]; 3],
    (momentum, diffusivity): (&[T::Wide<S>; 3], T::Wide<S>),
    c: &Values<T::Wide<S>>,
    residual: T::Wide<S>,
) -> T::Wide<S> {
    let (zero, simplex) = (data.constant(0.0), Simplex::of(D));
    // ∇λ for each vertex.
    let (mut linear, mut square, mut steepness, mut laplacian) = ([[zero; 3]; 4], zero, zero, zero);
    for k in 0..D {
        for j in 0..D {
            let own = metric[j][k] * T::of(0.25);
            (linear[k + 1][j], linear[0][j]) = (own, linear[0][j] - own);
        }
    }
    for a in 0..D + 1 {
        let along = dot::<S, T, D>(momentum, &linear[a]);
        (square, steepness) = (along.mul_add(along, square), steepness + dot::<S, T, D>(&linear[a], &linear[a]));
        for b in 0..a {
            let bend = c[simplex.node_between(a, b)] * T::of(8.0) - (c[a] + c[b]) * T::of(4.0);
            laplacian = bend.mul_add(dot::<S, T, D>(&linear[a], &linear[b]), laplacian);
        }
    }
    let (rate, least) = (square.sqrt(), steepness * diffusivity * T::of(8f64.sqrt()));
    let time_scale = (rate - least).max(zero) * T::of(SCALAR_TIME_SCALE) / square.max(least * least);
    time_scale * (residual - diffusivity * laplacian)
}

#[inline(always)]
fn dot<S: Simd, T: Real, const D: usize>(a: &[T::Wide<S>; 3], b: &[T::Wide<S>; 3]) -> T::Wide<S> {
    let plane = a[1].mul_add(b[1], a[0] * b[0]);
    if D == 3 { a[2].mul_add(b[2], plane) } else { plane }
}
