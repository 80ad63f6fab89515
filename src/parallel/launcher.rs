//! What the environment says of how this process was started.

/// With this variable set, each process solves by itself, whatever has started it.
pub const ALONE: &str = "SLIPFLOW_NO_MPI";

/// The variables that hold the number of ranks and the own one: of Open MPI, of MPICH and its kin, and of `srun`.
const LAUNCHERS: [[&str; 2]; 4] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

/// A process that is one of several.
#[derive(Debug, PartialEq)]
pub struct Launch {
    pub rank: usize,
    /// Not every launcher tells.
    pub rank_count: Option<usize>,
}

impl Launch {
    /// `None` if the process is alone. `variable` reads the environment.
    pub fn of(variable: impl Fn(&str) -> Option<String>) -> Option<Self> {
        let number = |name: &str| variable(name)?.parse::<usize>().ok();
        let told = LAUNCHERS.iter().find_map(|[count, rank]| Some((number(rank)?, Some(number(count)?))));
        let (rank, rank_count) =
            told.or_else(|| Some((["PMIX_RANK", "PALS_RANKID"].into_iter().find_map(number)?, None)))?;
        (variable(ALONE).is_none() && rank_count != Some(1)).then_some(Self { rank, rank_count })
    }
}
