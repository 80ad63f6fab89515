//! A mesh as a file or a shape gives it, and its way to a [`Mesh`].

use super::cell_map::straight_jacobian;
use super::labels::CellLabel;
use super::{Facet, Group, Mesh, Regions, Simplex, ordering, topology};
use crate::algebra::{Graph, NONE, Point, threads};
use crate::error::{Error, Result, describe, listed, quoted};
use crate::parallel::Communicator;
use std::collections::HashMap;
use std::sync::Arc;

/// The group of the boundary facets that are in no other.
const UNTAGGED: &str = "untagged";

/// Points may be unused, cells inverted or repeated, and tagged facets repeated or inside the domain.
#[derive(Clone, Debug)]
pub struct RawMesh {
    pub simplex: Simplex,
    pub points: Vec<Point>,
    /// The vertices of each cell.
    pub cells: Vec<u32>,
    /// The edge nodes of each cell in the order of [`Simplex`], or nothing for straight cells.
    pub edge_nodes: Vec<u32>,
    /// Another way to give curved cells: an edge's vertices, and the place of its node.
    pub bent_edges: Vec<([u32; 2], Point)>,
    /// The vertices of a facet (in 2D the third is `NONE`), and an index into `groups`. An index past them counts
    /// from their start again, and is for a facet that cannot be on the boundary.
    pub tagged: Vec<([u32; 3], usize)>,
    pub groups: Vec<Group>,
    pub regions: Regions,
}

impl RawMesh {
    /// With no groups.
    pub fn straight(simplex: Simplex, points: Vec<Point>, cells: Vec<u32>) -> Self {
        let (edge_nodes, bent_edges, tagged, groups, regions) = Default::default();
        Self { simplex, points, cells, edge_nodes, bent_edges, tagged, groups, regions }
    }

    pub fn cell_count(&self) -> usize {
        self.cells.len() / self.simplex.vertices()
    }

    /// The warning for a file that names groups of facets, and has no facet in any.
    pub fn lost_groups(&self) -> Option<String> {
        (self.tagged.is_empty() && !self.groups.is_empty()).then(|| {
            format!(
                "the mesh file names the groups {}, and has no facet in any of them; Gmsh loses them in format 2.2 \
                 under `Mesh.SaveAll = 1` or `-save_all`: turn that off, or save in format 4.1",
                listed(self.groups.iter().map(|group| quoted(&group.label())))
            )
        })
    }

    /// Orders, orients and checks the cells, numbers the nodes and finds the boundary.
    pub fn finish(self) -> Result<Mesh> {
        self.finish_traced().map(|(mesh, _)| mesh)
    }

    /// For a rank's part of a mesh, with the `label` of each cell. It has no boundary where the other cells would be, and
    /// keeps the groups of which it has no facet.
    pub(super) fn finish_part(self, ranks: &Communicator, label: impl Fn(usize) -> CellLabel) -> Result<Mesh> {
        let (mut mesh, [order, _]) = self.finish_groups()?;
        let mut is_tagged = vec![true; mesh.facets.len()];
        mesh.groups
            .pop()
            .iter()
            .flat_map(|untagged| &untagged.facets)
            .for_each(|&facet| is_tagged[facet as usize] = false);
        mesh.retain_facets(&is_tagged);
        Ok(mesh.labelled(ranks, order.iter().map(|&made| label(made as usize)).collect()))
    }

    /// Also returns the old number of each cell, and of each vertex.
    pub(super) fn finish_traced(self) -> Result<(Mesh, [Vec<u32>; 2])> {
        let (mut mesh, old) = self.finish_groups()?;
        mesh.groups.retain(|group| !group.facets.is_empty() || !group.inner.is_empty());
        Ok((mesh, old))
    }

    /// With all groups, and after them that of the untagged facets.
    fn finish_groups(self) -> Result<(Mesh, [Vec<u32>; 2])> {
        let (simplex, corners) = (self.simplex, self.simplex.vertices());
        let order = ordering::cell_order(&self.points, &self.cells, corners);
        let mut cells = vec![0; order.len() * corners];
        threads::update_chunks(&mut cells, corners, |cell, vertices| {
            vertices.copy_from_slice(&self.cells[order[cell] as usize * corners..][..corners]);
        });
        let (new_vertex, old_vertex) = ordering::renumber_by_first_use(&mut cells, self.points.len());
        let points = threads::tabulate(old_vertex.len(), |vertex| self.points[old_vertex[vertex] as usize]);
        let flipped = orient(&mut cells, &points, simplex)?;

        let vertex_count = points.len();
        let around = Graph::positions(&cells, vertex_count);
        let boundary = topology::boundary(&cells, &around, &points, simplex)?;
        let (cell_nodes, edges) = topology::number_edges(&cells, &around, simplex);
        let points = threads::tabulate(vertex_count + edges.len(), |node| match node.checked_sub(vertex_count) {
            None => points[node],
            Some(edge) => (points[edges[edge][0] as usize] + points[edges[edge][1] as usize]) / 2.0,
        });

        let mut mesh = Mesh {
            simplex,
            points,
            vertex_count,
            edges: Arc::new(edges),
            cell_nodes: Arc::new(cell_nodes),
            curved: vec![false; order.len()],
            origins: Arc::new(threads::tabulate(order.len(), |cell| 2 * order[cell] + u32::from(flipped[cell]))),
            facets: boundary.iter().map(|&(_, facet)| facet).collect(),
            outer_facet_count: boundary.len(),
            communicator: Default::default(),
            part: None,
            regions: self.regions.for_cells(order.len(), |cell| order[cell] as usize),
            groups: self
                .facet_groups(&boundary, &new_vertex, |key| topology::sides_with(&cells, &around, simplex, key)),
        };
        if !self.edge_nodes.is_empty() {
            self.place_edge_nodes(&mut mesh, &order, &flipped);
        }
        if !self.bent_edges.is_empty() {
            self.bend_edges(&mut mesh, &new_vertex);
        }
        Ok((mesh, [order, old_vertex]))
    }

