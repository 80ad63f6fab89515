//! Linear elements on the same mesh: the first coarse level of the velocity, and the pressure's own space.

use super::cell_terms::AffineCell;
use super::{CellTerms, Space};
use crate::algebra::{Block, Graph, Point, Real, SparseMatrix, Tensor, threads};
use std::collections::BTreeMap;

pub struct LinearLevel<T> {
    /// The viscous term and the walls' stiffness, with no constraints. It has no entries unless it was asked for.
    pub stiffness: SparseMatrix<T>,
    /// The walls' part in its diagonal blocks, over the mean of the viscous term's diagonal there.
    pub springs: BTreeMap<u32, Tensor>,
    /// −∫ p div v, and the walls' part.
    pub gradient: SparseMatrix<T>,
    /// ∫ p q / μ.
    pub mass: SparseMatrix<T>,
}

/// What a stiffness matrix has beside the viscous term.
#[derive(Clone, Copy, Default)]
pub struct Shifts {
    /// The multiple of the lumped mass, weighted by μ.
    pub viscous: f64,
    /// The multiple of the plain mass matrix.
    pub inertial: f64,
}

impl<T: Real> LinearLevel<T> {
    /// With the stiffness, if its `shifts` are given. `walls` are velocity and gradient matrices of the fine level, and
    /// `pattern` is that of the vertices' matrices.
    pub fn new(terms: &CellTerms, pattern: Graph, walls: &[&SparseMatrix<f64>], shifts: Option<Shifts>) -> Self {
        let empty = || Graph { starts: vec![0; pattern.starts.len()], targets: Vec::new() };
        let stiffness = SparseMatrix::zeros(Block::Velocity, shifts.map_or_else(empty, |_| pattern.clone()));
        let gradient = SparseMatrix::zeros(Block::Gradient, pattern.clone());
        let mass = SparseMatrix::zeros(Block::Pressure, pattern);
        let mut level = Self { stiffness, springs: BTreeMap::new(), gradient, mass };
        level.assemble(terms, shifts);
        let walls = walls.iter().filter(|wall| shifts.is_some() || wall.block != Block::Velocity);
        level.add_walls(&terms.space, walls.copied());
        level
    }

    fn assemble(&mut self, terms: &CellTerms, shifts: Option<Shifts>) {
        const RUN: usize = 256;
        let (space, around) = (&terms.space, terms.cells_around(terms.space.vertex_count));
        let (corners, width) = (space.simplex().vertices(), space.width() as u32);
        let Shifts { viscous: shift, inertial: inertia } = shifts.unwrap_or_default();
        let (pattern, runs) = self.mass.runs_mut(RUN);
        let runs = self.stiffness.runs_mut(RUN).1.into_iter().zip(self.gradient.runs_mut(RUN).1).zip(runs);
        let scratch = || (vec![0u32; space.vertex_count], Vec::new());
        threads::map_with(runs, scratch, |(place_of, sums), (((rows, stiffness), (_, gradient)), (_, mass))| {
            let mut blocks = stiffness.as_chunks_mut::<9>().0.iter_mut();
            let mut entries = gradient.as_chunks_mut::<3>().0.iter_mut().zip(mass);
            for row in rows {
                pattern.row(row).iter().zip(0..).for_each(|(&column, place)| place_of[column as usize] = place);
                sums.clear();
                sums.resize(pattern.row(row).len(), (Tensor::zeros(), Point::zeros(), 0.0, 0.0));
                let mut lumped = 0.0;
                for &position in around.row(row) {
                    let (cell, a) = ((position / width) as usize, (position % width) as usize);
                    let AffineCell { gradients: g, volume, viscosity, fluidity, drag } = terms.affine(cell);
                    let (weighted, push) = (volume * viscosity * g[a], -volume / corners as f64 * g[a]);
                    let mass_entry = volume / (corners * (corners + 1)) as f64;
                    for (b, &column) in space.cell(cell)[..corners].iter().enumerate() {
                        let sum = &mut sums[place_of[column as usize] as usize];
                        if shifts.is_some() {
                            sum.0 += g[b] * weighted.transpose();
                        }
                        sum.1 += push;
                        let mass_entry = if a == b { 2.0 * mass_entry } else { mass_entry };
                        (sum.2, sum.3) = (sum.2 + fluidity * mass_entry, sum.3 + (inertia + drag) * mass_entry);
                    }
                    lumped += volume * viscosity / corners as f64;
                }
                for (place, (sum, (push, mass_entry))) in sums.iter().zip(&mut entries).enumerate() {
                    (*push, *mass_entry) = (std::array::from_fn(|c| T::of(sum.1[c])), T::of(sum.2));
                    let Some(block) = blocks.next() else { continue };
                    let mut coupling = (1.0 - terms.dilatation) * sum.0;
                    let shifted = if place == place_of[row] as usize { shift * lumped } else { 0.0 };
                    (0..corners - 1).for_each(|c| coupling[(c, c)] += sum.0.trace() + shifted + sum.3);
                    *block = std::array::from_fn(|k| T::of(coupling[k]));
                }
            }
        });
    }

    fn add_walls<'a>(&mut self, space: &Space, walls: impl Iterator<Item = &'a SparseMatrix<f64>>) {
        let pattern = &self.mass.pattern;
        let place = |a: u32, b: u32| {
            pattern.range(a as usize).start + pattern.row(a as usize).partition_point(|&other| other < b)
        };
        let mut viscous = BTreeMap::new();
        for wall in walls {
            let (is_velocity, size) = (wall.block == Block::Velocity, wall.block.size());
            let values = if is_velocity { &mut self.stiffness.values } else { &mut self.gradient.values };
            for (row, k) in (0..wall.rows()).flat_map(|row| wall.pattern.range(row).map(move |k| (row, k))) {
                let ends = [wall.node_of(row), wall.pattern.targets[k] as usize].map(|node| space.parents(node));
                for (a, b) in ends[0].into_iter().flat_map(|a| ends[1].map(|b| (a, b))) {
                    let sums = &mut values[size * place(a, b)..][..size];
                    if is_velocity && a == b {
                        let mean = *viscous
                            .entry(a)
                            .or_insert((sums[0] + sums[4] + sums[8]).widen() / space.mesh.dimension() as f64);
                        *self.springs.entry(a).or_default() += Tensor::from_column_slice(wall.entry(k)) / (4.0 * mean);
                    }
                    sums.iter_mut().zip(wall.entry(k)).for_each(|(sum, value)| *sum += T::of(value / 4.0));
                }
            }
        }
    }
}
