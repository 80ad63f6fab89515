//! What a transient run writes as it goes, and how it goes on after a stop.

use crate::commands::{json, program, refusal};
use crate::steps::CHANNEL;
use crate::*;
use assert_cmd::Command;
use slipflow::{Phase, Session};
use std::fs;
use std::ops::ControlFlow;
use std::path::Path;
use tempfile::tempdir;

pub fn run(folder: &Path, name: &str, changes: &[&str]) -> Command {
    let mut command = program(folder, "run --out . --device cpu");
    command.arg(case_path(name)).args(changes.iter().flat_map(|change| ["--set", change]));
    command
}

pub fn text(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap()
}

pub fn column(folder: &Path, file: &str, name: &str) -> Vec<f64> {
    let mut reader = csv::Reader::from_path(folder.join(file)).unwrap();
    let place = reader.headers().unwrap().iter().position(|other| other == name).unwrap_or_else(|| panic!("no {name}"));
    reader.records().map(|record| record.unwrap()[place].parse().unwrap_or(f64::NAN)).collect()
}

pub fn names_in(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

pub fn counting(steps: u32) -> Vec<f64> {
    (1..=steps).map(f64::from).collect()
}

#[test]
fn a_series_has_a_row_for_each_step_and_a_collection_of_frames() {
    let (folder, odd) = (tempdir().unwrap(), "boundary={'=a,\"b\"'={on='all', type='velocity'}}");
    let summary = json(&mut run(folder.path(), "swing", &[odd, "output.every=8"]));
    assert_eq!(column(folder.path(), "series.csv", "step"), counting(20));
    assert_eq!(
        column(folder.path(), "series.csv", "force_x =a,\"b\"")[19],
        summary["boundaries"]["=a,\"b\""]["force"][0]
    );
    assert_eq!(column(folder.path(), "series.csv", "pressure (0.3 0.6)")[19], summary["probes"][0]["pressure"]);
    let [a, b, c] = [1.6f64.sin(), 0.8f64.cos(), 0.8f64.exp()];
    assert_near(
        &column(folder.path(), "series.csv", "kinetic_energy")[19..],
        &[(a * a + 2.0 * b * b + c * c) / 3.0 + b * (a - c) / 2.0],
        1e-4,
    );
    let collection = text(folder.path(), "solution.pvd");
    let frames: Vec<_> = collection.split("file=\"").skip(1).map(|rest| rest.split('"').next().unwrap()).collect();
    assert!(frames.len() == 3 && frames.iter().all(|frame| folder.path().join(frame).is_file()), "{collection}");

    json(&mut run(folder.path(), "swing", &["time.end=0.08"]));
    assert_eq!(["series.csv", "previous/series.csv"].map(|file| column(folder.path(), file, "step").len()), [2, 20]);
}

#[test]
fn a_run_goes_on_from_a_checkpoint_on_another_device_with_its_statistics() {
    let (whole, parts, changes) =
        (tempdir().unwrap(), tempdir().unwrap(), [&CHANNEL[..], &["solver.tolerance=1e-10"]].concat());
    let wanted = json(&mut run(whole.path(), "turbulent-channel", &changes));
    json(&mut run(
        parts.path(),
        "turbulent-channel",
        &[&changes[..], &["time.end=0.016", "output.checkpoint_every=1"]].concat(),
    ));
    // The newest checkpoint is damaged, and the series ends in half a row.
    let newest = parts.path().join("checkpoints/step-000000004.checkpoint");
    let mut bytes = fs::read(&newest).unwrap();
    bytes[5000] ^= 1;
    fs::write(&newest, bytes).unwrap();
    fs::write(parts.path().join("series.csv"), text(parts.path(), "series.csv") + "5,0.0").unwrap();

    let mut again = program(parts.path(), "run turbulent-channel --out . --device gpu --resume");
    let found =
        json(again.args(changes.iter().chain(&["output.probes=[[1, 0, 1]]"]).flat_map(|change| ["--set", change])));
    assert_mentions(found["warnings"][0].as_str().unwrap(), &["damaged", "from step 3"]);
    assert!(newest.with_extension("damaged").is_file());
    assert_eq!(
        (column(parts.path(), "series.csv", "step"), &found["statistics"]["samples"]),
        (counting(6), &wanted["statistics"]["samples"])
    );
    for (file, name) in [("series.csv", "kinetic_energy"), ("statistics.csv", "u_mean"), ("statistics.csv", "uv")] {
        assert_near(&column(parts.path(), file, name), &column(whole.path(), file, name), 1e-7);
    }
    assert_eq!(
        column(parts.path(), "series.csv", "pressure (1 0 1)").iter().filter(|value| value.is_finite()).count(),
        3
    );

    let ended = json(run(whole.path(), "turbulent-channel", &changes).arg("--resume"));
    assert_eq!(
        (&ended["statistics"], column(whole.path(), "series.csv", "step")),
        (&wanted["statistics"], counting(6))
    );
}

#[test]
fn a_checkpoint_that_does_not_fit_is_refused() {
    let folder = tempdir().unwrap();
    assert_mentions(
        json(run(folder.path(), "swing", &[]).arg("--resume"))["warnings"][0].as_str().unwrap(),
        &["no checkpoint"],
    );
    let series = text(folder.path(), "series.csv");
    for (change, words) in [
        ("mesh.cells=[3, 4]", "another mesh"),
        ("mesh.max=[1, 1.1]", "another mesh"),
        ("time.step=0.02", "keep the step"),
        ("time.end=0.4", "raise `time.end`"),
    ] {
        assert_mentions(&refusal(run(folder.path(), "swing", &[change]).arg("--resume"), 2), &[words]);
    }
    fs::write(folder.path().join("checkpoints/step-000000020.checkpoint"), "").unwrap();
    assert_mentions(&refusal(run(folder.path(), "swing", &[]).arg("--resume"), 2), &["every checkpoint is damaged"]);
    assert_mentions(&refusal(run(folder.path(), "wake", &[]).arg("--resume"), 2), &["no `[time]`"]);
    assert_eq!(text(folder.path(), "series.csv"), series);
}

#[test]
fn a_run_that_blows_up_names_its_step_and_keeps_its_checkpoint() {
    let folder = tempdir().unwrap();
    let message = refusal(
        &mut run(folder.path(), "swing", &["fluid.force=['if(t > 0.1, 1e200, 0)*y', 0]", "output.checkpoint_every=1"]),
        3,
    );
    assert_mentions(&message, &["in step 3", "CFL number of", "time.step"]);
    assert!(folder.path().join("checkpoints/step-000000002.checkpoint").is_file());
}

#[test]
fn a_file_that_cannot_be_written_leaves_the_earlier_ones_whole() {
    let folder = tempdir().unwrap();
    json(&mut run(folder.path(), "swing", &["time.end=0.2", "output.every=5"]));
    let collection = text(folder.path(), "solution.pvd");
    fs::rename(folder.path().join("frames"), folder.path().join("moved")).unwrap();
    fs::write(folder.path().join("frames"), "").unwrap();
    assert_mentions(&refusal(run(folder.path(), "swing", &["output.every=5"]).arg("--resume"), 4), &["cannot write"]);
    assert_eq!(
        (text(folder.path(), "solution.pvd"), column(folder.path(), "series.csv", "step")),
        (collection, counting(10))
    );
}

#[test]
#[cfg(unix)]
fn ctrl_c_and_a_kill_both_leave_a_run_that_can_go_on() {
    for (signal, status) in [("-INT", Some(130)), ("-KILL", None)] {
        let (folder, settings) =
            (tempdir().unwrap(), ["time.step=1e-4", "output.checkpoint_every=7", "output.fields=false"]);
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_slipflow"));
        command.current_dir(&folder).args(["run", "--out", ".", "--quiet"]).arg(case_path("swing"));
        let mut child = command
            .args(settings.iter().flat_map(|change| ["--set", change]))
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap();
        while fs::read_to_string(folder.path().join("series.csv")).map_or(0, |series| series.lines().count()) < 10 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).assert().success();
        assert_eq!(child.wait().unwrap().code(), status);
        let steps = text(folder.path(), "series.csv").lines().count() as u32 + 5;
        let end = format!("time.end={steps}e-4");
        json(run(folder.path(), "swing", &[&settings[..], &[&end]].concat()).arg("--resume"));
        assert_eq!(column(folder.path(), "series.csv", "step"), counting(steps));
    }
}

