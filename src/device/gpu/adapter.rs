//! Finding and choosing an adapter.

use crate::error::{Error, Result, choices, quoted};
use serde::Serialize;

/// The share of the driver's memory budget, in percent, above which an allocation fails. Some drivers would page instead.
const MEMORY_BUDGET: u8 = 95;

/// An adapter, as `slipflow devices` lists it.
#[derive(Clone, Debug, Serialize)]
pub struct AdapterFacts {
    /// Its place in the list, which `--adapter` takes.
    pub index: usize,
    pub name: String,
    pub backend: String,
    pub driver: String,
    /// Whether it imitates a GPU on the CPU, as lavapipe and WARP do.
    pub software: bool,
    /// Whether it has memory of its own.
    pub discrete: bool,
    pub max_binding_bytes: u64,
    pub max_buffer_bytes: u64,
    pub storage_buffers: u32,
    pub f64: bool,
    pub timestamps: bool,
}

pub struct Adapter {
    pub facts: AdapterFacts,
    pub(super) raw: wgpu::Adapter,
}

impl Adapter {
    fn new((index, raw): (usize, wgpu::Adapter)) -> Self {
        let (info, limits, features) = (raw.get_info(), raw.limits(), raw.features());
        let facts = AdapterFacts {
            index,
            backend: info.backend.to_string(),
            driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
            software: info.device_type == wgpu::DeviceType::Cpu,
            discrete: matches!(info.device_type, wgpu::DeviceType::DiscreteGpu | wgpu::DeviceType::VirtualGpu),
            name: info.name,
            max_binding_bytes: limits.max_storage_buffer_binding_size,
            max_buffer_bytes: limits.max_buffer_size,
            storage_buffers: limits.max_storage_buffers_per_shader_stage,
            f64: features.contains(wgpu::Features::SHADER_F64),
            timestamps: features.contains(wgpu::Features::TIMESTAMP_QUERY),
        };
        Self { facts, raw }
    }

    /// The most capable first, of the backends that `WGPU_BACKEND` names.
    pub fn all() -> Vec<Self> {
        use wgpu::DeviceType::{Cpu, DiscreteGpu, IntegratedGpu, Other, VirtualGpu};
        let backends = wgpu::Backends::PRIMARY.with_env();
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
            backends,
            flags: wgpu::InstanceFlags::empty().with_env(),
            memory_budget_thresholds: wgpu::MemoryBudgetThresholds {
                for_resource_creation: Some(MEMORY_BUDGET),
                for_device_loss: None,
            },
            ..wgpu::InstanceDescriptor::new_without_display_handle()
        });
        let mut adapters = pollster::block_on(instance.enumerate_adapters(backends));
        adapters.sort_by_key(|adapter| {
            [DiscreteGpu, IntegratedGpu, VirtualGpu, Other, Cpu]
                .iter()
                .position(|&kind| kind == adapter.get_info().device_type)
        });
        adapters.into_iter().enumerate().map(Self::new).collect()
    }

    /// [`Self::all`], in the order in which a rank tries them. The ranks on a machine take the adapters that are like the best
    /// in turn.
    pub fn for_rank(local_rank: usize) -> Vec<Self> {
        let mut adapters = Self::all();
        let kind = |adapter: &Self| (adapter.facts.backend.clone(), adapter.facts.discrete, adapter.facts.software);
        let alike = Vec::from_iter((0..adapters.len()).filter(|&index| kind(&adapters[index]) == kind(&adapters[0])));
        alike.get(local_rank % alike.len().max(1)).into_iter().for_each(|&own| adapters[..=own].rotate_right(1));
        adapters
    }

    /// The one with the index `wanted`; or else the best whose name contains that, in any letter case.
    pub fn choose(wanted: Option<&str>, local_rank: usize) -> Result<Self> {
        let (mut adapters, wanted) = (Self::for_rank(local_rank), wanted.unwrap_or_default());
        if adapters.is_empty() {
            return Err(none_found());
        }
        let names: Vec<String> = adapters.iter().map(|adapter| adapter.facts.name.clone()).collect();
        let by_index = adapters.iter().position(|adapter| wanted.parse() == Ok(adapter.facts.index));
        match by_index.or_else(|| names.iter().position(|name| name.to_lowercase().contains(&wanted.to_lowercase()))) {
            Some(index) => Ok(adapters.swap_remove(index)),
            None => Err(Error::resource(format!("no adapter has the index {0}, or a name with {0}", quoted(wanted)))
                .help(format!("{}; `slipflow devices` lists their indices", choices(wanted, &names)))),
        }
    }
}

fn none_found() -> Error {
    match std::env::var("WGPU_BACKEND") {
        Ok(names) => Error::resource(format!("no GPU adapter was found, where `WGPU_BACKEND` is {}", quoted(&names)))
            .help("unset it, or name `vulkan`, `metal` or `dx12`; or use `--device cpu`"),
        Err(_) => Error::resource("no GPU adapter was found").help(
            "use `--device cpu`, or install your GPU's driver; Debian's `mesa-vulkan-drivers` also has a software adapter",
        ),
    }
}

pub fn adapters() -> Vec<AdapterFacts> {
    Adapter::all().into_iter().map(|adapter| adapter.facts).collect()
}
