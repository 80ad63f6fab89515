//! How a run of Newton's method is going.

use crate::boundary::Sticking;
use crate::error::Error;
use crate::solver::Outcome;

/// For one run: the most steps in all, and with no change in where the walls stick.
pub const MOST_STEPS: [usize; 2] = [100, 15];
/// After so many steps that do not lower the residual, the walls are taken to switch in a cycle.
const PATIENCE: usize = 4;
/// When this share of the walls' nodes has switched, or the flow has changed by this share, the preconditioner is
/// built again.
pub const STALE: [f64; 2] = [0.02, 0.05];

pub struct Progress {
    last: f64,
    least: f64,
    /// The steps since the least residual, and since a node of a Tresca wall last switched.
    idle: usize,
    pub calm: usize,
    /// The nodes that began or ceased to stick in the last step.
    switched: usize,
    /// Whether this step leaves out some of the switches that were due.
    pub is_held_back: bool,
}

impl Default for Progress {
    fn default() -> Self {
        Self { last: f64::INFINITY, least: f64::INFINITY, idle: 0, calm: 0, switched: 0, is_held_back: false }
    }
}

impl Progress {
    pub fn failure(&self) -> Error {
        Error::not_converged(format!("Newton's method did not converge: its least residual was {:.2e}", self.least))
            .help("check that the Tresca walls can hold the loads; a `slip_length` on them makes the problem easier")
    }

    /// Whether further steps could show no gain in f64.
    pub fn is_spent(&self, outcome: &Outcome, residual: f64) -> bool {
        outcome.is_at_rounding && self.switched == 0 && residual > self.last / 2.0
    }

    /// Ends a step that began at a residual: switches the walls' nodes, and returns the staleness that this adds.
    pub fn advance(&mut self, sticking: &mut Sticking, outcome: &Outcome, residual: f64, turn: usize) -> f64 {
        self.idle = if residual < self.least { 0 } else { self.idle + 1 };
        self.calm = if self.switched == 0 { self.calm + 1 } else { 0 };
        // The first residual says nothing of the walls.
        (self.last, self.least) = (residual, if turn == 0 { self.least } else { self.least.min(residual) });
        self.is_held_back = self.idle >= PATIENCE && !self.is_held_back;
        self.switched = sticking.advance(&outcome.x, &outcome.reactions, self.is_held_back.then_some(turn));
        self.switched as f64 / (STALE[0] * sticking.nodes().max(1) as f64)
    }

    /// The factor by which a step lowers its linear residual. While nodes switch, or the convection is far from
    /// linear, more digits would be wasted (Eisenstat and Walker, 1996).
    pub fn forcing(&self, residual: f64, density: f64) -> f64 {
        let gain = if self.last.is_finite() { residual / self.last } else { 1.0 };
        match self.switched {
            0 if density > 0.0 => (gain * gain).clamp(3e-3, 0.05),
            0 => 1e-3,
            _ => 0.03,
        }
    }
}
