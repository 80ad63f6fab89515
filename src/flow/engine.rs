//! The choice of device and threads.

use crate::case::keywords;
use crate::device::{Cpu, Device, Gpu, Host, Reference, adapters};
use crate::error::{Error, Result};
use crate::solver::{Method, Settings};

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

/// How a case is run. These choices change the speed, and not the answer.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The device.
    pub device: DeviceKind,
    /// Part of the name of the GPU adapter to use.
    pub adapter: Option<String>,
    /// The CPU's threads. By default, those of rayon's current pool: one for each core.
    pub threads: Option<usize>,
}

impl Options {
    /// On a device, with its default adapter and threads.
    pub fn on(device: DeviceKind) -> Self {
        Self { device, ..Self::default() }
    }

    /// Runs some work on the chosen threads.
    pub(crate) fn on_threads<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        const MOST: usize = 1024;
        match self.threads {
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

/// An open device.
pub enum Engine {
    Reference,
    Cpu,
    Gpu(Box<Gpu>),
}

/// Work that any device can do, under a host that judges it.
pub(super) trait Task {
    type Output;
    fn run(self, host: &impl Host, device: &impl Device, settings: Settings) -> Self::Output;
}

impl Engine {
    /// `host` serves all but the reference.
    pub(super) fn run<T: Task>(&self, task: T, host: &Cpu<f64>, settings: Settings) -> T::Output {
        /// A GPU does not say how much memory it has.
        const SPARE_ON_GPU: usize = 1 << 30;
        match self {
            Self::Reference => task.run(&Reference, &Reference, settings),
            Self::Cpu if settings.method == Method::Direct => task.run(host, host, settings),
            Self::Cpu => task.run(host, &Cpu::<f32>::default(), settings),
            Self::Gpu(gpu) if settings.spare_bytes < SPARE_ON_GPU => task.run(host, gpu.as_ref(), settings),
            Self::Gpu(gpu) => {
                task.run(host, gpu.as_ref(), Settings { spare_bytes: SPARE_ON_GPU, spare_is_fixed: true, ..settings })
            }
        }
    }

    pub fn open(options: &Options) -> Result<Self> {
        let gpu = || Gpu::open(options.adapter.as_deref()).map(|gpu| Self::Gpu(Box::new(gpu)));
        match (options.device, &options.adapter) {
            (DeviceKind::Gpu, _) | (DeviceKind::Auto, Some(_)) => gpu(),
            (device, Some(_)) => Err(Error::input(format!("`--adapter` names a GPU, and `--device` is `{device}`"))
                .help("leave out one of the two")),
            (DeviceKind::Auto, None) if adapters().iter().any(|adapter| !adapter.software) => gpu(),
            (DeviceKind::Reference, None) => Ok(Self::Reference),
            _ => Ok(Self::Cpu),
        }
    }

    pub fn kind(&self) -> DeviceKind {
        match self {
            Self::Reference => DeviceKind::Reference,
            Self::Cpu => DeviceKind::Cpu,
            Self::Gpu(_) => DeviceKind::Gpu,
        }
    }

    pub fn name(&self) -> String {
        match self {
            Self::Reference => "assembled f64".into(),
            Self::Cpu => format!("{} thread(s), {}", rayon::current_num_threads(), crate::algebra::simd_name()),
            Self::Gpu(gpu) => gpu.facts.name.clone(),
        }
    }

    /// Whether it is a GPU only in name.
    pub fn is_software(&self) -> bool {
        matches!(self, Self::Gpu(gpu) if gpu.facts.software)
    }
}
