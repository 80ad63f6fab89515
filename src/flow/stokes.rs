//! Steady Stokes flow: one linear solve.

use super::{Engine, Problem};
use crate::algebra::{Node, PRESSURE, Point, velocity_of};
use crate::device::{Cpu, Device, Host, Reference};
use crate::error::Result;
use crate::mesh::{Location, MAX_NODES};
use crate::solver::{Method, Outcome, Settings, Solver};
use std::time::Instant;

/// A solution, in the user's units.
pub struct Flow {
    pub nodes: Vec<Node>,
    /// The force of the fluid on what holds each constrained node.
    pub reactions: Vec<Point>,
    pub iterations: usize,
    pub residual: f64,
    pub warnings: Vec<String>,
    /// To set the solver up, and to solve.
    pub seconds: [f64; 2],
}

impl Problem {
    pub fn solve(&self, engine: &Engine) -> Result<Flow> {
        /// A GPU does not say how much memory it has.
        const SPARE_ON_GPU: usize = 1 << 30;
        let (host, settings) = (Cpu::<f64>::frugal(), self.settings);
        match engine {
            Engine::Reference => self.solve_on(&Reference, &Reference, settings),
            Engine::Cpu if settings.method == Method::Direct => self.solve_on(&host, &host, settings),
            Engine::Cpu => self.solve_on(&host, &Cpu::<f32>::default(), settings),
            Engine::Gpu(gpu) => {
                let spare_bytes = settings.spare_bytes.min(SPARE_ON_GPU);
                let mut flow = self.solve_on(&host, gpu.as_ref(), Settings { spare_bytes, ..settings })?;
                if settings.method == Method::Direct {
                    flow.warnings.push("sparse LU runs on the CPU; the GPU only refines its result".into());
                }
                Ok(flow)
            }
        }
    }

    fn solve_on(&self, host: &impl Host, device: &impl Device, settings: Settings) -> Result<Flow> {
        let (start, system, units) = (Instant::now(), self.system(), self.terms.units);
        let mut solver = Solver::new(host, device, &system, settings)?;
        let ready = Instant::now();
        let Outcome { x: mut nodes, mut reactions, iterations, residual, warnings } = solver.solve(&self.rhs)?;
        nodes[..self.space().vertex_count].iter_mut().for_each(|node| node[PRESSURE] *= units.pressure());
        reactions.iter_mut().for_each(|reaction| *reaction *= units.force());
        let seconds = [(ready - start).as_secs_f64(), ready.elapsed().as_secs_f64()];
        Ok(Flow { nodes, reactions, iterations, residual, warnings, seconds })
    }

    /// The velocity at a cell's nodes, and the pressure at its vertices.
    #[inline(always)]
    pub fn on_cell(&self, flow: &Flow, cell: usize) -> ([Point; MAX_NODES], [f64; 4]) {
        let (mut velocities, mut pressures) = ([Point::zeros(); MAX_NODES], [0.0; 4]);
        for (velocity, &node) in velocities.iter_mut().zip(self.space().cell(cell)) {
            *velocity = velocity_of(&flow.nodes[node as usize]);
        }
        for vertex in 0..self.space().simplex().vertices() {
            pressures[vertex] = self.pressure(flow, self.space().mesh.cell(cell)[vertex]);
        }
        (velocities, pressures)
    }

    /// The pressure at a vertex of the mesh.
    #[inline(always)]
    pub fn pressure(&self, flow: &Flow, vertex: u32) -> f64 {
        let solved = flow.nodes[self.space().node_of(vertex) as usize][PRESSURE];
        solved + self.linear_pressure.at(&self.space().mesh.points[vertex as usize])
    }

    /// The velocity and the pressure.
    pub fn at(&self, flow: &Flow, Location { cell, at }: Location) -> (Point, f64) {
        let (velocities, pressures) = self.on_cell(flow, cell);
        let velocity = velocities.iter().zip(self.space().simplex().basis(&at)).map(|(u, phi)| u * phi).sum();
        (velocity, pressures.iter().zip(at).map(|(p, weight)| p * weight).sum())
    }
}
