//! The integrals of a field against each basis function.

use super::mini::bubble_mean;
use super::patches::{Local, Patch};
use super::{Bubble, FlowState, Gradients, Rule, Sampler, Samples};
use crate::algebra::{Node, Point, vectorized};
use crate::error::Result;
use crate::expression::Field;
use crate::mesh::MAX_NODES;
use fearless_simd::{f64x4, prelude::*};

pub struct Load {
    /// ∫ f φᵢ for each node i.
    pub nodes: Vec<Node>,
    /// For MINI elements, each cell's mean of f, weighted by its bubble.
    pub means: Vec<Point>,
}

/// Of a vector field, less the gradient of any `potential` at the mesh's nodes.
pub fn load(state: &FlowState, field: &Field, potential: Option<&[f64]>) -> Result<Load> {
    let space = &*state.space;
    let (simplex, rule) = (space.simplex(), Rule::curved(space.simplex()));
    let sampler = Sampler::new(simplex, rule);
    let mut basis: Vec<_> = rule.points.iter().map(|(at, _)| space.basis(at)).collect();
    for (basis, (at, _)) in basis.iter_mut().zip(&rule.points).filter(|_| space.element.has_cell_bubbles()) {
        basis[space.width()] = Bubble::of_cell(simplex, Point::x()).velocity(at).x / bubble_mean(simplex);
    }
    let (nodes, patches) = space.patches.total(
        |patch, sums| vectorized!(body_load, simd => on_patch(simd, state, (field, potential), &sampler, &basis, patch, sums)),
    );
    Ok(Load { nodes, means: patches.into_iter().collect::<Result<Vec<_>>>()?.concat() })
}

/// Returns the means of the patch's cells. Those are all straight, and so come in order.
#[inline(always)]
fn on_patch<S: Simd>(
    simd: S,
    state: &FlowState,
    (field, potential): (&Field, Option<&[f64]>),
    sampler: &Sampler<16>,
    basis: &[[f64; MAX_NODES]],
    patch: &Patch,
    sums: &mut Local<f64>,
) -> Result<Vec<Point>> {
    let (space, mut registers, mut means) = (&*state.space, field.registers(), Vec::new());
    let (mut weighted, cells) = ([Samples::ZERO; 4], space.patches.cells(patch));
    sampler.announce(&space.mesh, cells.iter().map(|cell| cell.0), field, &mut registers);
    for cells in cells.chunks(sampler.cells_in_batch()) {
        state.fill(field, cells.iter().map(|cell| cell.0), Rule::curved(space.simplex()), &mut registers);
        sampler.evaluate(&space.mesh, cells.iter().map(|cell| cell.0), field, &mut registers)?;
        for (place, (cell, nodes)) in cells.iter().enumerate() {
            let volumes = sampler.volumes(&space.mesh, *cell);
            for c in 0..field.components() {
                weighted[c] = volumes * sampler.output(&registers, c, place);
            }
            if let Some(potential) = potential {
                let mut nodal = [Point::zeros(); MAX_NODES];
                nodal.iter_mut().zip(space.mesh.cell(*cell)).for_each(|(own, &node)| own.x = potential[node as usize]);
                let ([gradient, ..], _) = sampler.gradient(&Gradients::new(&space.mesh, *cell, &nodal), &[]);
                for c in 0..3 {
                    weighted[c] = weighted[c] - volumes * gradient[c];
                }
            }
            let mut integrals = [f64x4::splat(simd, 0.0); MAX_NODES];
            for (q, basis) in basis.iter().enumerate() {
                let value =
                    f64x4::simd_from(simd, [weighted[0].0[q], weighted[1].0[q], weighted[2].0[q], weighted[3].0[q]]);
                for a in 0..MAX_NODES {
                    integrals[a] = value.mul_add(basis[a], integrals[a]);
                }
            }
            for a in 0..space.width() {
                let sum = &mut sums[nodes[a] as usize];
                *sum = (f64x4::simd_from(simd, *sum) + integrals[a]).to_array();
            }
            if space.element.has_cell_bubbles() {
                means.push(Point::from_column_slice(&integrals[space.width()].to_array()[..3]) / volumes.sum());
            }
        }
    }
    Ok(means)
}
