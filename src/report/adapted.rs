//! The mesh that a flow in time was adapted to. A checkpoint holds it, since adapting again might give another.

use super::summary::Summary;
use crate::case::Outline;
use crate::error::Result;
use crate::flow::Adaptation;
use crate::mesh::StoredMesh;
use serde::{Deserialize, Serialize};

#[derive(Deserialize, Serialize)]
pub struct Adapted {
    origin: Origin,
    mesh: StoredMesh,
    /// Of the steady flow.
    pub summary: Summary,
}

/// What the case says of the mesh: the first one, and the limits.
#[derive(Deserialize, Serialize)]
struct Origin {
    cells: usize,
    /// The sum of the vertices' distances from the lowest corner.
    extent: f64,
    max_unknowns: usize,
    tolerance: Option<f64>,
}

impl Origin {
    fn of(&Adaptation { outline: Outline { ref mesh, .. }, max_unknowns, tolerance }: &Adaptation) -> Self {
        let [low, _] = mesh.bounds();
        let extent = mesh.points[..mesh.vertex_count].iter().map(|point| (point - low).norm()).sum();
        Self { cells: mesh.cell_count(), extent, max_unknowns, tolerance }
    }
}

impl Adapted {
    pub fn new(first: &Adaptation, last: &Outline, summary: Summary) -> Self {
        Self { origin: Origin::of(first), mesh: StoredMesh::of(&last.mesh), summary }
    }

    /// Whether it was adapted from the same first mesh, within the same limits.
    pub fn starts_from(&self, first: &Adaptation) -> bool {
        let (own, other) = (&self.origin, Origin::of(first));
        (own.cells, own.max_unknowns, own.tolerance) == (other.cells, other.max_unknowns, other.tolerance)
            && (own.extent - other.extent).abs() <= 1e-9 * other.extent
    }

    pub fn outline(&self, first: &Adaptation) -> Result<Outline> {
        Ok(first.outline.with_mesh(self.mesh.restore()?))
    }
}
