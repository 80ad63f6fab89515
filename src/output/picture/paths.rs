//! Streamlines in space. Each carries about the same flow rate, and passes from rank to rank.

use super::page::Quantity;
use crate::algebra::{Point, noise, threads};
use crate::mesh::{Location, Locator, Mesh};
use crate::physics::{Flow, FlowEquations};
use nalgebra::Vector5;

const SEEDS: usize = 56;
const MOST_STEPS: f64 = 700.0;

/// A piece of a streamline: for each of its points, the position, the speed and the further quantities.
pub type Path = Vec<(Point, Vec<f64>)>;

struct Tracer<'a> {
    equations: &'a FlowEquations,
    flow: &'a Flow,
    locator: Locator,
    extras: &'a [Quantity<'a>],
    window: [Point; 2],
    /// Below this, the direction may be the solver's rounding.
    slowest: f64,
}

/// Where a line has come to, and the length and the steps that it has left. One that has ended is zero.
type Head = Vector5<f64>;

/// All ranks' pieces, on the root.
pub fn trace(equations: &FlowEquations, flow: &Flow, window: [Point; 2], extras: &[Quantity]) -> Vec<Path> {
    let (mesh, ranks, slowest) =
        (&equations.space().mesh, equations.space().communicator(), 1e-6 * flow.greatest_speed(equations));
    let (tracer, length) = (
        Tracer { equations, flow, locator: Locator::new(mesh), extras, window, slowest },
        (window[1] - window[0]).norm(),
    );
    let both_ways = |seed: Point| [seed.push(length).push(MOST_STEPS); 2];
    let (mut heads, mut paths) = (Vec::from_iter(tracer.seeds().into_iter().flat_map(both_ways)), Vec::new());
    while heads.iter().any(|head| head[4] > 0.0) {
        let places = tracer.locator.find_once(mesh, &Vec::from_iter(heads.iter().map(|head| head.xyz())));
        let follow =
            |k: usize| places[k].map(|place| tracer.follow(place, heads[k], [1.0, -1.0][k % 2])).unwrap_or_default();
        let (next, own): (Vec<Head>, Vec<Path>) = threads::map(0..heads.len(), follow).into_iter().unzip();
        heads = ranks.sum(next);
        paths.extend(own.into_iter().filter(|path| path.len() > 1));
    }
    let mut all = Vec::new();
    // A row of NaN parts one piece from the next.
    let rows = |path: &Path| {
        let numbers = path.iter().flat_map(|(point, values)| point.iter().chain(values).copied());
        Vec::from_iter(numbers.chain(std::iter::repeat_n(f64::NAN, 4 + extras.len())))
    };
    ranks.gather(&Vec::from_iter(paths.iter().flat_map(rows)), |numbers| {
        let rows = Vec::from_iter(
            numbers.chunks(4 + extras.len()).map(|row| (Point::from_column_slice(&row[..3]), row[3..].to_vec())),
        );
        all.extend(rows.split(|row| row.0.x.is_nan()).map(Vec::from));
    });
    all
}

impl Tracer<'_> {
    fn mesh(&self) -> &Mesh {
        &self.equations.space().mesh
    }

    fn is_shown(&self, point: &Point) -> bool {
        self.window[0] <= *point && *point <= self.window[1]
    }

    /// At even steps along the cells' curve, on which each cell is as long as its volume times its speed.
    fn seeds(&self) -> Vec<Point> {
        let (mesh, centre) = (self.mesh(), self.mesh().simplex.centre());
        let weight = |cell: usize| {
            let speed = || self.flow.at(self.equations, Location { cell, at: centre }).0.norm();
            if self.is_shown(&mesh.points[mesh.cell(cell)[0] as usize]) {
                speed() * mesh.linear_gradients(cell, 1.0).1
            } else {
                0.0
            }
        };
        let weights = threads::tabulate(mesh.own_cell_count(), weight);
        let totals = mesh.communicator.all_gather(&[weights.iter().sum::<f64>()]).concat();
        let (pitch, mut seeds) = (totals.iter().sum::<f64>() / SEEDS as f64, Vec::new());
        let mut reached = totals[..mesh.communicator.rank()].iter().sum::<f64>() / pitch + 0.5;
        for (cell, weight) in weights.iter().enumerate() {
            let before = reached as usize;
            reached += weight / pitch;
            for seed in before..reached as usize {
                let at = [0, 1, 2, 3].map(|k| 1.2 + noise(4 * seed + k));
                seeds.push(mesh.map(cell).position(&at.map(|own| own / at.iter().sum::<f64>())));
            }
        }
        mesh.communicator.all_gather(&seeds).concat()
    }

    /// As far as this rank's cells go, by the method of Adams and Bashforth.
    fn follow(&self, mut place: Location, head: Head, sense: f64) -> (Head, Path) {
        let (mesh, longest) = (self.mesh(), (self.window[1] - self.window[0]).norm() / 200.0);
        let (mut point, mut length, mut steps, mut path) = (head.xyz(), head[3], head[4], Path::new());
        let (mut last, mut places, mut next_head) = (None::<(Point, f64)>, Vec::new(), Head::zeros());
        while length > 0.0 && steps > 0.0 && self.is_shown(&point) {
            let velocity = self.flow.at(self.equations, place).0;
            let Some(direction) = (sense * velocity).try_normalize(self.slowest) else { break };
            path.push((point, vec![velocity.norm()]));
            places.push(place);
            let step = longest.min(0.25 * mesh.diameter(place.cell));
            let bend =
                last.map_or(Point::zeros(), |(earlier, taken)| (direction - earlier) * (0.5 * step / taken).min(1.0));
            let next = point + step * (direction + bend);
            let at = mesh.map(place.cell).locate(&next).filter(|at| at.iter().all(|&weight| weight >= 0.0));
            let Some(found) = at.map(|at| Location { at, ..place }).or_else(|| self.locator.find(mesh, &next)) else {
                // Beyond the ghost cells, another rank has it.
                if !mesh.is_own(place.cell) {
                    next_head = next.push(length - step).push(steps - 1.0);
                    path.push((next, vec![velocity.norm()]));
                    places.push(place);
                }
                break;
            };
            (place, point, length, steps, last) = (found, next, length - step, steps - 1.0, Some((direction, step)));
        }
        for quantity in self.extras {
            path.iter_mut().zip((quantity.at)(&places)).for_each(|(own, value)| own.1.push(value));
        }
        (next_head, path)
    }
}
