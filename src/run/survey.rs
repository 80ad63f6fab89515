//! A mesh file's size, quality and groups.

use crate::algebra::threads;
use crate::case::Element;
use crate::error::{Result, describe};
use crate::fem::{Space, vertex_volumes};
use crate::mesh::{Group, MeshFile, read_file};
use crate::output::{CellArray, Dataset, Files, Grid, PointArray};
use crate::post::summary::MeshSummary;
use serde::Serialize;
use std::path::Path;

#[derive(Serialize)]
pub struct Survey {
    #[serde(flatten)]
    pub summary: MeshSummary,
    pub straight_volume: f64,
    pub unknowns: usize,
    pub bounds: [Vec<f64>; 2],
    pub shortest_edge: f64,
    pub longest_edge: f64,
    pub worst_quality: f64,
    pub mean_quality: f64,
    pub pieces: usize,
    /// The curved cells that are inside out somewhere.
    pub inverted_cells: usize,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    #[serde(skip)]
    pub groups: Vec<GroupSize>,
}

pub struct GroupSize {
    pub label: String,
    pub number: Option<i64>,
    pub outer_facets: usize,
    pub inner_facets: usize,
}

/// Describes a mesh file, and converts it if there is a `target`.
pub fn survey(path: &Path, facets: Option<&Path>, target: Option<&Path>) -> Result<Survey> {
    let MeshFile { mesh: raw, mut warnings, notes } = read_file(path, facets)?;
    let mesh = raw.finish().map_err(|error| error.at_place(path.display().to_string(), None))?;
    let inverted = mesh.tangled_cells(0.0);
    warnings.extend(inverted.first().map(|&cell| {
        format!(
            "{} curved cell(s) are inverted, such as that at {}, and a run straightens them; in Gmsh, \
             `Mesh.HighOrderOptimize = 1;` or a finer mesh at the wall avoids this",
            inverted.len(),
            describe(&mesh.map(cell).position(&mesh.simplex.centre()), mesh.dimension())
        )
    }));
    let space = Space::new(mesh, Element::TaylorHood, &[]);
    let mesh = &space.mesh;
    let cells: Vec<(f64, f64)> =
        threads::tabulate(mesh.cell_count(), |cell| (mesh.linear_gradients(cell, 1.0).1, mesh.quality(cell)));
    let lengths = threads::tabulate(mesh.edges.len(), |edge| mesh.chord(mesh.vertex_count + edge).1);
    if let Some(target) = target {
        convert(&space, &cells, target)?;
    }
    let size = |group: &Group| GroupSize {
        label: group.label(),
        number: group.number,
        outer_facets: group.facets.len(),
        inner_facets: group.inner.len(),
    };
    Ok(Survey {
        summary: MeshSummary::new(mesh, vertex_volumes(&space).iter().sum()),
        straight_volume: cells.iter().map(|cell| cell.0).sum(),
        unknowns: space.unknowns(),
        bounds: mesh.bounds().map(|corner| corner.as_slice()[..mesh.dimension()].to_vec()),
        shortest_edge: lengths.iter().copied().fold(f64::INFINITY, f64::min),
        longest_edge: lengths.iter().copied().fold(0.0, f64::max),
        worst_quality: cells.iter().map(|cell| cell.1).fold(1.0, f64::min),
        mean_quality: cells.iter().map(|cell| cell.1).sum::<f64>() / cells.len() as f64,
        pieces: mesh.pieces(),
        inverted_cells: inverted.len(),
        warnings,
        notes,
        groups: mesh.groups.iter().map(size).collect(),
    })
}

/// At each node: its boundary group, counted from 1 in the listed order; and the worst quality of the cells around it.
fn convert(space: &Space, cells: &[(f64, f64)], target: &Path) -> Result<()> {
    let mesh = &space.mesh;
    let (mut groups, mut qualities) = (vec![0.0; mesh.points.len()], vec![1.0f64; mesh.points.len()]);
    for (index, group) in mesh.groups.iter().enumerate() {
        let sides = group.facets.iter().map(|&facet| mesh.facets[facet as usize]);
        let nodes = sides.chain(group.inner.iter().map(|sides| sides[0])).flat_map(|side| mesh.side_nodes(side));
        nodes.for_each(|node| groups[node as usize] = (index + 1) as f64);
    }
    for (cell, (_, quality)) in cells.iter().enumerate() {
        mesh.cell(cell).iter().for_each(|&node| qualities[node as usize] = qualities[node as usize].min(*quality));
    }
    let group = PointArray { name: "boundary", components: 1, at_node: &|node| [groups[node]; 3] };
    let quality = PointArray { name: "quality", components: 1, at_node: &|node| [qualities[node]; 3] };
    let region: CellArray = ("region", &|cell| mesh.regions.number(cell) as f64);
    let on_cells = &[region][..usize::from(!mesh.regions.is_empty())];
    let mut files = Files::default();
    files
        .add(target.into(), |out| Dataset { grid: Grid::of(space), arrays: &[group, quality], on_cells }.write(out))?;
    files.commit()
}
