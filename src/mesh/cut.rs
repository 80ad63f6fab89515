//! Thin walls, and other places where cells touch and no fluid passes.

use super::{Classes, Facet, Mesh, topology};
use crate::algebra::{NONE, threads};
use std::collections::BTreeMap;
use std::sync::Arc;

impl Mesh {
    /// Makes both sides of some groups' inner facets part of the boundary, unless that has been done. The sides still
    /// share their nodes, so the mesh can be refined.
    pub fn add_thin_walls(&mut self, groups: &[usize]) {
        if self.facets.len() > self.outer_facet_count {
            return;
        }
        let mut index_of = BTreeMap::new();
        for (_, group) in self.groups.iter_mut().enumerate().filter(|(index, _)| groups.contains(index)) {
            for &side in group.inner.as_flattened() {
                group.facets.push(*index_of.entry(side).or_insert_with(|| {
                    self.facets.push(side);
                    self.facets.len() as u32 - 1
                }));
            }
            group.facets.sort_unstable();
        }
    }

    /// Gives a node one copy for each set of its cells that fluid can pass between. So the two sides of a thin wall
    /// part, but for its free rim; and so do cells that touch only in a vertex or an edge. Cells keep their order.
    pub fn cut(mut self) -> Self {
        let mut walls = self.facets[self.outer_facet_count..].to_vec();
        walls.sort_unstable();
        let places = self.places_of_candidates();
        let by_node: Vec<_> = places.chunk_by(|a, b| a.0 == b.0).collect();
        let copies: Vec<Vec<Vec<u32>>> = threads::flat_map(by_node.len(), |node| {
            Some(self.detached_places(by_node[node], &walls)).filter(|copies| !copies.is_empty())
        });
        if copies.is_empty() {
            return self;
        }
        let cell_nodes = Arc::make_mut(&mut self.cell_nodes);
        for places in copies.iter().flatten() {
            self.points.push(self.points[cell_nodes[places[0] as usize] as usize]);
            places.iter().for_each(|&place| cell_nodes[place as usize] = self.points.len() as u32 - 1);
        }
        let Self { points, vertex_count, edges, cell_nodes, .. } =
            Self::of_cells(self.simplex, std::mem::take(cell_nodes), &self.points);
        Self { points, vertex_count, edges, cell_nodes, ..self }
    }

    /// The nodes that may need copies, ascending, each with its places in `cell_nodes`.
    fn places_of_candidates(&self) -> Vec<(u32, u32)> {
        // An outer edge that has just two facets has one fan of cells.
        let mut facets_at = vec![0u8; self.points.len()];
        for facet in 0..self.facets.len() as u32 {
            let is_inner = facet as usize >= self.outer_facet_count;
            for node in self.facet_nodes(facet).map(|node| node as usize) {
                facets_at[node] =
                    facets_at[node].saturating_add(if is_inner || node < self.vertex_count { 3 } else { 1 });
            }
        }
        // A part's last ghosts may touch only in an edge. If that parts its end on the boundary, it has to part too.
        for (edge, ends) in self.edges.iter().enumerate().filter(|_| self.is_part()) {
            if ends.iter().any(|&end| facets_at[end as usize] > 2) {
                facets_at[self.vertex_count + edge] = u8::MAX;
            }
        }
        let places = threads::flat_map(self.cell_nodes.len(), |place| {
            let node = self.cell_nodes[place];
            (facets_at[node as usize] > 2).then_some((node, place as u32))
        });
        threads::sorted(&places, |&(node, _)| node.into())
    }

    /// Groups a node's places by the cells that common sides link, and leaves out the first group.
    fn detached_places(&self, places: &[(u32, u32)], walls: &[Facet]) -> Vec<Vec<u32>> {
        let mut sides = Vec::new();
        for (&(node, place), index) in places.iter().zip(0..) {
            for side in 0..self.simplex.vertices() as u8 {
                let side = Facet { cell: place / self.simplex.nodes() as u32, side };
                if self.side_nodes(side).any(|own| own == node) && walls.binary_search(&side).is_err() {
                    let mut vertices = self.side_nodes(side).take(self.dimension());
                    sides.push((topology::key([(); 3].map(|()| vertices.next().unwrap_or(NONE))), index));
                }
            }
        }
        sides.sort_unstable();
        let links = sides.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| [pair[0].1, pair[1].1]);
        let mut detached: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        for (first, &(_, place)) in Classes::new(places.len(), links).into_least().into_iter().zip(places) {
            (first > 0).then(|| detached.entry(first).or_default().push(place));
        }
        detached.into_values().collect()
    }
}
