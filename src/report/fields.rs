//! The velocity and the pressure at the mesh's nodes, and their VTU file.

use super::vtu::{self, Grid, PointArray};
use crate::algebra::{Point, velocity_of};
use crate::flow::{Flow, Indicators, Problem};
use std::collections::BTreeMap;
use std::io::{self, Write};

pub struct Nodal<'a> {
    problem: &'a Problem,
    flow: &'a Flow,
    /// In 2D, the bubble of a wall's facet reaches that edge's node.
    bubbles: BTreeMap<usize, Point>,
}

impl<'a> Nodal<'a> {
    pub fn new(problem: &'a Problem, flow: &'a Flow) -> Self {
        let (mesh, mut bubbles) = (&problem.space().mesh, BTreeMap::<usize, Point>::new());
        for (cell, bubble) in flow.bubbles.iter().filter(|_| mesh.dimension() == 2) {
            for (local, &node) in mesh.cell(*cell as usize).iter().enumerate() {
                *bubbles.entry(node as usize).or_default() += bubble.velocity(&mesh.simplex.node_position(local));
            }
        }
        Self { problem, flow, bubbles }
    }

    pub fn velocity(&self, node: usize) -> [f64; 3] {
        let nodal = velocity_of(&self.flow.nodes[self.problem.space().node_of(node as u32) as usize]);
        self.bubbles.get(&node).map_or(nodal, |bubble| nodal + bubble).into()
    }

    pub fn pressure(&self, node: usize) -> f64 {
        self.problem.pressure(self.flow, node as u32)
    }
}

pub fn write(out: &mut impl Write, problem: &Problem, flow: &Flow, indicators: Option<&Indicators>) -> io::Result<()> {
    let nodal = Nodal::new(problem, flow);
    let arrays = [
        PointArray { name: "velocity", components: 3, at_node: &|node| nodal.velocity(node) },
        PointArray { name: "pressure", components: 1, at_node: &|node| [nodal.pressure(node); 3] },
    ];
    let on_cells = indicators.map(|indicators| ("indicator", indicators.0.as_slice()));
    vtu::write(out, &Grid::of(problem.space()), &arrays, on_cells)
}
