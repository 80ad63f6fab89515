//! The files of a results' folder, and what becomes of an earlier run's. No other files are ever moved or removed.

use super::files::failure;
use super::{checkpoint, profiles, series};
use crate::case::Case;
use crate::error::{Error, Result};
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

pub const FIELDS: [&str; 3] = ["solution.vtu", "boundary.vtu", "solution.png"];
pub const SUMMARY: &str = "summary.json";
pub const SERIES: &str = "series.csv";
pub const COLLECTION: &str = "solution.pvd";
pub const FRAMES: &str = "frames";
pub const CHECKPOINTS: &str = "checkpoints";
/// Where a steady run that fails leaves the last flow that it found.
pub const LAST_CONVERGED: &str = "last-converged";
const PREVIOUS: &str = "previous";
const CASES: [&str; 2] = ["case.toml", "case.resolved.toml"];
const EXAMPLE_MESH: &str = "slipflow-example.msh";
/// The first line of a case that may be replaced.
const RESOLVED: &str = "# Written by slipflow: the case with its changes and defaults.\n";

/// Keeps other runs out of a folder, where the system can lock one.
pub fn lock(folder: &Path) -> Result<Option<File>> {
    match File::open(folder).map(|file| (file.try_lock(), file)) {
        Ok((Err(TryLockError::WouldBlock), _)) => {
            Err(Error::resource(format!("another run is writing into `{}`", folder.display()))
                .help("stop it, or choose another folder with `--out`"))
        }
        other => Ok(other.ok().map(|(_, file)| file)),
    }
}

/// Adds the case with its changes and defaults, such that it runs from the folder.
pub fn add_case(folder: &Path, given: &Case, files: &mut super::Files) -> Result<()> {
    let absolute = |path: PathBuf| std::path::absolute(&path).unwrap_or(path).to_string_lossy().as_ref().into();
    let mut case = given.clone();
    case.mesh.file = given.mesh_path().map(absolute);
    if let Some(mesh) = given.built_in_mesh() {
        files.add(folder.join(EXAMPLE_MESH), |out| out.write_all(mesh))?;
        case.mesh.file = Some(EXAMPLE_MESH.into());
    }
    for file in case.statistics.iter_mut().flat_map(|table| &mut table.reference).flat_map(|files| &mut files.0) {
        *file = absolute(given.beside(file));
    }
    let [usual, other] = CASES.map(|name| folder.join(name));
    files.add(if usual.exists() && !is_spare_case(&usual, given) { other } else { usual }, |out| {
        write!(out, "{RESOLVED}{}", toml::to_string(&case).map_err(io::Error::other)?)
    })
}

/// Whether a run wrote this case, and it is not the one at hand.
fn is_spare_case(path: &Path, running: &Case) -> bool {
    fs::read(path).is_ok_and(|text| text.starts_with(RESOLVED.as_bytes()))
        && running.path().and_then(|own| own.canonicalize().ok()) != path.canonicalize().ok()
}

/// The files that runs have written, as seen from their folder. The checkpoints come first.
fn written(folder: &Path, running: &Case) -> Vec<PathBuf> {
    let steps = |inner: &'static str, endings: &'static [&str]| {
        let is_step = |name: &String| {
            let parts = name.strip_prefix("step-").and_then(|rest| rest.split_once('.'));
            parts.is_some_and(|(step, ending)| step.parse::<u64>().is_ok() && endings.contains(&ending))
        };
        let entries = folder.join(inner).read_dir().into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| entry.file_name().into_string().ok()).filter(is_step);
        names.map(move |name| Path::new(inner).join(name))
    };
    let cases = CASES.into_iter().filter(|name| is_spare_case(&folder.join(name), running));
    let others = [COLLECTION, SERIES, SUMMARY].into_iter().chain(FIELDS).chain(profiles::FILES).chain(cases);
    (steps(CHECKPOINTS, &["checkpoint", "damaged"]).chain(steps(FRAMES, &["vtu"])))
        .chain(others.map(PathBuf::from).filter(|name| folder.join(name).is_file()))
        .collect()
}

/// Those that still hold something stay.
fn remove_empty_folders(folder: &Path) {
    [CHECKPOINTS, FRAMES].iter().for_each(|inner| _ = fs::remove_dir(folder.join(inner)));
}

fn clear(folder: &Path, running: &Case) -> io::Result<()> {
    written(folder, running).iter().try_for_each(|name| fs::remove_file(folder.join(name)))?;
    remove_empty_folders(folder);
    Ok(())
}

fn has_checkpoint(folder: &Path) -> bool {
    !checkpoint::listed(&folder.join(CHECKPOINTS)).is_empty()
}

/// Moves an earlier run's files away: they would pass for the new one's, and a forgotten `--resume` must not cost a
/// long run. One that has no checkpoint does not displace one that has.
pub fn set_aside(folder: &Path, running: &Case) -> Result<()> {
    let (aside, names) = (folder.join(PREVIOUS), written(folder, running));
    let work = || {
        if names.is_empty() || !has_checkpoint(folder) && has_checkpoint(&aside) {
            return clear(folder, running);
        }
        clear(&aside, running)?;
        // The checkpoints go first: a kill in between must not leave them without their series.
        for name in &names {
            fs::create_dir_all(aside.join(name.parent().unwrap_or(name)))?;
            fs::rename(folder.join(name), aside.join(name))?;
        }
        remove_empty_folders(folder);
        // The case at hand may need it too.
        if folder.join(EXAMPLE_MESH).is_file() {
            fs::copy(folder.join(EXAMPLE_MESH), aside.join(EXAMPLE_MESH))?;
        }
        Ok(())
    };
    work().map_err(|cause| failure(&aside, &cause))
}

/// Before a steady flow is written. It replaces another's files, but not those of a flow in time.
pub fn make_way(folder: &Path, running: &Case) -> Result<()> {
    if has_checkpoint(folder) || series::is_one(&folder.join(SERIES)) {
        let _held = lock(folder)?;
        set_aside(folder, running)?;
    }
    Ok(())
}

/// Once a run has succeeded.
pub fn forget_failure(folder: &Path, running: &Case) -> Result<()> {
    let failed = folder.join(LAST_CONVERGED);
    clear(&failed, running).map_err(|cause| failure(&failed, &cause))?;
    if CASES.iter().all(|name| !failed.join(name).exists()) {
        _ = fs::remove_file(failed.join(EXAMPLE_MESH));
    }
    _ = fs::remove_dir(failed);
    Ok(())
}
