//! Signs that a flow which solves the discrete equations is not the one that the user is after.

use super::{Flow, Problem};
use crate::algebra::{Block, PRESSURE, Point, threads, velocity_of};
use crate::case::{Case, Scope};
use crate::error::to_digits;
use crate::fem::Rule;
use crate::mesh::Location;

/// A pressure p that a cell of size h cannot hold drives about this share of ph/μ.
const MOBILITY: f64 = 0.03;
/// A false flow gathers speed over several cells, so only this share of one cell's inertia resists it.
const INERTIAL: f64 = 0.1;
/// Of the greatest speed.
const TOLERATED: f64 = 0.05;
/// Of the pressure: what is left of it below this share is rounding.
const ROUNDING: f64 = 1e-11;
/// Above this Reynolds number, inertia changes most flows by more than a few percent.
const CREEPING: f64 = 10.0;

impl Problem {
    /// The span of the solver's part of the pressure.
    pub fn pressure_range(&self, flow: &Flow) -> f64 {
        let pressures = flow.nodes[..self.space().vertex_count].iter().map(|node| node[PRESSURE]);
        let [low, high] = [f64::min, f64::max].map(|pick| pressures.clone().reduce(pick).unwrap_or(0.0));
        high - low
    }

    /// Why the velocity may be mostly error.
    pub fn doubt(&self, flow: &Flow) -> Option<String> {
        self.doubt_of_the_solver(flow)
            .or_else(|| self.doubt_of_the_cells(flow))
            .or_else(|| self.doubt_of_the_walls(flow))
    }

    /// The stress that brings fluid of this length to unit speed within the run.
    fn inertial_resistance(&self, length: f64) -> f64 {
        self.timing.as_ref().map_or(0.0, |timing| timing.density * length / (timing.step * timing.steps as f64))
    }

    fn doubt_of_the_solver(&self, flow: &Flow) -> Option<String> {
        let (range, units, [low, high]) = (self.pressure_range(flow), self.terms.units, self.space().mesh.bounds());
        let size = units.length;
        // In time, the pressure accelerates the whole length of the fluid.
        let resistance = units.pressure() + self.inertial_resistance((high - low).norm().max(size));
        let stress = flow.greatest_speed() * resistance;
        let rounding = ROUNDING * (range + self.force.known_pressure.magnitude(&self.space().mesh));
        (rounding < stress && stress < flow.residual.max(ROUNDING).min(self.settings.tolerance) * 3.0 * range).then(
            || {
                "the pressure balances nearly all of the loads, and the velocity may be little more than the solver's \
             error; lower `solver.tolerance`"
                    .into()
            },
        )
    }

    fn doubt_of_the_cells(&self, flow: &Flow) -> Option<String> {
        let (speed, known) = (flow.greatest_speed(), self.force.known_pressure.magnitude(&self.space().mesh));
        // What the whole pressure would drive across a cell.
        let unchecked = MOBILITY * (self.pressure_range(flow) + known) / self.terms.units.pressure();
        if !self.force.varies() || TOLERATED * speed >= unchecked {
            return None;
        }
        let false_speed = self.false_speed(flow, 100.0 * ROUNDING * known);
        (false_speed > TOLERATED * speed).then(|| {
            let [false_speed, speed] = [false_speed.min(speed), speed].map(|speed| to_digits(speed, 2));
            format!(
                "the cells cannot hold the pressure that balances the force, which may drive a false flow of about \
                 {false_speed}, beside a greatest speed of {speed}; leave the hydrostatic part out of `fluid.force`, or \
                 refine the mesh"
            )
        })
    }

