//! Finds the pressure that balances the body force, so that the solver need not: see [`BodyForce`].
//!
//! A uniform force has a linear one. For any other, each cell fits a quadratic potential to the force at its Gauss
//! points. An edge node takes the mean of its cells' bends, and the vertices follow by least squares. That is exact
//! for a force that is linear in each cell and has a potential.

use crate::algebra::{Node, PRESSURE, Point, Tensor, threads};
use crate::boundary::linear_pressure_gradient;
use crate::case::{FluidFields, PeriodicPair};
use crate::error::Result;
use crate::expression::{Field, MATERIAL};
use crate::fem::{BodyForce, CellTerms, FlowState, Rule};
use crate::mesh::{Location, Mesh};
use crate::solver::{poisson_energy, solve_poisson};
use std::sync::Arc;

/// A potential is kept if it explains this share of ∫ |f|². Otherwise the true flow far outweighs the spurious one.
const EXPLAINED: f64 = 0.9;
/// None is sought if coarser meshes show that this share stays unexplained on any mesh.
const ROTATIONAL: f64 = 0.03;

/// `earlier` is the force of the step before. One that follows the scalars keeps the potential that it has at their start.
pub fn body_force(
    (terms, state): (&CellTerms, &Arc<FlowState>),
    fluid: &FluidFields,
    periodic_pairs: &[PeriodicPair],
    pressure_drops: &[f64],
    earlier: Option<&BodyForce>,
) -> Result<BodyForce> {
    let uniform = fluid.force.as_ref().and_then(Field::constant_vector).filter(|force| force.norm().is_finite());
    let (varying, uniform) = (fluid.force.clone().filter(|_| uniform.is_none()), uniform.unwrap_or_default());
    let potential = match (&varying, earlier) {
        (Some(_), Some(earlier)) if !fluid.force_uses_time => earlier.known_pressure.potential.clone(),
        (Some(force), _) if fluid.may_be_hydrostatic && (force.follows_flow() || !is_rotational(terms, force)) => {
            potential(terms, force, state)?.map(Arc::new)
        }
        _ => None,
    };
    Ok(BodyForce::new(
        &terms.space.mesh,
        (varying.map(|force| (force, state.clone())), uniform),
        (potential, linear_pressure_gradient(periodic_pairs, pressure_drops, uniform)?),
    ))
}

/// Of one cell's quadratic potential.
struct Fit {
    /// The gradient of its linear interpolant.
    grad: Point,
    /// At each edge node, its excess over the mean of the edge's ends.
    bends: [f64; 6],
    /// ∫ |f|².
    square: f64,
}

/// The cells in a part of the [`Fit`]s.
const RUN: usize = 1024;

/// ∫ f·∇q for each vertex's q, and ∫ |f|², in the solver's units; with the cells' fits.
fn pushes(terms: &CellTerms, force: &Field, state: &FlowState) -> Result<(Vec<Node>, f64, Vec<Vec<Fit>>)> {
    let (space, mesh, length) = (&terms.space, &terms.space.mesh, terms.units.length);
    let runs = threads::map(threads::runs(mesh.cell_count(), RUN), |cells| fits(mesh, (force, state), cells));
    let runs = space.communicator().agree(runs.into_iter().collect::<Result<Vec<_>>>())?;
    let (pushes, _) = space.patches.total(|patch, sums| {
        for (cell, nodes) in space.patches.cells(patch) {
            let (gradients, volume) = terms.straight(cell);
            for v in 0..mesh.simplex.vertices() {
                sums[nodes[v] as usize][PRESSURE] +=
                    volume * length * gradients[v].dot(&runs[cell / RUN][cell % RUN].grad);
            }
        }
    });
    let square =
        space.communicator().sum(runs.iter().flatten().take(mesh.own_cell_count()).map(|fit| fit.square).sum::<f64>());
    Ok((pushes[..space.vertex_count].into(), square * length * length / terms.units.volume(), runs))
}

