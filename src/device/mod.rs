//! Where the arithmetic runs. Solvers are written once, over [`Device`], and never look inside a vector.

mod cpu;
mod engine;
mod gpu;
mod halo;
mod operations;
mod reference;

pub use cpu::Cpu;
pub use engine::{Backend, DeviceKind, Engine};
#[cfg(test)]
pub use {engine::Candidate, gpu::Adapter};

pub use gpu::{AdapterFacts, Buffer, EddyModel, Gpu, OffloadedFlow, Tuning, VectorPool, adapters, shader_sources};
pub use halo::DeviceHalo;
pub use operations::{Accuracy, Device, Host, Onto, Scatter, Update};
pub use reference::Reference;

#[cfg(test)]
mod tests;