#[test]
fn a_series_without_the_checkpoint_s_row_is_not_overwritten() {
    let folder = tempdir().unwrap();
    json(&mut run(folder.path(), "swing", &["time.end=0.2"]));
    let saved = text(folder.path(), "series.csv").replace(',', ";");
    fs::write(folder.path().join("series.csv"), &saved).unwrap();
    assert_mentions(&refusal(run(folder.path(), "swing", &[]).arg("--resume"), 2), &["no row for step 5"]);
    assert_eq!(text(folder.path(), "series.csv"), saved);
}

#[test]
fn an_adapted_run_keeps_its_mesh_when_it_is_resumed() {
    let (folder, eddy) =
        (tempdir().unwrap(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/run-1-adapted/case.toml"));
    let (first, other) = (json(&mut run(folder.path(), eddy, &[])), ["time.end=0.5", "fluid.viscosity=exp(4*x)"]);
    assert_ne!(solve(eddy, &other).unknowns, first["unknowns"]);
    let second = json(run(folder.path(), eddy, &other).arg("--resume"));
    assert_eq!([&second["unknowns"], &second["adapt"]], [&first["unknowns"], &first["adapt"]]);
    for change in ["adapt.max_unknowns=5000", "mesh.radii=[1, 2.1]", "adapt=unset"] {
        let message = refusal(run(folder.path(), eddy, &["time.end=0.6", change]).arg("--resume"), 2);
        assert_mentions(&message, &["another mesh"]);
    }
}

#[test]
fn a_run_that_is_cancelled_within_a_step_saves_the_one_before() {
    let (folder, case) = (tempdir().unwrap(), Case::load(case_path("swing"), &["solver.method=gmres"]).unwrap());
    let session = || Session::new(&Options::on(DeviceKind::Cpu)).unwrap();
    let mut cancelled = session();
    cancelled.on_progress(|progress| match (progress.phase, &progress.step) {
        (Phase::Iteration, Some(step)) if step.number == 7 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    });
    assert_mentions(&cancelled.run(&case, &folder).unwrap_err().to_string(), &["after step 7", "checkpoint"]);
    let resumed = session().resume(&case, &folder).unwrap();
    assert!(resumed.summary().warnings.is_empty());
    assert_near(&resumed.summary().probes[0].velocity, &solve("swing", &[]).probes[0].velocity, 1e-9);
    assert_eq!(column(folder.path(), "series.csv", "step"), counting(20));
}

#[test]
fn near_probes_have_their_own_columns_and_intervals_may_be_expressions() {
    let changes = ["output.probes=[[0.3, 0.6], [0.3000001, 0.6]]", "output.every=0.28/0.04"];
    let folder = tempdir().unwrap();
    let summary = json(&mut run(folder.path(), "swing", &changes));
    for (probe, name) in ["pressure (0.3 0.6)", "pressure (0.3000001 0.6)"].into_iter().enumerate() {
        assert_eq!(column(folder.path(), "series.csv", name)[19], summary["probes"][probe]["pressure"]);
    }
    assert_eq!(names_in(&folder.path().join("frames")), [7, 14, 20].map(|step| format!("step-{step:09}.vtu")));
}
