//! The files of a results' folder, and what becomes of an earlier run's. No other files are ever moved or removed.

use super::files::{Files, failure, names_in, sweep};
use super::ownership::{CASE, Ownership, SUMMARY, signed, usual_name};
use super::pieces::{PIECES, whole_of};
use super::statistics;
use crate::case::Case;
use crate::error::{Error, Result};
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

pub const FIELDS: [&str; 3] = ["solution.vtu", "boundary.vtu", "solution.png"];

/// They take the place of the first two on several ranks.
pub const INDICES: [&str; 2] = ["solution.pvtu", "boundary.pvtu"];
pub const SERIES: &str = "series.csv";
/// Of the volume and of the boundary: the collections, the folders of their frames, and how the frames' names start.
pub const COLLECTIONS: [&str; 2] = ["solution.pvd", "boundary.pvd"];
pub const FRAMES: [&str; 2] = ["frames", "boundary-frames"];
pub const STEMS: [&str; 2] = ["step-", "boundary-"];
pub const CHECKPOINTS: &str = "checkpoints";
/// Where a steady run that fails leaves the last flow that it found.
pub const LAST_CONVERGED: &str = "last-converged";
const PREVIOUS: &str = "previous";
/// The mesh and the table of a built-in example.
const EXAMPLE_FILES: [&str; 2] = ["slipflow-example.msh", "slipflow-example.csv"];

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
pub fn add_case(folder: &Path, given: &Case, files: &mut Files) -> Result<()> {
    let absolute = |path: PathBuf| std::path::absolute(&path).unwrap_or(path).to_string_lossy().as_ref().into();
    let mut case = given.clone();
    case.mesh.file = given.mesh_path().map(absolute);
    if let Some(mesh) = given.built_in_mesh() {
        files.add(folder.join(EXAMPLE_FILES[0]), |out| out.write_all(mesh))?;
        case.mesh.file = Some(EXAMPLE_FILES[0].into());
    }
    case.mesh.facets = given.mesh.facets.as_ref().map(|facets| absolute(given.beside(facets)));
    for file in case.data.values_mut().flat_map(|data| &mut data.file) {
        let table = given.built_in_table(file);
        table
            .iter()
            .try_for_each(|text| files.add(folder.join(EXAMPLE_FILES[1]), |out| out.write_all(text.as_bytes())))?;
        *file = if table.is_some() { EXAMPLE_FILES[1].into() } else { absolute(given.beside(file)) };
    }
    for file in case.statistics.iter_mut().flat_map(|table| &mut table.reference).flat_map(|files| &mut files.0) {
        *file = absolute(given.beside(file));
    }
    files.add(Ownership::of(given).place(&folder.join(CASE)), |out| {
        out.write_all(signed(&toml::to_string(&case).map_err(io::Error::other)?).as_bytes())
    })
}

/// A file that a run has written.
pub struct Written {
    /// As seen from the run's folder.
    pub name: PathBuf,
    pub usual_name: String,
}

/// The step in the name of a frame or a checkpoint.
pub fn step_of(name: &str, extensions: &[&str]) -> Option<usize> {
    let (step, extension) = STEMS.iter().find_map(|stem| name.strip_prefix(stem))?.split_once('.')?;
    step.parse().ok().filter(|_| extensions.contains(&extension))
}

/// Those in a folder inside the run's, whose usual names pass a test.
pub fn written_in(folder: &Path, inner: &str, ownership: &Ownership, is_wanted: impl Fn(&str) -> bool) -> Vec<Written> {
    let files = names_in(&folder.join(inner))
        .map(|name| Written { usual_name: usual_name(&name), name: Path::new(inner).join(name) });
    files.filter(|file| is_wanted(&file.usual_name) && ownership.is_ours(&folder.join(&file.name))).collect()
}

/// The pieces of the files whose names pass a test.
pub fn pieces_in(folder: &Path, ownership: &Ownership, is_wanted: impl Fn(&str) -> bool) -> Vec<Written> {
    written_in(folder, PIECES, ownership, |name| whole_of(name).is_some_and(|whole| is_wanted(&whole)))
}

/// The frames from a step on, with their pieces.
pub fn frames_from(folder: &Path, ownership: &Ownership, first: usize) -> Vec<Written> {
    let is_wanted = |name: &str| step_of(name, &["vtu", "pvtu"]).is_some_and(|step| step >= first);
    FRAMES
        .into_iter()
        .flat_map(|frames| written_in(folder, frames, ownership, is_wanted))
        .chain(pieces_in(folder, ownership, is_wanted))
        .collect()
}

