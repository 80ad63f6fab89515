//! The map from the reference cell to one cell of a mesh.

use super::{Barycentric, MAX_NODES, Mesh, Simplex};
use crate::algebra::{Point, Tensor};

pub struct CellMap {
    simplex: Simplex,
    origin: Point,
    /// The Jacobian of the straight cell. A triangle's has 1 in the last corner.
    pub straight: Tensor,
    /// A curved cell's Jacobian at each vertex. It is linear between them.
    pub corners: Option<[Tensor; 4]>,
}

impl Mesh {
    #[inline]
    pub fn map(&self, cell: usize) -> CellMap {
        let nodes = self.cell(cell);
        let straight = straight_jacobian(&self.points, &nodes[..self.simplex.vertices()]);
        let corners = self.curved[cell].then(|| match self.simplex {
            Simplex::Triangle => self.corner_jacobians::<2>(nodes, &straight),
            Simplex::Tetrahedron => self.corner_jacobians::<3>(nodes, &straight),
        });
        CellMap { simplex: self.simplex, origin: self.points[nodes[0] as usize], straight, corners }
    }

    /// The outward normal of a straight cell's facet, times its area.
    #[inline]
    pub fn flat_area_normal(&self, facet: u32) -> Point {
        let (linear, volume) = self.linear_gradients(self.cell_behind(facet), 1.0);
        linear[self.facets[facet as usize].side as usize] * (-volume * self.dimension() as f64)
    }

    /// The outward unit normal at the centre of a facet.
    pub fn facet_normal(&self, facet: u32) -> Point {
        let super::Facet { cell, side } = self.facets[facet as usize];
        let mut centre = self.simplex.centre().map(|weight| weight.ceil() / self.dimension() as f64);
        centre[side as usize] = 0.0;
        self.map(cell as usize).area_normal(side as usize, &centre).normalize()
    }

    fn corner_jacobians<const D: usize>(&self, nodes: &[u32], straight: &Tensor) -> [Tensor; 4] {
        let mut points = [[0.0; 3]; MAX_NODES];
        (0..Simplex::of(D).nodes()).for_each(|a| points[a] = self.points[nodes[a] as usize].into());
        let mut jacobians = [*straight; 4];
        for v in 0..D + 1 {
            for k in 0..D {
                let [far, near] = [k + 1, 0].map(|other| &points[Simplex::of(D).node_between(v, other)]);
                let column = &mut jacobians[v].data.0[k];
                (0..3).for_each(|c| column[c] = 4.0 * (far[c] - near[c]) - column[c]);
            }
        }
        jacobians
    }

    /// The barycentric coordinates' gradients in the straight cell, and its volume, with lengths times `scale`.
    #[inline(always)]
    pub fn linear_gradients(&self, cell: usize, scale: f64) -> ([Point; 4], f64) {
        let nodes = self.cell(cell);
        let origin = self.points[nodes[0] as usize];
        let edge = |k: usize| (self.points[nodes[k] as usize] - origin) * scale;
        let third = if self.simplex == Simplex::Tetrahedron { edge(3) } else { Point::z() };
        dual_basis(self.simplex, edge(1), edge(2), third)
    }
}

#[inline]
pub(super) fn straight_jacobian(points: &[Point], vertices: &[u32]) -> Tensor {
    let origin = points[vertices[0] as usize];
    let edge = |k: usize| vertices.get(k).map_or(Point::z(), |&vertex| points[vertex as usize] - origin);
    Tensor::from_columns(&[edge(1), edge(2), edge(3)])
}

impl CellMap {
    /// The trapezoidal rule along the ray from the first vertex, which is exact for a linear Jacobian.
    #[inline]
    pub fn position(&self, at: &Barycentric) -> Point {
        let mean = self.corners.as_ref().map_or(self.straight, |corners| (corners[0] + self.jacobian(at)) * 0.5);
        self.origin + mean * Point::new(at[1], at[2], at[3])
    }

    #[inline]
    pub fn jacobian(&self, at: &Barycentric) -> Tensor {
        let Some([a, b, c, d]) = &self.corners else { return self.straight };
        a * at[0] + b * at[1] + c * at[2] + d * at[3]
    }

    /// The basis functions' gradients at a point, and the cell's volume if it were stretched everywhere as there.
    pub fn gradients(&self, at: &Barycentric) -> ([Point; MAX_NODES], f64) {
        let (linear, volume) = self.linear_gradients(at, 1.0);
        (self.simplex.gradients_from(at, &linear), volume)
    }

    /// The gradients of the barycentric coordinates and the volume, with lengths times `scale`.
    pub fn linear_gradients(&self, at: &Barycentric, scale: f64) -> ([Point; 4], f64) {
        let jacobian = self.jacobian(at);
        let edge = |k: usize| jacobian.column(k) * if k < self.simplex.dimension() { scale } else { 1.0 };
        dual_basis(self.simplex, edge(0), edge(1), edge(2))
    }

    /// The outward normal of a side at a point, as long as the side's area if it were stretched everywhere as there.
    pub fn area_normal(&self, side: usize, at: &Barycentric) -> Point {
        let (linear, volume) = self.linear_gradients(at, 1.0);
        linear[side] * (-volume * self.simplex.dimension() as f64)
    }

    /// The barycentric coordinates of a point in or near the cell, by Newton's method.
    pub fn locate(&self, point: &Point) -> Option<Barycentric> {
        let mut at = self.simplex.centre();
        for _ in 0..30 {
            let step = self.jacobian(&at).try_inverse()? * (point - self.position(&at));
            (0..self.simplex.dimension()).for_each(|k| at[k + 1] += step[k]);
            at[0] = 1.0 - at[1] - at[2] - at[3];
            if self.corners.is_none() || step.amax() < 1e-8 {
                return Some(at);
            }
        }
        None
    }
}

/// The barycentric coordinates' gradients, and the volume, of the simplex with these edges from its first vertex.
#[inline(always)]
fn dual_basis(simplex: Simplex, a: Point, b: Point, c: Point) -> ([Point; 4], f64) {
    let determinant = a.dot(&b.cross(&c));
    let inverse = determinant.recip();
    let (first, second) = (b.cross(&c) * inverse, c.cross(&a) * inverse);
    let third = if simplex == Simplex::Tetrahedron { a.cross(&b) * inverse } else { Point::zeros() };
    ([-first - second - third, first, second, third], determinant * simplex.volume())
}
