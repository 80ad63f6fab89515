//! Meshes of triangles and tetrahedra: made, read, ordered and curved.

mod array;
mod bisect;
mod bricks;
mod cell_map;
mod curved;
mod cut;
mod dealing;
mod distance;
mod embedding;
mod group;
mod joins;
mod labels;
mod lattice;
mod layers;
mod locate;
mod ordering;
mod part;
mod raw;
mod read;
mod regions;
mod reshape;
mod rounding;
mod shapes;
mod simplex;
mod solids;
mod stored;
mod surface;
mod topology;
mod wall_surface;

pub use array::MeshArray;
pub use bricks::{Bricks, FarGroups, ShapeMesh};
pub use dealing::Whole;
pub use embedding::{Embedding, Parentage};
pub use group::{Facet, Group};
pub use joins::{Classes, joined_across_ranks};
pub use layers::Layers;
pub use locate::{Location, Locator};
pub use raw::RawMesh;
pub use read::{ElementBlock, GroupLabel, MeshFile, MeshLists, NumberType, Numbers, read, read_array, read_file};
pub use regions::Regions;
pub use shapes::Shape;
pub use simplex::{Barycentric, MAX_NODES, SHORT_EDGE, Simplex};
pub use stored::StoredMesh;
pub use surface::Surface;
pub use wall_surface::{KINK, WallSurface, split_off_sheet};

use crate::algebra::{Point, threads};
use crate::parallel::Communicator;
use std::sync::Arc;

/// A conforming mesh with a node on every edge.
///
/// Cells are positively oriented and follow a Hilbert curve. The vertices are numbered first and the edge nodes
/// after them, each in the order in which the cells reach them. So a range of cells is a compact piece of the domain,
/// and the nodes that it reaches first form two ranges. On several ranks it is a [part], whose cells follow the curve in
/// three runs.
#[derive(Clone)]
pub struct Mesh {
    pub simplex: Simplex,
    pub points: Vec<Point>,
    pub vertex_count: usize,
    /// The two vertices of each edge node.
    pub edges: Arc<Vec<[u32; 2]>>,
    /// The nodes of each cell, in the order of [`Simplex`].
    pub cell_nodes: Arc<Vec<u32>>,
    /// For each cell, whether an edge node lies off its edge's midpoint.
    pub curved: Vec<bool>,
    /// For each cell, twice its number in the mesh's making, plus one if its first two vertices have been swapped.
    origins: Arc<Vec<u32>>,
    /// The outer boundary, and after it both sides of any thin walls.
    pub facets: Vec<Facet>,
    pub outer_facet_count: usize,
    pub groups: Vec<Group>,
    pub regions: Regions,
    /// Of the ranks that share the domain.
    pub communicator: Communicator,
    /// `None` for a whole mesh.
    part: Option<Arc<labels::Part>>,
}

impl Mesh {
    pub fn dimension(&self) -> usize {
        self.simplex.dimension()
    }

    pub fn cell_count(&self) -> usize {
        self.curved.len()
    }

    #[inline(always)]
    pub fn cell(&self, cell: usize) -> &[u32] {
        &self.cell_nodes[cell * self.simplex.nodes()..][..self.simplex.nodes()]
    }

    #[inline(always)]
    pub fn cell_behind(&self, facet: u32) -> usize {
        self.facets[facet as usize].cell as usize
    }

    /// A boundary facet's vertices, then its edge nodes.
    pub fn facet_nodes(&self, facet: u32) -> impl Iterator<Item = u32> + Clone {
        self.side_nodes(self.facets[facet as usize])
    }

    /// The vertices of any side of a cell, then its edge nodes.
    pub fn side_nodes(&self, Facet { cell, side }: Facet) -> impl Iterator<Item = u32> + Clone {
        self.simplex.side_nodes(side as usize).iter().map(move |&local| self.cell(cell as usize)[local])
    }

    pub fn has_thin_walls(&self) -> bool {
        self.facets.len() > self.outer_facet_count
    }

