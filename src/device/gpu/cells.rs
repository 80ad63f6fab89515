//! The cells on the GPU, in chunks that each fit a binding. They serve the matrix-free operator and the assembly.

use super::context::{Buffer, Context};
use super::kernels::{Form, Kernel, Parameters};
use super::matrix::Matrix;
use super::{Gpu, Product};
use crate::algebra::Graph;
use crate::device::Accuracy;
use crate::fem::{CellTerms, Rule};
use rayon::prelude::*;
use std::ops::Range;

/// As in `gather.wgsl`.
const WRITTEN: u32 = 1 << 31;

pub struct Cells {
    dimension: usize,
    /// The nodes of a cell.
    width: usize,
    has_viscosity: bool,
    chunks: Vec<Chunk>,
    /// Each cell's share of each of its nodes. The chunks use it in turn.
    slots: Buffer,
}

struct Chunk {
    parts: Vec<Part>,
    /// The nodes that the cells touch, each with the slots to sum: see `gather.wgsl`.
    rows: Buffer,
    sources: Buffer,
    row_count: usize,
    longest_row: usize,
    /// The vertices and the edge nodes among which the rows lie.
    spans: [Range<usize>; 2],
}

/// The straight or the curved cells of a chunk: see `geometry.wgsl`.
struct Part {
    form: Form,
    count: usize,
    first_slot: usize,
    data: Buffer,
    nodes: Buffer,
}

impl Cells {
    pub fn new(gpu: &Gpu, terms: &CellTerms) -> Self {
        /// The most that a cell takes in one buffer: a curved one's geometry and viscosity.
        const CELL_BYTES: usize = 13 * 16;
        let (space, context) = (&terms.space, &gpu.context);
        let (width, cell_count) = (space.width(), space.mesh.cell_count());
        let most = (context.binding_limit / CELL_BYTES).min(gpu.tuning.chunk_cells).max(1);
        let size = cell_count.div_ceil(cell_count.div_ceil(most));
        let mut written = vec![false; space.node_count];
        let ranges = (0..cell_count).step_by(size).map(|first| first..cell_count.min(first + size));
        let chunks = ranges.map(|cells| Chunk::new(context, terms, cells, &mut written)).collect();
        let slots = context.buffer("chunk's results", 16 * size * width);
        Self { dimension: terms.units.dimension, width, has_viscosity: !terms.is_uniform(), chunks, slots }
    }

    fn parameters(&self, part: &Part) -> Parameters {
        Parameters { flags: self.has_viscosity.into(), ..Parameters::counting(part.count) }
    }

    pub(super) fn apply(&self, context: &Context, accuracy: Accuracy, product: &Product) {
        let [y, x, weight, rhs] = product.vectors;
        for chunk in &self.chunks {
            for part in &chunk.parts {
                let many_points = part.form == Form::Curved && (accuracy == Accuracy::Full || self.has_viscosity);
                let kernel = Kernel::Cells { dimension: self.dimension, form: part.form, many_points };
                let parameters = Parameters { first: part.first_slot as u32, ..self.parameters(part) };
                let bytes = part.data.bytes + part.nodes.bytes + 16 * part.count * self.width;
                context.dispatch(kernel, &[&self.slots, &part.data, &part.nodes, x], parameters, part.count, bytes);
            }
            let buffers = [y, x, weight, rhs, &chunk.rows, &chunk.sources, &self.slots];
            let parameters = Parameters { count: chunk.row_count as u32, ..product.parameters };
            let bytes = chunk.rows.bytes + 5 * chunk.sources.bytes + chunk.row_count * (product.bytes_for_node + 16);
            context.dispatch(Kernel::Gather, &buffers, parameters, chunk.row_count, bytes);
        }
    }

    /// Adds the cells' matrices into one whose pattern holds them.
    pub fn assemble(&self, context: &Context, matrix: &Matrix) {
        /// Cells that an invocation takes in one dispatch. Lavapipe ends all loops after 65,535 turns in all.
        const ROUND: usize = 16;
        for (chunk, piece) in self.chunks.iter().flat_map(|chunk| matrix.pieces.iter().map(move |piece| (chunk, piece)))
        {
            if chunk.spans.iter().all(|span| span.end <= piece.rows.start || piece.rows.end <= span.start) {
                continue;
            }
            for part in &chunk.parts {
                let kernel = Kernel::Assemble { dimension: self.dimension, form: part.form, block: matrix.block };
                let buffers = [&piece.words, &part.data, &part.nodes, &chunk.rows, &chunk.sources, &piece.starts];
                for done in (0..chunk.longest_row).step_by(ROUND) {
                    let range = [part.first_slot, piece.rows.len(), chunk.row_count, done].map(|number| number as u32);
                    let parameters = Parameters {
                        first: piece.rows.start as u32,
                        extra: ROUND as u32,
                        range,
                        ..self.parameters(part)
                    };
                    context.dispatch(kernel, &buffers, parameters, chunk.row_count, 2 * piece.words.bytes);
                }
                context.submit(None);
            }
        }
    }
}

