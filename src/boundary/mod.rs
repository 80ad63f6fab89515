//! Boundary conditions. Each wall law is one file, which turns its settings into plain data: see [`WallTerms`].

mod balance;
mod constraints;
mod enclosed;
mod navier;
mod normals;
mod outflow;
mod periodic;
mod rigid;
mod slip;
mod traction;
mod velocity;
mod wall;

pub use constraints::Constraints;
pub use periodic::LinearPressure;
pub use rigid::{RigidMotion, RigidMotions};
pub use wall::{Hold, WallTerms};

use crate::case::{BoundaryKind, Case, Physics, Scope, Seam, Walls};
use crate::error::Result;
use crate::fem::Space;
use normals::Normals;
use wall::Wall;

/// All that the boundary contributes to a problem, in the user's units.
pub struct Boundaries {
    pub walls: Vec<WallTerms>,
    pub constraints: Constraints,
    /// The rigid motions that no wall resists.
    pub rigid: RigidMotions,
    /// Whether every wall fixes the normal velocity, so that nothing sets the pressure's level.
    pub pressure_is_free: bool,
    /// Vertices whose pressure no equation decides, each with the neighbours whose mean it takes.
    pub enclosed: Vec<(u32, Vec<u32>)>,
}

impl Boundaries {
    pub fn new(
        case: &Case,
        space: &Space,
        layout: &Walls,
        seams: &[Seam],
        physics: &Physics,
        scope: &mut Scope,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let tables = || case.boundary.iter().zip(&layout.facets);
        let slipping = tables().filter(|((_, settings), _)| settings.kind == BoundaryKind::Slip);
        let slip_facets: Vec<u32> = slipping.flat_map(|(_, facets)| facets.iter().copied()).collect();
        let degrees = |value| {
            scope.number_that("mesh.corner_angle", value, "between 1 and 179 degrees", |a| (1.0..=179.0).contains(&a))
        };
        let corner_angle = case.mesh.corner_angle.as_ref().map_or(Ok(40.0), degrees)?.to_radians();
        let normals = Normals::new(space, layout, &slip_facets, corner_angle)?;

        let mut walls = Vec::new();
        for ((name, settings), facets) in tables() {
            let law = match settings.kind {
                BoundaryKind::Velocity => velocity::given,
                BoundaryKind::NoSlip => velocity::at_rest,
                BoundaryKind::Slip => slip::strong,
                BoundaryKind::Traction => traction::given,
                BoundaryKind::Outflow => outflow::undisturbed,
                BoundaryKind::Periodic => periodic::joined,
            };
            walls.push(law(&mut Wall { name, settings, facets, space, physics, normals: &normals, scope })?);
        }
        let constraints = Constraints::new(&walls, space.simplex().dimension(), corner_angle);
        let pressure_is_free = walls.iter().all(|wall| !matches!(wall.hold, Hold::Nothing));
        if pressure_is_free {
            balance::check_flux(space, &walls, &constraints, warnings)?;
        }
        let rigid = RigidMotions::new(space, &walls, seams, &normals, &constraints.projectors);
        let enclosed = enclosed::enclosed_vertices(space, &constraints.projectors, warnings);
        Ok(Self { walls, constraints, rigid, pressure_is_free, enclosed })
    }
}
