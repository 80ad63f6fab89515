//! Plain assembled f64 on nalgebra and sprs: slow, and evidently right.

mod element;
mod scalar;
mod supg;

use super::{Accuracy, Device, Onto, Scatter, Update};
use crate::algebra::{LineFactors, Node, Point, SparseMatrix, velocity_of};
use crate::error::Result;
use crate::fem::{CellTerms, Inertia, Pattern, Projectors};
use sprs::{CsMat, TriMat};
use std::cell::OnceCell;
use std::sync::Arc;

pub struct Reference;

/// Component `c` of node `i` has the index `4i + c`.
#[derive(Clone)]
pub struct Matrix {
    entries: CsMat<f64>,
    row_nodes: Vec<usize>,
}

impl Matrix {
    fn new(row_nodes: Vec<usize>, triplets: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let (mut rows, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for (row, column, value) in triplets {
            rows.push(row);
            columns.push(column);
            values.push(value);
        }
        let shape = (row_nodes.last().map_or(0, |last| 4 * last + 4), columns.iter().max().map_or(1, |last| last + 1));
        Self { entries: TriMat::from_triplets(shape, rows, columns, values).to_csr(), row_nodes }
    }
}

pub struct Cells {
    terms: Arc<CellTerms>,
    inertia: Option<Inertia>,
    /// Made at its first use.
    matrix: OnceCell<Matrix>,
}

impl Cells {
    fn matrix(&self) -> &Matrix {
        let (space, inertia) = (&self.terms.space, self.inertia.clone().unwrap_or_default());
        let of_cell = |cell| match self.terms.is_scalar {
            true => scalar::triplets(&self.terms, &inertia, cell),
            false => element::triplets(&self.terms, self.inertia.as_ref(), cell),
        };
        self.matrix.get_or_init(|| {
            Matrix::new((0..space.node_count).collect(), (0..space.mesh.cell_count()).flat_map(of_cell))
        })
    }
}

impl Device for Reference {
    type Real = f64;
    type Vector = Vec<Node>;
    type Matrix = Matrix;
    type Cells = Cells;
    type Projector = Projectors;
    type Lines = LineFactors<f64>;
    type List = Vec<u32>;

    fn zeros(&self, nodes: usize) -> Vec<Node> {
        vec![[0.0; 4]; nodes]
    }

    fn write(&self, from: &[Node], scale: f64, to: &mut Vec<Node>) {
        to.iter_mut().zip(from).for_each(|(to, from)| *to = from.map(|value| scale * value));
    }

    fn add_to_host(&self, from: &Vec<Node>, scale: f64, to: &mut [Node]) -> Result<()> {
        add(scale, from, to);
        Ok(())
    }

    fn finish(&self) -> Result<()> {
        Ok(())
    }

    fn matrix(&self, matrix: SparseMatrix<f64>) -> Matrix {
        Matrix::new((0..matrix.rows()).map(|row| matrix.node_of(row)).collect(), matrix.triplets())
    }

    fn cells(&self, terms: &Arc<CellTerms>) -> Cells {
        Cells { terms: terms.clone(), inertia: None, matrix: OnceCell::new() }
    }

    fn set_inertia(&self, cells: &mut Cells, inertia: Option<&Inertia>) {
        if cells.inertia.is_some() || inertia.is_some() {
            (cells.inertia, cells.matrix) = (inertia.cloned(), OnceCell::new());
        }
    }

    fn assemble(&self, cells: &Cells, _: &Pattern) -> Vec<Matrix> {
        vec![cells.matrix().clone()]
    }

    fn triplets(&self, matrix: &Matrix) -> Result<Vec<(usize, usize, f64)>> {
        Ok(matrix.entries.iter().map(|(&value, (row, column))| (row, column, value)).collect())
    }

    fn matrix_bytes(&self, matrix: &Matrix) -> usize {
        matrix.entries.nnz() * size_of::<(usize, f64)>() + matrix.entries.rows() * size_of::<usize>()
    }

    fn projector(&self, projectors: &Projectors) -> Projectors {
        projectors.clone()
    }

    fn lines(&self, factors: LineFactors<f64>) -> LineFactors<f64> {
        factors
    }

    fn list(&self, nodes: Vec<u32>) -> Vec<u32> {
        nodes
    }

    fn pick(&self, list: &Vec<u32>, x: &Self::Vector) -> Vec<Node<f64>> {
        list.iter().map(|&node| x[node as usize]).collect()
    }

    fn scatter(&self, list: &Vec<u32>, change: Scatter<f64>, x: &mut Self::Vector) {
        change.on_host(list, x);
    }

