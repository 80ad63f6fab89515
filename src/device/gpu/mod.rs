//! WGSL kernels through wgpu: in f32, and for the true residual in f64 where the adapter has it. This is the only folder
//! that names wgpu.

mod adapter;
mod assembly;
mod buffer;
mod cells;
mod context;
mod flow;
mod geometry;
mod health;
mod kernels;
mod layout;
mod lines;
mod list;
mod matrix;
mod offloaded;
mod pipelines;
mod product;
mod queue;
mod stopwatch;
mod tuning;

pub use adapter::{Adapter, AdapterFacts, adapters};
pub use buffer::Buffer;
pub use flow::{EddyModel, OffloadedFlow};
pub use offloaded::VectorPool;
use queue::Counters;
pub use tuning::Tuning;

use super::{Accuracy, Device, Scatter, Update};
use crate::algebra::{LineFactors, MirroredVector, Node, Real, SparseMatrix};
use crate::error::Result;
use crate::fem::{CellTerms, Inertia, Pattern, Projectors};
use cells::Cells;
use context::Context;
use kernels::{Kernel, Parameters, Precision};
use lines::Lines;
use list::List;
use matrix::{Matrix, entry_buffer};
use product::Product;
use std::marker::PhantomData;
use std::sync::Arc;

/// Clones share the device.
#[derive(Clone)]
pub struct Gpu<T = f32> {
    pub facts: AdapterFacts,
    context: Context,
    in_f64: Option<Box<Gpu<f64>>>,
    real: PhantomData<T>,
}

/// Each kernel's name and WGSL.
pub fn shader_sources() -> impl Iterator<Item = (String, String)> {
    [Precision::F32, Precision::F64].into_iter().flat_map(|precision| {
        Kernel::all(precision).into_iter().map(move |own| (format!("{precision:?} {own:?}"), own.source(precision)))
    })
}

impl Gpu {
    /// `wanted` is as in [`Adapter::choose`].
    pub fn open(wanted: Option<&str>) -> Result<Self> {
        Self::open_with(&Adapter::choose(wanted, 0)?, |tuning| tuning)
    }

    pub fn open_with(adapter: &Adapter, change: impl FnOnce(Tuning) -> Tuning) -> Result<Self> {
        let (facts, real) = (adapter.facts.clone(), PhantomData);
        let context = Context::new(queue::Queue::open(adapter, change(Tuning::new(&facts)))?);
        let in_f64 = Gpu { facts: facts.clone(), context: context.in_f64(), in_f64: None, real: PhantomData };
        Ok(Self { facts, in_f64: context.tuning.f64.then(|| in_f64.into()), context, real })
    }

    /// The same device, if it has f64.
    pub fn in_f64(&self) -> Option<&Gpu<f64>> {
        self.in_f64.as_deref()
    }

    pub fn counters(&self) -> Counters {
        self.context.counters()
    }

    /// Counts [`Counters::peak_bytes`] from now on.
    pub fn restart_peak(&self) {
        self.context.restart_peak();
    }

    /// Whether its memory is not the host's.
    pub fn is_discrete(&self) -> bool {
        self.context.tuning.is_discrete
    }

    /// Reports a failure that is known by now, without waiting for queued work.
    pub fn check(&self) -> Result<()> {
        self.context.check()
    }

    #[cfg(test)]
    pub fn lose(&self) {
        self.context.lose();
    }

    #[cfg(test)]
    pub fn drop_submission(&self) {
        self.context.drop_submission();
    }
}

impl Gpu<f64> {
    pub fn new_pool(&self) -> VectorPool {
        VectorPool::new(&self.context)
    }
}

impl<T: Real> Gpu<T> {
    /// Those of the longest vector that a kernel can bind.
    pub fn most_nodes(&self) -> usize {
        self.context.binding_limit() / size_of::<Node<T>>()
    }
}

impl<T: Real> Device for Gpu<T> {
    type Real = T;
    type Vector = Buffer;
    type Matrix = Matrix;
    type Cells = Cells;
    type Projector = Vec<Buffer>;
    type Lines = Lines;
    type List = List;

    fn zeros(&self, nodes: usize) -> Buffer {
        self.context.zeros(nodes)
    }

    fn room(&self, bytes: usize) -> usize {
        self.context.room(bytes)
    }

    fn write(&self, from: &[Node], scale: f64, to: &mut Buffer) {
        self.context.write_nodes(from, scale, to);
    }

    fn add_to_host(&self, from: &Buffer, scale: f64, to: &mut [Node]) -> Result<()> {
        self.context.read(from, to.len().min(self.context.common_nodes([from])), |first, piece: &[Node<T>]| {
            super::operations::add_widened(piece, scale, &mut to[first..])
        })
    }

    fn write_mirrored(&self, from: &MirroredVector, scale: f64, to: &mut Buffer) {
        offloaded::load(&self.context, from, scale, to);
    }

    fn add_to_mirrored(&self, from: &Buffer, scale: f64, to: &mut MirroredVector) -> Result<()> {
        match offloaded::add_on_device(&self.context, from, scale, to) {
            true => Ok(()),
            false => self.add_to_host(from, scale, to.host_mut()),
        }
    }

    fn finish(&self) -> Result<()> {
        self.context.finish()
    }

