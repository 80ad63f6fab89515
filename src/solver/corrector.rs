//! The part of a solve that runs on the device: from a residual to a correction.

use super::deflation::Deflations;
use super::direct::Factors;
use super::krylov::{Gmres, Goal, Minres, Preconditioned, Reached};
use super::matrix::SystemMatrix;
use super::multipoint::MultipointConstraints;
use super::outlets::DeviceOutlets;
use super::precise::PreciseSystem;
use super::scalar::ScalarPreconditioner;
use super::settings::{Method, Refresh, Settings};
use super::stokes::{BlockPreconditioner, CachedPreconditioner};
use super::system::System;
use super::velocity_block::Weights;
use crate::algebra::{MirroredVector, Node, Real};
use crate::boundary::InertiaTerms;
use crate::device::{Accuracy, Device, Update};
use crate::error::Result;
use crate::fem::Inertia;
use crate::parallel::Communicator;

/// A preconditioner that works on the host's vectors, in place.
pub type HostPreconditioner<'a> = Box<dyn FnMut(&mut [Node]) -> Result<()> + 'a>;

/// A system, with its norm and its f64 form.
#[derive(Clone, Copy)]
pub struct Prepared<'a> {
    pub system: &'a System<'a>,
    pub weights: &'a Weights,
    pub precise: &'a dyn PreciseSystem,
    pub settings: &'a Settings,
}

/// A [`DeviceCorrector`] on any device, so that the code above it is compiled once.
pub trait Corrector {
    /// The machine epsilon of the device's numbers.
    fn epsilon(&self) -> f64;
    /// Turns to another system with the same mesh and free modes.
    fn update(&mut self, prepared: Prepared, refresh: Refresh) -> Result<()>;
    /// Adds to x the correction for a residual of this weighted norm, unless the device's numbers overflow. It may clear
    /// the residual.
    fn correct(
        &mut self,
        residual: &mut MirroredVector,
        norm: f64,
        goal: Goal,
        x: &mut MirroredVector,
    ) -> Result<Reached>;
    fn lend_preconditioner(&mut self) -> HostPreconditioner<'_>;
    fn into_cached(self: Box<Self>, system: &System, method: Method) -> Option<CachedPreconditioner>;
}

pub struct DeviceCorrector<'a, D: Device> {
    system: DeviceSystem<'a, D>,
    krylov: Krylov<D>,
}

enum Krylov<D: Device> {
    Gmres(Gmres<D>),
    Minres(Minres<D>),
}

/// The constrained and deflated matrix, with its preconditioner.
struct DeviceSystem<'a, D: Device> {
    device: &'a D,
    communicator: Communicator,
    /// Of the residual's norm.
    weight: D::Vector,
    matrix: SystemMatrix<'a, D>,
    deflations: Deflations<D>,
    multipoint: Option<MultipointConstraints<D>>,
    outlets: Option<DeviceOutlets<D>>,
    preconditioner: Preconditioner<'a, D>,
    nodes: usize,
}

enum Preconditioner<'a, D: Device> {
    None,
    Block(Box<BlockPreconditioner<D>>),
    Scalar(Box<ScalarPreconditioner<D>>),
    /// Sparse LU, or another device's preconditioner.
    OnHost(HostPreconditioner<'a>),
}

impl<'a, D: Device> DeviceCorrector<'a, D> {
    /// With the `cached` preconditioner, if that fits.
    pub fn new(device: &'a D, prepared: Prepared, cached: Option<CachedPreconditioner>) -> Result<Self> {
        let Prepared { system, weights, settings, .. } = prepared;
        // The smoother's eigenvalue and the pressure's terms are found without the convection.
        let adds_convection = settings.method != Method::Direct && system.advection().is_some();
        let mass = InertiaTerms { cells: Inertia::of_mass(system.mass()), walls: Vec::new() };
        let inertia = if adds_convection { Some(&mass).filter(|_| system.mass() > 0.0) } else { system.inertia };
        let first = System { inertia, ..system.clone() };
        let mut on_device = DeviceSystem::new(device, &first, weights, settings.assembled);
        match cached.and_then(|cached| cached.fitting(system, settings.method)) {
            Some(block) => on_device.preconditioner = Preconditioner::Block(block),
            None => on_device.build_preconditioner(Prepared { system: &first, ..prepared })?,
        }
        let mut krylov = match settings.method {
            Method::Minres => Krylov::Minres(Minres::new(device, on_device.nodes)),
            _ => Krylov::Gmres(Gmres::new(device, &on_device.communicator, on_device.nodes, settings.spare_bytes)),
        };
        // The rim's pressures leave some small eigenvalues, which each restart would lose.
        if system.terms.has_porous_rim()
            && let Krylov::Gmres(gmres) = &mut krylov
        {
            gmres.expect_slow_convergence();
        }
        let mut corrector = Self { system: on_device, krylov };
        if adds_convection {
            corrector.update(prepared, if system.is_mass_dominated { Refresh::Nothing } else { Refresh::All })?;
        }
        device.finish().map(|()| corrector)
    }

