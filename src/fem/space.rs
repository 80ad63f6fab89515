//! The nodes that carry unknowns.

use super::Rule;
use super::patches::{Kind, Patches};
use crate::algebra::{Graph, NONE, PRESSURE, Point, threads};
use crate::case::Element;
use crate::mesh::{
    Barycentric, Classes, Embedding, Location, MAX_NODES, Mesh, SHORT_EDGE, Simplex, joined_across_ranks,
};
use crate::parallel::{Address, Communicator, Direction, Halo, Numbers};
use std::iter::Sum;
use std::ops::AddAssign;
use std::sync::{Arc, OnceLock};

/// Every node has a velocity. The first `vertex_count` nodes also have a pressure.
pub struct Space {
    pub mesh: Mesh,
    pub element: Element,
    pub node_count: usize,
    pub vertex_count: usize,
    pub cell_nodes: Arc<Vec<u32>>,
    /// The two vertices of each edge.
    pub edges: Arc<Vec<[u32; 2]>>,
    pub patches: Patches,
    /// Of all nodes, and of the vertices alone.
    pub halo: Halo,
    pub vertex_halo: Halo,
    /// Of the vertices, on several ranks.
    pub vertex_addresses: Vec<Address>,
    /// The parts of the domain between which no fluid passes.
    pub piece_count: usize,
    /// The same elements on the next mesh of a hierarchy, and where this mesh lies in that.
    pub coarser: Option<(Arc<Space>, Embedding)>,
    /// For each vertex, unless there is one piece.
    piece_of: Vec<u32>,
    joined: Option<Joined>,
    stretched_cells: OnceLock<Vec<usize>>,
}

/// The numbering where periodic partners are one node.
struct Joined {
    node_of: Vec<u32>,
    /// The first of each node's places in the mesh.
    mesh_node: Vec<u32>,
}

impl Space {
    /// Each of the `pairs` of the mesh's nodes becomes one node. Cells keep their own geometry.
    pub fn new(mesh: Mesh, element: Element, pairs: &[[u32; 2]]) -> Self {
        let (mut node_count, mut vertex_count) = (mesh.points.len(), mesh.vertex_count);
        let (mut cell_nodes, mut edges) = (mesh.cell_nodes.clone(), mesh.edges.clone());
        let joined = (!pairs.is_empty()).then(|| Joined::new(node_count, pairs));
        if let Some(Joined { node_of, mesh_node }) = &joined {
            (node_count, vertex_count) =
                (mesh_node.len(), mesh_node.partition_point(|&node| (node as usize) < vertex_count));
            cell_nodes = Arc::new(threads::tabulate(cell_nodes.len(), |place| node_of[cell_nodes[place] as usize]));
            let ends = |&node: &u32| mesh.edges[node as usize - mesh.vertex_count].map(|end| node_of[end as usize]);
            edges =
                Arc::new(threads::tabulate(node_count - vertex_count, |edge| ends(&mesh_node[vertex_count + edge])));
        }
        let (width, stride) = (element.cell_nodes(mesh.simplex), mesh.simplex.nodes());
        if !element.has_edge_nodes() {
            let vertex = |place: usize| cell_nodes[place / width * stride + place % width];
            (cell_nodes, node_count) = (Arc::new(threads::tabulate(width * mesh.cell_count(), vertex)), vertex_count);
        }
        let patches = Patches::new(width, &cell_nodes, vertex_count, &mesh.curved);
        let (ranks, mut addresses) = (&mesh.communicator, mesh.addresses(&cell_nodes, node_count));
        let ghosts = (0..).zip(addresses.iter().copied()).filter(|(_, address)| address.owner as usize != ranks.rank());
        let halo = Halo::new(ranks, ghosts);
        let as_vertex = |node: u32| ((node as usize) < vertex_count).then_some(node);
        let vertex_halo = halo.renumbered(as_vertex, as_vertex);
        addresses.truncate(vertex_count);
        addresses.shrink_to_fit();
        let (piece_count, piece_of) = pieces(ranks, &vertex_halo, vertex_count, &edges);
        Self {
            mesh,
            element,
            node_count,
            vertex_count,
            cell_nodes,
            edges,
            patches,
            halo,
            vertex_halo,
            vertex_addresses: addresses,
            piece_count,
            coarser: None,
            piece_of,
            joined,
            stretched_cells: OnceLock::new(),
        }
    }

    /// Those with an edge under [`SHORT_EDGE`] times their longest.
    pub fn stretched_cells(&self) -> &[usize] {
        let mesh = &self.mesh;
        let is_stretched = |cell: usize| {
            let point = |v: usize| mesh.points[mesh.cell(cell)[v] as usize];
            let squares = mesh.simplex.edges().iter().map(|&[a, b]| (point(a) - point(b)).norm_squared());
            let [least, most] = squares.fold([f64::INFINITY, 0.0], |[least, most], x| [x.min(least), x.max(most)]);
            least < SHORT_EDGE * SHORT_EDGE * most
        };
        self.stretched_cells.get_or_init(|| threads::filter(mesh.cell_count(), is_stretched))
    }

