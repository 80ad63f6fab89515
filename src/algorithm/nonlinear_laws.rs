//! Steady flow for given scalars, where the viscosity or a wall law follows the flow: linearise them, solve, and again.
//!
//! That is Newton's method for the viscosity and for slip lengths. What has no tangent lags by a step, and is accelerated:
//! Coulomb's threshold, the viscosity in weak wall conditions, and that in MINI cells.

use super::anderson::Anderson;
use super::flow_rate::solve_for_flow_rates;
use super::solved::{Solved, Work};
use super::steady::solve_steady;
use super::vectors::{relative_change, with_pressures_times};
use crate::algebra::MirroredVector;
use crate::boundary::Lumped;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::physics::FlowEquations;
use crate::solver::{CachedPreconditioner, Event, SolverSetup};

const MOST_STEPS: usize = 150;
/// A step reduces its residual by the share that the last one changed the flow by, within these bounds.
const FORCING: [f64; 2] = [3e-3, 0.03];

pub struct SteadyFlow<'a> {
    pub case: &'a Case,
    pub equations: &'a mut FlowEquations,
    pub setup: SolverSetup<'a>,
    pub cache: &'a mut Option<CachedPreconditioner>,
    pub work: Work,
    /// Whether the flow that it is given next solves the equations as they stand, or nearly.
    pub is_solved: bool,
}

impl SteadyFlow<'_> {
    /// From any `start`, in the solver's units. It may end when its steps have shrunk by the factor `forcing`.
    pub fn solve(
        &mut self,
        mut start: Option<MirroredVector>,
        scalars: &[MirroredVector],
        forcing: f64,
    ) -> Result<Solved> {
        if !self.equations.has_nonlinear_laws() {
            return self.step(&mut start, scalars, forcing);
        }
        let (ranks, tolerance) = (self.equations.space().communicator().clone(), self.setup.settings.tolerance);
        let (mut anderson, mut change, mut first) = (Anderson::new(&ranks, 1.0), 1.0f64, None);
        for _ in 0..MOST_STEPS {
            let (unit, has_start) = (self.equations.terms.units.pressure(), start.is_some());
            let solved = self.step(&mut start, scalars, change.clamp(FORCING[0], FORCING[1]))?;
            let next = MirroredVector::from(solved.flow.scaled_nodes(self.equations));
            change = start.as_ref().map_or(1.0, |start| relative_change(&ranks, &next, start));

            let is_exact =
                solved.report.iterations == 0 || solved.report.residual <= tolerance && change <= 10.0 * tolerance;
            let is_near = change <= forcing * *first.get_or_insert(change);
            // Its first start has not told a wall of the normal stress.
            if has_start && (is_exact || is_near) && (self.was_solved() || !self.equations.boundaries.has_friction) {
                return Ok(solved);
            }
            if unit != self.equations.terms.units.pressure() || self.is_newton() || change > 0.1 {
                anderson = Anderson::new(&ranks, 1.0);
            }
            self.setup.monitor.notify(Event::NewtonStep)?;
            start = Some(match start {
                Some(start) if !self.is_newton() => {
                    let own = (0..next.len()).filter(|&node| self.equations.space().is_own(node));
                    let residual = own.flat_map(|node| [0, 1, 2].map(|c| next[node][c] - start[node][c])).collect();
                    anderson.next(residual, &[start], &[next]).remove(0)
                }
                _ => next,
            });
        }
        Err(Error::not_converged(format!(
            "the viscosity or the wall laws did not settle: after {MOST_STEPS} steps, the velocity changes by a share of {change:.1e}"
        ))
        .help("check that each stress grows with its rate; a yield stress converges sooner with a larger regularisation"))
    }

    fn was_solved(&self) -> bool {
        self.work.solves > 1
    }

    /// Whether all that follows the flow has its tangent.
    fn is_newton(&self) -> bool {
        let FlowEquations { fluid, boundaries, terms, .. } = &*self.equations;
        let lags = fluid.viscosity_slope.is_some()
            && (terms.space.element.has_cell_bubbles() || self.case.boundary.values().any(|own| own.method.is_some()));
        !(lags || boundaries.has_friction && boundaries.follow_flow())
    }

    /// Linearises the equations about `start`, which then is in their units, and solves them.
    fn step(&mut self, start: &mut Option<MirroredVector>, scalars: &[MirroredVector], forcing: f64) -> Result<Solved> {
        let (equations, begun, mut warnings) = (&mut *self.equations, std::time::Instant::now(), Vec::new());
        if equations.follows_scalars() || equations.has_nonlinear_laws() && start.is_some() {
            let (unit, rest) = (equations.terms.units.pressure(), MirroredVector::zeros(equations.space().node_count));
            equations.set_state(start.as_ref().unwrap_or(&rest), scalars, self.is_solved);
            equations.set_time(
                self.case,
                0.0,
                &Lumped { leading: None, state: equations.sought_drops() },
                &mut warnings,
            )?;
            *start = start.take().map(|start| with_pressures_times(start, unit / equations.terms.units.pressure()));
        }
        let (mut setup, guess, seconds) =
            (self.setup.clone(), start.as_ref().map(|own| own.to_vec()), begun.elapsed().as_secs_f64());
        let mut solved = if equations.sought_drops().is_empty() {
            setup.settings.forcing = forcing;
            solve_steady(equations, setup, guess, Some(&mut *self.cache))?
        } else {
            solve_for_flow_rates(self.case, equations, setup, guess)?
        };
        equations.space().communicator().merge_warnings(&mut warnings);
        solved.report.warnings.extend(warnings);
        solved.report.setup_seconds += seconds;
        solved.report.newton_steps = solved.report.newton_steps.max(usize::from(solved.report.iterations > 0));
        self.work.add(&solved.report);
        self.is_solved = true;
        Ok(solved)
    }
}
