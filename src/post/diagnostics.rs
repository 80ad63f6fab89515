//! Signs that a flow which solves the discrete equations is not the one that the user is after.

use crate::algebra::{Block, Point, threads, velocity_of};
use crate::boundary::WallTerms;
use crate::case::{BoundaryKind, Case, Scope};
use crate::error::{quoted, to_digits};
use crate::fem::Rule;
use crate::mesh::Location;
use crate::physics::{Flow, FlowEquations, Reynolds};

/// A pressure p that a cell of size h cannot hold drives about this share of ph/μ.
const MOBILITY: f64 = 0.03;
/// A spurious flow gathers speed over several cells, so only this share of one cell's inertia resists it.
const INERTIAL: f64 = 0.1;
/// Of the greatest speed.
const TOLERATED: f64 = 0.05;
/// Of the pressure: what is left of it below this share is rounding.
const ROUNDING: f64 = 1e-11;
/// A large mesh is first judged by a sample of at least so many cells, and at least one in so many.
const SAMPLE: usize = 4096;
const MOST_STRIDE: usize = 31;
/// Above this Reynolds number, inertia changes most flows by more than a few percent.
const CREEPING: f64 = 10.0;

pub struct Diagnostics<'a> {
    pub equations: &'a FlowEquations,
    pub flow: &'a Flow,
    /// The solver's.
    pub residual: f64,
    pub tolerance: f64,
    /// Of a transient run.
    pub duration: Option<f64>,
}

impl Diagnostics<'_> {
    /// Why the velocity may be mostly error.
    pub fn warning(&self) -> Option<String> {
        self.solver_error().or_else(|| self.pressure_robustness()).or_else(|| self.unresisted_flow())
    }

    /// The stress that brings fluid of this length to unit speed within the run.
    fn inertial_resistance(&self, length: f64) -> f64 {
        self.duration.map_or(0.0, |duration| self.equations.fluid.transient_density * length / duration)
    }

    fn solver_error(&self) -> Option<String> {
        let (range, units, [low, high]) = (
            self.flow.pressure_range(self.equations),
            self.equations.terms.units,
            self.equations.space().mesh.bounds(),
        );
        let size = units.length;
        // In a transient flow, the pressure accelerates the whole length of the fluid.
        let resistance = units.pressure() + self.inertial_resistance((high - low).norm().max(size));
        let stress = self.flow.greatest_speed(self.equations) * resistance;
        let rounding = ROUNDING * (range + self.equations.force.known_pressure.magnitude(&self.equations.space().mesh));
        (rounding < stress && stress < self.residual.max(ROUNDING).min(self.tolerance) * 3.0 * range).then(|| {
            "the pressure balances nearly all of the loads, and the velocity may be little more than the solver's \
             error; lower `solver.tolerance`"
                .into()
        })
    }

    fn pressure_robustness(&self) -> Option<String> {
        let (speed, known) = (
            self.flow.greatest_speed(self.equations),
            self.equations.force.known_pressure.magnitude(&self.equations.space().mesh),
        );
        // What the whole pressure would drive across a cell.
        let unchecked =
            MOBILITY * (self.flow.pressure_range(self.equations) + known) / self.equations.terms.units.pressure();
        if !self.equations.force.varies() || TOLERATED * speed >= unchecked {
            return None;
        }
        let (rounding, stride) = (
            100.0 * ROUNDING * known,
            self.equations.space().communicator().count(self.equations.space().mesh.own_cell_count()) / SAMPLE,
        );
        if stride > 1 && self.spurious_speed(rounding, stride.min(MOST_STRIDE) | 1) < TOLERATED * speed / 10.0 {
            return None;
        }
        let spurious_speed = self.spurious_speed(rounding, 1);
        (spurious_speed > TOLERATED * speed).then(|| {
            let [spurious_speed, speed] = [spurious_speed.min(speed), speed].map(|speed| to_digits(speed, 2));
            format!(
                "the cells cannot hold the pressure that balances the force, which may drive a spurious velocity of about \
                 {spurious_speed}, beside a greatest speed of {speed}; leave the hydrostatic part out of `fluid.force`, or \
                 refine the mesh"
            )
        })
    }

    /// The work of the force's remainder on the way from a cell's centre, less that of its mean, tells how far from
    /// linear a pressure would have to be to balance it. A curl does no such work. It visits one in `stride` cells.
    fn spurious_speed(&self, rounding: f64, stride: usize) -> f64 {
        const RUN: usize = 256;
        let (mesh, rule, speed) = (
            &self.equations.space().mesh,
            &Rule::curved(self.equations.space().simplex()).points,
            self.flow.greatest_speed(self.equations),
        );
        let in_cell = |(cell, forces): (usize, &[Point])| {
            let (map, size) = (mesh.map(cell), mesh.diameter(cell));
            let mean: Point = forces.iter().zip(rule).map(|(force, (_, weight))| force * *weight).sum();
            let centre = map.position(&mesh.simplex.centre());
            let works =
                forces.iter().zip(rule).map(|(force, (at, _))| (force - mean).dot(&(map.position(at) - centre)));
            let missed = works.fold(0.0, |most: f64, work| most.max(work.abs())) / 2.0;
            let viscosity = self.equations.terms.viscosity(cell).iter().fold(0.0, |most: f64, mu| most.max(*mu));
            // A grad–div term resists it too.
            let stiffness = 1.0 - self.equations.terms.dilatation.min(0.0) / 2.0;
            let viscous = stiffness * self.equations.terms.units.viscosity * viscosity / (MOBILITY * size);
            // MINI's bubbles have no inertia of their own.
            let inertial = self.inertial_resistance(size) + self.flow.density * speed;
            let resistance =
                viscous + if self.equations.space().element.has_cell_bubbles() { 0.0 } else { INERTIAL * inertial };
            if missed > rounding { missed / resistance } else { 0.0 }
        };
        let in_run = |cells: std::ops::Range<usize>| {
            let cells = cells.step_by(stride);
            let places = cells.clone().flat_map(|cell| rule.iter().map(move |&(at, _)| Location { cell, at }));
            let forces = self.equations.force.remainders(mesh, &places.collect::<Vec<_>>()).unwrap_or_default();
            cells.zip(forces.chunks(rule.len())).map(in_cell).fold(0.0, f64::max)
        };
        mesh.communicator
            .max(threads::map(threads::runs(mesh.cell_count(), stride * RUN), in_run).into_iter().fold(0.0, f64::max))
    }

    /// Between slip walls, a flow without vorticity feels no viscous force, and the viscous stress on the openings
    /// supplies all that it dissipates. Only the cells' error then holds back what the loads push.
    fn unresisted_flow(&self) -> Option<String> {
        let (walls, ranks) = (&self.equations.boundaries.walls, self.equations.space().communicator());
        let is_driven = self.equations.boundaries.constraints.values.iter().any(|value| *value != Point::zeros());
        if self.duration.is_some() || ranks.any(is_driven) {
            return None;
        }
        let power = |node: usize, force: &[f64; 4]| velocity_of(force).dot(&velocity_of(&self.flow.nodes[node]));
        let space = self.equations.space();
        let of_loads: f64 = space.sum_on_nodes(|node| power(node, &self.equations.loads.rhs[node]));
        let matrices = walls.iter().filter(|wall| wall.is_open()).flat_map(|wall| &wall.matrices);
        let products = matrices
            .filter(|matrix| matrix.block == Block::Velocity)
            .flat_map(|matrix| matrix.products(&self.flow.nodes));
        let of_openings: f64 =
            ranks.sum(products.filter(|(node, _)| space.is_own(*node)).map(|(node, force)| -power(node, &force)).sum());
        let is_gripped = walls.iter().any(|wall| wall.traits.grips) || self.equations.boundaries.has_friction;
        (of_loads.abs() < if is_gripped { 1e-3 } else { 0.5 } * of_openings).then(|| {
            "nothing holds this flow back but the error of the cells, so its speed depends on the mesh, and there may \
             be no steady solution; give a wall a `slip_length`, or the inlet a `velocity`"
                .into()
        })
    }
}

