//! From a file's elements to its mesh.

use super::elements::{Array, CENTRES, Elements, Simplices, UNNUMBERED};
use super::layout::Kind;
use super::split::{self, face_of};
use crate::algebra::{NONE, Point, threads};
use crate::error::{Error, Result, choices, quoted, rounded};
use crate::mesh::{Group, MeshArray, RawMesh, Regions, Simplex, bounds};
use std::collections::{BTreeSet, HashMap};

const SAVE_CELLS: &str = "mesh the interior (`gmsh -2` or `gmsh -3`) and put it in a `Physical Surface` or `Physical Volume`, so that it is saved";

pub struct MeshFile {
    pub mesh: RawMesh,
    pub warnings: Vec<String>,
    /// What has been made of the file, and is no cause for doubt.
    pub notes: Vec<String>,
}

impl Elements {
    pub fn into_mesh(mut self) -> Result<MeshFile> {
        let (mesh, _) = self.assemble()?;
        self.warnings.extend(mesh.lost_groups());
        Ok(MeshFile { mesh, warnings: self.warnings, notes: self.notes })
    }

    /// One component of the wanted array.
    pub fn into_array(mut self, component: Option<usize>) -> Result<MeshArray> {
        let name = self.wanted.clone().unwrap_or_default();
        let Some(Array { values, components, is_on_cells }) = self.array.take() else {
            let help = match &self.array_names[..] {
                [] => "it has none; VTU, XDMF, Exodus II and Gmsh files can hold arrays".into(),
                names => choices(&name, names),
            };
            return Err(Error::input(format!("the mesh file has no array {}", quoted(&name))).help(help));
        };
        let Some(component) = component.or((components == 1).then_some(0)).filter(|&own| own < components) else {
            let error = Error::input(format!("the array {} has {components} component(s)", quoted(&name)));
            return Err(error.help("choose one with `component`, which counts from 0"));
        };
        let at = |item: u32| values.get(item as usize * components + component).copied().unwrap_or(f64::NAN);
        let (points, (mesh, places)) = (self.points.len() as u32, self.assemble()?);
        let at_centre =
            |corners: &Vec<u32>| corners.iter().map(|&corner| at(corner)).sum::<f64>() / corners.len() as f64;
        let values = match is_on_cells {
            true => places.into_iter().map(at).collect(),
            false => (0..points).map(at).chain(self.centres.iter().map(at_centre)).collect(),
        };
        Ok(MeshArray::new(&name, mesh, values, is_on_cells))
    }

    /// With each cell's place among the elements, if an array is wanted.
    fn assemble(&mut self) -> Result<(RawMesh, Vec<u32>)> {
        let simplex = match self.dimension() {
            ..2 => {
                return Err(
                    Error::input("the file has no triangles or tetrahedra, and no other cells").help(SAVE_CELLS)
                );
            }
            dimension => Simplex::of(dimension),
        };
        let (groups, tagged) = self.facets(simplex.dimension());
        let mut cells = self.cells(simplex)?;
        let regions = self.regions(simplex, &mut cells);
        let mut mesh = RawMesh::straight(simplex, std::mem::take(&mut self.points), cells.vertices);
        if simplex == Simplex::Triangle {
            flatten(&mut mesh.points, &mesh.cells)?;
            self.bent_edges.iter_mut().for_each(|(_, middle)| middle.z = 0.0);
        }
        let bent_edges = std::mem::take(&mut self.bent_edges);
        Ok((RawMesh { edge_nodes: cells.edge_nodes, bent_edges, tagged, groups, regions, ..mesh }, cells.places))
    }

    fn group(&self, dimension: usize, number: i64) -> Group {
        Group::new(self.names.get(&(dimension, number)).cloned(), (number < UNNUMBERED).then_some(number))
    }

    fn facets(&self, dimension: usize) -> (Vec<Group>, Vec<([u32; 3], usize)>) {
        let mut numbers = BTreeSet::from_iter(self.faces(dimension - 1).flat_map(|(_, groups)| groups).copied());
        // Groups that are named and have no facets tell how the file was saved.
        if numbers.is_empty() {
            let is_of_facets = |key: &&(usize, i64)| key.0 == dimension - 1 && key.1 < UNNUMBERED;
            numbers.extend(self.names.keys().filter(is_of_facets).map(|key| key.1));
        }
        let (numbers, mut tagged) = (Vec::from_iter(numbers), Vec::new());
        for (corners, groups) in self.faces(dimension - 1) {
            for index in groups.iter().map(|group| numbers.partition_point(|number| number < group)) {
                match *corners {
                    [a, b] => tagged.push(([a, b, NONE], index)),
                    [a, b, c] => tagged.push(([a, b, c], index)),
                    _ => tagged.extend(
                        split::triangles(face_of(corners.iter().copied()), &self.points).map(|half| (half, index)),
                    ),
                }
            }
        }
        (numbers.into_iter().map(|number| self.group(dimension - 1, number)).collect(), tagged)
    }

