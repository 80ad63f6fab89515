//! Chebyshev smoothing, as Jacobi steps whose lengths are one over the polynomial's roots.
//!
//! In this form a step is one product with a fused update. It is stable at the low degrees that are used here.

use crate::algebra::{Node, noise, threads};
use crate::device::{Device, DeviceHalo, Update};
use crate::error::Result;
use crate::parallel::Communicator;
use nalgebra::DMatrix;
use std::f64::consts::PI;

/// The components that a smoother works on.
pub const VELOCITY: Node = [1.0, 1.0, 1.0, 0.0];
pub const PRESSURE_ONLY: Node = [0.0, 0.0, 0.0, 1.0];

/// The operator A of one level.
pub trait LevelOperator<D: Device> {
    /// It refreshes the ghosts of x, and leaves anything in those of y.
    fn apply(&self, device: &D, x: &mut D::Vector, y: &mut D::Vector, update: Update<D::Vector>);
    fn jacobi(&self) -> Jacobi<'_, D>;
    fn halo(&self) -> &DeviceHalo<D>;
    /// Gives a vector the values that are fixed, after a coarse correction.
    fn constrain(&self, _device: &D, _x: &mut D::Vector) {}
}

/// The inverse of a matrix's diagonal, as in [`Weights`](crate::solver::velocity_block::Weights).
pub struct Jacobi<'a, D: Device> {
    pub weight: &'a D::Vector,
    pub blocks: Option<&'a D::Projector>,
    /// With them, the nodes of stretched cells are solved together.
    pub lines: Option<&'a D::Lines>,
}

impl<D: Device> Jacobi<'_, D> {
    pub fn apply(&self, device: &D, scale: Node, x: &D::Vector, y: &mut D::Vector) {
        device.weigh(scale, self.weight, x, y);
        self.complete(device, None, y);
    }

    /// From a step by the weights alone, which went from `base` to x.
    fn complete(&self, device: &D, base: Option<&D::Vector>, x: &mut D::Vector) {
        self.blocks.into_iter().for_each(|blocks| device.project(blocks, base, x));
        self.lines.into_iter().for_each(|lines| device.solve_lines(lines, base, x));
    }
}

pub struct Assembled<D: Device> {
    pub matrix: D::Matrix,
    pub inverse_diagonal: D::Vector,
    pub lines: Option<D::Lines>,
    pub halo: DeviceHalo<D>,
}

impl<D: Device> LevelOperator<D> for Assembled<D> {
    fn apply(&self, device: &D, x: &mut D::Vector, y: &mut D::Vector, update: Update<D::Vector>) {
        self.halo.refresh(device, x);
        device.multiply(&self.matrix, x, y, update);
    }

    fn halo(&self) -> &DeviceHalo<D> {
        &self.halo
    }

    fn jacobi(&self) -> Jacobi<'_, D> {
        Jacobi { weight: &self.inverse_diagonal, blocks: None, lines: self.lines.as_ref() }
    }
}

/// The lengths of the steps.
#[derive(Clone, Default)]
pub struct Smoother(Vec<Node>);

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

    /// In at least one step. A step cannot work in place, so it writes to `spare`, and the two vectors change places.
    pub fn smooth_from_zero<D: Device>(
        &self,
        device: &D,
        operator: &dyn LevelOperator<D>,
        rhs: &D::Vector,
        x: &mut D::Vector,
        spare: &mut D::Vector,
    ) {
        operator.jacobi().apply(device, self.0[0], rhs, x);
        relax(&self.0[1..], device, operator, rhs, x, spare);
    }

    pub fn smooth<D: Device>(
        &self,
        device: &D,
        operator: &dyn LevelOperator<D>,
        rhs: &D::Vector,
        x: &mut D::Vector,
        spare: &mut D::Vector,
    ) {
        relax(&self.0, device, operator, rhs, x, spare);
    }
}

fn relax<D: Device>(
    steps: &[Node],
    device: &D,
    operator: &dyn LevelOperator<D>,
    rhs: &D::Vector,
    x: &mut D::Vector,
    spare: &mut D::Vector,
) {
    let jacobi = operator.jacobi();
    for &step in steps {
        operator.apply(device, x, spare, Update::relax(step, jacobi.weight, rhs));
        jacobi.complete(device, Some(x), spare);
        std::mem::swap(x, spare);
    }
}

/// An upper estimate of the largest eigenvalue of weight · matrix on some components, by Lanczos's method.
///
/// `weights` is the host's copy of the Jacobi step's.
pub fn largest_eigenvalue<D: Device>(
    device: &D,
    communicator: &Communicator,
    components: Node,
    operator: &dyn LevelOperator<D>,
    weights: &[Node],
    steps: usize,
) -> Result<f64> {
    /// Lanczos's estimates approach from below.
    const MARGIN: f64 = 1.1;

    let [mut before, mut v, mut product] = [(); 3].map(|()| device.zeros(weights.len()));
    // Scaled so that soft and stiff regions start with the same energy.
    let start = |node: usize| std::array::from_fn(|c| components[c] * weights[node][c].sqrt() * noise(4 * node + c));
    let mut z = device.upload(&threads::tabulate(weights.len(), start));
    // One product brings the noise into the matrix's range.
    operator.apply(device, &mut z, &mut v, Update::set());
    operator.halo().clear(device, &mut v);
    let (mut tridiagonal, mut last_norm) = (DMatrix::zeros(steps, steps), f64::INFINITY);
    for k in 0..steps {
        operator.jacobi().apply(device, components, &v, &mut z);
        operator.apply(device, &mut z, &mut product, Update::set());
        operator.halo().clear(device, &mut product);
        let [square, energy] = communicator.sum(device.dots(&[&z], None, [&v, &product])?[0]);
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
