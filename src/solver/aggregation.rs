//! One step of smoothed aggregation (Vaněk, Mandel and Brezina, 1996), with the rigid motions as near-null space.
//!
//! An aggregate carries six numbers in 3D and three in 2D. They are stored as the velocities of two nodes or of one,
//! so every level has 3 × 3 blocks and runs on the same kernels.

use crate::algebra::{Block, Graph, NONE, Node, Real, SparseMatrix};
use nalgebra::{Matrix3x6, Matrix6};
use rayon::prelude::*;

/// The rigid motions' values at one node. A plane problem uses the first three columns.
pub type Motions = Matrix3x6<f64>;

/// What coarsening needs to know of a level, besides its matrix.
pub struct Layout {
    /// The consecutive nodes that stay together: a vertex, or the nodes of an aggregate.
    pub group: usize,
    /// The nodes of an aggregate.
    pub width: usize,
    pub motions: Vec<Motions>,
}

/// The prolongation from the next level, and that level. `step` is the length of the Jacobi step that smooths it.
pub fn coarsen<T: Real>(matrix: &SparseMatrix<T>, weights: &[Node], step: f64, layout: Layout) -> (SparseMatrix<T>, Layout) {
    let (aggregate_of, count) = aggregate(&strong_couplings(matrix, layout.group));
    let of_node: Vec<u32> = (0..matrix.rows()).map(|node| aggregate_of[node / layout.group]).collect();
    let (tentative, motions) = fit_motions::<T>(&of_node, count, &layout);
    let width = layout.width;
    drop(layout);

    let mut prolongation = matrix.times(&tentative, count * width);
    prolongation.fill_rows(|row, columns, values| {
        let factors: [T; 9] = std::array::from_fn(|k| T::of(-step * weights[row][k % 3]));
        let blocks = values.as_chunks_mut::<9>().0;
        blocks.iter_mut().for_each(|block| (0..9).for_each(|k| block[k] *= factors[k]));
        for k in tentative.pattern.range(row) {
            let block = &mut blocks[columns.partition_point(|&column| column < tentative.pattern.targets[k])];
            (0..9).for_each(|place| block[place] += tentative.blocks()[k][place]);
        }
    });
    (prolongation, Layout { group: width, width, motions })
}

/// For each group of nodes with unknowns, itself and the groups to which it is strongly coupled, the strongest first.
fn strong_couplings<T: Real>(matrix: &SparseMatrix<T>, group: usize) -> Graph {
    // Couplings below this share of the diagonal cross a jump in viscosity, or run along a stretched cell.
    let threshold = super::tune(if group == 1 { "TH" } else { "TH2" }, if group == 1 { 0.04 } else { 0.02 });
    // A group's first node holds its translations, which tell its stiffness.
    let couplings = |index: usize| {
        let entries = matrix.pattern.range(index * group).map(|k| (matrix.pattern.targets[k] as usize, &matrix.blocks()[k]));
        let square = |block: &[T; 9]| block.iter().map(|value| value.widen() * value.widen()).sum::<f64>();
        entries.filter(|(column, _)| column & (group - 1) == 0).map(move |(column, block)| (column / group, square(block)))
    };
    let groups = matrix.rows() / group;
    let own = |index: usize| couplings(index).find(|&(other, _)| other == index).map_or(0.0, |(_, square)| square.sqrt());
    let diagonal: Vec<f64> = (0..groups).into_par_iter().map(own).collect();
    Graph::from_rows(groups, Vec::new, |found: &mut Vec<(f64, u32)>, index, strong| {
        found.clear();
        let strengths = couplings(index).map(|(other, square)| (square / (diagonal[index] * diagonal[other]), other as u32));
        found.extend(strengths.filter(|(strength, _)| *strength > threshold * threshold));
        found.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        strong.extend(found.iter().map(|(_, other)| other));
    })
}

/// Each group's aggregate, and their count. A group with no strong neighbour is left to the smoother.
fn aggregate(strong: &Graph) -> (Vec<u32>, usize) {
    let (mut seeded, mut count) = (vec![NONE; strong.rows()], 0);
    for neighbours in (0..strong.rows()).map(|index| strong.row(index)) {
        if neighbours.len() > 1 && neighbours.iter().all(|&other| seeded[other as usize] == NONE) {
            neighbours.iter().for_each(|&other| seeded[other as usize] = count);
            count += 1;
        }
    }
    let join = |index: usize| {
        let around = strong.row(index).iter().map(|&other| seeded[other as usize]);
        [seeded[index]].into_iter().chain(around).find(|&aggregate| aggregate != NONE).unwrap_or(NONE)
    };
    ((0..strong.rows()).into_par_iter().map(join).collect(), count as usize)
}

/// The tentative prolongation, whose columns are each aggregate's orthonormal motions; and the motions in that basis.
fn fit_motions<T: Real>(aggregate_of: &[u32], count: usize, layout: &Layout) -> (SparseMatrix<T>, Vec<Motions>) {
    let (members, width) = (Graph::positions(aggregate_of, count), layout.width);
    let factors: Vec<[Matrix6<f64>; 2]> = (0..count)
        .into_par_iter()
        .map_init(Vec::new, |rows, aggregate| {
            rows.clear();
            rows.extend(members.row(aggregate).iter().map(|&node| layout.motions[node as usize]));
            orthonormalise(rows, 3 * width)
        })
        .collect();
    let columns = |_: &mut (), node: usize, columns: &mut Vec<u32>| {
        if aggregate_of[node] != NONE {
            columns.extend((0..width as u32).map(|part| aggregate_of[node] * width as u32 + part));
        }
    };
    let mut tentative = SparseMatrix::zeros(Block::Velocity, Graph::from_rows(aggregate_of.len(), || (), columns));
    tentative.fill_rows(|node, _, values| {
        if let Some([basis, _]) = factors.get(aggregate_of[node] as usize) {
            values.iter_mut().zip(&(layout.motions[node] * basis)).for_each(|(place, &value)| *place = T::of(value));
        }
    });
    let coarse = |node: usize| factors[node / width][1].fixed_rows::<3>(3 * (node % width)).into_owned();
    (tentative, (0..count * width).map(coarse).collect())
}

/// Gram–Schmidt: C and R, such that rows · C has orthonormal or zero columns, and rows · C · R = rows.
fn orthonormalise(rows: &mut [Motions], columns: usize) -> [Matrix6<f64>; 2] {
    /// A motion of which less is left is a sum of the others, such as the turn of two nodes about their line.
    const DEPENDENT: f64 = 1e-8;
    let (mut basis, mut factor) = (Matrix6::identity(), Matrix6::zeros());
    let size = rows.iter().map(Motions::norm_squared).sum::<f64>().sqrt();
    for k in 0..columns {
        let products: nalgebra::RowVector6<f64> = rows.iter().map(|row| row.column(k).transpose() * row).sum();
        let scale = if products[k].sqrt() > DEPENDENT * size { products[k].sqrt().recip() } else { 0.0 };
        let mut step = Matrix6::identity();
        for later in k..columns {
            factor[(k, later)] = products[later] * scale;
            step[(k, later)] = if later == k { scale } else { -products[later] * scale * scale };
        }
        rows.iter_mut().for_each(|row| *row *= step);
        basis *= step;
    }
    [basis, factor]
}
