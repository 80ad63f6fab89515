//! A scalar's conditions on the boundaries, as constraints, a matrix and a load on the first number of each node.

use super::constraints::Constraints;
use crate::algebra::{Node, Point, SparseMatrix, Tensor};
use crate::case::{ScalarCondition, Walls};
use crate::error::Result;
use crate::fem::{CellTerms, facet_loads, facet_mass, facet_points, positions};

pub struct ScalarBoundaries {
    pub walls: Vec<ScalarWall>,
    pub constraints: Constraints,
    /// In the solver's units, as the loads are.
    pub matrices: Vec<SparseMatrix<f64>>,
    pub loads: Vec<(u32, Node)>,
}

/// At a boundary's points, the outward diffusive flux is `transfers` · c + `fluxes`. An empty list gives zeros.
#[derive(Default)]
pub struct ScalarWall {
    pub is_fixed: bool,
    pub transfers: Vec<f64>,
    pub fluxes: Vec<f64>,
}

impl ScalarBoundaries {
    pub fn new(terms: &CellTerms, layout: &Walls, conditions: &[ScalarCondition]) -> Result<Self> {
        let (space, mut values, mut matrices, mut loads) = (&terms.space, Vec::new(), Vec::new(), Vec::new());
        let evaluate = |(condition, facets): (&ScalarCondition, &Vec<u32>)| {
            let mut wall = ScalarWall::default();
            let is_natural = matches!(condition, ScalarCondition::Natural | ScalarCondition::Value(_));
            let points = facet_points(space, if is_natural { &[] } else { facets });
            match condition {
                ScalarCondition::Natural => {}
                ScalarCondition::Value(field) => {
                    let mut nodes = Vec::from_iter(facets.iter().flat_map(|&facet| space.facet_nodes(facet)));
                    nodes.sort_unstable();
                    nodes.dedup();
                    let at = Vec::from_iter(nodes.iter().map(|&node| space.position(node as usize)));
                    values.extend(nodes.into_iter().zip(field.values(&at)?));
                    wall.is_fixed = true;
                }
                ScalarCondition::Flux(field) => wall.fluxes = field.values(&positions(&points))?,
                ScalarCondition::Transfer { coefficient, ambient } => {
                    wall.transfers = coefficient.values(&positions(&points))?;
                    if let Some(i) = wall.transfers.iter().position(|&own| own < 0.0) {
                        return Err(coefficient.refuse(wall.transfers[i], &points[i].position, "zero or positive"));
                    }
                    let ambients = ambient.values(&positions(&points))?;
                    wall.fluxes = wall.transfers.iter().zip(ambients).map(|(transfer, own)| -transfer * own).collect();
                    matrices.extend(facet_mass(terms, facets, &points, |i| wall.transfers[i] * Tensor::identity()));
                }
            }
            let inward = Vec::from_iter(wall.fluxes.iter().map(|flux| -flux / terms.units.force() * Point::x()));
            loads.extend(facet_loads(space, &points, &inward));
            Ok(wall)
        };
        let walls = space.communicator().agree(conditions.iter().zip(&layout.facets).map(evaluate).collect())?;
        values.sort_by_key(|value| value.0);
        // Where two boundaries meet, a node takes their mean.
        let mean = |same: &[(u32, f64)]| same.iter().map(|value| value.1).sum::<f64>() / same.len() as f64 * Point::x();
        let constraints = Constraints {
            projectors: values.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, Tensor::zeros())).collect(),
            values: values.chunk_by(|a, b| a.0 == b.0).map(mean).collect(),
            multipoint: SparseMatrix::from_entries(Vec::new()),
        };
        Ok(Self { walls, constraints: constraints.refreshed(&space.halo), matrices, loads })
    }
}
