//! Cells from a list of faces, as finite volume codes store a mesh.

use super::elements::{Elements, polyhedral};
use super::layout::Kind;
use super::numbers::damaged;
use super::split::{Face, corners_of, face_of};
use crate::algebra::{Graph, NONE};
use crate::error::{Result, describe};

#[derive(Default)]
pub struct Faces {
    /// In 2D, each has two.
    pub corners: Vec<Face>,
    /// The cells on the two sides of each, or `NONE`.
    pub cells: Vec<[u32; 2]>,
}

impl Faces {
    /// For a face with so many corners, which this reads one by one.
    pub fn read_corners(&mut self, count: usize, mut next: impl FnMut() -> Result<u32>) -> Result<()> {
        if !(2..=4).contains(&count) {
            return Err(polyhedral(&format!(
                "the cell behind face {}, which has {count} corners,",
                self.corners.len() + 1
            )));
        }
        let mut face = [NONE; 4];
        face[..count].iter_mut().try_for_each(|corner| next().map(|own| *corner = own))?;
        self.corners.push(face);
        Ok(())
    }

    pub fn of(&self, face: usize) -> &[u32] {
        &self.corners[face][..self.corners[face].iter().take_while(|&&corner| corner != NONE).count()]
    }

    /// `groups` gives each cell's. The faces are sound afterwards.
    pub fn add_cells<'a>(
        &self,
        dimension: usize,
        groups: impl Fn(usize) -> &'a [i64],
        elements: &mut Elements,
    ) -> Result<()> {
        let is_sound = |face: usize| {
            (self.of(face).len() == 2) == (dimension == 2)
                && self.of(face).len() > 1
                && self.corners[face].iter().all(|&corner| corner == NONE || (corner as usize) < elements.points.len())
                && self
                    .cells
                    .get(face)
                    .is_some_and(|cells| cells.iter().all(|&cell| cell == NONE || (cell as usize) < self.cells.len()))
        };
        if let Some(face) =
            (0..self.corners.len().max(self.cells.len())).find(|&face| face >= self.corners.len() || !is_sound(face))
        {
            return Err(damaged(format!("face {} lacks some of its points or its cells", face + 1)));
        }
        let count =
            self.cells.as_flattened().iter().filter(|&&cell| cell != NONE).max().map_or(0, |&last| last as usize + 1);
        let sides = Graph::positions(self.cells.as_flattened(), count);
        for cell in (0..count).filter(|&cell| !sides.row(cell).is_empty()) {
            let turned = |&side: &u32| match self.of(side as usize / 2).iter().copied() {
                corners if side % 2 == 0 => face_of(corners),
                corners => face_of(corners.rev()),
            };
            let faces = Vec::from_iter(sides.row(cell).iter().map(turned));
            let corners = corners_of(&faces);
            match (dimension, faces.len(), corners.len()) {
                (2, 3, 3) => elements.push_face(&corners, groups(cell)),
                (2, 4, 4) if let Some(ring) = ring(&faces) => elements.push_face(&ring, groups(cell)),
                (3, 4, 4) => elements.push_polyhedron(Kind::Tetrahedron, &faces, groups(cell)),
                (3, 5, 5) => elements.push_polyhedron(Kind::Pyramid, &faces, groups(cell)),
                (3, 5, 6) => elements.push_polyhedron(Kind::Prism, &faces, groups(cell)),
                (3, 6, 7 | 8) => elements.push_polyhedron(Kind::Hexahedron, &faces, groups(cell)),
                (_, sides, _) => {
                    let place = describe(&elements.points[corners[0] as usize], dimension);
                    return Err(polyhedral(&format!("the cell at {place}, which has {sides} faces,")));
                }
            }
        }
        Ok(())
    }
}

/// A quadrilateral's corners in turn, from its edges.
fn ring(edges: &[Face]) -> Option<Face> {
    let beyond = |corner: u32, other: u32| {
        let edge = edges.iter().find(|edge| edge.contains(&corner) && !edge.contains(&other))?;
        Some(if edge[0] == corner { edge[1] } else { edge[0] })
    };
    let [a, b, ..] = edges[0];
    Some([a, b, beyond(b, a)?, beyond(a, b)?])
}
