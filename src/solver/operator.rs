//! The product with a system's matrix, stored or not.

use super::System;
use crate::algebra::SparseMatrix;
use crate::device::{Accuracy, Device, Update};
use crate::fem::Pattern;

/// A [`System`]'s matrix on a device.
pub struct Operator<'a, D: Device> {
    pub device: &'a D,
    volume: Volume<D>,
    walls: Vec<D::Matrix>,
    carried: Vec<D::Matrix>,
    projector: D::Projector,
}

enum Volume<D: Device> {
    MatrixFree(D::Cells),
    /// And the mass that they hold, unless they hold convection too.
    Assembled(Vec<D::Matrix>, Option<f64>),
}

impl<'a, D: Device> Operator<'a, D> {
    pub fn new(device: &'a D, system: &System, assembled: bool) -> Self {
        let volume = match assembled {
            true => Volume::Assembled(Self::assemble(device, system), Self::lasting(system)),
            false => Volume::MatrixFree(system.cells(device)),
        };
        Self {
            device,
            volume,
            walls: Self::upload(device, &system.walls),
            carried: Self::upload(device, &system.carried),
            projector: device.projector(&system.constraints.projectors),
        }
    }

    fn upload(device: &D, matrices: &[&SparseMatrix<f64>]) -> Vec<D::Matrix> {
        matrices.iter().map(|matrix| device.matrix(matrix.convert())).collect()
    }

    fn lasting(system: &System) -> Option<f64> {
        system.wind.is_none_or(|wind| wind.density == 0.0).then_some(system.mass())
    }

    pub fn assemble(device: &D, system: &System) -> Vec<D::Matrix> {
        device.assemble(&system.cells(device), &Pattern::new(system.terms))
    }

    /// Takes the wind, walls and constraints of another system with the same cells.
    pub fn change(&mut self, system: &System) {
        self.change_wind(system);
        self.walls = Self::upload(self.device, &system.walls);
        self.projector = self.device.projector(&system.constraints.projectors);
    }

    pub fn change_wind(&mut self, system: &System) {
        match &mut self.volume {
            Volume::MatrixFree(cells) => self.device.set_wind(cells, system.wind),
            Volume::Assembled(_, mass) if mass.is_some() && *mass == Self::lasting(system) => {}
            Volume::Assembled(matrices, mass) => {
                matrices.clear();
                (*matrices, *mass) = (Self::assemble(self.device, system), Self::lasting(system));
            }
        }
        self.carried = Self::upload(self.device, &system.carried);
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
            Volume::Assembled(matrices, _) => self.device.multiply_sum(matrices, x, y, update),
        }
        self.walls.iter().chain(&self.carried).for_each(|matrix| self.device.multiply(matrix, x, y, update.rest()));
    }

    pub fn project(&self, x: &mut D::Vector) {
        self.device.project(&self.projector, None, x);
    }
}
