//! From a checkpoint to the problem and the state that a run goes on with.

use super::problem::{MeshSource, Problem};
use crate::algorithm::History;
use crate::case::{Case, Stabilisation, TimeStepping};
use crate::device::Engine;
use crate::error::Result;
use crate::output::{Checkpoint, RunTotals};

/// `problem` is on the case's own mesh. The checkpoint's may be adapted, or be one that release 1 made of the case.
pub fn resume(
    case: &Case,
    engine: &Engine,
    stepping: &TimeStepping,
    mut problem: Problem,
    checkpoint: Checkpoint,
) -> Result<(Problem, History, RunTotals)> {
    let (adapted, has_thin_walls) = (checkpoint.totals().adapted_mesh.as_ref(), has_thin_walls_anywhere(&problem));
    let problem_on = |source: MeshSource| Problem::on(case, engine, source).map(|(problem, _)| problem);
    let is_known = |problem: &Problem| match (&problem.adaptation, adapted) {
        (Some(first), Some(adapted)) => adapted.starts_from(first),
        _ => checkpoint.fits(problem.space()),
    };
    let mut lack = None;
    if case.mesh.refine.is_some()
        && !is_known(&problem)
        && let Some(flat) = problem_on(MeshSource::FlatFacets).ok().filter(is_known)
    {
        (problem, lack) = (flat, Some("refined slip walls are polygons, which hold the flow back"));
    }
    if let (Some(first), Some(adapted)) = (&problem.adaptation, adapted) {
        if !adapted.starts_from(first) {
            let what = "is from another mesh, or other limits under `[adapt]`";
            return Err(checkpoint.misfit(what, "resume with the case that made it"));
        }
        problem = problem_on(MeshSource::Adapted(adapted.triangulation(first)?.into()))?;
    }
    if has_thin_walls && !has_thin_walls_anywhere(&problem) {
        lack = Some("the facets inside the mesh are no walls");
    }
    problem.warnings.extend(lack.map(|lack| {
        format!(
            "the run goes on with the mesh of an older slipflow, in which {lack}; leave out `--resume` for a better one"
        )
    }));
    problem.equations.is_stabilised &=
        checkpoint.totals().may_stabilise || case.method.stabilisation != Stabilisation::Auto;
    checkpoint.state(&problem.equations, stepping).map(|(history, totals)| (problem, history, totals))
}

fn has_thin_walls_anywhere(problem: &Problem) -> bool {
    problem.space().communicator().any(problem.space().mesh.has_thin_walls())
}
