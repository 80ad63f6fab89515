//! `slipflow bench`.

use super::common::Common;
use super::devices::fast_engines;
use super::output::{count, device, row, table};
use crate::case::Case;
use crate::device::{Backend, DeviceKind, Engine};
use crate::error::Result;
use crate::run::{GpuWork, Problem, Rate, Shares, Size, Throughput, throughput};
use std::path::Path;

pub fn run(case: Option<&Path>, common: &Common) -> Result<()> {
    let chosen = match case {
        Some(case) => common.load(case, &[])?,
        None => common.load(Path::new("ball"), &["mesh.cells=32"])?,
    };
    let devices = common.options().on_threads(|| {
        let measure = |case: &Case, engine: Engine| {
            common.output.note(&format!("measuring the {} path", engine.kind()));
            let mut problem = Problem::new(&case.steady(), &engine)?;
            Size { assembled: true, ..problem.size }.spare_bytes(&engine.communicator)?;
            throughput(case, &mut problem, &engine)
        };
        if common.device != DeviceKind::Auto {
            return Ok(vec![measure(
                &chosen,
                Engine::open(common.device, common.adapter.as_deref(), true, &common.ranks)?,
            )?]);
        }
        let mut devices: Vec<_> =
            fast_engines(common, true)?.into_iter().map(|engine| measure(&chosen, engine)).collect::<Result<_>>()?;
        if !common.ranks.is_alone() {
            return Ok(devices);
        }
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
    lines.extend(figures.communication.iter().map(|own| {
        let (ranks, messages, bytes, sums) = (own.ranks, own.messages, count(own.halo_bytes as usize), own.global_sums);
        format!(
            "  one iteration on the busiest of {ranks} ranks: {messages:.0} \
             messages, {bytes} halo bytes, {sums} global sum(s)"
        )
    }));
    lines.extend(figures.on_gpu.iter().flat_map(gpu_work));
    lines
}

fn gpu_work(GpuWork { iteration, product, steady, time_step }: &GpuWork) -> Vec<String> {
    let (stokes, with_inertia) = (product.stokes, product.navier_stokes);
    let mut lines = vec![format!(
        "  one product: {stokes:.0} bytes moved for each unknown; {with_inertia:.0} with convection and mass"
    )];
    lines.extend(iteration.iter().map(|each| {
        format!(
            "  one iteration: {:.0} dispatches, {} submission(s), {} read-back(s), {} allocation(s), {:.0} bytes moved for each unknown",
            each.dispatches, each.submissions, each.read_backs, each.allocations, each.bytes_moved_per_unknown
        )
    }));
    let shares = |name: &str, own: &Shares| {
        let seconds = [own.host_seconds, own.device_seconds].map(|seconds| format!("{seconds:.3} s"));
        let bytes = [own.bytes_uploaded_per_unknown, own.bytes_read_back_per_unknown, own.peak_bytes_per_unknown];
        [&[name.into()], &seconds[..], &bytes.map(|bytes| format!("{bytes:.1}"))].concat()
    };
    let mut rows = vec![row(["", "host", "device", "bytes for each unknown: uploaded", "read back", "held"])];
    rows.push(shares("  steady solve", steady));
    rows.extend(time_step.iter().map(|own| shares("  time step", own)));
    [lines, table(&rows)].concat()
}
