//! One rank's part of a mesh: its own cells, and ghosts of the cells around them.
//!
//! Every cell around a node of an own cell is there. So whatever a node takes from its cells is right at those nodes
//! without a message. The lowest rank with a cell at a node owns it.

use super::labels::{CellLabel, Part};
use super::{Facet, Group, Mesh, Simplex};
use crate::algebra::{NONE, threads};
use crate::parallel::{Address, Communicator, Direction, Halo};
use bytemuck::Pod;
use std::sync::Arc;

impl Mesh {
    pub fn is_part(&self) -> bool {
        self.part.is_some()
    }

    pub fn cell_halo(&self) -> Option<&Halo> {
        self.part.as_ref().map(|part| &part.halo)
    }

    #[inline(always)]
    pub fn is_own(&self, cell: usize) -> bool {
        self.part.as_ref().is_none_or(|part| part.halo.is_own(cell))
    }

    #[inline(always)]
    pub fn is_own_facet(&self, facet: u32) -> bool {
        self.is_own(self.cell_behind(facet))
    }

    pub fn own_facets(&self, facets: &[u32]) -> Vec<u32> {
        facets.iter().copied().filter(|&facet| self.is_own_facet(facet)).collect()
    }

    /// Of all ranks.
    #[track_caller]
    pub fn count_facets(&self, facets: &[u32]) -> usize {
        self.communicator.count(facets.iter().filter(|&&facet| self.is_own_facet(facet)).count())
    }

    /// A group's facets inside the mesh, of all ranks.
    pub fn count_inner_facets(&self, group: &Group) -> usize {
        self.communicator
            .count(group.inner.as_flattened().iter().filter(|side| self.is_own(side.cell as usize)).count())
            / 2
    }

    /// Of all ranks: the vertices, and all nodes.
    pub fn count_nodes(&self) -> [usize; 2] {
        let addresses = self.addresses(&self.cell_nodes, self.points.len());
        let is_ghost = |address: &&Address| address.owner as usize != self.communicator.rank();
        let own = |count: usize| count - addresses.iter().take(count).filter(is_ghost).count();
        [self.vertex_count, self.points.len()].map(|count| self.communicator.count(own(count)))
    }

    /// The own cells come first.
    pub fn own_cell_count(&self) -> usize {
        self.part.as_ref().map_or(self.cell_count(), |part| part.counts[1])
    }

    /// Of those, the ones that need no ghost node come first.
    pub fn inner_cell_count(&self) -> usize {
        self.part.as_ref().map_or(self.cell_count(), |part| part.counts[0])
    }

    /// Whether the two have the same cells of a whole, if either is a part.
    pub fn is_same_part(&self, other: &Self) -> bool {
        self.labels().iter().map(|label| label.id).eq(other.labels().iter().map(|label| label.id))
    }

    pub(super) fn labels(&self) -> &[CellLabel] {
        self.part.as_ref().map_or(&[], |part| &part.labels)
    }

    /// Makes it a part, with a label for each cell.
    pub(super) fn labelled(self, ranks: &Communicator, labels: Vec<CellLabel>) -> Self {
        let is_own = |label: &CellLabel| label.owner as usize == ranks.rank();
        // A shape's cells are made in the order of their labels.
        let mut order = vec![NONE; self.origins.iter().max().map_or(0, |last| *last as usize / 2 + 1)];
        (0..).zip(&*self.origins).for_each(|(cell, origin)| order[*origin as usize / 2] = cell);
        order.retain(|&cell| cell != NONE);
        if order.len() < labels.len() || !order.is_sorted_by_key(|&cell| labels[cell as usize].id) {
            order = threads::sorted_order(labels.len(), |cell| labels[cell].id.into());
        }
        let ghosts = (0..).zip(&labels).filter(|(_, label)| !is_own(label));
        let halo = Halo::by_keys(ranks, ghosts.map(|(cell, label)| (cell, label.owner, label.id)), |id| {
            order[order.binary_search_by_key(&id, |&cell| labels[cell as usize].id).expect("an owner has its cells")]
        });
        let counts = [0, labels.iter().take_while(|label| is_own(label)).count()];
        Self { communicator: ranks.clone(), part: Some(Arc::new(Part { labels, halo, counts })), ..self }
    }

