//! A viscosity that varies, at each cell's quadrature points.

use super::{Rule, Sampler};
use crate::algebra::{split_mut, threads};
use crate::error::Result;
use crate::expression::Field;
use crate::mesh::Mesh;

/// A greater change of viscosity inside one cell counts as a jump.
pub const JUMP: f64 = 20.0;

#[derive(PartialEq)]
pub struct Sampled {
    pub starts: Vec<u32>,
    pub values: Vec<f64>,
}

impl Sampled {
    pub fn new(mesh: &Mesh, field: &Field) -> Result<Self> {
        const RUN: usize = 1024;
        let samplers =
            [false, true].map(|curved| Sampler::<16>::new(mesh.simplex, Rule::of_cell(mesh.simplex, curved)));
        let mut starts = vec![0];
        mesh.curved
            .iter()
            .for_each(|&bent| starts.push(starts[starts.len() - 1] + samplers[usize::from(bent)].count as u32));
        let mut values = vec![0.0; starts[mesh.cell_count()] as usize];
        let runs: Vec<_> = threads::runs(mesh.cell_count(), RUN).collect();
        let places = split_mut(&mut values, runs.iter().map(|run| (starts[run.end] - starts[run.start]) as usize));
        let sample = |(values, run): (&mut [f64], std::ops::Range<usize>)| {
            let mut registers = field.registers();
            for (sampler, bent) in samplers.iter().zip([false, true]) {
                let cells: Vec<usize> = run.clone().filter(|&cell| mesh.curved[cell] == bent).collect();
                for batch in cells.chunks(sampler.cells_in_batch()) {
                    sampler.evaluate(mesh, batch.iter().copied(), field, &mut registers)?;
                    let found = &registers.output(0)[..batch.len() * sampler.count];
                    if let Some(i) = found.iter().position(|&value| value <= 0.0) {
                        return Err(field.refuse(found[i], &registers.point(i), "positive"));
                    }
                    for (&cell, found) in batch.iter().zip(found.chunks(sampler.count)) {
                        values[(starts[cell] - starts[run.start]) as usize..][..sampler.count].copy_from_slice(found);
                    }
                }
            }
            Ok(())
        };
        let outcomes: Vec<Result<()>> = threads::map(places.into_iter().zip(runs), sample);
        outcomes.into_iter().collect::<Result<()>>().map(|()| Self { starts, values })
    }

    /// Gives each cell that a jump cuts its harmonic mean, and counts those cells.
    ///
    /// A few stiff points would lock some of a cell's deformations and not others, which is neither accurate nor
    /// within the reach of a smoother.
    pub fn average_jumps(&mut self, mesh: &Mesh) -> usize {
        let mut count = 0;
        for (ends, &curved) in self.starts.windows(2).zip(&mesh.curved) {
            let values = &mut self.values[ends[0] as usize..ends[1] as usize];
            let least = values.iter().copied().fold(f64::INFINITY, f64::min);
            if values.iter().any(|&value| value > JUMP * least) {
                let points = &Rule::of_cell(mesh.simplex, curved).points;
                let fluidity: f64 = points.iter().zip(&*values).map(|((_, weight), mu)| weight / mu).sum();
                values.fill(fluidity.recip());
                count += 1;
            }
        }
        count
    }

    pub fn range(&self) -> [f64; 2] {
        self.values.iter().fold([f64::INFINITY, 0.0], |[least, most], &value| [least.min(value), most.max(value)])
    }
}