    /// The work of the force's remainder on the way from a cell's centre, less that of its mean, tells how far from
    /// linear a pressure would have to be to balance it. A curl does no such work.
    fn false_speed(&self, flow: &Flow, rounding: f64) -> f64 {
        const RUN: usize = 256;
        let (mesh, rule, speed) =
            (&self.space().mesh, &Rule::curved(self.space().simplex()).points, flow.greatest_speed());
        let in_cell = |(cell, forces): (usize, &[Point])| {
            let (map, size) = (mesh.map(cell), mesh.diameter(cell));
            let mean: Point = forces.iter().zip(rule).map(|(force, (_, weight))| force * *weight).sum();
            let centre = map.position(&mesh.simplex.centre());
            let works =
                forces.iter().zip(rule).map(|(force, (at, _))| (force - mean).dot(&(map.position(at) - centre)));
            let missed = works.fold(0.0, |most: f64, work| most.max(work.abs())) / 2.0;
            let viscosity = self.terms.viscosity(cell).iter().fold(0.0, |most: f64, mu| most.max(*mu));
            let viscous = self.terms.units.viscosity * viscosity / (MOBILITY * size);
            // MINI's bubbles have no inertia of their own.
            let inertial = self.inertial_resistance(size) + flow.density * speed;
            let resistance = viscous + if self.space().is_linear { 0.0 } else { INERTIAL * inertial };
            if missed > rounding { missed / resistance } else { 0.0 }
        };
        let in_run = |cells: std::ops::Range<usize>| {
            let places = cells.clone().flat_map(|cell| rule.iter().map(move |&(at, _)| Location { cell, at }));
            let forces = self.force.remainders(mesh, &places.collect::<Vec<_>>()).unwrap_or_default();
            cells.zip(forces.chunks(rule.len())).map(in_cell).fold(0.0, f64::max)
        };
        threads::map(threads::runs(mesh.cell_count(), RUN), in_run).into_iter().fold(0.0, f64::max)
    }

    /// Between slip walls, a flow without vorticity feels no viscous force, and the viscous stress on the openings
    /// supplies all that it dissipates. Only the cells' error then holds back what the loads push.
    fn doubt_of_the_walls(&self, flow: &Flow) -> Option<String> {
        let walls = &self.boundaries.walls;
        if self.timing.is_some() || self.boundaries.constraints.values.iter().any(|value| *value != Point::zeros()) {
            return None;
        }
        let power = |node: usize, force: &[f64; 4]| velocity_of(force).dot(&velocity_of(&flow.nodes[node]));
        let of_loads: f64 = threads::sum(self.rhs.len(), |node| power(node, &self.rhs[node]));
        let matrices = walls.iter().filter(|wall| wall.is_open()).flat_map(|wall| &wall.matrices);
        let products =
            matrices.filter(|matrix| matrix.block == Block::Velocity).flat_map(|matrix| matrix.products(&flow.nodes));
        let of_openings: f64 = products.map(|(node, force)| -power(node, &force)).sum();
        let is_gripped = walls.iter().any(|wall| wall.traits.grips || !wall.contacts.is_empty());
        (of_loads.abs() < if is_gripped { 1e-3 } else { 0.5 } * of_openings).then(|| {
            "nothing holds this flow back but the error of the cells, so its speed depends on the mesh, and there may \
             be no steady solution; give a wall a `slip_length`, or the inlet a `velocity`"
                .into()
        })
    }

    /// For Stokes flow whose case gives a density at which the inertia would count.
    pub fn doubt_of_the_equations(&self, case: &Case, flow: &Flow) -> Option<String> {
        let given = Scope::new(case).and_then(|mut scope| scope.positive("fluid.density", &case.fluid.density));
        let density = given.ok().filter(|&density| density != 1.0 && self.physics.density == 0.0)?;
        let (mesh, [low, high]) = (&self.space().mesh, self.space().mesh.bounds());
        let (rate, extent) = (density * flow.greatest_speed() / self.terms.units.viscosity, high - low);
        let extent = Some(extent.rows(0, mesh.dimension()).min()).filter(|extent| rate * extent > CREEPING)?;
        let area = |facet: &crate::mesh::Facet| {
            mesh.map(facet.cell as usize).area_normal(facet.side as usize, &mesh.simplex.centre()).norm()
        };
        let diameter = 4.0 * self.volumes.iter().sum::<f64>() / mesh.facets.iter().map(area).sum::<f64>();
        let reynolds = rate * extent.min(diameter);
        (reynolds > CREEPING).then(|| {
            format!(
                "the Stokes equations leave out convection, and with this `fluid.density` the Reynolds number is about \
                 {}; set `fluid.equations = \"navier-stokes\"`",
                to_digits(reynolds, 2)
            )
        })
    }
}
