//! The block preconditioner: multigrid for the velocity, and the mass matrix weighted by 1/μ for the pressure.

use super::multigrid::Multigrid;
use super::null_space::Modes;
use super::smoother::{PRESSURE_ONLY, Smoother, VELOCITY, largest_eigenvalue};
use super::{Operator, System, tune};
use crate::device::{Device, Update};
use crate::error::Result;
use crate::fem::LinearLevel;

pub struct BlockPreconditioner<D: Device> {
    /// With the gradient on linear elements, it is block triangular. Without, it is block diagonal and symmetric.
    gradient: Option<D::Matrix>,
    mass: D::Matrix,
    mass_solver: Smoother<D>,
    pressure: D::Vector,
    smoother: Smoother<D>,
    restriction: D::Matrix,
    interpolation: D::Matrix,
    vertex_projector: D::Projector,
    multigrid: Multigrid<D>,
    linear_rhs: D::Vector,
    linear_x: D::Vector,
    schur: f64,
}

impl<D: Device> BlockPreconditioner<D> {
    pub fn new(system: &System, operator: &Operator<D>, weight: &D::Vector, symmetric: bool) -> Result<Self> {
        let (device, space) = (operator.device, &system.terms.space);
        let (vertices, projectors) = (space.vertex_count, &system.constraints.projectors);
        // A free rigid motion is made as stiff as the domain's smoothest deformation.
        let [low, high] = space.mesh.bounds();
        let smoothest = tune("SH", 10.0) * (system.terms.units.length / (high - low).norm()).powi(2);
        let shift = if system.null_space.has_rigid_motions() { smoothest } else { 0.0 };
        let linear = LinearLevel::new(system.terms, &system.friction, shift);

        let apply = |x: &_, y: &mut _, update: Update<_>| operator.apply(x, y, update);
        let largest = largest_eigenvalue(device, space.node_count, apply, weight)?;
        if tune("V", 0.0) > 0.0 { eprintln!("fine lmax {largest}"); }
        // Wathen (1987): these bound the eigenvalues of a linear mass matrix over its diagonal, on any mesh.
        let mass_bounds = [0.5, 1.0 + space.simplex().dimension() as f64 / 2.0];
        Ok(Self {
            gradient: (!symmetric).then(|| device.matrix(linear.gradient)),
            mass: device.matrix(linear.mass),
            mass_solver: Smoother::new(device, vertices, PRESSURE_ONLY, mass_bounds, tune("DM", 3.0) as usize),
            pressure: device.zeros(vertices),
            smoother: Smoother::new(device, space.node_count, VELOCITY, [largest / tune("R0", 6.0), largest], tune("D0", 3.0) as usize),
            restriction: device.matrix(linear.restriction),
            interpolation: device.matrix(linear.interpolation),
            vertex_projector: device.projector(&projectors.below(vertices)),
            multigrid: Multigrid::new(device, linear.stiffness, space, projectors)?,
            linear_rhs: device.zeros(vertices),
            linear_x: device.zeros(vertices),
            schur: tune("SC", 1.5),
        })
    }

    /// z ≈ K⁻¹ r. `level` is the pressure's, if that is free.
    pub fn apply(&mut self, operator: &Operator<D>, weight: &D::Vector, level: &Modes<D>, r: &D::Vector, z: &mut D::Vector) {
        let device = operator.device;
        let mass = |x: &_, y: &mut _, update: Update<_>| device.multiply(&self.mass, x, y, update);
        self.mass_solver.start(device, mass, weight, r, &mut self.pressure);
        level.settle(device, &mut self.pressure);

        let apply = |x: &_, y: &mut _, update: Update<_>| operator.apply(x, y, update);
        if let Some(gradient) = &self.gradient {
            // The pressure's push reaches the linear level through that level's own gradient, and the smoother
            // through the whole operator. So it costs no product on the fine level.
            device.multiply(&self.restriction, r, &mut self.linear_rhs, Update::set());
            device.multiply(gradient, &self.pressure, &mut self.linear_rhs, Update::add(self.schur));
            self.correct_on_vertices(operator, z, Update::set());
            device.combine(1.0, &[(-self.schur, &self.pressure)], z);
            self.smoother.improve(apply, weight, r, z);
        } else {
            self.smoother.start(device, apply, weight, r, z);
            apply(z, &mut self.smoother.spare, Update::residual(r));
            device.multiply(&self.restriction, &self.smoother.spare, &mut self.linear_rhs, Update::set());
            self.correct_on_vertices(operator, z, Update::add(1.0));
            self.smoother.improve(apply, weight, r, z);
            device.combine(1.0, &[(tune("SM", 4.0), &self.pressure)], z);
        }
    }

    fn correct_on_vertices(&mut self, operator: &Operator<D>, z: &mut D::Vector, update: Update<D::Vector>) {
        let device = operator.device;
        device.project(&self.vertex_projector, &mut self.linear_rhs);
        self.multigrid.cycle(device, &self.linear_rhs, &mut self.linear_x);
        device.multiply(&self.interpolation, &self.linear_x, z, update);
        operator.project(z);
    }
}
