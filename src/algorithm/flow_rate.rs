//! Finds the pressure drops that give periodic boundaries their flow rates, by Broyden's secant method.
//!
//! A drop is a known pressure, which walls, bubbles and the stabilisation all see. So each try is an ordinary solve, from the
//! last one's flow.

use super::solved::{Solved, Work};
use super::steady::solve_steady;
use crate::algebra::Node;
use crate::boundary::Lumped;
use crate::case::Case;
use crate::error::{Error, Result, rounded};
use crate::physics::{Flow, FlowEquations};
use crate::solver::SolverSetup;
use nalgebra::{DMatrix, DVector};

const MOST_TRIES: usize = 40;

#[derive(Default)]
pub struct DropSearch {
    /// Of the flow rates by the drops. They serve from one time step to the next.
    slopes: Option<DMatrix<f64>>,
    /// The drops and the flow rates of the last try.
    last: Option<[DVector<f64>; 2]>,
    tries: usize,
}

impl DropSearch {
    /// Puts the next drops into `lumped`, and gives their size over that of the last; unless the flow has the rates.
    pub fn next(
        &mut self,
        equations: &FlowEquations,
        flow: &Flow,
        tolerance: f64,
        lumped: &mut Lumped,
    ) -> Result<Option<f64>> {
        let pairs = equations.discretisation.periodic_pairs.iter().zip(&equations.drives);
        let sought = Vec::from_iter(pairs.filter_map(|(pair, drive)| Some((pair, drive.drop, drive.goal?))));
        if sought.is_empty() {
            return Ok(None);
        }
        let vector = |entry: &dyn Fn(usize) -> f64| DVector::from_iterator(sought.len(), (0..sought.len()).map(entry));
        let (drops, wanted) = (vector(&|k| sought[k].1), vector(&|k| sought[k].2.rate));
        let rates = vector(&|k| flow.flux_through(equations, &sought[k].0.second_facets));
        let gross = 0.1 * flow.greatest_speed(equations) * vector(&|k| sought[k].2.area).max();
        let (miss, noise) = (&wanted - &rates, tolerance * wanted.amax().max(gross));
        let slopes = self.slopes.get_or_insert_with(|| DMatrix::from_diagonal(&vector(&|k| sought[k].2.conductance)));
        let mut allowed = 3.0 * noise;
        if let Some([before, then]) = self.last.take() {
            let (step, change) = (&drops - before, &rates - then);
            if change.amax() > 30.0 * noise && step.dot(&change) > 0.0 {
                *slopes += (change - &*slopes * &step) * step.transpose() / step.norm_squared();
            } else if miss.amax() > 300.0 * noise {
                *slopes /= 10.0;
            } else {
                // The solver hardly sees so small a change.
                allowed = f64::INFINITY;
            }
        }
        if miss.amax() <= allowed {
            self.tries = 0;
            return Ok(None);
        }
        self.tries += 1;
        let Some(next) =
            slopes.clone().try_inverse().map(|inverse| &drops + inverse * &miss).filter(|_| self.tries < MOST_TRIES)
        else {
            let (k, name) = (miss.iamax(), &sought[miss.iamax()].0.name);
            return Err(Error::not_converged(format!(
                "no pressure drop was found: the last, {}, gives a flow rate of {}",
                rounded(drops[k]),
                rounded(rates[k])
            ))
            .at_key(format!("boundary.{name}.flow_rate"))
            .help("check that the fluid has a way from one side to the other"));
        };
        lumped.state.extend(sought.iter().zip(&next).map(|(own, &drop)| (own.0.name.clone(), drop)));
        let growth = next.dot(&drops) / drops.norm_squared();
        self.last = Some([drops, rates]);
        Ok(Some(growth))
    }
}

/// [`solve_steady`], for equations whose drops are sought.
pub fn solve_for_flow_rates(
    case: &Case,
    equations: &mut FlowEquations,
    setup: SolverSetup,
    mut guess: Option<Vec<Node>>,
) -> Result<Solved> {
    let (count, mut lumped, mut cache) =
        (equations.drives.iter().filter(|drive| drive.goal.is_some()).count(), Lumped::default(), None);
    // With no other loads, no drop gives no flow, and a larger one a larger flow of about the same shape.
    let is_only_load = equations.fluid.force.is_none()
        && !equations.has_nonlinear_laws()
        && equations.drives.iter().any(|drive| drive.drop != 0.0);
    let (mut search, mut work) = (
        DropSearch { last: is_only_load.then(|| [(); 2].map(|()| DVector::zeros(count))), ..DropSearch::default() },
        Work::default(),
    );
    loop {
        let mut solved = solve_steady(equations, setup.clone(), guess, Some(&mut cache))?;
        let report = &mut solved.report;
        work.add(report);
        work.write_to(report);
        let next = report
            .continuation_failure
            .is_none()
            .then(|| search.next(equations, &solved.flow, setup.settings.tolerance, &mut lumped));
        let Some(growth) = next.transpose()?.flatten() else { return Ok(solved) };
        let factor = if is_only_load && search.tries == 1 { growth } else { 1.0 };
        guess = Some(
            solved.flow.scaled_nodes(equations).into_iter().map(|node| node.map(|value| factor * value)).collect(),
        );
        equations.set_time(case, 0.0, &lumped, &mut Vec::new())?;
    }
}
