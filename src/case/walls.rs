//! Gives each boundary facet its condition, its true surface and its periodic partner.

use super::boundary::BoundaryKind;
use super::scope::Scope;
use super::settings::Case;
use super::value::Label;
use crate::algebra::Point;
use crate::error::{Error, Result, choices, describe, quoted};
use crate::mesh::{Group, Mesh, Surface};

/// A shape's curved group, with its radius and the axes in which that is measured.
pub type RoundWall = (&'static str, f64, &'static [usize]);

/// What the case says about each boundary facet.
#[derive(Clone)]
pub struct Walls {
    /// The facets of each `[boundary]` table.
    pub facets: Vec<Vec<u32>>,
    pub surfaces: Vec<Surface>,
    /// For each facet, an index into `surfaces`.
    pub surface_of: Vec<Option<usize>>,
}

/// A `periodic` table.
#[derive(Clone)]
pub struct Seam {
    pub name: String,
    /// From the first group to the second.
    pub shift: Point,
    pub pressure_drop: f64,
    pub second_facets: Vec<u32>,
    pub pairs: Vec<[u32; 2]>,
}

impl Walls {
    /// With only a shape's own surfaces.
    pub fn new(case: &Case, mesh: &Mesh, round_walls: &[RoundWall]) -> Result<Self> {
        let mut walls =
            Self { facets: assign_facets(case, mesh)?, surfaces: vec![], surface_of: vec![None; mesh.facets.len()] };
        for &(name, radius, axes) in round_walls {
            let facets = mesh.groups.iter().filter(|group| group.label() == name).flat_map(|group| &group.facets);
            facets.for_each(|&facet| walls.surface_of[facet as usize] = Some(walls.surfaces.len()));
            walls.surfaces.push(Surface::round(mesh.dimension(), radius, axes));
        }
        Ok(walls)
    }

    /// Adds those that the boundaries name.
    pub fn with_named_surfaces(mut self, case: &Case, mesh: &Mesh, scope: &mut Scope) -> Result<Self> {
        for ((name, boundary), facets) in case.boundary.iter().zip(&self.facets) {
            let Some(level) = &boundary.surface else { continue };
            let key = format!("boundary.{name}.surface");
            let level = scope.formula(&key, level)?;
            scope.check_symbolic(&key, &[level])?;
            let surface = Surface::new(&key, scope.dimension, &mut scope.formulas, level);
            mesh.check_surface(&surface, facets)?;
            facets.iter().for_each(|&facet| self.surface_of[facet as usize] = Some(self.surfaces.len()));
            self.surfaces.push(surface);
        }
        Ok(self)
    }

    /// Curves the mesh to the surfaces, and counts the cells that have to stay straight.
    pub fn fit(&self, mesh: &mut Mesh) -> Result<usize> {
        if !self.surfaces.is_empty() {
            mesh.fit_edge_nodes(&self.surfaces, &self.surface_of)?;
        }
        Ok(mesh.untangle())
    }
}

pub fn seams(case: &Case, mesh: &Mesh, scope: &mut Scope) -> Result<Vec<Seam>> {
    let mut seams = Vec::new();
    for (name, boundary) in case.boundary.iter().filter(|(_, boundary)| boundary.kind == BoundaryKind::Periodic) {
        let key = format!("boundary.{name}.on");
        let Some([first, second]) = boundary.on.as_ref().map(|on| on.0.as_slice()) else {
            let error = Error::input("a `periodic` boundary needs exactly two groups").at_key(key);
            return Err(
                error.help("write `on = [\"first\", \"second\"]`, and give each further direction a table of its own")
            );
        };
        let facets = |label| {
            groups_called(label, mesh).map(|groups| groups.iter().flat_map(|group| group.facets.clone()).collect())
        };
        let sides = [facets(first)?, facets(second)?];
        let (shift, pairs) = mesh.match_sides(&sides).map_err(|error| error.at_key(key))?;
        let [_, second_facets] = sides;
        seams.push(Seam {
            name: name.clone(),
            shift,
            pressure_drop: pressure_drop(case, name, scope)?,
            second_facets,
            pairs,
        });
    }
    Ok(seams)
}

pub fn pressure_drop(case: &Case, name: &str, scope: &mut Scope) -> Result<f64> {
    let given = case.boundary[name].pressure_drop.as_ref();
    given.map_or(Ok(0.0), |drop| scope.number_now(&format!("boundary.{name}.pressure_drop"), drop))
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
