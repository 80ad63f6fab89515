//! One cell's matrix, straight from the weak form. It shares no formula with the fast kernels.

use crate::algebra::{PRESSURE, Point, Tensor};
use crate::fem::CellTerms;
use nalgebra::DMatrix;

/// ∫ 2μ D(u) : D(v) − p div v − q div u over a cell, with component `c` of node `i` at index `4i + c`.
pub fn triplets(terms: &CellTerms, cell: usize) -> Vec<(usize, usize, f64)> {
    let (space, units) = (&terms.space, terms.units);
    let (simplex, map, nodes) = (space.simplex(), space.mesh.map(cell), space.cell(cell));
    let velocities: Vec<_> = (0..nodes.len()).flat_map(|a| (0..simplex.dimension()).map(move |c| (a, c))).collect();
    let unknowns: Vec<_> = velocities.iter().copied().chain((0..simplex.vertices()).map(|a| (a, PRESSURE))).collect();

    let mut matrix = DMatrix::<f64>::zeros(unknowns.len(), unknowns.len());
    for ((at, weight), mu) in terms.rule(cell).points.iter().zip(terms.viscosity(cell)) {
        let (gradients, volume) = map.gradients(at);
        let volume = weight * volume / units.volume();
        let strain =
            |&(a, c): &(usize, usize)| (Point::ith(c, units.length) * gradients[a].transpose()).symmetric_part();
        let strains: Vec<Tensor> = velocities.iter().map(strain).collect();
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
    let index = |i: usize| 4 * nodes[unknowns[i].0] as usize + unknowns[i].1;
    let pairs = (0..unknowns.len()).flat_map(|i| (0..unknowns.len()).map(move |j| (i, j)));
    pairs.map(|(i, j)| (index(i), index(j), matrix[(i, j)])).filter(|triplet| triplet.2 != 0.0).collect()
}
