//! Runs of cells that threads can work on at once, without locks or atomics.
//!
//! A patch owns the nodes that it is first to reach. It sums into a small private copy of its nodes, writes those it
//! owns, and spills the others, its ghosts, for their owners to add. The order of every sum is fixed by the mesh,
//! so results do not depend on the number of threads.

use crate::algebra::{Graph, NONE, Node, Real, split_mut, threads};
use crate::mesh::MAX_NODES;
use std::cell::RefCell;
use std::ops::Range;

/// Cells in a batch: as many as the widest register has lanes.
pub const LANES: usize = 16;
/// Few enough that a patch's nodes stay in the second-level cache, and their [`LocalNode`]s in 16 bits.
const PATCH_CELLS: usize = 3264;
/// Of patches. Neither depends on the number of threads, since the groups fix the order of the sums.
const FEWEST_GROUPS: usize = 32;
const MOST_IN_GROUP: usize = 16;
/// Any [`LocalNode`] is in range, so kernels need no bounds checks.
const LOCAL_NODES: usize = (1 << 15) + 1;

/// A patch's private nodes: its vertices, its edge nodes, its ghosts, and one for empty lanes.
pub type Local<T> = [Node<T>; LOCAL_NODES];

/// Twice an index into a [`Local`]. Addresses scale by at most eight bytes, so this saves a shift at every load.
#[derive(Clone, Copy, bytemuck::Zeroable)]
pub struct LocalNode(u16);

impl LocalNode {
    pub fn new(index: usize) -> Self {
        debug_assert!(index < 1 << 15);
        Self(2 * index as u16)
    }

    #[inline(always)]
    pub fn of<T>(self, local: &Local<T>) -> &Node<T> {
        local.as_flattened()[2 * self.0 as usize..].first_chunk().expect("any index is in range")
    }

    #[inline(always)]
    pub fn of_mut<T>(self, local: &mut Local<T>) -> &mut Node<T> {
        local.as_flattened_mut()[2 * self.0 as usize..].first_chunk_mut().expect("any index is in range")
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Straight,
    Curved,
}

pub struct Patch {
    /// The vertices and the edge nodes that it owns.
    owned: [Range<usize>; 2],
    ghosts: Range<usize>,
    incoming: Range<usize>,
    batches: [Range<usize>; 2],
}

#[derive(Default)]
struct Batches {
    /// `NONE` marks an empty lane.
    cells: Vec<[u32; LANES]>,
    /// Local node numbers, as `[batch][node][lane]`.
    nodes: Vec<[LocalNode; LANES]>,
}

pub struct Patches {
    /// The nodes of a cell.
    width: usize,
    patches: Vec<Patch>,
    /// A thread takes so many at a time, and adds the ghosts among them while they are in its cache.
    group: usize,
    batches: [Batches; 2],
    ghosts: Vec<u32>,
    /// Patch after patch, the places in `ghosts` that name its own nodes, with their local numbers.
    incoming: Vec<(u32, u32)>,
}

impl Patch {
    pub fn batches(&self, kind: Kind) -> Range<usize> {
        self.batches[kind as usize].clone()
    }

    /// Those that it owns: most of its nodes.
    pub fn edge_nodes(&self) -> Range<usize> {
        self.owned[1].clone()
    }

    /// Of a node that it owns.
    fn local(&self, node: u32) -> usize {
        let ([vertices, edges], node) = (&self.owned, node as usize);
        if node >= edges.start { node - edges.start + vertices.len() } else { node - vertices.start }
    }

    fn owned_count(&self) -> usize {
        self.owned[0].len() + self.owned[1].len()
    }
}

impl Patches {
    /// Vertices and edge nodes must each be numbered in order of first use.
    pub fn new(width: usize, cell_nodes: &[u32], vertex_count: usize, curved: &[bool]) -> Self {
        let mut patches = lay_out(width, cell_nodes, vertex_count, curved);
        let mut batches = [0, 1].map(|kind| {
            let count = patches.last().map_or(0, |patch| patch.batches[kind].end);
            Batches { cells: vec![[NONE; LANES]; count], nodes: bytemuck::zeroed_vec(count * width) }
        });
        let mut kinds = batches.iter_mut().enumerate().map(|(kind, Batches { cells, nodes })| {
            let counts = || patches.iter().map(move |patch| patch.batches[kind].len());
            split_mut(cells, counts()).into_iter().zip(split_mut(nodes, counts().map(|n| n * width)))
        });
        let [straight, bent] = [(); 2].map(|()| kinds.next().expect("there are two kinds"));
        let ghosts: Vec<Vec<u32>> =
            threads::map(straight.zip(bent).zip(&patches).enumerate(), |(index, ((straight, bent), patch))| {
                let cells = index * PATCH_CELLS..curved.len().min((index + 1) * PATCH_CELLS);
                fill(patch, width, cells, cell_nodes, curved, [straight, bent])
            });

        let mut first = 0;
        for (patch, ghosts) in patches.iter_mut().zip(&ghosts) {
            patch.ghosts = first..first + ghosts.len();
            first = patch.ghosts.end;
        }
        let ghosts = ghosts.concat();
        let owner = |&node: &u32| {
            let part = usize::from(node as usize >= vertex_count);
            patches.partition_point(|patch| patch.owned[part].end <= node as usize) as u32
        };
        let places = Graph::positions(&threads::tabulate(ghosts.len(), |k| owner(&ghosts[k])), patches.len());
        patches.iter_mut().enumerate().for_each(|(index, patch)| patch.incoming = places.range(index));
        let incoming = threads::flat_map(patches.len(), |index| {
            let (patch, ghosts) = (&patches[index], &ghosts);
            places.row(index).iter().map(move |&place| (place, patch.local(ghosts[place as usize]) as u32))
        });
        let group = (patches.len() / FEWEST_GROUPS).clamp(1, MOST_IN_GROUP);
        Self { width, patches, group, batches, ghosts, incoming }
    }

