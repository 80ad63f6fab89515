//! New meshes from a mesh: refined, or moved.

use super::labels::CellLabel;
use super::{Facet, Group, Mesh, RawMesh, Simplex};
use crate::algebra::{NONE, Point, threads};
use crate::error::Result;
use crate::expression::Field;
use std::sync::Arc;

/// A simplex's children, by its nodes. A tetrahedron has three sets, one for each diagonal of its inner octahedron.
const SEGMENTS: [&[usize]; 2] = [&[0, 2], &[2, 1]];
const TRIANGLES: [&[usize]; 4] = [&[0, 3, 5], &[3, 1, 4], &[5, 4, 2], &[3, 4, 5]];
const TETRAHEDRA: [[&[usize]; 8]; 3] = {
    let [a, b, c, d]: [&[usize]; 4] = [&[0, 4, 6, 7], &[4, 1, 5, 8], &[6, 5, 2, 9], &[7, 8, 9, 3]];
    [
        [a, b, c, d, &[4, 9, 5, 6], &[4, 9, 6, 7], &[4, 9, 7, 8], &[4, 9, 8, 5]],
        [a, b, c, d, &[5, 7, 4, 6], &[5, 7, 6, 9], &[5, 7, 9, 8], &[5, 7, 8, 4]],
        [a, b, c, d, &[6, 8, 4, 5], &[6, 8, 5, 9], &[6, 8, 9, 7], &[6, 8, 7, 4]],
    ]
};

impl Mesh {
    /// Halves every edge, at its node. With `keep_bends`, the children of a curved cell keep its shape.
    pub fn refined(self, keep_bends: bool) -> Result<Self> {
        let corners = self.simplex.vertices();
        let mut cells = vec![0; (self.cell_count() * corners) << self.dimension()];
        threads::update_chunks(&mut cells, corners << self.dimension(), |cell, vertices| {
            let locals = self.children(cell).iter().copied().flatten();
            vertices.iter_mut().zip(locals).for_each(|(vertex, &local)| *vertex = self.cell(cell)[local]);
        });
        let bent = threads::filter(self.cell_count(), |cell| keep_bends && self.curved[cell]);
        let bent_edges =
            threads::flat_map(bent.len(), |k| self.edges_of_children(bent[k], self.children(bent[k]).iter().copied()));
        let (tagged, groups) = self.tags(|_| if corners == 3 { &SEGMENTS[..] } else { &TRIANGLES });
        let (bits, mut mesh) = (self.dimension(), self);
        let (simplex, points) = (mesh.simplex, std::mem::take(&mut mesh.points));
        let regions = mesh.regions.for_cells(mesh.cell_count() << bits, |child| child >> bits);
        mesh.remade(RawMesh { bent_edges, tagged, groups, regions, ..RawMesh::straight(simplex, points, cells) }, bits)
    }

