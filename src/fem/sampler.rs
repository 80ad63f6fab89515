//! Quadratic fields at all quadrature points of a cell at once, in a form that the compiler vectorises.

use super::{Bubble, Rule};
use crate::algebra::{Point, Tensor};
use crate::error::Result;
use crate::expression::{BATCH, Field, MATERIAL, Registers};
use crate::mesh::{Barycentric, MAX_NODES, Mesh, Simplex};
use std::ops::{Add, AddAssign, Div, Mul, Sub};

/// One number for each point of a rule. Points beyond the rule repeat its first, with no weight.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Samples<const Q: usize>(pub [f64; Q]);

macro_rules! pointwise {
    ($($operator:ident $method:ident),+) => {$(
        impl<const Q: usize> $operator for Samples<Q> {
            type Output = Self;
            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for q in 0..Q {
                    self.0[q] = self.0[q].$method(other.0[q]);
                }
                self
            }
        }

        impl<const Q: usize> $operator<f64> for Samples<Q> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self([other; Q]))
            }
        }
    )+};
}
pointwise!(Add add, Sub sub, Mul mul, Div div);

impl<const Q: usize> AddAssign for Samples<Q> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<const Q: usize> Samples<Q> {
    pub const ZERO: Self = Self([0.0; Q]);

    pub fn sum(&self) -> f64 {
        self.0.iter().sum()
    }
}

/// The cofactors and determinant of a 3 × 3 matrix, for any type of lanes.
#[inline(always)]
pub fn invert<V: Copy + Add<Output = V> + Sub<Output = V> + Mul<Output = V>>(m: &[[V; 3]; 3]) -> ([[V; 3]; 3], V) {
    let mut cofactors = *m;
    for i in 0..3 {
        for j in 0..3 {
            let ([i1, i2], [j1, j2]) = ([(i + 1) % 3, (i + 2) % 3], [(j + 1) % 3, (j + 2) % 3]);
            cofactors[i][j] = m[i1][j1] * m[i2][j2] - m[i1][j2] * m[i2][j1];
        }
    }
    (cofactors, m[0][0] * cofactors[0][0] + m[0][1] * cofactors[0][1] + m[0][2] * cofactors[0][2])
}

/// What the gradient of a quadratic field on a cell is made from.
pub struct Gradients {
    /// On a straight cell the gradient itself, and on a curved one that in the reference cell. Both are linear.
    at_vertices: [Tensor; 4],
    /// The barycentric coordinates' gradients, in the same cell.
    directions: [Point; 4],
    jacobians: Option<[Tensor; 4]>,
    determinant: f64,
}

impl Gradients {
    #[inline(always)]
    pub fn new(mesh: &Mesh, cell: usize, nodal: &[Point; MAX_NODES]) -> Self {
        let (linear, volume) = mesh.linear_gradients(cell, 1.0);
        let jacobians = if mesh.curved[cell] { mesh.map(cell).corners } else { None };
        let directions = if jacobians.is_some() {
            [Point::new(-1.0, -1.0, 2.0 - mesh.dimension() as f64), Point::x(), Point::y(), Point::z()]
        } else {
            linear
        };
        let at_vertices = match mesh.simplex {
            Simplex::Triangle => Self::at_vertices::<2>(nodal, &directions),
            Simplex::Tetrahedron => Self::at_vertices::<3>(nodal, &directions),
        };
        Self { at_vertices, directions, jacobians, determinant: volume / mesh.simplex.volume() }
    }

    /// At one point, unless the cell is curved.
    #[inline(always)]
    pub fn straight_at(&self, at: &Barycentric) -> Option<Tensor> {
        let [a, b, c, d] = &self.at_vertices;
        self.jacobians.is_none().then(|| at[0] * a + at[1] * b + at[2] * c + at[3] * d)
    }

