//! The body force, split into the gradient of a known pressure and a remainder. The solver sees only the remainder.
//!
//! On facets, and between the nodes of curved cells, a velocity that slips along a wall also crosses it a little. A
//! pressure does work on that part, so a weight that the solver had to balance would drive a spurious flow.

use super::load::{Load, load};
use super::{FlowState, Rule, Space, moments};
use crate::algebra::{Node, Point, threads};
use crate::error::Result;
use crate::expression::Field;
use crate::mesh::{Barycentric, Location, MAX_NODES, Mesh};
use std::sync::Arc;

pub struct BodyForce {
    /// The whole force, where it varies in space.
    varying: Option<(Field, Arc<FlowState>)>,
    /// The remainder of any other, less the gradient of the linear known pressure.
    uniform: Point,
    pub known_pressure: KnownPressure,
}

/// The hydrostatic pressure and the periodic boundaries' drops, up to a constant.
#[derive(Clone, Default)]
pub struct KnownPressure {
    gradient: Point,
    origin: Point,
    /// A quadratic part, at the mesh's nodes.
    pub potential: Option<Arc<Vec<f64>>>,
}

impl BodyForce {
    /// The force is `varying` plus `uniform`. The known pressure is `potential` plus a part with this `gradient`.
    pub fn new(
        mesh: &Mesh,
        (varying, uniform): (Option<(Field, Arc<FlowState>)>, Point),
        (potential, gradient): (Option<Arc<Vec<f64>>>, Point),
    ) -> Self {
        let origin = mesh.communicator.of_root(mesh.points[0]);
        Self { varying, uniform: uniform - gradient, known_pressure: KnownPressure { gradient, origin, potential } }
    }

    pub fn varies(&self) -> bool {
        self.varying.is_some()
    }

    /// Whether the known pressure leaves no remainder.
    pub fn is_balanced(&self) -> bool {
        !self.varies() && self.uniform == Point::zeros()
    }

    pub fn remainders(&self, mesh: &Mesh, places: &[Location]) -> Result<Vec<Point>> {
        let Some((field, state)) = &self.varying else { return Ok(vec![self.uniform; places.len()]) };
        let mut forces = state.vectors(field, places)?;
        for (force, &Location { cell, at }) in forces.iter_mut().zip(places) {
            *force += self.uniform;
            if let Some(potential) = &self.known_pressure.potential {
                let grads = mesh.cell(cell).iter().zip(mesh.map(cell).gradients(&at).0);
                *force -= grads.map(|(&node, grad)| potential[node as usize] * grad).sum::<Point>();
            }
        }
        Ok(forces)
    }

    /// That of the remainder.
    pub fn load(&self, space: &Space) -> Result<Load> {
        let Load { mut nodes, mut means } = match &self.varying {
            Some((field, state)) => load(state, field, self.known_pressure.potential.as_deref().map(Vec::as_slice))?,
            None => Load { nodes: bytemuck::zeroed_vec(space.node_count), means: Vec::new() },
        };
        if self.uniform != Point::zeros() {
            let moments = moments(space, &Point::zeros());
            threads::update(&mut nodes, |node, load: &mut Node| {
                (0..3).for_each(|c| load[c] += self.uniform[c] * moments[node][3])
            });
            means.resize(if space.element.has_cell_bubbles() { space.mesh.cell_count() } else { 0 }, Point::zeros());
            means.iter_mut().for_each(|mean| *mean += self.uniform);
        }
        Ok(Load { nodes, means })
    }
}

impl KnownPressure {
    pub fn is_zero(&self) -> bool {
        self.gradient == Point::zeros() && self.potential.is_none()
    }

    #[inline(always)]
    pub fn at_node(&self, mesh: &Mesh, node: u32) -> f64 {
        let quadratic = self.potential.as_ref().map_or(0.0, |potential| potential[node as usize]);
        self.gradient.dot(&(mesh.points[node as usize] - self.origin)) + quadratic
    }

    #[inline(always)]
    pub fn on_cell(&self, mesh: &Mesh, cell: usize) -> [f64; MAX_NODES] {
        std::array::from_fn(|a| mesh.cell(cell).get(a).map_or(0.0, |&node| self.at_node(mesh, node)))
    }

    pub fn at(&self, mesh: &Mesh, cell: usize, at: &Barycentric) -> f64 {
        if self.is_zero() {
            return 0.0;
        }
        self.on_cell(mesh, cell).iter().zip(mesh.simplex.basis(at)).map(|(value, phi)| value * phi).sum()
    }

    /// Its greatest size.
    pub fn magnitude(&self, mesh: &Mesh) -> f64 {
        let vertices = if self.is_zero() { 0 } else { mesh.vertex_count };
        mesh.communicator.max_of(vertices, |vertex| self.at_node(mesh, vertex as u32).abs())
    }

    /// Its mean in each piece of the domain.
    pub fn means(&self, space: &Space) -> Vec<f64> {
        let (mesh, simplex) = (&space.mesh, space.simplex());
        let rules = [false, true].map(|curved| {
            let points = Rule::of_cell(simplex, curved).points.iter();
            points.map(|(at, weight)| (at, weight, simplex.basis(at))).collect::<Vec<_>>()
        });
        let integrals = |cell: usize| {
            let (values, map, straight) =
                (self.on_cell(mesh, cell), mesh.map(cell), mesh.linear_gradients(cell, 1.0).1);
            let at_point = |(at, weight, basis): &(&Barycentric, &f64, [f64; MAX_NODES])| {
                let volume =
                    if mesh.curved[cell] { simplex.volume() * map.jacobian(at).determinant() } else { straight };
                *weight * volume * nalgebra::Vector2::new(values.iter().zip(basis).map(|(p, phi)| p * phi).sum(), 1.0)
            };
            rules[usize::from(mesh.curved[cell])].iter().map(at_point).sum::<nalgebra::Vector2<f64>>()
        };
        let sums = space.sum_by_piece(mesh.own_cell_count(), |cell| space.piece_of_cell(cell), integrals);
        sums.iter().map(|sum| sum.x / sum.y).collect()
    }
}
