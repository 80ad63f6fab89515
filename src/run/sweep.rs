//! What one case of a parameter sweep leaves to the next.

use super::problem::{CachedMesh, MeshSource, Problem};

use crate::algorithm::{Solved, solve_steady_case};
use crate::case::{Case, MeshIdentity};
use crate::device::Engine;
use crate::error::Result;
use crate::physics::{FlowEquations, Guess};
use crate::solver::{CachedPreconditioner, SolverSetup};

#[derive(Default)]
pub struct SweepCache {
    mesh: Option<(MeshIdentity, CachedMesh)>,
    /// The last steady flow on that mesh.
    guess: Option<Guess>,
    preconditioner: Option<CachedPreconditioner>,
}

impl SweepCache {
    /// On the last mesh, if that is the case's. The case must not adapt it.
    pub fn problem(&mut self, case: &Case, engine: &Engine) -> Result<Problem> {
        let identity = MeshIdentity::of(case);
        if let Some((_, mesh)) = self.mesh.as_ref().filter(|(known, _)| engine.communicator.all(*known == identity)) {
            return Problem::on(case, engine, MeshSource::Cached(mesh.clone())).map(|(problem, _)| problem);
        }
        *self = Self::default();
        let (problem, mesh) = Problem::on(case, engine, MeshSource::Case)?;
        self.mesh = Some((identity, mesh));
        Ok(problem)
    }

    pub fn take_guess(&mut self) -> Option<Guess> {
        self.guess.take()
    }

    /// [`solve_steady_case`], for the problem that this cache gave last.
    pub fn solve(
        &mut self,
        case: &Case,
        equations: &mut FlowEquations,
        setup: SolverSetup,
        guess: Option<Guess>,
    ) -> Result<Solved> {
        let solved = solve_steady_case(case, equations, setup, guess, Some(&mut self.preconditioner))?;
        // Convection may have several steady states, and `initial` chooses one.
        self.guess = (!equations.follows_scalars()).then(|| solved.flow.guess(equations));
        Ok(solved)
    }
}
