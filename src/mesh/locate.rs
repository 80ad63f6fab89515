//! Finds the cell that holds a point.

use super::{Barycentric, Mesh};
use crate::algebra::Point;
use rayon::prelude::*;

/// A point this share of a cell outside it still counts as inside.
const MARGIN: f64 = 0.1;
/// Cells follow a space-filling curve, so a run of them has a tight box.
const RUN: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub cell: usize,
    pub at: Barycentric,
}

impl Mesh {
    pub fn locate(&self, points: &[Point]) -> Vec<Option<Location>> {
        if points.is_empty() {
            return Vec::new();
        }
        let cells = |run: usize| run * RUN..self.cell_count().min((run + 1) * RUN);
        let boxes: Vec<_> =
            (0..self.cell_count().div_ceil(RUN)).into_par_iter().map(|run| self.reach(cells(run))).collect();
        let find = |point: &Point| {
            let holds = |[low, high]: [Point; 2]| low <= *point && *point <= high;
            let near = (0..boxes.len()).filter(|&run| holds(boxes[run])).flat_map(cells);
            let found =
                near.filter(|&cell| holds(self.reach(cell..cell + 1))).filter_map(|cell| self.nearest_in(cell, point));
            found.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, location)| location)
        };
        points.par_iter().map(find).collect()
    }

    /// A box around some cells, with room for their margin and their bulges.
    fn reach(&self, cells: std::ops::Range<usize>) -> [Point; 2] {
        let nodes = cells.flat_map(|cell| &self.cell(cell)[..self.simplex.vertices()]);
        let [low, high] = super::bounds(nodes.map(|&node| &self.points[node as usize]));
        let room = Point::repeat(0.5 * (high - low).max());
        [low - room, high + room]
    }

    /// The point's distance from a cell, if that is within the margin, and its place there.
    fn nearest_in(&self, cell: usize, point: &Point) -> Option<(f64, Location)> {
        let map = self.map(cell);
        let at = map.locate(point)?;
        let total: f64 = at.iter().map(|weight| weight.max(0.0)).sum();
        let inside = at.map(|weight| weight.max(0.0) / total);
        let distance = (map.position(&inside) - point).norm();
        let size = map.straight.columns(0, self.dimension()).column_iter().map(|edge| edge.norm()).fold(0.0, f64::max);
        // Far outside a thin cell, its polynomials mean nothing.
        let at = if total <= 1.0 + 2.0 * MARGIN { at } else { inside };
        (distance <= MARGIN * size).then_some((distance, Location { cell, at }))
    }
}
