//! What a solver may ask of a device.

use crate::algebra::{LineFactors, MirroredVector, Node, Real, SparseMatrix, threads};
use crate::error::Result;
use crate::fem::{CellTerms, Inertia, Pattern, Projectors};
use std::sync::Arc;

/// Vectors hold one [`Node`] for each node. Since vertices come first, a short vector stands for the vertices of a
/// long one, and operations on vectors of different lengths act on their common beginning.
///
/// A device may queue work. A failure then shows in the next call that returns a `Result`.
pub trait Device: 'static {
    type Real: Real;
    type Vector: Send;
    type Matrix: Send;
    /// The volume terms, ready to be applied without a matrix.
    type Cells: Send;
    type Projector: Send;
    type Lines: Send;
    /// Some nodes, each once.
    type List: Send;

    fn zeros(&self, nodes: usize) -> Self::Vector;
    /// to = scale · from.
    fn write(&self, from: &[Node], scale: f64, to: &mut Self::Vector);
    /// to += scale · from.
    fn add_to_host(&self, from: &Self::Vector, scale: f64, to: &mut [Node]) -> Result<()>;
    /// Waits for queued work.
    fn finish(&self) -> Result<()>;

    fn matrix(&self, matrix: SparseMatrix<Self::Real>) -> Self::Matrix;
    fn cells(&self, terms: &Arc<CellTerms>) -> Self::Cells;
    /// Gives the volume terms their mass and convection, in place of any that they had.
    fn set_inertia(&self, cells: &mut Self::Cells, inertia: Option<&Inertia>);
    /// The volume terms as a sum of matrices, of which the first has a row for every node.
    fn assemble(&self, cells: &Self::Cells, pattern: &Pattern) -> Vec<Self::Matrix>;
    /// A matrix's entries, as in [`SparseMatrix::triplets`].
    fn triplets(&self, matrix: &Self::Matrix) -> Result<Vec<(usize, usize, f64)>>;
    /// The bytes of a matrix's pattern and values.
    fn matrix_bytes(&self, matrix: &Self::Matrix) -> usize;
    fn projector(&self, projectors: &Projectors) -> Self::Projector;
    fn lines(&self, factors: LineFactors<Self::Real>) -> Self::Lines;

    fn list(&self, nodes: Vec<u32>) -> Self::List;
    /// Brings the values at some nodes to the host. A device that has failed gives zeros.
    fn pick(&self, list: &Self::List, x: &Self::Vector) -> Vec<Node<Self::Real>>;
    /// Changes the values at some nodes.
    fn scatter(&self, list: &Self::List, change: Scatter<Self::Real>, x: &mut Self::Vector);

    fn apply_cells(
        &self,
        cells: &Self::Cells,
        accuracy: Accuracy,
        x: &Self::Vector,
        y: &mut Self::Vector,
        update: Update<Self::Vector>,
    );
    /// Nodes for which the matrix has no row keep their values.
    fn multiply(&self, matrix: &Self::Matrix, x: &Self::Vector, y: &mut Self::Vector, update: Update<Self::Vector>);
    /// x = base + P (x − base) at the projector's nodes. Any symmetric tensors serve as P.
    fn project(&self, projector: &Self::Projector, base: Option<&Self::Vector>, x: &mut Self::Vector);

    /// x = base + B⁻¹ (x − base) at the lines' nodes, for the matrix B that their factors are of.
    fn solve_lines(&self, lines: &Self::Lines, base: Option<&Self::Vector>, x: &mut Self::Vector);

    /// y = scale ∘ weight ∘ x, component by component.
    fn weigh(&self, scale: Node, weight: &Self::Vector, x: &Self::Vector, y: &mut Self::Vector);
    /// y = keep · y + Σ c x. With `keep` zero, the old y is not read.
    fn combine(&self, keep: f64, terms: &[(f64, &Self::Vector)], y: &mut Self::Vector);
    /// Σ left ∘ weight ∘ right, for each left and both rights. This is the only sum that reaches the host.
    fn dots(
        &self,
        lefts: &[&Self::Vector],
        weight: Option<&Self::Vector>,
        rights: [&Self::Vector; 2],
    ) -> Result<Vec<[f64; 2]>>;
    /// x −= Σₖ (functionalₖ · x) directionₖ, for at most six of each.
    fn deflate(&self, directions: &[Self::Vector], functionals: &[Self::Vector], x: &mut Self::Vector);

    /// [`Self::apply_cells`] for an x whose ghosts are on their way. The [inner cells](crate::mesh::Mesh::inner_cell_count)
    /// are under way when `receive` is called to fill them in.
    fn apply_cells_overlapping(
        &self,
        cells: &Self::Cells,
        accuracy: Accuracy,
        x: &mut Self::Vector,
        y: &mut Self::Vector,
        update: Update<Self::Vector>,
        receive: &dyn Fn(&mut Self::Vector),
    ) {
        receive(x);
        self.apply_cells(cells, accuracy, x, y, update);
    }

    /// How many of so many more bytes the device can have, where its memory is not the host's.
    fn room(&self, bytes: usize) -> usize {
        bytes
    }

    /// [`Self::write`] for a vector that may lie on the device already.
    fn write_mirrored(&self, from: &MirroredVector, scale: f64, to: &mut Self::Vector) {
        self.write(from, scale, to);
    }

    /// [`Self::add_to_host`] for a vector that may lie on the device, and then stays there.
    fn add_to_mirrored(&self, from: &Self::Vector, scale: f64, to: &mut MirroredVector) -> Result<()> {
        self.add_to_host(from, scale, to.host_mut())
    }

    /// [`Self::multiply`] by the sum of the matrices from [`Self::assemble`].
    fn multiply_sum(
        &self,
        matrices: &[Self::Matrix],
        x: &Self::Vector,
        y: &mut Self::Vector,
        update: Update<Self::Vector>,
    ) {
        self.multiply(&matrices[0], x, y, update);
        matrices[1..].iter().for_each(|matrix| self.multiply(matrix, x, y, update.rest()));
    }

    /// The time that the device takes for some work.
    fn seconds(&self, work: impl FnOnce()) -> Result<f64> {
        let start = std::time::Instant::now();
        work();
        Ok(start.elapsed().as_secs_f64())
    }

    fn upload(&self, values: &[Node]) -> Self::Vector {
        let mut vector = self.zeros(values.len());
        self.write(values, 1.0, &mut vector);
        vector
    }

    fn download(&self, vector: &Self::Vector, nodes: usize) -> Result<Vec<Node>> {
        let mut values = bytemuck::zeroed_vec(nodes);
        self.add_to_host(vector, 1.0, &mut values).map(|()| values)
    }
}

