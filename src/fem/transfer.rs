//! The transfers between multigrid levels: from a space's nodes to its vertices, and from those to a coarser mesh.
//!
//! Quadratic interpolation all the way would save about a tenth of the iterations, and take twice the entries.

use super::{CellTerms, Space};
use crate::algebra::{Block, Graph, Point, Real, SparseMatrix, threads};
use crate::mesh::{Embedding, Location};
use crate::parallel::Halo;

/// A prolongation, and its transpose.
pub struct Transfers<T> {
    pub prolongation: SparseMatrix<T>,
    pub restriction: SparseMatrix<T>,
}

impl<T: Real> Transfers<T> {
    /// From the vertices to all nodes. `ends` are the space's [edge ends](Space::edge_ends).
    pub fn linear(terms: &CellTerms, ends: &Graph) -> Self {
        let (prolongation, restriction) = match terms.is_uniform() || !terms.space.mesh.curved.contains(&true) {
            true => along_edges(&terms.space, ends),
            false => in_stiffest_cells(terms),
        };
        Self { prolongation, restriction }.without_ghosts(&terms.space.halo)
    }

    /// `fine` is the halo of the prolongation's rows.
    pub fn of(prolongation: &SparseMatrix<f64>, columns: usize, fine: &Halo) -> Self {
        let prolongation = prolongation.convert();
        Self { restriction: prolongation.transposed(columns), prolongation }.without_ghosts(fine)
    }

    /// Each fine node is restricted by its owner alone.
    fn without_ghosts(mut self, fine: &Halo) -> Self {
        if !fine.is_empty() {
            self.prolongation.fill_rows(|row, _, values| {
                values.iter_mut().filter(|_| !fine.is_own(row)).for_each(|value| *value = T::ZERO)
            });
            self.restriction.fill_rows(|_, columns, values| {
                let ghosts = values.iter_mut().zip(columns).filter(|(_, column)| !fine.is_own(**column as usize));
                ghosts.for_each(|(value, _)| *value = T::ZERO);
            });
        }
        self
    }
}

/// Where the vertices of a `space` lie in its own mesh, and in the next of its hierarchy.
pub fn vertex_places(space: &Space, embedding: &Embedding) -> Vec<[Location; 2]> {
    let vertex_at = space.node_locator(space.vertex_count);
    threads::tabulate(space.vertex_count, |vertex| [vertex_at(vertex), embedding.locate(vertex_at(vertex))])
}

/// The velocity of a `space` at some places, or with [`Block::Pressure`] its pressure. A row with no place is empty.
pub fn interpolation(
    space: &Space,
    block: Block,
    count: usize,
    place: impl Fn(usize) -> Option<Location> + Sync,
) -> SparseMatrix<f64> {
    let shares = |row: usize| {
        let (place, nowhere) = (place(row), Location { cell: 0, at: [0.0; 4] });
        let Location { cell, at } = place.unwrap_or(nowhere);
        let basis = if block == Block::Pressure {
            std::array::from_fn(|a| *at.get(a).unwrap_or(&0.0))
        } else {
            space.basis(&at)
        };
        space.cell(cell).iter().zip(basis).filter(move |(_, share)| place.is_some() && share.abs() > 1e-10)
    };
    let columns = |_: &mut (), row: usize, columns: &mut Vec<u32>| columns.extend(shares(row).map(|entry| entry.0));
    let mut matrix = SparseMatrix::zeros(block, Graph::from_rows(count, || (), columns));
    matrix.fill_rows(|row, _, values| values.iter_mut().zip(shares(row)).for_each(|(value, entry)| *value = entry.1));
    matrix
}

fn along_edges<T: Real>(space: &Space, ends: &Graph) -> (SparseMatrix<T>, SparseMatrix<T>) {
    let (vertices, edges) = (space.vertex_count as u32, &space.edges[..space.node_count - space.vertex_count]);
    let starts = (0..=space.node_count as u32).map(|node| node + node.saturating_sub(vertices)).collect();
    let targets = (0..vertices).chain(edges.as_flattened().iter().copied()).collect();
    let mut interpolation = SparseMatrix::zeros(Block::Transfer, Graph { starts, targets });
    interpolation.values[..space.vertex_count].fill(T::of(1.0));
    interpolation.values[space.vertex_count..].fill(T::of(0.5));

    let children = |_: &mut (), vertex: usize, columns: &mut Vec<u32>| {
        columns.push(vertex as u32);
        columns
            .extend(ends.row(vertex).iter().filter(|_| space.element.has_edge_nodes()).map(|end| vertices + end / 2));
    };
    let mut restriction = SparseMatrix::zeros(Block::Transfer, Graph::from_rows(space.vertex_count, || (), children));
    restriction.fill_rows(|_, _, weights| {
        weights.fill(T::of(0.5));
        weights[0] = T::of(1.0);
    });
    (interpolation, restriction)
}

/// Transfers that hold every linear field on curved cells too. Without the rotations, a stiff body could not turn.
fn in_stiffest_cells<T: Real>(terms: &CellTerms) -> (SparseMatrix<T>, SparseMatrix<T>) {
    let (space, mesh, around) = (&terms.space, &terms.space.mesh, terms.cells_around(terms.space.node_count));
    let (corners, width) = (space.simplex().vertices(), space.width());
    // A node's barycentric coordinates in the stiffest straight cell around it.
    let parents = |node: usize| {
        let places = around.row(node).iter().map(|&position| (position as usize / width, position as usize % width));
        let stiffest = places.max_by_key(|&(cell, _)| terms.viscosity(cell)[0].to_bits());
        let (cell, a) = stiffest.expect("every node is in a cell");
        let mut shares = space.simplex().node_position(a);
        if a >= corners && mesh.curved[cell] {
            let own = mesh.cell(cell)[a] as usize;
            let (offset, gradients) = (mesh.points[own] - mesh.chord(own).0, mesh.linear_gradients(cell, 1.0).0);
            // In a thin cell that would be an extrapolation.
            if offset != Point::zeros() && gradients.iter().all(|gradient| gradient.dot(&offset).abs() < 1.0) {
                shares.iter_mut().zip(gradients).for_each(|(share, gradient)| *share += gradient.dot(&offset));
            }
        }
        space.cell(cell)[..corners].iter().copied().zip(shares).filter(|(_, share)| *share != 0.0)
    };
    let columns =
        |_: &mut (), node: usize, columns: &mut Vec<u32>| columns.extend(parents(node).map(|parent| parent.0));
    let mut interpolation = SparseMatrix::zeros(Block::Transfer, Graph::from_rows(space.node_count, || (), columns));
    interpolation.fill_rows(|node, _, weights| {
        weights.iter_mut().zip(parents(node)).for_each(|(weight, (_, share))| *weight = T::of(share));
    });
    let restriction = interpolation.transposed(space.vertex_count);
    (interpolation, restriction)
}
