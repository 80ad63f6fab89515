//! Sparse matrices on the GPU, cut by rows into pieces that each fit a binding.

use super::context::{Buffer, Context};
use super::kernels::{Kernel, Parameters};
use super::{Gpu, Product};
use crate::algebra::{Block, Graph, SparseMatrix};
use crate::error::Result;
use std::ops::Range;

pub struct Matrix {
    pub block: Block,
    pub pieces: Vec<Piece>,
    lists_nodes: bool,
}

pub struct Piece {
    pub rows: Range<usize>,
    entries: usize,
    /// The rows' starts, then their nodes if the matrix lists them.
    pub starts: Buffer,
    pub columns: Buffer,
    pub values: Buffer,
}

impl Matrix {
    /// With no `values`, they start as zeros.
    pub fn new(context: &Context, block: Block, pattern: &Graph, row_nodes: Option<&[u32]>, values: Option<&[f32]>) -> Self {
        let (most_entries, most_rows) = (context.binding_limit / (4 * block.size()), context.binding_limit / 8 - 1);
        let (mut pieces, mut first) = (Vec::new(), 0);
        while first < pattern.rows() {
            let base = pattern.starts[first];
            let fitting = pattern.starts[first + 1..].partition_point(|&end| (end - base) as usize <= most_entries);
            let rows = first..first + fitting.clamp(1, most_rows);
            let entries = base as usize..pattern.starts[rows.end] as usize;
            let mut starts: Vec<u32> = pattern.starts[rows.start..=rows.end].iter().map(|start| start - base).collect();
            starts.extend(row_nodes.map_or(&[][..], |nodes| &nodes[rows.clone()]));
            let numbers = entries.start * block.size()..entries.end * block.size();
            let buffer = context.buffer("matrix row", 4 * numbers.len());
            context.write(&buffer, 0, values.map_or(&[][..], |values| &values[numbers]));
            first = rows.end;
            pieces.push(Piece {
                rows,
                entries: entries.len(),
                starts: context.buffer_of("list of row starts", &starts),
                columns: context.buffer_of("list of columns", &pattern.targets[entries]),
                values: buffer,
            });
        }
        Self { block, pieces, lists_nodes: row_nodes.is_some() }
    }

    pub(super) fn multiply(&self, gpu: &Gpu, product: &Product) {
        for piece in &self.pieces {
            let rows = piece.rows.len();
            // Neighbouring invocations of a real GPU must read neighbouring entries, so several share a row.
            let team = match piece.entries / rows {
                _ if !gpu.tuning.for_hardware => 1,
                0..4 => 1,
                4..12 => 4,
                12..64 => 8,
                _ => 32,
            };
            let parameters =
                Parameters { count: rows as u32, first: piece.rows.start as u32, extra: self.lists_nodes.into(), ..product.parameters };
            let [y, x, weight, rhs] = product.vectors;
            let bytes = piece.starts.bytes + piece.columns.bytes + piece.values.bytes + rows * (product.bytes_for_node + 16);
            let buffers = [y, x, weight, rhs, &piece.starts, &piece.columns, &piece.values];
            gpu.context.dispatch(Kernel::Multiply { block: self.block, team }, &buffers, parameters, rows * team, bytes);
        }
    }

    pub fn triplets(&self, context: &Context) -> Result<Vec<(usize, usize, f64)>> {
        let mut triplets = Vec::new();
        for piece in &self.pieces {
            let mut starts: Vec<u32> = context.read_all(&piece.starts, piece.starts.bytes / 4)?;
            let listed = starts.split_off(piece.rows.len() + 1);
            let nodes = if self.lists_nodes { listed } else { piece.rows.clone().map(|row| row as u32).collect() };
            let pattern = Graph { starts, targets: context.read_all(&piece.columns, piece.entries)? };
            let values: Vec<f32> = context.read_all(&piece.values, piece.values.bytes / 4)?;
            triplets.extend(SparseMatrix { block: self.block, row_nodes: Some(nodes), pattern, values }.triplets());
        }
        Ok(triplets)
    }
}
