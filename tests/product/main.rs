//! The product from outside: through the library's public interface and the program.

mod accuracy;
mod adaptivity;
mod commands;
mod data;
mod doubts;
mod fast_flows;
mod fields;
mod folders;
mod friction;
mod gallery;
mod hydrostatics;
mod inertia;
mod layout;
mod library;
mod limits;
mod manual;
mod meshes;
mod messages;
mod moving_walls;
mod multigrid;
mod openings;
mod outlets;
mod pictures;
mod porous;
#[cfg(feature = "mpi")]
mod ranks;
mod records;
mod regions;
mod rheology;
mod scalars;
mod solvers;
mod steps;
mod stored;
mod stretched_cells;
mod thin_walls;
mod viscosity;
mod wall_methods;
mod walls;

use slipflow::{Case, DeviceKind, Options, Session, Summary};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

const DEVICES: [DeviceKind; 3] = [DeviceKind::Reference, DeviceKind::Cpu, DeviceKind::Gpu];

const INERTIA: &str = "fluid.equations=navier-stokes";
const ELEMENTS: [&str; 2] = ["method.element=taylor-hood", "method.element=mini"];
const METHODS: [&str; 6] = [
    "method='strong'",
    "method='nitsche'",
    "method='multiplier'",
    "method='multiplier', multiplier='p1'",
    "method='multiplier', bubbles=true",
    "method='penalty'",
];

/// A case of `tests/cases` or `validation/cases`, or else a built-in example.
fn case_path(name: &str) -> PathBuf {
    let path = |folder| PathBuf::from(format!("{}/{folder}/cases/{name}.toml", env!("CARGO_MANIFEST_DIR")));
    ["tests", "validation"].into_iter().map(path).find(|path| path.exists()).unwrap_or(name.into())
}

fn try_on(device: DeviceKind, name: &str, changes: &[&str]) -> slipflow::Result<Summary> {
    // Lavapipe 22.3 never unmaps the code that it compiles, and a hundred devices would exhaust a process's mappings.
    static GPU: Mutex<Option<Session>> = Mutex::new(None);
    let case = Case::load(case_path(name), changes)?;
    if device != DeviceKind::Gpu {
        return Ok(slipflow::solve(&case, &Options::on(device))?.summary().clone());
    }
    let mut shared = GPU.lock().unwrap_or_else(PoisonError::into_inner);
    let session = shared.get_or_insert_with(|| Session::new(&Options::on(device)).unwrap());
    session.clear_cache();
    let solution = session.solve(&case)?;
    assert!(solution.summary().solver.converged, "{name} {changes:?} has no steady flow");
    Ok(solution.summary().clone())
}

#[track_caller]
fn solve_on(device: DeviceKind, name: &str, changes: &[&str]) -> Summary {
    try_on(device, name, changes).unwrap_or_else(|error| panic!("{name} {changes:?} on {device}: {error}"))
}

#[track_caller]
fn solve(name: &str, changes: &[&str]) -> Summary {
    solve_on(DeviceKind::Cpu, name, changes)
}

fn h1_error(summary: &Summary) -> f64 {
    summary.errors.as_ref().unwrap().velocity_h1
}

/// Of the H¹ error, from one mesh to another that is twice as fine.
#[track_caller]
fn order(name: &str, changes: &[&str], cells: [&str; 2]) -> f64 {
    let [coarse, fine] = cells.map(|cells| solve(name, &[changes, &[&format!("mesh.cells={cells}")]].concat()));
    (h1_error(&coarse) / h1_error(&fine)).log2()
}

/// The message of a case that is bad input.
#[track_caller]
fn complaint(name: &str, changes: &[&str]) -> String {
    let error = try_on(DeviceKind::Cpu, name, changes).expect_err("the case is refused");
    assert_eq!(error.kind(), slipflow::ErrorKind::Input, "{error}");
    error.to_string()
}

/// Each number is within a share of the largest wanted one.
#[track_caller]
fn assert_near(found: &[f64], wanted: &[f64], share: f64) {
    let allowed = share * wanted.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let is_near = found.len() == wanted.len() && found.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= allowed);
    assert!(is_near, "{found:?} is not {wanted:?} within {share:e}");
}

#[track_caller]
fn assert_mentions(text: &str, words: &[&str]) {
    assert!(words.iter().all(|word| text.contains(word)), "{words:?} are not all in: {text}");
}

#[track_caller]
fn assert_warns(summary: &Summary, words: &[&str]) {
    assert_mentions(&summary.warnings.concat(), words);
}

#[track_caller]
fn assert_sound(summary: &Summary) {
    assert!(summary.warnings.is_empty(), "{:?}", summary.warnings);
}
