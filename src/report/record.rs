//! Writes a run in time as it goes: the series, the frames and their collection, and checkpoints.

use super::files::{Files, failure, sweep};
use super::ledger::Ledger;
use super::series::{self, Series};
use super::summary::BoundarySummary;
use super::{checkpoint, fields};
use crate::case::Case;
use crate::error::{Error, Result, rounded};
use crate::flow::{History, Moment, Problem};
use indexmap::IndexMap;
use std::fs::{File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const SERIES: &str = "series.csv";
const COLLECTION: &str = "solution.pvd";
const FRAMES: &str = "frames";
const CHECKPOINTS: &str = "checkpoints";
/// Where those four go when a new run starts.
const PREVIOUS: &str = "previous";

/// Unless the case says otherwise.
const FRAME_COUNT: usize = 50;
const BETWEEN_CHECKPOINTS: Duration = Duration::from_secs(300);

#[derive(Clone, Copy)]
pub struct Recording<'a> {
    pub folder: &'a Path,
    pub resume: bool,
    /// Once this is set, the run writes a checkpoint and stops.
    pub stop: &'a AtomicBool,
}

pub struct Recorder<'a> {
    recording: Recording<'a>,
    /// The steps between frames, unless no fields are written; and between checkpoints.
    every: Option<usize>,
    checkpoint_every: Option<usize>,
    last_checkpoint: Instant,
    series: Option<Series>,
    lock: Option<File>,
}

impl<'a> Recorder<'a> {
    /// For a run that is resumed, `history` and `ledger` become those of its checkpoint.
    pub fn new(
        recording: Recording<'a>,
        case: &Case,
        problem: &Problem,
        history: &mut History,
        ledger: &mut Ledger,
    ) -> Result<Self> {
        let lock = lock(recording.folder)?;
        if recording.resume {
            match checkpoint::newest(&recording.folder.join(CHECKPOINTS), problem)? {
                Some(found) => (*history, *ledger) = found,
                None => ledger
                    .warnings
                    .push(format!("`{}` has no checkpoint, so the run started from t = 0", recording.folder.display())),
            }
        }
        let every = case.output.every.map_or(problem.timing().steps.div_ceil(FRAME_COUNT), |steps| steps as usize);
        let checkpoint_every = case.output.checkpoint_every.map(|steps| steps as usize);
        Ok(Self {
            recording,
            every: case.output.fields.then_some(every),
            checkpoint_every,
            last_checkpoint: Instant::now(),
            series: None,
            lock,
        })
    }

    pub fn record(
        &mut self,
        moment: &Moment,
        boundaries: &IndexMap<String, BoundarySummary>,
        ledger: &mut Ledger,
    ) -> Result<()> {
        let (folder, step, row) = (self.recording.folder, moment.history.step, series::row(moment, boundaries));
        let series = match &mut self.series {
            Some(series) => series,
            // Nothing is touched until a step has succeeded.
            empty => {
                if self.lock.is_none() {
                    std::fs::create_dir_all(folder).map_err(|cause| failure(folder, &cause))?;
                    self.lock = lock(folder)?;
                }
                let kept = step - usize::from(!moment.is_replayed);
                prepare(folder, kept, ledger, moment.problem)?;
                empty.insert(Series::open(folder.join(SERIES), kept, &row)?)
            }
        };
        if moment.is_replayed {
            return Ok(());
        }
        series.add(&row)?;
        let (is_last, must_stop) = (step == moment.problem.timing().steps, self.recording.stop.load(Ordering::Relaxed));
        if self.every.is_some_and(|every| step.is_multiple_of(every) || is_last) {
            let mut files = Files::default();
            files.add(folder.join(FRAMES).join(frame_name(step)), |out| {
                fields::write(out, moment.problem, moment.flow, None)
            })?;
            ledger.frames.push(step);
            add_collection(&mut files, folder, ledger, moment.problem)?;
            files.commit_durably()?;
        }
        let is_due = self
            .checkpoint_every
            .map_or(self.last_checkpoint.elapsed() > BETWEEN_CHECKPOINTS, |every| step.is_multiple_of(every));
        if is_due || is_last || must_stop {
            series.sync()?;
            checkpoint::write(&folder.join(CHECKPOINTS), moment.problem, moment.history, ledger)?;
            self.last_checkpoint = Instant::now();
        }
        match must_stop && !is_last {
            true => Err(Error::interrupted(format!(
                "stopped after step {step}, at t = {}, with a checkpoint",
                rounded(moment.time)
            ))
            .help("add `--resume` to go on")),
            false => Ok(()),
        }
    }
}

