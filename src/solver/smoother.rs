//! Chebyshev smoothing, as Jacobi steps whose lengths are one over the polynomial's roots.
//!
//! In this form a step is one product with a fused update. It is stable at the low degrees that are used here.

use crate::algebra::{Node, noise};
use crate::device::{Device, Update};
use crate::error::Result;
use nalgebra::DMatrix;
use rayon::prelude::*;
use std::f64::consts::PI;

/// The components that a smoother works on.
pub const VELOCITY: Node = [1.0, 1.0, 1.0, 0.0];
pub const PRESSURE_ONLY: Node = [0.0, 0.0, 0.0, 1.0];

/// A matrix, as the function that applies it.
pub trait Apply<V>: Fn(&V, &mut V, Update<V>) {}
impl<V, F: Fn(&V, &mut V, Update<V>)> Apply<V> for F {}

pub struct Smoother<D: Device> {
    steps: Vec<Node>,
    /// A step cannot work in place, so it writes here, and the two vectors change places.
    pub spare: D::Vector,
}

impl<D: Device> Smoother<D> {
    /// Damps the eigenvalues of weight · matrix that lie between `low` and `high`.
    pub fn new(device: &D, nodes: usize, components: Node, [low, high]: [f64; 2], degree: usize) -> Self {
        let root = |k: usize| (high + low) / 2.0 + (high - low) / 2.0 * (PI * (k as f64 + 0.5) / degree as f64).cos();
        Self { steps: (0..degree).map(|k| components.map(|on| on / root(k))).collect(), spare: device.zeros(nodes) }
    }

    /// Smooths from x = 0.
    pub fn start(&mut self, device: &D, apply: impl Apply<D::Vector>, weight: &D::Vector, rhs: &D::Vector, x: &mut D::Vector) {
        device.weigh(self.steps[0], weight, rhs, x);
        self.take_steps(1, apply, weight, rhs, x);
    }

    pub fn improve(&mut self, apply: impl Apply<D::Vector>, weight: &D::Vector, rhs: &D::Vector, x: &mut D::Vector) {
        self.take_steps(0, apply, weight, rhs, x);
    }

    fn take_steps(&mut self, first: usize, apply: impl Apply<D::Vector>, weight: &D::Vector, rhs: &D::Vector, x: &mut D::Vector) {
        for &step in &self.steps[first..] {
            apply(x, &mut self.spare, Update::relax(step, weight, rhs));
            std::mem::swap(x, &mut self.spare);
        }
    }
}

/// An upper estimate of the largest eigenvalue of weight · matrix on the velocity, by Lanczos's method.
pub fn largest_eigenvalue<D: Device>(device: &D, nodes: usize, apply: impl Apply<D::Vector>, weight: &D::Vector) -> Result<f64> {
    /// Lanczos's estimates approach from below.
    const MARGIN: f64 = 1.1;
    let steps = super::tune("LAN", 8.0) as usize;
    let [mut before, mut v, mut product] = [(); 3].map(|()| device.zeros(nodes));
    let start = (0..nodes).into_par_iter().map(|node| std::array::from_fn(|c| noise(4 * node + c)));
    let mut z = device.upload(&start.collect::<Vec<Node>>());
    // One product brings the noise into the matrix's range.
    apply(&z, &mut v, Update::set());
    let (mut tridiagonal, mut last_norm) = (DMatrix::zeros(steps, steps), f64::INFINITY);
    for k in 0..steps {
        device.weigh(VELOCITY, weight, &v, &mut z);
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
