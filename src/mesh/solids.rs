//! Takes solid regions out of a mesh.

use super::{Group, RawMesh, topology};
use crate::algebra::{NONE, threads};
use std::collections::HashMap;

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
