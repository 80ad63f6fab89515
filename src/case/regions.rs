//! Which cells each `[region]` table takes.

use super::groups::groups_with;
use super::settings::{Case, only_keys};
use crate::error::{Error, Result, choices, listed, quoted};
use crate::mesh::{Group, RawMesh, Regions};

/// For each set of groups, the place of its table from one; or zero. It is empty if the case has none.
pub fn materials(case: &Case, regions: &Regions) -> Result<Vec<u32>> {
    let (groups, mut materials) =
        (regions.groups(), vec![0; if case.region.is_empty() { 0 } else { regions.sets.len() }]);
    for ((name, region), material) in case.region.iter().zip(1..) {
        let (key, labels) = (
            format!("region.{name}.on"),
            region.on.as_ref().map_or_else(|| vec![name.as_str().into()], |on| on.0.clone()),
        );
        if labels.is_empty() {
            return Err(Error::input("the list is empty")
                .at_key(key)
                .help("name a group of cells, or remove this region"));
        }
        for label in &labels {
            let own = groups_with(label, &groups);
            if own.is_empty() {
                let help = match Vec::from_iter(groups.iter().map(Group::label)) {
                    names if names.is_empty() => "it has no groups of cells; in Gmsh, put each in a `Physical \
                         Volume`, and for a shell, list its `radii`"
                        .into(),
                    names => choices(&label.to_string(), &names),
                };
                return Err(Error::input(format!("the mesh has no region {}", quoted(&label.to_string())))
                    .at_key(key)
                    .help(help));
            }
            for (set, _) in
                regions.sets.iter().enumerate().filter(|(_, set)| set.iter().any(|group| own.contains(group)))
            {
                if let other @ 1.. = std::mem::replace(&mut materials[set], material)
                    && other != material
                {
                    let other = case.region.get_index(other as usize - 1).map_or("", |(name, _)| name);
                    return Err(Error::input(format!(
                        "cells of {} are in two regions: this one and {}",
                        quoted(&label.to_string()),
                        quoted(other)
                    ))
                    .at_key(key)
                    .help("a cell takes one material; name groups that do not overlap"));
                }
            }
        }
    }
    Ok(materials)
}

pub fn has_solids(case: &Case) -> bool {
    case.region.values().any(|region| region.solid == Some(true))
}

pub fn without_solids(case: &Case, mesh: RawMesh) -> Result<RawMesh> {
    for (name, region) in case.region.iter().filter(|(_, region)| region.solid == Some(true)) {
        only_keys(region, &format!("region.{name}"), "a solid region", &[&["on", "solid"]])?;
    }
    let solid = |material: u32| {
        let (name, region) = case.region.get_index((material as usize).checked_sub(1)?)?;
        (region.solid == Some(true)).then_some(name.as_str())
    };
    let solids = Vec::from_iter(materials(case, &mesh.regions)?.into_iter().map(solid));
    Some(if has_solids(case) { mesh.without_solids(&solids) } else { mesh })
        .filter(|fluid| !fluid.cells.is_empty())
        .ok_or_else(|| Error::input("all cells are solid").at_key("region").help("leave some for the fluid"))
}

/// For a mesh of several regions, of which the case says nothing.
pub fn note(case: &Case, regions: &Regions) -> Option<String> {
    let names = listed(regions.groups().iter().map(|group| quoted(&group.label())));
    (case.region.is_empty() && regions.sets.len() > 1).then(|| {
        format!(
            "the mesh has the regions {names}, and the fluid fills all; a `[region]` \
             table gives one its own material, or makes it solid"
        )
    })
}
