//! The root deals out a mesh that only it has, in ranges of the Hilbert curve.

use super::labels::CellLabel;
use super::{Classes, Facet, Group, Mesh, Regions, SHORT_EDGE, Simplex};
use crate::algebra::{Point, threads};
use crate::parallel::Communicator;
use bytemuck::{cast_slice, pod_collect_to_vec};
use std::sync::Arc;

/// The root's mesh.
pub struct Whole<'a> {
    pub mesh: &'a Mesh,
    /// From a rank's own cells to all that it gets.
    pub overlap: &'a dyn Fn(&[bool]) -> Vec<bool>,
}

/// What all ranks know of it.
#[derive(serde::Deserialize, serde::Serialize)]
struct Outline {
    dimension: usize,
    cells: usize,
    groups: Vec<(Option<String>, Option<i64>)>,
    regions: Regions,
}

impl Mesh {
    /// This rank's part. Unless `is_shared_out`, the root owns all cells, and the others have them as ghosts.
    pub fn dealt(whole: Option<Whole>, ranks: &Communicator, is_shared_out: bool) -> Self {
        let outline = whole.as_ref().map(|Whole { mesh, .. }| Outline {
            dimension: mesh.dimension(),
            cells: mesh.cell_count(),
            regions: mesh.regions.for_cells(0, |cell| cell),
            groups: mesh.groups.iter().map(|group| (group.name.clone(), group.number)).collect(),
        });
        let outline = ranks.first(outline).expect("the root has the mesh");

        let lists = match whole {
            Some(Whole { mesh, overlap }) => {
                let owners = if is_shared_out { mesh.owners(ranks.rank_count()) } else { vec![0; outline.cells] };
                let lists_for = |rank: usize| {
                    let kept = overlap(&threads::tabulate(outline.cells, |cell| {
                        !is_shared_out || owners[cell] as usize == rank
                    }));
                    packed(mesh, &threads::filter(outline.cells, |cell| kept[cell]), &owners)
                };
                (1..ranks.rank_count()).for_each(|rank| lists_for(rank).iter().for_each(|list| ranks.send(rank, list)));
                lists_for(0)
            }
            None => (0..FIXED_LISTS + 2 * outline.groups.len()).map(|_| ranks.receive(0)).collect(),
        };
        let labels =
            lists[0].iter().zip(&lists[4]).map(|(&cell, &owner)| CellLabel { id: cell.into(), owner }).collect();
        unpacked(&outline, &lists).labelled(ranks, labels)
    }

    /// Shares out a mesh of which every rank has all.
    pub fn shared_out(self) -> Self {
        let ranks = self.communicator.clone();
        let owners = self.labels().iter().zip(self.owners(ranks.rank_count()));
        let labels = owners.map(|(label, owner)| CellLabel { owner, ..*label }).collect();
        self.labelled(&ranks, labels)
    }

    /// Each cell's rank. A stack of stretched cells goes to one, since the smoother solves its nodes together.
    fn owners(&self, rank_count: usize) -> Vec<u32> {
        let (cells, corners) = (self.cell_count(), self.simplex.vertices());
        let short_edges = threads::flat_map(cells, |cell| {
            let limit = SHORT_EDGE * self.diameter(cell);
            let short = self.cell(cell)[corners..].iter().filter(move |&&node| self.chord(node as usize).1 < limit);
            short.map(|&node| self.edges[node as usize - self.vertex_count])
        });
        let stacks = Classes::new(self.vertex_count, short_edges).into_least();
        // The cells reach the vertices in the order of their numbers, so this order too follows the curve.
        let first_stack = |cell: usize| self.cell(cell)[..corners].iter().map(|&vertex| stacks[vertex as usize]).min();
        let order = threads::sorted_order(cells, |cell| first_stack(cell).unwrap_or(0).into());
        let (mut owners, mut first) = (vec![0; cells], 0);
        for stack in order.chunk_by(|&a, &b| first_stack(a as usize) == first_stack(b as usize)) {
            // A single cut stack would shorten the smoother's steps everywhere. But each rank needs some cells.
            let is_whole = 2 * stack.len() * rank_count <= cells;
            for (&cell, place) in stack.iter().zip(first..) {
                owners[cell as usize] = (if is_whole { first } else { place } * rank_count / cells) as u32;
            }
            first += stack.len();
        }
        owners
    }
}

/// The cells' numbers, their nodes, the points, the facets and the cells' ranks and regions. Each group's outer and inner facets follow.
const FIXED_LISTS: usize = 6;

fn packed(whole: &Mesh, cells: &[usize], owners: &[u32]) -> Vec<Vec<u32>> {
    let mesh = whole.selected(cells);
    let sides = |sides: &[Facet]| sides.iter().flat_map(|side| [side.cell, side.side.into()]).collect();
    let numbers = cells.iter().map(|&cell| cell as u32).collect();
    let mut lists = vec![numbers, mesh.cell_nodes.to_vec(), cast_slice(&mesh.points).to_vec(), sides(&mesh.facets)];
    lists.extend([cells.iter().map(|&cell| owners[cell]).collect(), mesh.regions.of_cells.clone()]);
    lists.extend(mesh.groups.iter().flat_map(|group| [group.facets.clone(), sides(group.inner.as_flattened())]));
    lists
}

fn unpacked(outline: &Outline, lists: &[Vec<u32>]) -> Mesh {
    let sides = |list: &[u32]| Vec::from_iter(list.chunks(2).map(|pair| Facet { cell: pair[0], side: pair[1] as u8 }));
    let group = |((name, number), lists): (&(Option<String>, _), &[Vec<u32>])| Group {
        facets: lists[0].clone(),
        inner: sides(&lists[1]).as_chunks().0.to_vec(),
        ..Group::new(name.clone(), *number)
    };
    let mut mesh = Mesh {
        origins: Arc::new((0..lists[0].len() as u32).map(|cell| 2 * cell).collect()),
        curved: vec![false; lists[0].len()],
        facets: sides(&lists[3]),
        regions: Regions { of_cells: lists[5].clone(), ..outline.regions.clone() },
        outer_facet_count: lists[3].len() / 2,
        groups: outline.groups.iter().zip(lists[FIXED_LISTS..].chunks(2)).map(group).collect(),
        ..Mesh::of_cells(Simplex::of(outline.dimension), lists[1].clone(), &pod_collect_to_vec::<u32, Point>(&lists[2]))
    };
    mesh.find_curved_cells();
    mesh
}
