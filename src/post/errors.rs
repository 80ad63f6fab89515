//! Error norms against an exact solution.

use super::summary::Errors;
use crate::algebra::{Point, threads, vectorized};
use crate::error::Result;
use crate::expression::{BATCH, Field};
use crate::fem::{Bubble, Gradients, Rule, Sampler, Samples};
use crate::mesh::{Location, MAX_NODES};
use crate::physics::{Flow, FlowEquations};
use std::ops::Range;

/// Points that are worked on at once: few enough for the gradient to stay in registers.
const POINTS: usize = 8;
const RUN: usize = 1024;

/// Integrals of |e|², |∇e|² and |∇e + ∇eᵀ|²; and of the pressure's error squared, plain, and to the power zero.
type Integrals = nalgebra::Vector6<f64>;

/// In a cell: the linear part at the vertices, and any known part at all nodes.
type Pressures = ([f64; 4], Option<[f64; MAX_NODES]>);

struct Comparison<'a> {
    equations: &'a FlowEquations,
    flow: &'a Flow,
    /// As [`ExactFlow::state`](crate::case::ExactFlow).
    exact: &'a Field,
    /// The parts of the rule.
    samplers: Vec<Sampler<POINTS>>,
    /// Taken from the pressure's error, so that a large constant costs no digits.
    offset: f64,
}

pub fn errors(equations: &FlowEquations, flow: &Flow, exact: &Field) -> Result<Errors> {
    let (mesh, is_free) = (&equations.space().mesh, equations.boundaries.pressure_is_free());
    let first = Location { cell: 0, at: mesh.simplex.centre() };
    let offset = flow.at(equations, first).1 - exact.values(&[mesh.map(0).position(&first.at)])?[3];
    // Any offset serves, if all ranks take the same.
    let offset = mesh.communicator.max(offset);
    let parts = Rule::for_errors(mesh.simplex).points.chunks(POINTS);
    let samplers = parts.map(|points| Sampler::new(mesh.simplex, &Rule { points: points.to_vec() })).collect();
    let comparison = Comparison { equations, flow, exact, samplers, offset: if is_free { offset } else { 0.0 } };
    let on_run = |cells: Range<usize>| vectorized!(error_norms, _ => comparison.integrate(cells));
    let runs: Vec<Result<Integrals>> = threads::map(threads::runs(mesh.own_cell_count(), RUN), on_run);
    let [velocity, gradient, strain, pressure, constant, volume] =
        mesh.communicator.sum(mesh.communicator.agree(runs.into_iter().sum::<Result<Integrals>>())?).into();
    Ok(Errors {
        velocity_l2: velocity.sqrt(),
        velocity_h1: gradient.sqrt(),
        strain: strain.sqrt(),
        pressure_l2: (pressure - if is_free { constant * (constant / volume) } else { 0.0 }).max(0.0).sqrt(),
    })
}

impl Comparison<'_> {
    #[inline(always)]
    fn integrate(&self, cells: Range<usize>) -> Result<Integrals> {
        let (mesh, mut registers) = (&self.equations.space().mesh, self.exact.registers());
        let known = &self.equations.force.known_pressure;
        let (mut sums, mut flows, mut bubbles) = ([Samples::<POINTS>::ZERO; 6], Vec::new(), Vec::new());
        for first in cells.clone().step_by(BATCH / POINTS) {
            let batch = first..cells.end.min(first + BATCH / POINTS);
            flows.clear();
            bubbles.clear();
            for cell in batch.clone() {
                let (velocities, solved) = self.flow.on_cell(self.equations, cell);
                let constant = self.flow.pressure_constants[self.equations.space().piece_of_cell(cell)];
                let pressures = (solved.map(|p| p + constant), (!known.is_zero()).then(|| known.on_cell(mesh, cell)));
                let first = bubbles.len();
                bubbles.extend(self.flow.bubbles(self.equations, cell));
                flows.push(((velocities, pressures, Gradients::new(mesh, cell, &velocities)), first..bubbles.len()));
            }
            for sampler in &self.samplers {
                sampler.evaluate(mesh, batch.clone(), self.exact, &mut registers)?;
                let exact = std::array::from_fn(|component| registers.output(component));
                for (place, (flow, own)) in flows.iter().enumerate() {
                    self.add_cell(sampler, flow, &bubbles[own.clone()], &exact, place, &mut sums);
                }
            }
        }
        Ok(Integrals::from_fn(|k, _| sums[k].sum()))
    }

    #[inline(always)]
    fn add_cell(
        &self,
        sampler: &Sampler<POINTS>,
        (velocities, (linear, known), grads): &([Point; MAX_NODES], Pressures, Gradients),
        bubbles: &[Bubble],
        exact: &[&[f64; BATCH]; 13],
        place: usize,
        sums: &mut [Samples<POINTS>; 6],
    ) {
        let first = (place * sampler.count).min(BATCH - POINTS);
        let exact =
            |component: usize| Samples(*exact[component][first..].first_chunk().expect("the cell is in the batch"));
        let (mut gradient, volumes) = sampler.gradient(grads, bubbles);
        let mut squares = [Samples::ZERO; 3];
        for i in 0..3 {
            let mut error = sampler.quadratic(velocities, i) - exact(i);
            for bubble in bubbles {
                error += sampler.bubble(bubble) * bubble.amplitude[i];
            }
            squares[0] += error * error;
            for j in 0..3 {
                gradient[i][j] = gradient[i][j] - exact(4 + 3 * i + j);
                squares[1] += gradient[i][j] * gradient[i][j];
            }
        }
        for i in 0..3 {
            for j in 0..=i {
                let strain = gradient[i][j] + gradient[j][i];
                squares[2] += strain * strain * if i == j { 1.0 } else { 2.0 };
            }
        }
        let mut pressure = sampler.linear(*linear) - exact(3) - self.offset;
        if let Some(known) = known {
            pressure += sampler.scalar(known);
        }
        for (sum, square) in sums.iter_mut().zip([squares[0], squares[1], squares[2], pressure * pressure, pressure]) {
            *sum += volumes * square;
        }
        sums[5] += volumes;
    }
}
