//! `slipflow check`.

use super::common::Common;
use super::output::{count, row, table};
use super::run::describe_mesh;
use crate::error::{Result, listed, quoted};
use crate::post::summary::MeshSummary;
use crate::run::{Problem, Size, check_start, describe_bytes};
use std::path::Path;

pub fn run(case: &Path, common: &Common) -> Result<()> {
    let (case, options) = (common.load(case, &[])?, common.options());
    let problem = options.on_threads(|| Problem::new(&case, &options.open()?))?;
    check_start(&case, &problem)?;
    let (mesh, unknowns) = (
        MeshSummary::new(&problem.space().mesh, problem.equations.discretisation.volume()),
        problem.space().unknowns(),
    );
    let (bytes, motions) =
        (Size { unknowns: unknowns as f64, ..problem.size }.bytes(), problem.equations.boundaries.rigid.motions.len());
    common.output.warn(&problem.warnings);
    let result = serde_json::json!({
        "mesh": mesh, "unknowns": unknowns, "memory_bytes": bytes as u64, "free_rigid_motions": motions, "warnings": problem.warnings,
        "notes": problem.notes
    });
    common.output.result(&result, || {
        let constant = if problem.equations.boundaries.pressure_is_free() { ", and the pressure constant" } else { "" };
        let each = if common.ranks.is_alone() { "" } else { " on each rank" };
        let mut facts = vec![
            row(["case", "valid"]),
            row(["mesh", &describe_mesh(&mesh)]),
            row(["unknowns", &count(unknowns)]),
            row(["free", &format!("{motions} rigid motion(s){constant}")]),
            row(["memory", &format!("about {}{each}, with `--device {}`", describe_bytes(bytes), problem.size.device)]),
        ];
        let inner = mesh
            .inner_groups
            .iter()
            .map(|(label, facets)| format!("{} with {} facet(s)", quoted(label), count(*facets)));
        facts.extend((!mesh.inner_groups.is_empty()).then(|| row(["inner groups", &listed(inner)])));
        facts.extend(problem.notes.iter().map(|note| row(["note", note])));
        table(&facts)
    })
}
