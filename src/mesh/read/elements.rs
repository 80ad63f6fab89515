//! What the readers collect, before it is known which elements are cells and which are facets.

use crate::algebra::{NONE, Point};
use crate::error::{Error, Result, rounded};
use crate::mesh::{Group, RawMesh, Simplex, bounds};
use std::collections::{BTreeMap, HashMap};

#[derive(Default)]
pub struct Elements {
    pub points: Vec<Point>,
    /// Group names, by dimension and number.
    pub names: HashMap<(usize, i64), String>,
    /// Lines, triangles and tetrahedra.
    simplices: [Simplices; 3],
}

#[derive(Default)]
struct Simplices {
    vertices: Vec<u32>,
    edge_nodes: Vec<u32>,
    /// An element's index, and a group that it is in.
    groups: Vec<(usize, i64)>,
}

impl Elements {
    /// Adds a line, triangle or tetrahedron: its vertices, then any edge nodes in the order of [`Simplex`].
    #[inline(always)]
    pub fn push(&mut self, dimension: usize, nodes: &[u32], groups: &[i64]) {
        let simplices = &mut self.simplices[dimension - 1];
        if dimension < 3 {
            let element = simplices.vertices.len() / (dimension + 1);
            simplices.groups.extend(groups.iter().map(|&group| (element, group)));
        }
        simplices.vertices.extend_from_slice(&nodes[..=dimension]);
        simplices.edge_nodes.extend_from_slice(&nodes[dimension + 1..]);
    }

    pub fn into_mesh(mut self) -> Result<RawMesh> {
        let [lines, triangles, tetrahedra] = std::mem::take(&mut self.simplices);
        let (simplex, cells, facets) = if !tetrahedra.vertices.is_empty() {
            (Simplex::Tetrahedron, tetrahedra, triangles)
        } else if !triangles.vertices.is_empty() {
            self.flatten(&triangles.vertices)?;
            (Simplex::Triangle, triangles, lines)
        } else {
            return Err(Error::input("the file has no triangles or tetrahedra").help(SAVE_CELLS));
        };
        let all_edge_nodes = cells.vertices.len() / simplex.vertices() * simplex.edges().len();
        if ![0, all_edge_nodes].contains(&cells.edge_nodes.len()) {
            return Err(Error::input("the file mixes cells of first and second order")
                .help("mesh it all at once, with `Mesh.ElementOrder` 1 or 2"));
        }

        let dimension = simplex.dimension();
        let mut index_of: BTreeMap<i64, usize> = facets.groups.iter().map(|&(_, number)| (number, 0)).collect();
        index_of.values_mut().zip(0..).for_each(|(place, index)| *place = index);
        let group = |&number: &i64| Group::new(self.names.get(&(dimension - 1, number)).cloned(), Some(number));
        let tag = |&(element, number): &(usize, i64)| {
            let vertices = &facets.vertices[element * dimension..][..dimension];
            ([0, 1, 2].map(|k| vertices.get(k).copied().unwrap_or(NONE)), index_of[&number])
        };
        // Groups that are named and have no facets tell how the file was saved.
        let mut numbers: Vec<i64> = index_of.keys().copied().collect();
        if numbers.is_empty() {
            numbers.extend(self.names.keys().filter(|key| key.0 == dimension - 1).map(|key| key.1));
            numbers.sort_unstable();
        }
        let (groups, tagged) = (numbers.iter().map(group).collect(), facets.groups.iter().map(tag).collect());
        Ok(RawMesh {
            simplex,
            points: self.points,
            cells: cells.vertices,
            edge_nodes: cells.edge_nodes,
            bent_edges: Vec::new(),
            tagged,
            groups,
        })
    }

    /// Drops the third coordinate of a plane mesh, and refuses any other mesh of triangles.
    fn flatten(&mut self, vertices: &[u32]) -> Result<()> {
        let used: Vec<Point> = vertices.iter().map(|&vertex| self.points[vertex as usize]).collect();
        let [low, high] = bounds(&used);
        if high.z - low.z > 1e-9 * (high - low).max() {
            let (from, to) = (rounded(low.z), rounded(high.z));
            return Err(Error::input(format!(
                "this is a surface mesh: it has no tetrahedra, and its triangles reach from z = {from} to z = {to}"
            ))
            .help(format!("a 2D mesh must lie in a plane z = constant; for a 3D one, {SAVE_CELLS}")));
        }
        self.points.iter_mut().for_each(|point| point.z = 0.0);
        Ok(())
    }
}

const SAVE_CELLS: &str = "mesh the interior (`gmsh -2` or `gmsh -3`) and put it in a `Physical Surface` or `Physical Volume`, so that it is saved";

/// The refusal of cells other than simplices.
pub fn not_simplices(kind: &str) -> Error {
    Error::input(format!("the mesh has {kind}, and slipflow needs triangles or tetrahedra")).help(
        "in Gmsh, remove `Recombine` (also from `Extrude`), and set `Mesh.RecombineAll = 0;` and `Mesh.SubdivisionAlgorithm = 0;`",
    )
}
