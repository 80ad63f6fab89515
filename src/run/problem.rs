//! A case made discrete. Mistakes in it are found here, before any solver starts.

use super::device_choice::DeviceChoice;
use super::memory::Size;
use super::solver_choice;
use crate::algorithm::{Adaptation, Solved, solve_steady_case};
use crate::case::{Case, FluidFields, Framing, InitialCondition, MeshPlan, Scope, TimeStepping, Triangulation};
use crate::device::{DeviceKind, Engine};
use crate::error::{Error, Result};
use crate::fem::Space;
use crate::physics::{Discretisation, FlowEquations};
use crate::post::{Probes, Results};
use crate::solver::{Method, Monitor, Settings, SolverSetup};
use std::sync::Arc;
use std::time::Instant;

/// The equations, and what the case says of solving them and of the results.
pub struct Problem {
    pub equations: FlowEquations,
    pub stepping: Option<TimeStepping>,
    pub initial: InitialCondition,
    /// For a case that adapts its mesh, on its first.
    pub adaptation: Option<Adaptation>,
    pub settings: Settings,
    pub size: Size,
    /// Why `auto` has not looked for a GPU.
    pub device_reason: Option<&'static str>,
    pub probes: Probes,
    pub framing: Framing,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    pub mesh_seconds: f64,
    pub setup_seconds: f64,
}

pub enum MeshSource {
    /// The case's own.
    Case,
    /// The case's own, with slip walls whose flat facets stay flat when they are refined.
    FlatFacets,
    Adapted(Box<Triangulation>),
    Cached(CachedMesh),
    /// The next of a hierarchy, and whether the finer one has a hydrostatic potential.
    Coarser(CachedMesh, bool),
}

/// A discretisation that serves another case with the same mesh.
#[derive(Clone)]
pub struct CachedMesh {
    discretisation: Arc<Discretisation>,
    /// Those that the memory was planned for.
    unknowns: f64,
    warnings: Vec<String>,
    notes: Vec<String>,
}

/// A mesh whose size is known.
enum SizedMesh {
    Planned { plan: MeshPlan, is_first: bool },
    Cached(CachedMesh),
}

impl AsRef<FlowEquations> for Problem {
    fn as_ref(&self) -> &FlowEquations {
        &self.equations
    }
}

impl Problem {
    /// `engine` is the one whose needs are checked against the memory.
    pub fn new(case: &Case, engine: &Engine) -> Result<Self> {
        Self::on(case, engine, MeshSource::Case).map(|(problem, _)| problem)
    }

    pub fn on(case: &Case, engine: &Engine, source: MeshSource) -> Result<(Self, CachedMesh)> {
        engine.communicator.together(|| Self::build(case, engine, source)).map_err(|error| case.locate(error))
    }

    /// The cheap checks come first, and the memory's before the mesh is made.
    fn build(case: &Case, engine: &Engine, source: MeshSource) -> Result<(Self, CachedMesh)> {
        let (start, scope, mut warnings) =
            (Instant::now(), &mut engine.communicator.agree(Scope::new(case))?, Vec::new());
        let may_be_hydrostatic = !matches!(source, MeshSource::Coarser(_, false));
        if case.adapt.is_some() && !engine.communicator.is_alone() {
            let error =
                Error::input("a mesh cannot adapt on several ranks, since refinement does not move cells between them");
            return Err(error.at_key("adapt").help("run on one rank, or use `mesh.refine` in its place"));
        }
        let mesh = SizedMesh::new(case, scope, source, engine)?;
        let stepping = TimeStepping::new(case, scope, &mut warnings)?;
        scope.time = stepping.map_or(0.0, |stepping| stepping.step);
        let mut fluid = FluidFields::new(case, scope, &mut warnings)?;
        fluid.may_be_hydrostatic &= may_be_hydrostatic;
        let is_geometric = mesh.has_hierarchy(case) && fluid.viscosity.constant().is_some();
        let (DeviceChoice { size, reason: device_reason, .. }, settings) =
            solver_choice::choose(case, scope, (mesh.unknowns(case), is_geometric), engine, &mut warnings)?;

        let (mesh, adaptation, meshed) = mesh.discretise(case, scope)?;
        warnings.extend_from_slice(&mesh.warnings);
        let probes = Probes::new(case, scope, &mesh.discretisation.space.mesh)?;
        let framing = Framing::of(case, scope, &mesh.discretisation.space.mesh, &mut warnings)?;
        warnings.extend(case.idle_changes().chain(Scope::warnings(case)));
        let equations = FlowEquations::new(case, mesh.discretisation.clone(), fluid, scope, &mut warnings)?;
        if settings.method == Method::Minres {
            solver_choice::check_symmetry(case, &equations)?;
        }
        if size.device == DeviceKind::Gpu && equations.terms.needs_f64() {
            let reason = "the permeability varies too widely for single precision";
            warnings.push(format!("{reason}, so the flow's iterations run on the CPU"));
        }
        let initial = InitialCondition::new(case, scope)?;
        engine.communicator.merge_warnings(&mut warnings);
        let (mesh_seconds, setup_seconds) = ((meshed - start).as_secs_f64(), meshed.elapsed().as_secs_f64());
        Ok((
            Self {
                equations,
                stepping,
                initial,
                adaptation,
                settings,
                size,
                device_reason,
                probes,
                framing,
                warnings,
                notes: mesh.notes.clone(),
                mesh_seconds,
                setup_seconds,
            },
            mesh,
        ))
    }

