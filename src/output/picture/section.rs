//! The flow on a plane, pixel by pixel.

use super::page::Quantity;
use crate::algebra::{Point, threads, velocity_of};
use crate::case::Plane;
use crate::error::{describe, rounded};
use crate::fem::Space;
use crate::mesh::{Barycentric, Location, Mesh};
use crate::physics::{Flow, FlowEquations};

const AXES: [&str; 3] = ["x", "y", "z"];
/// Of a barycentric coordinate.
const ROUNDING: f64 = 1e-7;

pub struct Section {
    plane: Plane,
    cells: Vec<usize>,
    /// To the right and upwards: unit vectors, their names, and the coordinates that the fluid has along them.
    axes: [Point; 2],
    pub names: [&'static str; 2],
    pub ranges: [[f64; 2]; 2],
    /// Where the plane lies, in 3D.
    pub place: Option<String>,
}

/// Row after row, from the top.
pub struct Raster {
    pub size: [usize; 2],
    pub samples: Vec<Option<Sample>>,
    /// The values of further quantities at the same pixels.
    pub extras: Vec<Vec<Option<f64>>>,
    /// A pixel's shorter side over its longer one, in the domain.
    pub flatness: f64,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Sample {
    pub speed: f64,
    pub pressure: f64,
    /// The velocity in the plane, to the right and downwards, and stretched as the picture is.
    pub in_plane: [f64; 2],
}

impl Section {
    pub fn new(equations: &FlowEquations, flow: &Flow, cut: Option<Plane>, window: Option<[Point; 2]>) -> Self {
        let mesh = &equations.space().mesh;
        let plane = cut.unwrap_or_else(|| {
            Plane::through_middle(Point::ith(quietest_axis(equations.space(), flow, window), 1.0), mesh, window)
        });
        let (normal, across) = (plane.normal, plane.normal.iamax());
        let [first, second] = [[1, 2], [0, 2], [0, 1]][across];
        let right = (Point::ith(first, 1.0) - normal[first] * normal).normalize();
        let up = normal.cross(&right) * normal.cross(&right)[second].signum();
        let (names, place) = match normal.amax() == 1.0 {
            true => {
                ([AXES[first], AXES[second]], format!("{} = {}", AXES[across], rounded(plane.offset * normal[across])))
            }
            false => (["a", "b"], {
                let [right, up] = [right, up].map(|axis| describe(&axis.map(|x| (100.0 * x).round() / 100.0), 3));
                format!("a runs along {right}, and b along {up}")
            }),
        };
        let (cells, axes) = (plane.cells(mesh, window), [right, up]);
        let points = threads::flat_map(cells.len(), |k| crossings(mesh, &plane, cells[k]));
        let ranges = axes.map(|axis| {
            let values = points.iter().map(|point| axis.dot(point));
            let low = mesh.communicator.min(values.clone().fold(f64::INFINITY, f64::min));
            let high = mesh.communicator.max(values.fold(f64::NEG_INFINITY, f64::max));
            let Some([from, to]) = window else { return [low, high] };
            let (middle, reach) = (axis.dot(&(from + to)) / 2.0, axis.abs().dot(&(to - from)) / 2.0);
            let shown = [low.max(middle - reach), high.min(middle + reach)];
            if shown[0] < shown[1] { shown } else { [low, high] }
        });
        Self { plane, cells, axes, names, ranges, place: (mesh.dimension() == 3).then_some(place) }
    }

    /// The area of the shadow of a box with these sides.
    pub fn shadow_of_box(&self, sides: Point) -> f64 {
        self.plane.normal.abs().dot(&sides.yzx().component_mul(&sides.zxy()))
    }

    /// The area of the fluid's shadow on the plane, in which each layer of fluid counts.
    pub fn shadow(&self, mesh: &Mesh) -> f64 {
        let of_facet = |facet: usize| {
            let [a, b, c] =
                std::array::from_fn(|k| mesh.points[mesh.facet_nodes(facet as u32).nth(k).unwrap_or(0) as usize]);
            f64::from(mesh.is_own_facet(facet as u32)) * (b - a).cross(&(c - a)).dot(&self.plane.normal).abs() / 4.0
        };
        mesh.communicator.sum_of(mesh.outer_facet_count, of_facet)
    }

