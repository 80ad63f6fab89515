//! One cell's matrix, straight from the weak form. It shares no formula with the fast kernels.

use super::supg::add_stabilisation;
use crate::algebra::{PRESSURE, Point, Tensor};
use crate::fem::{Bubble, CellTerms, Inertia, Rule, bubble_mean};
use nalgebra::DMatrix;

/// ∫ 2μ D(u) : D(v) − p div v − q div u over a cell, with component `c` of node `i` at index `4i + c`.
///
/// A MINI cell's bubble comes first among the unknowns, and is then eliminated.
pub fn triplets(terms: &CellTerms, inertia: Option<&Inertia>, cell: usize) -> Vec<(usize, usize, f64)> {
    let (space, units) = (&terms.space, terms.units);
    let (simplex, map, nodes) = (space.simplex(), space.mesh.map(cell), space.cell(cell));
    let velocities: Vec<_> = (0..nodes.len()).flat_map(|a| (0..simplex.dimension()).map(move |c| (a, c))).collect();
    let unknowns: Vec<_> = velocities.iter().copied().chain((0..simplex.vertices()).map(|a| (a, PRESSURE))).collect();
    let (bubbles, rule) = if space.element.has_cell_bubbles() {
        (simplex.dimension(), Rule::for_errors(simplex))
    } else {
        (0, terms.rule(cell))
    };

    let mut matrix = DMatrix::<f64>::zeros(bubbles + unknowns.len(), bubbles + unknowns.len());
    for (q, ((at, weight), mu)) in rule.points.iter().zip(terms.viscosity(cell).iter().cycle()).enumerate() {
        let tangent = terms.tangents.as_ref().map(|tangents| tangents.of(cell)[q]).unwrap_or_default();
        let (linear, volume) = map.linear_gradients(at, 1.0);
        let (gradients, volume) = (space.gradients(at, &linear), weight * volume / units.volume());
        let inner = (0..bubbles).map(|c| Bubble::of_cell(simplex, Point::ith(c, 1.0)).gradient(at, &linear));
        let nodal = velocities.iter().map(|&(a, c)| Point::ith(c, 1.0) * gradients[a].transpose());
        let strains: Vec<Tensor> =
            inner.chain(nodal).map(|gradient| units.length * gradient.symmetric_part()).collect();
        let along = Vec::from_iter(strains.iter().map(|strain| tangent.direction().dot(strain)));
        for (i, test) in strains.iter().enumerate() {
            for (j, trial) in strains.iter().enumerate() {
                matrix[(i, j)] +=
                    volume * mu * (2.0 * test.dot(trial) - terms.dilatation * test.trace() * trial.trace());
                matrix[(i, j)] += volume * tangent.stiffness * along[i] * along[j];
            }
            for vertex in 0..simplex.vertices() {
                matrix[(i, strains.len() + vertex)] -= volume * at[vertex] * test.trace();
                matrix[(strains.len() + vertex, i)] -= volume * at[vertex] * test.trace();
            }
        }
    }
    for ((at, weight), drag) in
        Rule::curved(simplex).points.iter().zip(terms.drag.iter().flat_map(|drag| drag.of(cell)))
    {
        let (values, volume) = (space.basis(at), weight * map.linear_gradients(at, 1.0).1 / units.volume());
        for (i, &(a, c)) in velocities.iter().enumerate() {
            (0..nodes.len())
                .for_each(|b| matrix[(i, b * simplex.dimension() + c)] += volume * drag * values[a] * values[b]);
        }
    }
    inertia.into_iter().for_each(|inertia| add_convection(terms, inertia, cell, bubbles, &mut matrix));
    if let Some(inertia) = inertia.filter(|inertia| inertia.supg().get(cell).is_some_and(|own| own.share > 0.0)) {
        add_stabilisation(terms, inertia, cell, &mut matrix);
    }
    for k in 0..bubbles {
        matrix -= matrix.column(k) * matrix.row(k) / matrix[(k, k)];
    }
    let index = |i: usize| 4 * nodes[unknowns[i].0] as usize + unknowns[i].1;
    let pairs = (0..unknowns.len()).flat_map(|i| (0..unknowns.len()).map(move |j| (i, j)));
    let triplets = pairs.map(|(i, j)| (index(i), index(j), matrix[(bubbles + i, bubbles + j)]));
    triplets.filter(|triplet| triplet.2 != 0.0).collect()
}

/// ∫ ρ c(w, u)·v, and for Newton's method ∫ ρ c(u, w)·v. Then the mass of a time step.
///
/// A bubble advects nothing, has no mass, and does not act on itself.
fn add_convection(terms: &CellTerms, inertia: &Inertia, cell: usize, bubbles: usize, matrix: &mut DMatrix<f64>) {
    let (space, simplex, map) = (&terms.space, terms.space.simplex(), terms.space.mesh.map(cell));
    for (at, weight) in &Rule::curved(simplex).points {
        let (linear, volume) = map.linear_gradients(at, terms.units.length.recip());
        let (values, gradients) = (space.basis(at), space.gradients(at, &linear));
        let inner = |amplitude: Point| {
            let bubble = Bubble::of_cell(simplex, amplitude);
            (bubble.velocity(at), bubble.gradient(at, &linear))
        };
        let nodal = |a: usize, velocity: Point| (values[a] * velocity, velocity * gradients[a].transpose());
        let mut functions: Vec<_> = (0..bubbles).map(|c| inner(Point::ith(c, 1.0))).collect();
        functions.extend(
            (0..space.width()).flat_map(|a| (0..simplex.dimension()).map(move |c| nodal(a, Point::ith(c, 1.0)))),
        );

        let parts = space.cell(cell).iter().enumerate().map(|(a, &node)| nodal(a, inertia.velocity(node)));
        let w = parts.reduce(|sum, part| (sum.0 + part.0, sum.1 + part.1)).unwrap_or_default();
        let own =
            inner(inertia.bubble_flows().get(cell).copied().unwrap_or_default() / (volume * bubble_mean(simplex)));
        let c = |w: &(Point, Tensor), u: &(Point, Tensor)| u.1 * w.0 + terms.skew * w.1.trace() * u.0;
        for (j, trial) in functions.iter().enumerate() {
            for (i, test) in functions.iter().enumerate().filter(|(i, _)| *i >= bubbles || j >= bubbles) {
                let mut convected = c(&w, trial);
                if inertia.is_newton() && j >= bubbles {
                    convected += if i < bubbles { c(trial, &w) } else { c(trial, &w) + c(trial, &own) };
                }
                matrix[(i, j)] += weight
                    * volume
                    * (inertia.density() * convected + inertia.mass * f64::from(j >= bubbles) * trial.0).dot(&test.0);
            }
        }
    }
}
