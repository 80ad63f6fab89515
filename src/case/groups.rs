//! Which facets of the mesh's groups each `[boundary]` table takes.

use super::boundary::Boundary;
use super::settings::Case;
use super::value::Label;
use crate::error::{Error, Result, choices, describe, listed, quoted};
use crate::mesh::{Group, Mesh};

/// The groups that a label stands for.
struct Named {
    /// Indices into [`Mesh::groups`].
    groups: Vec<usize>,
    /// `all` takes no facets inside the mesh.
    is_all: bool,
}

fn labels(name: &str, boundary: &Boundary) -> Vec<Label> {
    boundary.on.as_ref().map_or_else(|| vec![name.into()], |on| on.0.clone())
}

/// The indices of the groups with a name, else with a number.
pub fn groups_with(label: &Label, all: &[Group]) -> Vec<usize> {
    let (name, number) = match label {
        Label::Name(name) => (Some(name), name.parse().ok()),
        Label::Number(number) => (None, Some(*number)),
    };
    let passing = |test: &dyn Fn(&Group) -> bool| Vec::from_iter((0..all.len()).filter(|&index| test(&all[index])));
    let named = passing(&|group| name.is_some() && group.name.as_ref() == name);
    if named.is_empty() { passing(&|group| number.is_some() && group.number == number) } else { named }
}

/// Those, or all of them.
fn groups_called(label: &Label, all: &[Group]) -> Result<Named> {
    match (groups_with(label, all), label.to_string()) {
        (groups, _) if !groups.is_empty() => Ok(Named { groups, is_all: false }),
        (_, name) if name.eq_ignore_ascii_case("all") && !all.is_empty() => {
            Ok(Named { groups: (0..all.len()).collect(), is_all: true })
        }
        (_, wrong) => Err(Error::input(format!("the mesh has no boundary group {}", quoted(&wrong)))
            .help(choices(&wrong, &all.iter().map(Group::label).collect::<Vec<_>>()))),
    }
}

/// The indices of the groups that a table names, and that exist.
pub fn groups_of(name: &str, boundary: &Boundary, all: &[Group]) -> Vec<usize> {
    labels(name, boundary).iter().flat_map(|label| groups_called(label, all)).flat_map(|named| named.groups).collect()
}

pub fn outer_facets_called(label: &Label, mesh: &Mesh) -> Result<Vec<u32>> {
    let groups = groups_called(label, &mesh.groups)?.groups.into_iter();
    Ok(groups.flat_map(|index| mesh.outer_facets(&mesh.groups[index])).copied().collect())
}

/// Each group that a table names, but not by `all`, with that table.
fn named_groups<'a>(case: &'a Case, mesh: &'a Mesh) -> impl Iterator<Item = (usize, &'a String, &'a Boundary)> {
    case.boundary.iter().flat_map(move |(name, boundary)| {
        let named = labels(name, boundary).into_iter().filter_map(|label| groups_called(&label, &mesh.groups).ok());
        let groups = named.filter(|named| !named.is_all).flat_map(|named| named.groups);
        groups.map(move |index| (index, name, boundary))
    })
}

/// Adds the inner facets that the case's walls name to the boundary.
pub fn add_thin_walls(case: &Case, mesh: &mut Mesh) {
    let walls = named_groups(case, mesh).filter(|(_, _, boundary)| boundary.is_wall());
    mesh.add_thin_walls(&walls.map(|(index, ..)| index).collect::<Vec<_>>());
}

/// For the groups that have outer and inner facets, which is as often a slip as it is meant.
pub fn warnings_of_inner_facets(case: &Case, mesh: &Mesh) -> Vec<String> {
    let warning = |(index, name, boundary): (usize, &String, &Boundary)| {
        let group = &mesh.groups[index];
        let count = Some(mesh.count_inner_facets(group)).filter(|&count| count > 0)?;
        let fate = match boundary.is_wall() {
            true if mesh.count_facets(mesh.outer_facets(group)) == 0 => return None,
            true => "become a thin wall, through which no fluid passes; if that is not meant, take them out of the \
                     group; if it is, give them a group of their own"
                .into(),
            false => format!(
                "are ignored: only `no-slip`, `slip` and `tresca` make a thin wall, and not `{}`",
                boundary.kind
            ),
        };
        let (name, label) = (quoted(name), quoted(&group.label()));
        Some(format!("on the boundary {name}, {count} facet(s) of the group {label} lie inside the mesh, and {fate}"))
    };
    named_groups(case, mesh).filter_map(warning).collect()
}

/// The facets of each boundary table. Every facet must be in exactly one.
pub fn assign_facets(case: &Case, mesh: &Mesh) -> Result<Vec<Vec<u32>>> {
    let mut owner: Vec<Option<usize>> = vec![None; mesh.facets.len()];
    let mut facets = vec![Vec::new(); case.boundary.len()];
    for (index, (name, boundary)) in case.boundary.iter().enumerate() {
        let (key, labels) = (format!("boundary.{name}.on"), labels(name, boundary));
        for label in &labels {
            let Named { groups, is_all } = groups_called(label, &mesh.groups).map_err(|error| error.at_key(&key))?;
            for group in groups.into_iter().map(|index| &mesh.groups[index]) {
                for &facet in if is_all || !boundary.is_wall() { mesh.outer_facets(group) } else { &group.facets } {
                    match owner[facet as usize].replace(index) {
                        None => facets[index].push(facet),
                        Some(other) if other == index => {}
                        Some(other) => return Err(claimed_twice(case, other, group, mesh, facet).at_key(&key)),
                    }
                }
            }
        }
        if labels.is_empty() {
            return Err(Error::input("the list is empty").at_key(key).help("name a group, or remove this boundary"));
        }
        if mesh.communicator.all(facets[index].is_empty()) {
            let message = format!("all these facets lie inside the mesh, where no `{}` boundary can be", boundary.kind);
            let help = "make it a thin wall, of the type `no-slip`, `slip` or `tresca`; or remove this boundary";
            return Err(Error::input(message).at_key(key).help(help));
        }
        facets[index].sort_unstable();
    }
    let bare: Vec<u32> = (0..owner.len() as u32).filter(|&facet| owner[facet as usize].is_none()).collect();
    if let count @ 1.. = mesh.count_facets(&bare) {
        let is_bare =
            |group: &&Group| mesh.communicator.any(group.facets.iter().any(|&facet| owner[facet as usize].is_none()));
        let bare = listed(mesh.groups.iter().filter(is_bare).map(|group| quoted(&group.label())));
        return Err(Error::input(format!("{count} boundary facet(s) have no condition, in {bare}"))
            .at_key("boundary")
            .help("add a `[boundary.NAME]` table with a `type`, and list these groups in its `on`"));
    }
    Ok(facets)
}

fn claimed_twice(case: &Case, other: usize, group: &Group, mesh: &Mesh, facet: u32) -> Error {
    let corner = mesh.facet_nodes(facet).map(|node| describe(&mesh.points[node as usize], mesh.dimension())).next();
    let other = case.boundary.get_index(other).map_or("", |(name, _)| name);
    let (group, corner) = (quoted(&group.label()), corner.unwrap_or_default());
    Error::input(format!("the facet of {group} at {corner} has two conditions: this one and {}", quoted(other)))
        .help("every boundary facet needs exactly one; take the group out of one of the two")
}