    /// Flexible GMRES on this device, with the preconditioner of a corrector on another.
    pub fn around(device: &'a D, inner: &'a mut dyn Corrector, prepared: Prepared) -> Self {
        let mut system = DeviceSystem::new(device, prepared.system, prepared.weights, false);
        system.preconditioner = Preconditioner::OnHost(inner.lend_preconditioner());
        Self {
            krylov: Krylov::Gmres(Gmres::flexible(
                device,
                &system.communicator,
                system.nodes,
                prepared.settings.spare_bytes,
            )),
            system,
        }
    }
}

impl<D: Device> Corrector for DeviceCorrector<'_, D> {
    fn epsilon(&self) -> f64 {
        D::Real::EPSILON
    }

    fn update(&mut self, prepared: Prepared, refresh: Refresh) -> Result<()> {
        let (Prepared { system, weights, .. }, own) = (prepared, &mut self.system);
        if refresh != Refresh::Nothing {
            own.matrix.set_coefficients(system);
        }
        own.matrix.set_inertia_of(system);
        if let Some(outlets) = &mut own.outlets {
            outlets.outlets = system.outlets.clone();
            matches!(refresh, Refresh::Smoother | Refresh::All).then(|| outlets.forget_responses());
        }
        if refresh == Refresh::Nothing {
            return Ok(());
        }

        if system.strong_advection().is_some()
            && let Krylov::Gmres(gmres) = &mut self.krylov
        {
            gmres.expect_slow_convergence();
            // A long basis and the set-up's workspace together would be the run's peak.
            if refresh == Refresh::All {
                gmres.release();
            }
        }
        own.device.write(&weights.nodes, 1.0, &mut own.weight);
        own.multipoint = MultipointConstraints::new(own.device, system);
        match &mut own.preconditioner {
            Preconditioner::Block(block) if refresh != Refresh::All => block.fit_smoother(own.device, system, weights),
            Preconditioner::Scalar(cycle) if refresh != Refresh::All => cycle.fit_smoother(own.device, system, weights),
            // Factors for a slightly different convection are still a good preconditioner.
            Preconditioner::OnHost(_) if refresh == Refresh::Convection => {}
            _ => own.build_preconditioner(prepared)?,
        }
        Ok(())
    }

    fn correct(
        &mut self,
        residual: &mut MirroredVector,
        norm: f64,
        goal: Goal,
        x: &mut MirroredVector,
    ) -> Result<Reached> {
        let device = self.system.device;
        let (reached, correction) = match &mut self.krylov {
            Krylov::Gmres(gmres) => {
                device.write_mirrored(residual, norm.recip(), gmres.rhs());
                // Fresh zeros take no memory, so the basis and the residual can take turns.
                if gmres.is_frugal() {
                    *residual = MirroredVector::zeros(residual.len());
                }
                gmres.run(device, &mut self.system, goal)?
            }
            Krylov::Minres(minres) => {
                device.write_mirrored(residual, norm.recip(), minres.rhs());
                minres.run(device, &mut self.system, goal)?
            }
        };
        if reached.reduction.is_finite() {
            device.add_to_mirrored(correction, norm, x)?;
        }
        if let Krylov::Gmres(gmres) = &mut self.krylov
            && gmres.is_frugal()
        {
            gmres.release();
        }
        Ok(reached)
    }

    fn lend_preconditioner(&mut self) -> HostPreconditioner<'_> {
        let (device, system) = (self.system.device, &mut self.system);
        let [mut r, mut z] = [(); 2].map(|()| device.zeros(system.nodes));
        Box::new(move |values| {
            device.write(values, 1.0, &mut r);
            system.precondition_without_outlets(&r, &mut z)?;
            values.fill([0.0; 4]);
            device.add_to_host(&z, 1.0, values)
        })
    }

    fn into_cached(self: Box<Self>, system: &System, method: Method) -> Option<CachedPreconditioner> {
        let Preconditioner::Block(block) = self.system.preconditioner else { return None };
        Some(CachedPreconditioner::new(block, system, method))
    }
}