/// All of a run's. The checkpoints come first.
fn written(folder: &Path, ownership: &Ownership) -> Vec<Written> {
    let others = [&[SERIES, SUMMARY, CASE][..], &COLLECTIONS, &FIELDS, &INDICES, &statistics::FILES].concat();
    let mut files =
        written_in(folder, CHECKPOINTS, ownership, |name| step_of(name, &["checkpoint", "damaged"]).is_some());
    files.extend(frames_from(folder, ownership, 0));
    files.extend(pieces_in(folder, ownership, |name| FIELDS.contains(&name)));
    files.extend(written_in(folder, "", ownership, |name| others.contains(&name)));
    files
}

pub fn remove(folder: &Path, files: &[Written]) -> Result<()> {
    let mut paths = files.iter().map(|file| folder.join(&file.name));
    paths.try_for_each(|path| fs::remove_file(&path).map_err(|cause| failure(&path, &cause)))
}

/// Removes what killed runs left half written.
pub fn tidy(folder: &Path) {
    ["", CHECKPOINTS, FRAMES[0], FRAMES[1], PIECES].iter().for_each(|inner| sweep(&folder.join(inner)));
}

/// Those that still hold something stay.
fn remove_emptied_folders(folder: &Path, gone: &[Written]) {
    tidy(folder);
    let emptied = [CHECKPOINTS, FRAMES[0], FRAMES[1], PIECES]
        .into_iter()
        .filter(|inner| gone.iter().any(|file| file.name.starts_with(inner)));
    emptied.for_each(|inner| _ = fs::remove_dir(folder.join(inner)));
}

pub fn clear(folder: &Path, files: &[Written]) -> Result<()> {
    remove(folder, files).map(|()| remove_emptied_folders(folder, files))
}

/// Whether a run has finished, or can go on.
fn is_worth_keeping(files: &[Written]) -> bool {
    files.iter().any(|file| file.usual_name == SUMMARY || file.usual_name.ends_with(".checkpoint"))
}

fn move_run(from: &Path, files: &[Written], to: &Path, ownership: &Ownership) -> Result<()> {
    let work = || {
        // The checkpoints go first: a kill in between must not leave them without their series.
        for file in files {
            let usual = to.join(file.name.with_file_name(&file.usual_name));
            fs::create_dir_all(usual.parent().unwrap_or(to))?;
            fs::rename(from.join(&file.name), ownership.place(&usual))?;
        }
        // The case at hand may need them too.
        for name in EXAMPLE_FILES.iter().filter(|name| from.join(name).is_file()) {
            fs::copy(from.join(name), to.join(name))?;
        }
        Ok(())
    };
    work().map(|()| remove_emptied_folders(from, files)).map_err(|cause| failure(to, &cause))
}

/// Moves an earlier run's files to `previous`: they would pass for the new one's, and a forgotten `--resume` must not
/// cost a long run. A run that is there already moves on to `previous-1`, the next to `previous-2`, and so on.
pub fn set_aside(folder: &Path, ownership: &Ownership) -> Result<()> {
    let aside = folder.join(PREVIOUS);
    let (last, older) = (written(folder, ownership), written(&aside, ownership));
    if last.is_empty() || !is_worth_keeping(&last) && is_worth_keeping(&older) {
        return clear(folder, &last);
    }
    let numbers =
        names_in(folder).filter_map(|name| name.strip_prefix(PREVIOUS)?.strip_prefix('-')?.parse::<u32>().ok());
    let numbered = folder.join(format!("{PREVIOUS}-{}", u64::from(numbers.max().unwrap_or(0)) + 1));
    let held = lock(&aside);
    if held.is_err() || aside.is_file() {
        return move_run(folder, &last, &numbered, ownership);
    }
    if is_worth_keeping(&older) {
        move_run(&aside, &older, &numbered, ownership)?
    } else {
        clear(&aside, &older)?
    }
    move_run(folder, &last, &aside, ownership)
}

/// Before a steady flow is written. It replaces another's files, but not those of a transient flow.
pub fn make_way(folder: &Path, ownership: &Ownership) -> Result<()> {
    let is_transient = |file: &Written| file.usual_name == SERIES || file.name.starts_with(CHECKPOINTS);
    if written(folder, ownership).iter().any(is_transient) {
        let _held = lock(folder)?;
        set_aside(folder, ownership)?;
    }
    Ok(())
}

/// Once a run has succeeded.
pub fn forget_failure(folder: &Path, ownership: &Ownership) -> Result<()> {
    let failed = folder.join(LAST_CONVERGED);
    clear(&failed, &written(&failed, ownership))?;
    if names_in(&failed).all(|name| usual_name(&name) != CASE) {
        EXAMPLE_FILES.iter().for_each(|name| _ = fs::remove_file(failed.join(name)));
    }
    _ = fs::remove_dir(failed);
    Ok(())
}