    #[inline(always)]
    fn at_vertices<const D: usize>(nodal: &[Point; MAX_NODES], directions: &[Point; 4]) -> [Tensor; 4] {
        let (simplex, mut tensors) = (Simplex::of(D), [Tensor::zeros(); 4]);
        for v in 0..D + 1 {
            for k in 1..D + 1 {
                let (far, near) = (&nodal[simplex.node_between(v, k)], &nodal[simplex.node_between(v, 0)]);
                for i in 0..3 {
                    let grad = 4.0 * (far[i] - near[i]) - (nodal[k][i] - nodal[0][i]);
                    for j in 0..3 {
                        tensors[v][(i, j)] += grad * directions[k][j];
                    }
                }
            }
        }
        tensors
    }
}

pub struct Sampler<const Q: usize> {
    simplex: Simplex,
    /// The points of the rule.
    pub count: usize,
    /// Weights that sum to the reference cell's volume.
    pub weights: Samples<Q>,
    linear: [Samples<Q>; 4],
    basis: [Samples<Q>; MAX_NODES],
}

impl<const Q: usize> Sampler<Q> {
    pub fn new(simplex: Simplex, rule: &Rule) -> Self {
        let point = |q: usize| rule.points.get(q).copied().unwrap_or((rule.points[0].0, 0.0));
        Self {
            simplex,
            count: rule.points.len(),
            weights: Samples(std::array::from_fn(|q| point(q).1 * simplex.volume())),
            linear: std::array::from_fn(|v| Samples(std::array::from_fn(|q| point(q).0[v]))),
            basis: std::array::from_fn(|a| Samples(std::array::from_fn(|q| simplex.basis(&point(q).0)[a]))),
        }
    }

    /// The cells whose points fit in one evaluation of a field.
    pub fn cells_in_batch(&self) -> usize {
        (BATCH - Q) / self.count + 1
    }

    /// The linear function with these values at the vertices.
    #[inline(always)]
    pub fn linear(&self, values: [f64; 4]) -> Samples<Q> {
        self.linear[0] * values[0]
            + self.linear[1] * values[1]
            + self.linear[2] * values[2]
            + self.linear[3] * values[3]
    }

    /// One component of the quadratic field with these nodal values.
    #[inline(always)]
    pub fn quadratic(&self, nodal: &[Point; MAX_NODES], component: usize) -> Samples<Q> {
        let mut values = Samples::ZERO;
        for a in 0..MAX_NODES {
            values += self.basis[a] * nodal[a][component];
        }
        values
    }

    /// The quadratic function with these nodal values.
    #[inline(always)]
    pub fn scalar(&self, nodal: &[f64; MAX_NODES]) -> Samples<Q> {
        let mut values = Samples::ZERO;
        for a in 0..MAX_NODES {
            values += self.basis[a] * nodal[a];
        }
        values
    }

    /// The linear tensor field with these values at the vertices.
    #[inline(always)]
    fn tensors(&self, [a, b, c, d]: &[Tensor; 4]) -> [[Samples<Q>; 3]; 3] {
        let mut values = [[Samples::ZERO; 3]; 3];
        for i in 0..3 {
            for j in 0..3 {
                values[i][j] = self.linear([a[(i, j)], b[(i, j)], c[(i, j)], d[(i, j)]]);
            }
        }
        values
    }

    /// A bubble's product of coordinates.
    #[inline(always)]
    pub fn bubble(&self, bubble: &Bubble) -> Samples<Q> {
        bubble.product(&self.linear, Samples([1.0; Q]), None)
    }

