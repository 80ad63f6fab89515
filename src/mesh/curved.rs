//! Which cells are curved, and the straightening of those that cannot be.

use super::{Classes, Mesh};
use crate::algebra::threads;

impl Mesh {
    /// Marks the cells with a bent edge. Edge nodes that miss their midpoint only by rounding are put on it.
    pub(super) fn find_curved_cells(&mut self) {
        /// Of the edge's length.
        const ROUNDING: f64 = 1e-7;
        let (vertices, middles) = self.points.split_at_mut(self.vertex_count);
        let chord = |edge: usize| self.edges[edge].map(|end| vertices[end as usize]);
        let bent = threads::tabulate(middles.len(), |edge| {
            let [a, b] = chord(edge);
            (middles[edge] - (a + b) / 2.0).norm_squared() > ROUNDING.powi(2) * (b - a).norm_squared()
        });
        threads::update(middles, |edge, node| {
            if !bent[edge] {
                let [a, b] = chord(edge);
                *node = (a + b) / 2.0;
            }
        });
        let (corners, first) = (self.simplex.vertices(), self.vertex_count);
        let is_curved = |cell: usize| self.cell(cell)[corners..].iter().any(|&node| bent[node as usize - first]);
        self.curved = threads::tabulate(self.cell_count(), is_curved);
    }

    pub fn straighten(&mut self) {
        if self.curved.contains(&true) {
            (self.vertex_count..self.points.len()).for_each(|node| self.points[node] = self.chord(node).0);
            self.curved.fill(false);
        }
    }

    /// The curved cells whose Jacobian falls below a share of the straight cell's.
    pub fn tangled_cells(&self, share: f64) -> Vec<usize> {
        let is_tangled = |&cell: &usize| {
            let map = self.map(cell);
            let least = share * map.straight.determinant();
            let nodes = (0..self.simplex.nodes()).map(|node| self.simplex.node_position(node));
            nodes.chain([self.simplex.centre()]).any(|at| map.jacobian(&at).determinant() < least)
        };
        threads::filter(self.cell_count(), |cell| self.curved[cell] && is_tangled(&cell))
    }

    /// Straightens the cells that their curved edges turn inside out, or nearly so, and counts them.
    ///
    /// `periodic_nodes` gives the nodes that have to stay translated copies of each other.
    pub fn untangle(&mut self, periodic_nodes: impl FnOnce(&Self) -> Vec<[u32; 2]>) -> usize {
        /// The least Jacobian, as a share of the straight cell's.
        const THINNEST: f64 = 0.02;
        let find = |mesh: &mut Self| {
            mesh.refresh_points();
            let tangled = mesh.tangled_cells(THINNEST);
            (mesh.communicator.count(tangled.iter().filter(|&&cell| mesh.is_own(cell)).count()), tangled)
        };
        let ((mut count, mut tangled), mut straightened) = (find(self), 0);
        if count == 0 {
            return 0;
        }
        let first_partner = Classes::new(self.points.len(), periodic_nodes(self)).into_least();
        while count > 0 {
            straightened += count;
            let mut is_straight = vec![false; self.points.len()];
            for &node in tangled.iter().flat_map(|&cell| &self.cell(cell)[self.simplex.vertices()..]) {
                is_straight[first_partner[node as usize] as usize] = true;
            }
            for node in (self.vertex_count..self.points.len()).filter(|&node| is_straight[first_partner[node] as usize])
            {
                self.points[node] = self.chord(node).0;
            }
            self.find_curved_cells();
            (count, tangled) = find(self);
        }
        straightened
    }
}
