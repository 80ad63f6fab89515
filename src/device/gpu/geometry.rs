//! The cells' geometry and viscosity in one precision, as `geometry.wgsl` reads them, and the kernels' way over them.

use super::buffer::Buffer;
use super::context::Context;
use super::kernels::{CellKernel, Form, Kernel, Parameters, Precision, Term, WORKGROUP};
use super::layout::{Chunk, Layout, PATCH, Part};
use super::product::Product;
use crate::algebra::{Real, threads};
use crate::fem::{CellTerms, Rule};
use std::sync::Arc;

pub struct Geometry {
    pub terms: Arc<CellTerms>,
    precision: Precision,
    pub layout: Arc<Layout>,
    /// For each chunk and part.
    numbers: Vec<Vec<Buffer>>,
    /// The patches' sums. The chunks use them in turn.
    slots: Buffer,
}

/// One part of one chunk.
#[derive(Clone, Copy)]
pub struct CellGroup<'a> {
    terms: &'a CellTerms,
    pub part: &'a Part,
    numbers: &'a Buffer,
    /// Of the chunk, and of the part in it.
    pub indices: [usize; 2],
}

impl Geometry {
    pub fn of(context: &Context, terms: &Arc<CellTerms>) -> Arc<Self> {
        let fits = |known: &Self| Arc::ptr_eq(&known.terms, terms) && known.precision == context.precision;
        context.reuse(fits, || Self::new(context, terms))
    }

    fn new(context: &Context, terms: &Arc<CellTerms>) -> Self {
        let (layout, precision) = (Layout::of(context, &terms.space), context.precision);
        let upload = |part: &Part| match precision {
            Precision::F32 => context.buffer_of("chunk's geometry", &numbers::<f32>(terms, part)),
            Precision::F64 => context.buffer_of("chunk's geometry", &numbers::<f64>(terms, part)),
        };
        let numbers = layout.chunks.iter().map(|chunk| chunk.parts.iter().map(upload).collect()).collect();
        let slots = context.zeros(layout.chunks.iter().map(|chunk| chunk.slot_count).max().unwrap_or(0));
        Self { terms: terms.clone(), precision, layout, numbers, slots }
    }

    pub fn groups(&self, chunk: usize) -> impl Iterator<Item = CellGroup<'_>> {
        let parts = self.layout.chunks[chunk].parts.iter().zip(&self.numbers[chunk]).enumerate();
        parts.map(move |(index, (part, numbers))| CellGroup {
            terms: &self.terms,
            part,
            numbers,
            indices: [chunk, index],
        })
    }

    /// Sums into the product what `compute` leaves in the slots for each group of some chunks. The cells read so many `vectors`.
    pub fn sum(
        &self,
        context: &Context,
        chunks: std::ops::Range<usize>,
        product: &Product,
        vectors: usize,
        compute: impl Fn(CellGroup, &Buffer),
    ) {
        let [y, x, weight, rhs] = product.vectors;
        for (index, Chunk { rows, row_count, slot_count, .. }) in chunks.clone().zip(&self.layout.chunks[chunks]) {
            self.groups(index).for_each(|group| compute(group, &self.slots));
            let parameters = Parameters { count: *row_count as u32, ..product.parameters };
            let bytes = rows.bytes + context.node_bytes() * (slot_count + row_count * (product.passes + vectors));
            context.run(Kernel::Gather, &[y, x, weight, rhs, rows, &self.slots], parameters, *row_count, bytes);
        }
    }
}

impl CellGroup<'_> {
    /// With the full rules.
    pub fn kernel(&self, term: Term) -> CellKernel {
        CellKernel::new(self.terms.units.dimension, self.part.form, term)
    }

    /// The kernel writes to `output`, and binds `inputs` after the cells' own lists. Of the `parameters`, it gets the
    /// factors, `first` and `extra`.
    pub fn run(&self, context: &Context, kernel: CellKernel, output: &Buffer, inputs: &[&Buffer], given: Parameters) {
        let (Part { cells, wiring, starts, members, .. }, terms) = (self.part, self.terms);
        let (fields, flags) = (geometry_count(terms, self.part) + sample_count(terms, self.part), !terms.is_uniform());
        let range = [fields as u32, *starts as u32, 0, 0];
        let parameters = Parameters { count: cells.len() as u32, flags: flags.into(), range, ..given };
        let written = match kernel.term {
            Term::Rates | Term::KineticEnergy => self.part.patches(),
            Term::Supg { is_newton } => members.bytes / 4 + cells.len() * if is_newton { 6 } else { 1 },
            Term::Drag => {
                members.bytes / 4 + cells.len() * Rule::curved(terms.space.simplex()).points.len().div_ceil(4)
            }
            Term::Tangent => members.bytes / 4 + cells.len() * 2 * sample_count(terms, self.part),
            _ => members.bytes / 8,
        };
        let bytes = self.numbers.bytes + wiring.bytes + members.bytes + context.node_bytes() * written;
        let buffers = [&[output, self.numbers, wiring, members], inputs].concat();
        context.run(Kernel::Cells(kernel), &buffers, parameters, self.part.patches() * WORKGROUP, bytes);
    }
}

fn geometry_count(terms: &CellTerms, part: &Part) -> usize {
    let d = terms.units.dimension;
    if part.form == Form::Curved { d * d * (d + 1) } else { d * d + 1 }
}

fn sample_count(terms: &CellTerms, part: &Part) -> usize {
    if terms.is_uniform() { 0 } else { Rule::of_cell(terms.space.simplex(), part.form == Form::Curved).points.len() }
}

fn numbers<T: Real>(terms: &CellTerms, part: &Part) -> Vec<T> {
    let (d, geometry) = (terms.units.dimension, geometry_count(terms, part));
    let fields = geometry + sample_count(terms, part);
    let mut numbers: Vec<[T; PATCH]> = bytemuck::zeroed_vec(part.patches() * fields);
    threads::update_chunks(&mut numbers, fields, |patch, fields| {
        for (lane, &cell) in part.cells[patch * PATCH..].iter().take(PATCH).enumerate() {
            let (cell, mut places) = (cell as usize, fields.iter_mut());
            let mut put = |number: f64| places.next().into_iter().for_each(|field| field[lane] = T::of(number));
            if part.form == Form::Curved {
                for jacobian in &terms.vertex_jacobians(cell)[..=d] {
                    (0..d).for_each(|k| (0..d).for_each(|c| put(jacobian[c][k])));
                }
            } else {
                let (gradients, volume) = terms.straight(cell);
                (1..=d).for_each(|k| (0..d).for_each(|c| put(gradients[k][c])));
                put(volume);
            }
            if !terms.is_uniform() {
                terms.viscosity(cell).iter().for_each(|&mu| put(mu));
            }
        }
    });
    numbers.into_flattened()
}
