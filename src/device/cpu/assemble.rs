//! Assembles the volume terms row by row, so that no two threads write the same entry.

use crate::algebra::{Point, Real, SparseMatrix, Tensor};
use crate::fem::{CellTerms, Pattern};
use crate::mesh::MAX_NODES;
use rayon::prelude::*;

/// One node's coupling to another: the viscous block, −∫ ψ ∇φ with the other's ψ, and the same with its own.
type Coupling = (Tensor, Point, Point);
const UNCOUPLED: Coupling =
    (Tensor::new(0., 0., 0., 0., 0., 0., 0., 0., 0.), Point::new(0., 0., 0.), Point::new(0., 0., 0.));

pub fn assemble<T: Real>(terms: &CellTerms, pattern: &Pattern) -> Vec<SparseMatrix<T>> {
    const RUN: usize = 256;
    let zeros = |k: usize| SparseMatrix::<T>::zeros(pattern.blocks[k].0, pattern.blocks[k].1.clone());
    let mut matrices = [0, 1, 2].map(zeros);
    let [(columns, viscous), (_, gradient), (_, divergence)] = matrices.each_mut().map(|matrix| matrix.runs_mut(RUN));
    let mut divergence = divergence.into_iter().map(|run| run.1);
    let runs: Vec<_> =
        viscous.into_iter().zip(gradient).map(|runs| (runs, divergence.next().unwrap_or_default())).collect();
    let (space, width) = (&terms.space, terms.space.width());

    runs.into_par_iter().for_each_init(Vec::new, |sums, (((rows, viscous), (_, gradient)), divergence)| {
        let (mut viscous, mut gradient, mut divergence) =
            (viscous.iter_mut(), gradient.iter_mut(), divergence.iter_mut());
        for row in rows {
            sums.clear();
            sums.resize(columns.row(row).len(), UNCOUPLED);
            for &position in pattern.around.row(row) {
                let (cell, a) = (position as usize / width, position as usize % width);
                for (node, coupling) in space.cell(cell).iter().zip(&couplings(terms, cell, a)) {
                    let sum = &mut sums[columns.row(row).partition_point(|column| column < node)];
                    *sum = (sum.0 + coupling.0, sum.1 + coupling.1, sum.2 + coupling.2);
                }
            }
            for (&column, sum) in columns.row(row).iter().zip(&*sums) {
                store(sum.0.as_slice(), &mut viscous);
                if (column as usize) < space.vertex_count {
                    store(sum.1.as_slice(), &mut gradient);
                }
                if row < space.vertex_count {
                    store(sum.2.as_slice(), &mut divergence);
                }
            }
        }
    });
    matrices.into_iter().chain(space.is_linear.then(|| bubbles_block(terms, pattern, zeros(3)))).collect()
}

/// −∇q·M∇p, which MINI's bubbles leave behind.
fn bubbles_block<T: Real>(terms: &CellTerms, pattern: &Pattern, mut matrix: SparseMatrix<T>) -> SparseMatrix<T> {
    let (space, width) = (&terms.space, terms.space.width());
    matrix.fill_rows(|row, columns, values| {
        for &position in pattern.around.row(row) {
            let (cell, plain) = (position as usize / width, terms.plain(position as usize / width));
            let flow = plain.mobility(space.simplex()) * plain.gradients[position as usize % width];
            for (node, gradient) in space.cell(cell).iter().zip(&plain.gradients) {
                values[columns.partition_point(|column| column < node)] += T::of(-gradient.dot(&flow));
            }
        }
    });
    matrix
}

fn store<T: Real>(values: &[f64], places: &mut std::slice::IterMut<T>) {
    values.iter().zip(places).for_each(|(&value, place)| *place = T::of(value));
}

/// Row `a` of a cell's matrix.
fn couplings(terms: &CellTerms, cell: usize, a: usize) -> [Coupling; MAX_NODES] {
    let (mesh, simplex) = (&terms.space.mesh, terms.space.simplex());
    let curved = mesh.curved[cell].then(|| mesh.map(cell));
    let (mut linear, mut volume) = terms.straight(cell);
    let mut row = [UNCOUPLED; MAX_NODES];
    for ((at, weight), mu) in terms.rule(cell).points.iter().zip(terms.viscosity(cell)) {
        if let Some(map) = &curved {
            (linear, volume) = map.linear_gradients(at, terms.units.length.recip());
        }
        let gradients = terms.space.gradients(at, &linear);
        let test = weight * volume * gradients[a];
        let (viscous, own) = ((*mu * test).transpose(), -weight * volume * at.get(a).unwrap_or(&0.0));
        for b in 0..terms.space.width() {
            row[b].0 += gradients[b] * viscous;
            row[b].2 += own * gradients[b];
        }
        (0..simplex.vertices()).for_each(|b| row[b].1 -= at[b] * test);
    }
    for (block, ..) in &mut row {
        let trace = block.trace();
        (0..simplex.dimension()).for_each(|c| block[(c, c)] += trace);
    }
    row
}
