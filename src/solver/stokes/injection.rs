//! The values of a fine mesh at the nodes of the next coarser one.

use crate::algebra::{Block, Node, SparseMatrix, threads};
use crate::fem::{Space, interpolation};
use crate::mesh::Embedding;
use crate::parallel::Halo;
use bytemuck::Pod;

pub struct Injection<'a> {
    /// From the fine nodes. On several ranks, only the one that best knows a coarse node's place has its row.
    pub matrix: SparseMatrix<f64>,
    halo: &'a Halo,
}

impl<'a> Injection<'a> {
    /// `prolongation` goes from the coarse nodes to the fine vertices.
    pub fn new(fine: &Space, coarse: &'a Space, embedding: &Embedding, prolongation: &SparseMatrix<f64>) -> Self {
        let (mut matrix, fits) = match embedding.reversed(&fine.mesh, &coarse.mesh) {
            Some(reversed) => {
                let node_at = coarse.node_locator(coarse.node_count);
                let places = threads::tabulate(coarse.node_count, |node| reversed.try_locate(node_at(node)));
                let fits =
                    places.iter().map(|place| place.map_or(0.0, |place| 1.0 + f64::from(fine.mesh.is_own(place.cell))));
                (interpolation(fine, Block::Transfer, places.len(), |node| places[node]), fits.collect())
            }
            None => nearest(prolongation.transposed(coarse.node_count), &fine.vertex_halo),
        };
        if !coarse.halo.is_empty() {
            let rank = coarse.communicator().rank() as f64;
            let mut bids = Vec::from_iter(fits.into_iter().map(|fit| [fit, rank]));
            coarse.halo.merge(&mut bids, |best, bid| *best = if bid > *best { bid } else { *best });
            matrix.fill_rows(|node, _, values| {
                values.iter_mut().filter(|_| bids[node][1] != rank).for_each(|value| *value = 0.0)
            });
        }
        Self { matrix, halo: &coarse.halo }
    }

    pub fn velocities(&self, fine: &[Node]) -> Vec<Node> {
        let mut velocities = Vec::from_iter(self.matrix.products(fine).map(|(_, velocity)| velocity));
        self.halo.merge(&mut velocities, |sum, share| (0..3).for_each(|c| sum[c] += share[c]));
        velocities
    }

    /// Gives all ranks the values that follow from their rows of the matrix.
    pub fn shared<T: Pod>(&self, values: Vec<(u32, T)>) -> Vec<(u32, T)> {
        self.halo.merged(values, |first, _| first)
    }
}

/// Leaves of each row only its greatest entry, as a one; and says how great that was. An own node beats an equal ghost.
fn nearest(mut matrix: SparseMatrix<f64>, columns: &Halo) -> (SparseMatrix<f64>, Vec<f64>) {
    let fit = |k: usize| matrix.values[k] + 1e-6 * f64::from(columns.is_own(matrix.pattern.targets[k] as usize));
    let fits = threads::tabulate(matrix.rows(), |row| matrix.pattern.range(row).map(fit).fold(0.0, f64::max));
    matrix.fill_rows(|_, _, values| {
        let best = (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b]));
        values.iter_mut().enumerate().for_each(|(place, value)| *value = f64::from(Some(place) == best));
    });
    (matrix, fits)
}
