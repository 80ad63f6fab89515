//! What a wall law is given, and what it yields.

use super::normals::Normals;
use crate::algebra::{Point, Tensor};
use crate::case::{Boundary, ExactFlow, Physics, Scope, Value, only_keys};
use crate::error::Result;
use crate::expression::Field;
use crate::fem::{FacetPoint, Space, facet_points};

/// One `[boundary]` table, with the problem around it.
pub struct Wall<'a> {
    pub name: &'a str,
    pub settings: &'a Boundary,
    pub facets: &'a [u32],
    pub space: &'a Space,
    pub physics: &'a Physics,
    pub normals: &'a Normals,
    pub scope: &'a mut Scope,
}

/// A wall's part in the system P(K_cells + K_walls)P x = P(f + load).
pub struct WallTerms {
    pub name: String,
    pub facets: Vec<u32>,
    pub hold: Hold,
    /// Entries of K_walls, as (row node, column node, block). They add up.
    pub matrix: Vec<(u32, u32, Tensor)>,
    /// Whether `matrix` is symmetric and only takes energy out, so that it belongs in the preconditioner.
    pub is_friction: bool,
    pub load: Vec<(u32, Point)>,
    pub crossing: Crossing,
}

/// What a wall imposes at its nodes.
pub enum Hold {
    Nothing,
    /// Each node is one with its periodic partner.
    Partner,
    /// (node, n, u·n). A node on an edge or corner comes once for each of its normals.
    Normal(Vec<(u32, Point, f64)>),
    /// Sorted by node.
    Velocity(Vec<(u32, Point)>),
    /// No slip, which wins over a given velocity on common nodes.
    Rest(Vec<u32>),
}

/// Integrals over a wall of the velocity that its data ask for.
#[derive(Clone, Copy, Default)]
pub struct Crossing {
    /// ∫ u·n.
    pub net: f64,
    /// ∫ |u·n|.
    pub gross: f64,
    /// ∫ |u|.
    pub speed: f64,
}

impl Crossing {
    pub fn new(points: &[FacetPoint], velocities: impl IntoIterator<Item = Point>) -> Self {
        points.iter().zip(velocities).fold(Self::default(), |sum, (point, velocity)| Self {
            net: sum.net + point.area * velocity.dot(&point.normal),
            gross: sum.gross + point.area * velocity.dot(&point.normal).abs(),
            speed: sum.speed + point.area * velocity.norm(),
        })
    }
}

pub fn positions(points: &[FacetPoint]) -> Vec<Point> {
    points.iter().map(|point| point.position).collect()
}

impl<'a> Wall<'a> {
    /// Terms that hold nothing and add nothing, after refusing every key but the common ones and `keys`.
    pub fn accept(&self, keys: &[&str]) -> Result<WallTerms> {
        let owner = format!("the type `{}`", self.settings.kind);
        only_keys(self.settings, &format!("boundary.{}", self.name), &owner, &[&["on", "type", "surface"], keys])?;
        Ok(WallTerms {
            name: self.name.into(),
            facets: self.facets.into(),
            hold: Hold::Nothing,
            matrix: Vec::new(),
            is_friction: false,
            load: Vec::new(),
            crossing: Crossing::default(),
        })
    }

    pub fn key(&self, name: &str) -> String {
        format!("boundary.{}.{name}", self.name)
    }

    pub fn scalar(&mut self, name: &str, value: &Option<Value>) -> Result<Option<Field>> {
        let key = self.key(name);
        value.as_ref().map(|value| self.scope.scalar_field(&key, value)).transpose()
    }

    pub fn vector(&mut self, name: &str, values: &Option<Vec<Value>>) -> Result<Option<Field>> {
        let key = self.key(name);
        values.as_ref().map(|values| self.scope.vector_field(&key, values)).transpose()
    }

    /// The solution from which data that are left out are derived.
    pub fn manufactured(&self) -> Option<&'a ExactFlow> {
        self.physics.exact.as_ref().filter(|exact| exact.manufacture)
    }

    pub fn points(&self) -> Vec<FacetPoint> {
        facet_points(&self.space.mesh, self.facets)
    }

    /// The wall's nodes, each once, and their positions.
    pub fn nodes(&self) -> (Vec<u32>, Vec<Point>) {
        let mut nodes: Vec<u32> = self.facets.iter().flat_map(|&facet| self.space.facet_nodes(facet)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let positions = nodes.iter().map(|&node| self.space.position(node as usize)).collect();
        (nodes, positions)
    }

    /// The stress σn at points: the `traction` key, else the manufactured stress on these normals, else none.
    pub fn traction(&mut self, points: &[FacetPoint], normals: &[Point]) -> Result<Option<Vec<Point>>> {
        match (self.vector("traction", &self.settings.traction)?, self.manufactured()) {
            (Some(given), _) => given.vectors(&positions(points)).map(Some),
            (None, Some(exact)) => {
                let stresses = exact.stress.values(&positions(points))?;
                Ok(Some(
                    stresses.chunks(9).zip(normals).map(|(stress, n)| Tensor::from_row_slice(stress) * n).collect(),
                ))
            }
            (None, None) => Ok(None),
        }
    }

    /// ∫ t·v over the wall, from t at its quadrature points.
    pub fn load(&self, points: &[FacetPoint], tractions: &[Point]) -> Vec<(u32, Point)> {
        let per_facet = points.len() / self.facets.len();
        let mut load = Vec::new();
        for (points, tractions) in points.chunks(per_facet).zip(tractions.chunks(per_facet)) {
            let share = |k: usize| points.iter().zip(tractions).map(|(point, t)| point.area * point.basis[k] * t).sum();
            load.extend(self.space.facet_nodes(points[0].facet).enumerate().map(|(k, node)| (node, share(k))));
        }
        load
    }
}
