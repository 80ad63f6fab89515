//! Finding and choosing an adapter.

use crate::error::{Error, Result, choices, quoted};
use serde::Serialize;

/// An adapter, as `slipflow devices` lists it.
#[derive(Clone, Debug, Serialize)]
pub struct AdapterFacts {
    pub name: String,
    pub backend: String,
    pub driver: String,
    /// Whether it imitates a GPU on the CPU, as lavapipe and WARP do.
    pub software: bool,
    pub max_binding_bytes: u64,
    pub max_buffer_bytes: u64,
    pub storage_buffers: u32,
    pub timestamps: bool,
}

pub fn facts(adapter: &wgpu::Adapter) -> AdapterFacts {
    let (info, limits) = (adapter.get_info(), adapter.limits());
    AdapterFacts {
        backend: info.backend.to_string(),
        driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
        software: info.device_type == wgpu::DeviceType::Cpu,
        name: info.name,
        max_binding_bytes: limits.max_storage_buffer_binding_size,
        max_buffer_bytes: limits.max_buffer_size,
        storage_buffers: limits.max_storage_buffers_per_shader_stage,
        timestamps: adapter.features().contains(wgpu::Features::TIMESTAMP_QUERY),
    }
}

/// The most capable first.
fn ranked() -> Vec<wgpu::Adapter> {
    use wgpu::DeviceType::{Cpu, DiscreteGpu, IntegratedGpu, Other, VirtualGpu};
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        flags: wgpu::InstanceFlags::empty().with_env(),
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    let mut adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY));
    adapters.sort_by_key(|adapter| {
        [DiscreteGpu, IntegratedGpu, VirtualGpu, Other, Cpu]
            .iter()
            .position(|&kind| kind == adapter.get_info().device_type)
    });
    adapters
}

pub fn adapters() -> Vec<AdapterFacts> {
    ranked().iter().map(facts).collect()
}

/// The best adapter whose name contains `wanted`, in any letter case.
pub fn choose(wanted: Option<&str>) -> Result<wgpu::Adapter> {
    let mut adapters = ranked();
    if adapters.is_empty() {
        return Err(Error::resource("no GPU adapter was found").help(
            "use `--device cpu`, or install your GPU's driver; Debian's `mesa-vulkan-drivers` also has a software adapter",
        ));
    }
    let names: Vec<String> = adapters.iter().map(|adapter| adapter.get_info().name).collect();
    let wanted = wanted.unwrap_or_default();
    match names.iter().position(|name| name.to_lowercase().contains(&wanted.to_lowercase())) {
        Some(index) => Ok(adapters.swap_remove(index)),
        None => {
            Err(Error::resource(format!("no adapter's name contains {}", quoted(wanted))).help(choices(wanted, &names)))
        }
    }
}
