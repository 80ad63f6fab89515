//! `slipflow bench`.

use super::common::Common;
use super::devices::fast_engines;
use super::output::{count, device, row, table};
use crate::case::Case;
use crate::device::{Backend, DeviceKind, Engine};
use crate::error::Result;
use crate::run::{Problem, Rate, Size, Throughput, throughput};
use std::path::Path;

pub fn run(case: Option<&Path>, common: &Common) -> Result<()> {
    let chosen = match case {
        Some(case) => common.load(case, &[])?.steady(),
        None => common.load(Path::new("ball"), &["mesh.cells=32"])?,
    };
    let devices = common.options().on_threads(|| {
        let measure = |case, engine: Engine| {
            common.output.note(&format!("measuring the {} path", engine.kind()));
            let problem = Problem::new(case, &engine)?;
            Size { assembled: true, ..problem.size }.spare_bytes(&engine.communicator)?;
            throughput(&problem, &engine)
        };
        if common.device != DeviceKind::Auto {
            return Ok(vec![measure(&chosen, common.options().open()?)?]);
        }
        let mut devices: Vec<_> =
            fast_engines(common)?.into_iter().map(|engine| measure(&chosen, engine)).collect::<Result<_>>()?;
        // The reference path is too slow for a mesh that suits the others.
        let small = Case::load("ball", &["mesh.cells=8"])?;
        devices.push(measure(if devices[0].unknowns < 50_000 { &chosen } else { &small }, Backend::Reference.into())?);
        Ok(devices)
    })?;
    let (version, system) = (env!("CARGO_PKG_VERSION"), format!("{} {}", std::env::consts::OS, std::env::consts::ARCH));
    let result = serde_json::json!({ "version": version, "system": system, "case": chosen.name(), "devices": devices });
    common.output.result(&result, || devices.iter().map(report).collect::<Vec<_>>().join(&String::new()))
}

fn report(figures: &Throughput) -> Vec<String> {
    let kernels = &figures.kernels;
    let line = |name: &str, rate: &Rate, remark: &str| {
        row([
            name,
            &format!("{:9.2} ms", rate.seconds * 1e3),
            &format!("{:8.2} M unknowns/s", rate.unknowns_per_second / 1e6),
            remark,
        ])
    };
    let (triad, spmv) = (kernels.triad_bytes_per_second, kernels.spmv_bytes_per_second);
    let rows = [
        line("  assembly", &kernels.assembly, ""),
        line("  SpMV", &kernels.spmv, &format!("{:.1} GB/s, {:.2} of the triad", spmv / 1e9, spmv / triad)),
        line(
            "  matrix-free",
            &kernels.matrix_free,
            &format!("{:.1} times SpMV", kernels.spmv.seconds / kernels.matrix_free.seconds),
        ),
        line("  whole solve", &figures.solve, &format!("{} iterations", figures.iterations)),
    ];
    let mut lines =
        vec![device(&figures.device), format!("  {} unknowns; triad {:.1} GB/s", count(figures.unknowns), triad / 1e9)];
    lines.extend(table(&rows));
    lines.extend(figures.iteration.iter().map(|each| {
        format!(
            "  one iteration: {:.0} dispatches, {} submission(s), {} read-back(s), {} allocation(s), {:.0} bytes moved for each unknown",
            each.dispatches, each.submissions, each.read_backs, each.allocations, each.bytes_moved_per_unknown
        )
    }));
    lines
}