/// A device whose vectors are plain f64 on the host.
pub trait Host: Device<Real = f64, Vector = Vec<Node>> {}
impl<D: Device<Real = f64, Vector = Vec<Node>>> Host for D {}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accuracy {
    Full,
    /// Good enough for a smoother: curved cells of uniform viscosity may take the straight cells' quadrature rule, or
    /// if they are barely curved, their shape. The convection may take that rule too, and Newton's parts are left out.
    Rough,
    /// As `Rough`, for a smoother in a mass-dominated time step: the convection may be left out.
    WithoutConvection,
}

/// What becomes of the nodes of a list.
#[derive(Clone, Copy)]
pub enum Scatter<'a, T> {
    Set(&'a [Node<T>]),
    Add(&'a [Node<T>]),
    Clear,
}

impl<T: Real> Scatter<'_, T> {
    pub(super) fn on_host(self, nodes: &[u32], x: &mut [Node<T>]) {
        for (k, &node) in nodes.iter().enumerate() {
            let x = &mut x[node as usize];
            *x = match self {
                Self::Set(values) => values[k],
                Self::Add(values) => std::array::from_fn(|c| x[c] + values[k][c]),
                Self::Clear => [T::ZERO; 4],
            };
        }
    }
}

/// What becomes of a product Ax: `y = onto + scale ∘ weight ∘ (Ax − rhs)`.
///
/// So a residual, or a whole smoothing step, takes one pass over memory.
pub struct Update<'a, V> {
    pub onto: Onto,
    pub scale: Node,
    pub weight: Option<&'a V>,
    pub rhs: Option<&'a V>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Onto {
    Zero,
    Input,
    Output,
}

impl<V> Clone for Update<'_, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<V> Copy for Update<'_, V> {}

impl<'a, V> Update<'a, V> {
    /// y = Ax.
    pub fn set() -> Self {
        Self { onto: Onto::Zero, scale: [1.0; 4], weight: None, rhs: None }
    }

    /// y += factor · Ax.
    pub fn add(factor: f64) -> Self {
        Self { onto: Onto::Output, scale: [factor; 4], ..Self::set() }
    }

    /// y = rhs − Ax.
    pub fn residual(rhs: &'a V) -> Self {
        Self { scale: [-1.0; 4], rhs: Some(rhs), ..Self::set() }
    }

    /// y = x + step ∘ weight ∘ (rhs − Ax).
    pub fn relax(step: Node, weight: &'a V, rhs: &'a V) -> Self {
        Self { onto: Onto::Input, scale: step.map(|step| -step), weight: Some(weight), rhs: Some(rhs) }
    }

    /// For each further term of an operator that is a sum.
    pub fn rest(self) -> Self {
        Self { onto: Onto::Output, rhs: None, ..self }
    }
}

/// to += scale · from.
pub(super) fn add_widened<T: Real>(from: &[Node<T>], scale: f64, to: &mut [Node]) {
    threads::for_each(to.chunks_mut(threads::RUN).zip(from.chunks(threads::RUN)), |(to, from)| {
        to.as_flattened_mut().iter_mut().zip(from.as_flattened()).for_each(|(to, from)| *to += scale * from.widen());
    });
}
