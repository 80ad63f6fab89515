//! The volume terms of the bubbles in a cell behind a wall.

use crate::algebra::{PRESSURE, Point, Tensor};

use crate::error::Result;
use crate::fem::{BodyForce, Bubble, CellTerms, LocalVector, Rule, Space, place};
use crate::mesh::{Barycentric, Location, MAX_NODES};

/// A quadrature point inside a cell.
pub struct Inner {
    at: Barycentric,
    /// The gradients of the barycentric coordinates.
    linear: [Point; 4],
    volume: f64,
    viscosity: f64,
    force: Point,
}

/// The points of the cells, cell after cell.
pub fn inner_points(terms: &CellTerms, force: &BodyForce, cells: &[usize]) -> Result<Vec<Inner>> {
    let (mesh, rule) = (&terms.space.mesh, &Rule::for_errors(terms.space.simplex()).points);
    let mut points = Vec::new();
    for map in cells.iter().map(|&cell| mesh.map(cell)) {
        for &(at, weight) in rule {
            let (linear, volume) = map.linear_gradients(&at, 1.0);
            points.push(Inner { at, linear, volume: weight * volume, viscosity: 0.0, force: Point::zeros() });
        }
    }

    let places: Vec<_> =
        cells.iter().flat_map(|&cell| rule.iter().map(move |&(at, _)| Location { cell, at })).collect();
    points.iter_mut().zip(terms.viscosity.at(&places)?).for_each(|(point, mu)| point.viscosity = mu);
    points.iter_mut().zip(force.remainders(mesh, &places)?).for_each(|(point, force)| point.force = force);
    Ok(points)
}

impl Inner {
    fn strain(&self, shape: &[Bubble]) -> Tensor {
        shape.iter().map(|bubble| bubble.gradient(&self.at, &self.linear)).sum::<Tensor>().symmetric_part()
    }
}

/// ∫ 2μ D(u) : D(v).
pub fn energy(points: &[Inner], u: &[Bubble], v: &[Bubble]) -> f64 {
    points.iter().map(|point| 2.0 * point.viscosity * point.volume * point.strain(u).dot(&point.strain(v))).sum()
}

/// A shape's coupling to the cell's unknowns, and the work of the force on it.
pub fn volume_terms(space: &Space, shape: &[Bubble], inner: &[Inner]) -> (LocalVector, f64) {
    let (mut row, mut work) = (LocalVector::zeros(), 0.0);
    for point in inner {
        let (strain, gradients) = (point.strain(shape), space.gradients(&point.at, &point.linear));
        for a in 0..MAX_NODES {
            let force = 2.0 * point.viscosity * point.volume * (strain * gradients[a]);
            (0..3).for_each(|c| row[place(a, c)] += force[c]);
        }
        (0..4).for_each(|v| row[place(v, PRESSURE)] -= point.volume * point.at[v] * strain.trace());
        work += point.volume * shape.iter().map(|bubble| bubble.velocity(&point.at).dot(&point.force)).sum::<f64>();
    }
    (row, work)
}
