//! Error norms against an exact solution.

use super::summary::Errors;
use crate::algebra::vectorized;
use crate::error::Result;
use crate::expression::Field;
use crate::fem::{Rule, Sampler, Samples};
use crate::flow::{Flow, Problem};
use crate::mesh::Location;
use rayon::prelude::*;
use std::ops::Range;

const POINTS: usize = 24;
const RUN: usize = 1024;

/// Integrals of |e|², |∇e|² and |∇e + ∇eᵀ|²; and of the pressure's error squared, plain, and to the power zero.
type Integrals = nalgebra::Vector6<f64>;

struct Comparison<'a> {
    problem: &'a Problem,
    flow: &'a Flow,
    /// As [`ExactFlow::state`](crate::case::ExactFlow).
    exact: &'a Field,
    sampler: Sampler<POINTS>,
    /// Taken from the pressure's error, so that a large level costs no digits.
    offset: f64,
}

pub fn errors(problem: &Problem, flow: &Flow, exact: &Field) -> Result<Errors> {
    let (mesh, is_free) = (&problem.space().mesh, problem.boundaries.pressure_is_free);
    let first = Location { cell: 0, at: mesh.simplex.centre() };
    let offset = problem.at(flow, first).1 - exact.values(&[mesh.map(0).position(&first.at)])?[3];
    let sampler = Sampler::new(mesh.simplex, Rule::for_errors(mesh.simplex));
    let comparison = Comparison { problem, flow, exact, sampler, offset: if is_free { offset } else { 0.0 } };
    let on_run = |run: usize| vectorized!(_ => comparison.integrate(run * RUN..mesh.cell_count().min((run + 1) * RUN)));
    let runs: Vec<Result<Integrals>> = (0..mesh.cell_count().div_ceil(RUN)).into_par_iter().map(on_run).collect();
    let [velocity, gradient, strain, pressure, level, volume] = runs.into_iter().sum::<Result<Integrals>>()?.into();
    Ok(Errors {
        velocity_l2: velocity.sqrt(),
        velocity_h1: gradient.sqrt(),
        strain: strain.sqrt(),
        pressure_l2: (pressure - if is_free { level * (level / volume) } else { 0.0 }).max(0.0).sqrt(),
    })
}

impl Comparison<'_> {
    #[inline(always)]
    fn integrate(&self, cells: Range<usize>) -> Result<Integrals> {
        let (mesh, sampler, mut registers) = (&self.problem.space().mesh, &self.sampler, self.exact.registers());
        let mut sums = [Samples::<POINTS>::ZERO; 6];
        for first in cells.clone().step_by(sampler.cells_in_batch()) {
            let batch = first..cells.end.min(first + sampler.cells_in_batch());
            sampler.evaluate(mesh, batch.clone(), self.exact, &mut registers)?;
            for (place, cell) in batch.enumerate() {
                let (velocities, pressures) = self.problem.on_cell(self.flow, cell);
                let (mut gradient, volumes) = sampler.gradient(mesh, cell, &velocities);
                let mut squares = [Samples::ZERO; 3];
                for i in 0..3 {
                    let error = sampler.quadratic(&velocities, i) - sampler.output(&registers, i, place);
                    squares[0] += error * error;
                    for j in 0..3 {
                        gradient[i][j] = gradient[i][j] - sampler.output(&registers, 4 + 3 * i + j, place);
                        squares[1] += gradient[i][j] * gradient[i][j];
                    }
                }
                for i in 0..3 {
                    for j in 0..3 {
                        squares[2] += (gradient[i][j] + gradient[j][i]) * gradient[i][j];
                    }
                }
                let pressure = sampler.linear(pressures) - sampler.output(&registers, 3, place) - self.offset;
                sums[0] += volumes * squares[0];
                sums[1] += volumes * squares[1];
                sums[2] += volumes * squares[2] * 2.0;
                sums[3] += volumes * pressure * pressure;
                sums[4] += volumes * pressure;
                sums[5] += volumes;
            }
        }
        let mut integrals = Integrals::from_fn(|k, _| sums[k].sum());
        integrals[2] = integrals[2].max(0.0);
        Ok(integrals)
    }
}
