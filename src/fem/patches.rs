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
/// Few enough that a patch's nodes stay in the second-level cache, and their numbers in 16 bits.
const PATCH_CELLS: usize = 4096;

/// A patch's private nodes: its vertices, its edge nodes, its ghosts, and one for empty lanes.
/// Any 16-bit index is in range, so kernels need no bounds checks.
pub type Local<T> = [Node<T>; 1 << 16];

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Straight,
    Curved,
}

pub struct Patch {
    /// The vertices and the edge nodes that it owns.
    owned: [Range<usize>; 2],
    ghosts: Range<usize>,
    batches: [Range<usize>; 2],
}

#[derive(Default)]
struct Batches {
    /// `NONE` marks an empty lane.
    cells: Vec<[u32; LANES]>,
    /// Local node numbers, as `[batch][node][lane]`.
    nodes: Vec<[u16; LANES]>,
}

pub struct Patches {
    /// The nodes of a cell.
    width: usize,
    patches: Vec<Patch>,
    batches: [Batches; 2],
    ghosts: Vec<u32>,
    /// For each patch, the places in `ghosts` that name its own nodes.
    incoming: Graph,
}

impl Patch {
    pub fn batches(&self, kind: Kind) -> Range<usize> {
        self.batches[kind as usize].clone()
    }

    /// Those that it owns: most of its nodes.
    pub fn edge_nodes(&self) -> Range<usize> {
        self.owned[1].clone()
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
        let incoming = Graph::positions(&threads::tabulate(ghosts.len(), |k| owner(&ghosts[k])), patches.len());
        Self { width, patches, batches, ghosts, incoming }
    }

    /// The cells of each batch; `NONE` marks an empty lane, which the first never is.
    pub fn batch_cells(&self, kind: Kind) -> &[[u32; LANES]] {
        &self.batches[kind as usize].cells
    }

    /// Local node numbers, as `[batch][node][lane]`.
    #[inline(always)]
    pub fn batch_nodes(&self, kind: Kind) -> &[[u16; LANES]] {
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
                    cells.push((cell as usize, std::array::from_fn(|a| nodes.get(a).map_or(0, |node| node[lane]))));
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
        let mut copies = bytemuck::zeroed_vec(lengths().sum::<usize>() + (1 << 16));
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

    /// Sums the cells' contributions into `out`, and returns what `compute` returned for each patch.
    ///
    /// `compute` gets scratch space and zeroed local sums. `write` stores the sums of a run of nodes, whose first is
    /// given. `add` then adds one node's share from another patch. `spill` has room for every ghost.
    pub fn sum<T: Real, R: Send>(
        &self,
        out: &mut [Node<T>],
        spill: &mut [Node<T>],
        compute: impl Fn(&Patch, &mut Local<T>, &mut Local<T>) -> R + Sync,
        write: impl Fn(usize, &[Node<T>], &mut [Node<T>]) + Sync,
        add: impl Fn(usize, &Node<T>, &mut Node<T>) + Sync,
    ) -> Vec<R> {
        let spills = split_mut(spill, self.patches.iter().map(|patch| patch.ghosts.len()));
        let results = threads::map(
            self.owned_parts(out).zip(spills).zip(&self.patches),
            |(((vertices, edges), spill), patch)| {
                with_local(|scratch, sums| {
                    sums[..=patch.owned_count() + spill.len()].fill([T::ZERO; 4]);
                    let result = compute(patch, scratch, sums);
                    write(patch.owned[0].start, &sums[..vertices.len()], vertices);
                    write(patch.owned[1].start, &sums[vertices.len()..][..edges.len()], edges);
                    spill.copy_from_slice(&sums[patch.owned_count()..][..spill.len()]);
                    result
                })
            },
        );
        threads::for_each(
            self.owned_parts(out).zip(&self.patches).enumerate(),
            |(index, ((vertices, edges), patch))| {
                for &place in self.incoming.row(index) {
                    let node = self.ghosts[place as usize] as usize;
                    let target = match node.checked_sub(patch.owned[1].start) {
                        Some(edge) => &mut edges[edge],
                        None => &mut vertices[node - patch.owned[0].start],
                    };
                    add(node, &spill[place as usize], target);
                }
            },
        );
        results
    }

    /// [`Self::sum`] into a new vector.
    pub fn total<R: Send>(&self, compute: impl Fn(&Patch, &mut Local<f64>) -> R + Sync) -> (Vec<Node>, Vec<R>) {
        let mut out = bytemuck::zeroed_vec(self.patches.last().map_or(0, |patch| patch.owned[1].end));
        let results = self.sum(
            &mut out,
            &mut bytemuck::zeroed_vec(self.ghosts.len()),
            |patch, _, sums| compute(patch, sums),
            |_, sums, out| out.copy_from_slice(sums),
            |_, share, out| (0..4).for_each(|c| out[c] += share[c]),
        );
        (out, results)
    }

    fn owned_parts<'a, N: Send>(&self, nodes: &'a mut [N]) -> impl Iterator<Item = (&'a mut [N], &'a mut [N])> {
        let (vertices, edges) = nodes.split_at_mut(self.patches[0].owned[1].start);
        let lengths = |part: usize| self.patches.iter().map(move |patch| patch.owned[part].len());
        split_mut(vertices, lengths(0)).into_iter().zip(split_mut(edges, lengths(1)))
    }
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
            batches: [0, 1].map(|kind| advance(&mut batches[kind], ends[kind])),
        }
    };
    reaches.iter().zip(curved.chunks(PATCH_CELLS)).map(patch).collect()
}

