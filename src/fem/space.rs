//! The nodes that carry unknowns.

use super::patches::Patches;
use crate::algebra::{Graph, Point};
use crate::mesh::{Mesh, Simplex};
use std::sync::Arc;

/// Every node has a velocity. The first `vertex_count` nodes also have a pressure.
pub struct Space {
    pub mesh: Mesh,
    pub node_count: usize,
    pub vertex_count: usize,
    pub cell_nodes: Arc<Vec<u32>>,
    /// The two vertices of each edge node.
    pub edges: Arc<Vec<[u32; 2]>>,
    pub patches: Patches,
}

impl Space {
    pub fn new(mesh: Mesh) -> Self {
        let (node_count, vertex_count) = (mesh.points.len(), mesh.vertex_count);
        let (cell_nodes, edges) = (mesh.cell_nodes.clone(), mesh.edges.clone());
        let patches = Patches::new(mesh.simplex, &cell_nodes, vertex_count, &mesh.curved);
        Self { mesh, node_count, vertex_count, cell_nodes, edges, patches }
    }

    pub fn simplex(&self) -> Simplex {
        self.mesh.simplex
    }

    #[inline(always)]
    pub fn cell(&self, cell: usize) -> &[u32] {
        &self.cell_nodes[cell * self.simplex().nodes()..][..self.simplex().nodes()]
    }

    /// The node that carries the unknowns of a node of the mesh.
    pub fn node_of(&self, mesh_node: u32) -> u32 {
        mesh_node
    }

    #[inline(always)]
    pub fn position(&self, node: usize) -> Point {
        self.mesh.points[node]
    }

    /// A boundary facet's vertices, then its edge nodes.
    pub fn facet_nodes(&self, facet: u32) -> impl Iterator<Item = u32> + Clone {
        self.mesh.facet_nodes(facet).map(|node| self.node_of(node))
    }

    /// The two vertices whose mean is a linear function's value at a node.
    pub fn parents(&self, node: usize) -> [u32; 2] {
        node.checked_sub(self.vertex_count).map_or([node as u32; 2], |edge| self.edges[edge])
    }

    /// For each vertex, its places in the flat list of the edges' ends.
    pub fn edge_ends(&self) -> Graph {
        Graph::positions(self.edges.as_flattened(), self.vertex_count)
    }

    /// Velocity and pressure unknowns, before constraints.
    pub fn unknowns(&self) -> usize {
        self.simplex().dimension() * self.node_count + self.vertex_count
    }
}
