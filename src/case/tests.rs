use super::*;
use crate::device::Backend;
use crate::run::Problem;

const BALL: &str = include_str!("../../cases/ball.toml");

fn refusal(text: &str, changes: &[&str]) -> String {
    let problem = Case::parse(text, changes).and_then(|case| Problem::new(&case, &Backend::Cpu.into()));
    problem.err().expect("the case is refused").to_string()
}

#[test]
fn an_error_names_the_line_the_value_and_a_next_step() {
    for (right, wrong, words) in [
        ("viscosity = 1", "viscocity = 1", &["case:14", "did you mean `viscosity`"][..]),
        ("viscosity = 1", "viscosity = 1,5", &["case:14", "decimal comma"]),
        ("viscosity = 1", "viscosity\u{a0}= 1", &["case:14", "no-break"]),
        ("viscosity = 1", "viscosity = -2", &["case:14", "-2", "positive"]),
        ("viscosity = 1", "viscosity = \"x\"", &["case:14", "at (", "positive"]),
        ("viscosity = 1", "viscosity = \"1 + q\"", &["case:14", "`q`"]),
        ("viscosity = 1", "viscosity = \"exp x\"", &["case:14", "as in `exp(x)`"]),
        ("viscosity = 1", "viscosity = \"<closure>\"", &["case:14", "was a closure"]),
        ("type = \"slip\"", "type = \"slipp\"", &["case:17", "did you mean `slip`"]),
        ("type = \"slip\"", "type = \"no-slip\"", &["case:18", "has no `flux`"]),
        ("boundary.wall", "boundary.wal", &["case:16", "did you mean `wall`"]),
        ("cells = 16", "cells = 7", &["case:11", "even"]),
        ("0.3, 0.2, 0.4", "3, 2, 4", &["case:27", "outside"]),
        ("title =", "format = 2\ntitle =", &["case:3", "newer"]),
    ] {
        let message = refusal(&BALL.replace(right, wrong), &[]);
        assert!(words.iter().all(|word| message.contains(word)), "{wrong}: {message}");
    }
}

#[test]
fn an_error_in_a_change_names_the_option() {
    let values = ["mesh.cells=0", "solver.tolerance=2", "solver.max_iterations=0", "output.every=2.5"];
    for change in values.into_iter().chain(["mesh.cells", "title.x=1", "title=", "exakt=unset"]) {
        assert!(refusal(BALL, &[change]).starts_with(&format!("--set {change}")), "{change}");
    }
}

#[test]
fn a_change_can_remove_a_key_or_a_table() {
    let case = Case::parse(BALL, &["exact=unset", "boundary.wall.flux=unset", "title='unset'"]).unwrap();
    assert!(case.exact.is_none() && case.boundary["wall"].flux.is_none() && case.title.as_deref() == Some("unset"));
}

#[test]
fn a_definition_may_have_a_function_s_name() {
    let case = Case::parse(BALL, &["define.sqrt=16"]).unwrap();
    assert_eq!(Scope::new(&case).unwrap().number("key", &"sqrt(sqrt) + sqrt".into()).unwrap(), 20.0);
}

#[test]
fn a_case_is_written_as_it_is_read() {
    let title = "title='a \"quoted\" <title> & ü'";
    let case = Case::parse(BALL, &[title, "solver.method=MINRES", "boundary.wall.type=No_Slip"]).unwrap();
    let text = toml::to_string(&case).unwrap();
    let again = Case::parse(&text, &[]).unwrap();
    assert_eq!(toml::to_string(&again).unwrap(), text);
    assert_eq!((again.solver.method, again.boundary["wall"].kind), (SolverMethod::Minres, BoundaryKind::NoSlip));
    assert_eq!(again.title.as_deref(), Some("a \"quoted\" <title> & ü"));
}

#[test]
fn case_files_open_as_people_save_them() {
    let folder = tempfile::tempdir().unwrap();
    let text = BALL.replace("title = \"", "title = \"µ é ");
    let loaded = |bytes: &[u8]| {
        std::fs::write(folder.path().join("case.toml"), bytes).unwrap();
        toml::to_string(&Case::load(folder.path().join("case.toml"), &[]).unwrap()).unwrap()
    };
    let saved: [Vec<u8>; 6] = [
        format!("\u{feff}{text}").into(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(&text).0.into(),
        text.replace('\n', "\r\n").into(),
        text.replace("\"slip\"", "\"SLIP\"").replace("viscosity = 1", "viscosity = 1.0").into(),
    ];
    saved.iter().for_each(|bytes| assert_eq!(loaded(bytes), loaded(text.as_bytes())));
}

#[test]
fn a_mesh_path_may_have_backslashes() {
    let text = include_str!("../../cases/channel.toml");
    let case = Case::parse(text, &[r"mesh.file='meshes\channel.msh'"]).unwrap();
    assert_eq!(Problem::new(&case, &Backend::Cpu.into()).unwrap().space().unknowns(), 41_989);
}

#[test]
fn mesh_operations_and_walls_refuse_bad_values() {
    for (changes, words) in [
        (&["mesh.scale=0"][..], &["mesh.scale", "positive"][..]),
        (&["mesh.scale=1e-200"], &["across", "limits"]),
        (&["mesh.refine=1.5"], &["mesh.refine", "whole"]),
        (&["mesh.refine=1e300"], &["unknowns", "memory"]),
        (&["mesh.map=['abs(x)', 'y', 'z']"], &["mesh.map", "overlap"]),
        (&["mesh.map=['x', 'y']"], &["mesh.map", "3 dimensions"]),
        (&["mesh.corner_angle=0"], &["mesh.corner_angle", "degrees"]),
        (&["boundary.wall.slip_length=-1"], &["slip_length", "-1"]),
        (&["boundary.wall={type='periodic'}"], &["boundary.wall.on", "two groups"]),
        (&["boundary.again={type='no-slip', on='wall'}"], &["two conditions"]),
        (&["boundary={}"], &["no condition", "`wall`"]),
        (&["fluid.force=['log(x)', 0, 0]"], &["fluid.force", "NaN"]),
    ] {
        let message = refusal(BALL, &[&["mesh.cells=4"], changes].concat());
        assert!(words.iter().all(|word| message.contains(word)), "{changes:?}: {message}");
    }
}