    /// The file's simplices, and after them the parts of its other cells.
    fn cells(&mut self, simplex: Simplex) -> Result<Simplices> {
        let mut cells = std::mem::take(&mut self.simplices[simplex.dimension() - 1]);
        if ![0, cells.sets.len() * simplex.edges().len()].contains(&cells.edge_nodes.len()) {
            return Err(Error::input("the file mixes cells of first and second order")
                .help("mesh it all at once, with `Mesh.ElementOrder` 1 or 2"));
        }
        if simplex == Simplex::Triangle {
            self.split_quadrilaterals();
        }
        let (mut parts, first) = (std::mem::take(&mut self.parts), self.points.len() as u32);
        if parts.sets.is_empty() {
            return Ok(cells);
        }
        let middles = std::mem::take(&mut cells.edge_nodes);
        for (corners, middles) in cells.vertices.chunks(simplex.vertices()).zip(middles.chunks(simplex.edges().len())) {
            let edges = simplex.edges().iter().zip(middles);
            self.bent_edges
                .extend(edges.map(|(ends, &node)| (ends.map(|end| corners[end]), self.points[node as usize])));
        }
        self.centres.iter().for_each(|corners| self.points.push(split::mean(corners.iter().copied(), &self.points)));
        parts
            .vertices
            .iter_mut()
            .filter(|vertex| **vertex >= CENTRES)
            .for_each(|vertex| *vertex = *vertex - CENTRES + first);
        let kinds = self.split_counts.iter().filter(|(kind, _)| **kind != Kind::Tetrahedron);
        let kinds = Vec::from_iter(kinds.map(|(kind, count)| format!("{count} {}", kind.plural())));
        let into = if simplex == Simplex::Triangle { Kind::Triangle } else { Kind::Tetrahedron }.plural();
        self.notes
            .extend((!kinds.is_empty()).then(|| format!("the file's {} were split into {into}", kinds.join(", "))));
        cells.vertices.append(&mut parts.vertices);
        cells.sets.append(&mut parts.sets);
        cells.places.append(&mut parts.places);
        Ok(cells)
    }

    fn split_quadrilaterals(&mut self) {
        for (bends, set, place) in &self.quadrilaterals {
            for half in split::plane_triangles(face_of(bends.corners.iter().copied()), &self.points) {
                self.parts.vertices.extend(half);
                self.parts.sets.push(*set);
                self.parts.places.push(*place);
                self.bent_edges.extend(bends.edges(&half, &self.points));
            }
            *self.split_counts.entry(Kind::Quadrilateral).or_default() += 1;
        }
    }

    fn regions(&mut self, simplex: Simplex, cells: &mut Simplices) -> Regions {
        let mut of_cells = std::mem::take(&mut cells.sets);
        // Gmsh's format 2.2 repeats a cell for each of its groups.
        let vertices = |cell: usize| &cells.vertices[cell * simplex.vertices()..][..simplex.vertices()];
        let is_repeated = |cell: usize| of_cells[cell] != of_cells[cell + 1] && vertices(cell) == vertices(cell + 1);
        for cell in threads::filter(of_cells.len().saturating_sub(1), is_repeated).into_iter().rev() {
            let both = BTreeSet::from_iter(
                [cell, cell + 1].iter().flat_map(|&own| &self.sets[of_cells[own] as usize]).copied(),
            );
            let (set, later) = (self.sets.insert_full(Vec::from_iter(both)).0 as u32, cell + 1..of_cells.len());
            later
                .take_while(|&other| vertices(other) == vertices(cell))
                .chain([cell])
                .for_each(|own| of_cells[own] = set);
        }
        let used = BTreeSet::from_iter(of_cells.chunk_by(|a, b| a == b).map(|run| run[0]));
        let numbers =
            Vec::from_iter(BTreeSet::from_iter(used.iter().flat_map(|&set| &self.sets[set as usize]).copied()));
        let index_of: HashMap<u32, u32> = used.iter().copied().zip(0..).collect();
        for run in of_cells.chunk_by_mut(|a, b| a == b) {
            run.fill(index_of[&run[0]]);
        }
        let groups_in = |&set: &u32| {
            Vec::from_iter(self.sets[set as usize].iter().map(|own| numbers.partition_point(|number| number < own)))
        };
        Regions {
            labels: numbers
                .iter()
                .map(|&number| self.group(simplex.dimension(), number))
                .map(|own| (own.name, own.number))
                .collect(),
            sets: used.iter().map(groups_in).collect(),
            of_cells: if used.len() > 1 { of_cells } else { Vec::new() },
            materials: Vec::new(),
        }
    }
}

/// Drops the third coordinate of a plane mesh, and refuses any other mesh of triangles.
fn flatten(points: &mut [Point], vertices: &[u32]) -> Result<()> {
    let [low, high] = bounds(vertices.iter().map(|&vertex| &points[vertex as usize]));
    if high.z - low.z > 1e-9 * (high - low).max() {
        let (from, to) = (rounded(low.z), rounded(high.z));
        return Err(Error::input(format!(
            "this is a surface mesh: it has no tetrahedra, and its triangles reach from z = {from} to z = {to}"
        ))
        .help(format!("a 2D mesh must lie in a plane z = constant; for a 3D one, {SAVE_CELLS}")));
    }
    points.iter_mut().for_each(|point| point.z = 0.0);
    Ok(())
}
