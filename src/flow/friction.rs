//! Newton's method for Tresca walls. Each step starts from the last, and is solved only as far as pays.

use super::Problem;
use super::stokes::Solved;
use crate::algebra::{add_velocity, rounded};
use crate::boundary::Sticking;
use crate::device::{Device, Host};
use crate::error::{Error, Result};
use crate::solver::{Method, Refresh, Settings, Solver};
use std::time::Instant;

const MOST_STEPS: usize = 100;
/// After so many steps that do not lower the residual, the steps are taken to go round in a cycle.
const PATIENCE: usize = 4;
/// When this share of the nodes has switched, the preconditioner is built again.
const STALE: f64 = 0.02;

pub(super) fn solve(problem: &Problem, host: &impl Host, device: &impl Device, settings: Settings) -> Result<Solved> {
    let mut sticking = Sticking::new(&problem.terms, &problem.boundaries);
    let mut step = sticking.step();
    let (mut solver, ready) = (Solver::new(host, device, &problem.system(Some(&step)), settings)?, Instant::now());
    let (mut earlier, mut progress) =
        (None, Progress { least: f64::INFINITY, idle: 0, switched: 0, stale: 0, is_held_back: false });
    for newton_steps in 0..MOST_STEPS {
        let (system, mut rhs) = (problem.system(Some(&step)), problem.rhs.clone());
        step.load.iter().for_each(|&(node, force)| add_velocity(&mut rhs[node as usize], force));
        if earlier.is_some() {
            solver.change_walls(&system, progress.refresh(sticking.nodes()))?;
        }
        let state = solver.start(&system, &rhs, earlier.take())?;
        let residual = state.outcome.residual;
        let target = match settings.method {
            Method::Direct => settings.tolerance,
            _ => settings.tolerance.max(residual * progress.forcing()),
        };
        let mut outcome = solver.finish(state, target)?;
        sticking.restore(&outcome.x, &mut outcome.reactions);
        // Where rounding keeps a step above its target, a step that gains nothing more ends the solve.
        let is_spent = outcome.residual > target && progress.switched == 0 && outcome.residual > residual / 2.0;
        if (residual <= settings.tolerance || is_spent) && !progress.is_held_back && newton_steps > 0 {
            let frictions = sticking.frictions(&outcome.reactions, problem.terms.units.force());
            return Ok(Solved { outcome, frictions, newton_steps, ready });
        }
        progress.note(residual, newton_steps);
        progress.switched =
            sticking.advance(&outcome.x, &outcome.reactions, progress.is_held_back.then_some(newton_steps));
        drop(system);
        (step, earlier) = (sticking.step(), Some(outcome));
    }
    Err(Error::not_converged(format!(
        "the Tresca walls did not settle in {MOST_STEPS} Newton steps: the least residual was {:.2e}, and the tolerance is {}",
        progress.least,
        rounded(settings.tolerance)
    ))
    .help("check that the friction can hold the loads; a `slip_length` on those walls makes the problem easier"))
}

struct Progress {
    least: f64,
    /// The steps since the least residual.
    idle: usize,
    /// The nodes that began or ceased to stick: in the last step, and since the preconditioner was built.
    switched: usize,
    stale: usize,
    /// Whether this step leaves out some of the switches that were due.
    is_held_back: bool,
}

impl Progress {
    fn note(&mut self, residual: f64, step: usize) {
        // The first residual is that of a fluid at rest, and says nothing of the walls.
        self.idle = if residual < self.least { 0 } else { self.idle + 1 };
        self.least = if step == 0 { self.least } else { self.least.min(residual) };
        self.is_held_back = self.idle >= PATIENCE && !self.is_held_back;
    }

    /// The factor by which a step lowers its linear residual. While nodes still switch, more digits would be wasted.
    fn forcing(&self) -> f64 {
        if self.switched == 0 { 1e-3 } else { 0.03 }
    }

    fn refresh(&mut self, nodes: usize) -> Refresh {
        self.stale += self.switched;
        if (self.stale as f64) < STALE * nodes as f64 {
            return Refresh::Smoother;
        }
        self.stale = 0;
        Refresh::All
    }
}
