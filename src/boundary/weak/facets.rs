//! The facets of a wall with a weak condition, and the sum of their terms.

use super::inside;
use crate::algebra::{PRESSURE, Point, threads};
use crate::boundary::terms::{Reading, WallBubble, WallTerms};
use crate::boundary::wall::Wall;
use crate::case::Multiplier;
use crate::error::Result;
use crate::fem::{Bubble, FacetPoint, FacetSum, LocalMatrix, LocalVector, Reach, place};
use crate::mesh::{Facet, MAX_NODES};
use nalgebra::DMatrix;

/// The node that stands for a MINI cell's bubble in a facet's terms. Such a cell has no other use for it.
pub const BUBBLE_NODE: usize = MAX_NODES - 1;

/// The components that are imposed.
#[derive(Clone, Copy, PartialEq)]
pub enum Directions {
    Normal,
    Tangential,
}

/// A wall, with what is imposed at its quadrature points.
pub struct Weak<'a> {
    pub(super) wall: &'a Wall<'a>,
    pub(super) points: &'a [FacetPoint],
    pub(super) normals: &'a [Point],
    pub(super) directions: Directions,
    /// The value of the components. An empty list stands for zeros.
    pub(super) speeds: &'a [f64],
    pub(super) viscosities: Vec<f64>,
}

/// One facet of a [`Weak`] wall.
pub(super) struct Side<'a> {
    pub weak: &'a Weak<'a>,
    pub facet: u32,
    pub cell: usize,
    pub side: usize,
    /// Its place in the wall's lists.
    pub first: usize,
    pub points: &'a [FacetPoint],
}

/// One component at a facet's points, by columns.
pub(super) struct Component {
    pub directions: Vec<Point>,
    /// u·d and d·σn.
    pub velocities: Vec<LocalVector>,
    pub stresses: Vec<LocalVector>,
}

/// One facet's terms, in the user's units.
pub(super) struct Local {
    pub matrix: LocalMatrix,
    pub stiffness: LocalMatrix,
    pub load: LocalVector,
    pub readings: Vec<Reading>,
    pub bubbles: Vec<WallBubble>,
    pub amendments: Vec<WallBubble>,
}

impl<'a> Weak<'a> {
    pub fn new(
        wall: &'a Wall<'a>,
        points: &'a [FacetPoint],
        normals: &'a [Point],
        directions: Directions,
        speeds: &'a [f64],
    ) -> Result<Self> {
        Ok(Self { wall, points, normals, directions, speeds, viscosities: wall.viscosities(points)? })
    }

    pub(super) fn side(&self, index: usize) -> Side<'_> {
        let (facet, count) = (self.wall.facets[index], self.wall.space.points_per_facet());
        let Facet { cell, side } = self.wall.space.mesh.facets[facet as usize];
        let (first, cell, side) = (index * count, cell as usize, side as usize);
        Side { weak: self, facet, cell, side, first, points: &self.points[first..first + count] }
    }

    pub(super) fn sides(&self) -> impl Iterator<Item = Side<'_>> {
        (0..self.wall.facets.len()).map(|index| self.side(index))
    }

    /// Those of the facets' cells.
    pub(super) fn inner_points(&self) -> Result<Vec<inside::Inner>> {
        inside::inner_points(self.wall.cells, self.wall.force, &self.sides().map(|side| side.cell).collect::<Vec<_>>())
    }

    /// Sums the facets' terms. `fill` gets each facet's number in the wall.
    pub(super) fn assemble(&self, terms: &mut WallTerms, fill: impl Fn(usize, &mut Local) + Sync) {
        /// Few enough that their dense matrices stay in the cache.
        const BATCH: usize = 64;
        let (wall, space) = (self.wall, self.wall.space);
        let [mut matrices, mut stiffness] =
            [Reach::Cell, Reach::Facet].map(|reach| FacetSum::new(space, wall.facets, reach));
        let mut locals: Vec<Local> = (0..BATCH).map(|_| Local::zeros()).collect();
        for (batch, facets) in wall.facets.chunks(BATCH).enumerate() {
            threads::for_each(locals[..facets.len()].iter_mut().enumerate(), |(offset, local)| {
                *local = Local::zeros();
                fill(batch * BATCH + offset, local);
            });
            let pairs = || facets.iter().zip(&locals);
            rayon::join(
                || pairs().for_each(|(&facet, local)| matrices.add(facet, &local.matrix)),
                || pairs().for_each(|(&facet, local)| stiffness.add(facet, &local.stiffness)),
            );
            for (&facet, local) in facets.iter().zip(&mut locals) {
                add_load(wall, facet, local, terms);
                terms.readings.append(&mut local.readings);
                terms.bubbles.append(&mut local.bubbles);
                terms.amendments.append(&mut local.amendments);
            }
        }
        terms.matrices.extend(matrices.finish(&wall.cells.units));
        terms.stiffness.extend(stiffness.finish(&wall.cells.units));
    }
}

fn add_load(wall: &Wall, facet: u32, local: &Local, terms: &mut WallTerms) {
    let (load, vertices) = (&local.load, wall.space.simplex().vertices());
    for (a, node) in Reach::Cell.nodes(wall.space, facet) {
        let share = std::array::from_fn(|c| if c < PRESSURE || a < vertices { load[place(a, c)] } else { 0.0 });
        terms.load.extend((share != [0.0; 4]).then_some((node, share)));
    }
}

impl Local {
    pub(super) fn zeros() -> Self {
        let (matrix, load) = (LocalMatrix::zeros(), LocalVector::zeros());
        Self { matrix, stiffness: matrix, load, readings: Vec::new(), bubbles: Vec::new(), amendments: Vec::new() }
    }
}

