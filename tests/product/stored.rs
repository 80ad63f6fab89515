//! Stored formats. `tests/samples` keeps files of each version, which must never change.

use crate::commands::json;
use crate::records::{column, counting, names_in, run, text};
use crate::*;
use serde_json::Value;
use std::fs;
use std::path::Path;

#[path = "../samples/program-1.rs"]
mod program_1;

const SAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples");
/// Each has a case, its summary, its series and a checkpoint after three steps.
const RUNS: [&str; 3] = ["run-1-adapted", "run-1-channel", "run-1-friction"];

/// Whether the first holds all that the second does.
fn holds(all: &Value, part: &Value) -> bool {
    match part.as_object() {
        Some(table) => table.iter().all(|(key, inner)| holds(&all[key], inner)),
        None => all == part,
    }
}

#[track_caller]
pub fn whole_summary(name: &str) -> Summary {
    let text = text(Path::new(SAMPLES), name);
    let stored: Summary = serde_json::from_str(&text).unwrap();
    assert!(holds(&serde_json::to_value(&stored).unwrap(), &text.parse().unwrap()), "{name}");
    stored
}

#[test]
fn a_case_of_format_1_gives_its_summary_of_format_1() {
    let (stored, summary) = (whole_summary("summary-1.json"), solve(&format!("{SAMPLES}/case-1.toml"), &[]));
    assert_eq!((summary.format, summary.unknowns), (1, stored.unknowns));
    assert_near(&summary.probes[0].velocity, &stored.probes[0].velocity, 1e-6);
    assert_near(&summary.boundaries["wall"].force, &stored.boundaries["wall"].force, 1e-6);
}

#[test]
fn every_key_of_format_1_is_read() {
    let text = text(Path::new(SAMPLES), "keys-1.toml");
    let read = serde_json::to_value(Case::parse(&text, &[]).unwrap()).unwrap();
    assert!(holds(&read, &toml::from_str(&text).unwrap()) && read["format"] == 1, "{read:#}");
}

/// A stored run, after a change to its checkpoint; its case; and the change that gives it three more steps.
pub fn copy_of_run(name: &str, change: impl Fn(Vec<u8>) -> Vec<u8>) -> (tempfile::TempDir, String, String) {
    let (folder, stored) = (tempfile::tempdir().unwrap(), Path::new(SAMPLES).join(name));
    let checkpoint = Path::new("checkpoints").join(&names_in(&stored.join("checkpoints"))[0]);
    fs::create_dir(folder.path().join("checkpoints")).unwrap();
    fs::write(folder.path().join(&checkpoint), change(fs::read(stored.join(&checkpoint)).unwrap())).unwrap();
    fs::copy(stored.join("series.csv"), folder.path().join("series.csv")).unwrap();

    let (case, first) = (format!("{SAMPLES}/{name}/case.toml"), whole_summary(&format!("{name}/summary.json")));
    (folder, case, format!("time.end={}", 2.0 * first.time.unwrap().end))
}

fn resumed(name: &str, change: impl Fn(Vec<u8>) -> Vec<u8>) -> (tempfile::TempDir, Summary) {
    let (folder, case, end) = copy_of_run(name, change);
    let summary = serde_json::from_value(json(run(folder.path(), &case, &[&end]).arg("--resume"))).unwrap();
    (folder, summary)
}

fn check_resumed(name: &str, change: impl Fn(Vec<u8>) -> Vec<u8>) {
    let ((folder, found), stored) = (resumed(name, change), Path::new(SAMPLES).join(name));
    let wanted = whole_summary(&format!("{name}/summary-after-6-steps.json"));
    assert_eq!((found.unknowns, found.adapt.len(), found.warnings), (wanted.unknowns, wanted.adapt.len(), vec![]));
    assert_near(&found.probes[0].velocity, &wanted.probes[0].velocity, 1e-7);
    let [found, wanted] = [found.statistics, wanted.statistics]
        .map(|all| all.map_or([0.0; 2], |all| [all.samples as f64, all.friction_velocity]));
    assert_near(&found, &wanted, 1e-7);
    assert_eq!(column(folder.path(), "series.csv", "step"), counting(6));
    let heads = [folder.path(), &stored].map(|folder| text(folder, "series.csv").lines().next().unwrap().to_owned());
    assert!(heads[0].starts_with(&heads[1]) && !text(folder.path(), "series.csv").ends_with(",\n"), "{heads:?}");
}

#[test]
fn runs_of_format_1_go_on() {
    RUNS.iter().for_each(|name| check_resumed(name, |bytes| bytes));
}

