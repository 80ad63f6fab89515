//! The part of the pressure's preconditioner for vertices that walls hem in.
//!
//! On a wall that holds the fluid, and most of all along a duct's edge, a vertex has few free velocities around it. Its
//! pressure then drives less flow than the mass matrix says. The lubrication term makes up for that, unless it lives on a
//! coarser mesh. The rim of a porous medium hems its vertices in as a wall does.

use crate::algebra::{Node, PRESSURE, Point, threads, velocity_of};
use crate::fem::Rule;
use crate::solver::velocity_block::VelocityBlock;

/// The Schur complement's diagonal over the mass matrix's, below which a vertex counts as confined.
const CONFINED: f64 = 0.25;
const CONFINED_BY_DRAG: f64 = 0.12;

/// What is to be added to the diagonal of the inverse mass matrix, unless no vertex is confined. `weights` are those of
/// steady flow. A porous rim always counts, and walls do `at_walls`.
pub fn confinement(
    block: &VelocityBlock,
    weights: &[Node],
    inverse_mass: &[Node],
    at_walls: bool,
) -> Option<Vec<Node>> {
    let (terms, space) = (block.terms, &block.terms.space);
    if space.element.has_cell_bubbles() {
        return None;
    }
    let mut weights = std::borrow::Cow::Borrowed(weights);
    (!space.halo.is_empty()).then(|| space.halo.refresh(weights.to_mut()));
    let (corners, projector_of) = (space.simplex().vertices(), block.projectors.by_node(space.vertex_count));
    let mut is_tried: Vec<bool> =
        projector_of.iter().map(|projector| at_walls && projector.is_some_and(|free| free.amax() == 0.0)).collect();

    // The diagonal says little of how easily stretched cells deform.
    space
        .stretched_cells()
        .iter()
        .flat_map(|&cell| &space.cell(cell)[..corners])
        .for_each(|&v| is_tried[v as usize] = false);
    terms.drag.iter().flat_map(|drag| &drag.rim).for_each(|&vertex| is_tried[vertex as usize] = true);
    space.vertex_halo.ghosts().for_each(|ghost| is_tried[ghost as usize] = false);
    let places = threads::flat_map(space.mesh.cell_count(), |cell| {
        let vertices = space.cell(cell)[..corners].iter().enumerate();
        vertices.filter(|(_, vertex)| is_tried[**vertex as usize]).map(move |(v, &vertex)| (vertex, cell, v))
    });
    let places = threads::sorted(&places, |place| place.0.into());
    let stars: Vec<_> = places.chunk_by(|a, b| a.0 == b.0).collect();
    let excess = |star: &[(u32, usize, usize)]| {
        let mut pushes: Vec<(u32, Point)> = Vec::with_capacity(64);
        for &(_, cell, v) in star {
            let (linear, volume) = terms.straight(cell);
            let mut sums = [Point::zeros(); 10];
            for (at, weight) in &Rule::straight(space.simplex()).points {
                sums.iter_mut()
                    .zip(space.gradients(at, &linear))
                    .for_each(|(sum, gradient)| *sum += weight * volume * at[v] * gradient);
            }
            for (&node, push) in space.cell(cell).iter().zip(sums).filter(|(node, _)| weights[**node as usize][0] > 0.0)
            {
                match pushes.iter_mut().find(|known| known.0 == node) {
                    Some(known) => known.1 += push,
                    None => pushes.push((node, push)),
                }
            }
        }
        let flow = |&(node, push): &(u32, Point)| push.component_mul(&push).dot(&velocity_of(&weights[node as usize]));
        let (vertex, diagonal) = (star[0].0 as usize, pushes.iter().map(flow).sum::<f64>());
        let inverse_mass = inverse_mass[vertex][PRESSURE];
        let least = if projector_of[vertex].is_some() && at_walls { CONFINED } else { CONFINED_BY_DRAG };
        (inverse_mass > 0.0 && diagonal > 0.0 && least / diagonal > inverse_mass)
            .then(|| (vertex, least / diagonal - inverse_mass))
    };
    let (found, mut added) =
        (threads::flat_map(stars.len(), |star| excess(stars[star])), vec![[0.0; 4]; space.vertex_count]);
    found.iter().for_each(|&(vertex, excess)| added[vertex][PRESSURE] = excess);
    space.communicator().any(!found.is_empty()).then_some(added)
}
