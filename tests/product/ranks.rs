//! One case on several ranks, under Open MPI's `mpirun` on the loopback interface.

use crate::commands::{json, refusal};
use crate::records::{column, counting, names_in, run};
use crate::steps::CHANNEL;
use crate::*;
use assert_cmd::Command;
use serde_json::Value;
use std::path::Path;
use std::time::Duration;
use tempfile::tempdir;

const EXACTLY: &str = "solver.tolerance=1e-10";

fn launcher(ranks: usize) -> std::process::Command {
    let mut command = std::process::Command::new("mpirun");
    let flags = "--allow-run-as-root --oversubscribe --bind-to none --mca btl self,vader --mca pml ob1 \
                 --mca oob_tcp_if_include lo --mca mpi_yield_when_idle 1 -n";
    command.args(flags.split(' ')).arg(ranks.to_string());
    command
}

/// The program, with a `line` that the case follows.
pub fn on_ranks(ranks: usize, folder: &Path, line: &str, name: &str, changes: &[&str]) -> Command {
    let mut command = Command::from_std(launcher(ranks));
    command.arg(env!("CARGO_BIN_EXE_slipflow")).current_dir(folder).timeout(Duration::from_secs(200));
    command.args(line.split(' ')).arg(case_path(name)).args(changes.iter().flat_map(|change| ["--set", change]));
    command
}

fn summary_of(command: &mut Command) -> Summary {
    serde_json::from_value(json(command)).unwrap()
}

#[track_caller]
fn assert_same_flow(found: &Summary, wanted: &Summary) {
    let forces = |summary: &Summary| {
        Vec::from_iter(summary.boundaries.values().flat_map(|own| [own.force, own.torque].concat()))
    };
    let velocities = |summary: &Summary| Vec::from_iter(summary.probes.iter().flat_map(|probe| probe.velocity.clone()));
    let errors = |summary: &Summary| Vec::from_iter(summary.errors.iter().map(|own| own.velocity_h1 + 1e-2));
    for figures in [forces, velocities, errors] {
        assert_near(&figures(found), &figures(wanted), 1e-6);
    }
    assert_eq!((found.unknowns, &found.warnings), (wanted.unknowns, &wanted.warnings));
}

/// Returns the summaries of the ranks, and of one process.
#[track_caller]
pub fn assert_agrees(ranks: usize, device: &str, name: &str, changes: &[&str]) -> [Summary; 2] {
    let (folder, changes) = (tempdir().unwrap(), [changes, &[EXACTLY, "solver.method=gmres"]].concat());
    let found = summary_of(&mut on_ranks(ranks, folder.path(), &format!("run --device {device}"), name, &changes));
    let wanted = solve(name, &changes);
    assert_same_flow(&found, &wanted);
    assert_eq!([found.ranks, wanted.ranks], [ranks, 1]);
    [found, wanted]
}

#[test]
fn steady_flows_equal_those_of_one_process_in_about_as_many_iterations() {
    for (ranks, name, changes) in [
        (8, "ball", &["mesh.cells=8"][..]),
        (3, "shell", &["mesh.cells=[2, 3]"]),
        (5, "channel", &[]),
        (8, "channel", &["mesh.refine=1"]),
        (3, "channel", &["method.element=mini", "boundary.sphere.method=nitsche"]),
        (4, "baffle", &["mesh.refine=1"]),
        (3, "threshold", &[]),
        (2, "cylinder", &[]),
        (4, "stiff-block", &[]),
        (3, "cube", &["mesh.map=['x', 'y', 'z/20']"]),
        (8, "cube", &["mesh.cells=[3, 3, 3]", "mesh.max=[1, 1, 0.05]", "mesh.refine=1"]),
    ] {
        let [found, wanted] = assert_agrees(ranks, "cpu", name, changes).map(|summary| summary.solver.iterations);
        assert!(found as f64 <= 1.3 * wanted as f64, "{name}: {found} iterations against {wanted}");
    }
}

#[test]
fn turbulence_and_its_statistics_agree_on_ranks_with_gpus() {
    let all = assert_agrees(2, "gpu", "turbulent-channel", &CHANNEL);
    let [found, wanted] = all.map(|summary| summary.statistics.unwrap().friction_velocity);
    assert_near(&[found], &[wanted], 1e-6);
}

#[test]
fn rheology_drag_and_scalars_agree_on_ranks() {
    let in_time = ["define.pulse='1 + t'", "time={step=0.05, end=0.2, cfl=0.5}"];
    for changes in [&[][..], &in_time] {
        let [found, wanted] = assert_agrees(3, "cpu", "coupled", changes)
            .map(|summary| Vec::from_iter(summary.scalars.values().flat_map(|own| [own.mean, own.flux["wall"]])));
        assert_near(&found, &wanted, 1e-6);
    }
    assert_agrees(3, "cpu", "channel", &["fluid.permeability='if(x + y/3 > 2.6, 1e-6, 1e9)'"]);
}

#[test]
fn streamlines_pass_from_rank_to_rank() {
    let (folder, changes) = (tempdir().unwrap(), ["output.view=3d"]);
    json(&mut on_ranks(4, folder.path(), "run --out . --device cpu", "slit", &changes));
    let [found, wanted] = [crate::pictures::pixels(folder.path()), crate::pictures::picture("slit", &changes)];
    assert_near(
        &[crate::pictures::streamline_pixels(&found) as f64],
        &[crate::pictures::streamline_pixels(&wanted) as f64],
        0.2,
    );
}

