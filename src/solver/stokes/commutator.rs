//! The part of the pressure's preconditioner for inertia: the pressure convection–diffusion one of Kay, Loghin and Wathen (2002), and for
//! the mass m of a time step that of Cahouet and Chabard (1988).
//!
//! If convection commuted with the gradient, the Schur complement's inverse would be M⁻¹ (μ + N L⁻¹) + m L⁻¹, with the
//! pressure's mass matrix M, convection N and Laplacian L. Their boundary terms are those of Elman and Tuminaro (2009).

use crate::algebra::{Graph, Real};
use crate::device::{Device, Update};
use crate::error::Result;
use crate::fem::{Mobility, Transport, laplacian};
use crate::solver::multigrid::{Cycle, Multigrid, NearNull, Sweeps, smoothed_aggregation};
use crate::solver::system::System;

const SWEEPS: Sweeps = Sweeps { pre: 2, post: 2 };
const CYCLE: Cycle = Cycle { first: SWEEPS, others: SWEEPS, lanczos_steps: 10 };

pub struct Commutator<D: Device> {
    laplacian: Multigrid<D>,
    /// N/μ.
    convection: Option<D::Matrix>,
    mass: f64,
    potential: D::Vector,
    rhs: D::Vector,
}

impl<D: Device> Commutator<D> {
    /// `pattern` is that of the vertices' matrices.
    pub fn new(device: &D, system: &System, pattern: Graph) -> Result<Self> {
        let (vertices, matrix) =
            (pattern.rows(), laplacian(system.terms, pattern, Mobility::Unit, &system.open_facets));
        let constant = NearNull::Constant { is_free: system.is_closed() };
        let laplacian = smoothed_aggregation(device, system.terms.space.communicator(), matrix, None, constant, CYCLE)?;
        Ok(Self {
            laplacian,
            convection: None,
            mass: system.mass(),
            potential: device.zeros(vertices),
            rhs: device.zeros(vertices),
        })
    }

    pub fn set_convection(&mut self, device: &D, transport: Option<Transport<D::Real>>) {
        self.convection = transport.map(|Transport { mut convection, fluidities, .. }| {
            convection
                .fill_rows(|row, _, values| values.iter_mut().for_each(|value| *value *= D::Real::of(fluidities[row])));
            device.matrix(convection)
        });
    }

    pub fn has_convection(&self) -> bool {
        self.convection.is_some()
    }

    /// r + factor · N L⁻¹ r / μ.
    pub fn convect<'a>(&'a mut self, device: &D, r: &'a D::Vector, factor: f64) -> &'a D::Vector {
        self.laplacian.cycle(device, r, &mut self.potential);
        let Some(convection) = &self.convection else { return r };
        device.multiply(convection, &self.potential, &mut self.rhs, Update { scale: [factor; 4], ..Update::set() });
        device.combine(1.0, &[(1.0, r)], &mut self.rhs);
        &self.rhs
    }

    /// pressure += factor · m L⁻¹ r, for the r that was last convected.
    pub fn add_mass_term(&self, device: &D, factor: f64, pressure: &mut D::Vector) {
        if self.mass > 0.0 {
            device.combine(1.0, &[(factor * self.mass, &self.potential)], pressure);
        }
    }
}
