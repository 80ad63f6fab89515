//! Pipelines and bind groups, each made at its first use and then kept.

use super::buffer::Buffer;
use super::kernels::{Kernel, Parameters, Precision};
use rustc_hash::FxHashMap;
use std::sync::{Arc, Weak};

/// WebGPU's default limit.
const MOST_BUFFERS: usize = 8;

pub struct Dispatch {
    pub pipeline: wgpu::ComputePipeline,
    pub bindings: wgpu::BindGroup,
    pub groups: usize,
}

#[derive(Default)]
pub struct Pipelines {
    /// By the number of storage buffers.
    layouts: FxHashMap<usize, wgpu::BindGroupLayout>,
    pipelines: FxHashMap<(Kernel, Precision), wgpu::ComputePipeline>,
    /// By the ids of the buffers, which are never zero.
    groups: FxHashMap<[u64; MOST_BUFFERS], (wgpu::BindGroup, Vec<Weak<u64>>)>,
}

impl Pipelines {
    /// The pipelines and bind groups that are kept.
    pub fn made(&self) -> usize {
        self.pipelines.len() + self.groups.len()
    }

    pub fn prepare(
        &mut self,
        device: &wgpu::Device,
        kernel: (Kernel, Precision),
        parameters: &wgpu::Buffer,
        buffers: &[&Buffer],
        groups: usize,
    ) -> Dispatch {
        let layout = &*self.layouts.entry(buffers.len()).or_insert_with(|| layout(device, buffers.len()));
        let pipeline = self.pipelines.entry(kernel).or_insert_with(|| pipeline(device, kernel, layout)).clone();
        let ids = std::array::from_fn(|k| buffers.get(k).map_or(0, |buffer| *buffer.id));
        let (group, _) = self.groups.entry(ids).or_insert_with(|| {
            let size = wgpu::BufferSize::new(Parameters::MOST_BYTES as u64);
            let first = wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: parameters, offset: 0, size });
            let resources = [first].into_iter().chain(buffers.iter().map(|buffer| buffer.raw.as_entire_binding()));
            let entries: Vec<_> =
                (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
            let group = device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries });
            (group, buffers.iter().map(|buffer| Arc::downgrade(&buffer.id)).collect())
        });
        Dispatch { pipeline, bindings: group.clone(), groups }
    }

    /// A bind group keeps its buffers' memory.
    pub fn forget_dropped_buffers(&mut self) {
        self.groups.retain(|_, (_, buffers)| buffers.iter().all(|buffer| buffer.strong_count() > 0));
    }
}

/// The parameters, one buffer to write, and the rest to read.
fn layout(device: &wgpu::Device, buffers: usize) -> wgpu::BindGroupLayout {
    let entry = |binding: u32| {
        let ty = match binding {
            0 => wgpu::BufferBindingType::Uniform,
            _ => wgpu::BufferBindingType::Storage { read_only: binding > 1 },
        };
        let ty = wgpu::BindingType::Buffer { ty, has_dynamic_offset: binding == 0, min_binding_size: None };
        wgpu::BindGroupLayoutEntry { binding, visibility: wgpu::ShaderStages::COMPUTE, ty, count: None }
    };
    let entries: Vec<_> = (0..=buffers as u32).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}

fn pipeline(
    device: &wgpu::Device,
    (kernel, precision): (Kernel, Precision),
    layout: &wgpu::BindGroupLayout,
) -> wgpu::ComputePipeline {
    let name = format!("{kernel:?} in {precision:?}");
    let (label, source) = (Some(name.as_str()), wgpu::ShaderSource::Wgsl(kernel.source(precision).into()));
    let layout = wgpu::PipelineLayoutDescriptor { label, bind_group_layouts: &[Some(layout)], immediate_size: 0 };
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(&device.create_pipeline_layout(&layout)),
        module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
        entry_point: Some("main"),
        // Every kernel writes its workgroup memory before it reads it.
        compilation_options: wgpu::PipelineCompilationOptions {
            constants: &[],
            zero_initialize_workgroup_memory: false,
        },
        cache: None,
    })
}
