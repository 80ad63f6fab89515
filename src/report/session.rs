//! The way into a run: an open device, what earlier runs have left, and who follows their progress.

use super::Solution;
use super::course::Course;
use super::files::check_folder;
use super::folder::{forget_failure, make_way, tidy};
use super::ownership::Ownership;
use super::record::Recording;
use super::tracker::{Phase, Progress, Tracker};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::flow::{Engine, Options, Problem, Store};
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

/// Solves one case. Nothing is printed or written. For a flow in time, the solution is that of the last step.
pub fn solve(case: &Case, options: &Options) -> Result<Solution> {
    Session::forgetful(options)?.solve(case)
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
    store: Option<Store>,
    tracker: Tracker,
    /// The seconds that the device took to open, until a run has counted them.
    opening: f64,
}

impl Session {
    /// Opens the device.
    pub fn new(options: &Options) -> Result<Self> {
        Ok(Self { store: Some(Store::default()), ..Self::forgetful(options)? })
    }

    /// One that keeps no memory between runs.
    pub(crate) fn forgetful(options: &Options) -> Result<Self> {
        let (start, engine) = (Instant::now(), Engine::open(options)?);
        let (options, opening) = (options.clone(), start.elapsed().as_secs_f64());
        Ok(Self { options, engine, store: None, tracker: Tracker::default(), opening })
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
        self.tracker = Tracker::new(Box::new(observer));
    }

    /// Solves a case. Nothing is printed or written. For a flow in time, the solution is that of the last step.
    pub fn solve(&mut self, case: &Case) -> Result<Solution> {
        self.solve_checked(case, None, |_| Ok(()))?.converged()
    }

    /// Solves a case, and writes into a folder all that `slipflow run` does: in time, the series and checkpoints too.
    /// A flow in time that is cancelled leaves a checkpoint of its last step.
    pub fn run(&mut self, case: &Case, folder: impl AsRef<Path>) -> Result<Solution> {
        self.record(case, Recording { folder: folder.as_ref(), resume: false })
    }

    /// The same for a flow in time, from the newest checkpoint in the folder.
    pub fn resume(&mut self, case: &Case, folder: impl AsRef<Path>) -> Result<Solution> {
        self.record(case, Recording { folder: folder.as_ref(), resume: true })
    }

    pub(crate) fn record(&mut self, case: &Case, recording: Recording) -> Result<Solution> {
        if recording.resume && case.time.is_none() {
            let error = Error::input("only a flow in time can be resumed, and this case has no `[time]`");
            return Err(error.help("leave out `--resume`"));
        }
        let mut solution = self.solve_checked(case, Some(recording), |_| check_folder(recording.folder))?;
        self.tracker.enter(Phase::Files)?;
        self.options.on_threads(|| {
            let (folder, ownership) = (recording.folder, Ownership::of(case));
            tidy(folder);
            solution.save_shortfall(folder)?;
            if case.time.is_none() {
                make_way(folder, &ownership)?;
            }
            solution.warn_of_displaced_files(folder, &ownership);
            solution.write(folder)?;
            forget_failure(folder, &ownership)
        })?;
        Ok(solution)
    }

    /// `check` runs when the input has proved good, and before the long work. The result may not have
    /// [converged](Solution::converged).
    pub(crate) fn solve_checked(
        &mut self,
        case: &Case,
        recording: Option<Recording>,
        check: impl FnOnce(&Problem) -> Result<()> + Send,
    ) -> Result<Solution> {
        let (start, Self { options, engine, store, tracker, opening }) = (Instant::now(), self);
        let work = || {
            let engine = &mut *engine;
            Course { case, engine, tracker }.run(store.as_mut(), recording, check)
        };
        let mut solution = options.on_threads(work).map_err(|error| case.locate(error))?;
        solution.summary.seconds.total = std::mem::take(opening) + start.elapsed().as_secs_f64();
        Ok(solution)
    }
}