    /// The case on the next mesh of the hierarchy, unless there is none, or it cannot hold the case.
    pub fn coarser(&self, case: &Case, engine: &Engine) -> Option<Self> {
        let discretisation = self.equations.discretisation.coarser.clone()?;
        let mesh = CachedMesh {
            unknowns: discretisation.space.unknowns() as f64,
            discretisation,
            warnings: vec![],
            notes: vec![],
        };
        Self::on(case, engine, MeshSource::Coarser(mesh, self.equations.force.known_pressure.potential.is_some()))
            .ok()
            .map(|(problem, _)| problem)
    }

    pub fn space(&self) -> &Space {
        self.equations.space()
    }

    pub fn solver_setup<'a>(&self, engine: &'a Engine, monitor: Monitor) -> SolverSetup<'a> {
        SolverSetup { engine, settings: self.settings, monitor }
    }

    pub fn results<'a>(&'a self, case: &'a Case, solved: &'a Solved) -> Results<'a> {
        let Self { equations, settings, stepping, probes, .. } = self;
        Results { case, equations, settings, stepping: stepping.as_ref(), probes, solved }
    }

    /// The steady flow from rest, with nobody following its progress.
    pub fn solve(&mut self, case: &Case, engine: &Engine) -> Result<Solved> {
        let setup = self.solver_setup(engine, Monitor::default());
        solve_steady_case(case, &mut self.equations, setup, None, None)?.converged()
    }
}

impl SizedMesh {
    /// Also gives the scope its dimension.
    fn new(
        case: &Case,
        scope: &mut Scope,
        source: MeshSource,
        Engine { communicator: ranks, .. }: &Engine,
    ) -> Result<Self> {
        let mesh = match source {
            MeshSource::Case => Self::Planned { plan: MeshPlan::new(case, scope, ranks)?, is_first: true },
            MeshSource::FlatFacets => {
                Self::Planned { plan: MeshPlan::new(case, scope, ranks)?.with_flat_facets(), is_first: true }
            }
            MeshSource::Adapted(triangulation) => Self::Planned { plan: MeshPlan::of(*triangulation), is_first: false },
            MeshSource::Cached(mesh) | MeshSource::Coarser(mesh, _) => Self::Cached(mesh),
        };
        scope.dimension = match &mesh {
            Self::Planned { plan, .. } => plan.simplex().dimension(),
            Self::Cached(mesh) => mesh.discretisation.space.mesh.dimension(),
        };
        Ok(mesh)
    }

    /// Closely enough to plan memory.
    fn unknowns(&self, case: &Case) -> f64 {
        match self {
            Self::Planned { plan, .. } => plan.unknowns(case.method.element),
            Self::Cached(mesh) => mesh.unknowns,
        }
    }

    fn has_hierarchy(&self, case: &Case) -> bool {
        match self {
            Self::Planned { plan, .. } => plan.has_hierarchy(case),
            Self::Cached(mesh) => mesh.discretisation.coarser.is_some(),
        }
    }

    /// Also returns when the mesh was finished.
    fn discretise(self, case: &Case, scope: &Scope) -> Result<(CachedMesh, Option<Adaptation>, Instant)> {
        let unknowns = self.unknowns(case);
        let (plan, is_first) = match self {
            Self::Planned { plan, is_first } => (plan, is_first),
            Self::Cached(mesh) => return Ok((mesh, None, Instant::now())),
        };
        // The mesh stands still.
        let (scope, mut warnings, notes) = (&mut scope.at_time(0.0), Vec::new(), plan.notes.clone());
        let triangulation =
            plan.triangulation(case, scope, &mut warnings).map_err(|error| error.with_warnings(&warnings))?;
        let adapt = case.adapt.as_ref().filter(|_| is_first);
        let adaptation = adapt.map(|adapt| Adaptation::new(case, adapt, scope, &triangulation)).transpose()?;
        let domain =
            triangulation.finish(case, scope, &mut warnings).map_err(|error| error.with_warnings(&warnings))?;
        let (meshed, discretisation) = (Instant::now(), Arc::new(Discretisation::new(domain, case.method.element)));
        Ok((CachedMesh { discretisation, unknowns, warnings, notes }, adaptation, meshed))
    }
}