/// matrix += test ⊗ trial.
pub(super) fn add_outer(matrix: &mut LocalMatrix, test: &LocalVector, trial: &LocalVector) {
    for (column, &factor) in matrix.data.0.iter_mut().zip(trial).filter(|(_, factor)| **factor != 0.0) {
        column.iter_mut().zip(&test.data.0[0]).for_each(|(sum, value)| *sum += factor * value);
    }
}

impl Side<'_> {
    pub(super) fn area(&self) -> f64 {
        self.points.iter().map(|point| point.area).sum()
    }

    /// Its longest edge.
    pub(super) fn diameter(&self) -> f64 {
        let mesh = &self.weak.wall.space.mesh;
        mesh.facet_nodes(self.facet).skip(mesh.dimension()).map(|node| mesh.chord(node as usize).1).fold(0.0, f64::max)
    }

    /// The cell's least height over it.
    pub(super) fn height(&self) -> f64 {
        let map = self.weak.wall.space.mesh.map(self.cell);
        let points = &self.points[..if map.corners.is_some() { self.points.len() } else { 1 }];
        points.iter().map(|point| map.linear_gradients(&point.at, 1.0).0[self.side].norm()).fold(0.0, f64::max).recip()
    }

    pub(super) fn viscosities(&self) -> &[f64] {
        &self.weak.viscosities[self.first..][..self.points.len()]
    }

    pub(super) fn normals(&self) -> &[Point] {
        &self.weak.normals[self.first..][..self.points.len()]
    }

    pub(super) fn speed(&self, point: usize) -> f64 {
        *self.weak.speeds.get(self.first + point).unwrap_or(&0.0)
    }

    /// ∫ ψ f over the facet, from the values of ψ and a way to get those of f.
    pub(super) fn integral<T: std::iter::Sum + std::ops::Mul<f64, Output = T>>(
        &self,
        psi: &[f64],
        f: impl Fn(usize) -> T,
    ) -> T {
        let weights = self.points.iter().zip(psi).map(|(point, psi)| point.area * psi).enumerate();
        weights.filter(|(_, weight)| *weight != 0.0).map(|(i, weight)| f(i) * weight).sum()
    }

    pub(super) fn mean<T: std::iter::Sum + std::ops::Mul<f64, Output = T>>(&self, f: impl Fn(usize) -> T) -> T {
        self.integral(&vec![self.area().recip(); self.points.len()], f)
    }

    /// An orthonormal basis of a multiplier's space, whose first is constant, by the values at the points.
    pub(super) fn modes(&self, space: Multiplier) -> Vec<Vec<f64>> {
        let simplex = self.weak.wall.space.simplex();
        let (count, corners) =
            (if space == Multiplier::P0 { 1 } else { simplex.dimension() }, simplex.side_nodes(self.side));
        let root = |i: usize| self.points[i].area.sqrt();
        let plain = |i: usize, m: usize| root(i) * if m == 0 { 1.0 } else { self.points[i].at[corners[m]] };
        let basis = DMatrix::from_fn(self.points.len(), count, plain).qr().q();
        basis.column_iter().map(|mode| mode.iter().enumerate().map(|(i, value)| value / root(i)).collect()).collect()
    }

    /// `with_bubble` puts the cell's own bubble at [`BUBBLE_NODE`].
    pub(super) fn components(&self, with_bubble: bool) -> Vec<Component> {
        let (space, normals) = (self.weak.wall.space, self.normals());
        let mut corners = space.mesh.facet_nodes(self.facet).map(|node| space.mesh.points[node as usize]);
        let edge = corners.next().unwrap_or_default() - corners.next().unwrap_or_default();
        let along = |normal: &Point| (edge - normal * normal.dot(&edge)).normalize();
        let frames: Vec<Vec<Point>> = match self.weak.directions {
            Directions::Normal => vec![normals.to_vec()],
            Directions::Tangential => {
                let across = normals.iter().map(|normal| normal.cross(&along(normal))).collect();
                [normals.iter().map(along).collect(), across].into_iter().take(space.mesh.dimension() - 1).collect()
            }
        };
        let map = space.mesh.map(self.cell);
        let component = |directions: Vec<Point>| {
            let (mut velocities, mut stresses) = (Vec::new(), Vec::new());
            for (i, point) in self.points.iter().enumerate() {
                let (d, n, mu) = (directions[i], normals[i], self.viscosities()[i]);
                let linear = map.linear_gradients(&point.at, 1.0).0;
                let (values, mut gradients) = (space.basis(&point.at), space.gradients(&point.at, &linear));
                if with_bubble {
                    let bubble = Bubble::of_cell(space.simplex(), Point::x());
                    gradients[BUBBLE_NODE] = bubble.gradient(&point.at, &linear).row(0).transpose();
                }
                let (mut velocity, mut stress) = (LocalVector::zeros(), LocalVector::zeros());
                for a in 0..MAX_NODES {
                    let viscous = mu * (d * gradients[a].dot(&n) + n * gradients[a].dot(&d));
                    (0..3).for_each(|c| (velocity[place(a, c)], stress[place(a, c)]) = (values[a] * d[c], viscous[c]));
                }
                if self.weak.directions == Directions::Normal {
                    (0..4).for_each(|v| stress[place(v, PRESSURE)] = -point.at[v]);
                }
                velocities.push(velocity);
                stresses.push(stress);
            }
            Component { directions, velocities, stresses }
        };
        frames.into_iter().map(component).collect()
    }

    pub(super) fn mean_direction(&self, component: &Component) -> Point {
        self.mean(|i| component.directions[i]).normalize()
    }
}
