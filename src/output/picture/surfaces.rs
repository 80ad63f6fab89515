//! The boundary as flat triangles, with what colours them.

use crate::algebra::Point;
use crate::case::BoundaryKind;
use crate::error::Result;
use crate::post::summary::Summary;
use crate::post::{Results, WallFields};

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Triangle {
    /// Anticlockwise, as seen from outside the fluid.
    pub corners: [Point; 3],
    pub normals: [Point; 3],
    /// The size of the shear stress, and of the slip velocity. Both are NaN on an opening.
    pub values: [[f64; 3]; 2],
}

impl Triangle {
    /// Outwards.
    pub fn area(&self) -> Point {
        (self.corners[1] - self.corners[0]).cross(&(self.corners[2] - self.corners[0])) / 2.0
    }

    pub fn is_wall(&self) -> bool {
        !self.values[0][0].is_nan()
    }
}

/// All ranks' triangles, on the root.
pub fn triangles(Results { case, equations, solved, .. }: Results, summary: &Summary) -> Result<Vec<Triangle>> {
    /// The cosine below which a node's normal is the mean across an edge.
    const SMOOTH: f64 = 0.9;
    let (WallFields { points, cells }, space) = (WallFields::new(equations, &solved.flow)?, equations.space());
    let is_wall = |name: &String| {
        let (settings, found) = case.boundary.get(name).zip(summary.boundaries.get(name))?;
        let is_tight = found.flux.abs() <= 1e-3 * found.area * summary.rms_velocity?;
        Some(settings.is_wall() || settings.kind == BoundaryKind::Velocity && is_tight)
    };
    let walls = Vec::from_iter(equations.boundaries.walls.iter().map(|wall| is_wall(&wall.name) == Some(true)));
    let parts: &[[usize; 3]] =
        if space.facet_width() == 3 { &[[0, 1, 2]] } else { &[[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]] };
    let triangle = |nodes: [u32; 3]| {
        let own = nodes.map(|node| &points[node as usize]);
        let normal = (own[1].position - own[0].position).cross(&(own[2].position - own[0].position)).normalize();

        let size = |vector: [f64; 3]| if walls[own[0].table - 1] { Point::from(vector).norm() } else { f64::NAN };
        Triangle {
            corners: own.map(|point| point.position),
            normals: own
                .map(|point| Some(point.normal.normalize()).filter(|own| own.dot(&normal) > SMOOTH).unwrap_or(normal)),
            values: [own.map(|point| size(point.shear_stress())), own.map(|point| size(point.slip_velocity()))],
        }
    };
    let own = cells.chunks(space.facet_width()).flat_map(|nodes| parts.iter().map(move |part| part.map(|k| nodes[k])));
    let mut all = Vec::new();
    space.communicator().gather(&Vec::from_iter(own.map(triangle)), |own| all.extend_from_slice(own));
    Ok(all)
}
