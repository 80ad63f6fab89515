//! The mesh that a transient flow was adapted to. A checkpoint holds it under these names, since adapting again might
//! give another.

use crate::algorithm::Adaptation;
use crate::case::Triangulation;
use crate::error::Result;
use crate::mesh::StoredMesh;
use crate::post::summary::Summary;
use serde::{Deserialize, Serialize};

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct AdaptedMesh {
    origin: FirstMesh,
    mesh: StoredMesh,
    /// Of the steady flow.
    pub summary: Summary,
}

/// What the case says of the mesh: the first one, and the limits.
#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct FirstMesh {
    cells: usize,
    /// The sum of the vertices' distances from the lowest corner.
    extent: f64,
    max_unknowns: usize,
    tolerance: Option<f64>,
}

impl FirstMesh {
    pub fn of(
        &Adaptation { triangulation: Triangulation { ref mesh, .. }, max_unknowns, tolerance }: &Adaptation,
    ) -> Self {
        let [low, _] = mesh.bounds();
        let extent = mesh.points[..mesh.vertex_count].iter().map(|point| (point - low).norm()).sum();
        Self { cells: mesh.cell_count(), extent, max_unknowns, tolerance }
    }
}

impl AdaptedMesh {
    pub fn new(origin: FirstMesh, last: &Triangulation, summary: Summary) -> Self {
        Self { origin, mesh: StoredMesh::of(&last.mesh), summary }
    }

    /// Whether it was adapted from the same first mesh, within the same limits.
    pub fn starts_from(&self, first: &Adaptation) -> bool {
        let (own, other) = (&self.origin, FirstMesh::of(first));
        (own.cells, own.max_unknowns, own.tolerance) == (other.cells, other.max_unknowns, other.tolerance)
            && (own.extent - other.extent).abs() <= 1e-9 * other.extent
    }

    pub fn triangulation(&self, first: &Adaptation) -> Result<Triangulation> {
        Ok(first.triangulation.with_mesh(self.mesh.restore()?))
    }
}
