//! Steady Stokes flow: one linear solve, or several where a wall has Tresca friction.

use super::{Engine, Problem, friction};
use crate::algebra::{Node, PRESSURE, Point};
use crate::boundary::Friction;
use crate::device::{Cpu, Device, Host, Reference};
use crate::error::Result;
use crate::fem::Bubble;
use crate::solver::{Method, Outcome, Settings, Solver};
use std::time::Instant;

/// A solution, in the user's units.
pub struct Flow {
    pub nodes: Vec<Node>,
    /// Those of the walls' multipliers, ascending by their cells.
    pub bubbles: Vec<(u32, Bubble)>,
    /// The force of the fluid on what holds each constrained node.
    pub reactions: Vec<Point>,
    /// Ascending by node.
    pub frictions: Vec<Friction>,
    pub iterations: usize,
    pub newton_steps: usize,
    pub residual: f64,
    pub warnings: Vec<String>,
    /// To set the solver up, and to solve.
    pub seconds: [f64; 2],
}

/// What a solver found, in its own units but for the frictions.
pub(super) struct Solved {
    pub outcome: Outcome,
    pub frictions: Vec<Friction>,
    pub newton_steps: usize,
    /// When the first iteration began.
    pub ready: Instant,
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
        let (start, units) = (Instant::now(), self.terms.units);
        let Solved { outcome, frictions, newton_steps, ready } = if self.boundaries.has_friction() {
            friction::solve(self, host, device, settings)?
        } else {
            let system = self.system(None);
            let (mut solver, ready) = (Solver::new(host, device, &system, settings)?, Instant::now());
            Solved { outcome: solver.solve(&system, &self.rhs)?, frictions: Vec::new(), newton_steps: 0, ready }
        };
        let Outcome { x: mut nodes, mut reactions, iterations, residual, warnings, .. } = outcome;
        nodes[..self.space().vertex_count].iter_mut().for_each(|node| node[PRESSURE] *= units.pressure());
        reactions.iter_mut().for_each(|reaction| *reaction *= units.force());
        let (bubbles, seconds) = (Vec::new(), [(ready - start).as_secs_f64(), ready.elapsed().as_secs_f64()]);
        let flow = Flow { nodes, bubbles, reactions, frictions, iterations, newton_steps, residual, warnings, seconds };
        Ok(Flow { bubbles: self.wall_bubbles(&flow), ..flow })
    }
}
