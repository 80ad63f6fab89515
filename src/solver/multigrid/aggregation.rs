//! One step of smoothed aggregation (Vaněk, Mandel and Brezina, 1996), with the rigid motions as near-null space.
//!
//! An aggregate carries six numbers in 3D and three in 2D. They are stored as the velocities of two nodes or of one,
//! so every level has 3 × 3 blocks and runs on the same kernels.

use super::distribution::Coarsening;
use crate::algebra::{Graph, NONE, Node, Real, SparseMatrix, threads};
use crate::parallel::{Communicator, Halo};
use nalgebra::{Matrix3x6, Matrix6};

/// Couplings below this share of the diagonal cross a jump in viscosity, or run along a stretched cell.
const WEAK: f64 = 0.042;

/// The rigid motions' values at one node. A plane problem uses the first three columns.
pub type Motions = Matrix3x6<f64>;

/// What a level's matrix nearly annihilates, and the coarser levels must therefore hold.
pub enum NearNull {
    Constant {
        /// Whether the matrix is singular with it.
        is_free: bool,
    },
    Motions {
        /// The consecutive nodes that stay together: a vertex, or the nodes of an aggregate.
        group: usize,
        /// The nodes of an aggregate.
        width: usize,
        at_nodes: Vec<Motions>,
    },
}

/// The next level.
pub struct Coarse<'a, T> {
    pub matrix: SparseMatrix<T>,
    pub near_null: NearNull,
    /// The prolongation before its Jacobi step.
    pub tentative: SparseMatrix<T>,
    /// The restriction and the prolongation.
    pub smoothed: [SparseMatrix<T>; 2],
    pub way: Coarsening<'a>,
}

/// `step` is the length of the Jacobi step that smooths the prolongation.
pub fn coarsen<'a, T: Real>(
    matrix: &SparseMatrix<T>,
    (ranks, halo): (&Communicator, &'a Halo),
    weights: &[Node],
    step: f64,
    near_null: NearNull,
) -> Coarse<'a, T> {
    let (group, width) = match near_null {
        NearNull::Constant { .. } => (1, 1),
        NearNull::Motions { group, width, .. } => (group, width),
    };
    let (mut aggregate_of, mut count) = aggregate(&strong_couplings(matrix, group));
    // Left to the smoother, one node would pin a stiff body whose other nodes are on other ranks.
    for (index, aggregate) in aggregate_of.iter_mut().enumerate().filter(|_| !halo.is_empty()) {
        if *aggregate == NONE && is_tied_to_ghost(matrix, halo, index * group) {
            (*aggregate, count) = (count as u32, count + 1);
        }
    }
    let aggregate_of: Vec<u32> =
        (0..matrix.rows()).map(|node| *aggregate_of.get(node / group).unwrap_or(&NONE)).collect();
    let mut way = Coarsening::new(ranks, halo, count * width);
    let columns = |_: &mut (), node: usize, columns: &mut Vec<u32>| {
        if aggregate_of[node] != NONE {
            columns.extend((0..width as u32).map(|part| aggregate_of[node] * width as u32 + part));
        }
    };
    let mut tentative = SparseMatrix::zeros(matrix.block, Graph::from_rows(matrix.rows(), || (), columns));
    let near_null = match near_null {
        constant @ NearNull::Constant { .. } => {
            tentative.values.fill(T::of(1.0));
            constant
        }
        NearNull::Motions { at_nodes, .. } => {
            let at_nodes = fit_motions(&mut tentative, &aggregate_of, [count, width], at_nodes);
            NearNull::Motions { group: width, width, at_nodes }
        }
    };

    let (mut prolongation, components) =
        (matrix.times(&way.completed(&tentative), way.coarse.len()), matrix.block.components());
    prolongation.fill_rows(|row, columns, values| {
        let mut factors = [T::ZERO; 9];
        components.iter().for_each(|&(c, _, place)| factors[place] = T::of(-step * weights[row][c]));
        for entry in values.chunks_mut(components.len()) {
            entry.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
        }
        for k in tentative.pattern.range(row) {
            let place = columns.partition_point(|&column| column < tentative.pattern.targets[k]);
            values[place * components.len()..]
                .iter_mut()
                .zip(tentative.entry(k))
                .for_each(|(value, &own)| *value += own);
        }
    });
    let restriction = prolongation.transposed(way.coarse.len());
    let matrix = way.galerkin(matrix, [&restriction, &prolongation], true);
    Coarse { matrix, near_null, tentative, smoothed: [restriction, prolongation], way }
}

