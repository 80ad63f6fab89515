//! The null space: the pressure constant and the rigid motions, where the walls leave them free.
//!
//! Solution and test functions are both held to zero mean pressure and zero momentum. So the problem is well posed
//! even where a mode is only nearly free, as on a faceted sphere.
//!
//! The pressure's mean is weighted by 1/μ. A net flux that the walls leave over is then spread where the fluid
//! yields to it; an even source would make a pressure of μ times its size.

use super::deflation::{Deflations, Modes};
use crate::algebra::{Node, PRESSURE, Point, add_velocity, threads, velocity_of};
use crate::boundary::{Boundaries, Constraints, RigidMotion, RigidMotions};
use crate::device::Device;
use crate::fem::{Projectors, Space, moments};

use nalgebra::{DMatrix, DVector, Matrix4, Vector4, Vector6};
use std::sync::OnceLock;

/// As many as [`Device::deflate`] takes.
const MOST_DEFLATED: usize = 6;

#[derive(Clone)]
pub struct NullSpace<'a> {
    space: &'a Space,
    constraints: &'a Constraints,
    pub enclosed: &'a [(u32, Vec<u32>)],
    /// Each vertex's weight in the mean pressure of its piece, where that is free; if any piece's is.
    shares: Option<Vec<f64>>,
    rigid: &'a RigidMotions,
    /// ∫ (x − centre) φ and ∫ φ for each node, if any motion is free.
    moments: &'a [Node],
    /// The inverse of the matrix of the projected motions' momenta.
    inverse_inertia: DMatrix<f64>,
}

/// The two vectors of a rigid motion: its velocities, and those times the mass matrix.
#[derive(Clone, Copy)]
pub enum Form {
    Velocity,
    Momentum,
}

impl Form {
    pub const BOTH: [Self; 2] = [Self::Velocity, Self::Momentum];

    pub fn dual(self) -> Self {
        Self::BOTH[1 - self as usize]
    }
}

impl<'a> NullSpace<'a> {
    /// `pressure_weights` are in proportion to each vertex's ∫ λ/μ. `known_moments` keeps those of one space.
    pub fn new(
        space: &'a Space,
        boundaries: &'a Boundaries,
        constraints: &'a Constraints,
        pressure_weights: &[f64],
        known_moments: &'a OnceLock<Vec<Node>>,
    ) -> Self {
        let Boundaries { rigid, enclosed, is_closed, .. } = boundaries;
        let shares = is_closed.contains(&true).then(|| {
            let mut shares = pressure_weights.to_vec();
            space.vertex_halo.clear(&mut shares);
            enclosed.iter().for_each(|(vertex, _)| shares[*vertex as usize] = 0.0);
            let totals = space.sum_on_vertices(|vertex| shares[vertex]);
            for (share, piece) in shares.iter_mut().zip((0..).map(|vertex| space.piece(vertex))) {
                *share *= f64::from(is_closed[piece]) / totals[piece].max(f64::MIN_POSITIVE);
            }
            shares
        });
        let moments = if rigid.motions.is_empty() {
            &[][..]
        } else {
            known_moments.get_or_init(|| moments(space, &rigid.centre))
        };
        let mut null_space =
            Self { space, constraints, enclosed, shares, rigid, moments, inverse_inertia: DMatrix::zeros(0, 0) };
        if !rigid.motions.is_empty() {
            // The integrals of 1, x and x ⊗ x, from which the momentum of any motion follows.
            let sums: Matrix4<f64> = space.communicator().sum_of(space.node_count, |node| {
                Vector4::from(null_space.moments[node]) * (space.position(node) - rigid.centre).push(1.0).transpose()
            });
            let columns: Vec<_> = rigid.motions.iter().map(|motion| null_space.momenta_of(motion, &sums)).collect();
            let inertia = DMatrix::from_columns(&columns);
            null_space.inverse_inertia = inertia.clone().try_inverse().unwrap_or(0.0 * inertia);
        }
        null_space
    }

