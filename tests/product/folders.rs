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
fn a_run_in_time_that_fails_leaves_its_own_case_and_no_results_of_another() {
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
fn a_steady_run_sets_one_in_time_aside_where_it_can_go_on() {
    let folder = tempdir().unwrap();
    json(&mut run(folder.path(), "swing", &["time.end=0.4"]));
    json(&mut run(folder.path(), "wake", &["output.fields=false"]));
    assert_eq!(names_in(folder.path()), ["case.toml", "previous", "summary.json"]);
    json(&mut program(folder.path(), "run previous/case.toml --out previous --resume --set time.end=0.8"));
    assert_eq!(column(folder.path(), "previous/series.csv", "step"), counting(20));
}

#[test]
fn files_of_the_user_s_own_stay_where_they_are() {
    let (folder, own) = (tempdir().unwrap(), ["frames/step-1.png", "frames/step-clip.vtu", "previous/frames/film.avi"]);
    fs::write(folder.path().join("series.csv"), "mine").unwrap();
    json(&mut run(folder.path(), "wake", &[]));
    assert_eq!(text(folder.path(), "series.csv"), "mine");
    for name in own {
        fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        fs::write(folder.path().join(name), "mine").unwrap();
    }
    (0..3).for_each(|_| _ = json(&mut run(folder.path(), "swing", &["time.end=0.08"])));
    assert_eq!(own.map(|name| text(folder.path(), name)), ["mine"; 3]);
}