#[test]
fn runs_of_format_2_go_on() {
    ["run-2-baffle", "run-2-scalars", "run-2-windkessel"].iter().for_each(|name| check_resumed(name, |bytes| bytes));
}

#[test]
fn runs_of_release_1_go_on_where_its_mesh_differs_from_ours() {
    let (folder, found) = resumed("run-1-faceted", |bytes| bytes);
    let wanted = whole_summary("run-1-faceted/summary-after-6-steps.json");
    assert_near(&found.probes[0].velocity, &wanted.probes[0].velocity, 1e-7);
    assert_warns(&found, &["older slipflow", "polygons"]);
    assert_eq!(column(folder.path(), "series.csv", "step"), counting(6));

    // Release 1 let the fluid through this wall.
    let (folder, found) = resumed("run-1-baffle", |bytes| bytes);
    let speeds = [&whole_summary("run-1-baffle/summary.json"), &found].map(|summary| summary.probes[0].velocity[0]);
    assert!(speeds[0] > 0.1 && speeds[1].abs() < 1e-12, "{speeds:?}");
    assert_eq!(column(folder.path(), "series.csv", "step"), counting(6));
}

#[test]
fn results_of_release_1_are_replaced_like_our_own() {
    let (folder, stored) = (tempfile::tempdir().unwrap(), Path::new(SAMPLES).join("results-1"));
    names_in(&stored).iter().for_each(|name| _ = fs::copy(stored.join(name), folder.path().join(name)).unwrap());
    let summary = json(&mut run(folder.path(), "turbulent-channel", &crate::steps::CHANNEL));
    assert_eq!(summary["warnings"], serde_json::json!([]));
    assert!(names_in(folder.path()).iter().all(|name| !name.contains(".slipflow.")), "{:?}", names_in(folder.path()));
    assert_ne!(text(folder.path(), "statistics.csv"), text(&stored, "statistics.csv"));
}

#[test]
fn a_checkpoint_serves_in_any_numbering_of_its_nodes() {
    let reversed = |bytes: Vec<u8>| {
        let mut bytes = bytes[..bytes.len() - 4].to_vec();
        let [_, header, numbers] = &mut bytes.splitn_mut(3, |&byte| byte == b'\n').collect::<Vec<_>>()[..] else {
            panic!("a checkpoint has two lines")
        };
        let nodes = serde_json::from_slice::<Value>(header).unwrap()["nodes"].as_u64().unwrap() as usize;
        let (positions, levels) = numbers.split_at_mut(24 * nodes);
        positions.as_chunks_mut::<24>().0.reverse();
        levels.chunks_mut(32 * nodes).for_each(|level| level.as_chunks_mut::<32>().0.reverse());
        [&bytes[..], &crc32fast::hash(&bytes).to_le_bytes()].concat()
    };
    RUNS.iter().for_each(|name| check_resumed(name, reversed));
}

#[test]
fn a_program_of_release_1_compiles_and_passes() {
    program_1::main(tempfile::tempdir().unwrap().path()).unwrap();
}

/// The paths of all keys. A list counts as its first item, and users' own names are left out.
fn keys_of(value: &Value, path: &str) -> Vec<String> {
    match value {
        Value::Object(_) if path.ends_with(".summary") => vec![path.into()],
        Value::Object(table) => {
            table.iter().flat_map(|(key, inner)| keys_of(inner, &format!("{path}.{key}"))).collect()
        }
        Value::Array(items) if items.first().is_some_and(Value::is_object) => keys_of(&items[0], path),
        _ => vec![path.into()],
    }
}

#[test]
fn checkpoints_keep_the_names_of_format_1() {
    let keys = |folder: &Path| {
        let newest = names_in(&folder.join("checkpoints")).pop().unwrap();
        let bytes = fs::read(folder.join("checkpoints").join(newest)).unwrap();
        keys_of(&serde_json::from_slice(bytes.split(|&byte| byte == b'\n').nth(1).unwrap()).unwrap(), "")
    };
    let mut all = Vec::new();
    for name in RUNS {
        let stored = keys(&Path::new(SAMPLES).join(name));
        assert_eq!(keys(resumed(name, |bytes| bytes).0.path()), stored, "{name}");
        all.extend(stored);
    }
    for key in
        [".ledger.cfl", ".ledger.sums.planes", ".ledger.adapted.origin.extent", ".ledger.adapted.mesh.groups.facets"]
    {
        assert!(all.iter().any(|stored| stored == key), "no sample has {key}");
    }
}