    /// That of a regular system.
    pub fn none(space: &'a Space, constraints: &'a Constraints) -> Self {
        static RIGID: RigidMotions =
            RigidMotions { centre: Point::new(0.0, 0.0, 0.0), motions: Vec::new(), are_exact: true };
        let inverse_inertia = DMatrix::zeros(0, 0);
        Self { space, constraints, enclosed: &[], shares: None, rigid: &RIGID, moments: &[], inverse_inertia }
    }

    fn has_rigid_motions(&self) -> bool {
        !self.rigid.motions.is_empty()
    }

    pub fn motions(&self) -> &[RigidMotion] {
        &self.rigid.motions
    }

    /// For each node, the arm and then the weight with which it takes part in a motion.
    pub fn levers(&self, form: Form) -> Vec<Node> {
        threads::tabulate(self.space.node_count, |node| {
            let (weight, arm) = self.lever(form, node);
            arm.push(weight).into()
        })
    }

    /// The motion which, in the other form, has these products with the free ones in the form `measured`.
    pub fn motion_with(&self, measured: Form, products: DVector<f64>) -> RigidMotion {
        let amounts = match measured {
            Form::Momentum => &self.inverse_inertia * products,
            Form::Velocity => self.inverse_inertia.transpose() * products,
        };
        self.rigid.combination(amounts.as_slice())
    }

    fn momenta_of(&self, motion: &RigidMotion, sums: &Matrix4<f64>) -> DVector<f64> {
        let velocity = |node: usize| self.at(Form::Velocity, motion, node);
        let Projectors { nodes, tensors } = &self.constraints.projectors;
        let lost: Vector6<f64> = self.space.communicator().sum_of(nodes.len(), |k| {
            let node = nodes[k] as usize;
            self.wrench(Form::Momentum, node, velocity(node) - tensors[k] * velocity(node))
        });
        let (RigidMotion { translation, rotation }, second) = (motion, sums.fixed_view::<3, 3>(0, 0));
        let along = sums[(3, 3)] * translation + rotation.cross(&sums.fixed_view::<1, 3>(3, 0).transpose());
        let about =
            sums.fixed_view::<3, 1>(0, 3).cross(translation) + second.trace() * rotation - second.tr_mul(rotation);
        let all = Vector6::new(along.x, along.y, along.z, about.x, about.y, about.z);
        self.along_motions(all - lost)
    }

    #[inline(always)]
    fn lever(&self, form: Form, node: usize) -> (f64, Point) {
        match form {
            Form::Velocity => (1.0, self.space.position(node) - self.rigid.centre),
            Form::Momentum => (self.moments[node][3], velocity_of(&self.moments[node])),
        }
    }

    #[inline(always)]
    fn at(&self, form: Form, motion: &RigidMotion, node: usize) -> Point {
        let (weight, arm) = self.lever(form, node);
        weight * motion.translation + motion.rotation.cross(&arm)
    }

    /// A node's part in the products of a vector with the three translations and the three rotations.
    #[inline(always)]
    fn wrench(&self, form: Form, node: usize, value: Point) -> Vector6<f64> {
        let (weight, arm) = self.lever(form, node);
        let (along, about) = (weight * value, arm.cross(&value));
        Vector6::new(along.x, along.y, along.z, about.x, about.y, about.z)
    }

    fn along_motions(&self, wrench: Vector6<f64>) -> DVector<f64> {
        let work = |m: &RigidMotion| m.translation.dot(&wrench.xyz()) + m.rotation.dot(&wrench.fixed_rows::<3>(3));
        DVector::from_iterator(self.rigid.motions.len(), self.rigid.motions.iter().map(work))
    }

    /// Subtracts the motion that leaves no product with any motion in the form `measured`.
    fn remove_motion(&self, vector: &mut [Node], measured: Form) {
        let wrench = self
            .space
            .communicator()
            .sum_of(vector.len(), |node| self.wrench(measured, node, velocity_of(&vector[node])));
        let (motion, removed) = (self.motion_with(measured, self.along_motions(wrench)), measured.dual());
        threads::update(vector, |node, value| add_velocity(value, -self.at(removed, &motion, node)));
    }