    fn matrix(&self, matrix: SparseMatrix<T>) -> Matrix {
        Matrix::new(&self.context, matrix.block, &matrix.pattern, matrix.row_nodes.as_deref(), Some(&matrix.values))
    }

    fn cells(&self, terms: &Arc<CellTerms>) -> Cells {
        Cells::new(&self.context, terms)
    }

    fn set_inertia(&self, cells: &mut Cells, inertia: Option<&Inertia>) {
        cells.set_inertia(&self.context, inertia);
    }

    fn assemble(&self, cells: &Cells, pattern: &Pattern) -> Vec<Matrix> {
        let zeros = |(block, graph): &(_, _)| Matrix::new::<T>(&self.context, *block, graph, None, None);
        let matrices: Vec<Matrix> = pattern.blocks.iter().map(zeros).collect();
        assembly::assemble(&self.context, cells, &matrices);
        matrices
    }

    fn triplets(&self, matrix: &Matrix) -> Result<Vec<(usize, usize, f64)>> {
        matrix.triplets::<T>(&self.context)
    }

    fn matrix_bytes(&self, matrix: &Matrix) -> usize {
        matrix.pieces.iter().map(|piece| piece.starts.bytes + piece.words.bytes).sum()
    }

    fn seconds(&self, work: impl FnOnce()) -> Result<f64> {
        self.context.seconds(work)
    }

    fn projector(&self, projectors: &Projectors) -> Vec<Buffer> {
        let most = self.context.binding_limit() / (2 * self.context.node_bytes());
        let piece = |(nodes, tensors): (&[u32], &[crate::algebra::Tensor])| {
            let halves = [[0, 4, 8], [1, 2, 5]];
            let numbers =
                Vec::from_iter(halves.iter().flat_map(|half| tensors.iter().map(|p| half.map(|k| T::of(p[k])))));
            let block = crate::algebra::Block::Gradient;
            entry_buffer(
                &self.context,
                block,
                numbers.len(),
                &|k| nodes[k % nodes.len()],
                Some(&|k: usize| &numbers[k][..]),
            )
        };
        projectors.nodes.chunks(most).zip(projectors.tensors.chunks(most)).map(piece).collect()
    }

    fn lines(&self, factors: LineFactors<T>) -> Lines {
        Lines::new(&self.context, &factors)
    }

    fn list(&self, nodes: Vec<u32>) -> List {
        List::new(&self.context, &nodes)
    }

    fn pick(&self, list: &List, x: &Buffer) -> Vec<Node<T>> {
        list.pick(&self.context, x)
    }

    fn scatter(&self, list: &List, change: Scatter<T>, x: &mut Buffer) {
        list.scatter(&self.context, change, x);
    }

    fn apply_cells(&self, cells: &Cells, accuracy: Accuracy, x: &Buffer, y: &mut Buffer, update: Update<Buffer>) {
        cells.apply(&self.context, accuracy, 0..cells.geometry.layout.chunks.len(), &Product::new(x, y, update));
    }

    fn apply_cells_overlapping(
        &self,
        cells: &Cells,
        accuracy: Accuracy,
        x: &mut Buffer,
        y: &mut Buffer,
        update: Update<Buffer>,
        receive: &dyn Fn(&mut Buffer),
    ) {
        let layout = &cells.geometry.layout;
        cells.apply(&self.context, accuracy, 0..layout.inner_chunks, &Product::new(x, y, update));
        self.context.flush();
        receive(x);
        cells.apply(&self.context, accuracy, layout.inner_chunks..layout.chunks.len(), &Product::new(x, y, update));
    }

    fn multiply(&self, matrix: &Matrix, x: &Buffer, y: &mut Buffer, update: Update<Buffer>) {
        matrix.multiply(&self.context, &Product::new(x, y, update));
    }

    fn project(&self, projector: &Vec<Buffer>, base: Option<&Buffer>, x: &mut Buffer) {
        for piece in projector {
            let (count, buffers) = (self.context.common_nodes([piece]) / 2, [x, piece, base.unwrap_or(piece)]);
            let parameters = Parameters { flags: base.is_some().into(), ..Parameters::counting(count) };
            self.context.run(Kernel::Project, &buffers, parameters, count, 2 * piece.bytes);
        }
    }

    fn solve_lines(&self, lines: &Lines, base: Option<&Buffer>, x: &mut Buffer) {
        lines.solve(&self.context, base, x);
    }

    fn weigh(&self, scale: Node, weight: &Buffer, x: &Buffer, y: &mut Buffer) {
        let nodes = self.context.common_nodes([weight, x, y]);
        let parameters = Parameters { scale, ..Parameters::counting(nodes) };
        self.context.run(Kernel::Weigh, &[y, x, weight], parameters, nodes, 3 * self.context.node_bytes() * nodes);
    }

    fn combine(&self, keep: f64, terms: &[(f64, &Buffer)], y: &mut Buffer) {
        self.context.combine(keep, terms, y);
    }

    fn dots(&self, lefts: &[&Buffer], weight: Option<&Buffer>, rights: [&Buffer; 2]) -> Result<Vec<[f64; 2]>> {
        self.context.dots(lefts, weight, rights)
    }

    fn deflate(&self, directions: &[Buffer], functionals: &[Buffer], x: &mut Buffer) {
        self.context.deflate(directions, functionals, x);
    }
}
