//! Makes the mesh that a case describes, and gives each boundary facet its condition.

use super::scope::Scope;
use super::settings::{Case, only_keys};
use super::shape::{COMMON_KEYS, shape};
use super::value::Label;
use crate::algebra::describe;
use crate::error::{Error, Result, choices, quoted};
use crate::mesh::{self, Group, Mesh, RawMesh, Shape, Simplex, Surface};

/// A mesh whose size is known, and which has not been made yet.
pub enum MeshPlan {
    Shape(Shape),
    File(String, RawMesh),
}

pub struct Domain {
    pub mesh: Mesh,
    pub walls: Walls,
}

/// What the case says about each boundary facet.
pub struct Walls {
    /// The facets of each `[boundary]` table.
    pub facets: Vec<Vec<u32>>,
    pub surfaces: Vec<Surface>,
    /// For each facet, an index into `surfaces`.
    pub surface_of: Vec<Option<usize>>,
}

impl MeshPlan {
    pub fn new(case: &Case, scope: &mut Scope) -> Result<Self> {
        match (case.mesh.shape, case.mesh_path()) {
            (Some(kind), None) => shape(kind, &case.mesh, scope).map(Self::Shape),
            (None, Some(path)) => {
                only_keys(&case.mesh, "mesh", "a mesh from a file", &[&["file"], COMMON_KEYS])?;
                let name = path.display().to_string();
                let raw = match case.built_in_mesh() {
                    Some(bytes) => mesh::read(&name, bytes),
                    None => mesh::read_file(&path).map_err(|error| error.unless_placed_at_key("mesh.file")),
                };
                Ok(Self::File(name, raw?))
            }
            _ => Err(Error::input("exactly one of `file` and `shape` is needed").at_key("mesh")),
        }
    }

    pub fn simplex(&self) -> Simplex {
        match self {
            Self::Shape(shape) => shape.simplex(),
            Self::File(_, raw) => raw.simplex,
        }
    }

    /// The number of unknowns, closely enough to plan memory.
    pub fn unknowns(&self) -> f64 {
        match self {
            Self::Shape(shape) => shape.unknowns(),
            Self::File(_, raw) => 4.5 * (raw.cells.len() / raw.simplex.vertices()) as f64,
        }
    }

    pub fn build(self, case: &Case, scope: &mut Scope, warnings: &mut Vec<String>) -> Result<Domain> {
        scope.dimension = self.simplex().dimension();
        let (mut mesh, round_walls) = match self {
            Self::Shape(shape) => (shape.mesh().finish().map_err(|e| e.at_key("mesh"))?, shape.round_walls()),
            Self::File(name, raw) => (raw.finish().map_err(|error| error.at_place(name, None))?, vec![]),
        };
        let surface_of = vec![None; mesh.facets.len()];
        let mut walls = Walls { facets: assign_facets(case, &mesh)?, surfaces: vec![], surface_of };
        for (name, radius, axes) in round_walls {
            let facets = mesh.groups.iter().filter(|group| group.label() == name).flat_map(|group| &group.facets);
            facets.for_each(|&facet| walls.surface_of[facet as usize] = Some(walls.surfaces.len()));
            walls.surfaces.push(Surface::round(scope.dimension, radius, axes));
        }
        for ((name, boundary), facets) in case.boundary.iter().zip(&walls.facets) {
            let Some(level) = &boundary.surface else { continue };
            let key = format!("boundary.{name}.surface");
            let level = scope.formula(&key, level)?;
            let surface = Surface::new(&key, scope.dimension, &mut scope.formulas, level);
            mesh.check_surface(&surface, facets)?;
            facets.iter().for_each(|&facet| walls.surface_of[facet as usize] = Some(walls.surfaces.len()));
            walls.surfaces.push(surface);
        }
        if !case.mesh.curved {
            mesh.straighten();
        } else if !walls.surfaces.is_empty() {
            mesh.fit_edge_nodes(&walls.surfaces, &walls.surface_of)?;
        }
        if let straightened @ 1.. = mesh.untangle() {
            warnings.push(format!(
                "{straightened} cell(s) stay straight, because curving would turn them inside out; a finer mesh at the wall avoids this"
            ));
        }
        Ok(Domain { mesh, walls })
    }
}

/// The facets of each boundary table. Every facet must be in exactly one.
fn assign_facets(case: &Case, mesh: &Mesh) -> Result<Vec<Vec<u32>>> {
    let mut owner: Vec<Option<usize>> = vec![None; mesh.facets.len()];
    let mut facets = vec![Vec::new(); case.boundary.len()];
    for (index, (name, boundary)) in case.boundary.iter().enumerate() {
        let own_name = [Label::Name(name.clone())];
        let key = format!("boundary.{name}.on");
        for label in boundary.on.as_ref().map_or(&own_name[..], |on| &on.0) {
            for group in groups_called(label, mesh).map_err(|error| error.at_key(&key))? {
                for &facet in &group.facets {
                    match owner[facet as usize].replace(index) {
                        None => facets[index].push(facet),
                        Some(other) if other == index => {}
                        Some(other) => return Err(claimed_twice(case, other, group, mesh, facet).at_key(&key)),
                    }
                }
            }
        }
        if facets[index].is_empty() {
            return Err(Error::input("the list is empty").at_key(key).help("name a group, or remove this boundary"));
        }
        facets[index].sort_unstable();
    }
    let is_bare = |group: &&Group| group.facets.iter().any(|&facet| owner[facet as usize].is_none());
    let bare: Vec<_> = mesh.groups.iter().filter(is_bare).map(|group| quoted(&group.label())).collect();
    if !bare.is_empty() {
        let count = owner.iter().filter(|owner| owner.is_none()).count();
        return Err(Error::input(format!("{count} boundary facet(s) have no condition, in {}", bare.join(", ")))
            .at_key("boundary")
            .help("add a `[boundary.NAME]` table with a `type`, and list these groups in its `on`"));
    }
    Ok(facets)
}

/// The groups with a name, else with a number; or all of them.
fn groups_called<'a>(label: &Label, mesh: &'a Mesh) -> Result<Vec<&'a Group>> {
    let (name, number) = match label {
        Label::Name(name) => (Some(name), name.parse().ok()),
        Label::Number(number) => (None, Some(*number)),
    };
    let tests: [&dyn Fn(&Group) -> bool; 3] = [
        &|group| name.is_some() && group.name.as_ref() == name,
        &|group| number.is_some() && group.number == number,
        &|_| name.is_some_and(|name| name.eq_ignore_ascii_case("all")),
    ];
    let mut found = tests.iter().map(|test| mesh.groups.iter().filter(|group| test(group)).collect::<Vec<_>>());
    found.find(|groups| !groups.is_empty()).ok_or_else(|| {
        let wrong = name.cloned().or(number.map(|number| number.to_string())).unwrap_or_default();
        Error::input(format!("the mesh has no boundary group {}", quoted(&wrong)))
            .help(choices(&wrong, &mesh.groups.iter().map(Group::label).collect::<Vec<_>>()))
    })
}

fn claimed_twice(case: &Case, other: usize, group: &Group, mesh: &Mesh, facet: u32) -> Error {
    let corner = mesh.facet_nodes(facet).map(|node| describe(&mesh.points[node as usize], mesh.dimension())).next();
    let other = case.boundary.get_index(other).map_or("", |(name, _)| name);
    let (group, corner) = (quoted(&group.label()), corner.unwrap_or_default());
    Error::input(format!("the facet of {group} at {corner} has two conditions: this one and {}", quoted(other)))
        .help("every boundary facet needs exactly one; take the group out of one of the two")
}
