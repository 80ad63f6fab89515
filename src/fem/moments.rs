//! Integrals of the basis functions themselves. Straight cells take a closed form.

use super::{Rule, Space};
use crate::algebra::{Node, Point};

/// ∫ λ for the linear basis function λ of each vertex. They add up to the domain's volume.
pub fn vertex_volumes(space: &Space) -> Vec<f64> {
    let (mesh, corners) = (&space.mesh, space.simplex().vertices());
    let (sums, _) = space.patches.total(|patch, sums| {
        for (cell, nodes) in space.patches.cells(patch) {
            let mut shares = [mesh.linear_gradients(cell, 1.0).1 / corners as f64; 4];
            if mesh.curved[cell] {
                shares = [0.0; 4];
                for_points(space, cell, |at, _, volume| (0..4).for_each(|v| shares[v] += at[v] * volume));
            }
            (0..corners).for_each(|v| sums[nodes[v] as usize][0] += shares[v]);
        }
    });
    sums[..space.vertex_count].iter().map(|sum| sum[0]).collect()
}

/// ∫ (x − centre) φ, then ∫ φ, for the basis function φ of each node.
pub fn moments(space: &Space, centre: &Point) -> Vec<Node> {
    let (mesh, simplex) = (&space.mesh, space.simplex());
    // The mean of φ λ, for a vertex's φ and for an edge's: where λ belongs to the node, and where it does not.
    let [vertex, edge] = [0, simplex.vertices()].map(|node| {
        let points = &Rule::curved(simplex).points;
        [0, 2].map(|v| points.iter().map(|(at, weight)| weight * space.basis(at)[node] * at[v]).sum::<f64>())
    });
    let (sums, _) = space.patches.total(|patch, sums| {
        for (cell, nodes) in space.patches.cells(patch) {
            let mut add =
                |a: usize, share: nalgebra::Vector4<f64>| (0..4).for_each(|c| sums[nodes[a] as usize][c] += share[c]);
            if mesh.curved[cell] {
                for_points(space, cell, |at, position, volume| {
                    let (value, basis) = (volume * (position - centre).push(1.0), simplex.basis(at));
                    (0..simplex.nodes()).for_each(|a| add(a, basis[a] * value));
                });
                continue;
            }
            let volume = mesh.linear_gradients(cell, 1.0).1;
            let corner = |v: usize| volume * (mesh.points[mesh.cell(cell)[v] as usize] - centre).push(1.0);
            let all: nalgebra::Vector4<f64> = (0..simplex.vertices()).map(corner).sum();
            (0..simplex.vertices()).for_each(|v| add(v, vertex[1] * all + (vertex[0] - vertex[1]) * corner(v)));
            for (node, &[a, b]) in (simplex.vertices()..space.width()).zip(simplex.edges()) {
                add(node, edge[1] * all + (edge[0] - edge[1]) * (corner(a) + corner(b)));
            }
        }
    });
    sums
}

/// Visits a curved cell's quadrature points, with their positions and volumes.
#[inline(always)]
fn for_points(space: &Space, cell: usize, mut visit: impl FnMut(&[f64; 4], Point, f64)) {
    let (map, simplex) = (space.mesh.map(cell), space.simplex());
    for (at, weight) in &Rule::curved(simplex).points {
        visit(at, map.position(at), weight * simplex.volume() * map.jacobian(at).determinant());
    }
}
