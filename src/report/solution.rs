//! A solved case.

use super::files::Files;
use super::folder::{self, COLLECTION, FIELDS, LAST_CONVERGED, SERIES, SUMMARY};
use super::ownership::Ownership;
use super::profiles::Profiles;
use super::summary::{
    AdaptStep, BoundarySummary, DeviceSummary, FORMAT, MeshSummary, Probe, Seconds, SolverSummary, Summary,
};
use super::walls::WallFields;
use super::{errors, fields, forces, picture, profiles};
use crate::algebra::{Node, Point};
use crate::case::{Case, OperatorKind, SolverMethod};
use crate::error::{Error, Result, choices, quoted};
use crate::flow::{DeviceKind, Engine, Flow, Indicators, Problem, Shortfall};
use crate::mesh::Locator;
use crate::solver::{Method, Watch};
use std::io::Write;
use std::path::Path;
use std::sync::OnceLock;

/// A flow, with the case that it solves.
pub struct Solution {
    pub(super) case: Case,
    pub(super) problem: Problem,
    pub(super) flow: Flow,
    indicators: Option<Indicators>,
    pub(super) profiles: Option<Profiles>,
    pub(super) summary: Summary,
    pub(super) locator: OnceLock<Locator>,
}

pub(super) fn probes(problem: &Problem, flow: &Flow) -> Vec<Probe> {
    let components = |vector: Point| vector.as_slice()[..problem.terms.units.dimension].to_vec();
    let probe = |&(point, location)| {
        let (velocity, pressure) = problem.at(flow, location);
        Probe { at: components(point), velocity: components(velocity), pressure }
    };
    problem.probes.iter().map(probe).collect()
}

fn summarise(case: &Case, engine: &Engine, problem: &Problem, flow: &Flow) -> Result<Summary> {
    let (space, settings) = (problem.space(), problem.settings);
    let is_assembled = settings.assembled || flow.method == Method::Direct || engine.kind() == DeviceKind::Reference;
    let solver = SolverSummary {
        converged: flow.shortfall.is_none(),
        method: match flow.method {
            Method::Gmres => SolverMethod::Gmres,
            Method::Minres => SolverMethod::Minres,
            Method::Direct => SolverMethod::Direct,
        },
        operator: if is_assembled { OperatorKind::Assembled } else { OperatorKind::MatrixFree },
        iterations: flow.iterations,
        nonlinear_iterations: flow.newton_steps,
        residual: flow.residual,
        free_rigid_motions: problem.boundaries.rigid.motions.len(),
    };
    // In time, each step has been asked about its equations.
    let doubts =
        [problem.doubt(flow), case.time.is_none().then(|| problem.doubt_of_the_equations(case, flow)).flatten()];
    Ok(Summary {
        format: FORMAT,
        title: case.title.clone(),
        device: DeviceSummary::new(engine),
        mesh: MeshSummary::new(&space.mesh, problem.volumes.iter().sum()),
        unknowns: space.unknowns(),
        solver,
        seconds: Seconds {
            mesh: problem.seconds[0],
            setup: problem.seconds[1] + flow.seconds[0],
            solve: flow.seconds[1],
            total: 0.0,
        },
        errors: problem.physics.exact.as_ref().map(|exact| errors::errors(problem, flow, &exact.state)).transpose()?,
        boundaries: forces::boundaries(problem, flow)?,
        probes: probes(problem, flow),
        adapt: Vec::new(),
        time: None,
        statistics: None,
        warnings: problem.warnings.iter().chain(&flow.warnings).cloned().chain(doubts.into_iter().flatten()).collect(),
    })
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Solution").field("summary", &self.summary).finish_non_exhaustive()
    }
}

