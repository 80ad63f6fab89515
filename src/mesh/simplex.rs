//! The reference triangle and tetrahedron, with their quadratic basis.
//!
//! Nodes are numbered as in VTK: the vertices, then the edges 01, 12, 02, 03, 13, 23.
//!
//! ```text
//!   2                    3
//!   | \                / | \
//!   5   4             7  9  8
//!   |     \          /   2   \       2 stands behind, with
//!   0 - 3 - 1       0 -- 4 -- 1      5 on edge 12 and 6 on edge 02
//! ```

use crate::algebra::Point;

pub const MAX_NODES: usize = 10;

/// The share of a cell's length below which two nodes count as close.
pub const SHORT_EDGE: f64 = 0.25;

/// A point's weights on the vertices. A triangle's fourth is zero.
pub type Barycentric = [f64; 4];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Simplex {
    Triangle = 2,
    Tetrahedron = 3,
}

const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]];

impl Simplex {
    #[inline(always)]
    pub const fn of(dimension: usize) -> Self {
        if dimension == 2 { Self::Triangle } else { Self::Tetrahedron }
    }

    #[inline(always)]
    pub const fn dimension(self) -> usize {
        self as usize
    }

    #[inline(always)]
    pub const fn vertices(self) -> usize {
        self.dimension() + 1
    }

    #[inline(always)]
    pub const fn nodes(self) -> usize {
        self.vertices() + self.edges().len()
    }

    #[inline(always)]
    pub const fn edges(self) -> &'static [[usize; 2]] {
        EDGES.split_at(3 * self.dimension() - 3).0
    }

    /// The node between two vertices, or the vertex itself if they are the same.
    #[inline(always)]
    pub const fn node_between(self, a: usize, b: usize) -> usize {
        const EDGE: [[usize; 4]; 4] = [[0, 0, 2, 3], [0, 0, 1, 4], [2, 1, 0, 5], [3, 4, 5, 0]];
        if a == b { a } else { self.vertices() + EDGE[a][b] }
    }

    #[inline(always)]
    pub const fn volume(self) -> f64 {
        match self {
            Self::Triangle => 1.0 / 2.0,
            Self::Tetrahedron => 1.0 / 6.0,
        }
    }

    /// The nodes of the side opposite a vertex, anticlockwise from outside: its vertices, then its edges 01, 12, 02.
    pub const fn side_nodes(self, side: usize) -> &'static [usize] {
        const TRIANGLE: [[usize; 3]; 3] = [[1, 2, 4], [2, 0, 5], [0, 1, 3]];
        const TETRAHEDRON: [[usize; 6]; 4] =
            [[1, 2, 3, 5, 9, 8], [0, 3, 2, 7, 9, 6], [0, 1, 3, 4, 8, 7], [0, 2, 1, 6, 5, 4]];
        match self {
            Self::Triangle => &TRIANGLE[side],
            Self::Tetrahedron => &TETRAHEDRON[side],
        }
    }

    /// The two vertices that a node lies between.
    #[inline(always)]
    pub fn node_ends(self, node: usize) -> [usize; 2] {
        if node < self.vertices() { [node; 2] } else { EDGES[node - self.vertices()] }
    }

    #[inline]
    pub fn node_position(self, node: usize) -> Barycentric {
        let ends = self.node_ends(node);
        let mut at = [0.0; 4];
        ends.into_iter().for_each(|end| at[end] += 0.5);
        at
    }

    pub fn centre(self) -> Barycentric {
        std::array::from_fn(|vertex| if vertex < self.vertices() { 1.0 / self.vertices() as f64 } else { 0.0 })
    }

    /// The quadratic basis functions: λ(2λ − 1) at a vertex and 4λλ′ on an edge.
    pub fn basis(self, at: &Barycentric) -> [f64; MAX_NODES] {
        let mut values = [0.0; MAX_NODES];
        (0..self.vertices()).for_each(|v| values[v] = at[v] * (2.0 * at[v] - 1.0));
        for (edge, &[a, b]) in self.edges().iter().enumerate() {
            values[self.vertices() + edge] = 4.0 * at[a] * at[b];
        }
        values
    }

    /// The gradients of [`Self::basis`], from those of the barycentric coordinates.
    #[inline(always)]
    pub fn gradients_from(self, at: &Barycentric, linear: &[Point; 4]) -> [Point; MAX_NODES] {
        let mut gradients = [Point::zeros(); MAX_NODES];
        (0..self.vertices()).for_each(|v| gradients[v] = (4.0 * at[v] - 1.0) * linear[v]);
        for (edge, &[a, b]) in self.edges().iter().enumerate() {
            gradients[self.vertices() + edge] = 4.0 * (at[a] * linear[b] + at[b] * linear[a]);
        }
        gradients
    }
}
