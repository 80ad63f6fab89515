//! What a run will need of the host's memory, and what there is.

use super::DeviceKind;
use crate::error::{Error, Result};
use crate::solver::Method;

/// Indices have 32 bits, and an assembled matrix has about ten blocks for each unknown.
const MOST_UNKNOWNS: [f64; 2] = [1.5e9, 4e8];

/// Assumed where the system does not tell.
const UNKNOWN_BYTES: f64 = 64e9;

/// A run, as far as its memory depends on it.
#[derive(Clone, Copy)]
pub struct Size {
    pub unknowns: f64,
    pub dimension: usize,
    pub device: DeviceKind,
    /// Whether the device's memory is the host's, as that of a software adapter is.
    pub shares_memory: bool,
    pub method: Method,
    pub assembled: bool,
    pub has_inertia: bool,
}

impl Size {
    /// Fitted to the peaks of balls and disks. A slow solve takes more, but only of what is spare.
    pub fn bytes(&self) -> f64 {
        let pick = |plane: f64, solid: f64| if self.dimension == 2 { plane } else { solid };
        let iterative = match self.device {
            DeviceKind::Reference => pick(4000.0, 17000.0),
            DeviceKind::Gpu if self.shares_memory => pick(550.0, 450.0),
            _ => pick(400.0, 290.0),
        };
        let iterative = iterative + if self.has_inertia { pick(400.0, 220.0) } else { 0.0 };
        let matrix = if self.assembled { pick(300.0, 530.0) } else { 0.0 };
        let fill = pick(150.0 * self.unknowns.powf(0.36), 300.0 * self.unknowns.sqrt());
        let fixed = if self.device == DeviceKind::Gpu { 2e8 } else { 3e7 };
        fixed + self.unknowns * (iterative + matrix + if self.method == Method::Direct { fill } else { 0.0 })
    }

    /// The bytes that will be left over, or the refusal of a run that cannot fit.
    pub fn spare_bytes(&self) -> Result<usize> {
        let (needed, available) = (self.bytes(), available_bytes());
        let has_matrix = self.assembled || self.method == Method::Direct;
        let limit = MOST_UNKNOWNS[usize::from(has_matrix)];
        let reason = if needed > available {
            format!("need about {} of memory, and {} is available", describe_bytes(needed), describe_bytes(available))
        } else if self.unknowns > limit {
            format!("are more than the limit of {limit:e}")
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

fn available_bytes() -> f64 {
    let Ok(mut system) = sysinfo::System::new() else { return UNKNOWN_BYTES };
    system.refresh_memory();
    // A container's cached files count against its limit, and are given up on demand.
    let in_container = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    match system.available_memory().min(in_container) {
        0 => UNKNOWN_BYTES,
        bytes => bytes as f64,
    }
}

pub fn describe_bytes(bytes: f64) -> String {
    match bytes {
        ..1e9 => format!("{:.0} MB", bytes / 1e6),
        ..1e14 => format!("{:.1} GB", bytes / 1e9),
        _ => format!("{:.1e} GB", bytes / 1e9),
    }
}
