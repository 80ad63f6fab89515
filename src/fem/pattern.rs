//! The sparsity pattern of the assembled volume terms.

use super::CellTerms;
use crate::algebra::{Block, Graph, NONE};

/// Columns ascend, so in each row the vertices, which carry the pressure, come first.
pub struct Pattern {
    pub blocks: Vec<(Block, Graph)>,
}

impl Pattern {
    pub fn new(terms: &CellTerms) -> Self {
        let space = &terms.space;
        let (around, width) = (terms.cells_around(space.node_count), space.width());
        let velocity = Graph::from_rows(
            space.node_count,
            || vec![NONE; space.node_count],
            |seen_in, row, columns| {
                let first = columns.len();
                let nodes = around.row(row).iter().flat_map(|&position| space.cell(position as usize / width));
                columns.extend(
                    nodes.filter(|&&node| std::mem::replace(&mut seen_in[node as usize], row as u32) != row as u32),
                );
                columns[first..].sort_unstable();
            },
        );
        let is_vertex = |node: &&u32| (**node as usize) < space.vertex_count;
        let gradient = Graph::from_rows(
            space.node_count,
            || (),
            |_, row, columns| columns.extend(velocity.row(row).iter().take_while(is_vertex)),
        );
        let starts = velocity.starts[..=space.vertex_count].to_vec();
        let divergence = Graph { targets: velocity.targets[..starts[space.vertex_count] as usize].to_vec(), starts };
        let pressure = space.element.has_cell_bubbles().then(|| (Block::Pressure, velocity.clone()));
        let blocks = [(Block::Velocity, velocity), (Block::Gradient, gradient), (Block::Divergence, divergence)];
        Self { blocks: blocks.into_iter().chain(pressure).collect() }
    }
}
