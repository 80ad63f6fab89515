//! Poisson's equation on the vertices, with no flux through any boundary: conjugate gradients with multigrid.

use super::aggregation::NearNull;
use super::multigrid::{Multigrid, Plan};
use crate::algebra::{Node, PRESSURE, threads};
use crate::device::{Cpu, Device, Update};
use crate::error::Result;
use crate::fem::{CellTerms, Mobility, laplacian};

const REDUCTION: f64 = 1e-13;
const MOST_ITERATIONS: usize = 200;
/// An iteration that adds a smaller share of the energy leaves about as little to all later ones.
const SETTLED: f64 = 0.01;

/// The p with ∫ ∇p·∇q = `rhs`, both in the place of the pressure and in the solver's units. It is given up as soon
/// as ∫ |∇p|² proves to be below `least_energy`.
pub fn solve_poisson(terms: &CellTerms, rhs: Vec<Node>, least_energy: f64) -> Result<Option<Vec<Node>>> {
    let (space, cpu) = (&terms.space, Cpu::<f64>::default());
    let matrix = laplacian(terms, space.vertex_pattern(&space.edge_ends()), Mobility::Unit, &[]);
    let plan = Plan { degrees: [[1, 1], [2, 2]], lanczos_steps: 12 };
    let mut multigrid = Multigrid::new(&cpu, matrix.clone(), None, NearNull::Constant { is_free: true }, plan)?;
    let (matrix, counts) = (cpu.matrix(matrix), space.sum_on_vertices(|_| 1.0));
    let remove_means = |values: &mut Vec<Node>| {
        let sums = space.sum_on_vertices(|vertex| values[vertex][PRESSURE]);
        let means = (0..).map(|vertex| sums[space.piece(vertex)] / counts[space.piece(vertex)]);
        values.iter_mut().zip(means).for_each(|(value, mean)| value[PRESSURE] -= mean);
    };
    let dot = |a: &[Node], b: &[Node]| threads::sum::<f64>(a.len(), |vertex| a[vertex][PRESSURE] * b[vertex][PRESSURE]);

    let [mut x, mut direction, mut work] = [(); 3].map(|()| cpu.zeros(space.vertex_count));
    let (mut residual, mut last_square, mut energy) = (rhs, f64::INFINITY, 0.0);
    for _ in 0..MOST_ITERATIONS {
        remove_means(&mut residual);
        multigrid.cycle(&cpu, &residual, &mut work);
        remove_means(&mut work);
        let square = dot(&residual, &work);
        cpu.combine(square / last_square, &[(1.0, &work)], &mut direction);
        cpu.multiply(&matrix, &direction, &mut work, Update::set());
        let step = square / dot(&direction, &work);
        if square <= REDUCTION.powi(2) * energy || !(step > 0.0 && step.is_finite()) {
            break;
        }
        cpu.combine(1.0, &[(step, &direction)], &mut x);
        cpu.combine(1.0, &[(-step, &work)], &mut residual);
        (last_square, energy) = (square, energy + step * square);
        if step * square < SETTLED * energy && (1.0 + 2.0 * SETTLED) * energy < least_energy {
            return Ok(None);
        }
    }
    Ok((energy >= least_energy).then_some(x))
}
