//! The device and the ranks that a run computes on.

use super::gpu::{Gpu, adapters};
use crate::case::keywords;
use crate::error::{Error, Result};
use crate::parallel::Communicator;

keywords! {
    /// Where the arithmetic runs.
    #[derive(Default)]
    DeviceKind {
        /// A hardware GPU if there is one, else the CPU.
        #[default]
        Auto = "auto",
        /// Threads and SIMD.
        Cpu = "cpu",
        /// WGSL kernels, on a hardware or a software adapter.
        Gpu = "gpu",
        /// Plain assembled f64, to check the others.
        Reference = "reference",
    }
}

pub struct Engine {
    pub backend: Backend,
    pub communicator: Communicator,
}

/// An open device.
pub enum Backend {
    Reference,
    Cpu,
    Gpu(Box<Gpu>),
}

/// On one rank.
impl From<Backend> for Engine {
    fn from(backend: Backend) -> Self {
        Self { backend, communicator: Communicator::default() }
    }
}

impl Engine {
    /// `adapter` is part of a GPU's name.
    pub fn open(kind: DeviceKind, adapter: Option<&str>) -> Result<Self> {
        let gpu = || Gpu::open(adapter).map(|gpu| Backend::Gpu(Box::new(gpu)));
        let backend = match (kind, adapter) {
            (DeviceKind::Gpu, _) | (DeviceKind::Auto, Some(_)) => gpu(),
            (device, Some(_)) => Err(Error::input(format!("`--adapter` names a GPU, and `--device` is `{device}`"))
                .help("leave out one of the two")),
            (DeviceKind::Auto, None) if adapters().iter().any(|adapter| !adapter.software) => gpu(),
            (DeviceKind::Reference, None) => Ok(Backend::Reference),
            _ => Ok(Backend::Cpu),
        };
        backend.map(Self::from)
    }

    pub fn kind(&self) -> DeviceKind {
        match &self.backend {
            Backend::Reference => DeviceKind::Reference,
            Backend::Cpu => DeviceKind::Cpu,
            Backend::Gpu(_) => DeviceKind::Gpu,
        }
    }

    pub fn name(&self) -> String {
        match &self.backend {
            Backend::Reference => "assembled f64".into(),
            Backend::Cpu => format!("{} thread(s), {}", rayon::current_num_threads(), crate::algebra::simd_name()),
            Backend::Gpu(gpu) => gpu.facts.name.clone(),
        }
    }

    /// Whether it is a GPU only in name.
    pub fn is_software(&self) -> bool {
        matches!(&self.backend, Backend::Gpu(gpu) if gpu.facts.software)
    }
}
