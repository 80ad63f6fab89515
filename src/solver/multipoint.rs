//! The [multipoint constraints](crate::boundary::Constraints::multipoint) of Tresca walls, on a device.
//!
//! A preconditioner treats a dependent node as fixed. Its result is then given the constraints' values.

use super::system::System;
use crate::algebra::{SparseMatrix, Tensor};
use crate::device::{Device, Update};

pub struct MultipointConstraints<D: Device> {
    to_dependent: Transfer<D>,
    to_vertices: Transfer<D>,
    /// A product cannot work in place.
    spare: D::Vector,
}

struct Transfer<D: Device> {
    matrix: D::Matrix,
    /// The identity on the matrix's rows.
    rows: D::Matrix,
}

impl<D: Device> MultipointConstraints<D> {
    /// `None` if no rank has any.
    pub fn new(device: &D, system: &System) -> Option<Self> {
        let (constraints, space) = (&system.constraints.multipoint, &system.terms.space);
        let transposed = constraints.entries().map(|(node, end, block)| (end as u32, node as u32, block.transpose()));
        space.communicator().any(constraints.rows() > 0).then(|| Self {
            to_dependent: Transfer::new(device, constraints),
            to_vertices: Transfer::new(device, &SparseMatrix::from_entries(transposed.collect())),
            spare: device.zeros(space.node_count),
        })
    }

    /// For a solution whose dependent nodes are zero.
    pub fn distribute(&mut self, device: &D, x: &mut D::Vector) {
        self.to_dependent.add(device, x, &mut self.spare);
    }

    /// For a residual, before it is projected.
    pub fn condense(&mut self, device: &D, residual: &mut D::Vector) {
        self.to_vertices.add(device, residual, &mut self.spare);
    }
}

impl<D: Device> Transfer<D> {
    fn new(device: &D, matrix: &SparseMatrix<f64>) -> Self {
        let rows = (0..matrix.rows()).map(|row| matrix.node_of(row) as u32);
        let identity = SparseMatrix::from_entries(rows.map(|node| (node, node, Tensor::identity())).collect());
        Self { matrix: device.matrix(matrix.convert()), rows: device.matrix(identity) }
    }

    fn add(&self, device: &D, vector: &mut D::Vector, spare: &mut D::Vector) {
        device.multiply(&self.matrix, vector, spare, Update::set());
        device.multiply(&self.rows, spare, vector, Update::add(1.0));
    }
}
