//! The open device: its buffers, its queue of dispatches, and its failures.

use super::buffer::Buffer;
use super::kernels::{Kernel, Parameters, WORKGROUP};
use super::pipelines::Pipelines;
use super::stopwatch::Stopwatch;
use crate::algebra::{Node, threads};
use crate::error::{Error, Result};
use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// Bytes between the parameters of two dispatches: the coarsest alignment that an adapter may ask for.
const SLOT: usize = 256;
/// The most dispatches in a submission.
const SLOTS: usize = 256;
/// The most work in a submission, in bytes moved. Windows resets a GPU that is busy for two seconds.
const WORK_IN_SUBMISSION: u64 = 4 << 30;
/// Transfers go in pieces, so that staging memory stays small.
const PIECE: usize = 16 << 20;
const MOST_GROUPS: usize = 65_535;

/// What has been asked of the device so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counters {
    pub dispatches: u64,
    pub submissions: u64,
    pub read_backs: u64,
    /// Buffers, bind groups and pipelines made.
    pub allocations: u64,
    /// The least that the dispatches must read and write.
    pub bytes_moved: u64,
    pub bytes_read_back: u64,
}

struct Dispatch {
    pipeline: wgpu::ComputePipeline,
    bindings: wgpu::BindGroup,
    groups: usize,
}

#[derive(Default)]
struct Pending {
    dispatches: Vec<Dispatch>,
    parameters: Vec<u8>,
    work: u64,
}

pub struct Context {
    device: wgpu::Device,
    queue: wgpu::Queue,
    /// The largest buffer that a kernel can bind.
    pub binding_limit: usize,
    parameters: wgpu::Buffer,
    staging: wgpu::Buffer,
    stopwatch: Option<Stopwatch>,
    pipelines: RefCell<Pipelines>,
    pending: RefCell<Pending>,
    counters: Cell<Counters>,
    /// The bytes of all live buffers.
    held: Arc<AtomicUsize>,
    /// The first thing that went wrong. Later work is skipped.
    failure: Arc<OnceLock<String>>,
}