#[test]
fn an_iteration_takes_two_sums() {
    let folder = tempdir().unwrap();
    let counts = &json(&mut on_ranks(3, folder.path(), "bench --device cpu", "shell", &["mesh.cells=[2, 3]"]))["devices"]
        [0]["communication"];
    let [sums, messages, bytes] = ["global_sums", "messages", "halo_bytes"].map(|key| counts[key].as_f64().unwrap());
    assert!(sums <= 2.0 && messages > 0.0 && bytes > messages, "{counts}");
}

#[test]
fn a_run_resumes_on_any_number_of_ranks() {
    let thin_wall = ["time={step=0.1, end=0.6}", "output.probes=[[2, 0.5]]"];
    for (name, changes, ends) in
        [("turbulent-channel", &CHANNEL[..], [0.008, 0.016, 0.024]), ("baffle", &thin_wall, [0.2, 0.4, 0.6])]
    {
        let (folder, changes) = (tempdir().unwrap(), [changes, &[EXACTLY, "output.every=2"]].concat());
        let until = ends.map(|end| format!("time.end={end}"));
        let part = |index: usize| [&changes[..], &[&until[index]]].concat();
        json(&mut on_ranks(3, folder.path(), "run --out . --device cpu", name, &part(0)));
        json(run(folder.path(), name, &part(1)).arg("--resume"));
        let found = summary_of(&mut on_ranks(2, folder.path(), "run --out . --device cpu --resume", name, &part(2)));
        assert_same_flow(&found, &solve(name, &part(2)));
        assert_eq!(column(folder.path(), "series.csv", "step"), counting(6));
        assert_mentions(&names_in(folder.path()).join(" "), &["solution.pvtu", "boundary.pvtu", "solution.png"]);
    }
}

#[test]
fn a_checkpoint_of_format_1_resumes_on_ranks() {
    let (folder, case, end) = crate::stored::copy_of_run("run-1-channel", |bytes| bytes);
    let found = summary_of(&mut on_ranks(3, folder.path(), "run --out . --device cpu --resume", &case, &[&end]));
    let wanted = crate::stored::whole_summary("run-1-channel/summary-after-6-steps.json");
    assert_near(&found.probes[0].velocity, &wanted.probes[0].velocity, 1e-7);
}

#[test]
fn bad_input_ends_all_ranks_with_one_message() {
    for (name, changes, words) in [
        ("cube", &["fluid.force=['sqrt(2.8 - x - y - z)', 0, 0]"][..], "fluid.force"),
        ("cavity", &["mesh.cells=[1, 1]"], "ranks"),
        ("cavity", &["solver.method=direct"], "direct"),
        ("notch", &["adapt.max_unknowns=1000"], "adapt"),
    ] {
        let folder = tempdir().unwrap();
        let message = refusal(&mut on_ranks(3, folder.path(), "run --out out", name, changes), 2);
        assert_mentions(&message, &[words]);
        assert_eq!(message.matches("error:").count(), 1, "{message}");
        assert!(!folder.path().join("out/summary.json").exists());
    }
}

#[test]
fn a_killed_rank_leaves_a_checkpoint_that_resumes() {
    let (folder, changes) = (tempdir().unwrap(), ["time.end=1000", "output.checkpoint_every=1"]);
    let mut command = launcher(2);
    // The shell notes its number, and becomes the rank.
    command.args([
        "sh",
        "-c",
        "echo $$ > $OMPI_COMM_WORLD_RANK.pid; exec \"$@\"",
        "sh",
        env!("CARGO_BIN_EXE_slipflow"),
    ]);
    command
        .args(["run", "--out", ".", "--device", "cpu", "--set", changes[0], "--set", changes[1]])
        .arg(case_path("drift"));
    let mut job = command.current_dir(folder.path()).stderr(std::process::Stdio::null()).spawn().unwrap();
    let checkpoints =
        || names_in(&folder.path().join("checkpoints")).into_iter().filter(|name| name.ends_with(".checkpoint"));
    while !folder.path().join("checkpoints").exists() || checkpoints().count() < 2 {
        assert!(job.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(10));
    }
    Command::new("sh").args(["-c", "kill -9 $(cat 1.pid)"]).current_dir(folder.path()).assert().success();
    assert!(!job.wait().unwrap().success());

    let steps: u32 = checkpoints().next_back().unwrap()["step-".len()..][..9].parse().unwrap();
    let end = format!("time.end={}", 0.01 * f64::from(steps + 2));
    let summary: Value = json(run(folder.path(), "drift", &[&end]).arg("--resume"));
    assert_eq!(summary["time"]["steps"], steps + 2);
    assert_eq!(column(folder.path(), "series.csv", "step"), counting(steps + 2));
}

#[test]
fn the_library_solves_on_its_callers_communicators() {
    let example = Path::new(env!("CARGO_BIN_EXE_slipflow")).with_file_name("examples/ranks");
    let output = Command::from_std(launcher(4)).arg(example).timeout(Duration::from_secs(200)).assert().success();
    let drag = solve("channel", &["boundary.sphere.slip_length=0.1"]).boundaries["sphere"].force[0];
    let line = format!("slip length 0.1: drag {drag:.4} on 2 ranks");
    assert_mentions(&String::from_utf8_lossy(&output.get_output().stdout), &[&line, "slip length 1:"]);
}
