//! The distance from points to the nearest vertex of some walls.

use super::{Mesh, bounds};
use crate::algebra::{Point, threads};

/// A k-d tree, whose parts know their boxes.
struct Tree {
    corners: [Point; 2],
    halves: Vec<Tree>,
    /// Only in a leaf.
    points: Vec<Point>,
}

impl Tree {
    fn new(points: &mut [Point]) -> Self {
        const LEAF: usize = 16;
        let corners = bounds(&*points);
        if points.len() <= LEAF {
            return Self { corners, halves: Vec::new(), points: points.into() };
        }
        let (axis, middle) = ((corners[1] - corners[0]).imax(), points.len() / 2);
        points.select_nth_unstable_by(middle, |a, b| a[axis].total_cmp(&b[axis]));
        Self { corners, halves: <[_; 2]>::from(points.split_at_mut(middle)).map(Self::new).into(), points: Vec::new() }
    }

    /// The least squared distance to one of its points, unless `best` is less.
    fn nearest(&self, point: &Point, best: f64) -> f64 {
        let [a, b] = &self.halves[..] else {
            return self.points.iter().map(|other| (other - point).norm_squared()).fold(best, f64::min);
        };
        let gap = |half: &Self| (point.sup(&half.corners[0]).inf(&half.corners[1]) - point).norm_squared();
        let halves = if gap(a) <= gap(b) { [a, b] } else { [b, a] };
        halves.into_iter().fold(best, |best, half| if gap(half) < best { half.nearest(point, best) } else { best })
    }
}

impl Mesh {
    /// From each vertex to the nearest vertex of some facets, on any rank.
    pub fn distances_from(&self, facets: &[u32]) -> Vec<f64> {
        let mut vertices: Vec<u32> =
            self.own_facets(facets).iter().flat_map(|&facet| self.facet_nodes(facet).take(self.dimension())).collect();
        vertices.sort_unstable();
        vertices.dedup();
        let points = Vec::from_iter(vertices.into_iter().map(|vertex| self.points[vertex as usize]));
        let tree = Tree::new(&mut self.communicator.all_gather(&points).concat());
        threads::tabulate(self.vertex_count, |vertex| tree.nearest(&self.points[vertex], f64::INFINITY).sqrt())
    }
}
