//! Measures the tables of `docs/validation.md` and `docs/ring.md` again: all of them, or those that are named. It fails if a figure
//! has moved by more than its table's tolerance. `--write` puts the new tables into the page.
//!
//! Each stands between the lines `<!-- NAME -->` and `<!-- /NAME -->`.

mod channel;
mod inertia;
mod physics;
mod table;
mod tolerance;
mod unsteady;
mod urquiza;
mod walls;

use slipflow::{Case, DeviceKind, Options, Summary};
use std::path::Path;
use tolerance::Tolerance;

type Outcome<T = String> = Result<T, Box<dyn std::error::Error>>;
type Section = (&'static str, fn() -> Outcome, Tolerance);

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// Norms of errors, to three digits.
const ERRORS: Tolerance = Tolerance { share: 0.01, noise: 0.0 };
/// Forces and speeds, which the solver's tolerance alone may move.
const VALUES: Tolerance = Tolerance { share: 1e-5, noise: 0.0 };
/// Rounding decides which cells are refined.
const ADAPTED: Tolerance = Tolerance { share: 0.05, noise: 0.0 };
/// Rounding starts another turbulent flow, with its own sampling error.
const CHAOTIC: Tolerance = Tolerance { share: 0.1, noise: 0.2 };
const SECTIONS: &[Section] = &[
    ("defaults", walls::defaults, ERRORS),
    ("ball", walls::ball, ERRORS),
    ("square", urquiza::square, ERRORS),
    ("vertices", urquiza::vertices, ERRORS),
    ("ring", urquiza::ring, ERRORS),
    ("layton", walls::layton, ERRORS),
    ("tresca", walls::tresca, ERRORS),
    ("cylinder", inertia::cylinder, VALUES),
    ("cavity", inertia::cavity, VALUES),
    ("aerofoil", inertia::aerofoil, VALUES),
    ("step", inertia::step, VALUES),
    ("nozzle", inertia::nozzle, VALUES),
    ("vortex", inertia::ball, ERRORS),
    ("junctions", inertia::junctions, Tolerance { share: 1e-3, noise: 1e-7 }),
    ("corner", inertia::corner, ADAPTED),
    ("convection", physics::convection, VALUES),
    ("shell", physics::shell, VALUES),
    ("rheology", physics::rheology, Tolerance { share: 0.01, noise: 1e-7 }),
    ("pipe", unsteady::pipe, ERRORS),
    ("street", unsteady::street, VALUES),
    ("obstacle", unsteady::obstacle, ERRORS),
    ("devices", channel::devices, Tolerance { share: 0.0, noise: 1e-6 }),
    ("implicit", channel::implicit, CHAOTIC),
    ("channel", channel::with_model, CHAOTIC),
];

fn main() -> Outcome<()> {
    let mut wanted: Vec<String> = std::env::args().skip(1).collect();
    let (is_rewriting, mut moved) = (wanted.extract_if(.., |word| word == "--write").count() > 0, Vec::new());
    let names: Vec<&str> = SECTIONS.iter().map(|section| section.0).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(format!("there is no table `{unknown}`; the tables are {}", names.join(", ")).into());
    }
    for &(name, measure, tolerance) in
        SECTIONS.iter().filter(|(name, ..)| wanted.is_empty() || wanted.iter().any(|w| w == name))
    {
        eprintln!("measuring {name}");
        let page = Path::new(ROOT).join(if ["ring", "vertices"].contains(&name) {
            "docs/ring.md"
        } else {
            "docs/validation.md"
        });
        let (table, text) = (measure()?, std::fs::read_to_string(&page)?);
        let (open, close) = (format!("<!-- {name} -->\n"), format!("<!-- /{name} -->\n"));
        let around = text.split_once(&open).and_then(|(before, rest)| Some((before, rest.split_once(&close)?)));
        let (before, (stated, after)) = around.ok_or(format!("{} has no place for `{name}`", page.display()))?;
        let departures = tolerance.departures(stated, &table);
        departures.iter().for_each(|[stated, measured]| eprintln!("  stated:   {stated}\n  measured: {measured}"));
        if is_rewriting {
            std::fs::write(&page, format!("{before}{open}\n{table}\n{close}{after}"))?;
        } else if !departures.is_empty() {
            moved.push(name);
        }
    }
    match moved.is_empty() {
        true => Ok(()),
        false => Err(format!("figures have moved in {}; if that is right, add `--write`", moved.join(", ")).into()),
    }
}

/// Solves a case of `validation/cases`, or else a built-in example, on the CPU.
fn solve(name: &str, changes: &[impl AsRef<str>]) -> slipflow::Result<Summary> {
    solve_on(DeviceKind::Cpu, name, changes)
}

fn solve_on(device: DeviceKind, name: &str, changes: &[impl AsRef<str>]) -> slipflow::Result<Summary> {
    let path = Path::new(ROOT).join(format!("validation/cases/{name}.toml"));
    let changes: Vec<&str> = changes.iter().map(AsRef::as_ref).collect();
    let case = Case::load(if path.exists() { path } else { name.into() }, &changes)?;
    Ok(slipflow::solve(&case, &Options::on(device))?.summary().clone())
}

/// The errors of the strain, of the velocity's gradient and of the pressure.
fn errors(summary: &Summary) -> [f64; 3] {
    summary.errors.as_ref().map_or([f64::NAN; 3], |errors| [errors.strain, errors.velocity_h1, errors.pressure_l2])
}
