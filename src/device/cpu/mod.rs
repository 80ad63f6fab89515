//! Threads, and SIMD chosen at run time: in f32 for the iterations, and in f64 for the true residuals.

mod assemble;
mod cells;
mod convection;
mod kernel;
mod lanes;
mod lines;
mod material;
mod mini;
mod multiply;
mod prefetch;
mod scalar;
mod supg;
mod update;
mod vector;

use super::{Accuracy, Device, Scatter, Update};
use crate::algebra::{LineFactors, Node, Real, SparseMatrix, threads};
use crate::error::Result;
use crate::fem::{CellTerms, Inertia, Pattern, Projectors};
use std::marker::PhantomData;
use std::sync::Arc;
use vector::RUN;

pub struct Cpu<T> {
    stores_geometry: bool,
    real: PhantomData<T>,
}

impl<T> Cpu<T> {
    pub const DEFAULT: Self = Self { stores_geometry: true, real: PhantomData };
    /// For an operator that is applied only a few times: it works out the cells' geometry at each use.
    pub const LOW_MEMORY: Self = Self { stores_geometry: false, real: PhantomData };
}

impl<T: Real> Device for Cpu<T> {
    type Real = T;
    type Vector = Vec<Node<T>>;
    type Matrix = SparseMatrix<T>;
    type Cells = cells::Cells<T>;
    type Projector = vector::Projector<T>;
    type Lines = lines::Lines<T>;
    type List = Vec<u32>;

    fn zeros(&self, nodes: usize) -> Self::Vector {
        bytemuck::zeroed_vec(nodes)
    }

    fn write(&self, from: &[Node], scale: f64, to: &mut Self::Vector) {
        threads::for_each(to.chunks_mut(RUN).zip(from.chunks(RUN)), |(to, from)| {
            to.as_flattened_mut().iter_mut().zip(from.as_flattened()).for_each(|(to, from)| *to = T::of(scale * from));
        });
    }

    fn add_to_host(&self, from: &Self::Vector, scale: f64, to: &mut [Node]) -> Result<()> {
        super::operations::add_widened(from, scale, to);
        Ok(())
    }

    fn finish(&self) -> Result<()> {
        Ok(())
    }

    fn matrix(&self, matrix: SparseMatrix<T>) -> SparseMatrix<T> {
        matrix
    }

    fn cells(&self, terms: &Arc<CellTerms>) -> Self::Cells {
        cells::Cells::new(terms, self.stores_geometry)
    }

    fn set_inertia(&self, cells: &mut Self::Cells, inertia: Option<&Inertia>) {
        cells.set_inertia(inertia);
    }

    fn assemble(&self, cells: &Self::Cells, pattern: &Pattern) -> Vec<SparseMatrix<T>> {
        assemble::assemble(cells, pattern)
    }

    fn triplets(&self, matrix: &SparseMatrix<T>) -> Result<Vec<(usize, usize, f64)>> {
        Ok(matrix.triplets())
    }

    fn matrix_bytes(&self, matrix: &SparseMatrix<T>) -> usize {
        matrix.bytes()
    }

    fn projector(&self, projectors: &Projectors) -> Self::Projector {
        vector::Projector::new(projectors)
    }

    fn lines(&self, factors: LineFactors<T>) -> Self::Lines {
        lines::Lines::new(factors)
    }

    fn list(&self, nodes: Vec<u32>) -> Vec<u32> {
        nodes
    }

    fn pick(&self, list: &Vec<u32>, x: &Self::Vector) -> Vec<Node<T>> {
        list.iter().map(|&node| x[node as usize]).collect()
    }

    fn scatter(&self, list: &Vec<u32>, change: Scatter<T>, x: &mut Self::Vector) {
        change.on_host(list, x);
    }

    fn apply_cells(
        &self,
        cells: &Self::Cells,
        accuracy: Accuracy,
        x: &Self::Vector,
        y: &mut Self::Vector,
        update: Update<Self::Vector>,
    ) {
        cells.apply(accuracy, 0..usize::MAX, x, y, update);
    }

    fn apply_cells_overlapping(
        &self,
        cells: &Self::Cells,
        accuracy: Accuracy,
        x: &mut Self::Vector,
        y: &mut Self::Vector,
        update: Update<Self::Vector>,
        receive: &dyn Fn(&mut Self::Vector),
    ) {
        let space = &cells.terms.space;
        let [inner, outer] = space.patches.groups_split_at(space.mesh.inner_cell_count());
        cells.apply(accuracy, inner, x, y, update);
        receive(x);
        cells.apply(accuracy, outer, x, y, update);
    }

    fn multiply(&self, matrix: &SparseMatrix<T>, x: &Self::Vector, y: &mut Self::Vector, update: Update<Self::Vector>) {
        multiply::multiply(matrix, x, y, update);
    }

    fn project(&self, projector: &Self::Projector, base: Option<&Self::Vector>, x: &mut Self::Vector) {
        projector.apply(base.map(Vec::as_slice), x);
    }

    fn solve_lines(&self, lines: &Self::Lines, base: Option<&Self::Vector>, x: &mut Self::Vector) {
        lines.solve(base.map(Vec::as_slice), x);
    }

    fn weigh(&self, scale: Node, weight: &Self::Vector, x: &Self::Vector, y: &mut Self::Vector) {
        vector::weigh(scale.map(T::of), weight, x, y);
    }

    fn combine(&self, keep: f64, terms: &[(f64, &Self::Vector)], y: &mut Self::Vector) {
        vector::combine(keep, terms, y);
    }

    fn dots(
        &self,
        lefts: &[&Self::Vector],
        weight: Option<&Self::Vector>,
        rights: [&Self::Vector; 2],
    ) -> Result<Vec<[f64; 2]>> {
        Ok(vector::dots(lefts, weight, rights))
    }

    fn deflate(&self, directions: &[Self::Vector], functionals: &[Self::Vector], x: &mut Self::Vector) {
        let amounts = vector::dots(&functionals.iter().collect::<Vec<_>>(), None, [x, x]);
        vector::combine(1.0, &amounts.iter().map(|amount| -amount[0]).zip(directions).collect::<Vec<_>>(), x);
    }
}
