//! A mesh file's array, as a function of the position. So it serves on any refined, adapted or coarser mesh.

use super::cell_map::straight_jacobian;
use super::{Barycentric, RawMesh, bounds, ordering};
use crate::algebra::{Point, Tensor, threads};
use crate::error::{Error, describe, quoted};
use crate::expression::Sampled;

/// The cells in a leaf of the tree.
const LEAF: usize = 4;
/// Curved walls bulge out of the file's cells by less than this share of their size.
const MARGIN: f64 = 0.5;

#[derive(Clone)]
pub struct MeshArray {
    name: String,
    mesh: RawMesh,
    /// On the cells or on the points.
    values: Vec<f64>,
    is_on_cells: bool,
    /// The cells along a Hilbert curve.
    order: Vec<u32>,
    /// A binary tree, in which box k holds boxes 2k and 2k + 1. The second half are its leaves.
    boxes: Vec<[Point; 2]>,
}

/// The cell in which the last point lay, or that was nearest to it.
#[derive(Clone, Copy, Default)]
struct Found {
    /// In the order of the curve.
    place: usize,
    origin: Point,
    inverse: Tensor,
}

impl Found {
    #[inline(always)]
    fn weights(&self, point: &Point) -> Barycentric {
        let along = self.inverse * (point - self.origin);
        [1.0 - along.sum(), along.x, along.y, along.z]
    }
}

fn is_inside(at: &Barycentric) -> bool {
    at.iter().all(|&weight| weight >= -1e-10)
}

fn clamped(at: Barycentric) -> Barycentric {
    let total: f64 = at.iter().map(|weight| weight.max(0.0)).sum();
    at.map(|weight| weight.max(0.0) / total)
}

impl MeshArray {
    pub(super) fn new(name: &str, mesh: RawMesh, values: Vec<f64>, is_on_cells: bool) -> Self {
        let order = ordering::cell_order(&mesh.points, &mesh.cells, mesh.simplex.vertices());
        Self { name: name.into(), mesh, values, is_on_cells, order, boxes: Vec::new() }.with_boxes()
    }

    pub fn dimension(&self) -> usize {
        self.mesh.simplex.dimension()
    }

    pub fn points(&self) -> &[Point] {
        &self.mesh.points
    }

    /// With other places for its points.
    pub fn moved(&self, points: Vec<Point>) -> Self {
        let mut moved = self.clone();
        moved.mesh.points = points;
        moved.with_boxes()
    }

    fn with_boxes(self) -> Self {
        let leaves = self.order.len().div_ceil(LEAF).next_power_of_two();
        let mut boxes = threads::tabulate(2 * leaves, |node| {
            let places = node.checked_sub(leaves).map_or(0..0, |leaf| self.places_in(leaf));
            bounds(places.flat_map(|place| self.vertices(place)).map(|&vertex| &self.mesh.points[vertex as usize]))
        });
        for node in (1..leaves).rev() {
            boxes[node] =
                [boxes[2 * node][0].inf(&boxes[2 * node + 1][0]), boxes[2 * node][1].sup(&boxes[2 * node + 1][1])];
        }
        Self { boxes, ..self }
    }

    fn places_in(&self, leaf: usize) -> std::ops::Range<usize> {
        leaf * LEAF..self.order.len().min((leaf + 1) * LEAF)
    }

    fn vertices(&self, place: usize) -> &[u32] {
        let corners = self.mesh.simplex.vertices();
        &self.mesh.cells[self.order[place] as usize * corners..][..corners]
    }

    fn cell(&self, place: usize) -> Found {
        let vertices = self.vertices(place);
        let inverse = straight_jacobian(&self.mesh.points, vertices).try_inverse().unwrap_or(Tensor::repeat(f64::NAN));
        Found { place, origin: self.mesh.points[vertices[0] as usize], inverse }
    }

