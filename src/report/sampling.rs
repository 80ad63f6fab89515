//! A solution's fields, for the library's users.

use super::Solution;
use super::fields::Nodal;
use super::vtu::Grid;
use crate::mesh::Locator;

/// The flow at one point. In 2D, third components are zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// The velocity.
    pub velocity: [f64; 3],
    /// The static pressure.
    pub pressure: f64,
}

/// The mesh, and the flow at its nodes, as `solution.vtu` has them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fields {
    /// The vertices; and after them, for Taylor–Hood elements, a node on each edge.
    pub points: Vec<[f64; 3]>,
    /// The nodes of one cell after another, in VTK's order.
    pub cells: Vec<u32>,
    /// 3 or 6 for triangles, and 4 or 10 for tetrahedra.
    pub nodes_per_cell: usize,
    /// At each point.
    pub velocity: Vec<[f64; 3]>,
    /// At each point.
    pub pressure: Vec<f64>,
}

impl Solution {
    /// The flow at `[x, y, z]`, unless that is more than a tenth of a cell outside the fluid. In 2D, z is zero.
    pub fn at(&self, point: [f64; 3]) -> Option<Sample> {
        let mesh = &self.problem.space().mesh;
        // Not inside `get_or_init`: a thread that waits for rayon there could be handed another call of this.
        let locator = self.locator.get().unwrap_or_else(|| {
            let locator = Locator::new(mesh);
            self.locator.get_or_init(|| locator)
        });
        let (velocity, pressure) = self.problem.at(&self.flow, locator.find(mesh, &point.into())?);
        Some(Sample { velocity: velocity.into(), pressure })
    }

    /// A copy of the mesh and of the flow at its nodes.
    pub fn fields(&self) -> Fields {
        let (grid, nodal) = (Grid::of(self.problem.space()), Nodal::new(&self.problem, &self.flow));
        Fields {
            points: grid.points.iter().map(|&point| point.into()).collect(),
            cells: grid.cells.chunks(grid.stride).flat_map(|nodes| &nodes[..grid.width]).copied().collect(),
            nodes_per_cell: grid.width,
            velocity: (0..grid.points.len()).map(|node| nodal.velocity(node)).collect(),
            pressure: (0..grid.points.len()).map(|node| nodal.pressure(node)).collect(),
        }
    }
}
