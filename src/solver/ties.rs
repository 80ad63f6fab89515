//! The [`ties`](crate::boundary::Constraints::ties) of the constraints, on a device.
//!
//! A preconditioner treats a tied node as fixed. Its result is then given the ties' values.

use crate::algebra::{SparseMatrix, Tensor};
use crate::device::{Device, Update};

pub struct Ties<D: Device> {
    /// To the tied nodes, and back to the vertices. Each is a matrix, and the identity on its rows.
    ways: [[D::Matrix; 2]; 2],
    /// A product cannot work in place.
    spare: D::Vector,
}

impl<D: Device> Ties<D> {
    pub fn new(device: &D, ties: &SparseMatrix<f64>, nodes: usize) -> Option<Self> {
        let way = |matrix: &SparseMatrix<f64>| {
            let rows = (0..matrix.rows()).map(|row| matrix.node_of(row) as u32);
            let identity = SparseMatrix::from_entries(rows.map(|node| (node, node, Tensor::identity())).collect());
            [matrix.convert(), identity].map(|matrix| device.matrix(matrix))
        };
        let back = ties.entries().map(|(node, end, tie)| (end as u32, node as u32, tie.transpose())).collect();
        (ties.rows() > 0)
            .then(|| Self { ways: [ties, &SparseMatrix::from_entries(back)].map(way), spare: device.zeros(nodes) })
    }

    /// For a solution whose tied nodes are zero.
    pub fn spread(&mut self, device: &D, x: &mut D::Vector) {
        self.follow(device, 0, x);
    }

    /// For a residual, before it is projected.
    pub fn gather(&mut self, device: &D, residual: &mut D::Vector) {
        self.follow(device, 1, residual);
    }

    fn follow(&mut self, device: &D, way: usize, vector: &mut D::Vector) {
        let [matrix, identity] = &self.ways[way];
        device.multiply(matrix, vector, &mut self.spare, Update::set());
        device.multiply(identity, &self.spare, vector, Update::add(1.0));
    }
}
