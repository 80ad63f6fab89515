//! Memory on the GPU.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A storage buffer. Bind groups that name it are dropped some time after it.
pub struct Buffer {
    pub(super) raw: wgpu::Buffer,
    pub(super) id: Arc<u64>,
    pub bytes: usize,
    /// The bytes of all living buffers.
    pub(super) held: Arc<AtomicUsize>,
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.held.fetch_sub(self.bytes, Relaxed);
    }
}