    /// Only the root gets it.
    pub fn raster(
        &self,
        equations: &FlowEquations,
        flow: &Flow,
        extras: &[Quantity],
        size: [usize; 2],
    ) -> Option<Raster> {
        let pitch = [0, 1].map(|axis| (self.ranges[axis][1] - self.ranges[axis][0]) / size[axis] as f64);
        let steps = [self.axes[0] * pitch[0], -self.axes[1] * pitch[1]];
        let corner =
            self.plane.normal * self.plane.offset + self.axes[0] * self.ranges[0][0] + self.axes[1] * self.ranges[1][1];
        let grid = Grid { first: corner + (steps[0] + steps[1]) / 2.0, steps, size };
        // On a wall, the rounding of a pixel's place must not show as a flow.
        let slowest = 1e-12 * flow.greatest_speed(equations);
        let sample = |location: Location| {
            let (velocity, pressure) = flow.at(equations, location);
            let velocity = if velocity.norm() > slowest { velocity } else { Point::zeros() };
            let in_plane = steps.map(|step| velocity.dot(&step) / step.norm_squared() * pitch[0].min(pitch[1]));
            Sample { speed: velocity.norm(), pressure, in_plane }
        };
        let mesh = &equations.space().mesh;
        let (own, places): (Vec<usize>, Vec<Location>) =
            threads::flat_map(self.cells.len(), |k| grid.inside(mesh, self.cells[k])).into_iter().unzip();
        let mut pixels = Vec::new();
        mesh.communicator.gather(&own, |own| pixels.extend(own));
        let samples = gathered(mesh, &pixels, size, threads::tabulate(places.len(), |k| sample(places[k])));
        let extra = |Quantity { at, .. }: &Quantity| gathered(mesh, &pixels, size, at(&places));
        let extras = extras.iter().map(extra).collect();
        mesh.communicator.is_root().then(|| Raster {
            size,
            samples,
            extras,
            flatness: (pitch[0] / pitch[1]).min(pitch[1] / pitch[0]),
        })
    }
}

/// On the root, all ranks' values at their pixels.
fn gathered<T: bytemuck::Pod>(mesh: &Mesh, pixels: &[usize], size: [usize; 2], own: Vec<T>) -> Vec<Option<T>> {
    let (mut all, mut pixels) = (vec![None; size[0] * size[1]], pixels.iter());
    mesh.communicator
        .gather(&own, |found| found.iter().zip(&mut pixels).for_each(|(value, &pixel)| all[pixel] = Some(*value)));
    all
}

/// z, unless clearly less of the flow goes along another. A window that reaches past one side of the domain shows that side.
fn quietest_axis(space: &Space, flow: &Flow, window: Option<[Point; 2]>) -> usize {
    let mut squares: Point = space.sum_on_nodes(|node| velocity_of(&flow.nodes[node]).map(|u| u * u));
    let (total, [low, high]) = (squares.sum(), space.mesh.bounds());
    for axis in
        (0..3).filter(|&axis| window.is_some_and(|[from, to]| (from[axis] < low[axis]) != (to[axis] > high[axis])))
    {
        squares[axis] += total;
    }
    if space.mesh.dimension() == 3 && squares.z > squares.min() + 0.1 * total { squares.imin() } else { 2 }
}

/// Where the halves of a cell's edges meet the plane.
fn crossings<'a>(mesh: &'a Mesh, plane: &'a Plane, cell: usize) -> impl Iterator<Item = Point> + 'a {
    let halves =
        (mesh.simplex.vertices()..).zip(mesh.simplex.edges()).flat_map(|(middle, ends)| ends.map(|end| [end, middle]));
    halves.filter_map(move |ends| {
        let [from, to] = ends.map(|local| mesh.points[mesh.cell(cell)[local] as usize]);
        let [a, b] = [from, to].map(|point| plane.height(&point));
        match a.abs() <= ROUNDING * (to - from).norm() {
            true => Some(from),
            false => (a * b <= 0.0).then(|| from + (to - from) * (a / (a - b))),
        }
    })
}

/// The pixels' centres.
struct Grid {
    first: Point,
    /// To the next column, and to the next row.
    steps: [Point; 2],
    size: [usize; 2],
}

impl Grid {
    /// The pixels in a cell.
    fn inside(&self, mesh: &Mesh, cell: usize) -> Vec<(usize, Location)> {
        let (map, nodes, (grads, _)) = (mesh.map(cell), mesh.cell(cell), mesh.linear_gradients(cell, 1.0));
        let (corners, point) = (mesh.simplex.vertices(), |local: usize| mesh.points[nodes[local] as usize]);
        // A curved cell reaches beyond the straight one by at most 1.5 times its edges' bends.
        let bends = || (corners..nodes.len()).map(|local| point(local) - mesh.chord(nodes[local] as usize).0);
        let bulge = |grad: Point| ROUNDING + 1.5 * bends().map(|bend| grad.dot(&bend).abs()).fold(0.0, f64::max);
        let downwards = self.steps[1] / self.steps[1].norm_squared();
        let rows = (0..corners).map(|local| downwards.dot(&(point(local) - self.first)));
        let [top, bottom] = [f64::min, f64::max].map(|pick| rows.clone().reduce(pick).unwrap_or(0.0));
        let whole = |low: f64, high: f64, count: usize| low.ceil() as usize..((high + 1.0) as usize).min(count);
        let (margins, rates, mut found) = (grads.map(bulge), grads.map(|grad| grad.dot(&self.steps[0])), Vec::new());
        for row in whole(top - bulge(downwards), bottom + bulge(downwards), self.size[1]) {
            let start = self.first + row as f64 * self.steps[1];
            let first: Barycentric = std::array::from_fn(|v| f64::from(v == 0) + grads[v].dot(&(start - point(0))));
            let (mut left, mut right) = (0.0, f64::INFINITY);
            for v in 0..corners {
                let limit = -(first[v] + margins[v]) / rates[v];
                if rates[v].is_sign_positive() { left = limit.max(left) } else { right = limit.min(right) }
            }
            for column in whole(left, right, self.size[0]) {
                let at = match mesh.curved[cell] {
                    true => map.locate(&(start + column as f64 * self.steps[0])),
                    false => Some(std::array::from_fn(|v| first[v] + column as f64 * rates[v])),
                };
                let at = at.filter(|at| at.iter().all(|&weight| weight >= -2.0 * ROUNDING));
                found.extend(at.map(|at| (row * self.size[0] + column, Location { cell, at })));
            }
        }
        found
    }
}
