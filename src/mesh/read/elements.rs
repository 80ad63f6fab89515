//! What the readers collect, before it is known which elements are cells and which are facets.

use super::layout::{Kind, Layout};
use super::split::{self, Bends, Face, face_of};
use crate::algebra::Point;
use crate::error::Error;
use indexmap::IndexSet;
use std::collections::{BTreeMap, HashMap};

/// Groups from this number on have only a name in their file.
pub const UNNUMBERED: i64 = 1 << 40;
/// Vertices from this number on are the centres of warped cells.
pub const CENTRES: u32 = 1 << 31;

#[derive(Default)]
pub struct Elements {
    pub points: Vec<Point>,
    /// Group names, by dimension and number.
    pub names: HashMap<(usize, i64), String>,
    /// The name of an array that is to be kept; that array, and the names of all.
    pub wanted: Option<String>,
    pub array: Option<Array>,
    pub array_names: Vec<String>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    /// The elements so far, of any dimension.
    pub count: usize,
    /// Lines, triangles and tetrahedra.
    pub(super) simplices: [Simplices; 3],
    /// Each with its set of groups and its place among all elements.
    pub(super) quadrilaterals: Vec<(Bends, u32, u32)>,
    /// The tetrahedra that other cells have been split into; their bent edges; and the corners around each new vertex.
    pub(super) parts: Simplices,
    pub(super) bent_edges: Vec<([u32; 2], Point)>,
    pub(super) centres: Vec<Vec<u32>>,
    pub(super) split_counts: BTreeMap<Kind, usize>,
    /// The sets of groups that elements are in, and the last one's.
    pub(super) sets: IndexSet<Vec<i64>>,
    last_set: usize,
    unnumbered: IndexSet<String>,
}

/// On the points, or on all elements in their order.
pub struct Array {
    pub values: Vec<f64>,
    pub components: usize,
    pub is_on_cells: bool,
}

#[derive(Default)]
pub struct Simplices {
    pub vertices: Vec<u32>,
    pub edge_nodes: Vec<u32>,
    pub sets: Vec<u32>,
    /// Their elements' places among all, if an array is wanted.
    pub places: Vec<u32>,
}

impl Elements {
    pub fn wanting(array: Option<&str>) -> Self {
        Self { wanted: array.map(String::from), ..Self::default() }
    }

    /// The number that stands for a group which has only a name.
    pub fn group_named(&mut self, name: &str) -> i64 {
        let number = UNNUMBERED + self.unnumbered.insert_full(name.into()).0 as i64;
        self.names.extend((1..=3).map(|dimension| ((dimension, number), name.into())));
        number
    }

    /// Takes note of an array, and says whether it is the wanted one.
    pub fn wants(&mut self, name: &str) -> bool {
        if !self.array_names.iter().any(|known| known == name) {
            self.array_names.push(name.into());
        }
        self.wanted.as_deref() == Some(name)
    }

    #[inline(always)]
    fn set(&mut self, groups: &[i64]) -> u32 {
        if !self.sets.get_index(self.last_set).is_some_and(|last| last.iter().eq(groups)) {
            self.last_set = self.sets.get_index_of(groups).unwrap_or_else(|| self.sets.insert_full(groups.into()).0);
        }
        self.last_set as u32
    }

    /// Adds an element, whose points have been read.
    #[inline(always)]
    pub fn push(&mut self, layout: &Layout, nodes: &[u32], groups: &[i64]) {
        let (set, place) = (self.set(groups), self.count as u32);
        self.count += 1;
        if !matches!(layout.kind, Kind::Line | Kind::Triangle | Kind::Tetrahedron) {
            return self.push_other(layout, nodes, set, place);
        }
        let simplices = &mut self.simplices[layout.kind.dimension() - 1];
        simplices.vertices.extend(layout.corners.iter().map(|&corner| nodes[corner]));
        simplices.edge_nodes.extend(layout.middles.iter().map(|middle| nodes[middle.1]));
        simplices.sets.push(set);
        simplices.places.extend(self.wanted.is_some().then_some(place));
    }

    fn push_other(&mut self, layout: &Layout, nodes: &[u32], set: u32, place: u32) {
        if layout.kind == Kind::Quadrilateral {
            self.quadrilaterals.push((Bends::new(layout, nodes, &self.points), set, place));
        } else if layout.kind != Kind::Point {
            let (sides, first, mut faces) = (layout.kind.sides(), self.parts.vertices.len(), [[0; 4]; 6]);
            faces
                .iter_mut()
                .zip(sides)
                .for_each(|(face, side)| *face = face_of(side.iter().map(|&k| nodes[layout.corners[k]])));
            self.split(layout.kind, &faces[..sides.len()], set, place);
            if !layout.middles.is_empty() {
                let bends = Bends::new(layout, nodes, &self.points);
                self.bent_edges
                    .extend(self.parts.vertices[first..].chunks(4).flat_map(|cell| bends.edges(cell, &self.points)));
            }
        }
    }

    /// Adds a line, a triangle or a quadrilateral.
    pub fn push_face(&mut self, corners: &[u32], groups: &[i64]) {
        self.push(
            &Layout::linear([Kind::Line, Kind::Triangle, Kind::Quadrilateral][corners.len() - 2]),
            corners,
            groups,
        );
    }

    /// Adds a cell by its faces, which all have one turn.
    pub fn push_polyhedron(&mut self, kind: Kind, faces: &[Face], groups: &[i64]) {
        let set = self.set(groups);
        self.split(kind, faces, set, self.count as u32);
        self.count += 1;
    }

    fn split(&mut self, kind: Kind, faces: &[Face], set: u32, place: u32) {
        if split::tetrahedra(faces, &self.points, CENTRES + self.centres.len() as u32, &mut self.parts.vertices) {
            self.centres.push(split::corners_of(faces));
        }
        let count = self.parts.vertices.len() / 4;
        self.parts.sets.resize(count, set);
        self.parts.places.resize(if self.wanted.is_some() { count } else { 0 }, place);
        *self.split_counts.entry(kind).or_default() += 1;
    }

    /// Of the elements that have most.
    pub fn dimension(&self) -> usize {
        let [lines, triangles, tetrahedra] = self.simplices.each_ref().map(|own| !own.sets.is_empty());
        let found = [lines, triangles || !self.quadrilaterals.is_empty(), tetrahedra || !self.parts.sets.is_empty()];
        found.iter().rposition(|&is_found| is_found).map_or(0, |last| last + 1)
    }

    /// The corners and the groups of the lines, or of the triangles and quadrilaterals.
    pub(super) fn faces(&self, dimension: usize) -> impl Iterator<Item = (&[u32], &[i64])> {
        let Simplices { vertices, sets, .. } = &self.simplices[dimension - 1];
        let others =
            self.quadrilaterals.iter().filter(move |_| dimension == 2).map(|(own, set, _)| (&own.corners[..], set));
        vertices
            .chunks(dimension + 1)
            .zip(sets)
            .chain(others)
            .map(|(corners, &set)| (corners, &self.sets[set as usize][..]))
    }
}

/// The refusal of a cell that cannot be split.
pub fn polyhedral(which: &str) -> Error {
    Error::input(format!(
        "{which} is polyhedral, and only tetrahedra, pyramids, prisms and hexahedra \
         are read; in 2D, triangles and quadrilaterals"
    ))
    .help(
        "export the mesh from before its conversion to polyhedra, or \
             mesh again without them and without hanging nodes",
    )
}
