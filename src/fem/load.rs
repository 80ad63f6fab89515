//! The integrals of a field against each basis function.

use super::patches::{Local, Patch};
use super::{Rule, Sampler, Space};
use crate::algebra::{Node, vectorized};
use crate::error::Result;
use crate::expression::Field;
use crate::mesh::MAX_NODES;
use fearless_simd::{f64x4, prelude::*};

/// ∫ f φᵢ for each node i, and each of the field's components, of which there are at most four.
pub fn load(space: &Space, field: &Field) -> Result<Vec<Node>> {
    let rule = Rule::curved(space.simplex());
    let sampler = Sampler::new(space.simplex(), rule);
    let basis: Vec<_> = rule.points.iter().map(|(at, _)| space.simplex().basis(at)).collect();
    let (load, outcomes) = space
        .patches
        .total(|patch, sums| vectorized!(simd => on_patch(simd, space, field, &sampler, &basis, patch, sums)));
    outcomes.into_iter().collect::<Result<()>>().map(|()| load)
}

#[inline(always)]
fn on_patch<S: Simd>(
    simd: S,
    space: &Space,
    field: &Field,
    sampler: &Sampler<16>,
    basis: &[[f64; MAX_NODES]],
    patch: &Patch,
    sums: &mut Local<f64>,
) -> Result<()> {
    let mut registers = field.registers();
    let mut weighted = [super::Samples::ZERO; 4];
    for cells in space.patches.cells(patch).chunks(sampler.cells_in_batch()) {
        sampler.evaluate(&space.mesh, cells.iter().map(|cell| cell.0), field, &mut registers)?;
        for (place, (cell, nodes)) in cells.iter().enumerate() {
            let volumes = sampler.volumes(&space.mesh, *cell);
            for c in 0..field.components() {
                weighted[c] = volumes * sampler.output(&registers, c, place);
            }
            let mut integrals = [f64x4::splat(simd, 0.0); MAX_NODES];
            for (q, basis) in basis.iter().enumerate() {
                let value =
                    f64x4::simd_from(simd, [weighted[0].0[q], weighted[1].0[q], weighted[2].0[q], weighted[3].0[q]]);
                for a in 0..MAX_NODES {
                    integrals[a] = value.mul_add(basis[a], integrals[a]);
                }
            }
            for a in 0..space.simplex().nodes() {
                let sum = &mut sums[nodes[a] as usize];
                *sum = (f64x4::simd_from(simd, *sum) + integrals[a]).to_array();
            }
        }
    }
    Ok(())
}