    /// Those of a group's facets that are no side of a thin wall.
    pub fn outer_facets<'a>(&self, group: &'a Group) -> &'a [u32] {
        &group.facets[..group.facets.partition_point(|&facet| (facet as usize) < self.outer_facet_count)]
    }

    /// One side of each facet of a group: the outer ones, then the inner.
    fn sides_of<'a>(&'a self, group: &'a Group) -> impl Iterator<Item = Facet> + 'a {
        let outer = self.outer_facets(group).iter().map(|&facet| self.facets[facet as usize]);
        outer.chain(group.inner.iter().map(|sides| sides[0]))
    }

    /// Of a group's outer facets, taken as flat, on all ranks.
    pub fn flat_area(&self, group: &Group) -> f64 {
        let area = |facet: u32| {
            let mut nodes = self.facet_nodes(facet).map(|node| self.points[node as usize]);
            let [a, b, c] = [(); 3].map(|()| nodes.next().unwrap_or_default());
            if self.dimension() == 2 { (b - a).norm() } else { (b - a).cross(&(c - a)).norm() / 2.0 }
        };
        self.communicator.sum(self.own_facets(self.outer_facets(group)).into_iter().map(area).sum())
    }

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

    /// The lowest and highest corner of the box around the mesh.
    pub fn bounds(&self) -> [Point; 2] {
        let [low, high] = bounds(&self.points[..self.vertex_count]);
        [self.communicator.min(low), self.communicator.max(high)]
    }

    /// The diagonal of the box around the mesh.
    pub fn extent(&self) -> f64 {
        let [low, high] = self.bounds();
        (high - low).norm()
    }

    /// A cell's longest edge.
    pub fn diameter(&self, cell: usize) -> f64 {
        self.cell(cell)[self.simplex.vertices()..].iter().map(|&node| self.chord(node as usize).1).fold(0.0, f64::max)
    }

    /// The longest edge over the shortest, as the mean of a sample of the cells.
    pub fn elongation(&self) -> f64 {
        let ratios = (0..self.cell_count()).step_by((self.cell_count() / 1000) | 1).map(|cell| {
            let lengths = self.cell(cell)[self.simplex.vertices()..].iter().map(|&node| self.chord(node as usize).1);
            self.diameter(cell) / lengths.fold(f64::INFINITY, f64::min)
        });
        let [sum, count] =
            self.communicator.sum(ratios.fold([0.0; 2], |[sum, count], ratio| [sum + ratio, count + 1.0]));
        sum / count
    }

    /// The inscribed radius over the longest edge, scaled to be 1 for a regular cell. It is 0 for a flat one.
    pub fn quality(&self, cell: usize) -> f64 {
        let ((gradients, _), d) = (self.linear_gradients(cell, 1.0), self.dimension() as f64);
        (2.0 * d * (d + 1.0)).sqrt() / (gradients.iter().map(Point::norm).sum::<f64>() * self.diameter(cell))
    }

    /// For each node below `count`, its last place in some cells' lists of nodes.
    pub fn last_places(cell_nodes: &[u32], count: usize) -> Vec<u32> {
        let mut places = vec![0; count];
        (0..)
            .zip(cell_nodes)
            .for_each(|(place, &node)| places.get_mut(node as usize).into_iter().for_each(|own| *own = place));
        places
    }

    /// The midpoint of an edge node's edge, and the edge's length.
    pub fn chord(&self, node: usize) -> (Point, f64) {
        let [a, b] = self.edges[node - self.vertex_count].map(|vertex| self.points[vertex as usize]);
        ((a + b) / 2.0, (b - a).norm())
    }
}

pub fn bounds<'a>(points: impl IntoIterator<Item = &'a Point>) -> [Point; 2] {
    let empty = [Point::repeat(f64::INFINITY), Point::repeat(f64::NEG_INFINITY)];
    points.into_iter().fold(empty, |[low, high], point| [low.inf(point), high.sup(point)])
}

#[cfg(test)]
mod tests;