    fn bend_edges(&self, mesh: &mut Mesh, new_vertex: &[u32]) {
        let key = |[a, b]: [u32; 2]| [a.min(b), a.max(b)];
        let places: HashMap<[u32; 2], Point> = self
            .bent_edges
            .iter()
            .map(|(ends, place)| (key(ends.map(|old| new_vertex[old as usize])), *place))
            .collect();
        threads::update(&mut mesh.points[mesh.vertex_count..], |edge, middle| {
            *middle = places.get(&key(mesh.edges[edge])).copied().unwrap_or(*middle);
        });
        mesh.find_curved_cells();
    }

    /// `inner_sides` finds a facet inside the mesh by its vertices.
    fn facet_groups(
        &self,
        boundary: &[topology::KeyedFacet],
        new_vertex: &[u32],
        inner_sides: impl Fn([u32; 3]) -> Option<[Facet; 2]>,
    ) -> Vec<Group> {
        let mut groups = self.groups.clone();
        let mut untagged = vec![true; boundary.len()];
        for (vertices, group) in &self.tagged {
            let key = topology::key(vertices.map(|old| new_vertex.get(old as usize).copied().unwrap_or(NONE)));
            let (is_inner, group) = (*group >= self.groups.len(), &mut groups[group % self.groups.len()]);
            if let (Ok(facet), false) = (boundary.binary_search_by_key(&key, |entry| entry.0), is_inner) {
                group.facets.push(facet as u32);
                untagged[facet] = false;
            } else if group.number != Some(0) {
                // MEDIT files list facets of no interest under the reference 0.
                group.inner.extend(inner_sides(key));
            }
        }
        let facets = (0..boundary.len() as u32).filter(|&facet| untagged[facet as usize]).collect();
        groups.push(Group { facets, ..Group::named(UNTAGGED) });
        for group in &mut groups {
            group.facets.sort_unstable();
            group.facets.dedup();
            group.inner.sort_unstable();
            group.inner.dedup();
        }
        groups
    }

    fn place_edge_nodes(&self, mesh: &mut Mesh, order: &[u32], flipped: &[bool]) {
        let (simplex, count) = (self.simplex, self.simplex.edges().len());
        for (cell, &old) in order.iter().enumerate() {
            let moved = |vertex: usize| if flipped[cell] && vertex < 2 { 1 - vertex } else { vertex };
            for (edge, &[a, b]) in simplex.edges().iter().enumerate() {
                let node = mesh.cell(cell)[simplex.node_between(moved(a), moved(b))];
                mesh.points[node as usize] = self.points[self.edge_nodes[old as usize * count + edge] as usize];
            }
        }
        mesh.find_curved_cells();
    }
}

/// Swaps the first two vertices of each inverted cell, and says which those were.
fn orient(cells: &mut [u32], points: &[Point], simplex: Simplex) -> Result<Vec<bool>> {
    /// The determinant of a Jacobian whose largest entry is one, below which only rounding is left.
    const FLAT: f64 = 1e-14;
    let shape = |cell: &[u32]| {
        let mut jacobian = straight_jacobian(points, cell);
        let size = jacobian.columns(0, simplex.dimension()).amax();
        jacobian.columns_mut(0, simplex.dimension()).scale_mut(size.recip());
        jacobian.determinant()
    };
    let corners = simplex.vertices();
    let shapes = threads::tabulate(cells.len() / corners, |cell| shape(&cells[cell * corners..][..corners]));
    if let Some(flat) = shapes.iter().position(|shape| shape.is_nan() || shape.abs() < FLAT) {
        let cell = &cells[flat * simplex.vertices()..][..simplex.vertices()];
        let corners: Vec<_> = cell.iter().map(|&v| describe(&points[v as usize], simplex.dimension())).collect();
        return Err(Error::input(format!("a cell is degenerate: its corners {} enclose nothing", corners.join(", ")))
            .help("mesh again; in Gmsh, `Coherence;` merges doubled points and `Mesh.Optimize = 1;` removes slivers"));
    }
    threads::update_chunks(cells, corners, |cell, vertices| vertices.swap(0, usize::from(shapes[cell] < 0.0)));
    Ok(shapes.iter().map(|&shape| shape < 0.0).collect())
}