/// For each group of nodes with unknowns, itself and the groups to which it is strongly coupled, the strongest first.
fn strong_couplings<T: Real>(matrix: &SparseMatrix<T>, group: usize) -> Graph {
    // A group's first node holds its translations, which tell its stiffness.
    let couplings = |index: usize| {
        let entries =
            matrix.pattern.range(index * group).map(|k| (matrix.pattern.targets[k] as usize, matrix.entry(k)));
        entries
            .filter(|(column, _)| column & (group - 1) == 0)
            .map(move |(column, block)| (column / group, square(block)))
    };
    let groups = matrix.rows() / group;
    let own =
        |index: usize| couplings(index).find(|&(other, _)| other == index).map_or(0.0, |(_, square)| square.sqrt());
    let diagonal: Vec<f64> = threads::tabulate(groups, own);
    Graph::from_rows(groups, Vec::new, |found: &mut Vec<(f64, u32)>, index, strong| {
        found.clear();
        // A ghost has no diagonal.
        let own = couplings(index).filter(|&(other, _)| diagonal.get(other).is_some_and(|&diagonal| diagonal > 0.0));
        let strengths = own.map(|(other, square)| (square / (diagonal[index] * diagonal[other]), other as u32));
        found.extend(strengths.filter(|(strength, _)| *strength > WEAK * WEAK));
        found.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        strong.extend(found.iter().map(|(_, other)| other));
    })
}

/// Whether it is strongly coupled to one, as far as its own diagonal tells.
fn is_tied_to_ghost<T: Real>(matrix: &SparseMatrix<T>, halo: &Halo, node: usize) -> bool {
    let entries = || matrix.pattern.range(node).map(|k| (matrix.pattern.targets[k] as usize, square(matrix.entry(k))));
    let own = entries().find(|&(column, _)| column == node).map_or(0.0, |(_, square)| square);
    own > 0.0 && entries().any(|(column, square)| !halo.is_own(column) && square > WEAK * WEAK * own)
}

fn square<T: Real>(block: &[T]) -> f64 {
    block.iter().map(|value| value.widen() * value.widen()).sum()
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
    (threads::tabulate(strong.rows(), join), count as usize)
}

/// Fills the tentative prolongation with each aggregate's orthonormal motions, and returns the motions in that basis.
fn fit_motions<T: Real>(
    tentative: &mut SparseMatrix<T>,
    aggregate_of: &[u32],
    [count, width]: [usize; 2],
    motions: Vec<Motions>,
) -> Vec<Motions> {
    let members = Graph::positions(aggregate_of, count);
    let factors = threads::tabulate(count, |aggregate| {
        let mut rows: Vec<_> = members.row(aggregate).iter().map(|&node| motions[node as usize]).collect();
        orthonormalise(&mut rows, 3 * width)
    });
    tentative.fill_rows(|node, _, values| {
        if let Some([basis, _]) = factors.get(aggregate_of[node] as usize) {
            values.iter_mut().zip(&(motions[node] * basis)).for_each(|(place, &value)| *place = T::of(value));
        }
    });
    (0..count * width).map(|node| factors[node / width][1].fixed_rows::<3>(3 * (node % width)).into_owned()).collect()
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
        for later in k..columns {
            factor[(k, later)] = products[later] * scale;
        }
        for row in rows.iter_mut() {
            let unit = row.column(k) * scale;
            *row -= unit * factor.row(k);
        }
        basis.column_mut(k).scale_mut(scale);
        let unit = basis.column(k).into_owned();
        (k + 1..columns).for_each(|later| basis.column_mut(later).axpy(-factor[(k, later)], &unit, 1.0));
    }
    [basis, factor]
}
