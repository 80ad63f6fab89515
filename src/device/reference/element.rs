//! One cell's matrix, straight from the weak form. It shares no formula with the fast kernels.

use crate::algebra::{PRESSURE, Point, Tensor};
use crate::fem::{Bubble, CellTerms, Rule};
use nalgebra::DMatrix;

/// ∫ 2μ D(u) : D(v) − p div v − q div u over a cell, with component `c` of node `i` at index `4i + c`.
///
/// A MINI cell's bubble comes first among the unknowns, and is then eliminated.
pub fn triplets(terms: &CellTerms, cell: usize) -> Vec<(usize, usize, f64)> {
    let (space, units) = (&terms.space, terms.units);
    let (simplex, map, nodes) = (space.simplex(), space.mesh.map(cell), space.cell(cell));
    let velocities: Vec<_> = (0..nodes.len()).flat_map(|a| (0..simplex.dimension()).map(move |c| (a, c))).collect();
    let unknowns: Vec<_> = velocities.iter().copied().chain((0..simplex.vertices()).map(|a| (a, PRESSURE))).collect();
    let (bubbles, rule) =
        if space.is_linear { (simplex.dimension(), Rule::for_errors(simplex)) } else { (0, terms.rule(cell)) };

    let mut matrix = DMatrix::<f64>::zeros(bubbles + unknowns.len(), bubbles + unknowns.len());
    for ((at, weight), mu) in rule.points.iter().zip(terms.viscosity(cell).iter().cycle()) {
        let (linear, volume) = map.linear_gradients(at, 1.0);
        let (gradients, volume) = (space.gradients(at, &linear), weight * volume / units.volume());
        let inner = (0..bubbles).map(|c| Bubble::of_cell(simplex, Point::ith(c, 1.0)).gradient(at, &linear));
        let nodal = velocities.iter().map(|&(a, c)| Point::ith(c, 1.0) * gradients[a].transpose());
        let strains: Vec<Tensor> =
            inner.chain(nodal).map(|gradient| units.length * gradient.symmetric_part()).collect();
        for (i, test) in strains.iter().enumerate() {
            for (j, trial) in strains.iter().enumerate() {
                matrix[(i, j)] += volume * 2.0 * mu * test.dot(trial);
            }
            for vertex in 0..simplex.vertices() {
                matrix[(i, strains.len() + vertex)] -= volume * at[vertex] * test.trace();
                matrix[(strains.len() + vertex, i)] -= volume * at[vertex] * test.trace();
            }
        }
    }
    for k in 0..bubbles {
        matrix -= matrix.column(k) * matrix.row(k) / matrix[(k, k)];
    }
    let index = |i: usize| 4 * nodes[unknowns[i].0] as usize + unknowns[i].1;
    let pairs = (0..unknowns.len()).flat_map(|i| (0..unknowns.len()).map(move |j| (i, j)));
    let triplets = pairs.map(|(i, j)| (index(i), index(j), matrix[(bubbles + i, bubbles + j)]));
    triplets.filter(|triplet| triplet.2 != 0.0).collect()
}
