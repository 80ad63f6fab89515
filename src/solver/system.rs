//! The linear system P(K_cells + K_walls)P x = P b, in the solver's units.

use super::NullSpace;
use crate::algebra::{Node, PRESSURE, SparseMatrix};
use crate::boundary::Constraints;
use crate::device::{Accuracy, Device, Update};
use crate::fem::{CellTerms, Pattern};
use rayon::prelude::*;
use std::sync::Arc;

pub struct System<'a> {
    pub terms: &'a Arc<CellTerms>,
    pub constraints: &'a Constraints,
    pub walls: SparseMatrix<f64>,
    /// The part of `walls` that is symmetric and takes energy out.
    pub friction: SparseMatrix<f64>,
    /// The facets through which the flow is not prescribed.
    pub open_facets: Vec<u32>,
    /// Each vertex's share of the domain, in the user's units.
    pub volumes: &'a [f64],
    pub null_space: NullSpace<'a>,
}

impl System<'_> {
    /// One over the diagonal of the viscous term and of the pressure's mass matrix; zero where there is no unknown.
    ///
    /// It weights the residual's norm, so that every equation counts alike, and it is the smoothers' Jacobi step.
    pub fn weights(&self) -> Vec<Node> {
        let (mut diagonal, dimension) = (self.terms.diagonal(), self.terms.space.simplex().dimension());
        for (node, _, block) in self.friction.entries().filter(|(row, column, _)| row == column) {
            (0..3).for_each(|c| diagonal[node][c] += block[(c, c)]);
        }
        // One number for all directions commutes with the projector.
        for (node, projector) in self.constraints.projectors.iter() {
            let mean = diagonal[node][..dimension].iter().sum::<f64>() / dimension as f64;
            diagonal[node][..3].fill(if projector.amax() == 0.0 { 0.0 } else { mean });
        }
        self.null_space.enclosed.iter().for_each(|(vertex, _)| diagonal[*vertex as usize][PRESSURE] = 0.0);
        diagonal.par_iter_mut().with_min_len(4096).for_each(|node| {
            let has_unknown = |c: usize| node[c] > 0.0 && (c < dimension || c == PRESSURE);
            *node = std::array::from_fn(|c| if has_unknown(c) { node[c].recip() } else { 0.0 });
        });
        diagonal
    }
}

/// A [`System`]'s matrix on a device.
pub struct Operator<'a, D: Device> {
    pub device: &'a D,
    volume: Volume<D>,
    walls: Option<D::Matrix>,
    projector: D::Projector,
}

enum Volume<D: Device> {
    MatrixFree(D::Cells),
    Assembled(Vec<D::Matrix>),
}

impl<'a, D: Device> Operator<'a, D> {
    pub fn new(device: &'a D, system: &System, assembled: bool) -> Self {
        let volume = match assembled {
            true => Volume::Assembled(device.assemble(system.terms, &Pattern::new(system.terms))),
            false => Volume::MatrixFree(device.cells(system.terms)),
        };
        let walls = (system.walls.rows() > 0).then(|| device.matrix(system.walls.convert()));
        Self { device, volume, walls, projector: device.projector(&system.constraints.projectors) }
    }

    pub fn apply(&self, x: &D::Vector, y: &mut D::Vector, update: Update<D::Vector>) {
        self.apply_unconstrained(Accuracy::Full, x, y, update);
        self.project(y);
    }

    pub fn apply_roughly(&self, x: &D::Vector, y: &mut D::Vector, update: Update<D::Vector>) {
        self.apply_unconstrained(Accuracy::Rough, x, y, update);
        self.project(y);
    }

    pub fn apply_unconstrained(&self, accuracy: Accuracy, x: &D::Vector, y: &mut D::Vector, update: Update<D::Vector>) {
        match &self.volume {
            Volume::MatrixFree(cells) => self.device.apply_cells(cells, accuracy, x, y, update),
            Volume::Assembled(matrices) => self.device.multiply_sum(matrices, x, y, update),
        }
        if let Some(walls) = &self.walls {
            self.device.multiply(walls, x, y, update.rest());
        }
    }

    pub fn project(&self, x: &mut D::Vector) {
        self.device.project(&self.projector, x);
    }
}
