//! The part of the pressure's preconditioner for inertia: the pressure convection–diffusion one of Kay, Loghin and Wathen (2002), and for
//! the mass m of a time step that of Cahouet and Chabard (1988).
//!
//! If convection commuted with the gradient, the Schur complement's inverse would be (μ + L⁻¹ N) M⁻¹ + m L⁻¹, with the
//! pressure's mass matrix M, convection N and Laplacian L. Their boundary terms are those of Elman and Tuminaro (2009).

use crate::algebra::{Graph, Real, threads};
use crate::device::{Device, Update};
use crate::error::Result;
use crate::fem::{Mobility, Transport, laplacian, links};
use crate::solver::multigrid::{Cycle, Multigrid, Numbering, Source, Sweeps, smoothed_aggregation};
use crate::solver::system::System;

/// The share of N. It is tuned, as is what the stabilisation and the smoothers add to μ for each unit of the Péclet number.
const CONVECTION: f64 = 0.5;
const ADDED_VISCOSITY: f64 = 0.1;
const SWEEPS: Sweeps = Sweeps { pre: 2, post: 2 };
const CYCLE: Cycle = Cycle { first: SWEEPS, others: SWEEPS, lanczos_steps: 10 };

pub struct Commutator<D: Device> {
    laplacian: Multigrid<D>,
    /// N/μ, and the effective viscosity over μ.
    convection: Option<(D::Matrix, D::Vector)>,
    mass: f64,
    potential: D::Vector,
    rhs: D::Vector,
}

impl<D: Device> Commutator<D> {
    /// `pattern` is that of the vertices' matrices.
    pub fn new(device: &D, system: &System, pattern: Graph) -> Result<Self> {
        let (vertices, matrix) = (
            pattern.rows(),
            laplacian(system.terms, pattern, Mobility::Inertial(system.mass()), system.openings(system.mass())),
        );
        let (numbering, links) = (Numbering::of_vertices(&system.terms.space), links(system.terms, 1, 0.0));
        let laplacian = smoothed_aggregation(
            device,
            Source::<D::Real>::scalar(matrix, numbering, links, system.is_closed()),
            CYCLE,
        )?;
        Ok(Self {
            laplacian,
            convection: None,
            mass: system.mass(),
            potential: device.zeros(vertices),
            rhs: device.zeros(vertices),
        })
    }

    pub fn set_inertia(&mut self, device: &D, mass: f64, transport: Option<Transport<D::Real>>) {
        self.mass = mass;
        self.convection = transport.map(|Transport { mut convection, fluidities, peclets, .. }| {
            convection.fill_rows(|_, columns, values| {
                values
                    .iter_mut()
                    .zip(columns)
                    .for_each(|(value, &column)| *value *= D::Real::of(fluidities[column as usize]))
            });
            (
                device.matrix(convection),
                device.upload(&threads::tabulate(peclets.len(), |vertex| {
                    [0.0, 0.0, 0.0, 1.0 + ADDED_VISCOSITY * peclets[vertex]]
                })),
            )
        });
    }

    pub fn has_convection(&self) -> bool {
        self.convection.is_some()
    }

    /// Turns the pressure μ M⁻¹ r into μ_e M⁻¹ r + factor · L⁻¹ (m r + N M⁻¹ r), for the effective viscosity μ_e.
    pub fn add(&mut self, device: &D, r: &D::Vector, factor: f64, pressure: &mut D::Vector) {
        let Some((convection, viscosities)) = &self.convection else {
            self.laplacian.cycle(device, r, &mut self.potential);
            return device.combine(1.0, &[(factor * self.mass, &self.potential)], pressure);
        };
        device.combine(0.0, &[(self.mass, r)], &mut self.rhs);
        device.multiply(convection, pressure, &mut self.rhs, Update::add(CONVECTION));
        self.laplacian.cycle(device, &self.rhs, &mut self.potential);
        device.weigh([1.0; 4], viscosities, pressure, &mut self.rhs);
        device.combine(0.0, &[(1.0, &self.rhs), (factor, &self.potential)], pressure);
    }
}
