//! The device and the ranks that a run computes on.

use super::gpu::{Adapter, Gpu};
use crate::case::keywords;
use crate::error::{Error, Result};
use crate::parallel::Communicator;
use std::sync::{Arc, OnceLock};

keywords! {
    /// Where the arithmetic runs.
    #[derive(Default)]
    DeviceKind {
        /// A hardware GPU, for a problem that fits it and is large enough to gain; else the CPU.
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

/// Clones share their devices.
#[derive(Clone)]
pub struct Engine {
    pub backend: Backend,
    pub communicator: Communicator,
    /// Under `auto`, the backend is the CPU, and each problem may take this in its place.
    pub candidate: Option<Arc<Candidate>>,
}

/// An open device.
#[derive(Clone)]
pub enum Backend {
    Reference,
    Cpu,
    Gpu(Box<Gpu>),
}

/// The best hardware GPU, which is looked for and opened when a problem first wants it.
#[derive(Default)]
pub struct Candidate(pub OnceLock<Option<Result<Gpu>>>);

impl Candidate {
    /// `None` if there is none. If none of several can be opened, the error is that of the best.
    pub fn gpu(&self, ranks: &Communicator) -> Option<&Result<Gpu>> {
        let open = || {
            let hardware =
                Adapter::for_rank(ranks.placement().local_rank).into_iter().filter(|adapter| !adapter.facts.software);
            let mut outcomes = hardware.map(|adapter| Gpu::open_with(&adapter, |tuning| tuning));
            let best = outcomes.next()?;
            Some(best.or_else(|error| outcomes.find_map(Result::ok).ok_or(error)))
        };
        self.0.get_or_init(open).as_ref()
    }
}

/// On one rank.
impl From<Backend> for Engine {
    fn from(backend: Backend) -> Self {
        Self { backend, communicator: Communicator::default(), candidate: None }
    }
}

impl From<Gpu> for Engine {
    fn from(gpu: Gpu) -> Self {
        Backend::Gpu(gpu.into()).into()
    }
}

impl Engine {
    /// `adapter` is a GPU's index, or part of its name. `has_timestamps` asks it for timestamp queries.
    pub fn open(kind: DeviceKind, adapter: Option<&str>, has_timestamps: bool, ranks: &Communicator) -> Result<Self> {
        let engine = match (kind, adapter) {
            (DeviceKind::Gpu, _) | (DeviceKind::Auto, Some(_)) => {
                let change = |tuning| super::Tuning { timestamps: has_timestamps, ..tuning };
                Gpu::open_with(&Adapter::choose(adapter, ranks.placement().local_rank)?, change).map(Self::from)
            }
            (device, Some(_)) => Err(Error::input(format!("`--adapter` names a GPU, and `--device` is `{device}`"))
                .help("leave out one of the two")),
            (DeviceKind::Auto, None) => Ok(Self { candidate: Some(Arc::default()), ..Backend::Cpu.into() }),
            (DeviceKind::Reference, None) => Ok(Backend::Reference.into()),
            (DeviceKind::Cpu, None) => Ok(Backend::Cpu.into()),
        };
        Ok(Self { communicator: ranks.clone(), ..ranks.agree(engine)? })
    }

    /// With no choice left: on the candidate if a problem has chosen the GPU, else on its own backend.
    pub fn on(&self, chosen: DeviceKind) -> Self {
        let gpu = self
            .candidate
            .as_ref()
            .filter(|_| chosen == DeviceKind::Gpu)
            .and_then(|own| own.gpu(&self.communicator)?.clone().ok());
        let backend = gpu.map_or_else(|| self.backend.clone(), |gpu| Backend::Gpu(gpu.into()));
        Self { backend, communicator: self.communicator.clone(), candidate: None }
    }

    pub fn gpu(&self) -> Option<&Gpu> {
        if let Backend::Gpu(gpu) = &self.backend { Some(gpu) } else { None }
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
        self.gpu().is_some_and(|gpu| gpu.facts.software)
    }

    /// Fails if a GPU has, on any rank: what the host has read from it since may be NaN.
    pub fn check(&self) -> Result<()> {
        self.communicator.agree(self.gpu().map_or(Ok(()), Gpu::check))
    }
}
