//! From what a solver found to a flow in the user's units.

use super::{Problem, Shortfall};
use crate::algebra::{Node, PRESSURE, Point, velocity_of};
use crate::boundary::{Friction, WallInertia};
use crate::fem::Bubble;
use crate::solver::{Method, Outcome};
use std::time::Instant;

/// A solution, in the user's units.
pub struct Flow {
    /// Their pressure lacks the known one, and the level of their piece of the domain.
    pub nodes: Vec<Node>,
    pub levels: Vec<f64>,
    /// Those of the walls' multipliers, ascending by their cells.
    pub bubbles: Vec<(u32, Bubble)>,
    /// The force of the fluid on what holds each constrained node.
    pub reactions: Vec<Point>,
    /// Ascending by node.
    pub frictions: Vec<Friction>,
    /// The density that it is a solution for, and what that adds to each boundary.
    pub density: f64,
    pub wall_inertia: Vec<WallInertia>,
    /// In time: ρ ∂u/∂t at the nodes, in the solver's units.
    pub accelerations: Vec<Node>,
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

/// What a solver found, in its own units but for the frictions.
pub(super) struct Solved {
    pub outcome: Outcome,
    pub frictions: Vec<Friction>,
    pub accelerations: Vec<Node>,
    pub newton_steps: usize,
    /// That of the last linear solve.
    pub method: Method,
    pub shortfall: Option<Shortfall>,
    /// When the first iteration began.
    pub ready: Instant,
}

impl Flow {
    pub fn greatest_speed(&self) -> f64 {
        self.nodes.iter().map(|node| velocity_of(node).norm_squared()).fold(0.0, f64::max).sqrt()
    }
}

impl Problem {
    /// Those that give each closed piece a pressure of zero mean. The solver's mean is weighted by 1/μ.
    fn levels(&self, nodes: &[Node]) -> Vec<f64> {
        let (space, mut levels) = (self.space(), self.boundaries.levels.clone());
        if self.fluidities.is_some() {
            let integrals = space.sum_on_vertices(|vertex| self.volumes[vertex] * nodes[vertex][PRESSURE]);
            for (piece, volume) in space.sum_on_vertices(|vertex| self.volumes[vertex]).into_iter().enumerate() {
                levels[piece] -= f64::from(self.boundaries.is_closed[piece]) * integrals[piece] / volume;
            }
        }
        levels
    }

    /// `wind` is the flow that carried this one, or nothing if it carries itself.
    pub(super) fn flow(&self, solved: Solved, wind: &[Node], begun: Instant) -> Flow {
        let Solved { outcome, frictions, accelerations, newton_steps, method, shortfall, ready } = solved;
        let (units, Outcome { x: mut nodes, mut reactions, iterations, residual, warnings, .. }) =
            (self.terms.units, outcome);
        let density = self.physics.density * shortfall.map_or(1.0, |shortfall| shortfall.share);
        let wall_inertia = match density > 0.0 {
            true => {
                self.inertia(
                    if wind.is_empty() { nodes.clone() } else { wind.into() }.into(),
                    density / units.density(),
                    false,
                )
                .walls
            }
            false => self.boundaries.walls.iter().map(|_| WallInertia::default()).collect(),
        };
        nodes[..self.space().vertex_count].iter_mut().for_each(|node| node[PRESSURE] *= units.pressure());
        reactions.iter_mut().for_each(|reaction| *reaction *= units.force());
        let (bubbles, seconds) = (Vec::new(), [(ready - begun).as_secs_f64(), ready.elapsed().as_secs_f64()]);
        let flow = Flow {
            levels: self.levels(&nodes),
            nodes,
            bubbles,
            reactions,
            frictions,
            density,
            wall_inertia,
            accelerations,
            shortfall,
            iterations,
            newton_steps,
            method,
            residual,
            warnings,
            seconds,
        };
        Flow { bubbles: self.wall_bubbles(&flow), ..flow }
    }
}
