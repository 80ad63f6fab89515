//! Velocities that live in one cell: a product of its barycentric coordinates, times a vector.

use crate::algebra::{Point, Tensor};
use crate::mesh::{Barycentric, Simplex};
use std::ops::Mul;

#[derive(Clone, Copy, Debug)]
pub struct Bubble {
    /// Of each barycentric coordinate.
    pub powers: [u8; 4],
    pub amplitude: Point,
}

impl Bubble {
    /// The one that vanishes on all sides.
    pub fn of_cell(simplex: Simplex, amplitude: Point) -> Self {
        Self { powers: std::array::from_fn(|v| u8::from(v < simplex.vertices())), amplitude }
    }

    /// The one that vanishes on all sides but this.
    pub fn of_side(simplex: Simplex, side: usize, amplitude: Point) -> Self {
        Self { powers: std::array::from_fn(|v| u8::from(v < simplex.vertices() && v != side)), amplitude }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self { amplitude: factor * self.amplitude, ..self }
    }

    /// The product, for any type of lanes. With `by`, its derivative by that coordinate.
    #[inline(always)]
    pub fn product<V: Copy + Mul<Output = V> + Mul<f64, Output = V>>(
        &self,
        at: &[V; 4],
        one: V,
        by: Option<usize>,
    ) -> V {
        let mut product = one * by.map_or(1.0, |v| self.powers[v].into());
        for v in 0..4 {
            for _ in u8::from(by == Some(v))..self.powers[v] {
                product = product * at[v];
            }
        }
        product
    }

    pub fn velocity(&self, at: &Barycentric) -> Point {
        self.amplitude * self.product(at, 1.0, None)
    }

    /// ∂uᵢ/∂xⱼ, from the gradients of the barycentric coordinates.
    pub fn gradient(&self, at: &Barycentric, linear: &[Point; 4]) -> Tensor {
        self.amplitude * (0..4).map(|v| linear[v] * self.product(at, 1.0, Some(v))).sum::<Point>().transpose()
    }
}
