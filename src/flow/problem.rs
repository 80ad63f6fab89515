//! A case made discrete. Every mistake in the input is found here, before any solver starts.

use super::memory::Size;
use super::{DeviceKind, Engine, loads};
use crate::algebra::{Node, Point, describe};
use crate::boundary::{Boundaries, Step};
use crate::case::{Boundary, Case, Domain, MeshPlan, OperatorKind, Physics, Scope, Seam, SolverMethod, WallNormal};
use crate::error::{Error, Result, quoted};
use crate::fem::{CellBubbles, CellTerms, Space, vertex_volumes};
use crate::mesh::{Location, Mesh};
use crate::solver::{Method, NullSpace, Settings, System};
use std::sync::Arc;
use std::time::Instant;

/// Up to here, sparse LU of a plane problem takes no noticeable time.
const SMALL: f64 = 10_000.0;
/// Up to here it takes seconds, and is the safer choice for a wall that may be locked or unstable.
const MODEST: f64 = 150_000.0;

pub struct Problem {
    pub terms: Arc<CellTerms>,
    pub physics: Physics,
    pub boundaries: Boundaries,
    pub seams: Vec<Seam>,
    /// Those of MINI elements.
    pub bubbles: Option<CellBubbles>,
    pub rhs: Vec<Node>,
    /// Each vertex's share of the domain.
    pub volumes: Vec<f64>,
    pub probes: Vec<(Point, Location)>,
    pub size: Size,
    pub settings: Settings,
    pub warnings: Vec<String>,
    /// To make the mesh, and then the rest.
    pub seconds: [f64; 2],
}

impl Problem {
    /// `engine` is the one whose needs are checked against the memory.
    pub fn new(case: &Case, engine: &Engine) -> Result<Self> {
        Self::build(case, engine).map_err(|error| case.locate(error))
    }

    fn build(case: &Case, engine: &Engine) -> Result<Self> {
        let (start, mut scope, mut warnings) = (Instant::now(), Scope::new(case)?, Vec::new());
        let plan = MeshPlan::new(case, &mut scope)?;
        scope.dimension = plan.simplex().dimension();
        let physics = Physics::new(case, &mut scope, &mut warnings)?;
        let (size, settings) = settings(case, &mut scope, &plan, engine)?;
        let Domain { mesh, walls, seams } = plan.build(case, &mut scope, &mut warnings)?;
        let meshed = Instant::now();

        let probes = locate_probes(case, &mut scope, &mesh)?;
        let pairs: Vec<[u32; 2]> = seams.iter().flat_map(|seam| seam.pairs.iter().copied()).collect();
        let terms =
            Arc::new(CellTerms::new(Space::new(mesh, case.method.element, &pairs), &physics.viscosity, &mut warnings)?);
        let boundaries = Boundaries::new(case, &terms, &walls, &seams, &physics, &mut scope, &mut warnings)?;
        if settings.method == Method::Minres {
            check_symmetry(&boundaries)?;
        }
        let (rhs, bubbles) = loads::right_hand_side(&terms, &physics, &boundaries, &mut warnings)?;
        let volumes = vertex_volumes(&terms.space);
        let seconds = [(meshed - start).as_secs_f64(), meshed.elapsed().as_secs_f64()];
        Ok(Self { terms, physics, boundaries, seams, bubbles, rhs, volumes, probes, size, settings, warnings, seconds })
    }

    pub fn space(&self) -> &Space {
        &self.terms.space
    }

    /// With the Tresca walls as in one `step`, or else without their friction.
    pub fn system<'a>(&'a self, step: Option<&'a Step>) -> System<'a> {
        let (walls, constraints) =
            (&self.boundaries.walls, step.map_or(&self.boundaries.constraints, |step| &step.constraints));
        let friction = step.map(|step| &step.matrix).filter(|matrix| matrix.rows() > 0);
        let open = walls.iter().filter(|wall| wall.traits.is_open);
        System {
            terms: &self.terms,
            constraints,
            walls: walls.iter().flat_map(|wall| &wall.matrices).chain(friction).collect(),
            stiffness: walls.iter().flat_map(|wall| &wall.stiffness).chain(friction).collect(),
            open_facets: open.flat_map(|wall| wall.facets.iter().copied()).collect(),
            volumes: &self.volumes,
            null_space: NullSpace::new(self.space(), &self.boundaries, constraints, &self.volumes),
            is_loose: [&self.boundaries.rigid, &self.boundaries.loose].iter().any(|some| !some.motions.is_empty()),
        }
    }
}

fn check_symmetry(boundaries: &Boundaries) -> Result<()> {
    let Some(wall) = boundaries.walls.iter().find(|wall| wall.traits.is_skew) else { return Ok(()) };
    let remedy = if wall.traits.is_open { "the type `traction`" } else { "`gamma = 1` and `delta = 1`" };
    Err(Error::input(format!("MINRES needs a symmetric problem, and the boundary {} is not", quoted(&wall.name)))
        .at_key("solver.method")
        .help(format!("use `gmres`, or give that boundary {remedy}")))
}

fn settings(case: &Case, scope: &mut Scope, plan: &MeshPlan, engine: &Engine) -> Result<(Size, Settings)> {
    let (unknowns, dimension, device) = (plan.unknowns(case.method.element), plan.simplex().dimension(), engine.kind());
    let tolerance =
        scope.number_that("solver.tolerance", &case.solver.tolerance, "between 0 and 1", |t| t > 0.0 && t < 1.0)?;
    if case.solver.max_iterations == 0 {
        return Err(Error::input("the value is 0, and must be at least 1").at_key("solver.max_iterations"));
    }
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
    let size = Size { unknowns, dimension, device, shares_memory: engine.is_software(), method, assembled };
    let spare_bytes = size.spare_bytes()? / 2;
    Ok((
        size,
        Settings { method, assembled, tolerance, max_iterations: case.solver.max_iterations as usize, spare_bytes },
    ))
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
