//! Algebraic multigrid for a velocity or a pressure on the vertices. The host builds it, and a device runs it.

use super::aggregation::{Coarse, NearNull, coarsen};
use super::condensation::Stretching;
use super::convection::CoarseConvection;
use super::distribution::{Coarsening, Numbering};
use super::gathering::gather;
use super::levels::{Level, Multigrid, Stage, Transfer};
use super::smoother::{Assembled, PRESSURE_ONLY, Smoother, VELOCITY, largest_eigenvalue};
use crate::algebra::{Block, Graph, LineFactors, Node, Real, SparseMatrix, Tensor, threads};
use crate::device::{Cpu, Device, DeviceHalo};
use crate::error::Result;
use crate::fem::{Link, Transfers, lines};
use crate::parallel::{Communicator, Halo};
use faer::linalg::solvers::DenseSolveCore;

/// The most nodes of a level that is inverted.
const COARSEST: usize = 100;
/// The Jacobi step that smooths a prolongation, times the estimate of the largest eigenvalue.
const DAMPING: f64 = 1.6;

#[derive(Clone, Copy)]
pub struct Cycle {
    /// On the first level, and on each other.
    pub first: Sweeps,
    pub others: Sweeps,
    pub lanczos_steps: usize,
}

/// The smoothing steps before and after the coarse correction. A cycle is symmetric if they are as many.
#[derive(Clone, Copy)]
pub struct Sweeps {
    pub pre: usize,
    pub post: usize,
}

/// A symmetric matrix on the vertices, and what its levels are built from.
pub struct Source<T> {
    pub matrix: SparseMatrix<T>,
    pub numbering: Numbering,
    /// It is added to the matrix.
    pub convection: Option<CoarseConvection<T>>,
    pub near_null: NearNull,
    pub stretching: Stretching,
}

impl<T> Source<T> {
    /// For a Laplacian, which with `is_free` is singular with the constants.
    pub fn scalar(matrix: SparseMatrix<T>, numbering: Numbering, links: Vec<Link>, is_free: bool) -> Self {
        let stretching = Stretching { links, ..Stretching::default() };
        Self { matrix, numbering, convection: None, near_null: NearNull::Constant { is_free }, stretching }
    }
}

/// A level on the host.
struct HostLevel<'a, T> {
    matrix: SparseMatrix<T>,
    halo: &'a Halo,
    inverse_diagonal: Vec<Node>,
    /// With what the convection adds to the diagonal of their matrices.
    lines: Option<(Graph, Vec<f64>)>,
    pre_smoother: Smoother,
    post_smoother: Smoother,
    corrections: usize,
}

/// Is given each level as it is finished, with its transfers and their coarse halo. A gathering has only those.
type Keep<'a, T> = &'a mut dyn FnMut(Option<HostLevel<T>>, Transfers<T>, Halo);

pub fn smoothed_aggregation<D: Device>(device: &D, source: Source<D::Real>, cycle: Cycle) -> Result<Multigrid<D>> {
    let mut stages = Vec::new();
    let inverse = build(source, cycle, &mut |host, transfers, coarse_halo| {
        let transfer = Transfer::new(device, transfers, None, &coarse_halo);
        let Some(host) = host else { return stages.push(Stage::Transfer(transfer)) };
        let level = Level {
            pre_smoother: host.pre_smoother,
            post_smoother: host.post_smoother,
            corrections: host.corrections,
            transfer,
            spare: device.zeros(host.matrix.rows()),
        };
        let factors =
            |(lines, added): (Graph, Vec<f64>)| factorise(&host.matrix, &lines, &host.inverse_diagonal, &added);
        let operator = Assembled::<D> {
            lines: host.lines.filter(|(lines, _)| lines.rows() > 0).map(|lines| device.lines(factors(lines))),
            matrix: device.matrix(host.matrix),
            inverse_diagonal: device.upload(&host.inverse_diagonal),
            halo: DeviceHalo::new(device, host.halo),
        };
        stages.push(Stage::Level(Box::new(operator), level));
    })?;
    Ok(Multigrid { stages, coarsest_inverse: device.matrix(inverse) })
}

