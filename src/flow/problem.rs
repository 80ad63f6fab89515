//! A case made discrete. Mistakes in it are found here, before any solver starts.

use super::adapt::Adaptation;
use super::ground::{Ground, Origin};
use super::memory::Size;
use super::timing::Timing;
use super::{DeviceKind, Engine, eddies, hydrostatics, loads};
use crate::algebra::{Node, PRESSURE, Point};
use crate::boundary::Boundaries;
use crate::case::{
    Boundary, Case, Equations, MeshPlan, OperatorKind, Outline, Physics, Plane, Scope, SolverMethod, WallNormal,
};
use crate::error::{Error, Result, describe, quoted};
use crate::fem::{BodyForce, CellBubbles, CellTerms, Space, vertex_volumes};
use crate::mesh::{Location, Mesh};
use crate::solver::{Method, Settings, Watch};
use std::sync::Arc;
use std::time::Instant;

/// Up to here, sparse LU of a plane problem takes no noticeable time.
const SMALL: f64 = 10_000.0;
/// Up to here it takes seconds, and is the safer choice for a wall that may be locked or unstable.
const MODEST: f64 = 150_000.0;
/// In 2D and 3D: up to here it is still better than a GMRES that convection has brought to a crawl.
const FALLBACK: [f64; 2] = [400_000.0, 50_000.0];

pub struct Problem {
    pub terms: Arc<CellTerms>,
    pub physics: Physics,
    pub force: BodyForce,
    pub boundaries: Boundaries,
    pub ground: Ground,
    /// For a case that adapts its mesh.
    pub adaptation: Option<Adaptation>,
    /// For a flow in time. All that depends on the time is that of the step at hand.
    pub timing: Option<Timing>,
    /// Those of MINI elements.
    pub bubbles: Option<CellBubbles>,
    pub rhs: Vec<Node>,
    /// Each vertex's share of the domain.
    pub volumes: Vec<f64>,
    /// In proportion to each vertex's ∫ λ/μ, where the viscosity varies and a pressure's level is free.
    pub fluidities: Option<Vec<f64>>,
    pub probes: Vec<(Point, Location)>,
    pub cut: Option<Plane>,
    pub watch: Watch,
    pub size: Size,
    pub settings: Settings,
    pub warnings: Vec<String>,
    /// To make the mesh, and then the rest.
    pub seconds: [f64; 2],
}

impl Problem {
    /// `engine` is the one whose needs are checked against the memory.
    pub fn new(case: &Case, engine: &Engine) -> Result<Self> {
        Self::on(case, engine, None)
    }

    /// The same on an outline, in place of the case's own mesh.
    pub fn on_outline(case: &Case, engine: &Engine, outline: Outline) -> Result<Self> {
        Self::on(case, engine, Some(Origin::Planned(MeshPlan::of(outline))))
    }

    /// The same with slip walls whose flat facets stay flat when they are refined.
    pub fn with_flat_facets(case: &Case, engine: &Engine) -> Result<Self> {
        let plan = MeshPlan::new(case, &mut Scope::new(case)?)?;
        Self::on(case, engine, Some(Origin::Planned(plan.with_flat_facets())))
    }

    pub(super) fn on(case: &Case, engine: &Engine, origin: Option<Origin>) -> Result<Self> {
        Self::build(case, engine, origin).map_err(|error| case.locate(error))
    }

    fn build(case: &Case, engine: &Engine, origin: Option<Origin>) -> Result<Self> {
        let (start, mut scope, mut warnings) = (Instant::now(), Scope::new(case)?, Vec::new());
        let origin = origin.map_or_else(|| MeshPlan::new(case, &mut scope).map(Origin::Planned), Ok)?;
        scope.dimension = origin.size(case).1;
        let steps = Timing::steps(case, &mut scope, &mut warnings)?;
        scope.time = steps.map_or(0.0, |(step, _)| step);
        let physics = Physics::new(case, &mut scope, &mut warnings)?;
        let (size, settings) = settings(case, &mut scope, origin.size(case), engine)?;
        let (ground, adaptation, meshed) = origin.ground(case, &mut scope)?;
        warnings.extend_from_slice(&ground.warnings);

        let Ground { space, layout, seams, .. } = &ground;
        let probes = locate_probes(case, &mut scope, &space.mesh)?;
        let cut = Plane::of(case, &mut scope, &space.mesh, &mut warnings)?;
        warnings.extend(case.idle_changes());
        let grad_div = eddies::grad_div(case, &mut scope, &mut warnings)?;
        let terms = Arc::new(CellTerms::new(space.clone(), &physics.viscosity, &case.method, grad_div, &mut warnings)?);
        let force = hydrostatics::body_force(&terms, &physics, seams, None)?;
        let boundaries = Boundaries::new(case, &terms, (layout, seams), &physics, &force, &mut scope, &mut warnings)?;
        if settings.method == Method::Minres {
            check_symmetry(case, &terms, &boundaries)?;
        }
        let (rhs, bubbles) = loads::right_hand_side(&terms, &physics, &force, &boundaries, &mut warnings)?;
        let timing = steps.map(|steps| Timing::new(case, steps, &mut scope, &terms, &boundaries)).transpose()?;
        if timing.is_none() && scope.has_used_time {
            warnings
                .push("the case uses `t`, and has no `[time]`; this is the steady flow for the data at t = 0".into());
        }
        let volumes = vertex_volumes(&terms.space);
        let fluidities = (!terms.is_uniform() && boundaries.is_closed.contains(&true))
            .then(|| terms.diagonal(0.0, |_, _| 0.0)[..volumes.len()].iter().map(|vertex| vertex[PRESSURE]).collect());
        let seconds = [(meshed - start).as_secs_f64(), meshed.elapsed().as_secs_f64()];
        Ok(Self {
            terms,
            physics,
            force,
            boundaries,
            ground,
            cut,
            watch: Watch::default(),
            adaptation,
            timing,
            bubbles,
            rhs,
            volumes,
            fluidities,
            probes,
            size,
            settings,
            warnings,
            seconds,
        })
    }

