//! `solution.vtu`, the frames and `boundary.vtu`.

use super::vtu::{self, Grid, PointArray};
use crate::algebra::Point;
use crate::fem::Space;
use crate::physics::{Flow, FlowEquations, Indicators};
use crate::post::{Nodal, WallFields};
use std::io::{self, Write};

pub fn write_volume(
    out: &mut impl Write,
    equations: &FlowEquations,
    flow: &Flow,
    indicators: Option<&Indicators>,
) -> io::Result<()> {
    let nodal = Nodal::new(equations, flow);
    let arrays = [
        PointArray { name: "velocity", components: 3, at_node: &|node| nodal.velocity(node) },
        PointArray { name: "pressure", components: 1, at_node: &|node| [nodal.pressure(node); 3] },
    ];
    let on_cells = indicators.map(|indicators| ("indicator", indicators.cells.as_slice()));
    vtu::write(out, &Grid::of(equations.space()), &arrays, on_cells)
}

pub fn write_boundary(
    out: &mut impl Write,
    space: &Space,
    WallFields { points, cells }: &WallFields,
) -> io::Result<()> {
    let arrays = [
        PointArray { name: "wall_shear_stress", components: 3, at_node: &|point| points[point].shear_stress() },
        PointArray { name: "slip_velocity", components: 3, at_node: &|point| points[point].slip_velocity() },
        PointArray { name: "normal_stress", components: 1, at_node: &|point| [points[point].normal_stress(); 3] },
        PointArray { name: "sticks", components: 1, at_node: &|point| [points[point].sticks.into(); 3] },
        PointArray { name: "boundary", components: 1, at_node: &|point| [points[point].table as f64; 3] },
    ];
    let positions: Vec<Point> = points.iter().map(|point| point.position).collect();
    let (dimension, width) = (space.mesh.dimension() - 1, space.facet_width());
    vtu::write(out, &Grid { points: &positions, cells, dimension, width, stride: width }, &arrays, None)
}
