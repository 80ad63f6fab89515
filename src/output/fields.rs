//! `solution.vtu`, the frames and `boundary.vtu`.

use super::files::Files;
use super::pieces::Destination;
use super::vtu::{CellArray, Dataset, Grid, PointArray};
use crate::error::Result;
use crate::physics::{Flow, FlowEquations, Indicators};
use crate::post::{Nodal, ShearSums, WallFields};
use std::path::Path;

impl Destination<'_> {
    pub fn add_volume(
        &self,
        files: &mut Files,
        name: &Path,
        equations: &FlowEquations,
        flow: &Flow,
        indicators: Option<&Indicators>,
    ) -> Result<()> {
        let nodal = Nodal::new(equations, flow);
        let (velocity, pressure) = (|node| nodal.velocity(node), |node| [nodal.pressure(node); 3]);
        let mut arrays = vec![
            PointArray { name: "velocity", components: 3, at_node: &velocity },
            PointArray { name: "pressure", components: 1, at_node: &pressure },
        ];
        let (nodal, names) = (&nodal, equations.scalars.iter().map(|own| &*own.name));
        let scalars = Vec::from_iter((0..flow.scalars.len()).map(|index| move |node| [nodal.scalar(index, node); 3]));
        arrays.extend(names.zip(&scalars).map(|(name, at_node)| PointArray { name, components: 1, at_node }));
        let (terms, regions) = (&equations.terms, &equations.space().mesh.regions);
        let all: [(CellArray, bool); 3] = [
            (("indicator", &|cell| indicators.map_or(0.0, |own| own.cells[cell])), indicators.is_some()),
            (
                ("viscosity", &|cell| terms.units.viscosity * terms.affine(cell).viscosity),
                !terms.is_uniform() || !regions.materials.is_empty(),
            ),
            (
                ("region", &|cell| regions.number(cell) as f64),
                regions.labels.len() > 1 || !regions.materials.is_empty(),
            ),
        ];
        let on_cells = &Vec::from_iter(all.into_iter().filter_map(|(array, is_wanted)| is_wanted.then_some(array)));
        self.add(files, name, &Dataset { grid: Grid::of(equations.space()), arrays: &arrays, on_cells })
    }

    pub fn add_boundary(
        &self,
        files: &mut Files,
        name: &Path,
        equations: &FlowEquations,
        flow: &Flow,
        sums: Option<&ShearSums>,
    ) -> Result<()> {
        let (space, WallFields { points, cells }) = (equations.space(), WallFields::new(equations, flow)?);
        let means = sums.and_then(ShearSums::means);
        let mean = |point: usize, which: usize| [means.as_ref().map_or(0.0, |means| means[point][which]); 3];
        let arrays = &[
            PointArray { name: "wall_shear_stress", components: 3, at_node: &|point| points[point].shear_stress() },
            PointArray { name: "slip_velocity", components: 3, at_node: &|point| points[point].slip_velocity() },
            PointArray { name: "normal_stress", components: 1, at_node: &|point| [points[point].normal_stress(); 3] },
            PointArray { name: "sticks", components: 1, at_node: &|point| [points[point].sticks.into(); 3] },
            PointArray { name: "boundary", components: 1, at_node: &|point| [points[point].table as f64; 3] },
            PointArray { name: "tawss", components: 1, at_node: &|point| mean(point, 0) },
            PointArray { name: "osi", components: 1, at_node: &|point| mean(point, 1) },
        ];
        let arrays = &arrays[..arrays.len() - if means.is_some() { 0 } else { 2 }];
        let (positions, width) = (points.iter().map(|point| point.position).collect(), space.facet_width());
        let grid = Grid {
            points: positions,
            cells: cells.into(),
            dimension: space.mesh.dimension() - 1,
            width,
            stride: width,
            gap: 0..0,
        };
        self.add(files, name, &Dataset { grid, arrays, on_cells: &[] })
    }
}
