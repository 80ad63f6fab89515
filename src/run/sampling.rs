//! A solution's fields, for the library's users.

use super::solution::Solution;
use crate::algebra::{Point, threads};
use crate::error::Result;
use crate::mesh::{Location, Locator};
use crate::output::Grid;
use crate::post::{Nodal, WallFields};
use indexmap::IndexMap;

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
    /// Each scalar at each point, by its name.
    pub scalars: IndexMap<String, Vec<f64>>,
}

/// The stresses and the slip at one node of a boundary, as `boundary.vtu` has them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct WallSample {
    /// The node.
    pub point: [f64; 3],
    /// What the fluid exerts along the wall.
    pub shear_stress: [f64; 3],
    /// n·σn, which is near minus the pressure.
    pub normal_stress: f64,
    /// The fluid's velocity along the wall, less a slip wall's own.
    pub slip_velocity: [f64; 3],
    /// Whether a Tresca wall holds the fluid here.
    pub sticks: bool,
}

/// On several ranks these give each rank's own part, and need no other.
impl Solution {
    /// The stresses and the slip at each node of the boundary with this name.
    pub fn wall(&self, name: &str) -> Result<Vec<WallSample>> {
        self.boundary(name)?;
        let (fields, walls) =
            (WallFields::new(&self.problem.equations, &self.solved.flow)?, &self.problem.equations.boundaries.walls);
        let own = fields.points.iter().filter(|point| walls[point.table - 1].name == name);
        Ok(own
            .map(|point| WallSample {
                point: point.position.into(),
                shear_stress: point.shear_stress(),
                normal_stress: point.normal_stress(),
                slip_velocity: point.slip_velocity(),
                sticks: point.sticks,
            })
            .collect())
    }

    /// The flow at `[x, y, z]`, unless that is more than a tenth of a cell outside the fluid. In 2D, z is zero.
    pub fn at(&self, point: [f64; 3]) -> Option<Sample> {
        let (velocity, pressure) = self.solved.flow.at(&self.problem.equations, self.locate(point)?);
        Some(Sample { velocity: velocity.into(), pressure })
    }

    /// The scalar of this name at a point, unless the case has none, or [`Self::at`] has no flow there.
    pub fn scalar_at(&self, name: &str, point: [f64; 3]) -> Option<f64> {
        let scalar = &self.solved.flow.scalars[self.case.scalar.get_index_of(name)?];
        Some(self.problem.space().scalar_at(&scalar.values, self.locate(point)?))
    }

    fn locate(&self, point: [f64; 3]) -> Option<Location> {
        self.locator().find(&self.space().mesh, &point.into())
    }

    pub(crate) fn locate_all(&self, points: &[Point]) -> Vec<Option<Location>> {
        let locator = self.locator();
        threads::tabulate(points.len(), |k| locator.find(&self.space().mesh, &points[k]))
    }

    /// The velocity, the pressure, and each scalar.
    pub(crate) fn values_at(&self, place: Location) -> impl Iterator<Item = f64> {
        let (u, pressure) = self.solved.flow.at(&self.problem.equations, place);
        let scalars = self.solved.flow.scalars.iter().map(move |scalar| self.space().scalar_at(&scalar.values, place));
        [u.x, u.y, u.z, pressure].into_iter().chain(scalars)
    }

    fn locator(&self) -> &Locator {
        // Not inside `get_or_init`: a thread that waits for rayon there could be handed another call of this.
        self.locator.get().unwrap_or_else(|| {
            let locator = Locator::new(&self.space().mesh);
            self.locator.get_or_init(|| locator)
        })
    }

    /// A copy of the mesh and of the flow at its nodes.
    pub fn fields(&self) -> Fields {
        let (grid, nodal) = (Grid::of(self.problem.space()), Nodal::new(&self.problem.equations, &self.solved.flow));
        Fields {
            points: grid.points.iter().map(|&point| point.into()).collect(),
            cells: grid.cells.chunks(grid.stride).flat_map(|nodes| &nodes[..grid.width]).copied().collect(),
            nodes_per_cell: grid.width,
            velocity: (0..grid.points.len()).map(|node| nodal.velocity(grid.node(node))).collect(),
            pressure: (0..grid.points.len()).map(|node| nodal.pressure(grid.node(node))).collect(),
            scalars: (self.case.scalar.keys().enumerate())
                .map(|(index, name)| {
                    (name.clone(), (0..grid.points.len()).map(|node| nodal.scalar(index, grid.node(node))).collect())
                })
                .collect(),
        }
    }
}
