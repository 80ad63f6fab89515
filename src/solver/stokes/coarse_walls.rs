//! The walls of a coarser level: projectors, and springs at single nodes. They are taken from the fine level's projectors
//! and matrices, so no wall law has to know of them.

use super::injection::Injection;
use crate::algebra::{SparseMatrix, Tensor, identity, threads};
use crate::fem::{Projectors, Space};
use crate::parallel::Halo;
use crate::solver::velocity_block::VelocityBlock;
use std::collections::BTreeMap;

/// The force of the walls' stiffness on each own vertex, for a velocity that is uniform but for the vertices'
/// `projectors`. Without them, the normal stiffness of a curved wall would turn into some friction.
pub fn lumped_springs(block: &VelocityBlock, projectors: &Projectors) -> BTreeMap<u32, Tensor> {
    let (space, mut springs) = (&block.terms.space, BTreeMap::<u32, Tensor>::new());
    let of_vertex = projectors.by_node(if block.stiffness.is_empty() { 0 } else { space.vertex_count });
    let free = |vertex: u32| of_vertex[vertex as usize].copied().unwrap_or(Tensor::identity());
    for matrix in &block.stiffness {
        for row in 0..matrix.rows() {
            let force = |k: usize| {
                let [a, b] = space.parents(matrix.pattern.targets[k] as usize).map(free);
                Tensor::from_column_slice(matrix.entry(k)) * (a + b) / 2.0
            };
            let (sum, parents) =
                (matrix.pattern.range(row).map(force).sum::<Tensor>(), space.parents(matrix.node_of(row)));
            parents.into_iter().for_each(|vertex| *springs.entry(vertex).or_default() += sum / 2.0);
        }
    }
    springs.retain(|&vertex, _| space.is_own(vertex as usize));
    for (&vertex, spring) in &mut springs {
        let mut eigen = (free(vertex) * *spring * free(vertex)).symmetric_part().symmetric_eigen();
        eigen.eigenvalues.apply(|value| *value = value.max(0.0));
        *spring = eigen.recompose();
    }
    springs
}

/// As [`LinearLevel::springs`](crate::fem::LinearLevel): lumping has doubled them.
pub fn relative_springs(block: &VelocityBlock) -> BTreeMap<u32, Tensor> {
    let lumped = lumped_springs(block, &Projectors::default());
    if lumped.is_empty() {
        return BTreeMap::new();
    }
    let (space, diagonal) = (&block.terms.space, block.terms.diagonal(block.mass, |_, affine| affine.viscosity));
    let (dimension, share) = (space.simplex().dimension(), space.element.vertex_stiffness(space.simplex()));
    let viscous = |vertex: u32| diagonal[vertex as usize][..dimension].iter().sum::<f64>() / (share * dimension as f64);
    lumped.iter().map(|(&vertex, spring)| (vertex, spring / (2.0 * viscous(vertex)))).collect()
}

/// The vertices' projectors, without the directions in which a wall is stiffer than the fluid.
///
/// There the wall's law is nearly a constraint, and the fine level's smoother does better than a coarse level can.
pub fn tightened(projectors: &Projectors, springs: &BTreeMap<u32, Tensor>, space: &Space) -> Projectors {
    /// As a share of the viscous diagonal.
    const STIFF: f64 = 0.5;
    let below = projectors.below(space.vertex_count);
    let mut all: BTreeMap<u32, Tensor> = below.nodes.into_iter().zip(below.tensors).collect();
    for (&vertex, spring) in springs {
        let mut free = all.get(&vertex).copied().unwrap_or(identity(space.simplex().dimension()));
        let eigen = (free * spring * free).symmetric_eigen();
        for (direction, _) in
            eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).filter(|(_, value)| **value > STIFF)
        {
            free -= direction * direction.transpose();
            all.insert(vertex, if free.trace() < 0.5 { Tensor::zeros() } else { free });
        }
    }
    Projectors::from_iter(all).refreshed(&space.vertex_halo)
}

/// Each coarse node keeps the directions that are mostly free at its place in the fine mesh.
pub fn injected(injection: &Injection, of_vertices: &Projectors, fine: &VelocityBlock) -> Projectors {
    let (space, all) = (&fine.terms.space, identity(fine.terms.units.dimension));
    let of_vertex = of_vertices.by_node(space.vertex_count);
    let at_node = |node: usize| {
        let [a, b] = space.parents(node).map(|vertex| of_vertex[vertex as usize]);
        // An edge between two walls' vertices may cross the fluid.
        let is_on_wall = || {
            node < space.vertex_count
                || fine.projectors.of(node).is_some()
                || fine.stiffness.iter().any(|matrix| matrix.row_of(node as u32).is_some())
        };
        let [a, b] = [a?, b?];
        is_on_wall().then(|| {
            if a.trace() > b.trace() + 0.5 {
                *a
            } else if b.trace() > a.trace() + 0.5 {
                *b
            } else {
                (a + b) / 2.0
            }
        })
    };
    let projector = |node: usize| {
        let SparseMatrix { pattern, values, .. } = &injection.matrix;
        let entries = pattern.range(node).map(|k| (pattern.targets[k], values[k]));
        let held = entries.filter_map(|(other, share)| Some(share * (all - at_node(other as usize)?)));
        let eigen = held.reduce(|a, b| a + b)?.symmetric_eigen();
        let held = eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).filter(|(_, value)| **value > 0.5);
        let free = all - held.map(|(direction, _)| direction * direction.transpose()).reduce(|a, b| a + b)?;
        Some((node as u32, if free.trace() < 0.5 { Tensor::zeros() } else { free }))
    };
    Projectors::from_iter(injection.shared(threads::flat_map(injection.matrix.rows(), projector)))
}

/// Each vertex's spring goes to the coarse nodes that have a positive share in it.
pub fn restricted(
    prolongation: &SparseMatrix<f64>,
    springs: &BTreeMap<u32, Tensor>,
    halo: &Halo,
) -> Option<SparseMatrix<f64>> {
    let parts = |(&vertex, &spring): (&u32, &Tensor)| {
        let entries = prolongation.pattern.range(vertex as usize).filter(|&k| prolongation.values[k] > 0.0);
        let sum: f64 = entries.clone().map(|k| prolongation.values[k]).sum();
        entries.map(move |k| (prolongation.pattern.targets[k], spring * (prolongation.values[k] / sum)))
    };
    let mut sums = BTreeMap::<u32, Tensor>::new();
    springs.iter().flat_map(parts).for_each(|(node, spring)| *sums.entry(node).or_default() += spring);
    let entries =
        halo.merged(Vec::from_iter(sums), |a, b| a + b).into_iter().map(|(node, spring)| (node, node, spring));
    Some(SparseMatrix::from_entries(entries.collect())).filter(|matrix| matrix.rows() > 0)
}
