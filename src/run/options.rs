//! The choice of device and threads.

use crate::device::{DeviceKind, Engine};
use crate::error::{Error, Result};
use crate::parallel::Communicator;

/// How a case is run. These choices change the speed, and not the answer.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The device.
    pub device: DeviceKind,
    /// The GPU adapter to use: its index in the list of `slipflow devices`, or part of its name.
    pub adapter: Option<String>,
    /// The CPU's threads. By default, those of rayon's current pool: one for each core. Ranks that have the same cores
    /// share them out.
    pub threads: Option<usize>,
    pub(crate) ranks: Communicator,
}

impl Options {
    /// On a device, with its default adapter and threads.
    pub fn on(device: DeviceKind) -> Self {
        Self { device, ..Self::default() }
    }

    /// On all ranks of an MPI communicator. Each then makes the same calls, with the same cases, and gets the same summary
    /// or the same error. This call, too, is made by all.
    ///
    /// MPI has to allow calls from any thread, one at a time; and panics have to unwind, as they do by default.
    ///
    /// ```no_run
    /// use slipflow::mpi::{Threading, initialize_with_threading};
    ///
    /// let (universe, _) = initialize_with_threading(Threading::Serialized).expect("MPI starts once");
    /// let options = slipflow::Options::default().with_ranks(&universe.world())?;
    /// let solution = slipflow::solve(&slipflow::Case::load("ball", &[])?, &options)?;
    /// # Ok::<(), slipflow::Error>(())
    /// ```
    #[cfg(feature = "mpi")]
    pub fn with_ranks(self, communicator: &impl mpi::topology::Communicator) -> Result<Self> {
        Ok(Self { ranks: crate::parallel::communicator_of(communicator)?, ..self })
    }

    pub(crate) fn open(&self) -> Result<Engine> {
        Engine::open(self.device, self.adapter.as_deref(), false, &self.ranks)
    }

    /// Runs some work on the chosen threads. If it fails on one rank, it does on all.
    pub(crate) fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.ranks.together(|| self.in_pool(work))
    }

    fn in_pool<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        const MOST: usize = 1024;
        let (cores, sharers) =
            (|| std::thread::available_parallelism().map_or(1, usize::from), self.ranks.placement().on_same_cores);
        match self.threads.or_else(|| (sharers > 1).then(|| (cores() / sharers).max(1))) {
            // From inside a pool, parallel loops start without waking a thread first.
            None => rayon::scope(|_| work()),
            Some(threads @ 1..=MOST) => (rayon::ThreadPoolBuilder::new().num_threads(threads).build())
                .map_err(|cause| {
                    Error::resource(format!("cannot start {threads} threads: {cause}")).help("ask for fewer")
                })?
                .install(work),
            Some(threads) => {
                Err(Error::input(format!("`--threads` is {threads}")).help(format!("give a number from 1 to {MOST}")))
            }
        }
    }
}
