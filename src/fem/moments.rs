//! Integrals of the basis functions themselves. Straight cells take a closed form.

use super::{Rule, Sampler, Samples, Space};
use crate::algebra::{Node, Point, vectorized};
use crate::mesh::{MAX_NODES, Mesh};
use fearless_simd::{f64x4, prelude::*};

/// ∫ λ for the linear basis function λ of each vertex. Ghosts have none, so they add up to the domain's volume.
pub fn vertex_volumes(space: &Space) -> Vec<f64> {
    let (mesh, corners) = (&space.mesh, space.simplex().vertices());
    let (rule, sampler) =
        (Rule::curved(space.simplex()), Sampler::<16>::new(space.simplex(), Rule::curved(space.simplex())));
    let (sums, _) = space.patches.total(|patch, sums| {
        vectorized!(cell_volumes, _ => {
            for (cell, nodes) in space.patches.cells(patch) {
                let mut shares = [mesh.linear_gradients(cell, 1.0).1 / corners as f64; 4];
                if mesh.curved[cell] {
                    shares = [0.0; 4];
                    for ((at, _), volume) in rule.points.iter().zip(sampler.volumes(mesh, cell).0) {
                        (0..4).for_each(|v| shares[v] += at[v] * volume);
                    }
                }
                (0..corners).for_each(|v| sums[nodes[v] as usize][0] += shares[v]);
            }
        })
    });
    (0..space.vertex_count).map(|vertex| if space.is_own(vertex) { sums[vertex][0] } else { 0.0 }).collect()
}

/// ∫ (x − centre) φ, then ∫ φ, for the basis function φ of each own node.
pub fn moments(space: &Space, centre: &Point) -> Vec<Node> {
    let (mesh, simplex) = (&space.mesh, space.simplex());
    // The mean of φ λ, for a vertex's φ and for an edge's: where λ belongs to the node, and where it does not.
    let [vertex, edge] = [0, simplex.vertices()].map(|node| {
        let points = &Rule::curved(simplex).points;
        [0, 2].map(|v| points.iter().map(|(at, weight)| weight * space.basis(at)[node] * at[v]).sum::<f64>())
    });
    let sampler = Sampler::<16>::new(simplex, Rule::curved(simplex));
    let bases: Vec<_> = Rule::curved(simplex).points.iter().map(|(at, _)| simplex.basis(at)).collect();
    let (mut sums, _) = space.patches.total(|patch, sums| {
        vectorized!(cell_moments, simd => {
            for (cell, nodes) in space.patches.cells(patch) {
                let mut shares = [f64x4::splat(simd, 0.0); MAX_NODES];
                if mesh.curved[cell] {
                    let [x, y, z, volumes] = weighted_coordinates(&sampler, mesh, cell, centre);
                    for (q, basis) in bases.iter().enumerate() {
                        let value = f64x4::simd_from(simd, [x.0[q], y.0[q], z.0[q], volumes.0[q]]);
                        for a in 0..MAX_NODES {
                            shares[a] = value.mul_add(basis[a], shares[a]);
                        }
                    }
                } else {
                    let (volume, mut corners) = (mesh.linear_gradients(cell, 1.0).1, [shares[0]; 4]);
                    for v in 0..simplex.vertices() {
                        let offset = mesh.points[mesh.cell(cell)[v] as usize] - centre;
                        corners[v] = f64x4::simd_from(simd, [offset.x, offset.y, offset.z, 1.0]) * volume;
                    }
                    let all = corners[0] + corners[1] + corners[2] + corners[3];
                    for v in 0..simplex.vertices() {
                        shares[v] = all * vertex[1] + corners[v] * (vertex[0] - vertex[1]);
                    }
                    for (node, &[a, b]) in (simplex.vertices()..space.width()).zip(simplex.edges()) {
                        shares[node] = all * edge[1] + (corners[a] + corners[b]) * (edge[0] - edge[1]);
                    }
                }
                for a in 0..space.width() {
                    let sum = &mut sums[nodes[a] as usize];
                    *sum = (f64x4::simd_from(simd, *sum) + shares[a]).to_array();
                }
            }
        })
    });
    space.halo.clear(&mut sums);
    sums
}

/// For a curved cell: the volume that each point stands for, and that times each coordinate less the `centre`'s.
#[inline(always)]
fn weighted_coordinates(sampler: &Sampler<16>, mesh: &Mesh, cell: usize, centre: &Point) -> [Samples<16>; 4] {
    let nodes =
        std::array::from_fn(|a| mesh.cell(cell).get(a).map_or(*centre, |&node| mesh.points[node as usize]) - centre);
    let volumes = sampler.volumes(mesh, cell);
    [
        volumes * sampler.quadratic(&nodes, 0),
        volumes * sampler.quadratic(&nodes, 1),
        volumes * sampler.quadratic(&nodes, 2),
        volumes,
    ]
}
