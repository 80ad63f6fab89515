//! The linear solver and the device that a case gets, for its size and the free memory.

use super::device_choice::{self, DeviceChoice};
use super::memory::Size;
use crate::case::{Boundary, Case, Equations, OperatorKind, Scope, SolverMethod, WallNormal};
use crate::device::{DeviceKind, Engine};
use crate::error::{Error, Result, quoted};
use crate::physics::FlowEquations;
use crate::solver::{Method, Settings};

/// Up to so many unknowns, sparse LU of a 2D problem takes no noticeable time.
const SMALL: f64 = 10_000.0;
/// Up to so many, it takes seconds, and is the safer choice for a wall that may be locked or unstable.
const MODEST: f64 = 150_000.0;
/// Up to so many, sparse LU is still better than a GMRES that convection has brought to a crawl.
const FALLBACK_IN_2D: f64 = 400_000.0;
const FALLBACK_IN_3D: f64 = 50_000.0;

/// For about so many unknowns. It fails if they cannot fit in memory. `is_geometric` is as in [`Size`].
pub fn choose(
    case: &Case,
    scope: &mut Scope,
    (unknowns, is_geometric): (f64, bool),
    engine: &Engine,
    warnings: &mut Vec<String>,
) -> Result<(DeviceChoice, Settings)> {
    let (device, dimension, ranks) = (engine.kind(), scope.dimension, &engine.communicator);
    let tolerance =
        scope.number_that("solver.tolerance", &case.solver.tolerance, "between 0 and 1", |t| t > 0.0 && t < 1.0)?;
    let max_iterations = scope.count("solver.max_iterations", &case.solver.max_iterations, 1)?;
    let is_tuned =
        |wall: &Boundary| wall.alpha.is_some() || wall.epsilon.is_some() || wall.normal == Some(WallNormal::Facet);
    let most_for_lu = match case.boundary.values().any(is_tuned) {
        true => MODEST,
        // Each round between the flow and the scalars would factorise both again.
        false if case.time.is_none() && !case.scalar.is_empty() => 0.0,
        false => SMALL,
    };
    let method = match case.solver.method {
        SolverMethod::Auto
            if dimension == 2 && unknowns <= most_for_lu && device != DeviceKind::Gpu && ranks.is_alone() =>
        {
            Method::Direct
        }
        SolverMethod::Auto | SolverMethod::Gmres => Method::Gmres,
        SolverMethod::Minres => Method::Minres,
        SolverMethod::Direct if ranks.is_alone() => Method::Direct,
        SolverMethod::Direct => {
            let error = Error::input("sparse LU needs the whole matrix, and each of several ranks has only its part");
            return Err(error.at_key("solver.method").help("leave it at `auto`, or run on one rank"));
        }
    };
    let assembled = case.solver.operator == OperatorKind::Assembled;
    let has_inertia = case.fluid.equations != Equations::Stokes || case.time.is_some();
    let is_porous = case.fluid.permeability.is_some() || case.region.values().any(|own| own.permeability.is_some());
    let size = Size {
        has_inertia,
        scalars: case.scalar.len(),
        is_geometric: is_geometric && !has_inertia && !is_porous,
        unknowns,
        ranks: ranks.rank_count(),
        dimension,
        device,
        shares_memory: engine.gpu().is_some_and(|gpu| !gpu.is_discrete()),
        is_offloaded: false,
        method,
        assembled,
    };
    size.spare_bytes(ranks)?;
    let choice = device_choice::choose(engine, size, warnings);
    let would_factor = case.solver.method == SolverMethod::Auto
        && method == Method::Gmres
        && ranks.is_alone()
        && unknowns <= if dimension == 2 { FALLBACK_IN_2D } else { FALLBACK_IN_3D };
    let may_factor = would_factor && Size { method: Method::Direct, ..size }.spare_bytes(ranks).is_ok();
    let settings = Settings {
        method,
        may_factor,
        lacks_memory_to_factor: would_factor && !may_factor,
        assembled,
        tolerance,
        reduction: 0.0,
        forcing: 0.0,
        max_iterations,
        spare_bytes: choice.size.spare_bytes(ranks)? / 2,
        may_offload: !choice.lacks_room_for_f64,
    };
    Ok((choice, settings))
}

pub fn check_symmetry(case: &Case, FlowEquations { terms, boundaries, .. }: &FlowEquations) -> Result<()> {
    let has_bubbles =
        terms.space.element.has_cell_bubbles() || boundaries.walls.iter().any(|wall| !wall.bubbles.is_empty());
    if case.fluid.equations != Equations::Stokes || case.time.is_some() && has_bubbles {
        return Err(Error::input(
            "MINRES needs a symmetric problem, which convection and the inertia of bubbles are not",
        )
        .at_key("solver.method")
        .help("use `gmres`"));
    }
    if !boundaries.outlets.is_empty() {
        return Err(Error::input("MINRES cannot take an outlet's `resistance`")
            .at_key("solver.method")
            .help("use `gmres`"));
    }
    let Some(wall) = boundaries.walls.iter().find(|wall| wall.traits.is_nonsymmetric) else { return Ok(()) };
    let remedy = if wall.is_open() { "the type `traction`" } else { "`gamma = 1` and `delta = 1`" };
    Err(Error::input(format!("MINRES needs a symmetric problem, and the boundary {} is not", quoted(&wall.name)))
        .at_key("solver.method")
        .help(format!("use `gmres`, or give that boundary {remedy}")))
}
