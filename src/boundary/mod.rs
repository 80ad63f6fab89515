//! Boundary conditions. Each wall law is one file, which turns its settings into plain data: see [`WallTerms`].

mod balance;
mod constraints;
mod normals;
mod outflow;
mod rigid;
mod slip;
mod traction;
mod velocity;
mod wall;

pub use constraints::Constraints;
pub use rigid::{RigidMotion, RigidMotions};
pub use wall::{Hold, WallTerms};

use crate::case::{BoundaryKind, Case, Physics, Scope, Walls};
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
}

impl Boundaries {
    pub fn new(
        case: &Case,
        space: &Space,
        layout: &Walls,
        physics: &Physics,
        scope: &mut Scope,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let tables = || case.boundary.iter().zip(&layout.facets);
        let slipping = tables().filter(|((_, settings), _)| settings.kind == BoundaryKind::Slip);
        let slip_facets: Vec<u32> = slipping.flat_map(|(_, facets)| facets.iter().copied()).collect();
        let normals = Normals::new(space, layout, &slip_facets)?;

        let mut walls = Vec::new();
        for ((name, settings), facets) in tables() {
            let law = match settings.kind {
                BoundaryKind::Velocity => velocity::given,
                BoundaryKind::NoSlip => velocity::at_rest,
                BoundaryKind::Slip => slip::strong,
                BoundaryKind::Traction => traction::given,
                BoundaryKind::Outflow => outflow::undisturbed,
            };
            walls.push(law(&mut Wall { name, settings, facets, space, physics, normals: &normals, scope })?);
        }
        let constraints = Constraints::new(&walls, space.simplex().dimension());
        let pressure_is_free = walls.iter().all(|wall| !matches!(wall.hold, Hold::Nothing));
        if pressure_is_free {
            balance::check_flux(space, &walls, &constraints, warnings)?;
        }
        let rigid = RigidMotions::new(space, &walls, &normals, &constraints.projectors);
        Ok(Self { walls, constraints, rigid, pressure_is_free })
    }
}
