//! `slipflow new`, and each example as it writes it.

use crate::commands::{json, program, refusal};
use crate::*;
use serde_json::Value;
use std::fs;
use tempfile::tempdir;

/// The text and the summary of an example.
fn run(name: &str, options: &str) -> (String, Value) {
    let folder = tempdir().unwrap();
    let case = json(&mut program(folder.path(), &format!("new {name}")))["case"].as_str().unwrap().to_owned();
    let summary = json(&mut program(folder.path(), &format!("run {case} --out here {options}")));
    assert!(folder.path().join("here/solution.png").is_file() && summary["solver"]["converged"] == true, "{name}");
    assert_eq!(summary["warnings"], serde_json::json!([]), "{name}");
    (fs::read_to_string(folder.path().join(case)).unwrap(), summary)
}

/// The example, a place in its summary, the number that its comment gives, and the share that it may be off by.
const REFERENCES: [(&str, &str, &str, f64); 14] = [
    ("ball", "/probes/0/velocity/2", "0.3354", 5e-3),
    ("shell", "/probes/0/velocity/2", "-4.7492e-3", 5e-3),
    ("layered-mantle", "/rms_velocity", "1.22e-9", 1e-2),
    ("channel", "/boundaries/sphere/force/0", "5.66", 5e-3),
    ("cavity", "/probes/0/velocity/0", "-0.38857", 2e-4),
    ("cylinder", "/boundaries/cylinder/force/0", "0.011159", 1e-4),
    ("cylinder-3d", "/boundaries/cylinder/force/0", "5.0720e-3", 3e-3),
    ("tee", "/boundaries/upper/flux", "0.5596", 5e-4),
    ("branch", "/boundaries/inlet/flux", "-0.4394", 2e-3),
    ("pulsating-pipe", "/probes/0/velocity/0", "0.9974", 1e-3),
    ("sphere-array", "/boundaries/along/pressure_drop", "0.05221", 5e-3),
    ("die", "/probes/0/velocity/0", "0.08910", 3e-3),
    ("micromixer", "/scalars/dye/flux/outlet", "8.0e-12", 1e-3),
    ("shell-convection", "/scalars/T/flux/outer", "119.34", 1e-2),
];

/// These take minutes, and the validation runs them to their end.
const LONG: [(&str, &str); 5] = [
    ("vortex-street", "--set time.end=0.02"),
    ("obstacle", "--set time.end=0.5"),
    ("artery", "--set time.end=0.1 --set output.average_from=0"),
    ("turbulent-channel", "--set time.end=0.04 --set statistics.start=0"),
    ("implicit-les", "--set time.end=0.08 --set statistics.start=0"),
];

#[test]
fn each_example_gives_the_number_in_its_comment() {
    for (name, place, number, share) in REFERENCES {
        let (text, summary) = run(name, "--device cpu");
        assert_mentions(text.lines().find(|line| line.starts_with("# Reference:")).unwrap(), &[number]);
        assert_near(&[summary.pointer(place).unwrap().as_f64().unwrap()], &[number.parse().unwrap()], share);
    }
}

#[test]
fn the_long_examples_take_their_first_steps() {
    for (name, options) in LONG {
        let (text, summary) = run(name, options);
        assert!(text.contains("# Reference:") && summary["time"]["steps"] == 10, "{name}");
    }
}

#[test]
fn every_example_is_listed_tested_and_shown() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let (list, page) = (json(&mut program(root, "new")), fs::read_to_string(root.join("docs/gallery.md")).unwrap());
    let mut listed: Vec<_> = list["examples"].as_array().unwrap().iter().map(|e| e["name"].as_str().unwrap()).collect();
    let mut tested = [&REFERENCES.map(|row| row.0)[..], &LONG.map(|row| row.0)].concat();
    listed.sort();
    tested.sort();
    assert_eq!((&listed, listed.len()), (&tested, root.join("cases").read_dir().unwrap().count()));
    listed.iter().for_each(|name| assert_mentions(&page, &[&format!("gallery/{name}.png")]));
}

#[test]
fn new_keeps_the_user_s_changes() {
    let folder = tempdir().unwrap();
    (0..2).for_each(|_| _ = json(&mut program(folder.path(), "new cylinder mine")));
    let case = folder.path().join("mine/cylinder.toml");
    fs::write(&case, "# mine").unwrap();
    assert_mentions(&refusal(&mut program(folder.path(), "new cylinder mine"), 2), &["exists", "another folder"]);
    assert_eq!(fs::read_to_string(case).unwrap(), "# mine");
    assert_mentions(&refusal(&mut program(folder.path(), "new cilinder"), 2), &["did you mean `cylinder`"]);
}
