//! How far the fast paths lie from the reference.

use super::problem::Problem;
use super::progress::{Phase, ProgressMonitor, Step};
use crate::algebra::{MirroredVector, Node, PRESSURE, Tensor, noise, threads, velocity_of};
use crate::algorithm::{History, Solved, TimeIntegrator, TimeStep, cfl, solve_steady_case};
use crate::case::Case;
use crate::device::{Accuracy, Backend, Cpu, Device, Engine, Gpu, OffloadedFlow, Reference, Update};
use crate::error::Result;

use crate::physics::{Flow, FlowEquations, LinearProblem};
use crate::post::summary::DeviceSummary;
use crate::solver::{System, SystemMatrix};
use serde::Serialize;
use std::ops::Range;

/// Each is the largest difference of any number, over the largest of the reference.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Differences {
    pub matrix: f64,
    pub operator: f64,
    /// Of the true residual's operator; and on a GPU, of what it measures of a flow.
    pub in_f64: f64,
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
pub fn compare(
    case: &Case,
    engines: &[Engine],
    monitor: &ProgressMonitor,
    begin: impl Fn(&Engine),
) -> Result<Comparison> {
    let solve = |engine: &Engine| {
        begin(engine);
        solve_plainly(case, engine, monitor).map_err(|error| case.locate(error))
    };
    let (problem, Solved { flow: solved, .. }) = solve(&Backend::Reference.into())?;
    let (equations, units) = (&problem.equations, problem.equations.terms.units);
    // With convection, the matrix is the Jacobian at the solution.
    let linear = match solved.density > 0.0 {
        true => LinearProblem::tangent(equations, solved.scaled_nodes(equations), solved.density / units.density())?,
        false => LinearProblem::stokes(equations),
    };
    let system = linear.system();
    let wanted = Fingerprint::new(&Reference, &system)?;

    // Where a field vanishes, its rounding errors are measured against what the other field could cause.
    let stress_for_speed = units.viscosity / problem.space().mesh.extent();
    let (speed, stress) = (largest(&solved.nodes, 0..3), largest(&solved.nodes, PRESSURE..4));
    let (speed, stress) = (speed.max(1e-6 * stress / stress_for_speed), stress.max(speed * stress_for_speed));

    let (mut paths, mut all) = (Vec::new(), Differences::default());
    for engine in engines {
        let found = match &engine.backend {
            Backend::Gpu(gpu) => Fingerprint::new(gpu.as_ref(), &system)?,
            _ => Fingerprint::new(&Cpu::<f32>::DEFAULT, &system)?,
        };
        let (Solved { flow, report }, product) = (solve(engine)?.1, &wanted.products[0]);
        let operator =
            found.products.iter().map(|own| gap(own, product, 0..4, largest(product, 0..4))).fold(0.0, f64::max);
        let gap_of = |own: Vec<Node>| gap(&own, product, 0..4, largest(product, 0..4));
        let in_f64 = match engine.gpu().and_then(Gpu::in_f64) {
            Some(gpu) => gap_of(noisy_product(gpu, &system, false)?).max(measures_gap(gpu, equations, &solved)),
            None => gap_of(noisy_product(&Cpu::<f64>::LOW_MEMORY, &system, false)?),
        };
        let differences = Differences {
            matrix: matrix_gap(found.triplets, &wanted.triplets),
            operator,
            in_f64,
            velocity: gap(&flow.nodes, &solved.nodes, 0..3, speed),
            pressure: gap(&flow.nodes, &solved.nodes, PRESSURE..4, stress),
        };
        all = Differences {
            matrix: all.matrix.max(differences.matrix),
            operator: all.operator.max(differences.operator),
            in_f64: all.in_f64.max(differences.in_f64),
            velocity: all.velocity.max(differences.velocity),
            pressure: all.pressure.max(differences.pressure),
        };
        let (device, seconds) = (DeviceSummary::new(engine), report.setup_seconds + report.solve_seconds);
        paths.push(Path { device, iterations: report.iterations, seconds, differences });
    }
    Ok(Comparison { unknowns: problem.space().unknowns(), differences: all, paths, warnings: problem.warnings.clone() })
}

