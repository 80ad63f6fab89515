//! Chebyshev smoothing, as Jacobi steps whose lengths are one over the polynomial's roots.
//!
//! In this form a step is one product with a fused update. It is stable at the low degrees that are used here.

use crate::algebra::{Node, noise, threads};
use crate::device::{Device, Update};
use crate::error::Result;
use nalgebra::DMatrix;
use std::f64::consts::PI;

/// The components that a smoother works on.
pub const VELOCITY: Node = [1.0, 1.0, 1.0, 0.0];
pub const PRESSURE_ONLY: Node = [0.0, 0.0, 0.0, 1.0];

/// A matrix, as the function that applies it.
pub trait Apply<V>: Fn(&V, &mut V, Update<V>) {}
impl<V, F: Fn(&V, &mut V, Update<V>)> Apply<V> for F {}

/// The lengths of the steps.
pub struct Smoother(Vec<Node>);

/// The inverse of a matrix's diagonal, as in [`Weights`](super::system::Weights).
pub struct Jacobi<'a, D: Device> {
    pub weight: &'a D::Vector,
    pub blocks: Option<&'a D::Projector>,
}

impl<'a, D: Device> Jacobi<'a, D> {
    pub fn plain(weight: &'a D::Vector) -> Self {
        Self { weight, blocks: None }
    }

    fn apply(&self, device: &D, scale: Node, x: &D::Vector, y: &mut D::Vector) {
        device.weigh(scale, self.weight, x, y);
        self.blocks.into_iter().for_each(|blocks| device.project(blocks, None, y));
    }
}

/// The equations A x = rhs that a smoother works on.
pub struct Relaxed<'a, D: Device, A> {
    pub device: &'a D,
    pub apply: A,
    pub jacobi: Jacobi<'a, D>,
    pub rhs: &'a D::Vector,
    /// A step cannot work in place, so it writes here, and the two vectors change places.
    pub spare: &'a mut D::Vector,
}

impl Smoother {
    /// Damps the eigenvalues of weight · matrix that lie between `low` and `high`.
    pub fn new(components: Node, [low, high]: [f64; 2], degree: usize) -> Self {
        let root = |k: usize| (high + low) / 2.0 + (high - low) / 2.0 * (PI * (k as f64 + 0.5) / degree as f64).cos();
        Self((0..degree).map(|k| components.map(|on| on / root(k))).collect())
    }

    pub fn add_step(&mut self, components: Node, length: f64) {
        self.0.push(components.map(|on| on * length));
    }

    pub fn is_idle(&self) -> bool {
        self.0.is_empty()
    }
}

impl<D: Device, A: Apply<D::Vector>> Relaxed<'_, D, A> {
    /// Smooths from x = 0, in at least one step.
    pub fn start(&mut self, Smoother(steps): &Smoother, x: &mut D::Vector) {
        self.jacobi.apply(self.device, steps[0], self.rhs, x);
        self.take_steps(&steps[1..], x);
    }

    pub fn improve(&mut self, Smoother(steps): &Smoother, x: &mut D::Vector) {
        self.take_steps(steps, x);
    }

    pub fn residual(&mut self, x: &D::Vector) -> &D::Vector {
        (self.apply)(x, self.spare, Update::residual(self.rhs));
        self.spare
    }

    fn take_steps(&mut self, steps: &[Node], x: &mut D::Vector) {
        for &step in steps {
            (self.apply)(x, self.spare, Update::relax(step, self.jacobi.weight, self.rhs));
            self.jacobi.blocks.into_iter().for_each(|blocks| self.device.project(blocks, Some(x), self.spare));
            std::mem::swap(x, self.spare);
        }
    }
}

/// An upper estimate of the largest eigenvalue of weight · matrix on some components, by Lanczos's method.
///
/// `weights` is the host's copy of the Jacobi step's.
pub fn largest_eigenvalue<D: Device>(
    device: &D,
    components: Node,
    apply: impl Apply<D::Vector>,
    weights: &[Node],
    jacobi: Jacobi<D>,
    steps: usize,
) -> Result<f64> {
    /// Lanczos's estimates approach from below.
    const MARGIN: f64 = 1.1;
    let [mut before, mut v, mut product] = [(); 3].map(|()| device.zeros(weights.len()));
    // Scaled so that soft and stiff regions start with the same energy.
    let start = |node: usize| std::array::from_fn(|c| components[c] * weights[node][c].sqrt() * noise(4 * node + c));
    let mut z = device.upload(&threads::tabulate(weights.len(), start));
    // One product brings the noise into the matrix's range.
    apply(&z, &mut v, Update::set());
    let (mut tridiagonal, mut last_norm) = (DMatrix::zeros(steps, steps), f64::INFINITY);
    for k in 0..steps {
        jacobi.apply(device, components, &v, &mut z);
        apply(&z, &mut product, Update::set());
        let [square, energy] = device.dots(&[&z], None, [&v, &product])?[0];
        // What is left is rounding: a tiny matrix has shown all its eigenvalues.
        if square.is_nan() || square <= if k == 0 { 0.0 } else { 1e-6 } {
            break;
        }
        let (norm, diagonal) = (square.sqrt(), energy / square);
        tridiagonal[(k, k)] = diagonal;
        if k > 0 {
            (tridiagonal[(k, k - 1)], tridiagonal[(k - 1, k)]) = (norm, norm);
        }
        device.combine(-norm / last_norm, &[(1.0 / norm, &product), (-diagonal / norm, &v)], &mut before);
        std::mem::swap(&mut before, &mut v);
        last_norm = norm;
    }
    let eigenvalues = tridiagonal.try_symmetric_eigen(f64::EPSILON, 1000).map(|eigen| eigen.eigenvalues.max());
    Ok(MARGIN * eigenvalues.unwrap_or(0.0).max(1.0))
}