    /// Makes a solution meet the constraints, with zero mean pressure and no momentum along the free motions.
    pub fn project_solution(&self, x: &mut [Node]) {
        self.space.halo.refresh(x);
        self.constraints.impose(x);
        if let Some(shares) = &self.shares {
            let means = self.space.sum_on_vertices(|vertex| shares[vertex] * x[vertex][PRESSURE]);
            threads::update(&mut x[..shares.len()], |vertex, node| node[PRESSURE] -= means[self.space.piece(vertex)]);
        }
        for (vertex, others) in self.enclosed {
            let sum: f64 = others.iter().map(|&other| x[other as usize][PRESSURE]).sum();
            x[*vertex as usize][PRESSURE] = sum / others.len().max(1) as f64;
        }
        if self.has_rigid_motions() {
            self.remove_motion(x, Form::Momentum);
            self.constraints.impose(x);
        }
        self.space.halo.refresh(x);
    }

    /// Spreads a projected residual's net source, force and torque over the domain.
    pub fn project_residual(&self, residual: &mut [Node]) {
        self.space.halo.clear(residual);
        self.enclosed.iter().for_each(|(vertex, _)| residual[*vertex as usize][PRESSURE] = 0.0);
        if let Some(shares) = &self.shares {
            let nets = self.space.sum_on_vertices(|vertex| residual[vertex][PRESSURE]);
            threads::update(&mut residual[..shares.len()], |vertex, node| {
                node[PRESSURE] -= nets[self.space.piece(vertex)] * shares[vertex]
            });
        }
        if self.has_rigid_motions() {
            self.remove_motion(residual, Form::Velocity);
            self.constraints.projectors.apply(residual);
        }
    }

    /// The pieces whose pressure constant is free, the largest first.
    fn closed_pieces(&self) -> Vec<usize> {
        let Some(shares) = &self.shares else { return Vec::new() };
        let counts = self.space.sum_on_vertices(|vertex| f64::from(shares[vertex] > 0.0));
        let mut pieces: Vec<usize> = (0..counts.len()).filter(|&piece| counts[piece] > 0.0).collect();
        pieces.sort_by(|&a, &b| counts[b].total_cmp(&counts[a]));
        pieces
    }

    /// Whether [`Self::pressure_constants`] has all of them.
    pub fn fits_device(&self) -> bool {
        self.closed_pieces().len() <= MOST_DEFLATED
    }

    /// Those of further pieces are nearly out of the operator's reach, and the host removes them.
    pub fn pressure_constants<D: Device>(&self, device: &D) -> Modes<D> {
        let (mut modes, shares) = (Modes::none(self.space.communicator()), self.shares.as_deref().unwrap_or_default());
        for piece in self.closed_pieces().into_iter().take(MOST_DEFLATED) {
            let upload = |value: fn(f64) -> f64| {
                let own = |(vertex, &share)| f64::from(self.space.piece(vertex) == piece) * value(share);
                device.upload(&shares.iter().enumerate().map(|at| [0.0, 0.0, 0.0, own(at)]).collect::<Vec<_>>())
            };
            modes.directions.push(upload(|_| 1.0));
            modes.functionals.push(upload(|share| share));
        }
        modes
    }

    /// The two projections on a device. Motions that are exactly free need none: the operator ignores them.
    pub fn on_device<D: Device>(&self, device: &D) -> Deflations<D> {
        let mut deflations =
            Deflations { pressure: self.pressure_constants(device), velocity: Modes::none(self.space.communicator()) };
        let upload = |form: Form, motion: &RigidMotion| {
            let mut values: Vec<Node> =
                threads::tabulate(self.space.node_count, |node| self.at(form, motion, node).push(0.0).into());
            self.constraints.projectors.apply(&mut values);
            device.upload(&values)
        };
        for (k, motion) in self.rigid.motions.iter().enumerate().filter(|_| !self.rigid.are_exact) {
            let dual = self.rigid.combination(self.inverse_inertia.row(k).transpose().as_slice());
            deflations.velocity.directions.push(upload(Form::Velocity, motion));
            deflations.velocity.functionals.push(upload(Form::Momentum, &dual));
        }
        deflations
    }
}