impl Context {
    /// Opens the device with WebGPU's default limits, but for the size of buffers.
    pub fn new(adapter: &wgpu::Adapter, binding_limit: u64, timestamps: bool) -> Result<Self> {
        let offered = adapter.limits();
        let binding_limit =
            binding_limit.min(offered.max_storage_buffer_binding_size).min(offered.max_buffer_size).min(1 << 31);
        let required_limits = wgpu::Limits {
            max_storage_buffer_binding_size: binding_limit,
            max_buffer_size: binding_limit.max(PIECE as u64),
            ..wgpu::Limits::default().or_worse_values_from(&offered)
        };
        let memory_hints = wgpu::MemoryHints::MemoryUsage;
        let required_features = if timestamps { wgpu::Features::TIMESTAMP_QUERY } else { wgpu::Features::empty() };
        let descriptor =
            wgpu::DeviceDescriptor { required_features, required_limits, memory_hints, ..Default::default() };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor)).map_err(|cause| {
            Error::resource(format!("the GPU cannot be opened: {cause}")).help("use `--device cpu`")
        })?;

        let failure = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (failure.clone(), failure.clone());
        device.on_uncaptured_error(Arc::new(move |error| {
            let _ = on_error.set(match error {
                wgpu::Error::OutOfMemory { .. } => "the GPU is out of memory".into(),
                other => format!("the GPU failed: {other}"),
            });
        }));
        device.set_device_lost_callback(move |_, cause| {
            _ = on_loss.set(format!("the GPU was lost. {cause}").trim().into())
        });
        let buffer = |label, size: usize, usage| {
            let (size, usage) = (size as u64, usage | wgpu::BufferUsages::COPY_DST);
            device.create_buffer(&wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false })
        };
        let parameters = buffer("parameters", SLOT * SLOTS, wgpu::BufferUsages::UNIFORM);
        let staging = buffer("staging", PIECE, wgpu::BufferUsages::MAP_READ);
        let (pipelines, pending, counters, held) = Default::default();
        let binding_limit = binding_limit as usize;
        let stopwatch = timestamps.then(|| Stopwatch::new(&device));
        Ok(Self {
            device,
            queue,
            binding_limit,
            parameters,
            staging,
            stopwatch,
            pipelines,
            pending,
            counters,
            held,
            failure,
        })
    }

    pub fn counters(&self) -> Counters {
        self.counters.get()
    }

    fn count(&self, change: impl FnOnce(&mut Counters)) {
        let mut counters = self.counters.get();
        change(&mut counters);
        self.counters.set(counters);
    }

    fn has_failed(&self) -> bool {
        self.failure.get().is_some()
    }

    fn check(&self) -> Result<()> {
        let Some(failure) = self.failure.get() else { return Ok(()) };
        let megabytes = (self.held.load(Relaxed) as f64 / 1e6).ceil();
        Err(Error::resource(format!("{failure}; the run needed {megabytes} MB on the device by then"))
            .help("use `--device cpu`, or a coarser mesh"))
    }

    /// A buffer of zeros.
    pub fn buffer(&self, label: &str, bytes: usize) -> Buffer {
        use wgpu::BufferUsages as Usages;
        if bytes > self.binding_limit {
            let limit = self.binding_limit;
            let _ = self.failure.set(format!("one {label} takes {bytes} bytes, and the GPU binds at most {limit}"));
        }
        self.pipelines.borrow_mut().forget_dropped_buffers();
        self.count(|counters| counters.allocations += 1);
        self.held.fetch_add(bytes, Relaxed);
        let size = if self.has_failed() { 32 } else { bytes.max(32) as u64 };
        let usage = Usages::STORAGE | Usages::COPY_SRC | Usages::COPY_DST;
        let raw = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage,
            mapped_at_creation: false,
        });
        Buffer { raw, id: Arc::new(self.counters().allocations), bytes, held: self.held.clone() }
    }

    pub fn buffer_of<T: bytemuck::Pod>(&self, label: &str, items: &[T]) -> Buffer {
        let buffer = self.buffer(label, size_of_val(items));
        self.write(&buffer, 0, items);
        buffer
    }

    /// to = scale · from, in f32.
    pub fn write_nodes(&self, from: &[Node], scale: f64, to: &Buffer) {
        const PIECE: usize = 1 << 20;
        for (index, piece) in from[..from.len().min(to.bytes / 16)].chunks(PIECE).enumerate() {
            let narrow: Vec<Node<f32>> =
                threads::tabulate(piece.len(), |node| piece[node].map(|value| (scale * value) as f32));
            self.write(to, 16 * PIECE * index, &narrow);
        }
    }

    /// Writes items from a byte offset on, after all dispatches so far.
    pub fn write<T: bytemuck::Pod>(&self, buffer: &Buffer, offset: usize, items: &[T]) {
        self.submit(None);
        for (index, piece) in bytemuck::cast_slice::<T, u8>(items).chunks(PIECE).enumerate() {
            if !self.has_failed() {
                self.queue.write_buffer(&buffer.raw, (offset + index * PIECE) as u64, piece);
                // Staging memory is freed only when its copy has run.
                if piece.len() >= PIECE / 16 {
                    let _ = self.finish();
                }
            }
        }
    }

    /// Queues a kernel. It writes to the first buffer alone, and must move at least `bytes`.
    pub fn dispatch(
        &self,
        kernel: Kernel,
        buffers: &[&Buffer],
        parameters: Parameters,
        invocations: usize,
        bytes: usize,
    ) {
        if invocations == 0 || self.has_failed() {
            return;
        }
        let (pipeline, bindings, made) =
            self.pipelines.borrow_mut().prepare(&self.device, kernel, &self.parameters, buffers);
        self.count(|counters| {
            counters.dispatches += 1;
            counters.allocations += made;
            counters.bytes_moved += bytes as u64;
        });
        let mut pending = self.pending.borrow_mut();
        pending.dispatches.push(Dispatch { pipeline, bindings, groups: invocations.div_ceil(WORKGROUP) });
        pending.parameters.extend_from_slice(bytemuck::bytes_of(&parameters));
        pending.parameters.extend_from_slice(&[0; SLOT - size_of::<Parameters>()]);
        pending.work += bytes as u64;
        if pending.dispatches.len() == SLOTS || pending.work > WORK_IN_SUBMISSION {
            drop(pending);
            self.submit(None);
        }
    }

    /// Sends the queued dispatches, and after them a copy of some bytes of a buffer to the staging buffer.
    pub fn submit(&self, copy: Option<(&wgpu::Buffer, std::ops::Range<usize>)>) {
        let mut pending = self.pending.borrow_mut();
        if (pending.dispatches.is_empty() && copy.is_none()) || self.has_failed() {
            return;
        }
        let mut encoder = self.device.create_command_encoder(&Default::default());
        if !pending.dispatches.is_empty() {
            self.queue.write_buffer(&self.parameters, 0, &pending.parameters);
            let timestamp_writes = self.stopwatch.as_ref().and_then(Stopwatch::marks);
            let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
            for (slot, Dispatch { pipeline, bindings, groups }) in pending.dispatches.drain(..).enumerate() {
                let rows = groups.div_ceil(MOST_GROUPS);
                pass.set_pipeline(&pipeline);
                pass.set_bind_group(0, &bindings, &[(slot * SLOT) as u32]);
                pass.dispatch_workgroups(groups.div_ceil(rows) as u32, rows as u32, 1);
            }
        }
        if let Some((buffer, bytes)) = copy {
            encoder.copy_buffer_to_buffer(buffer, bytes.start as u64, &self.staging, 0, bytes.len() as u64);
        }
        self.queue.submit([encoder.finish()]);
        pending.parameters.clear();
        pending.work = 0;
        self.count(|counters| counters.submissions += 1);
    }

    pub fn finish(&self) -> Result<()> {
        self.check()?;
        self.submit(None);
        self.queue.submit([]);
        self.wait()
    }

    fn wait(&self) -> Result<()> {
        self.check()?;
        // Some backends panic in `poll` when the device is lost.
        let poll = std::panic::AssertUnwindSafe(|| self.device.poll(wgpu::PollType::wait_indefinitely()));
        if !matches!(std::panic::catch_unwind(poll), Ok(Ok(_))) {
            let _ = self.failure.set("the GPU stopped answering".into());
        }
        self.check()
    }

    /// Shows the first `count` items of a buffer to `visit`, piece by piece, each with the index of its first item.
    pub fn read<T: bytemuck::Pod>(&self, buffer: &Buffer, count: usize, visit: impl FnMut(usize, &[T])) -> Result<()> {
        self.read_raw(&buffer.raw, count, visit)
    }

    fn read_raw<T: bytemuck::Pod>(
        &self,
        buffer: &wgpu::Buffer,
        count: usize,
        mut visit: impl FnMut(usize, &[T]),
    ) -> Result<()> {
        for first in (0..count * size_of::<T>()).step_by(PIECE) {
            let length = PIECE.min(count * size_of::<T>() - first);
            self.submit(Some((buffer, first..first + length)));
            self.check()?;
            self.staging.map_async(wgpu::MapMode::Read, ..length as u64, drop);
            self.wait()?;
            match self.staging.get_mapped_range(..length as u64) {
                Ok(bytes) => visit(first / size_of::<T>(), bytemuck::cast_slice(&bytes)),
                Err(cause) => _ = self.failure.set(format!("the GPU's results cannot be read: {cause}")),
            }
            self.check()?;
            self.staging.unmap();
            self.count(|counters| {
                counters.read_backs += 1;
                counters.bytes_read_back += length as u64;
            });
        }
        self.check()
    }

    pub fn read_all<T: bytemuck::Pod>(&self, buffer: &Buffer, count: usize) -> Result<Vec<T>> {
        let mut items = Vec::with_capacity(count);
        self.read(buffer, count, |_, piece| items.extend_from_slice(piece)).map(|()| items)
    }

    /// The time that some dispatches take: by timestamps where the adapter has them, else by the host's clock.
    pub fn seconds(&self, work: impl FnOnce()) -> Result<f64> {
        self.finish()?;
        self.stopwatch.iter().for_each(Stopwatch::start);
        let start = std::time::Instant::now();
        work();
        self.finish()?;
        let mut seconds = start.elapsed().as_secs_f64();
        let mut encoder = self.device.create_command_encoder(&Default::default());
        if let Some(ticks) = self.stopwatch.as_ref().and_then(|stopwatch| stopwatch.stop(&mut encoder)) {
            self.queue.submit([encoder.finish()]);
            self.read_raw(ticks, 2, |_, ticks: &[u64]| {
                let measured =
                    ticks[1].wrapping_sub(ticks[0]) as f64 * f64::from(self.queue.get_timestamp_period()) * 1e-9;
                // A GPU's clock may be reset between two submissions.
                if (0.1 * seconds..seconds).contains(&measured) {
                    seconds = measured;
                }
            })?;
        }
        Ok(seconds)
    }

    #[cfg(test)]
    pub fn lose(&self) {
        self.device.destroy();
    }
}
