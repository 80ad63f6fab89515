//! Measures the tables of `docs/validation.md` again: all of them, or those that are named.
//!
//! Each stands between the lines `<!-- NAME -->` and `<!-- /NAME -->`.

mod channel;
mod inertia;
mod table;
mod unsteady;
mod urquiza;
mod walls;

use slipflow::{Case, DeviceKind, Options, Summary};
use std::path::Path;

type Outcome<T = String> = Result<T, Box<dyn std::error::Error>>;
type Section = (&'static str, fn() -> Outcome);

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const SECTIONS: &[Section] = &[
    ("defaults", walls::defaults),
    ("ball", walls::ball),
    ("square", urquiza::square),
    ("vertices", urquiza::vertices),
    ("ring", urquiza::ring),
    ("layton", walls::layton),
    ("tresca", walls::tresca),
    ("cylinder", inertia::cylinder),
    ("cavity", inertia::cavity),
    ("vortex", inertia::ball),
    ("junctions", inertia::junctions),
    ("corner", inertia::corner),
    ("pipe", unsteady::pipe),
    ("street", unsteady::street),
    ("obstacle", unsteady::obstacle),
    ("devices", channel::devices),
    ("channel", channel::statistics),
];

fn main() -> Outcome<()> {
    let (wanted, page): (Vec<String>, _) =
        (std::env::args().skip(1).collect(), Path::new(ROOT).join("docs/validation.md"));
    let names: Vec<&str> = SECTIONS.iter().map(|section| section.0).collect();
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(format!("there is no table `{unknown}`; the tables are {}", names.join(", ")).into());
    }
    for (name, measure) in SECTIONS.iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|w| w == name)) {
        eprintln!("measuring {name}");
        let (table, text) = (measure()?, std::fs::read_to_string(&page)?);
        let (open, close) = (format!("<!-- {name} -->\n"), format!("<!-- /{name} -->\n"));
        let around = text.split_once(&open).and_then(|(before, rest)| Some((before, rest.split_once(&close)?.1)));
        let (before, after) = around.ok_or(format!("{} has no place for `{name}`", page.display()))?;
        std::fs::write(&page, format!("{before}{open}\n{table}\n{close}{after}"))?;
    }
    Ok(())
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
