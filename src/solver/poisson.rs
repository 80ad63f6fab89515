//! Poisson's equation on the vertices, with no flux through any boundary: conjugate gradients with multigrid.

use super::krylov::{Preconditioned, conjugate_gradients};
use super::multigrid::{Cycle, Multigrid, Numbering, Source, Sweeps, smoothed_aggregation};
use crate::algebra::{Node, PRESSURE, SparseMatrix};
use crate::device::{Cpu, Device, Update};
use crate::error::Result;
use crate::fem::{CellTerms, Mobility, Space, laplacian, links};
use crate::parallel::Communicator;

const CPU: &Cpu<f64> = &Cpu::DEFAULT;
const CYCLE: Cycle = Cycle { first: Sweeps { pre: 1, post: 1 }, others: Sweeps { pre: 2, post: 2 }, lanczos_steps: 12 };
const REDUCTION: f64 = 1e-13;
const MOST_ITERATIONS: usize = 200;
/// An iteration that adds a smaller share of the energy leaves about as little to all later ones.
const SETTLED: f64 = 0.01;

/// The p with ∫ ∇p·∇q = `rhs`, both in the place of the pressure and in the solver's units. It is given up as soon
/// as ∫ |∇p|² proves to be below `least_energy`.
pub fn solve_poisson(terms: &CellTerms, rhs: Vec<Node>, least_energy: f64) -> Result<Option<Vec<Node>>> {
    let falls_short = |energy: f64, gain: f64| gain < SETTLED * energy && (1.0 + 2.0 * SETTLED) * energy < least_energy;
    let (x, energy) = iterate(terms, rhs, &falls_short)?;
    Ok((energy >= least_energy).then_some(x))
}

/// ∫ |∇p|² of that p, to three digits.
pub fn poisson_energy(terms: &CellTerms, rhs: Vec<Node>) -> Result<f64> {
    iterate(terms, rhs, &|energy, gain| gain < 1e-4 * energy).map(|(_, energy)| energy)
}

/// `is_enough` is told ∫ |∇p|², and what the last iteration added to it.
fn iterate(terms: &CellTerms, mut rhs: Vec<Node>, is_enough: &dyn Fn(f64, f64) -> bool) -> Result<(Vec<Node>, f64)> {
    let space = &*terms.space;
    let matrix = laplacian(terms, space.vertex_pattern(&space.edge_ends()), Mobility::Unit, Default::default());
    let source = Source::scalar(matrix.clone(), Numbering::of_vertices(space), links(terms, 1, 0.0), true);
    let multigrid = smoothed_aggregation(CPU, source, CYCLE)?;
    space.vertex_halo.clear(&mut rhs);
    let zeros = || CPU.zeros(space.vertex_count);
    let mut system = Neumann { space, matrix, multigrid, counts: space.sum_on_vertices(|_| 1.0), balanced: zeros() };
    let (mut vectors, mut iterations) = ([rhs, zeros(), zeros(), zeros()], 1..MOST_ITERATIONS);
    let goes_on = |energy: f64, gain: f64| !is_enough(energy, gain) && iterations.next().is_some();
    let energy = conjugate_gradients(CPU, &mut system, &mut vectors, REDUCTION, goes_on)?;
    let [_, mut x, ..] = vectors;
    space.vertex_halo.refresh(&mut x);
    Ok((x, energy))
}

/// The Laplacian, whose null space is a constant in each piece of the domain.
struct Neumann<'a> {
    space: &'a Space,
    matrix: SparseMatrix<f64>,
    multigrid: Multigrid<Cpu<f64>>,
    /// The vertices of each piece.
    counts: Vec<f64>,
    balanced: Vec<Node>,
}

fn remove_means(space: &Space, counts: &[f64], values: &mut [Node]) {
    let sums = space.sum_on_vertices(|vertex| values[vertex][PRESSURE]);
    let means = (0..).map(|vertex| sums[space.piece(vertex)] / counts[space.piece(vertex)]);
    values.iter_mut().zip(means).for_each(|(value, mean)| value[PRESSURE] -= mean);
}

impl Preconditioned<Cpu<f64>> for Neumann<'_> {
    fn apply(&mut self, x: &mut Vec<Node>, y: &mut Vec<Node>) {
        self.space.vertex_halo.refresh(x);
        CPU.multiply(&self.matrix, x, y, Update::set());
        self.space.vertex_halo.clear(y);
    }

    fn precondition(&mut self, r: &Vec<Node>, z: &mut Vec<Node>) -> Result<()> {
        self.balanced.copy_from_slice(r);
        remove_means(self.space, &self.counts, &mut self.balanced);
        self.multigrid.cycle(CPU, &self.balanced, z);
        remove_means(self.space, &self.counts, z);
        Ok(())
    }

    fn measure(
        &self,
        lefts: &[&Vec<Node>],
        other: &Vec<Node>,
        y: &mut Vec<Node>,
        _: bool,
    ) -> Result<(Vec<[f64; 2]>, f64)> {
        let mut dots = self.communicator().sum(CPU.dots(&[lefts, &[y]].concat(), None, [other, y])?);
        let square = dots.pop().unwrap_or_default()[1];
        Ok((dots, square))
    }

    fn communicator(&self) -> &Communicator {
        self.space.communicator()
    }
}