/// For Stokes flow whose case gives a density at which the inertia would count.
pub fn reynolds_warning(case: &Case, equations: &FlowEquations, flow: &Flow) -> Option<String> {
    let given = Scope::new(case).and_then(|mut scope| scope.positive("fluid.density", &case.fluid.density));
    let density = given.ok().filter(|&density| density != 1.0 && equations.fluid.density == 0.0)?;
    let speed = flow.greatest_speed(equations);
    if density * speed * equations.space().mesh.extent() / equations.terms.units.viscosity <= CREEPING {
        return None;
    }
    let reynolds = Reynolds::new(equations, density, speed);
    (reynolds.number > CREEPING).then(|| {
        format!(
            "the Stokes equations leave out convection, and with this `fluid.density` the Reynolds number is \
             {reynolds}; set `fluid.equations = \"navier-stokes\"`"
        )
    })
}

/// Of no-slip walls in a porous medium, where the fluid flows along a layer that the cells cannot hold.
pub fn brinkman_warning(case: &Case, equations: &FlowEquations, flow: &Flow, rms_speed: f64) -> Option<String> {
    /// A cell's height over the layer's thickness √K.
    const COARSE: f64 = 20.0;
    let (terms, mesh) = (&equations.terms, &equations.space().mesh);
    terms.drag.as_ref()?;
    let is_unresolved = |&facet: &u32| {
        let (cell, side) = (mesh.cell_behind(facet), mesh.facets[facet as usize].side as usize);
        let (affine, speed) =
            (terms.affine(cell), flow.at(equations, Location { cell, at: mesh.simplex.centre() }).0.norm());
        affine.drag > COARSE * COARSE * affine.viscosity * affine.gradients[side].norm_squared()
            && speed > 0.5 * rms_speed
    };
    let no_slip = |wall: &&WallTerms| case.boundary.get(&wall.name).is_some_and(|own| own.kind == BoundaryKind::NoSlip);
    let is_doubtful =
        |wall: &&WallTerms| mesh.communicator.any(mesh.own_facets(&wall.facets).iter().any(is_unresolved));
    let wall = equations.boundaries.walls.iter().filter(no_slip).find(is_doubtful)?;
    Some(format!(
        "along {}, the porous medium's boundary layer is far thinner than the cells, and the wall holds back too much of the flow; \
         make it a `slip` wall there, as Darcy's law has it",
        quoted(&wall.name)
    ))
}
