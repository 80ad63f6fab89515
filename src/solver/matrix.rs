//! The product with a system's matrix, stored or matrix-free.

use super::system::System;
use crate::algebra::SparseMatrix;
use crate::boundary::{InertiaTerms, WallInertia};
use crate::device::{Accuracy, Device, DeviceHalo, Update};
use crate::fem::{CellTerms, Pattern};
use std::sync::Arc;

/// A [`System`]'s matrix on a device.
pub struct SystemMatrix<'a, D: Device> {
    pub device: &'a D,
    terms: Arc<CellTerms>,
    volume: Volume<D>,
    walls: Vec<D::Matrix>,
    /// The matrices and the couplings of the [`WallInertia`].
    wall_inertia: [Vec<D::Matrix>; 2],
    projector: D::Projector,
    pub halo: DeviceHalo<D>,
    /// That of a smoother's products.
    smoothing: Accuracy,
}

enum Volume<D: Device> {
    MatrixFree(D::Cells),
    Assembled {
        matrices: Vec<D::Matrix>,
        /// `None` if they hold convection, and so never serve again.
        mass: Option<f64>,
    },
}

fn cells<D: Device>(device: &D, terms: &Arc<CellTerms>, inertia: Option<&InertiaTerms>) -> D::Cells {
    let mut cells = device.cells(terms);
    device.set_inertia(&mut cells, inertia.map(|inertia| &inertia.cells));
    cells
}

fn upload<'m, D: Device>(device: &D, matrices: impl Iterator<Item = &'m SparseMatrix<f64>>) -> Vec<D::Matrix> {
    matrices.map(|matrix| device.matrix(matrix.convert())).collect()
}

fn wall_inertia<D: Device>(device: &D, inertia: Option<&InertiaTerms>) -> [Vec<D::Matrix>; 2] {
    let walls: &[WallInertia] = inertia.map_or(&[], |inertia| &inertia.walls);
    [
        upload(device, walls.iter().flat_map(|wall| &wall.matrices)),
        upload(device, walls.iter().flat_map(|wall| &wall.couplings)),
    ]
}

fn mass_without_convection(inertia: Option<&InertiaTerms>) -> Option<f64> {
    inertia.map_or(Some(0.0), |inertia| inertia.cells.advection.is_none().then_some(inertia.cells.mass))
}

fn smoothing(system: &System) -> Accuracy {
    if system.is_mass_dominated { Accuracy::WithoutConvection } else { Accuracy::Rough }
}

impl<'a, D: Device> SystemMatrix<'a, D> {
    pub fn new(device: &'a D, system: &System, assembled: bool) -> Self {
        let System { terms, inertia, .. } = *system;
        let volume = match assembled {
            true => Volume::Assembled {
                matrices: Self::assemble(device, terms, inertia),
                mass: mass_without_convection(inertia),
            },
            false => Volume::MatrixFree(cells(device, terms, inertia)),
        };
        Self {
            device,
            terms: terms.clone(),
            volume,
            walls: upload(device, system.walls.iter().copied()),
            wall_inertia: wall_inertia(device, inertia),
            projector: device.projector(&system.constraints.projectors),
            halo: DeviceHalo::new(device, &terms.space.halo),
            smoothing: smoothing(system),
        }
    }

    /// The volume terms.
    pub fn assemble(device: &D, terms: &Arc<CellTerms>, inertia: Option<&InertiaTerms>) -> Vec<D::Matrix> {
        device.assemble(&cells(device, terms, inertia), &Pattern::new(terms))
    }

    /// Takes the materials, the walls and the constraints of another system on the same mesh. The inertia has to follow.
    pub fn set_coefficients(&mut self, system: &System) {
        if !Arc::ptr_eq(&self.terms, system.terms) {
            let is_assembled = matches!(self.volume, Volume::Assembled { .. });
            // The old ones go first, which lowers the peak of memory.
            (self.terms, self.volume) = (system.terms.clone(), Volume::Assembled { matrices: Vec::new(), mass: None });
            if !is_assembled {
                self.volume = Volume::MatrixFree(self.device.cells(system.terms));
            }
        }
        self.walls = upload(self.device, system.walls.iter().copied());
        self.projector = self.device.projector(&system.constraints.projectors);
    }

    /// Takes the mass and the convection of another system with the same cells.
    pub fn set_inertia_of(&mut self, system: &System) {
        self.smoothing = smoothing(system);
        self.set_inertia(system.inertia);
    }

    pub fn set_inertia(&mut self, inertia: Option<&InertiaTerms>) {
        match &mut self.volume {
            Volume::MatrixFree(cells) => self.device.set_inertia(cells, inertia.map(|inertia| &inertia.cells)),
            Volume::Assembled { mass, .. } if mass.is_some() && *mass == mass_without_convection(inertia) => {}
            Volume::Assembled { matrices, mass } => {
                matrices.clear();
                (*matrices, *mass) =
                    (Self::assemble(self.device, &self.terms, inertia), mass_without_convection(inertia));
            }
        }
        self.wall_inertia = wall_inertia(self.device, inertia);
    }

    /// Good enough for a smoother.
    pub fn apply_roughly(&self, x: &mut D::Vector, y: &mut D::Vector, update: Update<D::Vector>) {
        self.refresh_and_apply(self.smoothing, x, y, update);
        self.project(y);
    }

    /// [`Self::apply_unconstrained`] for an x whose ghosts are not current.
    pub fn refresh_and_apply(
        &self,
        accuracy: Accuracy,
        x: &mut D::Vector,
        y: &mut D::Vector,
        update: Update<D::Vector>,
    ) {
        let Volume::MatrixFree(cells) = &self.volume else {
            self.halo.refresh(self.device, x);
            return self.apply_unconstrained(accuracy, x, y, update);
        };
        self.halo.apply_cells(self.device, cells, accuracy, x, y, update);
        self.add_walls(accuracy, x, y, update);
    }

    pub fn space(&self) -> &crate::fem::Space {
        &self.terms.space
    }

    /// It leaves anything in the ghosts of y.
    pub fn apply_unconstrained(&self, accuracy: Accuracy, x: &D::Vector, y: &mut D::Vector, update: Update<D::Vector>) {
        match &self.volume {
            Volume::MatrixFree(cells) => self.device.apply_cells(cells, accuracy, x, y, update),
            Volume::Assembled { matrices, .. } => self.device.multiply_sum(matrices, x, y, update),
        }
        self.add_walls(accuracy, x, y, update);
    }

    fn add_walls(&self, accuracy: Accuracy, x: &D::Vector, y: &mut D::Vector, update: Update<D::Vector>) {
        let [of_inertia, couplings] = &self.wall_inertia;
        self.walls
            .iter()
            .chain(of_inertia)
            .chain(couplings.iter().filter(|_| accuracy == Accuracy::Full))
            .for_each(|matrix| self.device.multiply(matrix, x, y, update.rest()));
    }

    pub fn project(&self, x: &mut D::Vector) {
        self.device.project(&self.projector, None, x);
    }
}
