//! Algebraic multigrid for the viscous term on linear elements. The host builds it, and a device runs it.

use super::aggregation::{Layout, Motions, coarsen};
use super::smoother::{Smoother, VELOCITY, largest_eigenvalue};
use super::tune;
use crate::algebra::{Block, Graph, Node, Point, Real, SparseMatrix, Tensor};
use crate::device::{Cpu, Device, Update};
use crate::error::Result;
use crate::fem::{Projectors, Space};
use faer::linalg::solvers::DenseSolveCore;
use rayon::prelude::*;

/// The most nodes of a level that is inverted.
const COARSEST: usize = 100;

pub struct Multigrid<D: Device> {
    levels: Vec<Level<D>>,
    inverse: D::Matrix,
}

struct Level<D: Device> {
    matrix: D::Matrix,
    weight: D::Vector,
    smoother: Smoother<D>,
    restriction: D::Matrix,
    prolongation: D::Matrix,
    coarse_rhs: D::Vector,
    coarse_x: D::Vector,
}

impl<D: Device> Multigrid<D> {
    /// `matrix` lives on the space's vertices, and knows nothing of the projectors yet.
    pub fn new(device: &D, mut matrix: SparseMatrix<D::Real>, space: &Space, projectors: &Projectors) -> Result<Self> {
        let projector_of = projectors.by_node(space.vertex_count);
        constrain(&mut matrix, &projector_of, space.simplex().dimension());
        let (mut layout, mut levels) = (vertex_layout(space, &projector_of), Vec::new());
        while matrix.rows() > COARSEST {
            let (host, nodes) = (Cpu::<D::Real>::default(), matrix.rows());
            let weights = inverse_diagonal(&matrix, if levels.is_empty() { &projector_of } else { &[] });
            let apply = |x: &_, y: &mut _, update: Update<_>| host.multiply(&matrix, x, y, update);
            let largest = largest_eigenvalue(&host, nodes, apply, &host.upload(&weights))?;

            let prolongation;
            (prolongation, layout) = coarsen(&matrix, &weights, tune("OM", 1.5) / largest, layout);
            let coarse_nodes = layout.motions.len();
            let restriction = prolongation.transposed(coarse_nodes);
            let coarse = restriction.times(&matrix.times(&prolongation, coarse_nodes), coarse_nodes);
            if tune("V", 0.0) > 0.0 { eprintln!("level {nodes} nnz {} P {} lmax {largest} coarse {coarse_nodes}", matrix.pattern.targets.len(), prolongation.pattern.targets.len()); }
            let degree = if levels.is_empty() { tune("D1", 2.0) } else { tune("D2", 2.0) } as usize;
            levels.push(Level {
                matrix: device.matrix(std::mem::replace(&mut matrix, coarse)),
                weight: device.upload(&weights),
                smoother: Smoother::new(device, nodes, VELOCITY, [largest / tune("R1", 6.0), largest], degree),
                restriction: device.matrix(restriction),
                prolongation: device.matrix(prolongation),
                coarse_rhs: device.zeros(coarse_nodes),
                coarse_x: device.zeros(coarse_nodes),
            });
        }
        Ok(Self { levels, inverse: device.matrix(dense_inverse(&matrix)) })
    }

    /// One symmetric V-cycle from x = 0. The right-hand side must be projected, and then x is.
    pub fn cycle(&mut self, device: &D, rhs: &D::Vector, x: &mut D::Vector) {
        descend(device, &mut self.levels, &self.inverse, rhs, x);
    }
}

fn descend<D: Device>(device: &D, levels: &mut [Level<D>], inverse: &D::Matrix, rhs: &D::Vector, x: &mut D::Vector) {
    let Some((level, coarser)) = levels.split_first_mut() else {
        return device.multiply(inverse, rhs, x, Update::set());
    };
    let apply = |x: &_, y: &mut _, update: Update<_>| device.multiply(&level.matrix, x, y, update);
    level.smoother.start(device, apply, &level.weight, rhs, x);
    apply(x, &mut level.smoother.spare, Update::residual(rhs));
    device.multiply(&level.restriction, &level.smoother.spare, &mut level.coarse_rhs, Update::set());
    descend(device, coarser, inverse, &level.coarse_rhs, &mut level.coarse_x);
    device.multiply(&level.prolongation, &level.coarse_x, x, Update::add(1.0));
    level.smoother.improve(apply, &level.weight, rhs, x);
}

