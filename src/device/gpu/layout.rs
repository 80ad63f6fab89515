//! How the cells of a space are cut into chunks that each fit a binding, and into patches that a workgroup sums.
//! `geometry.wgsl`, `patch_sum.wgsl` and `gather.wgsl` describe the lists.

use super::buffer::Buffer;
use super::context::Context;
use super::kernels::Form;
use crate::algebra::{NONE, threads};
use crate::fem::Space;
use crate::mesh::MAX_NODES;
use std::ops::Range;
use std::sync::Arc;

/// The cells of a patch, as in `geometry.wgsl`.
pub const PATCH: usize = 60;
/// As in `gather.wgsl`.
const WRITTEN: u32 = 1 << 31;
/// As in `patch_sum.wgsl`.
const SLOT_BITS: u32 = 22;
/// The most that a cell takes in one buffer: a curved one's viscous tangents, in f64.
const CELL_BYTES: usize = 14 * 64;
/// The patches in one thread's task.
const RUN: usize = 32;

pub struct Layout {
    pub space: Arc<Space>,
    pub chunks: Vec<Chunk>,
    /// Those of the mesh's inner cells, and of all its own.
    pub inner_chunks: usize,
    pub own_chunks: usize,
}

pub struct Chunk {
    pub parts: Vec<Part>,
    /// The nodes that the cells touch, each with its slots.
    pub rows: Buffer,
    pub row_count: usize,
    pub slot_count: usize,
}

/// The straight or the curved cells of a chunk.
pub struct Part {
    pub form: Form,
    pub cells: Vec<u32>,
    pub wiring: Buffer,
    /// Where the patches' first members are listed in `wiring`.
    pub starts: usize,
    pub members: Buffer,
}

/// A [`Part`] on the host, whose members have no slots yet.
struct Wired {
    form: Form,
    cells: Vec<u32>,
    wiring: Vec<u32>,
    starts: usize,
    members: Vec<[u32; 2]>,
}

impl Layout {
    pub fn of(context: &Context, space: &Arc<Space>) -> Arc<Self> {
        context.reuse(|known: &Self| Arc::ptr_eq(&known.space, space), || Self::new(context, space))
    }

    fn new(context: &Context, space: &Arc<Space>) -> Self {
        let fitting = (context.binding_limit() / CELL_BYTES).min((1 << SLOT_BITS) / MAX_NODES);
        let (mesh, most) = (&space.mesh, (fitting / PATCH).max(1) * PATCH);
        let (mut reached, mut chunks, mut first) = ([0, space.vertex_count], Vec::new(), 0);
        let [inner_chunks, own_chunks, _] =
            [mesh.inner_cell_count(), mesh.own_cell_count(), mesh.cell_count()].map(|end| {
                let count = end - first;
                for run in threads::runs(count, count.div_ceil(count.div_ceil(most).max(1)).max(1)) {
                    chunks.push(Chunk::new(context, space, first + run.start..first + run.end, &mut reached));
                }
                first = end;
                chunks.len()
            });
        Self { chunks, inner_chunks, own_chunks, space: space.clone() }
    }
}

impl Part {
    pub fn patches(&self) -> usize {
        self.cells.len().div_ceil(PATCH)
    }
}

