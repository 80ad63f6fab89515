//! How far the fast paths lie from the reference.

use super::summary::DeviceSummary;
use super::tracker::{Phase, Step, Tracker};
use crate::algebra::{Node, PRESSURE, noise, threads};
use crate::case::Case;
use crate::device::{Cpu, Device, Reference, Update};
use crate::error::Result;
use crate::flow::{Engine, Moment, Problem};
use crate::solver::{Operator, System};
use serde::Serialize;
use std::ops::Range;

/// Each is the largest difference of any number, over the largest of the reference.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Differences {
    pub matrix: f64,
    pub operator: f64,
    pub velocity: f64,
    pub pressure: f64,
}

#[derive(Serialize)]
pub struct Comparison {
    pub unknowns: usize,
    /// The largest of any path.
    pub differences: Differences,
    pub paths: Vec<Path>,
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct Path {
    pub device: DeviceSummary,
    pub iterations: usize,
    pub seconds: f64,
    pub differences: Differences,
}

/// A device's matrix, and its products with one vector of noise: matrix-free and assembled.
struct Fingerprint {
    triplets: Vec<(usize, usize, f64)>,
    products: [Vec<Node>; 2],
}

/// `begin` is told of each path as its solve starts.
pub fn compare(case: &Case, engines: &[Engine], tracker: &Tracker, begin: impl Fn(&Engine)) -> Result<Comparison> {
    let solve = |engine: &Engine| {
        begin(engine);
        tracker.begin()?;
        let (mut problem, mut iterations) = (Problem::new(case, &Engine::Reference)?, 0);
        tracker.follow(&mut problem, &[])?;
        let mut count = |moment: Moment| {
            iterations += moment.flow.iterations;
            tracker.end_step(Step::of(&moment, Default::default()))
        };
        let mut flow = match case.time {
            Some(_) => problem.march(case, engine, problem.initial(None)?, &mut count)?,
            None => problem.solve(engine)?,
        };
        tracker.enter(Phase::Results)?;
        flow.iterations = flow.iterations.max(iterations);
        Ok((problem, flow))
    };
    let (problem, solved) = solve(&Engine::Reference)?;
    // With inertia, the matrix is Newton's at the solution.
    let mut nodes = solved.nodes.clone();
    nodes.iter_mut().for_each(|node| node[PRESSURE] /= problem.terms.units.pressure());
    let inertia = (solved.density > 0.0)
        .then(|| problem.inertia(nodes.into(), solved.density / problem.terms.units.density(), true));
    let system = problem.system(None, inertia.as_ref());
    let wanted = Fingerprint::new(&Reference, &system)?;
    let [low, high] = problem.space().mesh.bounds();
    // Where a field vanishes, its rounding errors are measured against what the other field could cause.
    let stress_for_speed = problem.terms.units.viscosity / (high - low).norm();
    let (speed, stress) = (largest(&solved.nodes, 0..3), largest(&solved.nodes, PRESSURE..4));
    let (speed, stress) = (speed.max(1e-6 * stress / stress_for_speed), stress.max(speed * stress_for_speed));

    let (mut paths, mut all) = (Vec::new(), Differences::default());
    for engine in engines {
        let found = match engine {
            Engine::Gpu(gpu) => Fingerprint::new(gpu.as_ref(), &system)?,
            _ => Fingerprint::new(&Cpu::<f32>::default(), &system)?,
        };
        let (flow, product) = (solve(engine)?.1, &wanted.products[0]);
        let operator =
            found.products.iter().map(|own| gap(own, product, 0..4, largest(product, 0..4))).fold(0.0, f64::max);
        let differences = Differences {
            matrix: matrix_gap(found.triplets, &wanted.triplets),
            operator,
            velocity: gap(&flow.nodes, &solved.nodes, 0..3, speed),
            pressure: gap(&flow.nodes, &solved.nodes, PRESSURE..4, stress),
        };
        all = Differences {
            matrix: all.matrix.max(differences.matrix),
            operator: all.operator.max(differences.operator),
            velocity: all.velocity.max(differences.velocity),
            pressure: all.pressure.max(differences.pressure),
        };
        let (device, seconds) = (DeviceSummary::new(engine), flow.seconds.iter().sum());
        paths.push(Path { device, iterations: flow.iterations, seconds, differences });
    }
    Ok(Comparison { unknowns: problem.space().unknowns(), differences: all, paths, warnings: problem.warnings.clone() })
}

impl Fingerprint {
    fn new(device: &impl Device, system: &System) -> Result<Self> {
        let mut triplets = Vec::new();
        for matrix in Operator::assemble(device, system) {
            triplets.extend(device.triplets(&matrix)?);
        }
        let mut x = system.weights().nodes;
        x.as_flattened_mut().iter_mut().enumerate().for_each(|(i, value)| *value = noise(i) * f64::from(*value != 0.0));
        let product = |assembled: bool| {
            let mut y = device.zeros(x.len());
            Operator::new(device, system, assembled).apply(&device.upload(&x), &mut y, Update::set());
            device.download(&y, x.len())
        };
        Ok(Self { triplets, products: [product(false)?, product(true)?] })
    }
}

/// Unlike `f64::max`, this does not pass over a NaN.
fn largest_size(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|value| if value.is_nan() { f64::MAX } else { value.abs() }).fold(0.0, f64::max)
}

fn largest(nodes: &[Node], components: Range<usize>) -> f64 {
    largest_size(nodes.iter().flat_map(|node| components.clone().map(|c| node[c])))
}

fn gap(found: &[Node], wanted: &[Node], components: Range<usize>, scale: f64) -> f64 {
    let differences = found.iter().zip(wanted).flat_map(|(a, b)| components.clone().map(|c| a[c] - b[c]));
    largest_size(differences) / scale.max(f64::MIN_POSITIVE)
}

fn matrix_gap(mut found: Vec<(usize, usize, f64)>, wanted: &[(usize, usize, f64)]) -> f64 {
    found.extend(wanted.iter().map(|&(row, column, value)| (row, column, -value)));
    let found = threads::sorted(&found, |&(row, column, _)| threads::key([row as u32, column as u32]));
    let differences =
        found.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(|same| same.iter().map(|entry| entry.2).sum());
    largest_size(differences) / largest_size(wanted.iter().map(|entry| entry.2))
}
