//! `slipflow converge`.

use super::common::Common;
use super::output::{count, row, table};
use super::progress::Meter;
use crate::error::Result;
use crate::output::check_folder;
use crate::post::summary::Summary;
use crate::run::{Convergence, Session};
use std::path::Path;

pub fn run(case: &Path, levels: usize, common: &Common) -> Result<()> {
    let case = common.load(case, &[])?;
    let folder = common.folder(&case);
    let study = {
        let (mut session, meter) = (Session::without_cache(&common.options())?, Meter::new(common.output));
        session.on_progress(meter.observer());
        let progress = |level: usize, solved: &Summary| {
            meter.note(&format!("solved level {} of {levels}: {} unknowns", level + 1, count(solved.unknowns)));
            meter.warn(&solved.warnings);
        };
        Convergence::new(&case, levels, &mut session, || check_folder(&folder), progress)?
    };
    common.output.warn(&common.ranks.on_root(|| study.write(&folder, &case))?);
    common.output.result(&study, || {
        let mut rows = vec![row(["unknowns", "iterations", "seconds"])];
        rows[0].extend(study.measures.keys().flat_map(|name| row([name, "order"])));
        for (level, Summary { unknowns, solver, seconds, .. }) in study.levels.iter().enumerate() {
            let mut cells = vec![count(*unknowns), solver.iterations.to_string(), format!("{:.2}", seconds.total)];
            for (name, values) in &study.measures {
                cells.push(
                    values[level].map_or(String::new(), |value| {
                        if value == 0.0 { "none".into() } else { format!("{value:.3e}") }
                    }),
                );
                cells.push(study.order(name, level).map_or(String::new(), |order| format!("{order:.2}")));
            }
            rows.push(cells);
        }
        let files = format!("convergence.csv and convergence.svg are in {}. On the finest mesh:", folder.display());
        [vec![table(&rows), vec![files]], super::run::places(&study.levels[levels - 1])].concat().join(&String::new())
    })
}
