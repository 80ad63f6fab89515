//! The speed of each kernel and of a whole solve, beside the bandwidth of the same device in the same run.

use super::gpu_work::GpuWork;
use super::iteration::Communication;
use super::problem::Problem;
use crate::algebra::{Node, noise};
use crate::case::Case;
use crate::device::{Accuracy, AdapterFacts, Backend, Cpu, Device, Engine, Reference, Update};
use crate::error::Result;
use crate::fem::Pattern;
use crate::post::summary::DeviceSummary;
use serde::Serialize;
use std::time::Instant;

/// The bytes of each of the triad's three vectors on one machine: far more than any cache holds.
const TRIAD_BYTES: usize = 120 << 20;

#[derive(Serialize)]
pub struct Throughput {
    pub device: DeviceSummary,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adapter: Option<AdapterFacts>,
    pub unknowns: usize,
    #[serde(flatten)]
    pub kernels: Kernels,
    /// Set-up and iterations.
    pub solve: Rate,
    pub iterations: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub communication: Option<Communication>,
    #[serde(flatten)]
    pub on_gpu: Option<GpuWork>,
}

#[derive(Serialize)]
pub struct Kernels {
    /// Of y = a + s b.
    pub triad_bytes_per_second: f64,
    /// The values of the matrix, given its pattern.
    pub assembly: Rate,
    pub spmv: Rate,
    /// The matrix, and one pass over x and y, in the time of one product.
    pub spmv_bytes_per_second: f64,
    pub matrix_free: Rate,
}

#[derive(Serialize)]
pub struct Rate {
    pub seconds: f64,
    pub unknowns_per_second: f64,
}

/// `problem` is the steady one of `case`.
pub fn throughput(case: &Case, problem: &mut Problem, engine: &Engine) -> Result<Throughput> {
    let kernels = match &engine.backend {
        Backend::Reference => kernels(&Reference, problem)?,
        Backend::Cpu => kernels(&Cpu::<f32>::DEFAULT, problem)?,
        Backend::Gpu(gpu) => kernels(gpu.as_ref(), problem)?,
    };
    let (on_gpu, solved) = engine.gpu().map(|gpu| GpuWork::measure(case, problem, engine, gpu)).transpose()?.unzip();
    let report = solved.map_or_else(|| problem.solve(&case.steady(), engine), Ok)?.report;
    Ok(Throughput {
        device: DeviceSummary::new(engine),
        adapter: engine.gpu().map(|gpu| gpu.facts.clone()),
        unknowns: problem.space().unknowns(),
        kernels,
        solve: Rate::new(problem, report.setup_seconds + report.solve_seconds),
        iterations: report.iterations,
        communication: Communication::measure(engine, problem)?,
        on_gpu,
    })
}

impl Rate {
    /// With the time of the slowest rank.
    fn new(problem: &Problem, seconds: f64) -> Self {
        let seconds = problem.space().communicator().max(seconds);
        Self { seconds, unknowns_per_second: problem.space().unknowns() as f64 / seconds }
    }
}

/// The best time of several rounds. A first call compiles the kernels, and a second tells how many fill a round.
fn best_seconds(device: &impl Device, mut work: impl FnMut()) -> Result<f64> {
    const ROUND_SECONDS: f64 = 0.1;
    device.seconds(&mut work)?;
    let calls = (ROUND_SECONDS / device.seconds(&mut work)?).clamp(1.0, 1000.0) as usize;
    let mut round = || device.seconds(|| (0..calls).for_each(|_| work()));
    (0..5).try_fold(f64::INFINITY, |best, _| Ok(best.min(round()? / calls as f64)))
}

fn kernels<D: Device>(device: &D, problem: &Problem) -> Result<Kernels> {
    let (terms, nodes, node_bytes) = (&problem.equations.terms, problem.space().node_count, size_of::<Node<D::Real>>());
    let noisy = |nodes: usize| device.upload(&(0..nodes).map(|node| [noise(node); 4]).collect::<Vec<_>>());
    let triad_bytes = TRIAD_BYTES / problem.space().communicator().placement().local_count;
    let triad_seconds = {
        let [a, b, mut y] = [triad_bytes / node_bytes; 3].map(noisy);
        best_seconds(device, || device.combine(0.0, &[(1.0, &a), (3.0, &b)], &mut y))?
    };
    let (x, mut y, cells) = (noisy(nodes), device.zeros(nodes), device.cells(terms));
    let matrix_free = best_seconds(device, || device.apply_cells(&cells, Accuracy::Full, &x, &mut y, Update::set()))?;
    drop(cells);

    let pattern = Pattern::new(terms);
    let assemble = || {
        let (start, matrices) = (Instant::now(), device.assemble(&device.cells(terms), &pattern));
        device.finish().map(|()| (matrices, start.elapsed().as_secs_f64()))
    };
    let (first, (matrices, second)) = (assemble()?.1, assemble()?);
    let spmv = best_seconds(device, || device.multiply_sum(&matrices, &x, &mut y, Update::set()))?;
    let bytes = matrices.iter().map(|matrix| device.matrix_bytes(matrix)).sum::<usize>() + 2 * nodes * node_bytes;
    Ok(Kernels {
        triad_bytes_per_second: 3.0 * triad_bytes as f64 / triad_seconds,
        assembly: Rate::new(problem, first.min(second)),
        spmv: Rate::new(problem, spmv),
        spmv_bytes_per_second: bytes as f64 / spmv,
        matrix_free: Rate::new(problem, matrix_free),
    })
}
