//! Brinkman's drag μ/K in a porous medium, in the solver's units.

use super::coefficient::{Coefficient, JUMP};
use super::{PointValues, Rule, Units};
use crate::algebra::threads;
use crate::error::Result;
use crate::expression::Field;
use crate::mesh::Location;

#[derive(PartialEq)]
pub struct Drag {
    /// At the points of [`Rule::curved`].
    pub values: PointValues<f64>,
    /// The cells that a jump cuts, and that take their mean.
    pub averaged_cells: usize,
    /// The greatest over the least, if each cell's viscous term counts as a drag too.
    pub contrast: f64,
    /// The vertices between cells whose drags differ widely, and whether any rank has some.
    pub rim: Vec<u32>,
    pub has_rim: bool,
}

#[derive(Clone, Copy)]
struct CellDrag {
    mean: f64,
    /// μ/h².
    viscous: f64,
    is_averaged: bool,
}

impl Drag {
    pub fn new(permeability: &Field, viscosity: &Coefficient, units: Units) -> Result<Self> {
        const RUN: usize = 1024;
        let (space, rule) = (&viscosity.state.space, Rule::curved(viscosity.state.space.simplex()));
        let (mesh, corners) = (&space.mesh, space.simplex().vertices());
        let (mut drags, count) = (PointValues::sample(permeability, &viscosity.state, [rule; 2])?, rule.points.len());
        let in_run = |(values, cells): (&mut [f64], std::ops::Range<usize>)| {
            let places = cells.clone().flat_map(|cell| rule.points.iter().map(move |&(at, _)| Location { cell, at }));
            for (value, mu) in values.iter_mut().zip(viscosity.at(&Vec::from_iter(places))?) {
                // Less is lost beside the viscous term, and single precision would take it slowly.
                *value = Some(mu / units.viscosity * units.length.powi(2) / *value)
                    .filter(|&own| own > 1e-25)
                    .unwrap_or(0.0);
            }
            let of_cell = |(cell, values): (usize, &mut [f64])| {
                let viscous = viscosity.scaled(mesh, cell)[0] * (units.length / mesh.diameter(cell)).powi(2);
                let mean: f64 = values.iter().zip(&rule.points).map(|(value, (_, weight))| value * weight).sum();
                // A few tight points would lock some of a cell's motions and not others, which no smoother can follow.
                let is_averaged = values.iter().any(|value| mean > JUMP * (value + 10.0 * viscous));
                is_averaged.then(|| values.fill(mean));
                CellDrag { mean, viscous, is_averaged }
            };
            Ok(Vec::from_iter(cells.zip(values.chunks_mut(count)).map(of_cell)))
        };
        let runs =
            threads::map(drags.values.chunks_mut(RUN * count).zip(threads::runs(mesh.cell_count(), RUN)), in_run);
        let (ranks, cells) =
            (&mesh.communicator, mesh.communicator.agree(runs.into_iter().collect::<Result<Vec<_>>>())?.concat());
        let around = |of_cell: &dyn Fn(&CellDrag) -> f64| {
            let mut most = vec![0.0f64; space.vertex_count];
            for (cell, value) in cells.iter().map(of_cell).enumerate() {
                space.cell(cell)[..corners]
                    .iter()
                    .for_each(|&vertex| most[vertex as usize] = value.max(most[vertex as usize]));
            }
            space.vertex_halo.refresh(&mut most);
            most
        };

        let [most, loosest] = [around(&|own| own.mean), around(&|own| (own.mean + 10.0 * own.viscous).recip())];
        let rim = Vec::from_iter(
            (0..space.vertex_count as u32).filter(|&vertex| most[vertex as usize] * loosest[vertex as usize] > JUMP),
        );
        let least = cells.iter().map(|own| own.mean + own.viscous).fold(f64::INFINITY, f64::min);
        Ok(Self {
            values: drags,
            averaged_cells: ranks.count(cells[..mesh.own_cell_count()].iter().filter(|own| own.is_averaged).count()),
            contrast: ranks.max_of(cells.len(), |cell| cells[cell].mean) / ranks.min(least),
            has_rim: ranks.any(!rim.is_empty()),
            rim,
        })
    }

    #[inline(always)]
    pub fn of(&self, cell: usize) -> &[f64] {
        self.values.of(cell)
    }

    pub fn warning(&self) -> Option<String> {
        (self.averaged_cells > 0).then(|| {
            format!(
                "the permeability jumps inside {} cell(s), which take their mean drag; a mesh that follows the jump is more accurate",
                self.averaged_cells
            )
        })
    }
}
