//! The velocity and the pressure at the mesh's nodes.

use crate::algebra::{Point, velocity_of};
use crate::physics::{Flow, FlowEquations};
use std::collections::BTreeMap;

pub struct Nodal<'a> {
    equations: &'a FlowEquations,
    flow: &'a Flow,
    /// In 2D, the bubble of a wall's facet reaches that edge's node.
    bubbles: BTreeMap<usize, Point>,
}

impl<'a> Nodal<'a> {
    pub fn new(equations: &'a FlowEquations, flow: &'a Flow) -> Self {
        let (mesh, mut bubbles) = (&equations.space().mesh, BTreeMap::<usize, Point>::new());
        for (cell, bubble) in flow.wall_bubbles.iter().filter(|_| mesh.dimension() == 2) {
            for (local, &node) in mesh.cell(*cell as usize).iter().enumerate() {
                *bubbles.entry(node as usize).or_default() += bubble.velocity(&mesh.simplex.node_position(local));
            }
        }
        Self { equations, flow, bubbles }
    }

    pub fn velocity(&self, node: usize) -> [f64; 3] {
        let nodal = velocity_of(&self.flow.nodes[self.equations.space().node_of(node as u32) as usize]);
        self.bubbles.get(&node).map_or(nodal, |bubble| nodal + bubble).into()
    }

    pub fn scalar(&self, index: usize, node: usize) -> f64 {
        self.flow.scalars[index].values[self.equations.space().node_of(node as u32) as usize][0]
    }

    pub fn pressure(&self, node: usize) -> f64 {
        self.flow.pressure(self.equations, node as u32)
    }
}
