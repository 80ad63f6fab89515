//! `slipflow check`.

use super::Common;
use super::output::{count, row, table};
use super::run::describe_mesh;
use crate::error::{Result, listed, quoted};
use crate::flow::{Engine, Problem, Size, describe_bytes};
use crate::report::check_start;
use crate::summary::MeshSummary;
use std::path::Path;

pub fn run(case: &Path, common: &Common) -> Result<()> {
    let (case, options) = (common.load(case, &[])?, common.options());
    let problem = options.on_threads(|| Problem::new(&case, &Engine::open(&options)?))?;
    check_start(&case, &problem)?;
    let (mesh, unknowns) =
        (MeshSummary::new(&problem.space().mesh, problem.volumes.iter().sum()), problem.space().unknowns());
    let (bytes, motions) =
        (Size { unknowns: unknowns as f64, ..problem.size }.bytes(), problem.boundaries.rigid.motions.len());
    common.output.warn(&problem.warnings);
    let result = serde_json::json!({
        "mesh": mesh, "unknowns": unknowns, "memory_bytes": bytes as u64, "free_rigid_motions": motions, "warnings": problem.warnings
    });
    common.output.result(&result, || {
        let level = if problem.boundaries.pressure_is_free() { ", and the pressure's level" } else { "" };
        let mut facts = vec![
            row(["case", "valid"]),
            row(["mesh", &describe_mesh(&mesh)]),
            row(["unknowns", &count(unknowns)]),
            row(["free", &format!("{motions} rigid motion(s){level}")]),
            row(["memory", &format!("about {}, with `--device {}`", describe_bytes(bytes), problem.size.device)]),
        ];
        let inner = mesh
            .inner_groups
            .iter()
            .map(|(label, facets)| format!("{} with {} facet(s)", quoted(label), count(*facets)));
        facts.extend((!mesh.inner_groups.is_empty()).then(|| row(["inner groups", &listed(inner)])));
        table(&facts)
    })
}
