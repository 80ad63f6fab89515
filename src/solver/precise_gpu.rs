//! A system in f64 on a GPU. Its vectors stay there, and only the constrained nodes' reactions come to the host.
//!
//! Tresca walls' multipoint constraints, enclosed vertices and many closed pieces are rare, and the host projects
//! systems that have them.

use super::deflation::Modes;
use super::matrix::SystemMatrix;
use super::null_space::Form;
use super::precise::{PreciseSystem, Reduced, Triplets, reduce_on_host, visit_entries};
use super::system::System;
use super::velocity_block::Weights;
use crate::algebra::{Indices, MirroredVector, Node, Point, velocity_of};
use crate::boundary::{Constraints, InertiaTerms, RigidMotion};
use crate::device::{Accuracy, Buffer, Cpu, Device, Gpu, Update, VectorPool};
use crate::error::Result;
use nalgebra::DVector;
use std::cell::{OnceCell, RefCell};

pub struct GpuSystem<'a> {
    matrix: SystemMatrix<'a, Gpu<f64>>,
    pool: VectorPool,
    walls: Walls,
    /// For each [`Form`] of the rigid motions, once one is free.
    levers: OnceCell<[Buffer; 2]>,
}

/// What changes with the walls.
struct Walls {
    weight: Buffer,
    constrained: Indices,
    /// Those of the constraints as they were last seen; and on the device, unless all are zero.
    values: RefCell<(Vec<Point>, Option<Buffer>)>,
    /// `None` where the host projects.
    pressure_constants: Option<Modes<Gpu<f64>>>,
}

impl Walls {
    fn new(gpu: &Gpu<f64>, system: &System, weights: &Weights) -> Self {
        let is_plain = system.constraints.multipoint.rows() == 0 && system.null_space.enclosed.is_empty();
        let is_plain = !system.terms.space.communicator().any(!is_plain) && system.null_space.fits_device();
        Self {
            weight: gpu.upload(&weights.nodes),
            constrained: system.constraints.projectors.nodes.clone().into(),
            values: RefCell::default(),
            pressure_constants: is_plain.then(|| system.null_space.pressure_constants(gpu)),
        }
    }
}

impl<'a> GpuSystem<'a> {
    pub fn new(gpu: &'a Gpu<f64>, system: &System, weights: &Weights) -> Self {
        let (matrix, walls) = (SystemMatrix::new(gpu, system, false), Walls::new(gpu, system, weights));
        Self { matrix, pool: gpu.new_pool(), walls, levers: OnceCell::new() }
    }

    fn impose_on_device(&self, constraints: &Constraints, x: &mut Buffer) {
        let (seen, values) = &mut *self.walls.values.borrow_mut();
        if *seen != constraints.values {
            seen.clone_from(&constraints.values);
            let nodes: Vec<Node> = seen.iter().map(|value| value.push(0.0).into()).collect();
            *values = nodes.iter().any(|node| *node != [0.0; 4]).then(|| self.matrix.device.upload(&nodes));
        }
        self.matrix.project(x);
        values.iter().for_each(|values| self.pool.add_at(&self.walls.constrained, values, x));
    }

    /// Subtracts the motion that leaves no product with any free motion in the form `measured`.
    fn remove_motion(&self, System { null_space, terms, .. }: &System, measured: Form, x: &mut Buffer) -> Result<()> {
        let (gpu, parts) = (self.matrix.device, |motion: &RigidMotion| [motion.translation, motion.rotation]);
        let levers = self.levers.get_or_init(|| Form::BOTH.map(|form| gpu.upload(&null_space.levers(form))));
        let (mut motion, mut products) = (self.pool.any(terms.space.node_count), Vec::new());
        for free in null_space.motions() {
            self.pool.rigid_motion(parts(free), &levers[measured as usize], false, motion.buffer_mut());
            products.push(gpu.dots(&[&motion], None, [x; 2])?[0][0]);
        }
        let excess = null_space.motion_with(measured, DVector::from(terms.space.communicator().sum(products)));
        self.pool.rigid_motion(parts(&excess).map(|part| -part), &levers[measured.dual() as usize], true, x);
        Ok(())
    }
}

