//! Dense matrices on the cells behind boundary facets, and their sum as sparse matrices.

use super::{Space, Units};
use crate::algebra::{Block, Graph, NONE, PRESSURE, SparseMatrix};
use crate::mesh::{Facet, MAX_NODES};
use nalgebra::{SMatrix, SVector};

const SIZE: usize = 3 * MAX_NODES + 4;

/// One number for each unknown of a cell: see [`place`].
pub type LocalVector = SVector<f64, SIZE>;
pub type LocalMatrix = SMatrix<f64, SIZE, SIZE>;

/// Where a component of a cell's node stands.
pub const fn place(node: usize, component: usize) -> usize {
    if component == PRESSURE { 3 * MAX_NODES + node } else { 3 * node + component }
}

/// Which unknowns of a facet's cell a term couples.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// The velocities on the facet.
    Facet,
    /// All velocities.
    Velocities,
    /// All velocities and pressures.
    Cell,
}

impl Reach {
    /// Each with its number in the cell.
    pub fn nodes(self, space: &Space, facet: u32) -> impl Iterator<Item = (usize, u32)> + Clone {
        const ALL: [usize; MAX_NODES] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9];
        let Facet { cell, side } = space.mesh.facets[facet as usize];
        let locals = match self {
            Self::Facet => &space.simplex().side_nodes(side as usize)[..space.facet_width()],
            _ => &ALL[..space.width()],
        };
        locals.iter().map(move |&local| (local, space.cell(cell as usize)[local]))
    }
}

/// The sum of one matrix for each of some facets.
pub struct FacetSum<'a> {
    space: &'a Space,
    reach: Reach,
    /// Vertices come first, so these matrices all give a node the same row.
    matrices: Vec<SparseMatrix<f64>>,
    row_of: Vec<u32>,
}

impl<'a> FacetSum<'a> {
    pub fn new(space: &'a Space, facets: &[u32], reach: Reach) -> Self {
        let nodes: Vec<u32> =
            facets.iter().flat_map(|&facet| reach.nodes(space, facet)).map(|(_, node)| node).collect();
        let (width, around) = (nodes.len() / facets.len().max(1), Graph::positions(&nodes, space.node_count));
        let row_nodes: Vec<u32> =
            (0..space.node_count as u32).filter(|&i| !around.row(i as usize).is_empty()).collect();
        let mut row_of = vec![NONE; space.node_count];
        row_nodes.iter().zip(0..).for_each(|(&node, row)| row_of[node as usize] = row);
        let all = Graph::from_rows(row_nodes.len(), Vec::new, |found: &mut Vec<u32>, row, columns| {
            let firsts = around.row(row_nodes[row] as usize).iter().map(|&place| place as usize / width * width);
            found.clear();
            found.extend(firsts.flat_map(|first| &nodes[first..first + width]));
            found.sort_unstable();
            found.dedup();
            columns.extend_from_slice(found);
        });

        let vertices = |nodes: &[u32]| nodes.partition_point(|&node| (node as usize) < space.vertex_count);
        let zeros = |block: Block| {
            let (row, column, _) = block.components()[0];
            let count =
                |component: usize, nodes: &[u32]| if component == PRESSURE { vertices(nodes) } else { nodes.len() };
            let rows = count(row, &row_nodes);
            let columns =
                |_: &mut (), i: usize, out: &mut Vec<u32>| out.extend(&all.row(i)[..count(column, all.row(i))]);
            let matrix = SparseMatrix::zeros(block, Graph::from_rows(rows, || (), columns));
            SparseMatrix { row_nodes: Some(row_nodes[..rows].to_vec()), ..matrix }
        };
        let blocks = [Block::Velocity, Block::Gradient, Block::Divergence, Block::Pressure];
        let matrices = blocks.into_iter().take(if reach == Reach::Cell { 4 } else { 1 }).map(zeros).collect();
        Self { space, reach, matrices, row_of }
    }

    pub fn add(&mut self, facet: u32, local: &LocalMatrix) {
        let (nodes, corners) = (self.reach.nodes(self.space, facet), self.space.simplex().vertices());
        for (a, node) in nodes.clone() {
            let row = self.row_of[node as usize] as usize;
            for (b, column) in nodes.clone() {
                let offset = self.matrices[0].pattern.row(row).partition_point(|&other| other < column);
                let mut add = |index: usize, numbers: &[f64]| {
                    if let Some(SparseMatrix { pattern, values, .. }) = self.matrices.get_mut(index) {
                        let sums = &mut values[(pattern.range(row).start + offset) * numbers.len()..];
                        sums.iter_mut().zip(numbers).for_each(|(sum, number)| *sum += number);
                    }
                };
                let entry = |r: usize, c: usize| local[(place(a, r), place(b, c))];
                add(0, &std::array::from_fn::<_, 9, _>(|k| entry(k % 3, k / 3)));
                if b < corners {
                    add(1, &[0, 1, 2].map(|r| entry(r, PRESSURE)));
                }
                if a < corners {
                    add(2, &[0, 1, 2].map(|c| entry(PRESSURE, c)));
                }
                if a.max(b) < corners {
                    add(3, &[entry(PRESSURE, PRESSURE)]);
                }
            }
        }
    }

    /// The matrices that are not zero, turned from the user's units into the solver's.
    pub fn finish(self, units: &Units) -> Vec<SparseMatrix<f64>> {
        let scaled = self.matrices.into_iter().map(|matrix| matrix.compacted(units.block(matrix.block).recip()));
        scaled.filter(|matrix| matrix.rows() > 0).collect()
    }
}
