//! Values at each cell's quadrature points.

use super::{FlowState, Rule, Sampler};
use crate::algebra::{split_mut, threads};
use crate::error::Result;
use crate::expression::Field;
use crate::mesh::Mesh;

/// The rules of the straight cells and of the curved ones.
pub type Rules = [&'static Rule; 2];

#[derive(PartialEq)]
pub struct PointValues<T> {
    starts: Vec<u32>,
    pub values: Vec<T>,
}

/// Those of the viscous term.
pub fn stress_rules(mesh: &Mesh) -> Rules {
    [false, true].map(|curved| Rule::of_cell(mesh.simplex, curved))
}

impl<T> PointValues<T> {
    pub fn new(mesh: &Mesh, rules: Rules, values: Vec<T>) -> Self {
        let mut starts = vec![0];
        for &curved in &mesh.curved {
            starts.push(starts[starts.len() - 1] + rules[usize::from(curved)].points.len() as u32);
        }
        Self { starts, values }
    }

    #[inline(always)]
    pub fn of(&self, cell: usize) -> &[T] {
        &self.values[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }

    pub fn of_mut(&mut self, cell: usize) -> &mut [T] {
        &mut self.values[self.starts[cell] as usize..self.starts[cell + 1] as usize]
    }
}

impl PointValues<f64> {
    /// Of a field's first component.
    pub fn sample(field: &Field, state: &FlowState, rules: Rules) -> Result<Self> {
        const RUN: usize = 1024;
        let mesh = &state.space.mesh;
        let (samplers, starts) =
            (rules.map(|rule| Sampler::<16>::new(mesh.simplex, rule)), Self::new(mesh, rules, Vec::new()).starts);
        let mut values = vec![0.0; starts[mesh.cell_count()] as usize];
        let runs: Vec<_> = threads::runs(mesh.cell_count(), RUN).collect();
        let places = split_mut(&mut values, runs.iter().map(|run| (starts[run.end] - starts[run.start]) as usize));
        let sample = |(values, run): (&mut [f64], std::ops::Range<usize>)| {
            let mut registers = field.registers();
            for ((sampler, rule), bent) in samplers.iter().zip(rules).zip([false, true]) {
                let cells: Vec<usize> = run.clone().filter(|&cell| mesh.curved[cell] == bent).collect();
                sampler.announce(mesh, cells.iter().copied(), field, &mut registers);
                for batch in cells.chunks(sampler.cells_in_batch()) {
                    state.fill(field, batch.iter().copied(), rule, &mut registers);
                    sampler.evaluate(mesh, batch.iter().copied(), field, &mut registers)?;
                    for (&cell, found) in batch.iter().zip(registers.output(0).chunks(sampler.count)) {
                        values[(starts[cell] - starts[run.start]) as usize..][..sampler.count].copy_from_slice(found);
                    }
                }
            }
            Ok(())
        };
        let outcomes: Vec<Result<()>> = threads::map(places.into_iter().zip(runs), sample);
        mesh.communicator.agree(outcomes.into_iter().collect::<Result<()>>()).map(|()| Self { starts, values })
    }
}
