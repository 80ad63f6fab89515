//! The one rule for when the preconditioner is built again: when the changes since add up to enough.

use crate::boundary::ActiveSet;
use crate::solver::Refresh;

/// The share of the Tresca walls' nodes that may switch.
const TOLERATED_SWITCHES: f64 = 0.02;
/// The share by which the velocity may change in Newton's steps.
const TOLERATED_CHANGE: f64 = 0.05;
/// Up to this CFL number, a time step's mass hides its convection.
const MASS_DOMINATED_CFL: f64 = 2.5;
/// Of building it, in iterations.
const COST: f64 = 15.0;
/// The solves that show how many iterations a new preconditioner takes.
const FIRST_SOLVES: usize = 5;

#[derive(Default)]
pub struct RebuildRule {
    /// The changes since it was built, as a share of those that make it stale.
    staleness: f64,
    /// Whether it was built for the very system that comes next.
    is_current: bool,
    /// Whether the materials or the walls have changed since the last solve.
    has_new_coefficients: bool,
    /// The nonlinear convection that it was built for.
    density: Option<f64>,
    /// The time step's convection that it was built for; zero if it knows of none.
    cfl: f64,
    solves: usize,
    /// The most iterations of its first solves.
    first_iterations: usize,
}

impl RebuildRule {
    /// For a preconditioner that fits the first system exactly.
    pub fn current() -> Self {
        Self { is_current: true, ..Self::default() }
    }

    /// What the next solve needs, which is at `least` so much.
    pub fn refresh(&mut self, density: Option<f64>, least: Refresh) -> Refresh {
        let is_current = std::mem::take(&mut self.is_current);
        if self.staleness >= 1.0 || density != self.density {
            *self = Self { density, cfl: self.cfl, ..Self::default() };
            return Refresh::All;
        }
        match std::mem::take(&mut self.has_new_coefficients) {
            true => Refresh::Smoother,
            false if is_current => Refresh::Nothing,
            false => least,
        }
    }

    pub fn note_new_coefficients(&mut self) {
        self.has_new_coefficients = true;
    }

    pub fn invalidate(&mut self) {
        self.staleness = 1.0;
    }

    pub fn note_switches(&mut self, switched: usize, active_set: &ActiveSet) {
        self.staleness += switched as f64 / (TOLERATED_SWITCHES * active_set.nodes().max(1) as f64);
    }

    pub fn note_velocity_change(&mut self, share: f64) {
        self.staleness += share / TOLERATED_CHANGE;
    }

    /// One that knows of a time step's convection is stale when its solves have lost as much as a new one costs. Any
    /// other is after three solves that take far longer than its first did.
    pub fn note_iterations(&mut self, iterations: usize) {
        self.solves += 1;
        match self.solves {
            2.. if self.cfl > 0.0 => {
                self.staleness += iterations.saturating_sub(self.first_iterations + 2) as f64 / COST
            }
            ..=FIRST_SOLVES => self.first_iterations = self.first_iterations.max(iterations),
            _ => self.staleness += f64::from(iterations > 3 * self.first_iterations / 2 + 5) / 3.0,
        }
    }

    /// Of a time step with convection.
    pub fn note_cfl(&mut self, cfl: f64) {
        if cfl > MASS_DOMINATED_CFL.max(2.0 * self.cfl) || self.staleness >= 1.0 && self.cfl > 0.0 {
            self.invalidate_for(cfl);
        }
    }

    /// The next one will know of a time step's convection with this CFL number.
    pub fn invalidate_for(&mut self, cfl: f64) {
        (self.staleness, self.cfl) = (1.0, cfl);
    }

    pub fn is_mass_dominated(&self) -> bool {
        self.cfl == 0.0
    }
}
