//! The case's boundary conditions, compiled once, and all that they add to the equations at one time.

use super::constraints::Constraints;
use super::normals::Normals;
use super::outlets::Outlets;
use super::rigid::RigidMotions;
use super::terms::{Lumped, Traits, WallTerms};
use super::wall::{Pressure, Wall};
use super::{balance, enclosed, inlet, laws, opening, roughness, slant, weak};
use crate::case::{Boundary, BoundaryKind, Case, FluidFields, PeriodicPair, Scope, Walls};
use crate::error::Result;
use crate::expression::Field;
use crate::fem::{BodyForce, CellTerms, FlowState, Space};
use std::sync::Arc;

/// What does not change from one time step to the next.
pub struct BoundaryConditions {
    wall_normals: Normals,
    opening_normals: Normals,
    /// For each boundary of a transient case, its terms if they do not depend on the time.
    constant_terms: Vec<Option<WallTerms>>,
    /// For each boundary, its profile if it is an inflow.
    shapes: Vec<Option<laws::inflow::Shape>>,
}

/// What the boundaries are evaluated for.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub case: &'a Case,
    pub cells: &'a CellTerms,
    pub layout: &'a Walls,
    pub periodic_pairs: &'a [PeriodicPair],
    pub fluid: &'a FluidFields,
    pub force: &'a BodyForce,
    pub lumped: &'a Lumped,
    /// Weak conditions take the body force, and manufactured ones the exact solution, so any wall may follow them.
    pub loads_use_time: bool,
    /// As in [`Wall`].
    pub state: &'a FlowState,
    pub earlier: Option<&'a Boundaries>,
    pub pressure: Option<Pressure<'a>>,
}

/// All that the boundary contributes to the equations.
pub struct Boundaries {
    pub walls: Vec<WallTerms>,
    pub constraints: Constraints,
    pub outlets: Arc<Outlets>,
    /// Whether only the outlets' resistance holds some rigid motion.
    pub is_held_by_outlets: bool,
    /// The rigid motions that no wall resists.
    pub rigid: RigidMotions,
    /// The rigid motions that only Tresca friction resists.
    pub loose: RigidMotions,
    /// For each piece of the domain, the constant that the known pressure lacks: the one that leaves the solver a
    /// pressure of zero mean on the openings, or else in the piece.
    pub pressure_constants: Vec<f64>,
    /// For each piece, whether every wall fixes the normal velocity, so that nothing sets the pressure constant.
    pub is_closed: Vec<bool>,
    /// Vertices whose pressure no equation decides, each with the neighbours whose mean it takes.
    pub enclosed: Vec<(u32, Vec<u32>)>,
    pub has_friction: bool,
}

impl BoundaryConditions {
    pub fn new(case: &Case, space: &Space, layout: &Walls) -> Result<Self> {
        case.boundary.iter().try_for_each(|(name, settings)| laws::check_form(case, name, settings.kind))?;
        let normals_of = |is_wanted: fn(&Boundary) -> bool| {
            let wanted = case.boundary.values().zip(&layout.facets).filter(|(settings, _)| is_wanted(settings));
            Normals::new(space, layout, &wanted.flat_map(|(_, facets)| facets.iter().copied()).collect::<Vec<_>>())
        };
        Ok(Self {
            wall_normals: normals_of(laws::needs_normals)?,
            opening_normals: normals_of(|settings| settings.kind == BoundaryKind::Pressure)?,
            constant_terms: vec![None; case.boundary.len()],
            shapes: vec![None; case.boundary.len()],
        })
    }

