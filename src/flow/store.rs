//! What one problem of a sweep leaves to the next.

use super::ground::{Ground, Origin};
use super::{Engine, Flow, Problem};
use crate::algebra::{Node, PRESSURE};
use crate::case::{Case, MeshIdentity};
use crate::error::Result;
use crate::solver::Kept;

#[derive(Default)]
pub struct Store {
    mesh: Option<(MeshIdentity, Ground, f64)>,
    /// The last steady flow on that mesh, in the solver's units.
    start: Option<Vec<Node>>,
    preconditioner: Option<Kept>,
}

impl Store {
    /// On the last mesh, if that is the case's. The case must not adapt it.
    pub fn problem(&mut self, case: &Case, engine: &Engine) -> Result<Problem> {
        let identity = MeshIdentity::of(case);
        if let Some((_, ground, unknowns)) = self.mesh.as_ref().filter(|mesh| mesh.0 == identity) {
            return Problem::on(case, engine, Some(Origin::Made(ground.clone(), *unknowns)));
        }
        *self = Self::default();
        let problem = Problem::new(case, engine)?;
        self.mesh = Some((identity, problem.ground.clone(), problem.size.unknowns));
        Ok(problem)
    }

    /// [`Problem::approach`], for the problem that this store gave last.
    pub fn approach(&mut self, problem: &Problem, engine: &Engine) -> Result<Flow> {
        let flow = problem.approach_keeping(engine, self.start.take(), Some(&mut self.preconditioner))?;
        let start = self.start.insert(flow.nodes.clone());
        start.iter_mut().for_each(|node| node[PRESSURE] /= problem.terms.units.pressure());
        Ok(flow)
    }
}
