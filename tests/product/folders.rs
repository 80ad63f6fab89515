//! What a run does to the files that are in its folder already.

use crate::commands::{json, program, refusal};
use crate::records::{column, counting, names_in, run, text};
use crate::steps::CHANNEL;
use crate::*;
use std::fs;
use tempfile::tempdir;

const BLOW_UP: &str = "fluid.force=['if(t > 0.1, 1e200, 0)*y', 0]";

#[test]
fn a_run_without_a_checkpoint_does_not_displace_the_previous_one() {
    let folder = tempdir().unwrap();
    json(&mut run(folder.path(), "swing", &[]));
    (0..2).for_each(|_| _ = refusal(&mut run(folder.path(), "swing", &[BLOW_UP]), 3));
    assert_eq!(column(folder.path(), "previous/series.csv", "step"), counting(20));
    assert!(folder.path().join("previous/checkpoints/step-000000020.checkpoint").is_file());
}

#[test]
#[cfg(unix)]
fn two_runs_do_not_share_a_folder() {
    let folder = tempdir().unwrap();
    let held = fs::File::open(&folder).unwrap();
    held.lock().unwrap();
    assert_mentions(&refusal(&mut run(folder.path(), "swing", &[]), 4), &["another run", "--out"]);
}

#[test]
fn statistics_of_an_earlier_run_do_not_outlive_it() {
    let folder = tempdir().unwrap();
    for (start, exists) in [("statistics.start=0", true), ("statistics.start=9", false)] {
        let summary = json(&mut run(folder.path(), "turbulent-channel", &[&CHANNEL[..], &[start]].concat()));
        assert_eq!([folder.path().join("statistics.csv").exists(), summary["warnings"][0].is_null()], [exists; 2]);
    }
}

#[test]
fn a_run_transient_that_fails_leaves_its_own_case_and_no_results_of_another() {
    for earlier in ["swing", "wake"] {
        let folder = tempdir().unwrap();
        let summary = json(&mut run(folder.path(), earlier, &[]));
        refusal(&mut run(folder.path(), "swing", &[BLOW_UP, "output.fields=false"]), 3);
        assert_eq!(names_in(folder.path()), ["case.toml", "previous", "series.csv"]);
        assert_mentions(&text(folder.path(), "case.toml"), &["1e200"]);
        assert_eq!(text(folder.path(), "previous/summary.json").parse::<serde_json::Value>().unwrap(), summary);
    }
}

#[test]
fn a_steady_run_sets_one_transient_aside_where_it_can_go_on() {
    let folder = tempdir().unwrap();
    json(&mut run(folder.path(), "swing", &["time.end=0.4"]));
    json(&mut run(folder.path(), "wake", &["output.fields=false"]));
    assert_eq!(names_in(folder.path()), ["case.toml", "previous", "summary.json"]);
    json(&mut program(folder.path(), "run previous/case.toml --out previous --resume --set time.end=0.8"));
    assert_eq!(column(folder.path(), "previous/series.csv", "step"), counting(20));
}

#[test]
fn files_of_the_user_s_own_stay_where_they_are() {
    let folder = tempdir().unwrap();
    let results = ["series.csv", "summary.json", "solution.vtu", "boundary.vtu", "solution.png", "solution.pvd"];
    let others = [
        "case.toml",
        "case.resolved.toml",
        "statistics.csv",
        "mean-velocity.svg",
        "convergence.csv",
        ".slipflow-notes",
    ];
    let inner = ["frames/step-1.png", "frames/step-000000002.vtu", "previous/frames/film.avi", "previous/solution.vtu"];
    let own = [&results[..], &others, &inner].concat();
    for name in &own {
        fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        fs::write(folder.path().join(name), "mine").unwrap();
    }
    json(&mut run(folder.path(), "wake", &[]));
    (0..3).for_each(|_| _ = json(&mut run(folder.path(), "swing", &["time.end=0.08"])));
    let warnings = json(run(folder.path(), "swing", &["time.end=0.16"]).arg("--resume"))["warnings"].to_string();
    assert_mentions(&warnings, &results.map(|name| name.replace('.', ".slipflow.")).each_ref().map(String::as_str));
    assert_eq!(column(folder.path(), "series.slipflow.csv", "step"), counting(4));
    assert_mentions(&text(folder.path(), "solution.slipflow.pvd"), &["01.vtu", "02.slipflow.vtu", "03.vtu"]);
    json(&mut program(folder.path(), "converge ball --set mesh.cells=2 --levels 2 --out ."));
    json(&mut run(folder.path(), "wake", &["output.fields=false"]));
    assert!(own.iter().all(|name| text(folder.path(), name) == "mine"));
    assert!(!folder.path().join("solution.slipflow.vtu").exists());
}