/// Whether the next two meshes of a hierarchy show that no potential balances the force. What a linear one leaves of a
/// gradient at least halves from mesh to mesh.
fn is_rotational(terms: &CellTerms, force: &Field) -> bool {
    let unexplained = |terms: &CellTerms| {
        let (rhs, square, _) = pushes(terms, force, &terms.viscosity.state).ok()?;
        Some(1.0 - terms.space.communicator().together(|| poisson_energy(terms, rhs)).ok()? / square)
    };
    let shares = || {
        let coarse = terms.coarsened(f64::INFINITY)?;
        Some([unexplained(&coarse.coarsened(f64::INFINITY)?)?, unexplained(&coarse)?])
    };
    shares().is_some_and(|[coarser, coarse]| coarse - (coarser - coarse).abs() > ROTATIONAL)
}

/// At the mesh's nodes.
fn potential(terms: &CellTerms, force: &Field, state: &FlowState) -> Result<Option<Vec<f64>>> {
    let ((rhs, square, runs), space) = (pushes(terms, force, state)?, &terms.space);
    let Some(vertices) = solve_poisson(terms, rhs, EXPLAINED * square)?.filter(|_| square > 0.0) else {
        return Ok(None);
    };
    let (mesh, fit) = (&space.mesh, |cell: usize| &runs[cell / RUN][cell % RUN]);
    let (bends, counts) = (space.sum_on_edges(|cell| fit(cell).bends), space.sum_on_edges(|_| [1.0; 6]));
    let at_node = |node: u32| {
        let node = space.node_of(node) as usize;
        let bend = node.checked_sub(space.vertex_count).map_or(0.0, |edge| bends[edge] / counts[edge]);
        space.parents(node).iter().map(|&end| vertices[end as usize][PRESSURE] / 2.0).sum::<f64>() + bend
    };
    let mut potential = threads::tabulate(mesh.points.len(), |node| at_node(node as u32));
    mesh.refresh_nodes(&mesh.cell_nodes, &mut potential);
    Ok(Some(potential))
}

fn fits(mesh: &Mesh, (force, state): (&Field, &FlowState), cells: std::ops::Range<usize>) -> Result<Vec<Fit>> {
    let (rule, corners) = (&Rule::straight(mesh.simplex).points, mesh.simplex.vertices());
    let maps = cells.clone().map(|cell| mesh.map(cell));
    let positions: Vec<Point> = maps.flat_map(|map| rule.iter().map(move |(at, _)| map.position(at))).collect();
    let place = |i: usize| Location { cell: cells.start + i / corners, at: rule[i % corners].0 };
    // The mesh may be a coarser one than the state's, for a force that does not follow it.
    let variable =
        |own, i| if own == MATERIAL { mesh.regions.material(place(i).cell) } else { state.variable(own, place(i)) };
    let forces = Vec::from_iter(force.values_with(&positions, &variable)?.chunks(3).map(Point::from_column_slice));
    let fit = |((cell, positions), forces): ((usize, &[Point]), &[Point])| {
        let [centre, mean] = [positions, forces].map(|values| values.iter().sum::<Point>() / corners as f64);
        let [steps, changes] = [positions, forces].map(|values| {
            Tensor::from_columns(&[1, 2, 3].map(|k| values.get(k).map_or(Point::z(), |value| value - values[0])))
        });
        let hessian = (changes * steps.try_inverse().unwrap_or_default()).symmetric_part();
        let value = |a: usize| {
            let offset = mesh.points[mesh.cell(cell)[a] as usize] - centre;
            offset.dot(&(mean + hessian * offset / 2.0))
        };
        let at_vertices: [f64; 4] = std::array::from_fn(|v| if v < corners { value(v) } else { 0.0 });
        let ((gradients, volume), mut bends) = (mesh.linear_gradients(cell, 1.0), [0.0; 6]);
        for (edge, &[a, b]) in mesh.simplex.edges().iter().enumerate() {
            bends[edge] = value(corners + edge) - (at_vertices[a] + at_vertices[b]) / 2.0;
        }
        let grad = gradients.iter().zip(at_vertices).map(|(gradient, value)| gradient * value).sum();
        Fit { grad, bends, square: volume * forces.iter().map(Point::norm_squared).sum::<f64>() / corners as f64 }
    };
    Ok(cells.zip(positions.chunks(corners)).zip(forces.chunks(corners)).map(fit).collect())
}