impl Chunk {
    /// Nodes are numbered in order of first use. So earlier chunks have `reached` all vertices and edge nodes below two
    /// numbers.
    fn new(context: &Context, space: &Space, cells: Range<usize>, reached: &mut [usize; 2]) -> Self {
        let straight = if space.element.has_edge_nodes() { Form::Straight } else { Form::Mini };
        let of_kind = |(is_curved, form): (bool, Form)| {
            let cells = cells.clone().filter(|&cell| space.mesh.curved[cell] == is_curved).map(|cell| cell as u32);
            Some(Vec::from_iter(cells)).filter(|cells| !cells.is_empty()).map(|cells| Wired::new(space, form, cells))
        };
        let mut parts: Vec<Wired> = [(false, straight), (true, Form::Curved)].into_iter().filter_map(of_kind).collect();

        let (before, mut earlier) = (*reached, Vec::new());
        for &[node, _] in parts.iter().flat_map(|part| &part.members) {
            let kind = usize::from(node as usize >= space.vertex_count);
            reached[kind] = reached[kind].max(node as usize + 1);
            earlier.extend(((node as usize) < before[kind]).then_some(node));
        }
        earlier.sort_unstable();
        earlier.dedup();
        let [vertices, edges] = [0, 1].map(|kind| before[kind]..reached[kind]);
        let row_of = |node: u32| match node as usize {
            node if edges.contains(&node) => node - edges.start + vertices.len(),
            node if vertices.contains(&node) => node - vertices.start,
            _ => vertices.len() + edges.len() + earlier.partition_point(|&other| other < node),
        };

        let nodes = vertices.clone().chain(edges.clone()).map(|node| node as u32);
        let mut rows: Vec<[u32; 2]> =
            nodes.chain(earlier.iter().map(|node| node | WRITTEN)).chain([0]).map(|node| [0, node]).collect();
        parts.iter().flat_map(|part| &part.members).for_each(|&[node, _]| rows[row_of(node)][0] += 1);
        let mut slot_count = 0;
        for row in &mut rows {
            slot_count += row[0];
            row[0] = slot_count;
        }
        // Each row is filled from its end, which leaves its start.
        for [node, own] in parts.iter_mut().flat_map(|part| &mut part.members) {
            let next = &mut rows[row_of(*node)][0];
            *next -= 1;
            *own |= *next;
        }
        Self {
            parts: parts.into_iter().map(|part| part.upload(context)).collect(),
            rows: context.buffer_of("list of nodes", &rows),
            row_count: rows.len() - 1,
            slot_count: slot_count as usize,
        }
    }
}

impl Wired {
    fn new(space: &Space, form: Form, cells: Vec<u32>) -> Self {
        let (patches, words) = (cells.len().div_ceil(PATCH), (2 * space.width()).div_ceil(3) * PATCH);
        let mut wiring = vec![0; patches * words + patches + 1];
        let (places, starts) = wiring.split_at_mut(patches * words);
        let runs = places.chunks_mut(RUN * words).zip(cells.chunks(RUN * PATCH)).zip(starts[1..].chunks_mut(RUN));
        let members = threads::map(runs, |((places, cells), counts)| {
            let mut members = Vec::with_capacity(4 * cells.len());
            for ((places, cells), count) in places.chunks_mut(words).zip(cells.chunks(PATCH)).zip(counts) {
                *count = wire_patch(space, cells, places, &mut members) as u32;
            }
            members
        });
        (0..patches).for_each(|patch| starts[patch + 1] += starts[patch]);
        Self { form, cells, wiring, starts: patches * words, members: members.concat() }
    }

    fn upload(self, context: &Context) -> Part {
        let Self { form, cells, wiring, starts, members } = self;
        let wiring = context.buffer_of("chunk's wiring", &wiring);
        Part { form, cells, wiring, starts, members: context.buffer_of("chunk's nodes", &members) }
    }
}

/// Fills a patch's places, appends its members, and counts those. Vertices come first: they have the most shares, so the
/// invocations that run in step then sum about as many.
fn wire_patch(space: &Space, cells: &[u32], places: &mut [u32], members: &mut Vec<[u32; 2]>) -> usize {
    const TABLE_BITS: u32 = 11;
    let (first, width, mut table) = (members.len(), space.width(), [NONE; 1 << TABLE_BITS]);
    let mut member_at = [[0; PATCH]; MAX_NODES];
    for a in 0..width {
        for (lane, &cell) in cells.iter().enumerate() {
            let node = space.cell_nodes[cell as usize * width + a];
            let mut bucket = (node.wrapping_mul(0x9e37_79b9) >> (32 - TABLE_BITS)) as usize;
            while table[bucket] != NONE && members[first + table[bucket] as usize][0] != node {
                bucket = (bucket + 1) % table.len();
            }
            if table[bucket] == NONE {
                table[bucket] = (members.len() - first) as u32;
                members.push([node, 0]);
            }
            member_at[a][lane] = table[bucket];
            members[first + table[bucket] as usize][1] += 1;
        }
    }
    let (own, mut start) = (&mut members[first..], 0);
    for [_, count] in own.iter_mut() {
        start += std::mem::replace(count, start);
    }
    for a in 0..width {
        for (lane, &member) in member_at[a][..cells.len()].iter().enumerate() {
            let next = &mut own[member as usize][1];
            for (index, place) in [(a, member), (width + a, *next)] {
                places[index / 3 * PATCH + lane] |= place << (10 * (index % 3));
            }
            *next += 1;
        }
    }
    own.iter_mut().for_each(|[_, end]| *end <<= SLOT_BITS);
    own.len()
}
