//! One cell's matrix for a scalar, straight from the weak form.

use crate::algebra::Point;
use crate::fem::{CellTerms, Inertia, Rule, SCALAR_TIME_SCALE};
use nalgebra::DMatrix;

/// With node `i` at index `4i`.
pub fn triplets(terms: &CellTerms, inertia: &Inertia, cell: usize) -> Vec<(usize, usize, f64)> {
    let (space, simplex, scale) = (&terms.space, terms.space.simplex(), terms.units.length.recip());
    let (map, nodes) = (space.mesh.map(cell), space.cell(cell));
    let momenta = Vec::from_iter(nodes.iter().map(|&node| inertia.density() * inertia.velocity(node)));
    let mut matrix = DMatrix::<f64>::zeros(nodes.len(), nodes.len());
    for (at, weight) in &Rule::curved(simplex).points {
        let (linear, volume) = map.linear_gradients(at, scale);
        let (values, gradients) = (space.basis(at), space.gradients(at, &linear));
        let w: Point = momenta.iter().zip(values).map(|(w, phi)| w * phi).sum();
        let div_w: f64 = momenta.iter().zip(gradients).map(|(w, gradient)| w.dot(&gradient)).sum();
        let interpolant = |j: usize| if j < simplex.vertices() { at[j] } else { 0.0 };
        let carried = |j: usize| inertia.mass * values[j] + w.dot(&gradients[j]) + div_w * (values[j] - interpolant(j));
        matrix += DMatrix::from_fn(nodes.len(), nodes.len(), |i, j| weight * volume * values[i] * carried(j));
    }
    for ((at, weight), diffusivity) in terms.rule(cell).points.iter().zip(terms.viscosity(cell)) {
        let (linear, volume) = map.linear_gradients(at, scale);
        let (values, gradients) = (space.basis(at), space.gradients(at, &linear));
        let w: Point = momenta.iter().zip(values).map(|(w, phi)| w * phi).sum();
        let rate = linear.iter().map(|gradient| gradient.dot(&w).powi(2)).sum::<f64>().sqrt();
        let peclet = rate / (8f64.sqrt() * diffusivity * linear.iter().map(Point::norm_squared).sum::<f64>());
        let time_scale = if peclet > 1.0 { SCALAR_TIME_SCALE * (1.0 - peclet.recip()) / rate } else { 0.0 };
        let laplacian = |j: usize| {
            let [a, b] = simplex.node_ends(j);
            (if a == b { 4.0 } else { 8.0 }) * linear[a].dot(&linear[b])
        };
        let residual = |j: usize| inertia.mass * values[j] + w.dot(&gradients[j]) - diffusivity * laplacian(j);
        matrix += DMatrix::from_fn(nodes.len(), nodes.len(), |i, j| {
            weight
                * volume
                * (diffusivity * gradients[i].dot(&gradients[j]) + time_scale * w.dot(&gradients[i]) * residual(j))
        });
    }
    let pairs = (0..nodes.len()).flat_map(|i| (0..nodes.len()).map(move |j| (i, j)));
    pairs.map(|(i, j)| (4 * nodes[i] as usize, 4 * nodes[j] as usize, matrix[(i, j)])).collect()
}
