//! What a run will need of the host's memory, and what there is.

use crate::device::DeviceKind;
use crate::error::{Error, Result};
use crate::parallel::Communicator;
use crate::solver::Method;
use sysinfo::{Process, ProcessRefreshKind, ProcessesToUpdate, System};

/// Indices have 32 bits.
const MOST_UNKNOWNS: f64 = 1.5e9;
/// An assembled matrix has about ten blocks for each unknown.
const MOST_ASSEMBLED_UNKNOWNS: f64 = 4e8;

/// Assumed where the system does not tell.
const UNKNOWN_BYTES: f64 = 64e9;

/// A run, as far as its memory depends on it.
#[derive(Clone, Copy)]
pub struct Size {
    /// Of all ranks.
    pub unknowns: f64,
    pub ranks: usize,
    pub dimension: usize,
    pub device: DeviceKind,
    /// Whether the device's memory is the host's, as that of an integrated GPU or a software adapter is.
    pub shares_memory: bool,
    /// Whether a GPU takes the true residual too.
    pub is_offloaded: bool,
    pub method: Method,
    pub assembled: bool,
    pub has_inertia: bool,
    pub scalars: usize,
    /// Whether the multigrid's large levels can be expected to be matrix-free.
    pub is_geometric: bool,
}

impl Size {
    /// Those of one rank, if its part is a cube with a layer of ghost cells.
    pub fn own_unknowns(&self) -> f64 {
        let (share, dimension) = (self.unknowns / self.ranks as f64, self.dimension as f64);
        let cubes_across = (share / (dimension * dimension.exp2() + 1.0)).powf(dimension.recip());
        (share * (1.0 + 2.0 / cubes_across).powf(dimension)).min(self.unknowns)
    }

    /// Of each rank. Fitted to the peaks of balls and disks. A slow solve takes more, but only of what is spare.
    pub fn bytes(&self) -> f64 {
        let pick = |plane: f64, solid: f64| if self.dimension == 2 { plane } else { solid };
        let iterative = match self.device {
            DeviceKind::Reference => pick(4000.0, 17000.0),
            _ if self.is_geometric && self.dimension == 3 => {
                if self.own_unknowns() > 3.2e7 {
                    205.0
                } else {
                    240.0
                }
            }
            _ => pick(400.0, 290.0),
        };
        let iterative = iterative + if self.has_inertia { pick(400.0, 220.0) } else { 0.0 };
        let iterative = iterative + self.scalars as f64 * pick(500.0, 350.0);
        let matrix = if self.assembled { pick(300.0, 530.0) } else { 0.0 };
        let fill = pick(150.0 * self.unknowns.powf(0.36), 300.0 * self.unknowns.sqrt());
        let fixed = if self.device == DeviceKind::Gpu { 2e8 } else { 3e7 };
        let on_device = if self.shares_memory { self.device_bytes() } else { 0.0 };
        fixed
            + on_device
            + self.own_unknowns() * (iterative + matrix + if self.method == Method::Direct { fill } else { 0.0 })
    }

    /// What a GPU holds. The figures are fitted to the peaks that `bench` prints.
    pub fn device_bytes(&self) -> f64 {
        let pick = |plane: f64, solid: f64| if self.dimension == 2 { plane } else { solid };
        let single = pick(300.0, 220.0) + if self.has_inertia { pick(300.0, 200.0) } else { 0.0 };
        let single = single + self.scalars as f64 * pick(400.0, 280.0);
        let double = pick(160.0, 130.0) + if self.has_inertia { pick(160.0, 110.0) } else { 0.0 };
        let matrix = if self.assembled { pick(300.0, 530.0) } else { 0.0 };
        self.own_unknowns() * (single + matrix + if self.is_offloaded { double } else { 0.0 })
    }

    pub fn on_cpu(self) -> Self {
        Self { device: DeviceKind::Cpu, shares_memory: false, is_offloaded: false, ..self }
    }

    /// Each node has at least its velocity's unknowns.
    pub fn most_nodes(&self) -> f64 {
        self.own_unknowns() / self.dimension as f64
    }