    pub fn space(&self) -> &Space {
        &self.terms.space
    }
}

fn check_symmetry(case: &Case, terms: &CellTerms, boundaries: &Boundaries) -> Result<()> {
    let has_bubbles = terms.space.is_linear || boundaries.walls.iter().any(|wall| !wall.bubbles.is_empty());
    if case.fluid.equations != Equations::Stokes || case.time.is_some() && has_bubbles {
        return Err(Error::input(
            "MINRES needs a symmetric problem, which convection and the inertia of bubbles are not",
        )
        .at_key("solver.method")
        .help("use `gmres`"));
    }
    let Some(wall) = boundaries.walls.iter().find(|wall| wall.traits.is_skew) else { return Ok(()) };
    let remedy = if wall.is_open() { "the type `traction`" } else { "`gamma = 1` and `delta = 1`" };
    Err(Error::input(format!("MINRES needs a symmetric problem, and the boundary {} is not", quoted(&wall.name)))
        .at_key("solver.method")
        .help(format!("use `gmres`, or give that boundary {remedy}")))
}

fn settings(
    case: &Case,
    scope: &mut Scope,
    (unknowns, dimension): (f64, usize),
    engine: &Engine,
) -> Result<(Size, Settings)> {
    let device = engine.kind();
    let tolerance =
        scope.number_that("solver.tolerance", &case.solver.tolerance, "between 0 and 1", |t| t > 0.0 && t < 1.0)?;
    let max_iterations = scope.count("solver.max_iterations", &case.solver.max_iterations, 1)?;
    let is_tuned =
        |wall: &Boundary| wall.alpha.is_some() || wall.epsilon.is_some() || wall.normal == Some(WallNormal::Facet);
    let most_for_lu = if case.boundary.values().any(is_tuned) { MODEST } else { SMALL };
    let method = match case.solver.method {
        SolverMethod::Auto if dimension == 2 && unknowns <= most_for_lu && device != DeviceKind::Gpu => Method::Direct,
        SolverMethod::Auto | SolverMethod::Gmres => Method::Gmres,
        SolverMethod::Minres => Method::Minres,
        SolverMethod::Direct => Method::Direct,
    };
    let assembled = case.solver.operator == OperatorKind::Assembled;
    let has_inertia = case.fluid.equations != Equations::Stokes || case.time.is_some();
    let size =
        Size { has_inertia, unknowns, dimension, device, shares_memory: engine.is_software(), method, assembled };
    let would_factor =
        case.solver.method == SolverMethod::Auto && method == Method::Gmres && unknowns <= FALLBACK[dimension - 2];
    let may_factor = would_factor && Size { method: Method::Direct, ..size }.spare_bytes().is_ok();
    let settings = Settings {
        method,
        may_factor,
        lacks_memory_to_factor: would_factor && !may_factor,
        assembled,
        tolerance,
        max_iterations,
        spare_bytes: size.spare_bytes()? / 2,
        spare_is_fixed: false,
    };
    Ok((size, settings))
}

fn locate_probes(case: &Case, scope: &mut Scope, mesh: &Mesh) -> Result<Vec<(Point, Location)>> {
    let points: Vec<Point> =
        case.output.probes.iter().map(|probe| scope.point("output.probes", probe)).collect::<Result<_>>()?;
    let outside = |point: &Point| {
        let [point, low, high] =
            [*point, mesh.bounds()[0], mesh.bounds()[1]].map(|point| describe(&point, mesh.dimension()));
        Error::input(format!("the point {point} is outside the domain"))
            .at_key("output.probes")
            .help(format!("move it into the fluid; the mesh lies between {low} and {high}"))
    };
    points
        .iter()
        .zip(mesh.locate(&points))
        .map(|(point, found)| Ok((*point, found.ok_or_else(|| outside(point))?)))
        .collect()
}
