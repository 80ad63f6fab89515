//! The inverse of the Schur complement, approximately: that of the pressure's mass matrix weighted by 1/μ, with
//! [`Lubrication`], [`confinement`] and, for inertia, the [`Commutator`].

use super::commutator::Commutator;
use super::confinement::confinement;
use super::lubrication::Lubrication;
use super::velocity::VelocityMultigrid;
use crate::algebra::{Graph, PRESSURE, Real, SparseMatrix, threads};
use crate::device::{Device, DeviceHalo};
use crate::error::Result;
use crate::fem::Transport;
use crate::solver::deflation::Deflations;
use crate::solver::multigrid::{Assembled, PRESSURE_ONLY, Smoother};
use crate::solver::system::System;
use crate::solver::velocity_block::Weights;

/// In the stress form, the Schur complement is at most half the mass matrix. This is tuned for time.
pub const SCHUR_FACTOR: f64 = 2.3;
/// The share of the lubrication term.
const LUBRICATION: f64 = 0.5;
/// The velocity's cycle falls short with convection, and so the pressure has to push harder.
const WITH_CONVECTION: f64 = 2.5;

pub struct Schur<D: Device> {
    mass: Assembled<D>,
    mass_solver: Smoother,
    confinement: Option<D::Vector>,
    lubrication: Option<Lubrication<D>>,
    commutator: Option<Commutator<D>>,
    pressure: D::Vector,
    spare: D::Vector,
}

impl<D: Device> Schur<D> {
    pub fn new(
        device: &D,
        system: &System,
        weights: &Weights,
        velocity: &mut VelocityMultigrid<D>,
        mass: SparseMatrix<D::Real>,
    ) -> Result<Self> {
        let lubrication = (!system.is_loose).then(|| Lubrication::new(device, system, velocity, mass.pattern.clone()));
        // A time step and drag lower the pressure's weights, which then are no longer the mass matrix's diagonal.
        let own_weight = |vertex: usize| {
            let place = mass.pattern.range(vertex).start
                + mass.pattern.row(vertex).partition_point(|&other| other < vertex as u32);
            let is_free = weights.nodes[vertex][PRESSURE] > 0.0;
            [0.0, 0.0, 0.0, if is_free { mass.values[place].widen().recip() } else { 0.0 }]
        };
        let (vertices, inverse_mass) = (mass.rows(), threads::tabulate(mass.rows(), own_weight));
        let may_be_confined = velocity.is_geometric || system.terms.has_porous_rim();
        let steady =
            (system.mass() > 0.0 && may_be_confined).then(|| System { inertia: None, ..system.clone() }.weights());
        let weights = steady.as_ref().unwrap_or(weights);
        // Wathen (1987): these bound the eigenvalues of a linear mass matrix over its diagonal, on any mesh.
        let bounds = [0.5, 1.0 + system.terms.units.dimension as f64 / 2.0];
        let added = may_be_confined
            .then(|| confinement(&system.velocity_block(), &weights.nodes, &inverse_mass, velocity.is_geometric))
            .flatten();
        Ok(Self {
            mass: Assembled {
                matrix: device.matrix(mass),
                inverse_diagonal: device.upload(&inverse_mass),
                lines: None,
                halo: DeviceHalo::new(device, &system.terms.space.vertex_halo),
            },
            mass_solver: Smoother::new(PRESSURE_ONLY, bounds, 3),
            lubrication: lubrication.transpose()?.flatten(),
            confinement: added.map(|added| device.upload(&added)),
            commutator: None,
            pressure: device.zeros(vertices),
            spare: device.zeros(vertices),
        })
    }

    /// `pattern` is that of the vertices' matrices.
    pub fn set_inertia(
        &mut self,
        device: &D,
        system: &System,
        pattern: Graph,
        transport: Option<Transport<D::Real>>,
    ) -> Result<()> {
        let commutator = self.commutator.take().map_or_else(|| Commutator::new(device, system, pattern), Ok)?;
        self.commutator.insert(commutator).set_inertia(device, system.mass(), transport);
        Ok(())
    }

    /// S⁻¹ r, over [`SCHUR_FACTOR`]. Its ghosts are current.
    pub fn solve(&mut self, device: &D, deflations: &Deflations<D>, r: &D::Vector) -> &D::Vector {
        let has_convection = self.commutator.as_ref().is_some_and(Commutator::has_convection);
        self.mass_solver.smooth_from_zero(device, &self.mass, r, &mut self.pressure, &mut self.spare);
        if let Some(added) = &self.confinement {
            device.weigh(PRESSURE_ONLY, added, r, &mut self.spare);
            device.combine(1.0, &[(1.0, &self.spare)], &mut self.pressure);
        }
        if has_convection {
            self.mass.halo.refresh(device, &mut self.pressure);
        }
        if let Some(commutator) = &mut self.commutator {
            commutator.add(device, r, 1.0 / SCHUR_FACTOR, &mut self.pressure);
        }
        if let Some(lubrication) = &mut self.lubrication {
            lubrication.add(device, r, LUBRICATION, &mut self.pressure);
        }
        if has_convection {
            device.combine(WITH_CONVECTION, &[], &mut self.pressure);
        }
        deflations.project_pressure(device, &mut self.pressure);
        self.mass.halo.refresh(device, &mut self.pressure);
        &self.pressure
    }
}
