//! Boundary conditions. Each wall law is one file, which turns its settings into plain data: see [`WallTerms`].

mod balance;
mod constraints;
mod enclosed;
mod inertia;
mod no_slip;
mod normals;
mod opening;
mod outflow;
mod periodic;
mod pressure;
mod rigid;
mod roughness;
mod shear;
mod slip;
mod sticking;
mod traction;
mod tresca;
mod velocity;
mod wall;
mod weak;

pub use constraints::Constraints;
pub use inertia::WallInertia;
pub use opening::OpeningKind;
pub use periodic::LinearPressure;
pub use rigid::{RigidMotion, RigidMotions};
pub use sticking::{Friction, Step, Sticking};
pub use wall::{Hold, WallTerms};

use crate::case::{Boundary, BoundaryKind, Case, Physics, Scope, Seam, ViscousForm, WallMethod, Walls};
use crate::error::{Error, Result};
use crate::fem::CellTerms;
use normals::Normals;
use wall::Wall;

/// All that the boundary contributes to a problem.
pub struct Boundaries {
    pub walls: Vec<WallTerms>,
    pub constraints: Constraints,
    /// The rigid motions that no wall resists.
    pub rigid: RigidMotions,
    /// Those that only Tresca friction resists.
    pub loose: RigidMotions,
    pub linear_pressure: LinearPressure,
    /// The openings' mean pressure, which is left out of the solver's.
    pub level: f64,
    /// Whether every wall fixes the normal velocity, so that nothing sets the pressure's level.
    pub pressure_is_free: bool,
    /// Vertices whose pressure no equation decides, each with the neighbours whose mean it takes.
    pub enclosed: Vec<(u32, Vec<u32>)>,
}

impl Boundaries {
    pub fn new(
        case: &Case,
        cells: &CellTerms,
        layout: &Walls,
        seams: &[Seam],
        physics: &Physics,
        scope: &mut Scope,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let tables = || case.boundary.iter().zip(&layout.facets);
        let space = &cells.space;
        let degrees = |value| {
            scope.number_that("mesh.corner_angle", value, "between 1 and 179 degrees", |a| (1.0..=179.0).contains(&a))
        };
        let corner_angle = case.mesh.corner_angle.as_ref().map_or(Ok(40.0), degrees)?.to_radians();
        let normals_of = |is_wanted: fn(&Boundary) -> bool| {
            let wanted = tables().filter(|((_, settings), _)| is_wanted(settings));
            Normals::new(
                space,
                layout,
                &wanted.flat_map(|(_, facets)| facets.iter().copied()).collect::<Vec<_>>(),
                corner_angle,
            )
        };
        let (normals, of_openings) =
            (normals_of(needs_normals)?, normals_of(|settings| settings.kind == BoundaryKind::Pressure)?);

        let (linear_pressure, mut walls) = (LinearPressure::new(space, seams)?, Vec::new());
        for ((name, settings), facets) in tables() {
            check_form(case, name, settings.kind)?;
            let law = match settings.kind {
                BoundaryKind::Velocity => velocity::given,
                BoundaryKind::NoSlip => no_slip::law,
                BoundaryKind::Slip => slip::law,
                BoundaryKind::Tresca => tresca::law,
                BoundaryKind::Pressure => pressure::given,
                BoundaryKind::Traction => traction::given,
                BoundaryKind::Outflow => outflow::undisturbed,
                BoundaryKind::Periodic => periodic::joined,
            };
            let (normals, linear_pressure) =
                (if settings.kind == BoundaryKind::Pressure { &of_openings } else { &normals }, &linear_pressure);
            walls.push(law(&mut Wall {
                name,
                settings,
                facets,
                space,
                cells,
                physics,
                normals,
                linear_pressure,
                scope,
                warnings,
            })?);
        }
        let level = opening::add_loads(space, &mut walls);
        weak::couple_bubbles(cells, physics, &mut walls)?;
        let constraints = Constraints::new(&walls, space.simplex().dimension(), corner_angle);
        let pressure_is_free = walls.iter().all(|wall| !wall.is_open());
        if pressure_is_free {
            balance::check_flux(space, &walls, &constraints, warnings)?;
        }
        warnings.extend(roughness::warnings(cells, &walls, seams, &normals, &constraints.projectors));
        let mut rigid = RigidMotions::new(space, &walls, seams, &normals, &constraints.projectors);
        if case.time.is_some() {
            // The fluid's mass resists every motion.
            rigid.motions.clear();
        }
        rigid.are_exact &= physics.density == 0.0;
        let mut loose = RigidMotions { motions: Vec::new(), ..rigid };
        if walls.iter().flat_map(|wall| &wall.contacts).any(|contact| contact.capacity > 0.0) {
            std::mem::swap(&mut rigid, &mut loose);
        }
        let enclosed = enclosed::enclosed_vertices(space, &constraints.projectors, warnings);
        Ok(Self { walls, constraints, rigid, loose, linear_pressure, level, pressure_is_free, enclosed })
    }

    pub fn has_friction(&self) -> bool {
        self.walls.iter().any(|wall| !wall.contacts.is_empty())
    }
}

fn needs_normals(settings: &Boundary) -> bool {
    match settings.kind {
        BoundaryKind::NoSlip => settings.method.is_some_and(|method| method != WallMethod::Strong),
        kind => kind == BoundaryKind::Slip || kind == BoundaryKind::Tresca,
    }
}

fn check_form(case: &Case, name: &str, kind: BoundaryKind) -> Result<()> {
    let form = case.method.viscous_form;
    if form == ViscousForm::Stress
        || ![BoundaryKind::Slip, BoundaryKind::Tresca, BoundaryKind::Traction].contains(&kind)
    {
        return Ok(());
    }
    Err(Error::input(format!(
        "a `{kind}` boundary sets the shear stress, which the `{form}` form of the viscous term cannot express"
    ))
    .at_key(format!("boundary.{name}.type"))
    .help("set `method.viscous_form = \"stress\"`"))
}