type BatchesMut<'a> = (&'a mut [[u32; LANES]], &'a mut [[u16; LANES]]);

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
        _ if node as usize >= edges.start => node as usize - edges.start + vertices.len(),
        _ => node as usize - vertices.start,
    };
    for (kind, (batch_cells, batch_nodes)) in batches.iter_mut().enumerate() {
        batch_nodes.fill([(patch.owned_count() + ghosts.len()) as u16; LANES]);
        // Neighbours go to different batches, so that the lanes of one seldom add to the same node.
        let count = batch_cells.len();
        let places = (0..LANES).flat_map(|lane| (0..count).map(move |batch| (lane, batch)));
        for (cell, (lane, batch)) in cells.clone().filter(|&cell| usize::from(curved[cell]) == kind).zip(places) {
            batch_cells[batch][lane] = cell as u32;
            for (a, &node) in cell_nodes[cell * width..][..width].iter().enumerate() {
                batch_nodes[batch * width + a][lane] = local(node) as u16;
            }
        }
    }
    ghosts
}

/// Lends this thread's two local vectors. Only the pages that a patch touches are ever resident.
fn with_local<T: Real, R>(work: impl FnOnce(&mut Local<T>, &mut Local<T>) -> R) -> R {
    /// Keeps equal nodes of the two from sharing the low address bits, which stalls loads behind stores.
    const GAP: usize = 136;
    const NODES: usize = 2 * (1 << 16) + GAP;
    // A user's closure in `work` may call rayon, which can give this thread another patch in the meantime.
    thread_local!(static SPARE: RefCell<Vec<Vec<Node>>> = const { RefCell::new(Vec::new()) });
    let mut memory = SPARE.with_borrow_mut(Vec::pop).unwrap_or_else(|| bytemuck::zeroed_vec(NODES));
    let nodes: &mut [Node<T>] = bytemuck::cast_slice_mut(&mut memory);
    let (first, rest) = nodes.split_first_chunk_mut().expect("the memory holds two");
    let result = work(first, rest[GAP..].first_chunk_mut().expect("the memory holds two"));
    SPARE.with_borrow_mut(|spare| spare.push(memory));
    result
}
