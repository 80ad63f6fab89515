//! Assembles the volume terms, patch by patch.
//!
//! The matrix-free kernels give one column of every cell's matrix at a time, as the product with a unit vector. Then
//! each thread sums whole rows, so that no two write the same entry.

use super::cells::{Cells, Work};
use crate::algebra::{Block, NONE, PRESSURE, Real, SparseMatrix};
use crate::device::Accuracy;
use crate::fem::{Kind, LANES, Local, Pattern, Space};
use rayon::prelude::*;

/// One component of one of a cell's nodes, and its column of the cells' matrices, as `[batch][lane][node]`.
struct Column<T> {
    node: usize,
    component: usize,
    slots: Box<Local<T>>,
}

/// One row of one cell's matrix.
struct Share {
    node: u32,
    cell: u32,
    slot: u16,
}

pub fn assemble<T: Real>(cells: &Cells<T>, pattern: &Pattern) -> Vec<SparseMatrix<T>> {
    let (space, width, product) = (&cells.terms.space, cells.terms.space.width(), cells.product(Accuracy::Full));
    let mut matrices: Vec<_> =
        pattern.blocks.iter().map(|(block, graph)| SparseMatrix::zeros(*block, graph.clone())).collect();
    let column = |(node, component)| Column { node, component, slots: bytemuck::zeroed_box() };
    let mut columns: Vec<Column<T>> = space.cell_unknowns().map(column).collect();
    // Node 1 + c of this vector is the unit vector of component c.
    let mut units: Box<Local<T>> = bytemuck::zeroed_box();
    (0..4).for_each(|c| units[1 + c][c] = T::of(1.0));
    let slot = |place: usize, lane: usize, a: usize| ((place * LANES + lane) * width + a) as u16;

    for patch in space.patches.iter() {
        let batches =
            [Kind::Straight, Kind::Curved].map(|kind| &space.patches.batch_cells(kind)[patch.batches(kind)]).concat();
        let outputs: Vec<[u16; LANES]> =
            (0..batches.len() * width).map(|i| std::array::from_fn(|lane| slot(i / width, lane, i % width))).collect();
        columns.par_iter_mut().for_each(|Column { node, component, slots }| {
            let inputs: Vec<_> =
                (0..width).map(|a| [if a == *node { 1 + *component as u16 } else { 0 }; LANES]).collect();
            slots[..LANES * outputs.len()].fill([T::ZERO; 4]);
            let rewired = Some([&inputs[..], &outputs]);
            cells.run(&product, &mut Work { patch, x: &units, sums: slots, ahead: Default::default(), rewired });
        });

        let mut shares = Vec::new();
        for (i, &cell) in batches.as_flattened().iter().enumerate().filter(|(_, cell)| **cell != NONE) {
            let nodes = space.cell(cell as usize).iter().enumerate();
            shares.extend(nodes.map(|(a, &node)| Share { node, cell, slot: slot(i / LANES, i % LANES, a) }));
        }
        shares.par_sort_by_key(|share| share.node);
        matrices.iter_mut().for_each(|matrix| add_shares(space, &columns, &shares, matrix));
    }
    matrices
}

fn add_shares<T: Real>(space: &Space, columns: &[Column<T>], shares: &[Share], matrix: &mut SparseMatrix<T>) {
    let (block, size, pattern) = (matrix.block, matrix.block.size(), &matrix.pattern);
    let (mut rest, mut passed, mut rows) = (matrix.values.as_mut_slice(), 0, Vec::new());
    for same in shares.chunk_by(|a, b| a.node == b.node).take_while(|same| (same[0].node as usize) < pattern.rows()) {
        let range = pattern.range(same[0].node as usize);
        let values = rest.split_off_mut(..(range.end - passed) * size).expect("the rows ascend");
        rows.push((same, &mut values[(range.start - passed) * size..]));
        passed = range.end;
    }
    let from_pressure = matches!(block, Block::Gradient | Block::Pressure);
    let columns: Vec<_> = columns.iter().filter(|column| (column.component == PRESSURE) == from_pressure).collect();
    let (first, height) = if matches!(block, Block::Velocity | Block::Gradient) { (0, 3) } else { (PRESSURE, 1) };
    rows.into_par_iter().with_min_len(64).for_each(|(same, values)| {
        let targets = pattern.row(same[0].node as usize);
        for share in same {
            for of_node in columns.chunk_by(|a, b| a.node == b.node) {
                let target = space.cell(share.cell as usize)[of_node[0].node];
                let entry = &mut values[size * targets.partition_point(|&other| other < target)..][..size];
                for (sums, column) in entry.chunks_mut(height).zip(of_node) {
                    sums.iter_mut()
                        .zip(&column.slots[share.slot as usize][first..])
                        .for_each(|(sum, &value)| *sum += value);
                }
            }
        }
    });
}
