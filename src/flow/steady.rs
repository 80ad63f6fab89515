//! Steady flow: one linear solve, or several where there is inertia or Tresca friction.

use super::{Engine, Problem, continuation};
use crate::algebra::{Node, PRESSURE, Point};
use crate::boundary::{Friction, WallInertia};
use crate::device::{Cpu, Device, Host, Reference};
use crate::error::{Error, Result};
use crate::fem::Bubble;
use crate::solver::{Method, Outcome, Settings, Solver};
use std::sync::Arc;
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
    /// The density that it is a solution for, and what that adds to each boundary.
    pub density: f64,
    pub wall_inertia: Vec<WallInertia>,
    pub shortfall: Option<Shortfall>,
    pub iterations: usize,
    pub newton_steps: usize,
    /// That of the last linear solve.
    pub method: Method,
    pub residual: f64,
    pub warnings: Vec<String>,
    /// To set the solver up, and to solve.
    pub seconds: [f64; 2],
}

/// How far the search for a steady flow came, where it found none for the case's density.
#[derive(Clone, Copy)]
pub struct Shortfall {
    pub reynolds: f64,
    /// Of the case's density.
    pub share: f64,
}

impl Shortfall {
    pub const ADVICE: &str = "the flow may be unsteady, and need `[time]`; or the mesh may be too coarse for it";

    pub fn error(&self) -> Error {
        Error::not_converged(format!("no steady flow was found: {}", self.describe())).help(Self::ADVICE)
    }

    pub fn describe(&self) -> String {
        let [reynolds, percent] =
            [self.reynolds, 100.0 * self.share].map(|value| format!("{value:.2e}").parse().unwrap_or(value));
        format!(
            "Newton's method reached a Reynolds number of {reynolds}, at {percent} % of the density \
             (ρUL/μ, for the greatest speed and the domain's least extent)"
        )
    }
}

/// What a solver found, in its own units but for the frictions.
pub(super) struct Solved {
    pub outcome: Outcome,
    pub frictions: Vec<Friction>,
    pub newton_steps: usize,
    /// That of the last linear solve.
    pub method: Method,
    pub shortfall: Option<Shortfall>,
    /// When the first iteration began.
    pub ready: Instant,
}

impl Problem {
    pub fn solve(&self, engine: &Engine) -> Result<Flow> {
        let flow = self.approach(engine, None)?;
        flow.shortfall.map_or(Ok(flow), |shortfall| Err(shortfall.error()))
    }

    /// The solution, or else a flow with a [`Shortfall`]. `start` is near it, and in the solver's units.
    pub fn approach(&self, engine: &Engine, start: Option<Vec<Node>>) -> Result<Flow> {
        /// A GPU does not say how much memory it has.
        const SPARE_ON_GPU: usize = 1 << 30;
        let (host, settings) = (Cpu::<f64>::frugal(), self.settings);
        match engine {
            Engine::Reference => self.solve_on(&Reference, &Reference, settings, start),
            Engine::Cpu if settings.method == Method::Direct => self.solve_on(&host, &host, settings, start),
            Engine::Cpu => self.solve_on(&host, &Cpu::<f32>::default(), settings, start),
            Engine::Gpu(gpu) => {
                let spare_bytes = settings.spare_bytes.min(SPARE_ON_GPU);
                let mut flow = self.solve_on(&host, gpu.as_ref(), Settings { spare_bytes, ..settings }, start)?;
                if flow.method == Method::Direct {
                    flow.warnings.push("sparse LU runs on the CPU; the GPU only refines its result".into());
                }
                Ok(flow)
            }
        }
    }

    fn solve_on(
        &self,
        host: &impl Host,
        device: &impl Device,
        settings: Settings,
        start: Option<Vec<Node>>,
    ) -> Result<Flow> {
        let (begun, units) = (Instant::now(), self.terms.units);
        let Solved { outcome, frictions, newton_steps, method, shortfall, ready } =
            match self.boundaries.has_friction() || self.physics.density > 0.0 {
                true => continuation::solve(self, host, device, settings, start)?,
                false => self.solve_linear(host, device, settings, start)?,
            };
        let Outcome { x: mut nodes, mut reactions, iterations, residual, warnings, .. } = outcome;
        let density = self.physics.density * shortfall.map_or(1.0, |shortfall| shortfall.share);
        let inertia =
            (density > 0.0).then(|| self.inertia(Arc::new(nodes.clone()), density / units.density(), false).walls);
        let wall_inertia =
            inertia.unwrap_or_else(|| self.boundaries.walls.iter().map(|_| WallInertia::default()).collect());
        nodes[..self.space().vertex_count].iter_mut().for_each(|node| node[PRESSURE] *= units.pressure());
        reactions.iter_mut().for_each(|reaction| *reaction *= units.force());
        let (bubbles, seconds) = (Vec::new(), [(ready - begun).as_secs_f64(), ready.elapsed().as_secs_f64()]);
        let flow = Flow {
            nodes,
            bubbles,
            reactions,
            frictions,
            density,
            wall_inertia,
            shortfall,
            iterations,
            newton_steps,
            method,
            residual,
            warnings,
            seconds,
        };
        Ok(Flow { bubbles: self.wall_bubbles(&flow), ..flow })
    }

    fn solve_linear(
        &self,
        host: &impl Host,
        device: &impl Device,
        settings: Settings,
        start: Option<Vec<Node>>,
    ) -> Result<Solved> {
        let system = self.system(None, None);
        let (mut solver, ready) = (Solver::new(host, device, &system, settings)?, Instant::now());
        let mut state = solver.start(&system, &self.rhs, None)?;
        if let Some(start) = start {
            state.outcome.x = start;
            state = solver.start(&system, &self.rhs, Some(state.outcome))?;
        }
        Ok(Solved {
            outcome: solver.finish(state, settings.tolerance)?,
            frictions: Vec::new(),
            newton_steps: 0,
            method: settings.method,
            shortfall: None,
            ready,
        })
    }
}