/// Keeps other runs out of a folder, where the system can lock one.
fn lock(folder: &Path) -> Result<Option<File>> {
    match File::open(folder).map(|file| (file.try_lock(), file)) {
        Ok((Err(TryLockError::WouldBlock), _)) => {
            Err(Error::resource(format!("another run is writing into `{}`", folder.display()))
                .help("stop it, or choose another folder with `--out`"))
        }
        other => Ok(other.ok().map(|(_, file)| file)),
    }
}

fn frame_name(step: usize) -> String {
    format!("step-{step:09}.vtu")
}

fn add_collection(files: &mut Files, folder: &Path, ledger: &Ledger, problem: &Problem) -> Result<()> {
    files.add(folder.join(COLLECTION), |out| {
        writeln!(out, "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>")?;
        for &step in &ledger.frames {
            let (time, name) = (step as f64 * problem.timing().step, frame_name(step));
            writeln!(out, "<DataSet timestep=\"{time:.11e}\" part=\"0\" file=\"{FRAMES}/{name}\"/>")?;
        }
        writeln!(out, "</Collection>\n</VTKFile>")
    })
}

/// Makes the folder that of a run which has taken so many steps.
fn prepare(folder: &Path, steps: usize, ledger: &Ledger, problem: &Problem) -> Result<()> {
    if steps == 0 {
        set_aside(folder)?;
    }
    // First, since this frees space.
    let last = frame_name(steps);
    sweep(&folder.join(FRAMES), |name| name.starts_with("step-") && name.ends_with(".vtu") && *name > *last)?;
    [folder, &folder.join(CHECKPOINTS)].into_iter().try_for_each(|folder| sweep(folder, |_| false))?;
    let mut files = Files::default();
    if folder.join(COLLECTION).exists() {
        add_collection(&mut files, folder, ledger, problem)?;
    }
    files.commit()
}

/// A forgotten `--resume` must not cost a long run. One that has no checkpoint does not displace it either.
fn set_aside(folder: &Path) -> Result<()> {
    // The checkpoints go first: a kill in between must not leave them without their series.
    const NAMES: [&str; 4] = [CHECKPOINTS, FRAMES, COLLECTION, SERIES];
    let aside = folder.join(PREVIOUS);
    let remove = |path: PathBuf| match path.metadata() {
        Ok(facts) if facts.is_dir() => std::fs::remove_dir_all(path),
        Ok(_) => std::fs::remove_file(path),
        Err(_) => Ok(()),
    };
    let has_checkpoint = !checkpoint::listed(&folder.join(CHECKPOINTS)).is_empty();
    if !has_checkpoint && !folder.join(SERIES).exists() {
        return Ok(());
    }
    let work = || {
        if has_checkpoint {
            NAMES.iter().try_for_each(|name| remove(aside.join(name)))?;
        } else if aside.join(SERIES).exists() {
            return NAMES.iter().try_for_each(|name| remove(folder.join(name)));
        }
        std::fs::create_dir_all(&aside)?;
        let mut present = NAMES.iter().filter(|name| folder.join(name).exists());
        present.try_for_each(|name| {
            remove(aside.join(name)).and_then(|()| std::fs::rename(folder.join(name), aside.join(name)))
        })
    };
    work().map_err(|cause| failure(&aside, &cause))
}
