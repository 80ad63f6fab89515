//! The part of the pressure's preconditioner that sees the wind: that of Kay, Loghin and Wathen (2002).
//!
//! If convection commuted with the gradient, the Schur complement's inverse would be M⁻¹ (μ + N L⁻¹), with the
//! pressure's mass matrix M, convection N and Laplacian L. Their boundary terms are those of Elman and Tuminaro (2009).

use super::System;
use super::aggregation::NearNull;
use super::multigrid::{Multigrid, Plan};
use crate::algebra::{Real, SparseMatrix};
use crate::device::{Device, Update};
use crate::error::Result;
use crate::fem::{Mobility, Transport, laplacian};

pub struct Commutator<D: Device> {
    laplacian: Multigrid<D>,
    /// N/μ.
    convection: D::Matrix,
    potential: D::Vector,
    rhs: D::Vector,
}

impl<D: Device> Commutator<D> {
    /// The Laplacian of an `earlier` one serves again.
    pub fn new(device: &D, system: &System, transport: &Transport<D::Real>, earlier: Option<Self>) -> Result<Self> {
        let mut convection: SparseMatrix<D::Real> = transport.convection.clone();
        convection.fill_rows(|row, _, values| {
            values.iter_mut().for_each(|value| *value *= D::Real::of(transport.fluidities[row]))
        });
        if let Some(earlier) = earlier {
            return Ok(Self { convection: device.matrix(convection), ..earlier });
        }
        let matrix = laplacian(system.terms, convection.pattern.clone(), Mobility::Unit, &system.open_facets);
        let (constant, vertices) = (NearNull::Constant { is_free: system.open_facets.is_empty() }, convection.rows());
        Ok(Self {
            laplacian: Multigrid::new(
                device,
                matrix,
                None,
                constant,
                Plan { degrees: [[1, 1], [2, 2]], lanczos_steps: 8 },
            )?,
            convection: device.matrix(convection),
            potential: device.zeros(vertices),
            rhs: device.zeros(vertices),
        })
    }

    /// r + factor · N L⁻¹ r / μ.
    pub fn carry(&mut self, device: &D, r: &D::Vector, factor: f64) -> &D::Vector {
        self.laplacian.cycle(device, r, &mut self.potential);
        device.multiply(
            &self.convection,
            &self.potential,
            &mut self.rhs,
            Update { scale: [factor; 4], ..Update::set() },
        );
        device.combine(1.0, &[(1.0, r)], &mut self.rhs);
        &self.rhs
    }
}
