//! Merges what the walls impose into one projector and one value for each node.

use super::terms::{Essential, Traits, WallTerms};
use crate::algebra::{Node, Point, SparseMatrix, Tensor, add_velocity, identity, velocity_of};
use crate::fem::Projectors;
use crate::mesh::KINK;
use crate::parallel::Halo;

/// At a constrained node, u = Pu + value + the sum over its multipoint constraints.
#[derive(Clone)]
pub struct Constraints {
    pub projectors: Projectors,
    pub values: Vec<Point>,
    /// From vertices to edge nodes that have no direction of their own left. Only Tresca walls have any.
    pub multipoint: SparseMatrix<f64>,
}

#[derive(Clone, Copy)]
enum Demand {
    Velocity(Point),
    Normal(Point, f64),
    Tangential(Point, Point),
}

impl Constraints {
    pub fn new(walls: &[WallTerms], dimension: usize, corner_angle: f64) -> Self {
        let mut demands: Vec<(u32, Demand, Traits)> = Vec::new();
        for WallTerms { essential, traits, .. } in walls {
            match essential {
                Essential::Nothing | Essential::Periodic => {}
                Essential::Velocity(values) => {
                    demands.extend(values.iter().map(|&(node, u)| (node, Demand::Velocity(u), *traits)))
                }
                Essential::Tangential(rows) => {
                    demands.extend(rows.iter().map(|&(node, n, u)| (node, Demand::Tangential(n, u), *traits)))
                }
                Essential::Normal(rows) => {
                    demands.extend(rows.iter().map(|&(node, n, flux)| (node, Demand::Normal(n, flux), *traits)))
                }
            }
        }
        demands.sort_by_key(|&(node, demand, _)| (node, !matches!(demand, Demand::Velocity(_))));
        let (mut projectors, mut values) = (Projectors::default(), Vec::new());
        for demands in demands.chunk_by(|a, b| a.0 == b.0) {
            let any = |test: fn(&Traits) -> bool| demands.iter().any(|demand| test(&demand.2));
            let (projector, value) = match demands[0].1 {
                Demand::Velocity(_) if any(|traits| traits.is_no_slip) => (Tensor::zeros(), Point::zeros()),
                Demand::Velocity(_) => (Tensor::zeros(), mean_velocity(demands)),
                Demand::Normal(..) | Demand::Tangential(..) => {
                    let rows = demands.iter().filter_map(|demand| match demand.1 {
                        Demand::Normal(normal, flux) => Some((normal, flux)),
                        _ => None,
                    });
                    let angle = if any(|traits| traits.has_facet_normals) { 2.0 * KINK } else { corner_angle };
                    along_normals(across_normals(rows, dimension, angle), demands, corner_angle)
                }
            };
            projectors.nodes.push(demands[0].0);
            projectors.tensors.push(projector);
            values.push(value);
        }
        Self { projectors, values, multipoint: SparseMatrix::from_entries(Vec::new()) }
    }

    /// With the owners' in place of the ghosts', which may lack some of their facets.
    pub fn refreshed(self, halo: &Halo) -> Self {
        let values = halo.refreshed(self.projectors.nodes.iter().copied().zip(self.values).collect());
        Self {
            projectors: self.projectors.refreshed(halo),
            values: values.into_iter().map(|entry| entry.1).collect(),
            ..self
        }
    }

    /// Makes a vector meet the constraints.
    pub fn impose(&self, vector: &mut [Node]) {
        self.projectors.apply(vector);
        self.projectors.iter().zip(&self.values).for_each(|((node, _), &value)| add_velocity(&mut vector[node], value));
        for (node, end, tie) in self.multipoint.entries() {
            let share = tie * velocity_of(&vector[end]);
            add_velocity(&mut vector[node], share);
        }
    }

    /// Leaves of a residual what the unknowns that are free can do work against.
    pub fn reduce(&self, residual: &mut [Node]) {
        for (node, end, tie) in self.multipoint.entries() {
            let share = tie.transpose() * velocity_of(&residual[node]);
            add_velocity(&mut residual[end], share);
        }
        self.projectors.apply(residual);
    }

    pub fn value_at(&self, node: u32) -> Point {
        self.projectors.nodes.binary_search(&node).map_or(Point::zeros(), |index| self.values[index])
    }
}

/// Where two `velocity` boundaries disagree, the order of their tables must not matter.
fn mean_velocity(demands: &[(u32, Demand, Traits)]) -> Point {
    let (mut sum, mut count) = (Point::zeros(), 0.0);
    for (_, demand, _) in demands {
        if let Demand::Velocity(velocity) = demand {
            (sum, count) = (sum + velocity, count + 1.0);
        }
    }
    sum / count
}

/// Narrows what the slip walls leave free to the normals of the `pressure` boundaries. Where the two nearly agree,
/// the wall wins, and stays tight.
fn along_normals(
    (free, value): (Tensor, Point),
    demands: &[(u32, Demand, Traits)],
    corner_angle: f64,
) -> (Tensor, Point) {
    let (mut gram, mut pull) = (Tensor::zeros(), Point::zeros());
    for (_, demand, _) in demands {
        if let Demand::Tangential(normal, velocity) = demand {
            let held = free * (Tensor::identity() - normal * normal.transpose());
            (gram, pull) = (gram + held * free, pull + held * (velocity - value));
        }
    }
    if gram == Tensor::zeros() {
        return (free, value);
    }
    narrowed((free, value), gram, pull, (1.0 - corner_angle.cos()) / 2.0)
}

/// Solves gram · u = pull along the eigenvectors whose values are above `least`, and takes them from the `free` ones.
fn narrowed((mut free, mut value): (Tensor, Point), gram: Tensor, pull: Point, least: f64) -> (Tensor, Point) {
    let eigen = gram.symmetric_eigen();
    for (direction, &strength) in eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).filter(|(_, s)| **s > least)
    {
        free -= direction * direction.transpose();
        value += direction * (direction.dot(&pull) / strength);
    }
    (if free.trace() < 0.5 { Tensor::zeros() } else { free }, value)
}

/// The projector onto the directions normal to all of several normals, and the least velocity with their fluxes.
pub fn across_normals(
    rows: impl Iterator<Item = (Point, f64)>,
    dimension: usize,
    corner_angle: f64,
) -> (Tensor, Point) {
    let (mut gram, mut pull, mut normals) = (Tensor::zeros(), Point::zeros(), Vec::new());
    for (normal, flux) in rows {
        (gram, pull) = (gram + normal * normal.transpose(), pull + flux * normal);
        normals.push(normal);
    }
    if normals.len() <= 1 {
        return (identity(dimension) - gram, pull);
    }
    // Two normals at an angle θ give the eigenvalue 1 − |cos θ|, which is small at a sharp tip too. Three that almost
    // share a plane give a smaller one.
    let widest = normals.iter().flat_map(|a| normals.iter().map(|b| -a.dot(b))).fold(corner_angle.cos(), f64::max);
    narrowed((identity(dimension), Point::zeros()), gram, pull, (1.0 - widest).max(KINK * KINK) / 4.0)
}