impl PreciseSystem for GpuSystem<'_> {
    fn set_coefficients(&mut self, system: &System, weights: &Weights) {
        self.matrix.set_coefficients(system);
        self.walls = Walls::new(self.matrix.device, system, weights);
    }

    fn set_inertia(&mut self, inertia: Option<&InertiaTerms>) {
        self.matrix.set_inertia(inertia);
    }

    fn place(&self, vector: &MirroredVector) -> bool {
        self.pool.mirror(vector);
        true
    }

    fn add_product(&self, factor: f64, x: &MirroredVector, y: &mut MirroredVector) {
        let x = self.pool.mirror(x);
        self.pool.change(y, |y| self.matrix.apply_unconstrained(Accuracy::Full, &x, y, Update::add(factor)));
    }

    fn residual(&self, x: &MirroredVector, rhs: &MirroredVector, residual: &mut MirroredVector) {
        let nodes = std::mem::take(residual).len();
        let ([x, rhs], mut own) = ([x, rhs].map(|vector| self.pool.mirror(vector)), self.pool.any(nodes));
        self.matrix.apply_unconstrained(Accuracy::Full, &x, own.buffer_mut(), Update::residual(&rhs));
        *residual = own.into();
    }

    fn add_at(&self, nodes: &Indices, values: &[Node], y: &mut MirroredVector) {
        (!values.is_empty())
            .then(|| self.pool.change(y, |y| self.pool.add_at(nodes, &self.matrix.device.upload(values), y)));
    }

    fn impose(&self, constraints: &Constraints, x: &mut MirroredVector) {
        match self.walls.pressure_constants {
            Some(_) => self.pool.change(x, |x| self.impose_on_device(constraints, x)),
            None => {
                constraints.impose(x.host_mut());
                self.matrix.space().halo.refresh(x.host_mut());
            }
        }
    }

    fn project_solution(&self, system: &System, x: &mut MirroredVector) -> Result<()> {
        let Some(constants) = &self.walls.pressure_constants else {
            system.null_space.project_solution(x.host_mut());
            return Ok(());
        };
        self.pool.change(x, |x| {
            self.impose_on_device(system.constraints, x);
            constants.project_solution(self.matrix.device, x);
            if !system.null_space.motions().is_empty() {
                self.remove_motion(system, Form::Momentum, x)?;
                self.impose_on_device(system.constraints, x);
            }
            self.matrix.halo.refresh(self.matrix.device, x);
            Ok(())
        })
    }

    fn reduce(&self, system: &System, weights: &Weights, residual: &mut MirroredVector) -> Result<Reduced> {
        let (gpu, Some(constants)) = (self.matrix.device, &self.walls.pressure_constants) else {
            return reduce_on_host(&Cpu::DEFAULT, system, weights, residual);
        };
        if !system.terms.space.halo.is_empty() {
            self.pool.change(residual, |residual| self.matrix.halo.refresh(gpu, residual));
        }
        let reactions = residual.pick(&self.walls.constrained).iter().map(velocity_of).collect();
        self.pool.change(residual, |residual| {
            self.matrix.halo.clear(gpu, residual);
            self.matrix.project(residual);
            constants.project_residual(gpu, residual);
            if !system.null_space.motions().is_empty() {
                self.remove_motion(system, Form::Velocity, residual)?;
                self.matrix.project(residual);
            }
            Ok(Reduced { reactions, square: gpu.dots(&[residual], Some(&self.walls.weight), [residual; 2])?[0][0] })
        })
    }

    fn visit_entries(&self, system: &System, visit: &mut dyn FnMut(Triplets)) -> Result<()> {
        visit_entries(&Cpu::LOW_MEMORY, system, visit)
    }
}