    /// How far an edge's node lies off its chord at most, in its cell's barycentric coordinates.
    pub fn greatest_bend(&self) -> f64 {
        let (mesh, cells) = (&self.mesh, self.patches.batch_cells(Kind::Curved).as_flattened());
        let bend = |cell: usize| {
            let (gradients, _) = mesh.linear_gradients(cell, 1.0);
            let point = |a: usize| mesh.points[mesh.cell(cell)[a] as usize];
            let edges = (mesh.simplex.vertices()..).zip(mesh.simplex.edges());
            let offsets = edges.map(|(node, &[a, b])| point(node) - (point(a) + point(b)) / 2.0);
            offsets.flat_map(|offset| gradients.map(|gradient| gradient.dot(&offset).abs())).fold(0.0, f64::max)
        };
        self.communicator().max_of(cells.len(), |k| if cells[k] == NONE { 0.0 } else { bend(cells[k] as usize) })
    }

    /// The piece of the domain that a node lies in.
    #[inline(always)]
    pub fn piece(&self, node: usize) -> usize {
        if self.piece_of.is_empty() { 0 } else { self.piece_of[self.parents(node)[0] as usize] as usize }
    }

    #[inline(always)]
    pub fn piece_of_cell(&self, cell: usize) -> usize {
        self.piece(self.cell(cell)[0] as usize)
    }

    pub fn piece_behind(&self, facet: u32) -> usize {
        self.piece_of_cell(self.mesh.cell_behind(facet))
    }

    /// For each piece, Σ term(i) over those i below `count` that lie in it.
    pub fn sum_by_piece<T: Numbers + Sum + Send + AddAssign + Clone + Default>(
        &self,
        count: usize,
        piece: impl Fn(usize) -> usize,
        term: impl Fn(usize) -> T + Sync,
    ) -> Vec<T> {
        if self.piece_count == 1 {
            return vec![self.communicator().sum_of(count, term)];
        }
        let mut sums = vec![T::default(); self.piece_count];
        (0..count).for_each(|index| sums[piece(index)] += term(index));
        self.communicator().sum(sums)
    }

    /// For each piece, Σ term(vertex) over its vertices.
    pub fn sum_on_vertices(&self, term: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        let own_term = |vertex: usize| if self.is_own(vertex) { term(vertex) } else { 0.0 };
        self.sum_by_piece(self.vertex_count, |vertex| self.piece(vertex), own_term)
    }

    /// Σ term(node) over the nodes of all ranks.
    #[track_caller]
    pub fn sum_on_nodes<T: Numbers + Sum + Send + Default>(&self, term: impl Fn(usize) -> T + Sync) -> T {
        self.communicator().sum_of(self.node_count, |node| if self.is_own(node) { term(node) } else { T::default() })
    }

    /// Whether a node is no ghost.
    #[inline(always)]
    pub fn is_own(&self, node: usize) -> bool {
        self.halo.is_own(node)
    }

    /// Of all ranks.
    pub fn count_nodes(&self) -> usize {
        self.communicator().count(self.halo.own_count(self.node_count))
    }

    pub fn communicator(&self) -> &Communicator {
        &self.mesh.communicator
    }

    /// The mesh's points that carry unknowns.
    pub fn points(&self) -> &[Point] {
        self.element.points(&self.mesh)
    }

    pub fn simplex(&self) -> Simplex {
        self.mesh.simplex
    }

