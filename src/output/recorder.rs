//! Writes a transient run as it goes: the series, the frames and their collection, and checkpoints.

use super::checkpoint::{self, Checkpoint};
use super::files::{Files, failure, names_in};
use super::folder::{self, CHECKPOINTS, COLLECTIONS, FRAMES, SERIES, STEMS};
use super::ownership::{Ownership, places, usual_name};
use super::pieces::Destination;
use super::series::{self, Series};
use super::totals::RunTotals;
use super::vtu;
use crate::algorithm::{History, TimeStep};
use crate::case::{Case, TimeStepping};
use crate::error::{Error, Result, rounded};
use crate::fem::Space;
use crate::parallel::Communicator;
use crate::physics::FlowEquations;
use crate::post::ScalarTotals;
use crate::post::summary::{BoundarySummary, Probe};
use indexmap::IndexMap;
use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Unless the case says otherwise.
const FRAME_COUNT: usize = 50;
const BETWEEN_CHECKPOINTS: Duration = Duration::from_secs(300);

#[derive(Clone, Copy)]
pub struct Recording<'a> {
    pub folder: &'a Path,
    pub resume: bool,
}

impl Recording<'_> {
    /// The one to go on from.
    pub fn checkpoint(&self, ranks: &Communicator, warnings: &mut Vec<String>) -> Result<Option<Checkpoint>> {
        let found =
            if self.resume { Checkpoint::newest(&self.folder.join(CHECKPOINTS), ranks, warnings)? } else { None };
        if self.resume && found.is_none() {
            warnings.push(format!("`{}` has no checkpoint, so the run started from t = 0", self.folder.display()));
        }
        Ok(found)
    }
}

/// A time step with its results.
pub struct RecordedStep<'a> {
    pub step: &'a TimeStep,
    pub boundaries: &'a IndexMap<String, BoundarySummary>,
    pub probes: &'a [Probe],
    pub scalars: &'a [ScalarTotals],
}

pub struct Recorder<'a> {
    folder: &'a Path,
    case: &'a Case,
    stepping: TimeStepping,
    ownership: Ownership,
    last_checkpoint: Instant,
    /// The last step, for a run that is stopped in the next.
    latest: Option<History>,
    /// Only the root has these.
    series: Option<Series>,
    lock: Option<File>,
    is_prepared: bool,
}

impl<'a> Recorder<'a> {
    pub fn new(folder: &'a Path, case: &'a Case, stepping: TimeStepping, ranks: &Communicator) -> Result<Self> {
        let lock = if ranks.is_root() { folder::lock(folder)? } else { None };
        Ok(Self {
            folder,
            case,
            stepping,
            ownership: Ownership::of(case),
            last_checkpoint: Instant::now(),
            latest: None,
            series: None,
            lock,
            is_prepared: false,
        })
    }

    /// `history` ends with `step`. `device_check` fails if figures that were read from a GPU cannot be trusted.
    pub fn record(
        &mut self,
        equations: &FlowEquations,
        step: RecordedStep,
        history: &History,
        totals: &mut RunTotals,
        device_check: &dyn Fn() -> Result<()>,
    ) -> Result<()> {
        let RecordedStep { step, boundaries, probes, scalars } = step;
        let is_replayed = step.is_replayed;
        let (number, row, stepping) =
            (step.number, series::row(equations, step, boundaries, probes, scalars), self.stepping);
        device_check()?;
        // Nothing is touched until a step has succeeded.
        let ranks = equations.space().communicator();
        if !std::mem::replace(&mut self.is_prepared, true) {
            let kept = number - usize::from(!is_replayed);
            ranks.on_root(|| {
                self.prepare(kept, totals)?;
                self.series = Some(Series::open(self.place_of_series(kept), kept, &row)?);
                Ok(())
            })?;
        }
        if is_replayed {
            return Ok(());
        }
        self.series.iter_mut().try_for_each(|series| series.add(&row))?;
        let frames_before = |time: f64| (time / stepping.end * FRAME_COUNT as f64) as usize;
        let is_due = match (stepping.frame_every, stepping.cfl) {
            (None, Some(_)) => frames_before(step.time) > frames_before(step.time - step.length),
            (every, _) => number.is_multiple_of(every.unwrap_or(stepping.steps.div_ceil(FRAME_COUNT))),
        };
        let is_last = number == step.count;
        if self.case.output.fields && (is_due || is_last) {
            step.solved.flow.scalars.iter().try_for_each(|scalar| scalar.values.fetch().map(drop))?;
            step.solved.flow.nodes.fetch()?;
            let (mut files, destination) =
                (Files::default(), Destination { folder: self.folder, ownership: &self.ownership, ranks });
            let ([volume, boundary], flow) =
                ([0, 1].map(|kind| Path::new(FRAMES[kind]).join(frame_name(kind, number))), &step.solved.flow);
            destination.add_volume(&mut files, &volume, equations, flow, None)?;
            destination.add_boundary(&mut files, &boundary, equations, flow, None)?;
            totals.frames.push(number);
            totals.frame_times.extend(stepping.cfl.map(|_| (number, step.time)));
            (0..COLLECTIONS.len())
                .filter(|_| ranks.is_root())
                .try_for_each(|kind| self.add_collection(kind, &mut files, totals))?;
            files.commit_together(ranks, Files::commit_durably)?;
        }
        self.latest = Some(history.clone());
        let is_late = ranks.any(self.last_checkpoint.elapsed() > BETWEEN_CHECKPOINTS);
        if is_last || stepping.checkpoint_every.map_or(is_late, |every| number.is_multiple_of(every)) {
            self.save(equations.space(), totals)?;
        }
        Ok(())
    }