    /// The cells of each batch; `NONE` marks an empty lane, which the first never is.
    pub fn batch_cells(&self, kind: Kind) -> &[[u32; LANES]] {
        &self.batches[kind as usize].cells
    }

    /// Local node numbers, as `[batch][node][lane]`.
    #[inline(always)]
    pub fn batch_nodes(&self, kind: Kind) -> &[[LocalNode; LANES]] {
        &self.batches[kind as usize].nodes
    }

    /// A patch's cells, each with its local node numbers.
    pub fn cells(&self, patch: &Patch) -> Vec<(usize, [u16; MAX_NODES])> {
        let mut cells = Vec::with_capacity(PATCH_CELLS);
        for (batches, range) in self.batches.iter().zip(&patch.batches) {
            for (lane, batch) in (0..LANES).flat_map(|lane| range.clone().map(move |batch| (lane, batch))) {
                let nodes = &batches.nodes[batch * self.width..][..self.width];
                let cell = batches.cells[batch][lane];
                if cell != NONE {
                    cells.push((
                        cell as usize,
                        std::array::from_fn(|a| nodes.get(a).map_or(0, |node| node[lane].0 / 2)),
                    ));
                }
            }
        }
        cells
    }

    pub fn ghost_count(&self) -> usize {
        self.ghosts.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Patch> {
        self.patches.iter()
    }

    /// Each patch's copy of its nodes, one after the other, for a vector that many products will read.
    pub fn spread<T: Real>(&self, x: &[Node]) -> Vec<Node<T>> {
        let lengths = || self.patches.iter().map(|patch| patch.owned_count() + patch.ghosts.len());
        let mut copies = bytemuck::zeroed_vec(lengths().sum::<usize>() + LOCAL_NODES);
        threads::for_each(split_mut(&mut copies, lengths()).into_iter().zip(&self.patches), |(copy, patch)| {
            let ghosts = self.ghosts[patch.ghosts.clone()].iter().map(|&node| node as usize);
            let nodes = patch.owned.clone().into_iter().flatten().chain(ghosts);
            copy.iter_mut().zip(nodes).for_each(|(place, node): (&mut Node<T>, _)| *place = x[node].map(T::of));
        });
        copies
    }

    /// A patch's part of [`Self::spread`].
    pub fn copy_of<'a, T>(&self, patch: &Patch, copies: &'a [Node<T>]) -> &'a Local<T> {
        let edges_before = patch.owned[1].start - self.patches[0].owned[1].start;
        copies[patch.owned[0].start + edges_before + patch.ghosts.start..].first_chunk().expect("the copies are padded")
    }

    /// Copies a patch's nodes from a whole vector.
    #[inline(always)]
    pub fn gather<T: Real>(&self, patch: &Patch, x: &[Node<T>], local: &mut Local<T>) {
        let [vertices, edges] = patch.owned.clone();
        local[..vertices.len()].copy_from_slice(&x[vertices.clone()]);
        local[vertices.len()..][..edges.len()].copy_from_slice(&x[edges]);
        let ghosts = &mut local[patch.owned_count()..];
        for (ghost, &node) in ghosts.iter_mut().zip(&self.ghosts[patch.ghosts.clone()]) {
            *ghost = x[node as usize];
        }
        ghosts[patch.ghosts.len()] = [T::ZERO; 4];
    }

    /// The groups of patches that hold only cells below `count`; and the rest.
    pub fn groups_split_at(&self, count: usize) -> [Range<usize>; 2] {
        let split = count / (PATCH_CELLS * self.group);
        [0..split, split..usize::MAX]
    }

