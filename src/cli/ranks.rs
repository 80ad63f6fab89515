//! The ranks that a launcher has started the program on.

use crate::error::{Error, Result};
use crate::parallel::{ALONE, Communicator, Launch};

/// MPI lasts as long as this does.
#[derive(Default)]
pub struct World {
    pub ranks: Communicator,
    #[cfg(feature = "mpi")]
    _universe: Option<mpi::environment::Universe>,
}

impl World {
    /// A process that is alone does not start MPI, and so pays nothing for it.
    pub fn join(launch: Option<&Launch>) -> Result<Self> {
        launch.map_or(Ok(Self::default()), Self::of_launch)
    }

    #[cfg(feature = "mpi")]
    fn of_launch(launch: &Launch) -> Result<Self> {
        let started = mpi::initialize_with_threading(mpi::Threading::Serialized);
        let (universe, _) = started.ok_or_else(|| Error::resource("MPI has been started already"))?;
        let ranks = crate::parallel::communicator_of(&universe.world())?;
        if ranks.is_alone() && (launch.rank > 0 || launch.rank_count.is_some()) {
            let help = "use the `mpirun` of the MPI that slipflow was built with, or `srun --mpi=pmix`";
            return Err(refusal(launch, "its MPI library sees only one", help));
        }
        Ok(Self { ranks, _universe: Some(universe) })
    }

    #[cfg(not(feature = "mpi"))]
    fn of_launch(launch: &Launch) -> Result<Self> {
        if launch.rank == 0 && launch.rank_count.is_none() {
            // If there are others, they will say so.
            return Ok(Self::default());
        }
        Err(refusal(launch, "it was built without MPI", "install it with `cargo install --path . --features mpi`"))
    }
}

fn refusal(launch: &Launch, reason: &str, help: &str) -> Error {
    let count = launch.rank_count.map_or("several".into(), |count| count.to_string());
    Error::input(format!("slipflow has been started on {count} ranks, and {reason}; each would solve the whole case"))
        .help(format!("{help}; or, to give each process a case of its own, set `{ALONE}=1`"))
}
