//! The way into a run: an open device, what earlier runs have left, and who follows their progress.

use super::driver::Driver;
use super::options::Options;
use super::problem::Problem;
use super::progress::{Phase, Progress, ProgressMonitor};
use super::solution::Solution;
use super::sweep::SweepCache;
use crate::case::Case;
use crate::device::Engine;
use crate::error::{Error, Result};
use crate::output::{Recording, check_folder};
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

/// Solves one case. Nothing is printed or written. For a transient flow, the solution is that of the last step.
pub fn solve(case: &Case, options: &Options) -> Result<Solution> {
    Session::without_cache(options)?.solve(case)
}

/// Solves one case after another on one device.
///
/// A case reuses the mesh of the one before, if it has the same. A steady flow then starts from the last one, and a
/// Stokes flow keeps the preconditioner if only its loads, its walls' velocities or a uniform viscosity differ.
///
/// ```
/// use slipflow::{Case, Options, Session};
///
/// let mut session = Session::new(&Options::default())?;
/// let mut case = Case::load("channel", &[])?;
/// let mut drags = Vec::new();
/// for length in [1.0, 0.1, 0.01] {
///     case.boundary["sphere"].slip_length = Some(length.into());
///     drags.push(session.solve(&case)?.boundary("sphere")?.force[0]);
/// }
/// assert!(drags.is_sorted());
/// # Ok::<(), slipflow::Error>(())
/// ```
pub struct Session {
    options: Options,
    engine: Engine,
    cache: Option<SweepCache>,
    monitor: ProgressMonitor,
    /// The seconds that the device took to open, until a run has counted them.
    opening: f64,
}

impl Session {
    /// Opens the device. Under `auto`, a GPU is opened when a problem first wants it.
    pub fn new(options: &Options) -> Result<Self> {
        Ok(Self { cache: Some(SweepCache::default()), ..Self::without_cache(options)? })
    }

    /// One that keeps no memory between runs.
    pub(crate) fn without_cache(options: &Options) -> Result<Self> {
        let (start, engine) = (Instant::now(), options.open()?);
        let (options, opening) = (options.clone(), start.elapsed().as_secs_f64());
        Ok(Self { options, engine, cache: None, monitor: ProgressMonitor::default(), opening })
    }

    /// Whether each problem takes a GPU or the CPU, as suits it.
    pub(crate) fn chooses_devices(&self) -> bool {
        self.engine.candidate.is_some()
    }

    /// Frees the mesh, the preconditioner and the flow that it has kept for the next case. The device stays open.
    pub fn clear_cache(&mut self) {
        self.cache.iter_mut().for_each(|cache| *cache = SweepCache::default());
    }

    /// Calls `observer` as each phase begins, and after each iteration and step. Where it breaks, the run ends with
    /// [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted), and the session can go on to another.
    ///
    /// ```
    /// use slipflow::{Case, ErrorKind, Options, Session};
    /// use std::ops::ControlFlow::{Break, Continue};
    ///
    /// let mut session = Session::new(&Options::default())?;
    /// session.on_progress(|progress| if progress.iterations < 5 { Continue(()) } else { Break(()) });
    /// let outcome = session.solve(&Case::load("ball", &["mesh.cells=8"])?);
    /// assert!(outcome.is_err_and(|error| error.kind() == ErrorKind::Interrupted));
    /// # Ok::<(), slipflow::Error>(())
    /// ```
    pub fn on_progress(&mut self, observer: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static) {
        self.monitor = ProgressMonitor::new(Box::new(observer));
    }

    /// Solves a case. Nothing is printed or written. For a transient flow, the solution is that of the last step.
    pub fn solve(&mut self, case: &Case) -> Result<Solution> {
        self.solve_checked(case, None, None, &|_| Ok(()))?.converged()
    }

    /// Solves a case, and writes into a folder all that `slipflow run` does: for a transient flow, the series and checkpoints too.
    /// A transient flow that is cancelled leaves a checkpoint of its last step.
    pub fn run(&mut self, case: &Case, folder: impl AsRef<Path>) -> Result<Solution> {
        self.record(case, Recording { folder: folder.as_ref(), resume: false })
    }

    /// [`Session::run`] for a transient flow, from the newest checkpoint in the folder.
    pub fn resume(&mut self, case: &Case, folder: impl AsRef<Path>) -> Result<Solution> {
        self.record(case, Recording { folder: folder.as_ref(), resume: true })
    }

    pub(crate) fn record(&mut self, case: &Case, recording: Recording) -> Result<Solution> {
        if recording.resume && case.time.is_none() {
            let error = Error::input("only a transient flow can be resumed, and this case has no `[time]`");
            return Err(error.help("leave out `--resume`"));
        }
        let mut solution = self.solve_checked(case, Some(recording), None, &|_| check_folder(recording.folder))?;
        let monitor = &self.monitor;
        self.options.on_threads(|| monitor.enter(Phase::Files).and_then(|()| solution.finish_run(recording.folder)))?;
        Ok(solution)
    }

    /// `check` runs when the input has proved good, and before the long work. The result may not have
    /// [converged](Solution::converged). `coarser` is as in [`Driver`].
    pub(crate) fn solve_checked(
        &mut self,
        case: &Case,
        recording: Option<Recording>,
        coarser: Option<&Solution>,
        check: &(dyn Fn(&Problem) -> Result<()> + Sync),
    ) -> Result<Solution> {
        let (start, Self { options, engine, cache, monitor, opening }) = (Instant::now(), self);
        let work = || {
            let engine = &mut *engine;
            Driver { case, engine, monitor, coarser }.run(cache.as_mut(), recording, check)
        };
        let solution = options.on_threads(work).map_err(|error| case.locate(error));
        if solution.is_err() && !options.ranks.is_alone() {
            // The ranks may have come unequally far.
            cache.iter_mut().for_each(|cache| *cache = SweepCache::default());
        }
        let mut solution = solution?;
        solution.summary.seconds.total = std::mem::take(opening) + start.elapsed().as_secs_f64();
        Ok(solution)
    }
}
