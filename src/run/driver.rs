//! A run from its case to its solution: steady, adaptive or transient.

use super::full_multigrid::coarse_start;
use super::problem::{MeshSource, Problem};
use super::progress::{Phase, ProgressMonitor};
use super::solution::{Solution, summarise};
use super::sweep::SweepCache;
use super::transient::TransientRun;

use crate::algorithm::{Adaptation, Adapted, History, MeshSequence, Solved, adapt, solve_steady_case};
use crate::case::{Case, Triangulation};
use crate::device::{Backend, Engine};
use crate::error::{Result, is_same_warning};
use crate::output::{AdaptedMesh, FirstMesh, Recording, RunTotals};
use crate::physics::{Guess, Indicators};
use crate::post::summary::{AdaptStep, Summary};
use std::time::Instant;

#[derive(Clone, Copy)]
pub struct Driver<'a> {
    pub case: &'a Case,
    pub engine: &'a Engine,
    pub monitor: &'a ProgressMonitor,
    /// The case's solution on a mesh of half the resolution, if that is known.
    pub coarser: Option<&'a Solution>,
}

impl Driver<'_> {
    /// `check` runs when the input has proved good, and before the long work.
    pub fn run(
        self,
        cache: Option<&mut SweepCache>,
        recording: Option<Recording>,
        check: &dyn Fn(&Problem) -> Result<()>,
    ) -> Result<Solution> {
        let Self { case, engine, monitor, .. } = self;
        monitor.begin()?;
        let mut cache = cache.filter(|_| case.adapt.is_none());
        let mut problem = match &mut cache {
            Some(cache) => cache.problem(case, engine)?,
            None => Problem::new(case, engine)?,
        };
        check(&problem)?;
        match (problem.stepping, problem.adaptation.take()) {
            (Some(stepping), adaptation) => {
                problem.adaptation = adaptation;
                TransientRun { case, engine, monitor, stepping }.run(problem, recording, &|problem| self.start(problem))
            }
            (None, Some(mut adaptation)) => self.adaptive(problem, &mut adaptation),
            (None, None) => {
                let solved = self.steady(&mut problem, None, cache)?;
                Solution::new(case, engine, problem, solved, None)
            }
        }
    }

    fn steady(self, problem: &mut Problem, guess: Option<Guess>, mut cache: Option<&mut SweepCache>) -> Result<Solved> {
        let engine = &self.engine.on(problem.size.device);
        let setup = problem.solver_setup(engine, self.monitor.follow(self.case, problem, &[])?);
        let begun = Instant::now();
        let guess = match guess.or_else(|| cache.as_mut()?.take_guess()) {
            None => self.coarse_start(problem)?,
            known => known,
        };
        let coarse_seconds = begun.elapsed().as_secs_f64();
        let solved = match cache {
            Some(cache) => cache.solve(self.case, &mut problem.equations, setup, guess),
            None => solve_steady_case(self.case, &mut problem.equations, setup, guess, None),
        };
        let mut solved = solved.map_err(|error| error.with_warnings(&problem.warnings))?;
        solved.report.solve_seconds += coarse_seconds;
        solved.report.warnings.retain(|own| problem.warnings.iter().all(|known| !is_same_warning(known, own)));
        self.monitor.enter(Phase::Results).map(|()| solved)
    }

    fn coarse_start(self, problem: &Problem) -> Result<Option<Guess>> {
        let known = self.coarser.and_then(|own| own.solved.flow.prolonged(&own.problem.equations, &problem.equations));
        match known {
            None => coarse_start(self.case, problem, self.engine, &self.monitor.during_setup()),
            known => Ok(known),
        }
    }

    fn adaptive(self, first: Problem, adaptation: &mut Adaptation) -> Result<Solution> {
        let mut sequence = AdaptiveRun { driver: self, summary: None };
        let Adapted { problem, solved, indicators, warning } = adapt(self.case, &mut sequence, adaptation, first)?;
        let mut summary = sequence.summary.expect("each mesh is recorded");
        summary.warnings.extend(warning);
        Ok(Solution::of(self.case, problem, solved, Some(indicators), summary))
    }

    /// A transient problem and its state at t = 0. Any mesh that adapts is the one that suits the steady flow.
    fn start(self, problem: Problem) -> Result<(Problem, History, RunTotals)> {
        let Some(first) = &problem.adaptation else {
            let history = History::initial(&problem.equations, &problem.initial, None)?;
            return Ok((problem, history, RunTotals::default()));
        };
        // Always on the CPU, so that every device gets the same mesh.
        let (case, engine) =
            (&self.case.steady(), &Engine { communicator: self.engine.communicator.clone(), ..Backend::Cpu.into() });
        let mut steady = Problem::new(case, engine)?;
        let mut adaptation = steady.adaptation.take().expect("the case adapts its mesh");
        let Solution { problem: last, solved, summary, .. } =
            Driver { case, engine, ..self }.adaptive(steady, &mut adaptation)?;
        let own = summary.warnings.iter().filter(|warning| !last.warnings.contains(warning));
        let totals = RunTotals {
            warnings: own.map(|warning| format!("of the steady flow that the mesh is adapted to: {warning}")).collect(),
            adapted_mesh: Some(AdaptedMesh::new(FirstMesh::of(first), &adaptation.triangulation, summary)),
            ..RunTotals::default()
        };
        let (problem, _) = Problem::on(self.case, self.engine, MeshSource::Adapted(adaptation.triangulation.into()))?;
        let history = History::initial(&problem.equations, &problem.initial, Some(&solved.flow.nodes))?;
        Ok((problem, history, totals))
    }
}

struct AdaptiveRun<'a> {
    driver: Driver<'a>,
    /// Of the last mesh, with the work of all.
    summary: Option<Summary>,
}

impl MeshSequence for AdaptiveRun<'_> {
    type Problem = Problem;

    fn discretise(&mut self, mesh: Triangulation) -> Result<Problem> {
        self.driver.monitor.enter(Phase::Mesh)?;
        Problem::on(self.driver.case, self.driver.engine, MeshSource::Adapted(mesh.into())).map(|(problem, _)| problem)
    }

    fn solve(&mut self, problem: &mut Problem, guess: Option<Guess>) -> Result<Solved> {
        self.driver.steady(problem, guess, None)
    }

    fn record(&mut self, problem: &Problem, solved: &Solved, indicators: &Indicators) -> Result<()> {
        let mut summary = summarise(self.driver.case, self.driver.engine, problem, solved, self.summary.take())?;
        summary.adapt.push(AdaptStep {
            unknowns: summary.unknowns,
            estimate: indicators.estimate,
            errors: summary.errors.clone(),
        });
        self.summary = Some(summary);
        Ok(())
    }
}
