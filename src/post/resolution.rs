//! Whether the mesh resolves a flow with convection, by the part of the velocity that swings from node to node.
//!
//! That part is what a cell's velocity gradient at a vertex has beyond the mean of the cells around it, across the cell.
//! It vanishes for a flow that the elements hold exactly, and falls with their error for any smooth one.

use crate::algebra::{Point, Tensor, threads, velocity_of};
use crate::error::{describe, to_digits};
use crate::physics::{Flow, FlowEquations};
use nalgebra::Vector4;

/// Below this cell Péclet number, a rough velocity comes from the data or a corner, and does not spread.
const SMOOTHING_PECLET: f64 = 2.0;
/// The r.m.s. of the node-to-node part, over that of the velocity about its mean.
const TOLERATED: f64 = 0.1;

/// A turbulence model stands for what is not resolved.
pub fn resolution_warning(equations: &FlowEquations, flow: &Flow) -> Option<String> {
    if flow.density == 0.0 || equations.eddy_viscosity.is_some() {
        return None;
    }
    let (space, mesh) = (equations.space(), &equations.space().mesh);
    let mut convective =
        threads::filter(mesh.own_cell_count(), |cell| peclet(equations, flow, cell) > SMOOTHING_PECLET);
    if !mesh.communicator.any(!convective.is_empty()) {
        return None;
    }
    let is_regular = regular_cells(equations);
    convective.retain(|&cell| is_regular[cell]);
    let means = mean_gradients(equations, flow, &is_regular);
    let swings = threads::tabulate(convective.len(), |index| swing(equations, flow, &means, convective[index]));
    let rough = mesh.communicator.sum_of(swings.len(), |index| swings[index].powi(2));
    let share = (rough / mesh.communicator.count(mesh.own_cell_count()) as f64 / variance(equations, flow)).sqrt();
    if share.is_nan() || share <= TOLERATED {
        return None;
    }
    let greatest = mesh.communicator.max_of(swings.len(), |index| swings[index]);
    let worst = swings.iter().position(|&swing| swing == greatest).map(|index| convective[index]);
    let centre = worst.map_or(Point::repeat(f64::MIN), |cell| mesh.map(cell).position(&space.simplex().centre()));
    Some(format!(
        "the mesh does not resolve this flow: {} % of the velocity swings from node to node, and by up to {} near {}; \
         refine the mesh there, or use a `[turbulence]` model",
        to_digits(100.0 * share, 2),
        to_digits(greatest, 2),
        describe(&mesh.communicator.max(centre), mesh.dimension())
    ))
}

/// ρ|u|h/2μ, for the spacing h of the nodes.
fn peclet(equations: &FlowEquations, flow: &Flow, cell: usize) -> f64 {
    let (terms, space) = (&equations.terms, equations.space());
    let speeds = space.cell(cell).iter().map(|&node| velocity_of(&flow.nodes[node as usize]).norm_squared());
    let spacing = space.mesh.diameter(cell) / space.element.degree() as f64;
    flow.density * speeds.fold(0.0, f64::max).sqrt() * spacing
        / (2.0 * terms.units.viscosity * terms.viscosity(cell)[0])
}

/// Those that do not join a wall at rest to a given velocity, as at a lid's rim. There the data jump on any mesh.
fn regular_cells(equations: &FlowEquations) -> Vec<bool> {
    let (space, constraints) = (equations.space(), &equations.boundaries.constraints);
    let mut is_moving = vec![None; space.node_count];
    for ((node, free), value) in constraints.projectors.iter().zip(&constraints.values) {
        is_moving[node] = (*free == Tensor::zeros()).then_some(*value != Point::zeros());
    }
    threads::tabulate(space.mesh.cell_count(), |cell| {
        ![true, false]
            .into_iter()
            .all(|kind| space.cell(cell).iter().any(|&node| is_moving[node as usize] == Some(kind)))
    })
}

/// At a cell's vertices.
fn gradients(equations: &FlowEquations, flow: &Flow, cell: usize) -> [Tensor; 4] {
    let (mesh, velocities) = (&equations.space().mesh, flow.on_cell(equations, cell).0);
    let (map, straight) = (mesh.curved[cell].then(|| mesh.map(cell)), mesh.linear_gradients(cell, 1.0).0);
    let mut gradients = [Tensor::zeros(); 4];
    for (vertex, gradient) in gradients[..mesh.simplex.vertices()].iter_mut().enumerate() {
        let at = mesh.simplex.node_position(vertex);
        let linear = map.as_ref().map_or(straight, |map| map.linear_gradients(&at, 1.0).0);
        *gradient = velocities
            .iter()
            .zip(mesh.simplex.gradients_from(&at, &linear))
            .map(|(u, grad)| u * grad.transpose())
            .sum();
    }
    gradients
}

/// At each vertex, by the volumes of the regular cells around it.
fn mean_gradients(equations: &FlowEquations, flow: &Flow, is_regular: &[bool]) -> Vec<Tensor> {
    let (space, mut sums) = (equations.space(), vec![(Tensor::zeros(), 0.0); equations.space().vertex_count]);
    for cells in threads::runs(space.mesh.cell_count(), 1 << 14) {
        let own = |index: usize| cells.start + index;
        let found = threads::tabulate(cells.len(), |index| {
            (gradients(equations, flow, own(index)), equations.terms.straight(own(index)).1)
        });
        for (cell, (gradients, volume)) in cells.zip(found).filter(|(cell, _)| is_regular[*cell]) {
            for (&vertex, gradient) in space.cell(cell)[..space.simplex().vertices()].iter().zip(gradients) {
                let (sum, weight) = &mut sums[vertex as usize];
                (*sum, *weight) = (*sum + volume * gradient, *weight + volume);
            }
        }
    }
    sums.into_iter().map(|(sum, weight)| sum / weight).collect()
}

/// The greatest node-to-node part on a cell's edges. A parabola that rises by one has the slopes ±4 at its ends.
fn swing(equations: &FlowEquations, flow: &Flow, means: &[Tensor], cell: usize) -> f64 {
    let (space, gradients) = (equations.space(), gradients(equations, flow, cell));
    let point = |vertex: usize| space.mesh.points[space.mesh.cell(cell)[vertex] as usize];
    let excess = |vertex: usize| gradients[vertex] - means[space.cell(cell)[vertex] as usize];
    let of_edge = |&[a, b]: &[usize; 2]| {
        let along = point(b) - point(a);
        ((excess(a) * along).norm() + (excess(b) * along).norm()) / 8.0
    };
    space.simplex().edges().iter().map(of_edge).fold(0.0, f64::max)
}

/// Of the velocity over the nodes. It is no less than a little of its mean square, so that rounding counts for nothing.
fn variance(equations: &FlowEquations, flow: &Flow) -> f64 {
    let (space, nodes) = (equations.space(), &flow.nodes);
    let with_square = |node: usize| velocity_of(&nodes[node]).push(velocity_of(&nodes[node]).norm_squared());
    let means: Vector4<f64> = space.sum_on_nodes(with_square) / space.count_nodes() as f64;
    (means.w - means.xyz().norm_squared()).max(0.01 * means.w)
}
