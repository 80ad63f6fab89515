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
mod slant;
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
pub use periodic::linear_pressure_gradient;
pub use rigid::{RigidMotion, RigidMotions};
pub use sticking::{Friction, Step, Sticking};
pub use wall::{Hold, WallTerms};

use crate::case::{Boundary, BoundaryKind, Case, Physics, Scope, Seam, ViscousForm, WallMethod, Walls};
use crate::error::{Error, Result};
use crate::fem::{BodyForce, CellTerms};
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
    /// For each piece of the domain, the constant that the known pressure lacks: the one that leaves the solver a
    /// pressure of zero mean on the openings, or else in the piece.
    pub levels: Vec<f64>,
    /// For each piece, whether every wall fixes the normal velocity, so that nothing sets the pressure's level.
    pub is_closed: Vec<bool>,
    /// Vertices whose pressure no equation decides, each with the neighbours whose mean it takes.
    pub enclosed: Vec<(u32, Vec<u32>)>,
}

impl Boundaries {
    pub fn new(
        case: &Case,
        cells: &CellTerms,
        (layout, seams): (&Walls, &[Seam]),
        physics: &Physics,
        force: &BodyForce,
        scope: &mut Scope,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let tables = || case.boundary.iter().zip(&layout.facets);
        let space = &cells.space;
        let normals_of = |is_wanted: fn(&Boundary) -> bool| {
            let wanted = tables().filter(|((_, settings), _)| is_wanted(settings));
            Normals::new(space, layout, &wanted.flat_map(|(_, facets)| facets.iter().copied()).collect::<Vec<_>>())
        };
        let (normals, of_openings) =
            (normals_of(needs_normals)?, normals_of(|settings| settings.kind == BoundaryKind::Pressure)?);

        let mut walls = Vec::new();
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
            let normals = if settings.kind == BoundaryKind::Pressure { &of_openings } else { &normals };
            walls.push(law(&mut Wall {
                name,
                settings,
                facets,
                space,
                cells,
                physics,
                normals,
                force,
                scope,
                warnings,
            })?);
        }
        let open_levels = opening::add_loads(space, &force.known_pressure, &mut walls);
        let is_closed: Vec<bool> = open_levels.iter().map(Option::is_none).collect();
        let has_means = is_closed.contains(&true) && !force.known_pressure.is_zero();
        let means = if has_means { force.known_pressure.means(space) } else { vec![0.0; space.piece_count] };
        let levels = open_levels.into_iter().zip(means).map(|(level, mean)| level.unwrap_or(-mean)).collect();
        weak::couple_bubbles(cells, physics, force, &mut walls)?;

        let mut constraints = Constraints::new(&walls, space.simplex().dimension(), layout.corner_angle);
        balance::check_flux(space, &walls, &constraints, &is_closed, warnings)?;
        warnings.extend(balance::warning_of_closed_pieces(space, &is_closed));
        warnings.extend(balance::warnings_of_rims(space, &walls, &constraints, layout.corner_angle));
        if !cells.is_uniform() {
            balance::cancel_net_flux(space, &walls, &is_closed, &mut constraints);
        }
        warnings.extend(slant::warnings(cells, &walls, &normals));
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
        Ok(Self { walls, constraints, rigid, loose, levels, is_closed, enclosed })
    }

    /// Whether nothing sets the pressure's level anywhere.
    pub fn pressure_is_free(&self) -> bool {
        !self.is_closed.contains(&false)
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
