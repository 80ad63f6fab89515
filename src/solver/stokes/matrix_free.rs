//! The velocity's operator and smoother on a matrix-free level.

use super::relaxation::Relaxation;
use crate::device::{Accuracy, Device, DeviceHalo, Update};
use crate::error::Result;
use crate::fem::{Inertia, links};
use crate::solver::multigrid::{Jacobi, LevelOperator, Smoother, VELOCITY, largest_eigenvalue};
use crate::solver::velocity_block::VelocityBlock;

/// For a matrix-free level with this largest eigenvalue.
pub fn smoother(largest: f64, steps: usize, has_convection: bool) -> Smoother {
    // Long steps would amplify the convection's complex eigenvalues.
    let range = if has_convection { 5.0 } else { 1.0 + (steps * steps) as f64 };
    Smoother::new(VELOCITY, [largest / range, largest], steps)
}

/// A level on a coarser mesh.
pub struct MatrixFree<D: Device> {
    cells: D::Cells,
    springs: Vec<D::Matrix>,
    projector: D::Projector,
    halo: DeviceHalo<D>,
    weight: D::Vector,
    relaxation: Relaxation<D>,
}

impl<D: Device> MatrixFree<D> {
    /// With the largest eigenvalue of its viscous term and its mass, over their diagonal.
    pub fn new(device: &D, block: &VelocityBlock, lanczos_steps: usize) -> Result<(Self, f64)> {
        let (space, weights) = (&block.terms.space, block.weights());
        let links = links(block.terms, space.element.degree(), block.mass);
        let mut level = Self {
            cells: device.cells(block.terms),
            springs: block.stiffness.iter().map(|matrix| device.matrix(matrix.convert())).collect(),
            projector: device.projector(block.projectors),
            halo: DeviceHalo::new(device, &space.halo),
            weight: device.upload(&weights.nodes),
            relaxation: Relaxation::new(device, &VelocityBlock { advection: None, ..block.clone() }, &weights, &links),
        };
        device.set_inertia(&mut level.cells, Some(&Inertia::of_mass(block.mass)).filter(|_| block.mass > 0.0));
        let largest =
            largest_eigenvalue(device, space.communicator(), VELOCITY, &level, &weights.nodes, lanczos_steps)?;
        if block.advection.is_some() {
            device.set_inertia(
                &mut level.cells,
                Some(&Inertia { mass: block.mass, advection: block.advection.cloned() }),
            );
            level.relaxation = Relaxation::new(device, block, &weights, &links);
        }
        Ok((level, largest))
    }
}

impl<D: Device> LevelOperator<D> for MatrixFree<D> {
    fn halo(&self) -> &DeviceHalo<D> {
        &self.halo
    }

    fn apply(&self, device: &D, x: &mut D::Vector, y: &mut D::Vector, update: Update<D::Vector>) {
        self.halo.apply_cells(device, &self.cells, Accuracy::Rough, x, y, update);
        self.springs.iter().for_each(|matrix| device.multiply(matrix, x, y, update.rest()));
        self.constrain(device, y);
    }

    fn jacobi(&self) -> Jacobi<'_, D> {
        self.relaxation.jacobi(&self.weight)
    }

    fn constrain(&self, device: &D, x: &mut D::Vector) {
        device.project(&self.projector, None, x);
    }
}
