//! What a case asks of a GPU, and what it leaves to the host. All but the seconds are the same on any adapter.

use super::iteration::Corrections;
use super::problem::Problem;
use crate::algorithm::{History, Solved, TimeIntegrator};
use crate::case::{Case, Time};
use crate::device::{Accuracy, Device, Engine, Gpu, Update};
use crate::error::{ErrorKind, Result};
use crate::fem::{Advection, Inertia};

use crate::post::{boundary_totals, scalar_fluxes};
use crate::solver::Monitor;
use serde::Serialize;
use std::time::Instant;

#[derive(Serialize)]
pub struct GpuWork {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub iteration: Option<Iteration>,
    pub product: Products,
    /// Set-up and iterations.
    pub steady: Shares,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_step: Option<Shares>,
}

/// What one Krylov iteration asks, once its workspaces exist.
#[derive(Serialize)]
pub struct Iteration {
    pub dispatches: f64,
    pub submissions: f64,
    pub read_backs: f64,
    pub allocations: f64,
    pub bytes_moved_per_unknown: f64,
    pub bytes_read_back: f64,
}

/// The bytes moved for each unknown in one matrix-free product.
#[derive(Serialize)]
pub struct Products {
    pub stokes: f64,
    /// With convection and mass.
    pub navier_stokes: f64,
}

/// How some work is shared, and what crosses between the two.
#[derive(Serialize)]
pub struct Shares {
    pub host_seconds: f64,
    /// Those in which the host only waits.
    pub device_seconds: f64,
    pub bytes_uploaded_per_unknown: f64,
    pub bytes_read_back_per_unknown: f64,
    /// The most that the device has held.
    pub peak_bytes_per_unknown: f64,
}

impl GpuWork {
    /// `problem` is the steady one of `case`. With its solution.
    pub fn measure(case: &Case, problem: &mut Problem, engine: &Engine, gpu: &Gpu) -> Result<(Self, Solved)> {
        let (iteration, product) = (iteration(engine, gpu, problem)?, products(gpu, problem));
        let (steady, solved) = Shares::of(gpu, share(problem), || problem.solve(&case.steady(), engine))?;
        let time_step =
            match engine.communicator.together(|| time_step(&transient(case, problem, &solved), engine, gpu)) {
                Err(error) if error.kind() != ErrorKind::Resource => None,
                other => Some(other?),
            };
        Ok((Self { iteration, product, steady, time_step }, solved))
    }
}

impl Shares {
    fn of<R>(gpu: &Gpu, unknowns: f64, work: impl FnOnce() -> Result<R>) -> Result<(Self, R)> {
        gpu.finish()?;
        gpu.restart_peak();
        let (start, before, result) = (Instant::now(), gpu.counters(), work()?);
        gpu.finish()?;
        let after = gpu.counters();
        let device_seconds = (after.waited - before.waited).as_secs_f64();
        let shares = Self {
            host_seconds: start.elapsed().as_secs_f64() - device_seconds,
            device_seconds,
            bytes_uploaded_per_unknown: (after.bytes_uploaded - before.bytes_uploaded) as f64 / unknowns,
            bytes_read_back_per_unknown: (after.bytes_read_back - before.bytes_read_back) as f64 / unknowns,
            peak_bytes_per_unknown: after.peak_bytes as f64 / unknowns,
        };
        Ok((shares, result))
    }
}

/// A steady case starts from rest, in steps that its flow takes to cross half a cell.
fn transient(case: &Case, Problem { equations, .. }: &Problem, solved: &Solved) -> Case {
    let step = equations.terms.units.length / (2.0 * solved.flow.greatest_speed(equations));
    let mut case = case.clone();
    case.time.get_or_insert_with(|| Time::new(step, 2.0 * step));
    case
}

/// The second, with the forces and the energy that a run takes of each.
pub(super) fn time_step(case: &Case, engine: &Engine, gpu: &Gpu) -> Result<Shares> {
    let mut problem = Problem::new(case, engine)?;
    let (setup, stepping) =
        (problem.solver_setup(engine, Monitor::default()), problem.stepping.expect("it is transient"));
    let mut integrator = TimeIntegrator::new(&problem.equations, setup, stepping, &[])?;
    let mut history = History::initial(&problem.equations, &problem.initial, None)?;
    let unknowns = share(&problem);
    let mut take_step = || {
        let flow = integrator.step(case, &mut problem.equations, &mut history)?.solved.flow;
        std::hint::black_box(flow.kinetic_energy(&problem.equations));
        scalar_fluxes(&problem.equations, &flow)?;
        boundary_totals(&problem.equations, &flow)
    };
    take_step()?;
    Shares::of(gpu, unknowns, take_step).map(|(shares, _)| shares)
}

fn products(gpu: &Gpu, problem: &Problem) -> Products {
    let (terms, nodes) = (&problem.equations.terms, problem.space().node_count);
    let (x, mut y, mut cells) = (gpu.zeros(nodes), gpu.zeros(nodes), gpu.cells(terms));
    let advection = Some(Advection::picard(problem.equations.loads.rhs.to_vec().into(), 1.0));
    let [stokes, navier_stokes] = [None, Some(Inertia { mass: 1.0, advection })].map(|inertia| {
        gpu.set_inertia(&mut cells, inertia.as_ref());
        let before = gpu.counters().bytes_moved;
        gpu.apply_cells(&cells, Accuracy::Full, &x, &mut y, Update::set());
        (gpu.counters().bytes_moved - before) as f64 / share(problem)
    });
    Products { stokes, navier_stokes }
}

fn iteration(engine: &Engine, gpu: &Gpu, problem: &Problem) -> Result<Option<Iteration>> {
    Ok(Corrections::run(engine, problem, || gpu.counters())?.map(|own| Iteration {
        dispatches: own.each(|counters| counters.dispatches),
        submissions: own.each(|counters| counters.submissions),
        read_backs: own.each(|counters| counters.read_backs),
        allocations: own.mean(|counters| counters.allocations),
        bytes_moved_per_unknown: own.each(|counters| counters.bytes_moved) / share(problem),
        bytes_read_back: own.each(|counters| counters.bytes_read_back),
    }))
}

/// The unknowns of one rank.
fn share(problem: &Problem) -> f64 {
    problem.space().unknowns() as f64 / problem.space().communicator().rank_count() as f64
}
