//! Algebraic multigrid for a velocity or a pressure on the vertices. The host builds it, and a device runs it.

use super::aggregation::{Coarse, NearNull, coarsen};
use super::drift::Drift;
use super::smoother::{Jacobi, PRESSURE_ONLY, Relaxed, Smoother, VELOCITY, largest_eigenvalue};
use crate::algebra::{Block, Graph, Node, Real, SparseMatrix, threads};
use crate::device::{Cpu, Device, Update};
use crate::error::Result;
use faer::linalg::solvers::DenseSolveCore;

/// The most nodes of a level that is inverted.
const COARSEST: usize = 100;
/// The Jacobi step that smooths a prolongation, times the estimate of the largest eigenvalue.
const DAMPING: f64 = 1.6;

pub struct Multigrid<D: Device> {
    levels: Vec<Level<D>>,
    inverse: D::Matrix,
}

struct Level<D: Device> {
    matrix: D::Matrix,
    weight: D::Vector,
    /// Before and after the coarser levels.
    smoothers: [Smoother; 2],
    /// To the coarser levels, in each cycle.
    visits: usize,
    spare: D::Vector,
    restriction: D::Matrix,
    prolongation: D::Matrix,
    coarse_rhs: D::Vector,
    coarse_x: D::Vector,
}

#[derive(Clone, Copy)]
pub struct Plan {
    /// The smoothing steps before and after the coarser levels: on the first level, and on each other.
    /// The cycle is symmetric if as many come before as after.
    pub degrees: [[usize; 2]; 2],
    pub lanczos_steps: usize,
}

impl<D: Device> Multigrid<D> {
    /// `matrix` is symmetric, and any `drift` is added to it.
    pub fn new(
        device: &D,
        mut matrix: SparseMatrix<D::Real>,
        mut drift: Option<Drift<D::Real>>,
        mut near_null: NearNull,
        plan: Plan,
    ) -> Result<Self> {
        let (host, mut levels) = (Cpu::<D::Real>::default(), Vec::new());
        let components = if matrix.block == Block::Pressure { PRESSURE_ONLY } else { VELOCITY };
        while matrix.rows() > COARSEST {
            let (nodes, mut weights) = (matrix.rows(), inverse_diagonal(&matrix, levels.is_empty()));
            let apply = |x: &_, y: &mut _, update: Update<_>| host.multiply(&matrix, x, y, update);
            let largest = largest_eigenvalue(
                &host,
                components,
                apply,
                &weights,
                Jacobi::plain(&host.upload(&weights)),
                plan.lanczos_steps,
            )?;
            let step = DAMPING / largest;
            let next = coarsen(&matrix, &weights, step, near_null);
            drift = drift.map(|drift| {
                drift.add_to(&mut matrix);
                drift.slow_down(&mut weights, |matrix| inverse_diagonal(matrix, levels.is_empty()));
                drift.coarsened(&next)
            });
            let Coarse { matrix: coarse, near_null: coarse_null, tentative, smoothed } = next;

            // Long steps would amplify the convection's complex eigenvalues.
            let bounds =
                |degree: usize| [largest / if drift.is_some() { 3.0 } else { 1.0 + 3.0 * degree as f64 }, largest];
            let mut smoothers =
                plan.degrees[levels.len().min(1)].map(|degree| Smoother::new(components, bounds(degree), degree));
            // The first smoothed transfers would be the largest matrices of all. Tentative ones, with their Jacobi
            // step taken on either side, work as well.
            let [restriction, prolongation] = if levels.is_empty() && matrix.block == Block::Velocity {
                drop(smoothed);
                smoothers.iter_mut().for_each(|smoother| smoother.add_step(components, step));
                [tentative.transposed(coarse.rows()), tentative]
            } else {
                smoothed
            };
            levels.push(Level {
                weight: device.upload(&weights),
                smoothers,
                visits: if drift.is_some() && matches!(levels.len(), 1 | 2) { 2 } else { 1 },
                spare: device.zeros(nodes),
                restriction: device.matrix(restriction),
                prolongation: device.matrix(prolongation),
                coarse_rhs: device.zeros(coarse.rows()),
                coarse_x: device.zeros(coarse.rows()),
                matrix: device.matrix(std::mem::replace(&mut matrix, coarse)),
            });
            near_null = coarse_null;
        }
        let inverse = dense_inverse(&matrix, drift.as_ref(), matches!(near_null, NearNull::Constant { is_free: true }));
        Ok(Self { levels, inverse: device.matrix(inverse) })
    }

    /// One cycle from x = 0.
    pub fn cycle(&mut self, device: &D, rhs: &D::Vector, x: &mut D::Vector) {
        descend(device, &mut self.levels, &self.inverse, rhs, x);
    }
}

fn descend<D: Device>(device: &D, levels: &mut [Level<D>], inverse: &D::Matrix, rhs: &D::Vector, x: &mut D::Vector) {
    let Some((level, coarser)) = levels.split_first_mut() else {
        return device.multiply(inverse, rhs, x, Update::set());
    };
    let apply = |x: &_, y: &mut _, update: Update<_>| device.multiply(&level.matrix, x, y, update);
    let mut relaxed = Relaxed { device, apply, jacobi: Jacobi::plain(&level.weight), rhs, spare: &mut level.spare };
    let [before, after] = &level.smoothers;
    if !before.is_idle() {
        relaxed.start(before, x);
    }
    for visit in 0..level.visits {
        let (residual, update) =
            if visit == 0 && before.is_idle() { (rhs, Update::set()) } else { (relaxed.residual(x), Update::add(1.0)) };
        device.multiply(&level.restriction, residual, &mut level.coarse_rhs, Update::set());
        descend(device, coarser, inverse, &level.coarse_rhs, &mut level.coarse_x);
        device.multiply(&level.prolongation, &level.coarse_x, x, update);
        relaxed.improve(after, x);
    }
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
    drift: Option<&Drift<T>>,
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
    if let Some(drift) = drift {
        for (i, j, value) in drift.convection.triplets() {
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
