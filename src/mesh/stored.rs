//! A mesh as plain data, in a form that does not depend on how cells and nodes are ordered.

use super::{Mesh, RawMesh, Regions, Simplex};
use crate::algebra::NONE;
use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};

#[derive(Deserialize, Serialize)]
pub struct StoredMesh {
    dimension: usize,
    points: Vec<[f64; 3]>,
    /// The nodes of one quadratic cell after another, in VTK's order.
    cells: Vec<u32>,
    groups: Vec<StoredGroup>,
    #[serde(default, skip_serializing_if = "Regions::is_empty")]
    regions: Regions,
}

#[derive(Deserialize, Serialize)]
struct StoredGroup {
    name: Option<String>,
    number: Option<i64>,
    /// The vertices of one facet after another, outer or inner.
    facets: Vec<u32>,
}

impl StoredMesh {
    pub fn of(mesh: &Mesh) -> Self {
        let dimension = mesh.dimension();
        let group = |group: &super::Group| StoredGroup {
            name: group.name.clone(),
            number: group.number,
            facets: mesh.sides_of(group).flat_map(|side| mesh.side_nodes(side).take(dimension)).collect(),
        };
        Self {
            dimension,
            points: mesh.points.iter().map(|&point| point.into()).collect(),
            cells: mesh.cell_nodes.to_vec(),
            groups: mesh.groups.iter().map(group).collect(),
            regions: mesh.regions.clone(),
        }
    }

    pub fn restore(&self) -> Result<Mesh> {
        let simplex = if self.dimension == 2 { Simplex::Triangle } else { Simplex::Tetrahedron };
        if self.cells.is_empty() || self.cells.iter().any(|&node| node as usize >= self.points.len()) {
            return Err(Error::input("the stored mesh has no cells, or cells without their points"));
        }
        let cells = || self.cells.chunks_exact(simplex.nodes()).map(|nodes| nodes.split_at(simplex.vertices()));
        let tagged = self.groups.iter().enumerate().flat_map(|(index, group)| {
            let facets = group.facets.chunks_exact(simplex.dimension());
            facets.map(move |vertices| ([0, 1, 2].map(|k| *vertices.get(k).unwrap_or(&NONE)), index))
        });
        let group = |own: &StoredGroup| super::Group::new(own.name.clone(), own.number);
        let raw = RawMesh {
            simplex,
            points: self.points.iter().map(|&point| point.into()).collect(),
            cells: cells().flat_map(|cell| cell.0).copied().collect(),
            edge_nodes: cells().flat_map(|cell| cell.1).copied().collect(),
            bent_edges: Vec::new(),
            tagged: tagged.collect(),
            groups: self.groups.iter().map(group).collect(),
            regions: self.regions.clone(),
        };
        raw.finish()
    }
}