    /// The gradient of a quadratic field and some bubbles as `[component][axis]`, and the volume that each point
    /// stands for.
    #[inline(always)]
    pub fn gradient(&self, grads: &Gradients, bubbles: &[Bubble]) -> ([[Samples<Q>; 3]; 3], Samples<Q>) {
        let mut gradient = self.tensors(&grads.at_vertices);
        for bubble in bubbles {
            let mut grad = [Samples::ZERO; 3];
            for (v, direction) in grads.directions.iter().enumerate() {
                let along = bubble.product(&self.linear, Samples([1.0; Q]), Some(v));
                for j in 0..3 {
                    grad[j] += along * direction[j];
                }
            }
            for i in 0..3 {
                for j in 0..3 {
                    gradient[i][j] += grad[j] * bubble.amplitude[i];
                }
            }
        }
        let Some(jacobians) = &grads.jacobians else { return (gradient, self.weights * grads.determinant) };
        let (cofactors, determinant) = invert(&self.tensors(jacobians));
        let inverse = Samples([1.0; Q]) / determinant;
        for row in &mut gradient {
            let [a, b, c] = *row;
            for (value, [x, y, z]) in row.iter_mut().zip(&cofactors) {
                *value = (a * *x + b * *y + c * *z) * inverse;
            }
        }
        (gradient, self.weights * determinant)
    }

    /// The volume that each point stands for.
    #[inline(always)]
    pub fn volumes(&self, mesh: &Mesh, cell: usize) -> Samples<Q> {
        let map = mesh.map(cell);
        match &map.corners {
            Some(jacobians) => self.weights * invert(&self.tensors(jacobians)).1,
            None => self.weights * map.straight.determinant(),
        }
    }

    /// Tells a field's vectorised functions of all the cells that will be evaluated next.
    pub fn announce(&self, mesh: &Mesh, cells: impl Iterator<Item = usize>, field: &Field, registers: &mut Registers) {
        if !field.is_vectorised() {
            return;
        }
        let mut points = Vec::new();
        for cell in cells {
            self.place(mesh, cell, 0, registers);
            points.extend((0..self.count).map(|q| registers.point(q)));
        }
        registers.announce(&points);
    }

    /// Puts the coordinates of a cell's points into the registers, from the place `first` on.
    #[inline(always)]
    fn place(&self, mesh: &Mesh, cell: usize, first: usize, registers: &mut Registers) {
        if mesh.curved[cell] {
            let nodes = nodes_of(mesh, cell);
            for axis in 0..self.simplex.dimension() {
                registers.coordinate_mut(axis)[first..][..Q].copy_from_slice(&self.quadratic(&nodes, axis).0);
            }
        } else {
            // A triangle's fourth node has no weight.
            let nodes = mesh.cell(cell);
            let (a, b) = (&mesh.points[nodes[0] as usize], &mesh.points[nodes[1] as usize]);
            let (c, d) = (&mesh.points[nodes[2] as usize], &mesh.points[nodes[3] as usize]);
            for axis in 0..self.simplex.dimension() {
                let coordinates = self.linear([a[axis], b[axis], c[axis], d[axis]]);
                registers.coordinate_mut(axis)[first..][..Q].copy_from_slice(&coordinates.0);
            }
        }
    }

    /// Evaluates a field at the points of at most [`Self::cells_in_batch`] cells.
    #[inline(always)]
    pub fn evaluate(
        &self,
        mesh: &Mesh,
        cells: impl Iterator<Item = usize>,
        field: &Field,
        registers: &mut Registers,
    ) -> Result<()> {
        let mut first = 0;
        for cell in cells {
            self.place(mesh, cell, first, registers);
            if !mesh.regions.materials.is_empty() {
                registers.coordinate_mut(MATERIAL)[first..][..Q].fill(mesh.regions.material(cell));
            }
            first += self.count;
        }
        field.evaluate(registers, first)
    }

    /// One component of the evaluated field, in the cell at `place` in the batch.
    #[inline(always)]
    pub fn output(&self, registers: &Registers, component: usize, place: usize) -> Samples<Q> {
        Samples(*registers.output(component)[place * self.count..].first_chunk().expect("the cell is in the batch"))
    }
}

#[inline(always)]
fn nodes_of(mesh: &Mesh, cell: usize) -> [Point; MAX_NODES] {
    let mut nodes = [Point::zeros(); MAX_NODES];
    for (point, &node) in nodes.iter_mut().zip(mesh.cell(cell)) {
        *point = mesh.points[node as usize];
    }
    nodes
}
