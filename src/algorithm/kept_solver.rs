//! A solver that serves one time step after another, until the step's length or the material has changed too much.

use super::newton::Newton;
use super::rebuild::RebuildRule;
use crate::error::Result;
use crate::fem::CellTerms;
use crate::solver::{LinearSolver, SolverSetup, System};
use std::sync::{Arc, Weak};

/// The masses that it serves, over its own. Its smoother would amplify errors under a larger one.
const MASSES: std::ops::Range<f64> = 0.6..1.15;
/// The root of the mean square of the logarithm by which the cells' viscosities may change.
const TOLERATED: f64 = 0.2;

pub struct KeptSolver<'a> {
    pub newton: Newton<'a>,
    /// What it was built for: the mass, the unit of the viscosity, and that in each own cell unless it is uniform.
    mass: f64,
    unit: f64,
    viscosities: Vec<f32>,
    /// What it was last given.
    terms: Weak<CellTerms>,
}

impl<'a> KeptSolver<'a> {
    /// It is built for the mass of BDF2 with equal steps, which is this over their length.
    pub const LEADING: f64 = 1.5;

    /// The `kept` one, or else a new one. The system has the usual mass, and no convection.
    pub fn fit<'b>(kept: &'b mut Option<Self>, setup: &SolverSetup<'a>, system: &System) -> Result<&'b mut Newton<'a>> {
        let (terms, mass) = (system.terms, system.mass());
        // The old one's memory serves the new one.
        kept.take_if(|own| !own.serves(terms, mass));
        if kept.is_none() {
            let newton = Newton::new(LinearSolver::new(setup.clone(), system, None)?, RebuildRule::default());
            let cells = 0..if terms.is_uniform() { 0 } else { terms.space.mesh.own_cell_count() };
            let viscosities = cells.map(|cell| terms.viscosity(cell)[0] as f32).collect();
            *kept = Some(Self { newton, mass, unit: terms.units.viscosity, viscosities, terms: Arc::downgrade(terms) });
        }
        let own = kept.as_mut().expect("it has just been built");
        if own.terms.as_ptr() != Arc::as_ptr(terms) {
            own.terms = Arc::downgrade(terms);
            own.newton.rebuild.note_new_coefficients();
        }
        Ok(&mut own.newton)
    }

    fn serves(&self, terms: &Arc<CellTerms>, mass: f64) -> bool {
        let change = || {
            let built = &self.viscosities;
            let square = |cell: usize| (terms.viscosity(cell)[0] / f64::from(built[cell])).ln().powi(2);
            let ranks = terms.space.communicator();
            (ranks.sum_of(self.viscosities.len(), square) / ranks.count(self.viscosities.len()).max(1) as f64).sqrt()
        };
        (mass == self.mass || MASSES.contains(&(mass / self.mass)))
            && terms.units.viscosity == self.unit
            && (self.terms.as_ptr() == Arc::as_ptr(terms) || change() <= TOLERATED)
    }
}