#[test]
fn a_run_knows_each_of_its_own_files_again() {
    let (folder, changes) = (tempdir().unwrap(), [&CHANNEL[..], &["statistics.start=0"]].concat());
    for _ in 0..2 {
        json(&mut program(folder.path(), "converge ball --set mesh.cells=2 --levels 2 --out ."));
        json(&mut run(folder.path(), "turbulent-channel", &changes));
    }
    json(&mut run(folder.path(), "wake", &["output.fields=false"]));
    assert_eq!(
        names_in(folder.path()),
        ["case.toml", "convergence.csv", "convergence.svg", "previous", "previous-1", "summary.json"]
    );
    let edited = text(folder.path(), "case.toml") + "# My note.\n";
    fs::write(folder.path().join("case.toml"), &edited).unwrap();
    json(&mut run(folder.path(), "wake", &[]));
    assert_eq!(text(folder.path(), "case.toml"), edited);
}

#[test]
fn an_earlier_table_that_is_the_reference_stays() {
    let (folder, changes) = (tempdir().unwrap(), [&CHANNEL[..], &["statistics.start=0"]].concat());
    json(&mut run(folder.path(), "turbulent-channel", &changes));
    let (table, again) =
        (text(folder.path(), "statistics.csv"), ["statistics.reference=statistics.csv", "time.end=0.008"]);
    for _ in 0..2 {
        let summary = json(&mut run(folder.path(), "turbulent-channel", &[&changes[..], &again].concat()));
        assert!(summary["statistics"]["errors"]["u_mean"].as_f64().unwrap() > 1e-4, "{summary}");
    }
    json(&mut run(folder.path(), "wake", &[]));
    assert_eq!(text(folder.path(), "statistics.csv"), table);
}

#[test]
fn no_finished_run_is_lost_however_often_resume_is_forgotten() {
    let folder = tempdir().unwrap();
    (1..=4).for_each(|steps| _ = json(&mut run(folder.path(), "swing", &[&format!("time.end=0.04*{steps}")])));
    let kept = ["previous-1", "previous-2", "previous", "."];
    assert_eq!(kept.map(|run| column(&folder.path().join(run), "series.csv", "step").len()), [1, 2, 3, 4]);
    json(&mut program(folder.path(), "run previous-1/case.toml --out previous-1 --resume --set time.end=0.08"));
}

#[test]
fn what_a_killed_run_left_is_removed_and_what_a_living_one_writes_is_not() {
    let folder = tempdir().unwrap();
    let [left, frame, held] =
        [".slipflow-a1B2c3", "frames/.slipflow-a1B2c3", ".slipflow-d4E5f6"].map(|name| folder.path().join(name));
    fs::create_dir(folder.path().join("frames")).unwrap();
    let files = [&left, &frame, &held].map(|path| fs::File::create(path).unwrap());
    files[2].lock().unwrap();
    json(&mut run(folder.path(), "wake", &[]));
    assert_eq!([left, frame, held].map(|path| path.exists()), [false, false, true]);
}

#[test]
fn a_warning_about_one_start_is_not_repeated() {
    let folder = tempdir().unwrap();
    let warnings = |end: &str| {
        let changes = [&format!("time.end={end}"), "output.checkpoint_every=1"];
        json(run(folder.path(), "swing", &changes).arg("--resume"))["warnings"].as_array().unwrap().len()
    };
    assert_eq!([warnings("0.04"), warnings("0.08")], [1, 0]);
    fs::write(folder.path().join("checkpoints/step-000000002.checkpoint"), "").unwrap();
    assert_eq!([warnings("0.12"), warnings("0.16")], [1, 0]);
}