impl<'a, D: Device> DeviceSystem<'a, D> {
    fn new(device: &'a D, system: &System, weights: &Weights, assembled: bool) -> Self {
        let nodes = weights.nodes.len();
        Self {
            device,
            communicator: system.terms.space.communicator().clone(),
            matrix: SystemMatrix::new(device, system, assembled),
            weight: device.upload(&weights.nodes),
            deflations: system.null_space.on_device(device),
            multipoint: MultipointConstraints::new(device, system),
            outlets: DeviceOutlets::new(device, system.outlets),
            preconditioner: Preconditioner::None,
            nodes,
        }
    }

    fn build_preconditioner(&mut self, Prepared { system, weights, precise, settings }: Prepared) -> Result<()> {
        let eigenvalue =
            if let Preconditioner::Scalar(old) = &self.preconditioner { Some(old.largest_eigenvalue) } else { None };
        // The old one's memory serves the new one.
        let earlier = match std::mem::replace(&mut self.preconditioner, Preconditioner::None) {
            Preconditioner::Block(block) if system.inertia.is_some() => Some(block.into_reusable()),
            _ => None,
        };
        self.preconditioner = if settings.method == Method::Direct {
            let factors = Factors::new(precise, system, &weights.nodes)?;
            Preconditioner::OnHost(Box::new(move |values| {
                factors.solve(values);
                Ok(())
            }))
        } else if system.terms.is_scalar {
            Preconditioner::Scalar(
                ScalarPreconditioner::new(system, &self.matrix, (weights, &self.weight), eigenvalue)?.into(),
            )
        } else {
            let is_symmetric = settings.method == Method::Minres;
            let block = BlockPreconditioner::new(system, &self.matrix, (weights, &self.weight), is_symmetric, earlier)?;
            Preconditioner::Block(Box::new(block))
        };
        Ok(())
    }
}

impl<D: Device> Preconditioned<D> for DeviceSystem<'_, D> {
    fn apply(&mut self, x: &mut D::Vector, y: &mut D::Vector) {
        self.matrix.refresh_and_apply(Accuracy::Full, x, y, Update::set());
        self.outlets.iter().for_each(|outlets| outlets.add_to_product(self.device, y));
        self.multipoint.iter_mut().for_each(|constraints| constraints.condense(self.device, y));
        self.matrix.project(y);
        self.matrix.halo.clear(self.device, y);
    }

    fn measure(
        &self,
        lefts: &[&D::Vector],
        other: &D::Vector,
        y: &mut D::Vector,
        in_norm: bool,
    ) -> Result<(Vec<[f64; 2]>, f64)> {
        self.deflations.project_and_measure(self.device, lefts, in_norm.then_some(&self.weight), other, y)
    }

    fn precondition(&mut self, r: &D::Vector, z: &mut D::Vector) -> Result<()> {
        let device = self.device;
        while let Some(mut load) = self.outlets.as_ref().and_then(|outlets| outlets.next_load(device, self.nodes)) {
            let mut response = device.zeros(self.nodes);
            self.matrix.project(&mut load);
            self.precondition_without_outlets(&load, &mut response)?;
            self.outlets.as_mut().expect("they have given the load").add_response(device, response);
        }
        self.precondition_without_outlets(r, z)?;
        self.outlets.iter_mut().for_each(|outlets| outlets.correct(device, z));
        Ok(())
    }

    fn communicator(&self) -> &Communicator {
        &self.communicator
    }
}

impl<D: Device> DeviceSystem<'_, D> {
    fn precondition_without_outlets(&mut self, r: &D::Vector, z: &mut D::Vector) -> Result<()> {
        match &mut self.preconditioner {
            Preconditioner::None => self.device.combine(0.0, &[(1.0, r)], z),
            Preconditioner::Block(block) => block.apply(&self.matrix, &self.weight, &self.deflations, r, z),
            Preconditioner::Scalar(cycle) => cycle.apply(&self.matrix, &self.weight, r, z),
            Preconditioner::OnHost(solve) => {
                let mut values = self.device.download(r, self.nodes)?;
                solve(&mut values)?;
                self.device.write(&values, 1.0, z);
                self.matrix.project(z);
                self.deflations.project_pressure(self.device, z);
            }
        }
        if let Some(constraints) = &mut self.multipoint {
            self.matrix.halo.refresh(self.device, z);
            constraints.distribute(self.device, z);
        }
        self.deflations.project_velocity(self.device, z);
        Ok(())
    }
}