    /// Lowers `best`, a squared distance, by the cells under a node. With `must_hold`, only by one that holds the point.
    fn search(&self, node: usize, point: &Point, must_hold: bool, best: &mut (f64, Found)) {
        let gap = |node: usize| {
            (self.boxes[node][0] - point).sup(&(point - self.boxes[node][1])).sup(&Point::zeros()).norm_squared()
        };
        if gap(node) >= if must_hold { best.0.min(f64::MIN_POSITIVE) } else { best.0 } {
            return;
        }
        let Some(leaf) = node.checked_sub(self.boxes.len() / 2) else {
            return [2 * node, 2 * node + 1].into_iter().for_each(|half| self.search(half, point, must_hold, best));
        };
        for cell in self.places_in(leaf).map(|place| self.cell(place)) {
            let at = cell.weights(point);
            if is_inside(&at) {
                return *best = (0.0, cell);
            } else if !must_hold {
                let corners = self.vertices(cell.place).iter().zip(clamped(at));
                let nearest: Point = corners.map(|(&vertex, weight)| weight * self.mesh.points[vertex as usize]).sum();
                *best = Some(((nearest - point).norm_squared(), cell)).filter(|own| own.0 < best.0).unwrap_or(*best);
            }
        }
    }

    /// It starts from the `last` cell, and widens its search.
    fn locate(&self, point: &Point, last: &mut Found) -> Option<Barycentric> {
        let at = last.weights(point);
        if is_inside(&at) {
            return Some(at);
        }
        let mut best = (f64::INFINITY, *last);
        for must_hold in [true, false] {
            let mut node = self.boxes.len() / 2 + last.place / LEAF;
            self.search(node, point, must_hold, &mut best);
            while node > 1 && best.0 > 0.0 {
                self.search(node ^ 1, point, must_hold, &mut best);
                node /= 2;
            }
        }
        *last = best.1;
        let [low, high] = bounds(self.vertices(last.place).iter().map(|&vertex| &self.mesh.points[vertex as usize]));
        (best.0 <= (MARGIN * (high - low)).norm_squared()).then(|| clamped(last.weights(point)))
    }

    /// The value, or its slope along an axis.
    fn in_cell(&self, found: &Found, at: &Barycentric, axis: Option<usize>) -> f64 {
        let (RawMesh { simplex, edge_nodes, .. }, cell) = (&self.mesh, self.order[found.place] as usize);
        if self.is_on_cells {
            return if axis.is_some() { 0.0 } else { self.values[cell] };
        }
        let middles = edge_nodes.chunks(simplex.edges().len()).nth(cell).unwrap_or_default();
        let values = self.vertices(found.place).iter().chain(middles).map(|&node| self.values[node as usize]);
        let Some(axis) = axis else {
            return match middles {
                [] => values.zip(at).map(|(value, weight)| value * weight).sum(),
                _ => values.zip(simplex.basis(at)).map(|(value, phi)| value * phi).sum(),
            };
        };
        let [a, b, c] = [0, 1, 2].map(|k| found.inverse.row(k).transpose() * f64::from(k < simplex.dimension()));
        let linear = [-a - b - c, a, b, c];
        match middles {
            [] => values.zip(linear).map(|(value, grad)| value * grad[axis]).sum(),
            _ => values.zip(simplex.gradients_from(at, &linear)).map(|(value, grad)| value * grad[axis]).sum(),
        }
    }
}

impl Sampled for MeshArray {
    fn arguments(&self) -> usize {
        3
    }

    fn evaluate(&self, slopes: u8, [x, y, z, _]: [&[f64]; 4], out: &mut [f64]) {
        let (mut last, axis) = (self.cell(0), (slopes > 0).then_some(slopes.trailing_zeros() as usize));
        for (i, out) in out.iter_mut().enumerate() {
            let at = self.locate(&Point::new(x[i], y[i], z[i]), &mut last);
            *out = at.map_or(f64::NAN, |at| f64::from(slopes.count_ones() < 2) * self.in_cell(&last, &at, axis));
        }
    }

    fn outside(&self, [x, y, z, _]: [f64; 4]) -> Error {
        let place = describe(&Point::new(x, y, z), self.mesh.simplex.dimension());
        Error::input(format!("the array {} has no value at {place}", quoted(&self.name)))
            .help("it needs a finite number on each point or cell, and has none outside the mesh")
    }
}