impl Chunk {
    fn new(context: &Context, terms: &CellTerms, cells: Range<usize>, written: &mut [bool]) -> Self {
        let space = &terms.space;
        let (mut parts, mut slot_nodes) = (Vec::new(), Vec::new());
        for curved in [false, true] {
            let cells: Vec<usize> = cells.clone().filter(|&cell| space.mesh.curved[cell] == curved).collect();
            if !cells.is_empty() {
                parts.push(Part::new(context, terms, &cells, slot_nodes.len()));
                (0..space.width()).for_each(|a| slot_nodes.extend(cells.iter().map(|&cell| space.cell(cell)[a])));
            }
        }
        let slots_of = Graph::positions(&slot_nodes, space.node_count);
        let touched: Vec<usize> = (0..space.node_count).filter(|&node| !slots_of.row(node).is_empty()).collect();
        let mark =
            |node: usize, written: &mut [bool]| if std::mem::replace(&mut written[node], true) { WRITTEN } else { 0 };
        let mut rows: Vec<[u32; 2]> =
            touched.iter().map(|&node| [slots_of.starts[node], node as u32 | mark(node, written)]).collect();
        rows.push([slot_nodes.len() as u32, 0]);
        let (vertices, edges) = touched.split_at(touched.partition_point(|&node| node < space.vertex_count));
        Self {
            parts,
            rows: context.buffer_of("list of nodes", &rows),
            sources: context.buffer_of("list of slots", &slots_of.targets),
            row_count: touched.len(),
            longest_row: touched.iter().map(|&node| slots_of.row(node).len()).max().unwrap_or(0),
            spans: [vertices, edges].map(|nodes| nodes.last().map_or(0..0, |last| nodes[0]..last + 1)),
        }
    }
}

impl Part {
    fn new(context: &Context, terms: &CellTerms, cells: &[usize], first_slot: usize) -> Self {
        let (space, curved) = (&terms.space, terms.space.mesh.curved[cells[0]]);
        let (simplex, geometry) = (space.simplex(), if curved { 9 } else { 3 });
        let samples = if terms.is_uniform() { 0 } else { Rule::of_cell(simplex, curved).points.len().div_ceil(4) };
        let data = by_field(cells, geometry + samples, |cell, fields: &mut [[f32; 4]]| {
            if curved {
                let jacobians = terms.vertex_jacobians(cell);
                (0..9)
                    .for_each(|entry| fields[entry] = jacobians.map(|jacobian| jacobian[entry / 3][entry % 3] as f32));
            } else {
                let (gradients, volume) = terms.straight(cell);
                (0..3).for_each(|k| fields[k] = gradients[k + 1].push(volume).cast().into());
            }
            let places = fields[geometry..].as_flattened_mut().iter_mut();
            places.zip(terms.viscosity(cell)).for_each(|(place, &mu)| *place = mu as f32);
        });
        let nodes = by_field(cells, if space.is_linear { 1 } else { 3 }, |cell, fields: &mut [[u32; 4]]| {
            let (vertices, edges) = space.cell(cell).split_at(simplex.vertices());
            fields[0][..vertices.len()].copy_from_slice(vertices);
            fields.as_flattened_mut()[4..][..edges.len()].copy_from_slice(edges);
        });
        let (data, nodes) = (context.buffer_of("chunk's geometry", &data), context.buffer_of("chunk's nodes", &nodes));
        let form = match curved {
            _ if space.is_linear => Form::Mini,
            true => Form::Curved,
            false => Form::Straight,
        };
        Self { form, count: cells.len(), first_slot, data, nodes }
    }
}

/// Each cell's fields, laid out as `[field][cell]`.
fn by_field<T: bytemuck::Pod + Send + Sync>(
    cells: &[usize],
    count: usize,
    fill: impl Fn(usize, &mut [T]) + Sync,
) -> Vec<T> {
    let mut by_cell: Vec<T> = bytemuck::zeroed_vec(cells.len() * count);
    by_cell.par_chunks_mut(count).zip(cells).for_each(|(fields, &cell)| fill(cell, fields));
    (0..by_cell.len()).into_par_iter().map(|i| by_cell[i % cells.len() * count + i / cells.len()]).collect()
}
