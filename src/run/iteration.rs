//! What one Krylov iteration costs, once its workspaces exist: the difference between a long and a short correction.

use super::problem::Problem;
use crate::device::Engine;
use crate::error::Result;
use crate::physics::LinearProblem;
use crate::solver::{LinearSolver, Monitor};
use serde::Serialize;

/// Some counters before, between and after the two corrections.
pub struct Corrections<C> {
    counters: [C; 3],
    iterations: [usize; 2],
}

impl<C> Corrections<C> {
    /// `None` unless the problem needs that many iterations.
    pub fn run(engine: &Engine, problem: &Problem, counters: impl Fn() -> C) -> Result<Option<Self>> {
        let (stokes, mut setup) =
            (LinearProblem::stokes(&problem.equations), problem.solver_setup(engine, Monitor::default()));
        setup.settings.spare_bytes = 0;
        let system = stokes.system();
        let mut solver = LinearSolver::new(setup, &system, None)?;
        let mut run =
            |iterations: usize| solver.iterate(&system, &stokes.rhs, iterations).map(|done| (done, counters()));
        // Vectors change places, so it takes a few runs until a GPU has seen every binding.
        for iterations in [4, 12, 12, 4, 4, 12].into_iter().take(if engine.gpu().is_some() { 6 } else { 1 }) {
            run(iterations)?;
        }
        let (start, (few, middle), (many, end)) = (counters(), run(4)?, run(12)?);
        Ok((many > few).then_some(Self { counters: [start, middle, end], iterations: [few, many] }))
    }

    /// For each iteration.
    pub fn each(&self, count: fn(&C) -> u64) -> f64 {
        let ([start, middle, end], [few, many]) =
            (self.counters.each_ref().map(|own| count(own) as f64), self.iterations);
        ((end - middle) - (middle - start)) / (many - few) as f64
    }

    /// [`Self::each`], with what the corrections take beside their iterations.
    pub fn mean(&self, count: fn(&C) -> u64) -> f64 {
        (count(&self.counters[2]) - count(&self.counters[0])) as f64 / self.iterations.iter().sum::<usize>() as f64
    }
}

/// What the busiest rank sends in one iteration.
#[derive(Serialize)]
pub struct Communication {
    pub ranks: usize,
    pub messages: f64,
    pub halo_bytes: f64,
    pub global_sums: f64,
}

impl Communication {
    /// `None` on one rank.
    pub fn measure(engine: &Engine, problem: &Problem) -> Result<Option<Self>> {
        let ranks = &engine.communicator;
        let corrections =
            (!ranks.is_alone()).then(|| Corrections::run(engine, problem, || ranks.traffic())).transpose()?;
        Ok(corrections.flatten().map(|own| {
            let counts = [
                own.each(|sent| sent.halo_messages),
                own.each(|sent| sent.halo_bytes),
                own.each(|sent| sent.reductions),
            ];
            let [messages, halo_bytes, global_sums] = ranks.max(counts);
            Self { ranks: ranks.rank_count(), messages, halo_bytes, global_sums }
        }))
    }
}
