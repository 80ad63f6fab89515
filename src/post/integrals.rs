//! The flux and the pressure, integrated over facets. A transient run does this in each step, on the host.

use super::walls::{known_pressure, velocity_at};
use crate::algebra::{PRESSURE, Point, threads, velocity_of};
use crate::fem::{FacetPoint, Rule, points_on};
use crate::physics::{Flow, FlowEquations};
use nalgebra::SVector;

/// Over this rank's part of some facets. The force and the torque are those of the known pressure.
pub struct Integrals {
    pub area: f64,
    pub flux: f64,
    pub pressure: f64,
    pub force: Point,
    pub torque: Point,
}

type Sums = SVector<f64, 9>;

/// For each node of a flat facet, the mean of its basis function times each vertex's barycentric coordinate.
type Moments = [Point; 6];

impl Integrals {
    pub fn over(equations: &FlowEquations, flow: &Flow, facets: &[u32]) -> Self {
        const RUN: usize = 256;
        let (space, moments) = (equations.space(), moments(equations));
        let on_facet = |&facet: &u32| {
            let cell = space.mesh.cell_behind(facet);
            match space.element.has_edge_nodes()
                && !space.mesh.curved[cell]
                && flow.wall_bubbles_in(cell).next().is_none()
            {
                true => on_flat_facet(equations, flow, facet, &moments),
                false => points_on(space, facet).map(|point| at_point(equations, flow, &point)).sum(),
            }
        };
        let on_run =
            |run: &[u32]| run.iter().filter(|&&facet| space.mesh.is_own_facet(facet)).map(on_facet).sum::<Sums>();
        let sums: Sums = threads::map(facets.chunks(RUN), on_run).into_iter().sum();
        let [force, torque] = [3, 6].map(|first| sums.fixed_rows::<3>(first).into());
        Self { area: sums[0], flux: sums[1], pressure: sums[2], force, torque }
    }
}

fn sums([area, flux, pressure]: [f64; 3], force: Point, torque: Point) -> Sums {
    Sums::from([area, flux, pressure, force.x, force.y, force.z, torque.x, torque.y, torque.z])
}

fn at_point(equations: &FlowEquations, flow: &Flow, point: &FacetPoint) -> Sums {
    let (velocity, known) = (velocity_at(equations, flow, point), known_pressure(equations, flow, point));
    let nodes = equations.space().cell(equations.space().mesh.cell_behind(point.facet));
    let vertices = nodes.iter().zip(point.at).filter(|(_, share)| *share != 0.0);
    let solved: f64 = vertices.map(|(&vertex, share)| share * flow.nodes.node(vertex as usize)[PRESSURE]).sum();
    let push = known * point.normal;
    point.area * sums([1.0, velocity.dot(&point.normal), known + solved], push, point.position.cross(&push))
}

fn moments(equations: &FlowEquations) -> Moments {
    let (simplex, mut moments) = (equations.space().simplex(), [Point::zeros(); 6]);
    let nodes = simplex.side_nodes(0);
    for (on_side, weight) in &Rule::on_side(simplex).points {
        let (shares, mut at) =
            (Point::from_fn(|k, _| if k < simplex.dimension() { on_side[k] } else { 0.0 }), [0.0; 4]);
        (0..simplex.dimension()).for_each(|k| at[nodes[k]] = shares[k]);
        moments.iter_mut().zip(nodes).for_each(|(moment, &node)| *moment += weight * simplex.basis(&at)[node] * shares);
    }
    moments
}

/// What [`at_point`] adds up to, for quadratic elements.
fn on_flat_facet(equations: &FlowEquations, flow: &Flow, facet: u32, moments: &Moments) -> Sums {
    let (space, mesh) = (equations.space(), &equations.space().mesh);
    let (normal, corners) = (mesh.flat_area_normal(facet), mesh.dimension());
    let (mut velocity, mut solved, mut known) = (Point::zeros(), 0.0, Point::zeros());
    for (k, (node, moment)) in mesh.facet_nodes(facet).zip(moments).enumerate() {
        let values = flow.nodes.node(space.node_of(node) as usize);
        velocity += moment.sum() * velocity_of(values);
        solved += if k < corners { values[PRESSURE] / corners as f64 } else { 0.0 };
        known += flow.known_pressure_at_node(equations, node) * moment;
    }
    let arm: Point = mesh
        .facet_nodes(facet)
        .zip(&known)
        .take(corners)
        .map(|(node, share)| *share * mesh.points[node as usize])
        .sum();
    let area = normal.norm();
    sums([area, velocity.dot(&normal), area * (known.sum() + solved)], known.sum() * normal, arm.cross(&normal))
}
