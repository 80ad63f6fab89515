//! Tells whether two cases have the same mesh, without making it.

use super::source::{Stamp, stamp};
use super::{BoundaryKind, Case, Data, Element, Label, List, MeshSettings, Value};
use indexmap::IndexMap;
use std::path::PathBuf;

/// All that the mesh, its numbering and its boundaries' facets depend on.
#[derive(PartialEq)]
pub struct MeshIdentity {
    settings: MeshSettings,
    element: Element,
    /// Those of the mesh, unless it is built in; and those of the data that it depends on.
    files: Vec<Stamp>,
    data: Vec<Data>,
    /// Each table's name and groups, and whether it is solid.
    regions: Vec<(String, Option<List<Label>>, Option<bool>)>,
    boundaries: Vec<Placement>,
    definitions: IndexMap<String, Value>,
}

#[derive(PartialEq)]
struct Placement {
    name: String,
    on: Option<List<Label>>,
    is_periodic: bool,
    is_wall: bool,
    is_smooth_slip_wall: bool,
    surface: Option<Value>,
}

impl MeshIdentity {
    pub fn of(case: &Case) -> Self {
        let (definitions, data) = names_in_use(case);
        let others = case.mesh.facets.iter().chain(data.iter().flat_map(|own| &own.file)).map(|file| case.beside(file));
        let paths = case.mesh_path().filter(|_| case.built_in_mesh().is_none()).into_iter().chain(others);
        let with_content =
            |path: PathBuf| path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).chain([path]);
        let boundaries = case.boundary.iter().map(|(name, boundary)| Placement {
            name: name.clone(),
            on: boundary.on.clone(),
            is_periodic: boundary.kind == BoundaryKind::Periodic,
            is_wall: boundary.is_wall(),
            is_smooth_slip_wall: boundary.is_smooth_slip_wall(),
            surface: boundary.surface.clone(),
        });
        Self {
            settings: case.mesh.clone(),
            element: case.method.element,
            files: paths.flat_map(with_content).map(stamp).collect(),
            data,
            regions: case.region.iter().map(|(name, own)| (name.clone(), own.on.clone(), own.solid)).collect(),
            boundaries: boundaries.collect(),
            definitions,
        }
    }
}

/// The definitions and the data that the mesh's settings and the surfaces name, however indirectly.
fn names_in_use(case: &Case) -> (IndexMap<String, Value>, Vec<Data>) {
    let MeshSettings { min, max, radius, radii, layers, length, cells, map, scale, refine, corner_angle, .. } =
        &case.mesh;
    let mut due: Vec<&Value> = [min, max, radii, layers, map].into_iter().flatten().flatten().collect();
    due.extend(
        [radius, length, scale, refine, corner_angle]
            .into_iter()
            .flatten()
            .chain(cells.iter().flat_map(|cells| &cells.0)),
    );
    due.extend(case.boundary.values().flat_map(|boundary| &boundary.surface));
    let (mut found, mut data) = (IndexMap::new(), Vec::new());
    while let Some(value) = due.pop() {
        let Value::Expression(text) = value else { continue };
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        data.extend(words.clone().filter_map(|word| case.data.get(word)).cloned());
        for (name, value) in words.filter_map(|word| case.define.get_key_value(word)) {
            due.extend(found.insert(name.clone(), value.clone()).is_none().then_some(value));
        }
    }
    (found, data)
}
