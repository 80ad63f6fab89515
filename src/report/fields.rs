//! The velocity and the pressure, as a VTU file.

use super::vtu::{self, Grid, PointArray};
use crate::algebra::{Point, velocity_of};
use crate::flow::{Flow, Indicators, Problem};
use std::collections::BTreeMap;
use std::io::{self, Write};

pub fn write(out: &mut impl Write, problem: &Problem, flow: &Flow, indicators: Option<&Indicators>) -> io::Result<()> {
    let (space, mesh) = (problem.space(), &problem.space().mesh);
    // In 2D, the bubble of a wall's facet reaches that edge's node.
    let mut bubbles = BTreeMap::<usize, Point>::new();
    for (cell, bubble) in flow.bubbles.iter().filter(|_| mesh.dimension() == 2) {
        for (local, &node) in mesh.cell(*cell as usize).iter().enumerate() {
            *bubbles.entry(node as usize).or_default() += bubble.velocity(&mesh.simplex.node_position(local));
        }
    }
    let velocity = |node: usize| {
        let nodal = velocity_of(&flow.nodes[space.node_of(node as u32) as usize]);
        bubbles.get(&node).map_or(nodal, |bubble| nodal + bubble).into()
    };
    let pressure = |node: usize| {
        let ends = node.checked_sub(mesh.vertex_count).map_or([node as u32; 2], |edge| mesh.edges[edge]);
        [ends.map(|vertex| problem.pressure(flow, vertex) / 2.0).iter().sum(); 3]
    };
    let velocity = PointArray { name: "velocity", components: 3, at_node: &velocity };
    vtu::write(
        out,
        &Grid::of(space),
        &[velocity, PointArray { name: "pressure", components: 1, at_node: &pressure }],
        indicators.map(|indicators| ("indicator", indicators.0.as_slice())),
    )
}
