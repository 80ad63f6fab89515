//! A weighted Laplacian on the pressure's space.

use super::CellTerms;
use super::cell_terms::AffineCell;
use crate::algebra::{Block, Graph, Real, SparseMatrix, threads};

/// The weight k.
pub enum Mobility<'a> {
    /// k = 1, and the pressure vanishes at an opening.
    Unit,
    /// The same, but where drag adds to this mass of a time step: k is the mass over their sum.
    Inertial(f64),
    /// At the vertices. A pressure that does not vanish at an opening costs ∫ √(k/μ) p q there, or less in a porous cell.
    Viscous(&'a [f64]),
}

/// The facets through which the flow is not prescribed.
#[derive(Default)]
pub struct Openings<'a> {
    pub facets: &'a [u32],
    /// Some of those, with a resistance behind them.
    pub resisted: Vec<(&'a [u32], f64)>,
}

/// ∫ k ∇p·∇q, and the terms of the open facets.
pub fn laplacian<T: Real>(
    terms: &CellTerms,
    pattern: Graph,
    mobility: Mobility,
    Openings { facets: open_facets, resisted }: Openings,
) -> SparseMatrix<T> {
    /// What a cell's own edges let through beside its vertices, in units of its least height squared over μ.
    const WITHIN_CELL: f64 = 0.025;
    let (space, corners) = (&terms.space, terms.space.simplex().vertices());
    let mean_mobility = |cell: usize, affine: &AffineCell| {
        let mobility = match mobility {
            Mobility::Inertial(mass) if mass > 0.0 => return mass / (mass + affine.drag),
            Mobility::Viscous(mobility) => mobility,
            _ => return 1.0,
        };
        let steepest = affine.gradients.iter().map(|gradient| gradient.norm_squared()).fold(0.0, f64::max);
        let mean =
            space.cell(cell)[..corners].iter().map(|&vertex| mobility[vertex as usize]).sum::<f64>() / corners as f64;
        // No cell lets more through than Darcy's law does.
        (mean + WITHIN_CELL / (steepest * affine.viscosity)).min(affine.drag.recip())
    };
    // Only the edges are summed. The diagonal follows from them, so that constants stay in the null space.
    let couplings = space.sum_on_edges(|cell| {
        let (affine, mut shares) = (terms.affine(cell), [0.0; 6]);
        let weight = affine.volume * mean_mobility(cell, &affine);
        for (share, &[a, b]) in shares.iter_mut().zip(space.simplex().edges()) {
            *share = weight * affine.gradients[a].dot(&affine.gradients[b]);
        }
        shares
    });
    let share_of = |facet: u32| {
        let (cell, side) = (space.mesh.cell_behind(facet), space.mesh.facets[facet as usize].side as usize);
        let affine = terms.affine(cell);
        let resistance = match mobility {
            Mobility::Unit | Mobility::Inertial(_) => {
                4.0 * affine.gradients[side].norm() * mean_mobility(cell, &affine)
            }
            Mobility::Viscous(_) => {
                let (own, of_darcy) = (mean_mobility(cell, &affine), 4.0 * affine.gradients[side].norm() / affine.drag);
                (own / affine.viscosity).sqrt().min(of_darcy)
            }
        };
        affine.volume * affine.gradients[side].norm() * resistance
    };
    /// A weaker hold on the pressure's level would be lost in single precision.
    const LEAST: f64 = 1e-4;
    let mut factors = std::collections::HashMap::new();
    for (facets, resistance) in resisted {
        let own: f64 = space.mesh.own_facets(facets).into_iter().map(share_of).sum();
        let factor = (1.0 + resistance * space.communicator().sum(own) * (corners - 1) as f64).recip().max(LEAST);
        factors.extend(facets.iter().map(|&facet| (facet, factor)));
    }
    let mut openings = vec![0.0; space.vertex_count];
    for &facet in open_facets {
        let share = share_of(facet) * factors.get(&facet).unwrap_or(&1.0);
        space.facet_nodes(facet).take(corners - 1).for_each(|vertex| openings[vertex as usize] += share);
    }

    let (mut matrix, ends) = (SparseMatrix::zeros(Block::Pressure, pattern), space.edge_ends());
    let (pattern, runs) = matrix.runs_mut(256);
    threads::for_each(runs, |(rows, values)| {
        let first = pattern.range(rows.start).start;
        for row in rows {
            let place = |column: u32| {
                pattern.range(row).start - first + pattern.row(row).partition_point(|&other| other < column)
            };
            let mut diagonal = openings[row];
            for &end in ends.row(row) {
                let coupling = couplings[end as usize / 2];
                values[place(space.edges.as_flattened()[end as usize ^ 1])] += T::of(coupling);
                diagonal -= coupling;
            }
            values[place(row as u32)] += T::of(diagonal);
        }
    });
    matrix
}
