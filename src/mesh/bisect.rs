//! Local refinement by bisection, longest edge first, as by Plaza and Carey (2000).
//!
//! A triangle with a cut edge has its longest edge cut too. Each cell then halves its cut edges in the order of their
//! length. All cells follow one order, so neighbours cut their common facet alike, and the new vertices are the old
//! edge nodes. Triangles keep half their least angle. For tetrahedra a bound is observed, and not proved.

use super::{Classes, Facet, Location, Mesh, RawMesh};
use crate::algebra::threads;
use crate::error::Result;

/// The edges that are cut. Periodic partners count as one.
struct Cuts<'a> {
    mesh: &'a Mesh,
    /// For each edge, its place in the order: its length, and the first of its partners.
    ranks: Vec<(u64, u32)>,
    is_cut: Vec<bool>,
}

impl Mesh {
    /// Halves every edge of some cells, and as few others as need be. `pairs` are the nodes that a periodic boundary
    /// joins. With `keep_bends`, the children of a curved cell keep its shape.
    ///
    /// Also returns where each node of the new mesh lies in this one.
    pub fn bisected(&self, cells: &[u32], pairs: &[[u32; 2]], keep_bends: bool) -> Result<(Self, Vec<Location>)> {
        let (simplex, corners, cuts) = (self.simplex, self.simplex.vertices(), Cuts::new(self, cells, pairs));
        let whole: Vec<usize> = (0..corners).collect();
        let children = |cell: usize| cuts.parts(cell, &whole);
        let all: Vec<(u32, Vec<usize>)> = threads::flat_map(self.cell_count(), |cell| {
            children(cell).into_iter().map(move |child| (cell as u32, child))
        });
        let cells =
            all.iter().flat_map(|(cell, child)| child.iter().map(|&local| self.cell(*cell as usize)[local])).collect();
        let bent = threads::filter(self.cell_count(), |cell| keep_bends && self.curved[cell]);
        let bent_edges =
            threads::flat_map(bent.len(), |k| self.edges_of_children(bent[k], children(bent[k]).into_iter()));
        let (tagged, groups) = self.tags(|Facet { cell, side }| {
            let nodes = simplex.side_nodes(side as usize);
            let mut parts = cuts.parts(cell as usize, &nodes[..corners - 1]);
            parts
                .iter_mut()
                .flatten()
                .for_each(|local| *local = nodes.iter().position(|node| node == local).unwrap_or(0));
            parts
        });
        let regions = self.regions.for_cells(all.len(), |child| all[child].0 as usize);
        let raw =
            RawMesh { bent_edges, tagged, groups, regions, ..RawMesh::straight(simplex, self.points.clone(), cells) };
        let (mesh, [old_cells, old_nodes]) = raw.finish_traced()?;

        let mut places = vec![Location { cell: 0, at: [0.0; 4] }; mesh.points.len()];
        for (child, old) in old_cells.into_iter().enumerate() {
            let (cell, nodes) = (all[old as usize].0 as usize, mesh.cell(child));
            let local = |v: usize| self.cell(cell).iter().position(|&node| node == old_nodes[nodes[v] as usize]);
            let at: Vec<_> = (0..corners).map(|v| simplex.node_position(local(v).unwrap_or(0))).collect();
            for (a, b) in (0..corners).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                places[nodes[simplex.node_between(a, b)] as usize] =
                    Location { cell, at: std::array::from_fn(|v| (at[a][v] + at[b][v]) / 2.0) };
            }
        }
        Ok((mesh, places))
    }
}

impl<'a> Cuts<'a> {
    fn new(mesh: &'a Mesh, cells: &[u32], pairs: &[[u32; 2]]) -> Self {
        let (mut partners, corners) = (Classes::new(mesh.points.len(), pairs.iter().copied()), mesh.simplex.vertices());
        let mut rank = |node: usize| {
            let first = partners.least(node as u32);
            // Lengths that differ only by rounding count as equal.
            ((mesh.chord(first as usize).1.to_bits() + (1 << 21)) >> 22, first)
        };
        let ranks = (mesh.vertex_count..mesh.points.len()).map(&mut rank).collect();
        let mut cuts = Self { mesh, ranks, is_cut: vec![false; mesh.points.len()] };
        let edges = cells.iter().flat_map(|&cell| &mesh.cell(cell as usize)[corners..]);
        let mut due: Vec<u32> = edges.map(|&node| cuts.rank(node).1).collect();
        while !due.is_empty() {
            due.iter().for_each(|&first| cuts.is_cut[first as usize] = true);
            due = threads::flat_map(mesh.cell_count(), |cell| cuts.missing(cell));
        }
        cuts
    }

    fn rank(&self, node: u32) -> (u64, u32) {
        self.ranks[node as usize - self.mesh.vertex_count]
    }

    /// The longest edges of a cell's triangles that have another edge cut, and not that one.
    fn missing(&self, cell: usize) -> impl Iterator<Item = u32> {
        const TRIANGLES: [[usize; 3]; 4] = [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]];
        let simplex = self.mesh.simplex;
        TRIANGLES.iter().filter(move |triangle| triangle[2] < simplex.vertices()).filter_map(move |&[a, b, c]| {
            let ranks =
                [(a, b), (b, c), (a, c)].map(|(a, b)| self.rank(self.mesh.cell(cell)[simplex.node_between(a, b)]));
            let longest = ranks.into_iter().max()?.1;
            (ranks.iter().any(|rank| self.is_cut[rank.1 as usize]) && !self.is_cut[longest as usize]).then_some(longest)
        })
    }

    /// The pieces of a simplex whose corners are some of a cell's nodes.
    fn parts(&self, cell: usize, corners: &[usize]) -> Vec<Vec<usize>> {
        let simplex = self.mesh.simplex;
        let pairs = (0..corners.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
        let cut = pairs.filter(|&(i, j)| corners[i].max(corners[j]) < simplex.vertices()).filter_map(|(i, j)| {
            let middle = simplex.node_between(corners[i], corners[j]);
            let rank = self.rank(self.mesh.cell(cell)[middle]);
            self.is_cut[rank.1 as usize].then_some((rank, middle, [i, j]))
        });
        let Some((_, middle, ends)) = cut.max() else { return vec![corners.to_vec()] };
        let half = |end: usize| {
            let mut half = corners.to_vec();
            half[end] = middle;
            self.parts(cell, &half)
        };
        ends.map(half).concat()
    }
}