    /// The shortest diagonal keeps the children's shapes from decaying.
    pub(super) fn children(&self, cell: usize) -> &'static [&'static [usize]] {
        if self.simplex == Simplex::Triangle {
            return &TRIANGLES;
        }
        let point = |local: usize| self.points[self.cell(cell)[local] as usize];
        let diagonals = TETRAHEDRA.map(|set| (point(set[4][0]) - point(set[4][1])).norm_squared());
        // A tie goes to the first, whatever the rounding, so that scaled copies are cut alike.
        &TETRAHEDRA
            [(1..3).fold(0, |best, set| if diagonals[set] < (1.0 - 1e-9) * diagonals[best] { set } else { best })]
    }

    /// The edges of some parts of a cell, given by its nodes, each with the place of its middle.
    pub(super) fn edges_of_children(
        &self,
        cell: usize,
        children: impl Iterator<Item = impl AsRef<[usize]>>,
    ) -> impl Iterator<Item = ([u32; 2], Point)> {
        let (simplex, map) = (self.simplex, self.map(cell));
        let edges =
            children.flat_map(move |child| simplex.edges().iter().map(move |ends| ends.map(|end| child.as_ref()[end])));
        edges.map(move |ends| {
            let [a, b] = ends.map(|local| simplex.node_position(local));
            (ends.map(|local| self.cell(cell)[local]), map.position(&std::array::from_fn(|v| (a[v] + b[v]) / 2.0)))
        })
    }

    /// Moves the vertices, and the nodes of curved edges. Straight edges stay straight.
    pub fn mapped(self, map: &Field) -> Result<Self> {
        let is_bent = |node: usize| node >= self.vertex_count && self.points[node] != self.chord(node).0;
        let bent = threads::filter(self.points.len(), is_bent);
        let places = map.vectors(&bent.iter().map(|&node| self.points[node]).collect::<Vec<_>>())?;
        let bent_edges = bent.iter().map(|node| self.edges[node - self.vertex_count]).zip(places).collect();
        let points = map.vectors(&self.points[..self.vertex_count])?;
        let (before, raw) = (self.origins.clone(), RawMesh { bent_edges, ..self.straight_copy(points) });
        let mesh = self.remade(raw, 0)?;
        let origins = mesh.origins.iter().map(|origin| before[*origin as usize / 2] ^ (origin % 2)).collect();
        Ok(Self { origins: Arc::new(origins), ..mesh })
    }

    /// Its cells and groups, on these vertices.
    fn straight_copy(&self, points: Vec<Point>) -> RawMesh {
        let cells = self.cell_nodes.chunks(self.simplex.nodes()).flat_map(|nodes| &nodes[..self.simplex.vertices()]);
        let (tagged, groups) = self.tags(|_| [&[0, 1, 2][..self.dimension()]]);
        RawMesh {
            tagged,
            groups,
            regions: self.regions.clone(),
            ..RawMesh::straight(self.simplex, points, cells.copied().collect())
        }
    }

    /// As a file would give it.
    pub fn to_raw(&self) -> RawMesh {
        let edge_nodes =
            self.cell_nodes.chunks(self.simplex.nodes()).flat_map(|nodes| &nodes[self.simplex.vertices()..]);
        RawMesh { edge_nodes: edge_nodes.copied().collect(), ..self.straight_copy(self.points.clone()) }
    }

    /// Frees this mesh, and finishes one in which each of its cells has 2^`bits` children.
    fn remade(self, raw: RawMesh, bits: usize) -> Result<Self> {
        let (ranks, part) = (self.communicator.clone(), self.part.clone());
        drop(self);
        let Some(part) = part else { return raw.finish() };
        raw.finish_part(&ranks, |child| {
            let parent = part.labels[child >> bits];
            CellLabel { id: (parent.id << bits) + (child % (1 << bits)) as u64, ..parent }
        })
    }

    /// The tags and groups of a [`RawMesh`] in which each facet is cut into `parts`, given by its nodes.
    pub(super) fn tags<P: IntoIterator<Item: AsRef<[usize]>>>(
        &self,
        parts: impl Fn(Facet) -> P,
    ) -> (Vec<([u32; 3], usize)>, Vec<Group>) {
        let mut tagged = Vec::new();
        for (index, group) in self.groups.iter().enumerate() {
            let outer = self.outer_facets(group).len();
            for (place, side) in self.sides_of(group).enumerate() {
                let index = if place < outer { index } else { index + self.groups.len() };
                let vertex = |part: &[usize], k: usize| part.get(k).and_then(|&place| self.side_nodes(side).nth(place));
                let vertices = |part: &[usize]| [0, 1, 2].map(|k| vertex(part, k).unwrap_or(NONE));
                tagged.extend(parts(side).into_iter().map(|part| (vertices(part.as_ref()), index)));
            }
        }
        (tagged, self.groups.iter().map(|group| Group::new(group.name.clone(), group.number)).collect())
    }
}