/// A becomes PAP. The directions that a sliding node loses get a diagonal of their own, so they stay regular.
fn constrain<T: Real>(matrix: &mut SparseMatrix<T>, projector_of: &[Option<&Tensor>], dimension: usize) {
    let all = Tensor::from_diagonal(&Point::new(1.0, 1.0, dimension as f64 - 2.0));
    matrix.fill_rows(|row, columns, values| {
        for (&column, block) in columns.iter().zip(values.as_chunks_mut::<9>().0) {
            let (left, right) = (projector_of[row], projector_of[column as usize]);
            if left.or(right).is_some() {
                let (old, left) = (Tensor::from_iterator(block.map(T::widen)), left.unwrap_or(&all));
                let mut new = left * old * right.unwrap_or(&all);
                if row == column as usize && left.amax() > 0.0 {
                    new += (all - left) * (new.trace() / left.trace());
                }
                *block = std::array::from_fn(|k| T::of(new[k]));
            }
        }
    });
}

fn vertex_layout(space: &Space, projector_of: &[Option<&Tensor>]) -> Layout {
    let ([low, high], dimension) = (space.mesh.bounds(), space.simplex().dimension());
    let motions = |vertex: usize| {
        let offset = (space.position(vertex) - (low + high) / 2.0) / (high - low).norm();
        let mut motions = Motions::zeros();
        (0..dimension).for_each(|axis| motions[(axis, axis)] = 1.0);
        for (column, axis) in (dimension..).zip(&[2, 0, 1][..2 * dimension - 3]) {
            motions.set_column(column, &Point::ith(*axis, 1.0).cross(&offset));
        }
        projector_of[vertex].map_or(motions, |projector| projector * motions)
    };
    Layout { group: 1, width: dimension - 1, motions: (0..space.vertex_count).into_par_iter().map(motions).collect() }
}

/// Zero where there is no unknown. A node with a projector gets one number for all directions, which commutes with it.
fn inverse_diagonal<T: Real>(matrix: &SparseMatrix<T>, projector_of: &[Option<&Tensor>]) -> Vec<Node> {
    let of_row = |row: usize| {
        let Ok(place) = matrix.pattern.row(row).binary_search(&(row as u32)) else { return [0.0; 4] };
        let block = &matrix.blocks()[matrix.pattern.range(row).start + place];
        let mut diagonal = [block[0].widen(), block[4].widen(), block[8].widen(), 0.0];
        if projector_of.get(row).is_some_and(Option::is_some) {
            diagonal = diagonal.map(|own| if own > 0.0 { diagonal[0].max(diagonal[1]).max(diagonal[2]) } else { 0.0 });
        }
        diagonal.map(|value| if value > 0.0 { value.recip() } else { 0.0 })
    };
    (0..matrix.rows()).into_par_iter().map(of_row).collect()
}

/// The inverse on the unknowns that have a diagonal, with a shift that outweighs the matrix's rounding.
fn dense_inverse<T: Real>(matrix: &SparseMatrix<T>) -> SparseMatrix<T> {
    let nodes = matrix.rows();
    let scales: Vec<f64> = inverse_diagonal(matrix, &[]).iter().flat_map(|w| [w[0], w[1], w[2]].map(f64::sqrt)).collect();
    let mut dense = faer::Mat::<f64>::from_fn(3 * nodes, 3 * nodes, |i, j| f64::from(i == j));
    for (row, column, value) in matrix.triplets() {
        let (i, j) = (row - row / 4, column - column / 4);
        dense[(i, j)] = value * scales[i] * scales[j];
    }
    let mut shifts = (0..20).map(|attempt| 4.0 * T::EPSILON * 10f64.powi(attempt));
    let factors = shifts.find_map(|shift| {
        (0..3 * nodes).for_each(|i| dense[(i, i)] = 1.0 + shift);
        dense.llt(faer::Side::Lower).ok()
    });
    let inverse = factors.map_or(faer::Mat::identity(3 * nodes, 3 * nodes), |factors| factors.inverse());
    let full = Graph::from_rows(nodes, || (), |_, _, columns| columns.extend(0..nodes as u32));
    let mut blocks = SparseMatrix::zeros(Block::Velocity, full);
    blocks.fill_rows(|row, _, values| {
        for (k, value) in values.iter_mut().enumerate() {
            let (i, j) = (3 * row + k % 3, k / 3);
            *value = T::of(scales[i] * inverse[(i, j)] * scales[j]);
        }
    });
    blocks
}
