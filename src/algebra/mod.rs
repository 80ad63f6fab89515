//! Numbers, SIMD lanes, graphs and sparse matrices: what every other folder computes with.

mod graph;
mod lines;
mod mirrored;
mod product;
mod real;
mod sparse;
pub mod threads;

pub use graph::{Graph, split_mut};
pub use lines::{LONGEST_LINE, LineFactors, LineMatrix};
pub use mirrored::{DeviceCopy, Indices, MirroredVector};
#[cfg(test)]
pub use real::FORCED_LEVEL;
pub(crate) use real::vectorized;
pub use real::{Node, PRESSURE, Real, once, simd_level, simd_name};
pub use sparse::{Block, SparseMatrix};

/// A position or direction. Plane problems keep the third component zero.
pub type Point = nalgebra::Vector3<f64>;
pub type Tensor = nalgebra::Matrix3<f64>;

/// Marks a missing index.
pub const NONE: u32 = u32::MAX;

pub fn velocity_of(node: &Node) -> Point {
    Point::new(node[0], node[1], node[2])
}

pub fn add_velocity(node: &mut Node, velocity: Point) {
    (0..3).for_each(|c| node[c] += velocity[c]);
}

/// The identity on the axes that a problem has.
pub fn identity(dimension: usize) -> Tensor {
    Tensor::from_diagonal(&Point::new(1.0, 1.0, dimension as f64 - 2.0))
}

/// Of a symmetric tensor with no negative eigenvalue.
pub fn pseudo_inverse(tensor: Tensor) -> Tensor {
    let mut eigen = tensor.symmetric_eigen();
    let least = 1e-6 * eigen.eigenvalues.max();
    eigen.eigenvalues.apply(|value| *value = if *value > least { value.recip() } else { 0.0 });
    eigen.recompose()
}

/// A repeatable number in [-1, 1) for each index (the SplitMix64 finaliser).
pub fn noise(index: usize) -> f64 {
    let mut bits = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((bits ^ (bits >> 31)) >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}
