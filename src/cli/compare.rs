//! `slipflow compare`.

use super::common::Common;
use super::devices::fast_engines;
use super::output::{count, device, row, table};
use super::progress::Meter;
use crate::device::Engine;
use crate::error::{Error, Result};
use crate::run::{ProgressMonitor, compare};
use std::path::Path;

pub fn run(case: &Path, common: &Common) -> Result<()> {
    if !common.ranks.is_alone() {
        return Err(Error::input(
            "`compare` needs the whole matrix and the whole flow, and each of several ranks has only its part",
        )
        .help("run it on one rank"));
    }
    let case = common.load(case, &[])?;
    let comparison = common.options().on_threads(|| {
        let (engines, meter) = (fast_engines(common, false)?, Meter::new(common.output));
        let begin = |engine: &Engine| meter.note(&format!("solving on the {} path", engine.kind()));
        let monitor = ProgressMonitor::new(Box::new(meter.observer()));
        compare(&case, &engines, &monitor, begin).inspect(|comparison| meter.warn(&comparison.warnings))
    })?;
    common.output.result(&comparison, || {
        let mut rows =
            vec![row(["matrix", "operator", "in f64", "velocity", "pressure", "iterations", "seconds", "path"])];
        for path in &comparison.paths {
            let gaps = path.differences;
            let gaps =
                [gaps.matrix, gaps.operator, gaps.in_f64, gaps.velocity, gaps.pressure].map(|gap| format!("{gap:.1e}"));
            rows.push(
                [&gaps[..], &[path.iterations.to_string(), format!("{:.2}", path.seconds), device(&path.device)]]
                    .concat(),
            );
        }
        let heading =
            format!("Largest relative differences from the reference, at {} unknowns\n", count(comparison.unknowns));
        [vec![heading], table(&rows)].concat()
    })
}
