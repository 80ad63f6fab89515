//! Vertices whose pressure no equation decides, because the walls fix the velocity in every cell around them.

use crate::error::describe;
use crate::fem::{Projectors, Space};
use std::collections::BTreeMap;

/// Each such vertex of this rank, with the neighbours whose mean pressure it takes.
pub fn enclosed_vertices(space: &Space, projectors: &Projectors, warnings: &mut Vec<String>) -> Vec<(u32, Vec<u32>)> {
    if space.element.has_cell_bubbles() {
        // The cells' bubbles are never fixed.
        return Vec::new();
    }
    let (mut is_fixed, corners) = (vec![false; space.node_count], space.simplex().vertices());
    projectors.iter().for_each(|(node, projector)| is_fixed[node] = projector.amax() == 0.0);
    let is_frozen = |cell: usize| space.cell(cell).iter().all(|&node| is_fixed[node as usize]);
    let mut neighbours: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    for cell in space.mesh.facets.iter().map(|facet| facet.cell as usize).filter(|&cell| is_frozen(cell)) {
        let vertices = &space.cell(cell)[..corners];
        vertices.iter().for_each(|&vertex| neighbours.entry(vertex).or_default().extend(vertices));
    }
    if !neighbours.is_empty() {
        let fluid = (0..space.mesh.cell_count()).filter(|&cell| !is_frozen(cell));
        fluid.flat_map(|cell| &space.cell(cell)[..corners]).for_each(|vertex| _ = neighbours.remove(vertex));
    }
    let enclosed = space.vertex_halo.refreshed(neighbours.keys().map(|&vertex| (vertex, 0u8)).collect());
    neighbours.retain(|&vertex, _| space.is_own(vertex as usize));
    let count = space.communicator().count(neighbours.len());
    if let Some(&first) = neighbours.keys().next() {
        warnings.push(format!(
            "the pressure at {} corner(s), such as {}, is taken from the neighbouring vertices, because the walls fix all the velocity around; \
             the velocity is not affected, and a mesh with no cell wholly on the walls avoids this",
            count, describe(&space.position(first as usize), space.simplex().dimension())
        ));
    }
    let decided =
        |others: &[u32]| others.iter().copied().filter(|&other| enclosed.binary_search(&(other, 0)).is_err()).collect();
    neighbours.iter().map(|(&vertex, others)| (vertex, decided(others))).collect()
}
