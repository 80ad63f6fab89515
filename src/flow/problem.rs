//! A case made discrete. Every mistake in the input is found here, before any solver starts.

use super::memory::Size;
use super::{DeviceKind, Engine, loads};
use crate::algebra::{Node, Point, SparseMatrix, describe};
use crate::boundary::{Boundaries, Hold, LinearPressure, WallTerms};
use crate::case::{Case, Domain, MeshPlan, OperatorKind, Physics, Scope, Seam, SolverMethod};
use crate::error::{Error, Result, quoted};
use crate::fem::{CellTerms, Space, vertex_volumes};
use crate::mesh::{Location, Mesh};
use crate::solver::{Method, NullSpace, Settings, System};
use std::sync::Arc;
use std::time::Instant;

/// Up to here, sparse LU of a plane problem takes no noticeable time.
const SMALL: f64 = 10_000.0;

pub struct Problem {
    pub terms: Arc<CellTerms>,
    pub physics: Physics,
    pub boundaries: Boundaries,
    pub seams: Vec<Seam>,
    pub linear_pressure: LinearPressure,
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
        let terms = Arc::new(CellTerms::new(Space::new(mesh, &pairs), &physics.viscosity, &mut warnings)?);
        let boundaries = Boundaries::new(case, &terms.space, &walls, &seams, &physics, &mut scope, &mut warnings)?;
        let is_skew = |wall: &&WallTerms| !wall.matrix.is_empty() && !wall.is_friction;
        if let Some(wall) = boundaries.walls.iter().find(is_skew).filter(|_| settings.method == Method::Minres) {
            return Err(Error::input(format!(
                "MINRES needs a symmetric problem, and the boundary {} is not",
                quoted(&wall.name)
            ))
            .at_key("solver.method")
            .help("use `gmres`, or give that boundary the type `traction`"));
        }
        let mut linear_pressure = LinearPressure::new(&terms.space, &seams)?;
        let rhs =
            loads::right_hand_side(&terms, &physics, &boundaries, &mut linear_pressure, &mut scope, &mut warnings)?;
        let volumes = vertex_volumes(&terms.space);
        let seconds = [(meshed - start).as_secs_f64(), meshed.elapsed().as_secs_f64()];
        Ok(Self {
            terms,
            physics,
            boundaries,
            seams,
            linear_pressure,
            rhs,
            volumes,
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

    pub fn system(&self) -> System<'_> {
        let Boundaries { walls, constraints, .. } = &self.boundaries;
        let matrix = |only_friction: bool| {
            let entries = walls.iter().filter(|wall| wall.is_friction || !only_friction).flat_map(|wall| &wall.matrix);
            SparseMatrix::from_entries(entries.map(|&(i, j, block)| (i, j, block / self.terms.units.force())).collect())
        };
        let null_space = NullSpace::new(self.space(), &self.boundaries, &self.volumes);
        let open = walls.iter().filter(|wall| matches!(wall.hold, Hold::Nothing));
        let open_facets = open.flat_map(|wall| wall.facets.iter().copied()).collect();
        System {
            terms: &self.terms,
            constraints,
            walls: matrix(false),
            friction: matrix(true),
            open_facets,
            volumes: &self.volumes,
            null_space,
        }
    }
}

fn settings(case: &Case, scope: &mut Scope, plan: &MeshPlan, engine: &Engine) -> Result<(Size, Settings)> {
    let (unknowns, dimension, device) = (plan.unknowns(), plan.simplex().dimension(), engine.kind());
    let tolerance =
        scope.number_that("solver.tolerance", &case.solver.tolerance, "between 0 and 1", |t| t > 0.0 && t < 1.0)?;
    if case.solver.max_iterations == 0 {
        return Err(Error::input("the value is 0, and must be at least 1").at_key("solver.max_iterations"));
    }
    let method = match case.solver.method {
        SolverMethod::Auto if dimension == 2 && unknowns <= SMALL && device != DeviceKind::Gpu => Method::Direct,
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
