//! Finds the cell that holds a point.

use super::{Barycentric, Mesh};
use crate::algebra::{Point, threads};

/// A point this share of a cell outside it still counts as inside.
const MARGIN: f64 = 0.1;
/// Cells follow a space-filling curve, so a run of them has a tight box.
const RUN: usize = 256;

#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub cell: usize,
    pub at: Barycentric,
}

/// A box around each run of a mesh's cells, and around all.
pub struct Locator {
    boxes: Vec<[Point; 2]>,
    whole: [Point; 2],
}

impl Locator {
    pub fn new(mesh: &Mesh) -> Self {
        let boxes = threads::tabulate(mesh.cell_count().div_ceil(RUN), |run| mesh.reach(mesh.run(run)));
        // Stretched cells have a margin that is wider than a thin domain.
        let [low, high] = super::bounds(&mesh.points);
        Self { boxes, whole: [low - MARGIN * (high - low), high + MARGIN * (high - low)] }
    }

    /// On a part, a point just outside its ghosts may lie in a cell of another rank, and is not found.
    pub fn find(&self, mesh: &Mesh, point: &Point) -> Option<Location> {
        let is_known = |place: &Location| mesh.is_own(place.cell) || place.at.iter().all(|&weight| weight > -1e-9);
        self.nearest(mesh, point).map(|found| found.1).filter(is_known)
    }

    /// With its distance.
    fn nearest(&self, mesh: &Mesh, point: &Point) -> Option<(f64, Location)> {
        let holds = |[low, high]: [Point; 2]| low <= *point && *point <= high;
        let runs = (0..self.boxes.len()).filter(|&run| holds(self.whole) && holds(self.boxes[run]));
        let near = runs.flat_map(|run| mesh.run(run)).filter(|&cell| holds(mesh.reach(cell..cell + 1)));
        near.filter_map(|cell| mesh.nearest_in(cell, point)).min_by(|a, b| a.0.total_cmp(&b.0))
    }
}

impl Mesh {
    /// Each point that lies in the domain is found on one rank.
    pub fn locate(&self, points: &[Point]) -> Vec<Option<Location>> {
        if points.is_empty() {
            return Vec::new();
        }
        let (locator, ranks) = (Locator::new(self), &self.communicator);
        let found = threads::map(points, |point| locator.nearest(self, point));
        let distances = Vec::from_iter(found.iter().map(|own| own.map_or(f64::INFINITY, |own| own.0)));
        let (rank, least) = (ranks.rank() as f64, ranks.min(distances.clone()));
        let bids = distances.iter().zip(least).map(|(own, least)| if *own == least { rank } else { f64::INFINITY });
        let winners = ranks.min(Vec::from_iter(bids));
        found.into_iter().zip(winners).map(|(own, winner)| Some(own?.1).filter(|_| winner == rank)).collect()
    }

    fn run(&self, run: usize) -> std::ops::Range<usize> {
        run * RUN..self.cell_count().min((run + 1) * RUN)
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
