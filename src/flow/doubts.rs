//! Signs that a flow which solves the discrete equations is mostly error, because its pressure balances the loads.

use super::{Flow, Problem};
use crate::algebra::PRESSURE;
use crate::error::to_digits;
use rayon::prelude::*;

/// A pressure p that a cell of size h cannot hold drives about this share of ph/μ.
const MOBILITY: f64 = 0.03;
/// Of the greatest speed.
const TOLERATED: f64 = 0.05;

impl Problem {
    /// The span of the pressures, without any level and periodic drop.
    pub fn pressure_range(&self, flow: &Flow) -> f64 {
        let pressures = flow.nodes[..self.space().vertex_count].iter().map(|node| node[PRESSURE]);
        let [low, high] = [f64::min, f64::max].map(|pick| pressures.clone().reduce(pick).unwrap_or(0.0));
        high - low
    }

    pub fn doubt(&self, flow: &Flow) -> Option<String> {
        const ADVICE: &str = "leave the hydrostatic part out of the force";
        // What the whole pressure would drive across a cell.
        let (speed, unchecked) = (flow.greatest_speed(), self.pressure_range(flow) / self.terms.units.pressure());
        if speed < self.settings.tolerance * unchecked {
            return Some(format!(
                "the pressure balances nearly all of the loads, and the velocity may be little more than the solver's \
                 error; {ADVICE}, or lower `solver.tolerance`"
            ));
        }
        let false_speed = if TOLERATED * speed < MOBILITY * unchecked { self.false_speed(flow) } else { 0.0 };
        (false_speed > TOLERATED * speed).then(|| {
            let [false_speed, speed] = [false_speed, speed].map(|speed| to_digits(speed, 2));
            format!(
                "the cells cannot hold the pressure that balances the force, which may drive a false flow of about \
                 {false_speed}, beside a greatest speed of {speed}; {ADVICE}, or refine the mesh"
            )
        })
    }

    /// If the pressure's gradient is the force, its work along the two halves of an edge tells how far the pressure at
    /// the edge's node is from the mean of its ends, which is all that the element has there.
    fn false_speed(&self, flow: &Flow) -> f64 {
        let (mesh, units) = (&self.space().mesh, self.terms.units);
        let Some(force) = &self.physics.force else { return 0.0 };
        // A force may have no value on the boundary, where no cell asks for it.
        let Ok(forces) = force.vectors(&mesh.points) else { return 0.0 };
        let inertia = self.timing.as_ref().map_or(0.0, |timing| timing.density / (timing.step * timing.steps as f64));
        let speed = flow.greatest_speed();
        let in_cell = |cell: usize| {
            let viscosity =
                units.viscosity * self.terms.viscosity(cell).iter().fold(0.0, |most: f64, mu| most.max(*mu));
            let on_edge = |&node: &u32| {
                let (node, length) = (node as usize, mesh.chord(node as usize).1);
                let work = |end: u32| {
                    (forces[end as usize] + forces[node]).dot(&(mesh.points[node] - mesh.points[end as usize])) / 2.0
                };
                let missed = mesh.edges[node - mesh.vertex_count].map(work).iter().sum::<f64>().abs() / 2.0;
                missed * length / (viscosity / MOBILITY + (flow.density * speed + inertia * length) * length)
            };
            mesh.cell(cell)[mesh.simplex.vertices()..].iter().map(on_edge).fold(0.0, f64::max)
        };
        (0..mesh.cell_count()).into_par_iter().map(in_cell).reduce(|| 0.0, f64::max)
    }
}