    /// The bytes that will be left over on every rank, or the refusal of a run that cannot fit.
    pub fn spare_bytes(&self, ranks: &Communicator) -> Result<usize> {
        Ok(ranks.min(ranks.agree(self.own_spare_bytes(ranks.placement().local_count))? as f64) as usize)
    }

    /// So many `sharers` of the machine need as much.
    fn own_spare_bytes(&self, sharers: usize) -> Result<usize> {
        let (needed, (available, bound)) = (self.bytes(), available_bytes(sharers));
        let has_matrix = self.assembled || self.method == Method::Direct;
        let limit = if has_matrix { MOST_ASSEMBLED_UNKNOWNS } else { MOST_UNKNOWNS };
        let reason = if needed > available {
            let [needed, available] = [needed, available].map(describe_bytes);
            let each = if self.ranks > 1 { " on each rank" } else { "" };
            format!("need about {needed} of memory{each}, and {available} is available{bound}")
        } else if self.own_unknowns() > limit {
            format!("are more than the limit of {limit:e} for each rank")
        } else {
            return Ok((available - needed) as usize);
        };
        let help = match self.device {
            DeviceKind::Reference => "use a coarser mesh: the reference path is for small problems",
            _ if has_matrix => {
                "use a coarser mesh, or leave `solver.method` and `solver.operator` at `auto`, which needs least"
            }
            _ => "use a coarser mesh, or a machine with more memory",
        };
        Err(Error::resource(format!("about {:.3e} unknowns {reason}", self.unknowns)).help(help))
    }
}

/// With words for the limit that leaves least.
fn available_bytes(sharers: usize) -> (f64, &'static str) {
    let [limits, status] =
        ["limits", "status"].map(|name| std::fs::read_to_string(format!("/proc/self/{name}")).unwrap_or_default());
    let (free, in_cgroup) = free_bytes().unwrap_or_default();
    let bounds = [
        (Some(if free > 0 { free } else { UNKNOWN_BYTES as u64 } / sharers as u64), ""),
        (in_cgroup.map(|bytes| bytes / sharers as u64), " to this job or container"),
        (left_under([&limits, &status], ["Max address space", "VmSize:"]), " under `ulimit -v`"),
        (left_under([&limits, &status], ["Max data size", "VmData:"]), " under `ulimit -d`"),
    ];
    let known = bounds.into_iter().filter_map(|(bytes, words)| Some((bytes?, words)));
    known.min().map_or((UNKNOWN_BYTES, ""), |(bytes, words)| (bytes as f64, words))
}

/// On the machine; and within the process's control group and those above it, if they set a limit.
fn free_bytes() -> Option<(u64, Option<u64>)> {
    let (mut system, own) = (System::new().ok()?, sysinfo::get_current_pid().ok()?);
    system.refresh_memory();
    _ = system.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, ProcessRefreshKind::nothing());
    let limits = system.process(own).and_then(Process::cgroup_limits).or_else(|| system.cgroup_limits());
    // Cached files count against the limit, and are given up on demand.
    let limits = limits.filter(|limits| limits.total_memory < system.total_memory());
    Some((system.available_memory(), limits.map(|limits| limits.total_memory.saturating_sub(limits.rss))))
}

/// From Linux's tables of a process's limits, in bytes, and of its use, in KiB.
fn left_under(tables: [&str; 2], names: [&str; 2]) -> Option<u64> {
    let [limit, used] = [0, 1].map(|k| {
        let line = tables[k].lines().find_map(|line| line.strip_prefix(names[k]))?;
        line.split_whitespace().next()?.parse::<u64>().ok()
    });
    Some(limit?.saturating_sub(1024 * used.unwrap_or(0)))
}

pub fn describe_bytes(bytes: f64) -> String {
    match bytes {
        ..1e9 => format!("{:.0} MB", bytes / 1e6),
        ..1e14 => format!("{:.1} GB", bytes / 1e9),
        _ => format!("{:.1e} GB", bytes / 1e9),
    }
}
