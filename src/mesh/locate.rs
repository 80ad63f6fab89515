//! Finds the cell that holds a point.

use super::{Barycentric, Mesh};
use crate::algebra::{Point, threads};

/// A point this share of a cell outside it still counts as inside.
const MARGIN: f64 = 0.1;
/// Cells follow a space-filling curve, so a run of them has a tight box.
const RUN: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Location {
    pub cell: usize,
    pub at: Barycentric,
}

pub struct Locator {
    /// A box around each run of cells; then one around each run of those boxes, and so on to a single one.
    levels: Vec<Vec<[Point; 2]>>,
    whole: [Point; 2],
}

impl Locator {
    pub fn new(mesh: &Mesh) -> Self {
        let mut levels =
            vec![threads::tabulate(mesh.cell_count().div_ceil(RUN), |k| mesh.reach(run(k, mesh.cell_count())))];
        while let Some(last) = levels.last().filter(|last| last.len() > 1) {
            levels.push(last.chunks(RUN).map(|boxes| super::bounds(boxes.as_flattened())).collect());
        }
        // Stretched cells have a margin that is wider than a thin domain.
        let [low, high] = super::bounds(&mesh.points);
        Self { levels, whole: [low - MARGIN * (high - low), high + MARGIN * (high - low)] }
    }

    /// On a part, a point just outside its ghosts may lie in a cell of another rank, and is not found.
    pub fn find(&self, mesh: &Mesh, point: &Point) -> Option<Location> {
        let is_known = |place: &Location| mesh.is_own(place.cell) || place.at.iter().all(|&weight| weight > -1e-9);
        self.nearest(mesh, point).map(|found| found.1).filter(is_known)
    }

    /// Each point that lies in the domain is found on one rank.
    pub fn find_once(&self, mesh: &Mesh, points: &[Point]) -> Vec<Option<Location>> {
        let (found, ranks) = (threads::map(points, |point| self.nearest(mesh, point)), &mesh.communicator);
        let distances = Vec::from_iter(found.iter().map(|own| own.map_or(f64::INFINITY, |own| own.0)));
        let (rank, least) = (ranks.rank() as f64, ranks.min(distances.clone()));
        let bids = distances.iter().zip(least).map(|(own, least)| if *own == least { rank } else { f64::INFINITY });
        let winners = ranks.min(Vec::from_iter(bids));
        found.into_iter().zip(winners).map(|(own, winner)| Some(own?.1).filter(|_| winner == rank)).collect()
    }

    /// With its distance.
    fn nearest(&self, mesh: &Mesh, point: &Point) -> Option<(f64, Location)> {
        let holds = |[low, high]: [Point; 2]| low <= *point && *point <= high;
        let (mut due, mut best) =
            (Vec::from_iter(holds(self.whole).then_some((self.levels.len(), 0))), None::<(f64, Location)>);
        while let Some((level, index)) = due.pop() {
            if let Some(below) = level.checked_sub(1) {
                let boxes = &self.levels[below];
                due.extend(run(index, boxes.len()).rev().filter(|&k| holds(boxes[k])).map(|k| (below, k)));
                continue;
            }
            let near = run(index, mesh.cell_count()).filter(|&cell| holds(mesh.reach(cell..cell + 1)));
            for found in near.filter_map(|cell| mesh.nearest_in(cell, point)) {
                if found.1.at[..mesh.simplex.vertices()].iter().all(|&weight| weight > 1e-9) {
                    return Some(found);
                }
                best = best.filter(|best| best.0 <= found.0).or(Some(found));
            }
        }
        best
    }
}

fn run(index: usize, count: usize) -> std::ops::Range<usize> {
    index * RUN..count.min((index + 1) * RUN)
}

impl Mesh {
    /// See [`Locator::find_once`].
    pub fn locate(&self, points: &[Point]) -> Vec<Option<Location>> {
        if points.is_empty() { Vec::new() } else { Locator::new(self).find_once(self, points) }
    }

    /// Whether the box around a cell's nodes overlaps this one.
    pub fn meets(&self, cell: usize, [low, high]: &[Point; 2]) -> bool {
        let [from, to] = super::bounds(self.cell(cell).iter().map(|&node| &self.points[node as usize]));
        (0..self.dimension()).all(|axis| from[axis] < high[axis] && to[axis] > low[axis])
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
