//! Which cells are curved, and the straightening of those that cannot be.

use super::Mesh;
use crate::algebra::Point;
use rayon::prelude::*;

impl Mesh {
    /// Marks the cells with a bent edge. Edge nodes that miss their midpoint only by rounding are put on it.
    pub(super) fn find_curved_cells(&mut self) {
        /// Of the edge's length.
        const ROUNDING: f64 = 1e-7;
        let (vertices, middles) = self.points.split_at_mut(self.vertex_count);
        let settle = |(node, &[a, b]): (&mut Point, &[u32; 2])| {
            let (a, b) = (vertices[a as usize], vertices[b as usize]);
            let is_bent = (*node - (a + b) / 2.0).norm_squared() > ROUNDING.powi(2) * (b - a).norm_squared();
            if !is_bent {
                *node = (a + b) / 2.0;
            }
            is_bent
        };
        let bent: Vec<bool> = middles.par_iter_mut().zip(&*self.edges).map(settle).collect();
        let (corners, first) = (self.simplex.vertices(), self.vertex_count);
        let cells = self.cell_nodes.par_chunks(self.simplex.nodes());
        self.curved = cells.map(|nodes| nodes[corners..].iter().any(|&node| bent[node as usize - first])).collect();
    }

    pub fn straighten(&mut self) {
        if self.curved.contains(&true) {
            (self.vertex_count..self.points.len()).for_each(|node| self.points[node] = self.chord(node).0);
            self.curved.fill(false);
        }
    }

    /// Straightens the cells that their curved edges turn inside out, or nearly so, and counts them.
    pub fn untangle(&mut self) -> usize {
        /// The least Jacobian, as a share of the straight cell's.
        const THINNEST: f64 = 0.02;
        let mut straightened = 0;
        loop {
            let is_tangled = |&cell: &usize| {
                let map = self.map(cell);
                let least = THINNEST * map.straight.determinant();
                let nodes = (0..self.simplex.nodes()).map(|node| self.simplex.node_position(node));
                nodes.chain([self.simplex.centre()]).any(|at| map.jacobian(&at).determinant() < least)
            };
            let cells = (0..self.cell_count()).into_par_iter();
            let tangled: Vec<usize> = cells.filter(|&cell| self.curved[cell]).filter(is_tangled).collect();
            if tangled.is_empty() {
                return straightened;
            }
            straightened += tangled.len();
            for cell in tangled {
                for local in self.simplex.vertices()..self.simplex.nodes() {
                    let node = self.cell(cell)[local] as usize;
                    self.points[node] = self.chord(node).0;
                }
            }
            self.find_curved_cells();
        }
    }
}
