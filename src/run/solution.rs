//! A solved case.

use super::problem::Problem;
use crate::algorithm::Solved;
use crate::case::Case;
use crate::device::Engine;
use crate::error::{Error, Result, choices, quoted};
use crate::fem::Space;
use crate::mesh::Locator;
use crate::output::ResultFiles;
use crate::physics::Indicators;
use crate::post::summary::{BoundarySummary, Summary};
use crate::post::{Profiles, ShearSums};
use std::path::Path;
use std::sync::OnceLock;

/// A flow, with the case that it solves.
pub struct Solution {
    pub(super) case: Case,
    pub(super) problem: Problem,
    pub(super) solved: Solved,
    indicators: Option<Indicators>,
    pub(super) profiles: Option<Profiles>,
    pub(super) shear_sums: Option<ShearSums>,
    pub(super) summary: Summary,
    pub(super) locator: OnceLock<Locator>,
}

/// `earlier` is the summary of the meshes that this one was adapted from.
pub fn summarise(
    case: &Case,
    engine: &Engine,
    problem: &Problem,
    solved: &Solved,
    earlier: Option<Summary>,
) -> Result<Summary> {
    let mut summary = problem.results(case, solved).summary(&engine.on(problem.size.device))?;
    summary.device.reason = problem.device_reason.map(String::from);
    summary.warnings.splice(..0, problem.warnings.iter().cloned());
    summary.notes.clone_from(&problem.notes);
    summary.seconds.mesh += problem.mesh_seconds;
    summary.seconds.setup += problem.setup_seconds;
    if let Some(Summary { solver, seconds, adapt, notes, .. }) = earlier {
        summary.solver.iterations += solver.iterations;
        summary.solver.nonlinear_iterations += solver.nonlinear_iterations;
        summary.seconds.mesh += seconds.mesh;
        summary.seconds.setup += seconds.setup;
        summary.seconds.solve += seconds.solve;
        (summary.adapt, summary.notes) = (adapt, notes);
    }
    Ok(summary)
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Solution").field("summary", &self.summary).finish_non_exhaustive()
    }
}

impl Solution {
    /// `earlier` is as in [`summarise`].
    pub(super) fn new(
        case: &Case,
        engine: &Engine,
        problem: Problem,
        solved: Solved,
        earlier: Option<Summary>,
    ) -> Result<Self> {
        let is_wanted = case.adapt.is_some() || case.output.indicators;
        let indicators = is_wanted.then(|| Indicators::new(&problem.equations, &solved.flow)).transpose()?;
        let summary = summarise(case, engine, &problem, &solved, earlier)?;
        Ok(Self::of(case, problem, solved, indicators, summary))
    }

    pub(super) fn of(
        case: &Case,
        mut problem: Problem,
        solved: Solved,
        indicators: Option<Indicators>,
        summary: Summary,
    ) -> Self {
        problem.equations.leave_device();
        Self {
            case: case.clone(),
            problem,
            solved,
            indicators,
            profiles: None,
            shear_sums: None,
            summary,
            locator: OnceLock::new(),
        }
    }

    pub(crate) fn converged(self) -> Result<Self> {
        self.solved.report.continuation_failure.map_or(Ok(self), |failure| Err(failure.error()))
    }

    /// The figures of the run.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The area, flux, force and torque of the boundary with this name.
    pub fn boundary(&self, name: &str) -> Result<&BoundarySummary> {
        let all = &self.summary.boundaries;
        let names = || choices(name, &all.keys().collect::<Vec<_>>());
        all.get(name).ok_or_else(|| Error::input(format!("the case has no boundary {}", quoted(name))).help(names()))
    }

    /// Writes the fields, their picture, any statistics, the resolved `case.toml` and `summary.json` into a folder,
    /// which is made if need be. Without the feature `pictures`, it writes no picture and no plot.
    ///
    /// Earlier results there are replaced only when all new ones are complete. A file that slipflow did not write, or
    /// that the case reads, stays: that result is then called `NAME.slipflow.EXTENSION`. On several ranks, all call it.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        self.problem.space().communicator().together(|| self.files().write(folder.as_ref(), &self.summary))
    }

    /// See [`ResultFiles::finish_run`].
    pub(super) fn finish_run(&mut self, folder: &Path) -> Result<()> {
        let mut summary = self.summary.clone();
        self.files().finish_run(folder, &mut summary)?;
        self.summary = summary;
        Ok(())
    }

    pub(crate) fn case(&self) -> &Case {
        &self.case
    }

    pub(crate) fn space(&self) -> &Space {
        self.problem.space()
    }

    pub(crate) fn files(&self) -> ResultFiles<'_> {
        let (indicators, profiles) = (self.indicators.as_ref(), self.profiles.as_ref());
        ResultFiles {
            results: self.problem.results(&self.case, &self.solved),
            indicators,
            profiles,
            framing: &self.problem.framing,
            shear_sums: self.shear_sums.as_ref(),
        }
    }
}