    fn apply_cells(&self, cells: &Cells, _: Accuracy, x: &Vec<Node>, y: &mut Vec<Node>, update: Update<Vec<Node>>) {
        self.multiply(cells.matrix(), x, y, update);
    }

    fn multiply(&self, matrix: &Matrix, x: &Vec<Node>, y: &mut Vec<Node>, update: Update<Vec<Node>>) {
        for (node, c) in matrix.row_nodes.iter().flat_map(|&node| (0..4).map(move |c| (node, c))) {
            let row = matrix.entries.outer_view(4 * node + c).expect("the matrix has this node's rows");
            let product: f64 = row.iter().map(|(column, value)| value * x.as_flattened()[column]).sum();
            let onto = match update.onto {
                Onto::Zero => 0.0,
                Onto::Input => x[node][c],
                Onto::Output => y[node][c],
            };
            let weight = update.weight.map_or(1.0, |weight| weight[node][c]);
            y[node][c] = onto + update.scale[c] * weight * (product - update.rhs.map_or(0.0, |rhs| rhs[node][c]));
        }
    }

    fn project(&self, projector: &Projectors, base: Option<&Vec<Node>>, x: &mut Vec<Node>) {
        for (node, tensor) in projector.iter() {
            let base = base.map_or(Point::zeros(), |base| velocity_of(&base[node]));
            let velocity = base + tensor * (velocity_of(&x[node]) - base);
            x[node][..3].copy_from_slice(velocity.as_slice());
        }
    }

    fn solve_lines(&self, factors: &LineFactors<f64>, base: Option<&Vec<Node>>, x: &mut Vec<Node>) {
        let (matrix, components) = (&factors.substitutions, factors.substitutions.block.components());
        let base = |node: usize, c: usize| base.map_or(0.0, |base| base[node][c]);
        for line in 0..factors.lines.rows() {
            let node_at = |place: usize| factors.lines.row(line)[place] as usize;
            for (row, place, adds) in factors.rows(line) {
                let (node, mut sum) = (node_at(place), [0.0; 4]);
                for k in matrix.pattern.range(row) {
                    let other = node_at(matrix.pattern.targets[k] as usize);
                    for &(r, c, number) in &components {
                        sum[r] += matrix.entry(k)[number] * (x[other][c] - base(other, c));
                    }
                }
                for &(c, ..) in components.iter().filter(|(r, c, _)| r == c) {
                    x[node][c] = sum[c] + if adds { x[node][c] } else { base(node, c) };
                }
            }
        }
    }

    fn weigh(&self, scale: Node, weight: &Vec<Node>, x: &Vec<Node>, y: &mut Vec<Node>) {
        for ((y, x), weight) in y.iter_mut().zip(x).zip(weight) {
            *y = std::array::from_fn(|c| scale[c] * weight[c] * x[c]);
        }
    }

    fn combine(&self, keep: f64, terms: &[(f64, &Vec<Node>)], y: &mut Vec<Node>) {
        let common = terms.iter().map(|term| term.1.len()).fold(y.len(), usize::min);
        y[..common].as_flattened_mut().iter_mut().for_each(|y| *y = if keep == 0.0 { 0.0 } else { keep * *y });
        terms.iter().for_each(|(factor, x)| add(*factor, x, &mut y[..common]));
    }

    fn dots(&self, lefts: &[&Vec<Node>], weight: Option<&Vec<Node>>, rights: [&Vec<Node>; 2]) -> Result<Vec<[f64; 2]>> {
        Ok(lefts.iter().map(|left| rights.map(|right| dot(left, weight, right))).collect())
    }

    fn deflate(&self, directions: &[Vec<Node>], functionals: &[Vec<Node>], x: &mut Vec<Node>) {
        let amounts: Vec<f64> = functionals.iter().map(|functional| dot(functional, None, x)).collect();
        directions.iter().zip(amounts).for_each(|(direction, amount)| add(-amount, direction, x));
    }
}

fn add(factor: f64, x: &[Node], y: &mut [Node]) {
    y.as_flattened_mut().iter_mut().zip(x.as_flattened()).for_each(|(y, x)| *y += factor * x);
}

fn dot(left: &[Node], weight: Option<&Vec<Node>>, right: &[Node]) -> f64 {
    let products = left.as_flattened().iter().zip(right.as_flattened()).map(|(left, right)| left * right);
    products.enumerate().map(|(i, product)| product * weight.map_or(1.0, |weight| weight.as_flattened()[i])).sum()
}