    /// The cells that share a vertex with the `seeds`. `partners` has the first of each vertex's periodic partners.
    pub fn cells_near(&self, seeds: &[bool], partners: &[u32]) -> Vec<bool> {
        let cells = (0..self.cell_count()).filter(|&cell| seeds[cell]);
        self.cells_at(cells.flat_map(|cell| self.cell(cell)[..self.simplex.vertices()].iter().copied()), partners)
    }

    /// The cells that have one of some vertices, or one of their `partners`.
    pub fn cells_at(&self, vertices: impl Iterator<Item = u32>, partners: &[u32]) -> Vec<bool> {
        let mut is_marked = vec![false; self.vertex_count];
        vertices.for_each(|vertex| is_marked[partners[vertex as usize] as usize] = true);
        threads::tabulate(self.cell_count(), |cell| {
            self.cell(cell)[..self.simplex.vertices()]
                .iter()
                .any(|&vertex| is_marked[partners[vertex as usize] as usize])
        })
    }

    /// A part with only the `kept` cells: first those that touch no other rank's, then its other own ones, then the ghosts.
    pub fn trimmed(&self, kept: &[bool], partners: &[u32]) -> Self {
        let is_outer = self.cells_near(&threads::tabulate(self.cell_count(), |cell| !self.is_own(cell)), partners);
        let kind = |cell: usize| usize::from(is_outer[cell]) + usize::from(!self.is_own(cell));
        let kinds =
            [0, 1, 2].map(|wanted| threads::filter(self.cell_count(), |cell| kept[cell] && kind(cell) == wanted));
        let cells = kinds.concat();
        let labels = cells.iter().map(|&cell| self.labels()[cell]).collect();
        let mut mesh = self.selected(&cells).labelled(&self.communicator, labels);
        mesh.part.iter_mut().filter_map(Arc::get_mut).for_each(|part| part.counts[0] = kinds[0].len());
        mesh
    }

    /// Some cells in this order, with their facets and no labels.
    pub(super) fn selected(&self, cells: &[usize]) -> Self {
        let mut number_of = vec![NONE; self.cell_count()];
        cells.iter().zip(0..).for_each(|(&cell, number)| number_of[cell] = number);
        let moved = |side: &Facet| {
            Some(Facet { cell: number_of[side.cell as usize], ..*side }).filter(|side| side.cell != NONE)
        };
        let cell_nodes = cells.iter().flat_map(|&cell| self.cell(cell)).copied().collect();
        let mut mesh = Self {
            curved: cells.iter().map(|&cell| self.curved[cell]).collect(),
            origins: Arc::new(cells.iter().map(|&cell| self.origins[cell]).collect()),
            facets: self.facets.iter().map(|facet| moved(facet).unwrap_or(*facet)).collect(),
            outer_facet_count: self.outer_facet_count,
            groups: self.groups.clone(),
            regions: self.regions.for_cells(cells.len(), |cell| cells[cell]),
            ..Self::of_cells(self.simplex, cell_nodes, &self.points)
        };
        for group in &mut mesh.groups {
            group.inner = group.inner.iter().filter_map(|[a, b]| Some([moved(a)?, moved(b)?])).collect();
        }
        mesh.retain_facets(&Vec::from_iter(self.facets.iter().map(|facet| moved(facet).is_some())));
        mesh
    }

    /// Cells alone, with the vertices, and then the edge nodes, in the order in which they reach them.
    pub(super) fn of_cells(simplex: Simplex, mut cell_nodes: Vec<u32>, points: &[crate::algebra::Point]) -> Self {
        let corners = simplex.vertices();
        let [vertices, middles] = [0..corners, corners..simplex.nodes()].map(|locals| {
            let places = cell_nodes.chunks_mut(simplex.nodes()).flat_map(|nodes| &mut nodes[locals.clone()]);
            super::ordering::renumber_by_first_use(places, points.len()).1
        });
        let mut edges = vec![[0; 2]; middles.len()];
        for nodes in cell_nodes.chunks_mut(simplex.nodes()) {
            for (local, &[a, b]) in (corners..).zip(simplex.edges()) {
                edges[nodes[local] as usize] = [nodes[a].min(nodes[b]), nodes[a].max(nodes[b])];
                nodes[local] += vertices.len() as u32;
            }
        }
        Self {
            simplex,
            points: vertices.iter().chain(&middles).map(|&old| points[old as usize]).collect(),
            vertex_count: vertices.len(),
            edges: Arc::new(edges),
            cell_nodes: Arc::new(cell_nodes),
            curved: Vec::new(),
            origins: Arc::default(),
            facets: Vec::new(),
            outer_facet_count: 0,
            groups: Vec::new(),
            regions: Default::default(),
            communicator: Communicator::default(),
            part: None,
        }
    }

