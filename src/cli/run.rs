//! `slipflow run`.

use super::common::Common;
use super::output::{count, device, row, table};
use super::progress::Meter;
use crate::error::{Error, Result, quoted, rounded, shortened};
use crate::output::Recording;
use crate::post::summary::{Errors, MeshSummary, Seconds, Summary};
use crate::run::Session;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

pub fn run(case: &Path, common: &Common) -> Result<()> {
    let case = common.load(case, &[])?;
    let (folder, stop) = (common.folder(&case), Arc::new(AtomicBool::new(false)));
    for signal in [SIGINT, SIGTERM].into_iter().filter(|_| case.time.is_some()) {
        // A second signal ends the program at once.
        let handled = flag::register_conditional_shutdown(signal, 130, stop.clone())
            .and_then(|_| flag::register(signal, stop.clone()));
        handled.map_err(|cause| Error::resource(format!("cannot prepare for Ctrl-C: {cause}")))?;
    }
    let (mut session, meter) = (Session::without_cache(&common.options())?, Meter::new(common.output));
    let (shown, mut is_resuming) = (meter.clone(), common.resume);
    session.on_progress(move |progress| {
        shown.show(progress);
        if let Some(step) = progress.step.as_ref().filter(|step| std::mem::take(&mut is_resuming) && step.number > 1) {
            shown.note(&format!("resumed at step {} of {}", step.number, step.count));
        }
        // After the last step, only the results are left to write.
        let is_done = progress.step.as_ref().is_some_and(|step| step.number == step.count);
        if stop.load(Ordering::Relaxed) && !is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let solution = session.record(&case, Recording { folder: &folder, resume: common.resume })?;
    let summary = solution.summary();
    meter.warn(&summary.warnings);
    drop((session, meter));
    common.output.result(summary, || report(summary, &folder, case.output.fields))
}

pub fn describe_mesh(mesh: &MeshSummary) -> String {
    let (cells, measure) = if mesh.dimension == 2 { ("triangles", "area") } else { ("tetrahedra", "volume") };
    let curved = if mesh.order == 2 { " with curved walls" } else { "" };
    format!(
        "{} {cells}{curved}, {} vertices, {measure} {}",
        count(mesh.cells),
        count(mesh.vertices),
        rounded(mesh.volume)
    )
}

fn report(summary: &Summary, folder: &Path, has_fields: bool) -> Vec<String> {
    let (solver, Seconds { mesh, setup, solve, total, .. }) = (&summary.solver, &summary.seconds);
    let (method, operator, iterations, residual) = (solver.method, solver.operator, solver.iterations, solver.residual);
    let ranks = if summary.ranks > 1 { format!("{} ranks, the first on ", summary.ranks) } else { String::new() };
    let mut facts = vec![
        row(["mesh", &describe_mesh(&summary.mesh)]),
        row(["unknowns", &count(summary.unknowns)]),
        row(["device", &format!("{ranks}{}", device(&summary.device))]),
        row(["solver", &format!("{method}, {operator}: residual {residual:.1e} after {iterations} iteration(s)")]),
        row(["time", &format!("{total:.2} s (mesh {mesh:.2}, set-up {setup:.2}, solve {solve:.2})")]),
    ];
    if let steps @ 1.. = solver.nonlinear_iterations {
        facts.insert(4, row(["Newton", &format!("{steps} step(s)")]));
    }
    if let Some(time) = &summary.time {
        facts.push(row([
            "steps",
            &format!("{}, to t = {}; CFL number up to {:.2}", count(time.steps), rounded(time.end), time.cfl),
        ]));
    }
    if let Some(found) = &summary.statistics {
        let errors: String =
            found.errors.iter().map(|(name, error)| format!("; {name} off by {:.1} %", 100.0 * error)).collect();
        let (speed, reynolds) = (rounded(found.friction_velocity), found.friction_reynolds);
        facts.push(row(["statistics", &format!("friction velocity {speed}, Reynolds number {reynolds:.1}{errors}")]));
    }
    for (name, share) in summary.boundaries.iter().filter_map(|(name, on)| Some((name, on.slipping_fraction?))) {
        facts.push(row(["friction", &format!("the fluid slips on {:.1} % of {}", 100.0 * share, quoted(name))]));
    }
    if let motions @ 1.. = solver.free_rigid_motions {
        facts.push(row(["free", &format!("{motions} rigid motion(s); the flow has no momentum along them")]));
    }
    if let Some(Errors { velocity_l2, velocity_h1, strain, pressure_l2, .. }) = summary.errors {
        let velocity = format!("velocity {velocity_l2:.3e}, its gradient {velocity_h1:.3e}, strain {strain:.3e}");
        facts.push(row(["errors", &format!("{velocity}, pressure {pressure_l2:.3e}")]));
    }
    for (name, drop) in
        summary.boundaries.iter().filter_map(|(name, on)| Some((name, on.pressure_drop.filter(|&drop| drop != 0.0)?)))
    {
        facts.push(row(["periodic", &format!("the pressure drops by {} across {}", rounded(drop), quoted(name))]));
    }
    if let Some((rms, mean)) = summary.rms_velocity.zip(summary.mean_velocity) {
        let mean = mean.map(|part| if part.abs() < 1e-6 * rms { 0.0 } else { part });
        facts.push(row([
            "velocity",
            &format!("r.m.s. {}, mean {}", rounded(rms), vector(&mean[..summary.mesh.dimension])),
        ]));
    }
    for (name, scalar) in &summary.scalars {
        let ([mean, min, max], error) = ([scalar.mean, scalar.min, scalar.max].map(rounded), scalar.error_l2);
        let error = error.map_or(String::new(), |error| format!("; error {error:.3e}"));
        facts.push(row(["scalar", &format!("{}: mean {mean}, from {min} to {max}{error}", quoted(name))]));
    }
    facts.extend(summary.notes.iter().map(|note| row(["note", note])));
    let fields = match summary.ranks {
        _ if summary.time.is_some() => "solution.pvd",
        1 => "solution.vtu",
        _ => "solution.pvtu",
    };
    let advice = if has_fields { format!(": see solution.png, or open {fields} in ParaView") } else { String::new() };
    facts.push(row(["results", &format!("{}{advice}", folder.display())]));

    let mut meshes =
        vec![row(["adapted unknowns", "estimate", if summary.errors.is_some() { "gradient's error" } else { "" }])];
    meshes.extend(summary.adapt.iter().map(|step| {
        let error = step.errors.as_ref().map_or(String::new(), |errors| format!("{:.3e}", errors.velocity_h1));
        vec![count(step.unknowns), format!("{:.3e}", step.estimate), error]
    }));

    let mut parts: Vec<Vec<String>> = summary.title.iter().map(|title| vec![shortened(title)]).collect();
    parts.extend([facts, meshes].iter().filter(|rows| rows.len() > 1).map(|rows| table(rows)));
    [parts, places(summary)].concat().join(&String::new())
}

/// The tables of the boundaries and the probes. Torques have their own, so that a line fits a terminal.
pub fn places(summary: &Summary) -> Vec<Vec<String>> {
    let dimension = summary.mesh.dimension;
    let [mut forces, mut torques, mut probes] = [
        row(["boundary", "area", "flux", "force"]),
        row(["boundary", "mean pressure", "torque"]),
        row(["probe", "velocity", "pressure"]),
    ]
    .map(|head| vec![head]);
    for (name, on) in &summary.boundaries {
        let flux = on.flow_rate.map_or(rounded(on.flux), |rate| format!("{} in and out", rounded(rate)));
        forces.push(vec![shortened(name), rounded(on.area), flux, vector(&on.force[..dimension])]);
        torques.push(vec![
            shortened(name),
            on.mean_pressure.map_or(String::new(), rounded),
            if dimension == 2 { rounded(on.torque[2]) } else { vector(&on.torque) },
        ]);
    }
    let mut fluxes = vec![row([if summary.scalars.is_empty() { "" } else { "boundary" }])];
    fluxes[0].extend(summary.scalars.keys().map(|name| format!("flux of {}", shortened(name))));
    for name in summary.boundaries.keys().filter(|_| !summary.scalars.is_empty()) {
        fluxes.push(
            [shortened(name)].into_iter().chain(summary.scalars.values().map(|own| rounded(own.flux[name]))).collect(),
        );
    }
    probes[0].extend(summary.scalars.keys().map(|name| shortened(name)));
    probes.extend(summary.probes.iter().map(|at| {
        [vector(&at.at), vector(&at.velocity)]
            .into_iter()
            .chain([at.pressure].iter().chain(at.scalars.values()).map(|&own| rounded(own)))
            .collect()
    }));
    [forces, torques, fluxes, probes].iter().filter(|rows| rows.len() > 1).map(|rows| table(rows)).collect()
}

/// To six digits of its largest component.
pub fn vector(components: &[f64]) -> String {
    let largest = components.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let shown = components.iter().map(|&value| rounded(if value.abs() < 1e-6 * largest { 0.0 } else { value }));
    format!("({})", shown.collect::<Vec<_>>().join(", "))
}