/// Returns the inverse of the coarsest level.
fn build<T: Real>(source: Source<T>, cycle: Cycle, keep: Keep<T>) -> Result<SparseMatrix<T>> {
    let Source { matrix, mut numbering, convection, mut near_null, mut stretching } = source;
    let (mut matrix, mut convection) = (numbering.own_rows(matrix), convection.map(|own| own.own_rows(&numbering)));
    let (host, ranks, mut depth, mut was_condensed) = (Cpu::<T>::DEFAULT, numbering.ranks().clone(), 0, false);
    let components = if matrix.block == Block::Pressure { PRESSURE_ONLY } else { VELOCITY };
    // A convective level is inverted too often to be large.
    let is_viscous = matrix.block == Block::Velocity && convection.is_none();
    let coarsest = if is_viscous { coarsest_size(&matrix, &numbering) } else { COARSEST };
    loop {
        let (counts, halo) = (numbering.counts(), numbering.halo_of(&matrix));
        if let Some(gathering) = Coarsening::gathering(&numbering, &halo, &counts) {
            let mut next = gather(&matrix, near_null, &mut stretching, gathering);
            convection = convection.map(|convection| convection.coarsened(&mut next, true));
            let (transfers, coarse_halo);
            (matrix, near_null, transfers, coarse_halo, numbering) = next.finished(false);
            keep(None, transfers, coarse_halo);
            continue;
        }
        let nodes = counts.iter().sum();
        if nodes <= coarsest {
            break;
        }
        let (mut weights, mut stretched) = (inverse_diagonal(&matrix, depth == 0), std::mem::take(&mut stretching));
        stretched.links.retain(|link| link.ends.iter().all(|&end| numbering.is_own(end as usize)));
        let lines = worthwhile_lines(&ranks, &stretched.links, &weights, nodes);
        let factors = lines.as_ref().map(|lines| host.lines(factorise(&matrix, lines, &weights, &[])));
        let (inverse, on_host) = (host.upload(&weights), DeviceHalo::new(&host, &halo));
        let operator = Assembled::<Cpu<T>> { matrix, inverse_diagonal: inverse, lines: factors, halo: on_host };
        let largest = largest_eigenvalue(&host, &ranks, components, &operator, &weights, cycle.lanczos_steps)?;
        matrix = operator.matrix;
        drop((operator.inverse_diagonal, operator.lines));

        let step = DAMPING / largest;
        let mut next = match &lines {
            Some(lines) => stretched.condense(&matrix, (&ranks, &halo), &weights, lines, near_null),
            None => coarsen(&matrix, (&ranks, &halo), &weights, step, near_null),
        };
        let mut added = Vec::new();
        convection = convection.map(|convection| {
            convection.add_to(&mut matrix);
            added = convection.slow_down(&mut weights, |matrix| inverse_diagonal(matrix, depth == 0));
            convection.coarsened(&mut next, lines.is_some())
        });

        // Long steps would amplify the convection's complex eigenvalues.
        let least = |degree: usize| largest / if convection.is_some() { 3.0 } else { 1.0 + 3.0 * degree as f64 };
        let Sweeps { pre, post } =
            if depth == 0 && !(was_condensed && matrix.block == Block::Pressure) { cycle.first } else { cycle.others };
        let mut smoothers = [pre, post].map(|degree| Smoother::new(components, [least(degree), largest], degree));
        // The first smoothed transfers would be the largest matrices of all. Tentative ones, with their Jacobi step
        // taken on either side, work as well, unless convection shortens that step.
        let is_tentative = depth == 0 && lines.is_none() && is_viscous;
        smoothers.iter_mut().filter(|_| is_tentative).for_each(|smoother| smoother.add_step(components, step));
        let [pre_smoother, post_smoother] = smoothers;
        let corrections = if convection.is_some() && matches!(depth, 1 | 2) { 2 } else { 1 };
        (was_condensed, depth) = (lines.is_some(), depth + usize::from(lines.is_none()));
        let lines = lines.map(|lines| (lines, added));
        let level = HostLevel {
            matrix,
            halo: &halo,
            inverse_diagonal: weights,
            lines,
            pre_smoother,
            post_smoother,
            corrections,
        };
        let (transfers, coarse_halo);
        (matrix, near_null, transfers, coarse_halo, numbering) = next.finished(is_tentative);
        keep(Some(level), transfers, coarse_halo);
    }
    Ok(dense_inverse(&matrix, convection.as_ref(), matches!(near_null, NearNull::Constant { is_free: true })))
}

impl<T: Real> Coarse<'_, T> {
    /// The level's matrix and near-null space, the transfers to it with their halo, and its numbering.
    fn finished(self, is_tentative: bool) -> (SparseMatrix<T>, NearNull, Transfers<T>, Halo, Numbering) {
        let Self { mut matrix, near_null, tentative, smoothed, way } = self;
        let smoothed = Some(smoothed).filter(|_| !is_tentative);
        let [mut restriction, prolongation] =
            smoothed.unwrap_or_else(|| [tentative.transposed(way.coarse.len()), tentative]);
        [&mut matrix, &mut restriction].into_iter().for_each(|matrix| way.pad(matrix));
        let halo = way.coarse.halo_of(&prolongation);
        (matrix, near_null, Transfers { restriction, prolongation }, halo, way.coarse)
    }
}

/// A few aggregates fit a graded mesh badly, so that gets a larger last level, where its inverse costs little.
fn coarsest_size<T: Real>(matrix: &SparseMatrix<T>, numbering: &Numbering) -> usize {
    /// The greatest entry on the diagonal, over the least.
    const GRADED: f64 = 50.0;
    let weights = inverse_diagonal(matrix, true);
    let weights = || weights.as_flattened().iter().copied().filter(|&weight| weight > 0.0);
    let (ranks, nodes) = (numbering.ranks(), numbering.counts().into_iter().sum::<usize>());
    let is_graded =
        ranks.max(weights().fold(0.0, f64::max)) > GRADED * ranks.min(weights().fold(f64::INFINITY, f64::min));
    // Aggregates end at the ranks' borders, and so are more. That must not cost a level.
    let slack = if ranks.is_alone() { 0 } else { nodes / 32 };
    if is_graded { (nodes / 16).clamp(COARSEST, 3 * COARSEST) + slack.min(COARSEST) } else { COARSEST }
}

