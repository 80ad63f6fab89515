//! Merges what the walls impose into one projector and one value for each node.

use super::wall::{Hold, WallTerms};
use crate::algebra::{Node, Point, Tensor, add_velocity};
use crate::fem::Projectors;

/// At a constrained node, u = Pu + value.
pub struct Constraints {
    pub projectors: Projectors,
    pub values: Vec<Point>,
}

/// In order of precedence.
#[derive(Clone, Copy)]
enum Demand {
    Rest,
    Velocity(Point),
    Normal(Point, f64),
}

impl Constraints {
    pub fn new(walls: &[WallTerms], dimension: usize, corner_angle: f64) -> Self {
        let mut demands: Vec<(u32, Demand)> = Vec::new();
        for wall in walls {
            match &wall.hold {
                Hold::Nothing | Hold::Partner => {}
                Hold::Rest(nodes) => demands.extend(nodes.iter().map(|&node| (node, Demand::Rest))),
                Hold::Velocity(values) => demands.extend(values.iter().map(|&(node, u)| (node, Demand::Velocity(u)))),
                Hold::Normal(rows) => {
                    demands.extend(rows.iter().map(|&(node, n, flux)| (node, Demand::Normal(n, flux))))
                }
            }
        }
        demands.sort_by_key(|&(node, demand)| {
            (node, !matches!(demand, Demand::Rest), matches!(demand, Demand::Normal(..)))
        });
        let (mut projectors, mut values) = (Projectors::default(), Vec::new());
        for demands in demands.chunk_by(|a, b| a.0 == b.0) {
            let (projector, value) = match demands[0].1 {
                Demand::Rest => (Tensor::zeros(), Point::zeros()),
                Demand::Velocity(_) => (Tensor::zeros(), mean_velocity(demands)),
                Demand::Normal(..) => {
                    let rows = demands.iter().filter_map(|demand| match demand.1 {
                        Demand::Normal(normal, flux) => Some((normal, flux)),
                        _ => None,
                    });
                    across_normals(rows, dimension, corner_angle)
                }
            };
            projectors.nodes.push(demands[0].0);
            projectors.tensors.push(projector);
            values.push(value);
        }
        Self { projectors, values }
    }

    /// Makes a vector meet the constraints.
    pub fn impose(&self, vector: &mut [Node]) {
        self.projectors.apply(vector);
        self.projectors.iter().zip(&self.values).for_each(|((node, _), &value)| add_velocity(&mut vector[node], value));
    }

    pub fn value_at(&self, node: u32) -> Point {
        self.projectors.nodes.binary_search(&node).map_or(Point::zeros(), |index| self.values[index])
    }
}

/// Where two `velocity` boundaries disagree, the order of their tables must not matter.
fn mean_velocity(demands: &[(u32, Demand)]) -> Point {
    let (mut sum, mut count) = (Point::zeros(), 0.0);
    for (_, demand) in demands {
        if let Demand::Velocity(velocity) = demand {
            (sum, count) = (sum + velocity, count + 1.0);
        }
    }
    sum / count
}

/// The projector onto the directions normal to all of several normals, and the least velocity with their fluxes.
pub fn across_normals(
    rows: impl Iterator<Item = (Point, f64)>,
    dimension: usize,
    corner_angle: f64,
) -> (Tensor, Point) {
    let (mut gram, mut pull, mut count) = (Tensor::zeros(), Point::zeros(), 0);
    for (normal, flux) in rows {
        (gram, pull, count) = (gram + normal * normal.transpose(), pull + flux * normal, count + 1);
    }
    let mut free = Tensor::from_diagonal(&Point::new(1.0, 1.0, dimension as f64 - 2.0));
    if count == 1 {
        return (free - gram, pull);
    }
    // Two normals at an angle θ give the eigenvalue 1 − cos θ. Three that almost share a plane give a smaller one.
    let least = (1.0 - corner_angle.cos()) / 4.0;
    let (eigen, mut value, mut rank) = (gram.symmetric_eigen(), Point::zeros(), 0);
    for (direction, &strength) in eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).filter(|(_, s)| **s > least)
    {
        free -= direction * direction.transpose();
        value += direction * (direction.dot(&pull) / strength);
        rank += 1;
    }
    (if rank == dimension { Tensor::zeros() } else { free }, value)
}
