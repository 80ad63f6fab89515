//! From a solved flow to its [`Summary`].

use super::diagnostics::{Diagnostics, brinkman_warning, reynolds_warning};
use super::errors::errors;
use super::forces::boundary_totals;
use super::probes::Probes;
use super::resolution::resolution_warning;
use super::scalars::{scalar_summaries, scalar_warnings};
use super::summary::{DeviceSummary, FORMAT, MeshSummary, Seconds, SolverSummary, Summary};
use crate::algorithm::Solved;
use crate::case::{Case, OperatorKind, SolverMethod, TimeStepping};
use crate::device::{DeviceKind, Engine};
use crate::error::Result;
use crate::physics::FlowEquations;
use crate::solver::{Method, Settings};

/// A solved flow, with all that it was solved for.
#[derive(Clone, Copy)]
pub struct Results<'a> {
    pub case: &'a Case,
    pub equations: &'a FlowEquations,
    pub settings: &'a Settings,
    pub stepping: Option<&'a TimeStepping>,
    pub probes: &'a Probes,
    pub solved: &'a Solved,
}

impl Results<'_> {
    /// Why the velocity may be mostly error.
    pub fn accuracy_warning(&self) -> Option<String> {
        let (Solved { flow, report }, duration) =
            (self.solved, self.stepping.map(|own| own.end).filter(|_| self.equations.fluid.transient_density > 0.0));
        let (residual, tolerance) = (report.residual, self.settings.tolerance);
        Diagnostics { equations: self.equations, flow, residual, tolerance, duration }.warning()
    }

    /// With only the solve's own seconds and warnings.
    pub fn summary(&self, engine: &Engine) -> Result<Summary> {
        let Self { case, equations, solved: Solved { flow, report }, .. } = *self;
        let is_assembled =
            self.settings.assembled || report.method == Method::Direct || engine.kind() == DeviceKind::Reference;
        let solver = SolverSummary {
            converged: report.continuation_failure.is_none(),
            method: match report.method {
                Method::Gmres => SolverMethod::Gmres,
                Method::Minres => SolverMethod::Minres,
                Method::Direct => SolverMethod::Direct,
            },
            operator: if is_assembled { OperatorKind::Assembled } else { OperatorKind::MatrixFree },
            iterations: report.iterations,
            nonlinear_iterations: report.newton_steps,
            residual: report.residual,
            free_rigid_motions: equations.boundaries.rigid.motions.len(),
        };
        // A transient run has checked its steps.
        let of_inertia = || reynolds_warning(case, equations, flow).or_else(|| resolution_warning(equations, flow));
        let of_inertia = case.time.is_none().then(of_inertia).flatten();
        let failure = report
            .continuation_failure
            .map(|failure| format!("this is not the case's solution: {}", failure.describe()));
        let (rms, mean) = flow.mean_velocities(equations);
        let of_drag = brinkman_warning(case, equations, flow, rms);
        Ok(Summary {
            format: FORMAT,
            title: case.title.clone(),
            device: DeviceSummary::new(engine),
            ranks: engine.communicator.rank_count(),
            mesh: MeshSummary::new(&equations.space().mesh, equations.discretisation.volume()),
            unknowns: equations.space().unknowns(),
            solver,
            seconds: Seconds { mesh: 0.0, setup: report.setup_seconds, solve: report.solve_seconds, total: 0.0 },
            errors: equations.fluid.exact.as_ref().map(|exact| errors(equations, flow, &exact.state)).transpose()?,
            boundaries: boundary_totals(equations, flow)?,
            rms_velocity: Some(rms),
            mean_velocity: Some(mean.into()),
            scalars: scalar_summaries(equations, flow)?,
            notes: Vec::new(),
            probes: self.probes.sample(equations, flow),
            adapt: Vec::new(),
            time: None,
            statistics: None,
            warnings: report
                .warnings
                .iter()
                .cloned()
                .chain(self.accuracy_warning())
                .chain(failure)
                .chain(of_inertia)
                .chain(of_drag)
                .chain(scalar_warnings(equations, flow, case.time.is_none()))
                .collect(),
        })
    }
}
