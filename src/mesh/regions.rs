//! The groups of a mesh's cells.

use super::{Group, Mesh, RawMesh, topology};
use crate::algebra::{NONE, threads};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

/// Groups may overlap, so each cell has a set of them. A checkpoint of an adapted mesh stores these names.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Regions {
    /// Each group's name and number.
    pub labels: Vec<(Option<String>, Option<i64>)>,
    /// Of indices into `labels`.
    pub sets: Vec<Vec<usize>>,
    /// Each cell's set, unless all have the first.
    pub of_cells: Vec<u32>,
    /// For each set, the `[region]` table that takes it, from one; or zero.
    #[serde(skip)]
    pub materials: Vec<u32>,
}

impl Regions {
    pub fn is_empty(&self) -> bool {
        self.labels.is_empty()
    }

    pub fn groups(&self) -> Vec<Group> {
        self.labels.iter().map(|(name, number)| Group::new(name.clone(), *number)).collect()
    }

    #[inline(always)]
    pub fn set_of(&self, cell: usize) -> usize {
        self.of_cells.get(cell).map_or(0, |&set| set as usize)
    }

    /// As a formula's [variable](crate::expression::MATERIAL).
    #[inline(always)]
    pub fn material(&self, cell: usize) -> f64 {
        self.materials.get(self.set_of(cell)).map_or(0.0, |&material| material.into())
    }

    /// The number of a cell's last group, or else that group's place from one; or zero.
    pub fn number(&self, cell: usize) -> i64 {
        let last = self.sets.get(self.set_of(cell)).and_then(|set| set.last());
        last.map_or(0, |&group| self.labels[group].1.unwrap_or(group as i64 + 1))
    }

    /// For so many cells, each of which is a part of a `parent` among these.
    pub(super) fn for_cells(&self, count: usize, parent: impl Fn(usize) -> usize + Sync) -> Self {
        let count = if self.of_cells.is_empty() { 0 } else { count };
        Self {
            labels: self.labels.clone(),
            sets: self.sets.clone(),
            of_cells: threads::tabulate(count, |cell| self.of_cells[parent(cell)]),
            materials: self.materials.clone(),
        }
    }
}

impl Mesh {
    /// The volume of each group's straight cells, on all ranks.
    pub fn region_volumes(&self) -> Vec<f64> {
        let (regions, mut volumes) = (&self.regions, vec![0.0; self.regions.labels.len()]);
        let cells = if regions.is_empty() { 0 } else { self.own_cell_count() };
        let of_run = |cells: std::ops::Range<usize>| {
            let mut sums = vec![0.0; regions.sets.len()];
            cells.for_each(|cell| sums[regions.set_of(cell)] += self.linear_gradients(cell, 1.0).1);
            sums
        };
        for sums in threads::map(threads::runs(cells, 1 << 16), of_run) {
            regions.sets.iter().zip(sums).for_each(|(set, sum)| set.iter().for_each(|&group| volumes[group] += sum));
        }
        self.communicator.sum(volumes)
    }
}

impl RawMesh {
    /// Removes the cells whose set has a name in `solids`. Their wetted facets go from any group to the one of that name.
    pub fn without_solids(mut self, solids: &[Option<&str>]) -> Self {
        let (corners, edges) = (self.simplex.vertices(), self.simplex.edges().len());
        let solid = |cell: usize| solids.get(self.regions.set_of(cell)).copied().flatten();
        let fluid = threads::filter(self.cells.len() / corners, |cell| solid(cell).is_none());
        let pick = |list: &[u32], width: usize| -> Vec<u32> {
            fluid.iter().filter_map(|&cell| list.get(cell * width..(cell + 1) * width)).flatten().copied().collect()
        };
        let (cells, edge_nodes, mut is_wet) =
            (pick(&self.cells, corners), pick(&self.edge_nodes, edges), vec![false; self.points.len()]);
        cells.iter().for_each(|&vertex| is_wet[vertex as usize] = true);

        let mut wetted = HashMap::new();
        for (vertices, name) in
            self.cells.chunks(corners).enumerate().filter_map(|(cell, own)| Some((own, solid(cell)?)))
        {
            let group = self.groups.iter().position(|group| group.name.as_deref() == Some(name)).unwrap_or_else(|| {
                self.groups.push(Group::named(name));
                self.groups.len() - 1
            });
            for side in 0..corners {
                let facet = [1, 2, 3].map(|k| if k < corners { vertices[(side + k) % corners] } else { NONE });
                if facet[..corners - 1].iter().all(|&vertex| is_wet[vertex as usize]) {
                    wetted.insert(topology::key(facet), group);
                }
            }
        }
        self.tagged.retain(|(facet, _)| !wetted.contains_key(&topology::key(*facet)));
        self.tagged.extend(wetted);
        Self { regions: self.regions.for_cells(fluid.len(), |cell| fluid[cell]), cells, edge_nodes, ..self }
    }
}