    /// Sums the cells' contributions of some groups into `out`, and returns what `compute` returned for each patch.
    /// [`Self::add_spills`] completes the sums.
    ///
    /// `compute` gets scratch space and zeroed local sums. `write` stores the sums of a run of nodes, whose first is
    /// given. `spill` has room for every ghost.
    pub fn sum<T: Real, R: Send>(
        &self,
        wanted: Range<usize>,
        out: &mut [Node<T>],
        spill: &mut [Node<T>],
        compute: impl Fn(&Patch, &mut Local<T>, &mut Local<T>) -> R + Sync,
        write: impl Fn(usize, &[Node<T>], &mut [Node<T>]) + Sync,
    ) -> Vec<R> {
        let mut parts: Vec<_> = self.owned_parts(out).collect();
        let spills = split_mut(spill, self.groups().map(|(patches, _)| ghosts_of(patches).len()));
        let tasks = parts.chunks_mut(self.group).zip(spills).zip(self.groups()).take(wanted.end).skip(wanted.start);
        let results = threads::map(tasks, |((parts, spill), (patches, first))| {
            let (near, mut results) = (ghosts_of(patches), Vec::new());
            // Ghosts belong to earlier patches.
            for (offset, (patch, (vertices, edges))) in patches.iter().zip(parts).enumerate().rev() {
                with_local(|scratch, sums| {
                    sums[..=patch.owned_count() + patch.ghosts.len()].fill([T::ZERO; 4]);
                    results.push(compute(patch, scratch, sums));
                    for &(place, local) in self.incoming(first + offset, near.end)[0] {
                        let (sum, share) = (&mut sums[local as usize], &spill[place as usize - near.start]);
                        *sum = std::array::from_fn(|c| sum[c] + share[c]);
                    }
                    write(patch.owned[0].start, &sums[..vertices.len()], vertices);
                    write(patch.owned[1].start, &sums[vertices.len()..][..edges.len()], edges);
                    let own = &mut spill[patch.ghosts.start - near.start..][..patch.ghosts.len()];
                    own.copy_from_slice(&sums[patch.owned_count()..][..own.len()]);
                });
            }
            results
        });
        results.into_iter().flat_map(|group| group.into_iter().rev()).collect()
    }

    /// `add` adds one node's share from a patch of another group.
    pub fn add_spills<T: Real>(
        &self,
        out: &mut [Node<T>],
        spill: &[Node<T>],
        add: impl Fn(usize, &Node<T>, &mut Node<T>) + Sync,
    ) {
        let mut parts: Vec<_> = self.owned_parts(out).collect();
        threads::for_each(parts.chunks_mut(self.group).zip(self.groups()), |(parts, (patches, first))| {
            for (offset, (patch, (vertices, edges))) in patches.iter().zip(parts).enumerate() {
                for &(place, local) in self.incoming(first + offset, ghosts_of(patches).end)[1] {
                    let (local, share) = (local as usize, &spill[place as usize]);
                    match local.checked_sub(vertices.len()) {
                        Some(edge) => add(patch.owned[1].start + edge, share, &mut edges[edge]),
                        None => add(patch.owned[0].start + local, share, &mut vertices[local]),
                    }
                }
            }
        });
    }

    /// Each with the number of its first patch.
    fn groups(&self) -> impl Iterator<Item = (&[Patch], usize)> {
        self.patches.chunks(self.group).zip((0..).step_by(self.group))
    }

    /// The ghosts that are a patch's own nodes: those before the place `end`, and the rest.
    fn incoming(&self, patch: usize, end: usize) -> [&[(u32, u32)]; 2] {
        let all = &self.incoming[self.patches[patch].incoming.clone()];
        all.split_at(all.partition_point(|&(place, _)| (place as usize) < end)).into()
    }

    /// [`Self::sum`] into a new vector.
    pub fn total<R: Send>(&self, compute: impl Fn(&Patch, &mut Local<f64>) -> R + Sync) -> (Vec<Node>, Vec<R>) {
        let mut out = bytemuck::zeroed_vec(self.patches.last().map_or(0, |patch| patch.owned[1].end));
        let mut spill = bytemuck::zeroed_vec(self.ghosts.len());
        let results = self.sum(
            0..usize::MAX,
            &mut out,
            &mut spill,
            |patch, _, sums| compute(patch, sums),
            |_, sums, out| out.copy_from_slice(sums),
        );
        self.add_spills(&mut out, &spill, |_, share, out| (0..4).for_each(|c| out[c] += share[c]));
        (out, results)
    }

    fn owned_parts<'a, N: Send>(&self, nodes: &'a mut [N]) -> impl Iterator<Item = (&'a mut [N], &'a mut [N])> {
        let (vertices, edges) = nodes.split_at_mut(self.patches[0].owned[1].start);
        let lengths = |part: usize| self.patches.iter().map(move |patch| patch.owned[part].len());
        split_mut(vertices, lengths(0)).into_iter().zip(split_mut(edges, lengths(1)))
    }
}

