//! A MINI cell's own bubble in the stress on its wall, as Urquiza, Garon and Farinas have it.
//!
//! The cells' terms have condensed the bubble already, to an amplitude β₀. The wall changes that by Δ. In a cell with
//! several weak facets, each finds its own Δ. Our default α leaves the bubble out: it is then stable at a quarter of
//! the penalty, and has the same order.

use super::bubbles::combine;
use super::facets::{BUBBLE_NODE, Local, Side, add_outer};
use super::inside::{Inner, energy, volume_terms};
use crate::algebra::Point;
use crate::boundary::terms::{Functional, WallBubble};
use crate::fem::{Bubble, place};

use nalgebra::DMatrix;

impl Side<'_> {
    /// Takes the rows and columns of [`BUBBLE_NODE`] out of the facet's terms.
    pub(super) fn condense(&self, inner: &[Inner], local: &mut Local) {
        let (space, first) = (self.weak.wall.space, place(BUBBLE_NODE, 0));
        let count = space.mesh.dimension();
        let shape = |axis: usize| [1.0, 0.0].map(|size| Bubble::of_cell(space.simplex(), Point::ith(axis, size)));
        let solve = |matrix: DMatrix<f64>, residuals: &[Functional]| {
            combine(&-matrix.try_inverse().unwrap_or(DMatrix::zeros(count, count)), residuals)
        };
        let among = DMatrix::from_fn(count, count, |i, j| energy(inner, &shape(i), &shape(j)));
        let volume = (0..count).map(|axis| volume_terms(space, &shape(axis), inner));
        let volume: Vec<_> = volume.map(|(row, work)| Functional { row, constant: -work }).collect();
        let plain = solve(among.clone(), &volume);

        let on_wall = DMatrix::from_fn(count, count, |i, j| local.matrix[(first + i, first + j)]);
        local.matrix.fixed_view_mut::<3, 3>(first, first).fill(0.0);
        let mut residuals = combine(&on_wall, &plain);
        for (c, residual) in residuals.iter_mut().enumerate() {
            residual.row += local.matrix.row(first + c).transpose();
            residual.constant -= local.load[first + c];
        }
        for (c, change) in solve(among + on_wall, &residuals).into_iter().enumerate() {
            let column = local.matrix.column(first + c).into_owned();
            for (test, trial) in [(&column, &plain[c]), (&(column + volume[c].row), &change)] {
                add_outer(&mut local.matrix, test, &trial.row);
                local.load -= test * trial.constant;
            }
            local.amendments.push(WallBubble {
                facet: self.facet,
                shape: shape(c),
                amplitude: change,
                stress: Point::zeros(),
            });
        }
    }
}
