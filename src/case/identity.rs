//! Tells whether two cases have the same mesh, without making it.

use super::{BoundaryKind, Case, Element, Label, List, MeshSettings, Value};
use indexmap::IndexMap;
use std::path::PathBuf;
use std::time::SystemTime;

/// All that the mesh, its numbering and its boundaries' facets depend on.
#[derive(PartialEq)]
pub struct MeshIdentity {
    settings: MeshSettings,
    element: Element,
    /// Unless it is built in: the file, its length, and when it was last written.
    file: Option<(PathBuf, Option<(u64, SystemTime)>)>,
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
        let stamp = |path: PathBuf| {
            let facts = path.metadata().and_then(|facts| Ok((facts.len(), facts.modified()?)));
            (path, facts.ok())
        };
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
            file: case.mesh_path().filter(|_| case.built_in_mesh().is_none()).map(stamp),
            boundaries: boundaries.collect(),
            definitions: definitions_in_use(case),
        }
    }
}

/// Those that the mesh's settings and the surfaces name, however indirectly.
fn definitions_in_use(case: &Case) -> IndexMap<String, Value> {
    let MeshSettings { min, max, radius, radii, length, cells, map, scale, refine, corner_angle, .. } = &case.mesh;
    let mut due: Vec<&Value> = [min, max, radii, map].into_iter().flatten().flatten().collect();
    due.extend(
        [radius, length, scale, refine, corner_angle]
            .into_iter()
            .flatten()
            .chain(cells.iter().flat_map(|cells| &cells.0)),
    );
    due.extend(case.boundary.values().flat_map(|boundary| &boundary.surface));
    let mut found = IndexMap::new();
    while let Some(value) = due.pop() {
        let Value::Expression(text) = value else { continue };
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        for (name, value) in words.filter_map(|word| case.define.get_key_value(word)) {
            due.extend(found.insert(name.clone(), value.clone()).is_none().then_some(value));
        }
    }
    found
}