impl Solution {
    /// `earlier` is the summary of the meshes that this one was adapted from.
    pub(super) fn new(
        case: &Case,
        engine: &Engine,
        mut problem: Problem,
        flow: Flow,
        earlier: Option<Summary>,
    ) -> Result<Self> {
        // A solution must not keep the observer of its run alive.
        problem.watch = Watch::default();
        let is_wanted = case.adapt.is_some() || case.output.indicators;
        let indicators = is_wanted.then(|| Indicators::new(&problem, &flow)).transpose()?;
        let mut summary = summarise(case, engine, &problem, &flow)?;
        if let Some(Summary { solver, seconds, adapt, .. }) = earlier {
            summary.solver.iterations += solver.iterations;
            summary.solver.nonlinear_iterations += solver.nonlinear_iterations;
            summary.seconds.mesh += seconds.mesh;
            summary.seconds.setup += seconds.setup;
            summary.seconds.solve += seconds.solve;
            summary.adapt = adapt;
        }
        if let Some(estimate) =
            indicators.as_ref().filter(|_| case.adapt.is_some() && case.time.is_none()).map(Indicators::estimate)
        {
            summary.adapt.push(AdaptStep { unknowns: summary.unknowns, estimate, errors: summary.errors.clone() });
        }
        summary.warnings.extend(
            flow.shortfall.map(|shortfall| format!("this is not the case's solution: {}", shortfall.describe())),
        );
        Ok(Self { case: case.clone(), problem, flow, indicators, profiles: None, summary, locator: OnceLock::new() })
    }

    /// The problem on the next mesh, and a start for it.
    pub(super) fn adapted(&mut self, engine: &Engine) -> Result<Option<(Problem, Vec<Node>)>> {
        let Some(indicators) = &self.indicators else { return Ok(None) };
        let (next, estimate) =
            (self.problem.adapted(&self.case, engine, &self.flow, indicators)?, indicators.estimate());
        let tolerance = self.problem.adaptation.as_ref().and_then(|adaptation| adaptation.tolerance);
        if next.is_none() && tolerance.is_some_and(|tolerance| estimate > tolerance) {
            self.summary.warnings.push(format!(
                "the estimate is {estimate:.2e}, above `adapt.tolerance`, and `adapt.max_unknowns` allows no finer mesh"
            ));
        }
        Ok(next)
    }

    pub(crate) fn converged(self) -> Result<Self> {
        self.flow.shortfall.map_or(Ok(self), |shortfall| Err(shortfall.error()))
    }

    /// The error, if no steady flow was found, after the last one that was has been written into a folder of its own.
    pub(crate) fn save_shortfall(&self, folder: &Path) -> Result<()> {
        let Some(shortfall) = self.flow.shortfall else { return Ok(()) };
        let folder = folder.join(LAST_CONVERGED);
        self.write(&folder)?;
        Err(shortfall.error().help(format!(
            "{}; the last converged flow is in `{}`",
            Shortfall::ADVICE,
            folder.display()
        )))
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
    /// which is made if need be.
    ///
    /// Earlier results there are replaced only when all new ones are complete. A file that slipflow did not write, or
    /// that the case reads, stays: that result is then called `NAME.slipflow.EXTENSION`.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let (folder, ownership, mut files) = (folder.as_ref(), Ownership::of(&self.case), Files::default());
        let place = |name: &str| ownership.place(&folder.join(name));
        let [inside, boundary, image] = FIELDS.map(place);
        if self.case.output.fields {
            let walls = WallFields::new(&self.problem, &self.flow)?;
            files.add(inside, |out| fields::write(out, &self.problem, &self.flow, self.indicators.as_ref()))?;
            files.add(boundary, |out| walls.write(out, &self.problem))?;
            files.add(image, |out| picture::write(out, self))?;
        }
        self.profiles.iter().try_for_each(|profiles| profiles.add_to(place, &mut files))?;
        folder::add_case(folder, &self.case, &mut files)?;
        files.add(place(SUMMARY), |out| {
            serde_json::to_writer_pretty(&mut *out, &self.summary)?;
            writeln!(out)
        })?;
        // Files from an earlier run would pass for those of this one.
        let is_result = |name: &str| name == SUMMARY || FIELDS.contains(&name) || profiles::FILES.contains(&name);
        let mut stale = folder::written_in(folder, "", &ownership, is_result);
        stale.retain(|file| !files.has(&folder.join(&file.name)));
        files.commit()?;
        folder::remove(folder, &stale)
    }

    /// Says which results of a run cannot have their usual names.
    pub(super) fn warn_of_displaced_files(&mut self, folder: &Path, ownership: &Ownership) {
        let (has_fields, is_in_time) = (self.case.output.fields, self.case.time.is_some());
        let groups = [
            (&[SUMMARY][..], true),
            (&FIELDS, has_fields),
            (&profiles::FILES, self.profiles.is_some()),
            (&[SERIES], is_in_time),
            (&[COLLECTION], is_in_time && has_fields),
        ];
        let names = groups.into_iter().filter(|(_, is_written)| *is_written).flat_map(|(names, _)| names);
        self.summary.warnings.extend(ownership.warnings(folder, names.copied()));
    }
}