    pub(super) fn retain_facets(&mut self, kept: &[bool]) {
        let (mut number_of, mut facets) = (Vec::new(), Vec::new());
        for (&facet, &is_kept) in self.facets.iter().zip(kept) {
            number_of.push(is_kept.then_some(facets.len() as u32));
            facets.extend(is_kept.then_some(facet));
        }
        (self.facets, self.outer_facet_count) = (facets, number_of[..self.outer_facet_count].iter().flatten().count());
        for group in &mut self.groups {
            group.facets = group.facets.iter().filter_map(|&facet| number_of[facet as usize]).collect();
        }
    }

    /// Gives each node the value that its owner has. `cell_nodes` may number the nodes in any way.
    pub fn refresh_nodes<T: Pod>(&self, cell_nodes: &[u32], values: &mut [T]) {
        let Some(Part { labels, halo, .. }) = self.part.as_deref() else { return };
        let width = cell_nodes.len() / labels.len().max(1);
        let nodes = |cell: usize| &cell_nodes[cell * width..][..width];
        let mut own_sources = vec![NONE; values.len()];
        for cell in (self.inner_cell_count()..labels.len()).filter(|&cell| halo.is_own(cell)) {
            nodes(cell).iter().for_each(|&node| own_sources[node as usize] = labels[cell].owner);
        }
        // The first round settles the nodes of own cells, and so the second those of ghosts.
        for mut sources in [own_sources.clone(), own_sources] {
            let mut received = Vec::new();
            let get = |cell: u32, list: &mut Vec<T>| {
                list.extend(nodes(cell as usize).iter().map(|&node| values[node as usize]))
            };
            halo.exchange_lists(Direction::ToGhosts, get, |cell, list| {
                let owner = labels[cell as usize].owner;
                for (&node, &value) in nodes(cell as usize).iter().zip(list) {
                    if owner < sources[node as usize] {
                        sources[node as usize] = owner;
                        received.push((node, value));
                    }
                }
            });
            received.into_iter().for_each(|(node, value)| values[node as usize] = value);
        }
    }

    /// Of so many nodes in any numbering. It is empty unless this is a part.
    pub fn addresses(&self, cell_nodes: &[u32], count: usize) -> Vec<Address> {
        let (owner, count) = (self.communicator.rank() as u32, if self.is_part() { count as u32 } else { 0 });
        let mut addresses: Vec<Address> = (0..count).map(|index| Address { owner, index }).collect();
        self.refresh_nodes(cell_nodes, &mut addresses);
        addresses
    }

    /// After some nodes have moved, by rules that need more cells than the ghosts have around them.
    pub(super) fn refresh_points(&mut self) {
        if self.is_part() {
            let mut points = std::mem::take(&mut self.points);
            self.refresh_nodes(&self.cell_nodes, &mut points);
            self.points = points;
            self.find_curved_cells();
        }
    }

    /// For the ghosts among some facets, the `value` that their owners have.
    pub fn facet_values_of_owners<T: Pod>(&self, facets: &[u32], value: impl Fn(u32) -> T) -> Vec<(u32, T)> {
        let (Some(halo), mut received) = (self.cell_halo(), Vec::new()) else { return Vec::new() };
        for side in 0..self.simplex.vertices() as u8 {
            let on_side = facets.iter().filter(|&&facet| self.facets[facet as usize].side == side);
            let mut by_cell: Vec<(u32, u32)> = on_side.map(|&facet| (self.cell_behind(facet) as u32, facet)).collect();
            by_cell.sort_unstable();
            let facet_of = |cell: u32| Some(by_cell[by_cell.binary_search_by_key(&cell, |entry| entry.0).ok()?].1);
            let get = |cell: u32, list: &mut Vec<T>| list.extend(facet_of(cell).map(&value));
            halo.exchange_lists(Direction::ToGhosts, get, |cell, list| {
                received.extend(facet_of(cell).map(|facet| (facet, list[0])))
            });
        }
        received
    }
}