/// `None` if they are too few to pay for a level.
fn worthwhile_lines(ranks: &Communicator, links: &[Link], weights: &[Node], nodes: usize) -> Option<Graph> {
    let found =
        ranks.any(!links.is_empty()).then(|| lines(links, weights.len(), |vertex| weights[vertex] != [0.0; 4]))?;
    (50 * ranks.count(found.targets.len()) > nodes).then_some(found)
}

/// Of a matrix with some numbers `added` to its diagonal.
fn factorise<T: Real>(matrix: &SparseMatrix<T>, lines: &Graph, weights: &[Node], added: &[f64]) -> LineFactors<T> {
    LineFactors::new(matrix.block, lines, weights, &|nodes, line| {
        line.add(nodes, matrix);
        for (place, &node) in nodes.iter().enumerate() {
            // A line that nothing else holds would be singular, or made indefinite by rounding.
            let shift = 16.0 * T::EPSILON * line.entry(place, place).amax();
            *line.entry(place, place) +=
                Tensor::from_diagonal_element(shift + added.get(node as usize).unwrap_or(&0.0));
        }
    })
}

/// Zero where there is no unknown. With `is_even`, all of a node's directions get the same, which commutes with any
/// projector.
fn inverse_diagonal<T: Real>(matrix: &SparseMatrix<T>, is_even: bool) -> Vec<Node> {
    let on_diagonal: Vec<_> = matrix.block.components().into_iter().filter(|(row, column, _)| row == column).collect();
    let of_row = |row: usize| {
        let mut diagonal = [0.0; 4];
        if let Ok(place) = matrix.pattern.row(row).binary_search(&(row as u32)) {
            let entry = matrix.entry(matrix.pattern.range(row).start + place);
            on_diagonal.iter().for_each(|&(c, _, place)| diagonal[c] = entry[place].widen());
        }
        let mean = diagonal.iter().sum::<f64>() / diagonal.iter().filter(|&&value| value > 0.0).count() as f64;
        diagonal.map(|value| if value > 0.0 { 1.0 / if is_even { mean } else { value } } else { 0.0 })
    };
    threads::tabulate(matrix.rows(), of_row)
}

/// The inverse on the unknowns that have a diagonal, with a shift that outweighs the matrix's rounding.
fn dense_inverse<T: Real>(
    matrix: &SparseMatrix<T>,
    convection: Option<&CoarseConvection<T>>,
    has_free_constant: bool,
) -> SparseMatrix<T> {
    let (nodes, weights) = (matrix.rows(), inverse_diagonal(matrix, false));
    let unknowns: Vec<usize> = (0..4 * nodes).filter(|&i| weights.as_flattened()[i] > 0.0).collect();
    let place_of: Vec<_> = (0..4 * nodes).map(|i| unknowns.binary_search(&i).ok()).collect();
    let scaled = |i: usize, j: usize| {
        let scale = (weights.as_flattened()[i] * weights.as_flattened()[j]).sqrt();
        Some(((place_of[i]?, place_of[j]?), scale))
    };
    let mut dense = faer::Mat::<f64>::zeros(unknowns.len(), unknowns.len());
    for (i, j, value) in matrix.triplets() {
        scaled(i, j).into_iter().for_each(|(place, scale)| dense[place] = value * scale);
    }
    if has_free_constant {
        // Left singular, the inverse would blow up the rounding errors along the constant.
        let constant = faer::Col::from_fn(unknowns.len(), |k| weights.as_flattened()[unknowns[k]].sqrt().recip());
        dense += &constant * constant.transpose() * constant.squared_norm_l2().recip();
    }
    let factors = (0..20).find_map(|attempt| {
        (0..unknowns.len()).for_each(|k| dense[(k, k)] += 4.0 * T::EPSILON * 10f64.powi(attempt));
        dense.llt(faer::Side::Lower).ok()
    });
    let mut inverse = factors.map_or(faer::Mat::identity(unknowns.len(), unknowns.len()), |factors| factors.inverse());
    if let Some(convection) = convection {
        for (i, j, value) in convection.triplets() {
            scaled(i, j).into_iter().for_each(|(place, scale)| dense[place] += value * scale);
        }
        inverse = dense.partial_piv_lu().inverse();
    }
    let full = Graph::from_rows(nodes, || (), |_, _, columns| columns.extend(0..nodes as u32));
    let (mut blocks, components) = (SparseMatrix::zeros(matrix.block, full), matrix.block.components());
    blocks.fill_rows(|row, _, values| {
        for (column, entry) in values.chunks_mut(components.len()).enumerate() {
            for &(r, c, k) in &components {
                entry[k] =
                    T::of(scaled(4 * row + r, 4 * column + c).map_or(0.0, |(place, scale)| inverse[place] * scale));
            }
        }
    });
    blocks
}