/// With the reference's choice of solver, on the case's first mesh, and with no results but the flow.
fn solve_plainly(case: &Case, engine: &Engine, monitor: &ProgressMonitor) -> Result<(Problem, Solved)> {
    monitor.begin()?;
    let mut problem = Problem::new(case, &Backend::Reference.into())?;
    let setup = problem.solver_setup(engine, monitor.follow(case, &problem, &[])?);
    let solved = match problem.stepping {
        None => solve_steady_case(case, &mut problem.equations, setup, None, None)?.converged()?,
        Some(stepping) => {
            let mut integrator = TimeIntegrator::new(&problem.equations, setup, stepping, &[])?;
            let (mut history, mut iterations) = (History::initial(&problem.equations, &problem.initial, None)?, 0);
            loop {
                let TimeStep { number, count, time, cfl, mut solved, .. } =
                    integrator.step(case, &mut problem.equations, &mut history)?;
                iterations += solved.report.iterations;
                monitor.end_step(Step {
                    number,
                    count,
                    time,
                    cfl,
                    boundaries: Default::default(),
                    probes: Vec::new(),
                })?;
                if number == count {
                    solved.report.iterations = iterations;
                    solved.flow.leave_device()?;
                    break solved;
                }
            }
        }
    };
    monitor.enter(Phase::Results).map(|()| (problem, solved))
}

impl Fingerprint {
    fn new(device: &impl Device, system: &System) -> Result<Self> {
        let mut triplets = Vec::new();
        for matrix in SystemMatrix::assemble(device, system.terms, system.inertia) {
            triplets.extend(device.triplets(&matrix)?);
        }
        Ok(Self { triplets, products: [noisy_product(device, system, false)?, noisy_product(device, system, true)?] })
    }
}

/// With one vector of noise.
fn noisy_product(device: &impl Device, system: &System, assembled: bool) -> Result<Vec<Node>> {
    let mut x = system.weights().nodes;
    x.as_flattened_mut().iter_mut().enumerate().for_each(|(i, value)| *value = noise(i) * f64::from(*value != 0.0));
    let (matrix, mut y) = (SystemMatrix::new(device, system, assembled), device.zeros(x.len()));
    matrix.apply_unconstrained(Accuracy::Full, &device.upload(&x), &mut y, Update::set());
    matrix.project(&mut y);
    device.download(&y, x.len())
}

/// Of the kinetic energy, the greatest speed, the CFL number, and the sums for statistics.
fn measures_gap(gpu: &Gpu<f64>, equations: &FlowEquations, flow: &Flow) -> f64 {
    let measures = |flow: &Flow, moments: Tensor| {
        let crossings = cfl(equations, &flow.nodes, 1.0);
        [flow.kinetic_energy(equations), flow.greatest_speed(equations), crossings, moments.norm()]
    };
    let moments = flow.nodes.iter().map(velocity_of).map(|u| Tensor::from_columns(&[u, u.component_mul(&u), u * u.x]));
    let (wanted, count) = (measures(flow, moments.sum()), flow.nodes.len() as u32);
    let copy = Flow { nodes: MirroredVector::from(flow.nodes.to_vec()), ..Flow::default() };
    gpu.new_pool().mirror(&copy.nodes);
    let list = Vec::from_iter([0, count].into_iter().chain(0..count)).into();
    let found = measures(&copy, OffloadedFlow::of(&copy.nodes).expect("it is mirrored").moments(&list, 1, 0)[0]);
    largest_size(found.into_iter().zip(wanted).map(|(found, wanted)| (found - wanted) / wanted.max(f64::MIN_POSITIVE)))
}

/// Unlike `f64::max`, this does not ignore a NaN.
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
