//! All that tells one finite element from another. Both have a continuous linear pressure.
//!
//! The velocity of Taylor–Hood (P2–P1) elements is quadratic. That of MINI elements is linear, with a bubble in each
//! cell that is statically condensed, and so is no unknown of the linear system.

use super::settings::Element;
use crate::algebra::Point;
use crate::mesh::{Barycentric, MAX_NODES, Mesh, Simplex};

impl Element {
    /// Of the velocity at the nodes.
    #[inline(always)]
    pub(crate) fn degree(self) -> usize {
        match self {
            Self::TaylorHood => 2,
            Self::Mini => 1,
        }
    }

    /// Only with them can a cell be curved.
    #[inline(always)]
    pub(crate) fn has_edge_nodes(self) -> bool {
        self.degree() == 2
    }

    #[inline(always)]
    pub(crate) fn has_cell_bubbles(self) -> bool {
        self == Self::Mini
    }

    #[inline(always)]
    pub(crate) fn cell_nodes(self, simplex: Simplex) -> usize {
        if self.has_edge_nodes() { simplex.nodes() } else { simplex.vertices() }
    }

    pub(crate) fn facet_nodes(self, simplex: Simplex) -> usize {
        if self.has_edge_nodes() { simplex.side_nodes(0).len() } else { simplex.dimension() }
    }

    /// The points of a mesh that are nodes.
    pub(crate) fn points(self, mesh: &Mesh) -> &[Point] {
        if self.has_edge_nodes() { &mesh.points } else { &mesh.points[..mesh.vertex_count] }
    }

    /// Before constraints and condensation. `points` counts the vertices and the edges.
    pub(crate) fn unknowns(self, simplex: Simplex, vertices: usize, points: usize, cells: usize) -> usize {
        let nodes = if self.has_edge_nodes() { points } else { vertices };
        simplex.dimension() * (nodes + usize::from(self.has_cell_bubbles()) * cells) + vertices
    }

    /// In a large mesh.
    pub(crate) fn unknowns_per_cell(self, simplex: Simplex) -> f64 {
        let dimension = simplex.dimension() as f64;
        if self.has_edge_nodes() { 4.5 } else { dimension + (dimension + 1.0) * simplex.volume() }
    }

    /// The velocity's basis functions of a cell's nodes.
    pub(crate) fn basis(self, simplex: Simplex, at: &Barycentric) -> [f64; MAX_NODES] {
        if self.has_edge_nodes() { simplex.basis(at) } else { std::array::from_fn(|a| *at.get(a).unwrap_or(&0.0)) }
    }

    /// The basis functions' gradients, from those of the barycentric coordinates.
    #[inline(always)]
    pub(crate) fn gradients(self, simplex: Simplex, at: &Barycentric, linear: &[Point; 4]) -> [Point; MAX_NODES] {
        match self.has_edge_nodes() {
            true => simplex.gradients_from(at, linear),
            false => std::array::from_fn(|a| *linear.get(a).unwrap_or(&Point::zeros())),
        }
    }

    /// A node's Bernstein polynomial, from the value of its basis function there. These are positive, and sum to one.
    pub(crate) fn bernstein(self, simplex: Simplex, node: usize, at: &Barycentric, basis: f64) -> f64 {
        if node < simplex.vertices() { at[node].powi(self.degree() as i32) } else { basis / 2.0 }
    }

    /// The mean of |∇φ|² over a straight cell for a vertex's basis function φ, over |∇λ|².
    pub(crate) fn vertex_stiffness(self, simplex: Simplex) -> f64 {
        let d = simplex.dimension() as f64;
        // The mean of (4λ − 1)².
        if self.has_edge_nodes() { 16.0 * (2.0 / ((d + 1.0) * (d + 2.0))) - 8.0 / (d + 1.0) + 1.0 } else { 1.0 }
    }

    /// Whether a vertex's basis function has an integral over a flat facet. A quadratic one has none on a triangle.
    pub(crate) fn vertices_carry_flux(self, simplex: Simplex) -> bool {
        !self.has_edge_nodes() || simplex.dimension() == 2
    }

    /// Whether a facet's bubble is the basis function of a node already.
    pub(crate) fn holds_facet_bubbles(self, simplex: Simplex) -> bool {
        self.degree() >= simplex.dimension()
    }

    /// Turns the velocities at a cell's nodes into those at its vertices and edges.
    #[inline(always)]
    pub(crate) fn fill_edges(self, simplex: Simplex, velocities: &mut [Point; MAX_NODES]) {
        for (node, &[a, b]) in (simplex.vertices()..).zip(simplex.edges()).filter(|_| !self.has_edge_nodes()) {
            velocities[node] = (velocities[a] + velocities[b]) / 2.0;
        }
    }
}