    /// At the scope's time.
    pub fn evaluate(
        &mut self,
        around: Surroundings,
        scope: &mut Scope,
        warnings: &mut Vec<String>,
    ) -> Result<Boundaries> {
        let Surroundings { cells, layout, periodic_pairs, fluid, force, .. } = around;
        let (space, corner_angle) = (&*cells.space, layout.corner_angle);
        let mut walls = space.communicator().agree(self.evaluate_laws(around, scope, warnings))?;
        laws::inflow::complete(cells, &mut walls, &mut self.shapes, corner_angle)?;
        let open_constants = opening::add_loads(space, &force.known_pressure, &mut walls);
        let is_closed: Vec<bool> = open_constants.iter().map(Option::is_none).collect();
        let has_means = is_closed.contains(&true) && !force.known_pressure.is_zero();
        let means = if has_means { force.known_pressure.means(space) } else { vec![0.0; space.piece_count] };
        let pressure_constants =
            open_constants.into_iter().zip(means).map(|(open, mean)| open.unwrap_or(-mean)).collect();
        weak::couple_bubbles(cells, force, &mut walls)?;

        let mut constraints =
            Constraints::new(&walls, space.simplex().dimension(), corner_angle).refreshed(&space.halo);
        balance::check_flux(space, &walls, &constraints, &is_closed, warnings)?;
        warnings.extend(balance::warning_of_closed_pieces(space, &is_closed));
        warnings.extend(balance::warnings_of_rims(space, &walls, &constraints, corner_angle));
        if !cells.is_uniform() {
            balance::cancel_net_flux(space, &walls, &is_closed, &mut constraints);
            constraints = constraints.refreshed(&space.halo);
        }
        let (normals, projectors) = (&self.wall_normals, &constraints.projectors);
        warnings.extend(slant::warnings(cells, &walls, normals));
        warnings.extend(roughness::warnings(cells, &walls, periodic_pairs, normals, projectors));

        let mut rigid = RigidMotions::new(space, &walls, periodic_pairs, normals, projectors);
        let outlets = Arc::new(Outlets::new(cells, &walls));
        // The fluid's mass resists every motion, and so does a porous medium.
        let is_held = fluid.transient_density > 0.0 || cells.drag.is_some();
        let is_held_by_outlets =
            !is_held && !rigid.motions.is_empty() && outlets.resistances.iter().any(|&own| own > 0.0);
        if is_held || is_held_by_outlets {
            rigid.motions.clear();
        }
        rigid.are_exact &= fluid.density == 0.0;
        let (mut loose, contacts) =
            (RigidMotions { motions: Vec::new(), ..rigid }, || walls.iter().flat_map(|wall| &wall.contacts));
        if space.communicator().any(contacts().any(|contact| contact.capacity > 0.0)) {
            std::mem::swap(&mut rigid, &mut loose);
        }
        let has_friction = space.communicator().any(contacts().next().is_some());
        let enclosed = enclosed::enclosed_vertices(space, projectors, warnings);
        Ok(Boundaries {
            walls,
            constraints,
            outlets,
            is_held_by_outlets,
            rigid,
            loose,
            pressure_constants,
            is_closed,
            enclosed,
            has_friction,
        })
    }

    fn evaluate_laws(
        &mut self,
        around: Surroundings,
        scope: &mut Scope,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<WallTerms>> {
        let Surroundings {
            case, cells, layout, fluid, force, lumped, loads_use_time, state, earlier, pressure, ..
        } = around;
        let viscosity_changes = fluid.viscosity_uses_time || fluid.viscosity.follows_flow();
        let step = case.time.as_ref().map(|time| scope.positive("time.step", &time.step)).transpose()?;
        let mut walls = Vec::new();
        for (((name, settings), facets), constant) in
            case.boundary.iter().zip(&layout.facets).zip(&mut self.constant_terms)
        {
            if let Some(terms) = constant {
                walls.push(terms.clone());
                continue;
            }
            let normals =
                if settings.kind == BoundaryKind::Pressure { &self.opening_normals } else { &self.wall_normals };
            let (terms, uses_time) = scope.noting_time(|scope| {
                let space = &cells.space;
                let earlier = earlier.map(|earlier| &earlier.walls[walls.len()]);
                let mut wall = Wall {
                    name,
                    settings,
                    facets,
                    space,
                    cells,
                    fluid,
                    normals,
                    force,
                    lumped,
                    state,
                    earlier,
                    pressure,
                    follows_flow: false,
                    step,
                    scope,
                    warnings,
                };
                laws::evaluate(&mut wall).map(|terms| WallTerms {
                    traits: Traits { follows_flow: wall.follows_flow, ..terms.traits },
                    ..terms
                })
            });
            let mut terms = terms?;
            // A rank may have none of the facets that decide these.
            let (ranks, traits) = (cells.space.communicator(), &mut terms.traits);
            (traits.grips, traits.is_no_slip) = (ranks.any(traits.grips), ranks.all(traits.is_no_slip));
            let feels_force = traits.is_weak || settings.method.is_some();
            let follows_flow =
                traits.follows_flow || feels_force && fluid.force.as_ref().is_some_and(Field::follows_flow);
            *constant = (case.time.is_some() && !(uses_time || loads_use_time || viscosity_changes || follows_flow))
                .then(|| terms.clone());
            walls.push(terms);
        }
        Ok(walls)
    }
}

impl Boundaries {
    /// Whether nothing sets the pressure constant anywhere.
    pub fn pressure_is_free(&self) -> bool {
        !self.is_closed.contains(&false)
    }

    /// For steady flow with convection.
    pub fn stabilise_inlets(&mut self, cells: &CellTerms) {
        inlet::find_profiles(cells, &mut self.walls, &self.constraints);
    }

    pub fn follow_flow(&self) -> bool {
        self.walls.iter().any(|wall| wall.traits.follows_flow)
    }

    pub fn have_matrices_of(&self, other: &Self) -> bool {
        self.walls.iter().zip(&other.walls).all(|(own, other)| own.matrices == other.matrices)
    }
}