fn ghosts_of(group: &[Patch]) -> Range<usize> {
    group[0].ghosts.start..group[group.len() - 1].ghosts.end
}

/// The nodes that each patch owns, and the batches that it needs.
fn lay_out(width: usize, cell_nodes: &[u32], vertex_count: usize, curved: &[bool]) -> Vec<Patch> {
    let reach = |nodes: &[u32]| {
        let last_vertex = nodes.iter().map(|&node| if (node as usize) < vertex_count { node } else { 0 }).max();
        [last_vertex, nodes.iter().copied().max()].map(|last| last.map_or(0, |node| node as usize + 1))
    };
    let reaches = threads::map(cell_nodes.chunks(PATCH_CELLS * width), reach);
    let (mut nodes, mut batches) = ([0, vertex_count], [0, 0]);
    let advance = |next: &mut usize, end: usize| std::mem::replace(next, end)..end;
    let patch = |(reach, curved): (&[usize; 2], &[bool])| {
        let bent = curved.iter().filter(|&&curved| curved).count();
        let ends = [batches[0] + (curved.len() - bent).div_ceil(LANES), batches[1] + bent.div_ceil(LANES)];
        let reach = [0, 1].map(|part| reach[part].max(nodes[part]));
        Patch {
            owned: [0, 1].map(|part| advance(&mut nodes[part], reach[part])),
            ghosts: 0..0,
            incoming: 0..0,
            batches: [0, 1].map(|kind| advance(&mut batches[kind], ends[kind])),
        }
    };
    reaches.iter().zip(curved.chunks(PATCH_CELLS)).map(patch).collect()
}

type BatchesMut<'a> = (&'a mut [[u32; LANES]], &'a mut [[LocalNode; LANES]]);

/// Deals a patch's cells into its batches, and returns its ghosts.
fn fill(
    patch: &Patch,
    width: usize,
    cells: Range<usize>,
    cell_nodes: &[u32],
    curved: &[bool],
    mut batches: [BatchesMut; 2],
) -> Vec<u32> {
    let [vertices, edges] = &patch.owned;
    let is_ghost = |node: &u32| !(vertices.contains(&(*node as usize)) | edges.contains(&(*node as usize)));
    let mut ghosts: Vec<u32> =
        cell_nodes[cells.start * width..cells.end * width].iter().copied().filter(is_ghost).collect();
    ghosts.sort_unstable();
    ghosts.dedup();
    let local = |node: u32| match ghosts.as_slice() {
        ghosts if is_ghost(&node) => patch.owned_count() + ghosts.partition_point(|&ghost| ghost < node),
        _ => patch.local(node),
    };
    for (kind, (batch_cells, batch_nodes)) in batches.iter_mut().enumerate() {
        batch_nodes.fill([LocalNode::new(patch.owned_count() + ghosts.len()); LANES]);
        // Neighbours go to different batches, so that the lanes of one seldom add to the same node.
        let count = batch_cells.len();
        let places = (0..LANES).flat_map(|lane| (0..count).map(move |batch| (lane, batch)));
        for (cell, (lane, batch)) in cells.clone().filter(|&cell| usize::from(curved[cell]) == kind).zip(places) {
            batch_cells[batch][lane] = cell as u32;
            for (a, &node) in cell_nodes[cell * width..][..width].iter().enumerate() {
                batch_nodes[batch * width + a][lane] = LocalNode::new(local(node));
            }
        }
    }
    ghosts
}

/// Lends this thread's two local vectors. Only the pages that a patch touches are ever resident.
fn with_local<T: Real, R>(work: impl FnOnce(&mut Local<T>, &mut Local<T>) -> R) -> R {
    /// Keeps equal nodes of the two from sharing the low address bits, which stalls loads behind stores.
    const GAP: usize = 136;
    const NODES: usize = 2 * LOCAL_NODES + GAP;
    // A user's closure in `work` may call rayon, which can give this thread another patch in the meantime.
    thread_local!(static SPARE: RefCell<Vec<Vec<Node>>> = const { RefCell::new(Vec::new()) });
    let mut memory = SPARE.with_borrow_mut(Vec::pop).unwrap_or_else(|| bytemuck::zeroed_vec(NODES));
    let nodes: &mut [Node<T>] = bytemuck::cast_slice_mut(&mut memory);
    let (first, rest) = nodes.split_first_chunk_mut().expect("the memory holds two");
    let result = work(first, rest[GAP..].first_chunk_mut().expect("the memory holds two"));
    SPARE.with_borrow_mut(|spare| spare.push(memory));
    result
}