    /// The nodes of a cell.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.element.cell_nodes(self.simplex())
    }

    /// The nodes of a facet.
    pub fn facet_width(&self) -> usize {
        self.element.facet_nodes(self.simplex())
    }

    #[inline(always)]
    pub fn cell(&self, cell: usize) -> &[u32] {
        &self.cell_nodes[cell * self.width()..][..self.width()]
    }

    /// A cell's unknowns, as node and component: the velocities, then the pressures.
    pub fn cell_unknowns(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let dimension = self.simplex().dimension();
        let velocities = (0..self.width()).flat_map(move |a| (0..dimension).map(move |c| (a, c)));
        velocities.chain((0..=dimension).map(|vertex| (vertex, PRESSURE)))
    }

    /// The velocity's basis functions of a cell's nodes.
    pub fn basis(&self, at: &Barycentric) -> [f64; MAX_NODES] {
        self.element.basis(self.simplex(), at)
    }

    /// That of a straight cell of unit volume.
    pub fn mass_matrix(&self) -> [[f64; MAX_NODES]; MAX_NODES] {
        let points: Vec<_> =
            Rule::curved(self.simplex()).points.iter().map(|(at, weight)| (self.basis(at), weight)).collect();
        std::array::from_fn(|a| {
            std::array::from_fn(|b| points.iter().map(|(basis, weight)| *weight * basis[a] * basis[b]).sum())
        })
    }

    /// The basis functions' gradients, from those of the barycentric coordinates.
    #[inline(always)]
    pub fn gradients(&self, at: &Barycentric, linear: &[Point; 4]) -> [Point; MAX_NODES] {
        self.element.gradients(self.simplex(), at, linear)
    }

    /// The node that carries the unknowns of a node of the mesh.
    pub fn node_of(&self, mesh_node: u32) -> u32 {
        self.joined.as_ref().map_or(mesh_node, |joined| joined.node_of[mesh_node as usize])
    }

    /// Finds each node below `count` in one of its cells.
    pub fn node_locator(&self, count: usize) -> impl Fn(usize) -> Location + Sync {
        let (places, width) = (Mesh::last_places(&self.cell_nodes, count), self.width());
        move |node| {
            let place = places[node] as usize;
            Location { cell: place / width, at: self.simplex().node_position(place % width) }
        }
    }

    /// One of its positions, for a periodic node.
    #[inline(always)]
    pub fn position(&self, node: usize) -> Point {
        self.mesh.points[self.joined.as_ref().map_or(node, |joined| joined.mesh_node[node] as usize)]
    }

    /// A boundary facet's vertices, then any edge nodes.
    pub fn facet_nodes(&self, facet: u32) -> impl Iterator<Item = u32> + Clone {
        self.mesh.facet_nodes(facet).take(self.facet_width()).map(|node| self.node_of(node))
    }

    /// The two vertices whose mean is a linear function's value at a node.
    pub fn parents(&self, node: usize) -> [u32; 2] {
        node.checked_sub(self.vertex_count).map_or([node as u32; 2], |edge| self.edges[edge])
    }

    /// For each vertex, its places in the flat list of the edges' ends.
    pub fn edge_ends(&self) -> Graph {
        Graph::positions(self.edges.as_flattened(), self.vertex_count)
    }

    /// Each vertex with its neighbours, ascending: the pattern of a matrix on linear elements.
    pub fn vertex_pattern(&self, edge_ends: &Graph) -> Graph {
        Graph::from_rows(self.vertex_count, Vec::new, |found, vertex, columns| {
            found.clear();
            found.extend(edge_ends.row(vertex).iter().map(|&end| self.edges.as_flattened()[end as usize ^ 1]));
            found.push(vertex as u32);
            found.sort_unstable();
            found.dedup();
            columns.extend_from_slice(found);
        })
    }

    /// For each edge, the sum of what the cells around it give it.
    pub fn sum_on_edges(&self, shares: impl Fn(usize) -> [f64; 6] + Sync) -> Vec<f64> {
        let corners = self.simplex().vertices();
        if !self.element.has_edge_nodes() {
            let mut sums = vec![0.0; self.edges.len()];
            for cell in 0..self.mesh.cell_count() {
                let edges = self.mesh.cell(cell)[corners..].iter().map(|&node| self.node_of(node) as usize);
                edges.zip(shares(cell)).for_each(|(node, share)| sums[node - self.vertex_count] += share);
            }
            return sums;
        }
        let (sums, _) = self.patches.total(|patch, sums| {
            for (cell, nodes) in self.patches.cells(patch) {
                let edges = &nodes[corners..self.width()];
                edges.iter().zip(shares(cell)).for_each(|(&node, share)| sums[node as usize][0] += share);
            }
        });
        threads::tabulate(sums.len() - self.vertex_count, |edge| sums[self.vertex_count + edge][0])
    }

    /// Velocity and pressure unknowns, before constraints and condensation.
    pub fn unknowns(&self) -> usize {
        let [vertices, nodes] = [self.vertex_count, self.node_count].map(|count| self.halo.own_count(count));
        self.communicator().count(self.element.unknowns(self.simplex(), vertices, nodes, self.mesh.own_cell_count()))
    }
}

/// Their count; and each vertex's, if there are several.
fn pieces(ranks: &Communicator, halo: &Halo, vertex_count: usize, edges: &[[u32; 2]]) -> (usize, Vec<u32>) {
    let ((own, count), mut links) = (Classes::new(vertex_count, edges.iter().copied()).into_numbers(), Vec::new());
    let get =
        |vertex: u32, list: &mut Vec<_>| list.push(Address { owner: ranks.rank() as u32, index: own[vertex as usize] });
    halo.exchange_lists(Direction::ToGhosts, get, |vertex, list| links.push((own[vertex as usize], list[0])));
    let (numbers, count) = joined_across_ranks(ranks, count, links);
    (count, if count > 1 { own.iter().map(|&piece| numbers[piece as usize]).collect() } else { Vec::new() })
}

impl Joined {
    /// The first of the partners stands for all, which keeps the nodes in order of first use.
    fn new(count: usize, pairs: &[[u32; 2]]) -> Self {
        let (mut classes, mut joined) =
            (Classes::new(count, pairs.iter().copied()), Self { node_of: vec![], mesh_node: vec![] });
        for node in 0..count as u32 {
            let first = classes.least(node);
            joined.node_of.push(if first == node {
                joined.mesh_node.len() as u32
            } else {
                joined.node_of[first as usize]
            });
            joined.mesh_node.extend((first == node).then_some(node));
        }
        joined
    }
}