    /// Saves a run that was cancelled, and returns an error that says how far it had come.
    pub fn stop(&mut self, space: &Space, totals: &RunTotals, cancelled: Error) -> Error {
        let Some((step, time)) = self.latest.as_ref().map(|own| (own.step, rounded(own.clock.time))) else {
            return cancelled;
        };
        let stopped = Error::interrupted(format!("stopped after step {step}, at t = {time}, with a checkpoint"));
        space
            .communicator()
            .together(|| self.save(space, totals))
            .err()
            .unwrap_or(stopped.help("add `--resume` to go on"))
    }

    fn save(&mut self, space: &Space, totals: &RunTotals) -> Result<()> {
        let Some(history) = &self.latest else { return Ok(()) };
        self.series.iter().try_for_each(Series::sync)?;
        checkpoint::write(&self.folder.join(CHECKPOINTS), space, (self.case, &self.stepping), history, totals)?;
        self.last_checkpoint = Instant::now();
        Ok(())
    }

    /// Makes the folder that of a run which has taken so many steps.
    fn prepare(&mut self, steps: usize, totals: &RunTotals) -> Result<()> {
        let folder = self.folder;
        if self.lock.is_none() {
            std::fs::create_dir_all(folder).map_err(|cause| failure(folder, &cause))?;
            self.lock = folder::lock(folder)?;
        }
        if steps == 0 {
            folder::set_aside(folder, &self.ownership)?;
        }
        // First, since this frees space.
        folder::remove(folder, &folder::frames_from(folder, &self.ownership, steps + 1))?;
        folder::tidy(folder);
        let mut files = Files::default();
        folder::add_case(folder, self.case, &mut files)?;
        for kind in
            (0..COLLECTIONS.len()).filter(|&kind| self.ownership.place(&folder.join(COLLECTIONS[kind])).exists())
        {
            self.add_collection(kind, &mut files, totals)?;
        }
        files.commit()
    }

    /// A run that goes on takes the series that there is, and must not ignore one that was saved in another form.
    fn place_of_series(&self, kept_steps: usize) -> PathBuf {
        let usual = self.folder.join(SERIES);
        let found = folder::written_in(self.folder, "", &self.ownership, |name| name == SERIES).pop();
        match found {
            _ if kept_steps == 0 => self.ownership.place(&usual),
            found => found.map_or(usual, |file| self.folder.join(file.name)),
        }
    }

    /// `kind` is its place in [`COLLECTIONS`].
    fn add_collection(&self, kind: usize, files: &mut Files, totals: &RunTotals) -> Result<()> {
        let frames = self.folder.join(FRAMES[kind]);
        let displaced: HashSet<String> = names_in(&frames).filter(|name| usual_name(name) != *name).collect();
        let frame = |&step: &usize| {
            // A run may have gone on with other ranks.
            let index = frames.join(frame_name(kind, step)).with_extension("pvtu");
            let is_index = places(&index).take(2).any(|place| files.has(&place) || self.ownership.is_ours(&place));
            let usual = if is_index { index } else { frames.join(frame_name(kind, step)) };
            let name_of = |place: PathBuf| place.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let is_written = |place: &PathBuf| files.has(place) || displaced.contains(&name_of(place.clone()));
            let place = places(&usual).skip(1).take_while(is_written).last().unwrap_or(usual.clone());
            // Release 1 wrote no frames of the boundary.
            let is_there = kind == 0 || files.has(&place) || place.exists();
            let time = totals.frame_times.get(&step).copied().unwrap_or(self.stepping.time(step));
            is_there.then(|| (time, format!("{}/{}", FRAMES[kind], name_of(place))))
        };
        let listed: Vec<_> = totals.frames.iter().filter_map(frame).collect();
        files.add(self.ownership.place(&self.folder.join(COLLECTIONS[kind])), |out| {
            vtu::write_collection(out, listed.into_iter())
        })
    }
}

fn frame_name(kind: usize, step: usize) -> String {
    format!("{}{step:09}.vtu", STEMS[kind])
}
