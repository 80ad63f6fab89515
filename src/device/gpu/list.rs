//! Some nodes of the GPU's vectors, and the way of their values to and from the host.

use super::buffer::Buffer;
use super::context::Context;
use super::kernels::{Kernel, Parameters};
use crate::algebra::{Node, Real};
use crate::device::Scatter;

pub struct List {
    nodes: Buffer,
    values: Buffer,
    count: usize,
}

impl List {
    pub fn new(context: &Context, nodes: &[u32]) -> Self {
        Self {
            nodes: context.buffer_of("list of nodes", nodes),
            values: context.zeros(nodes.len()),
            count: nodes.len(),
        }
    }

    pub fn pick<T: Real>(&self, context: &Context, x: &Buffer) -> Vec<Node<T>> {
        self.run(context, 0, [&self.values, x]);
        context.read_all(&self.values, self.count).unwrap_or_else(|_| vec![[T::ZERO; 4]; self.count])
    }

    pub fn scatter<T: Real>(&self, context: &Context, change: Scatter<T>, x: &Buffer) {
        let (flags, values) = match change {
            Scatter::Add(values) => (1, values),
            Scatter::Set(values) => (2, values),
            Scatter::Clear => (3, &[][..]),
        };
        (!values.is_empty()).then(|| context.write(&self.values, 0, values));
        self.run(context, flags, [x, &self.values]);
    }

    /// As in `pick.wgsl`.
    fn run(&self, context: &Context, flags: u32, [y, x]: [&Buffer; 2]) {
        let (parameters, bytes) =
            (Parameters { flags, ..Parameters::counting(self.count) }, self.nodes.bytes + 2 * self.values.bytes);
        context.run(Kernel::Pick, &[y, x, &self.nodes], parameters, self.count, bytes);
    }
}
