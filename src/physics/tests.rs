//! The weak forms as the papers write them, against the equations that the kernels and the walls add up to.

use super::{Flow, FlowEquations};
use crate::algebra::{Node, Point, Tensor, add_velocity, velocity_of};
use crate::device::Backend;
use crate::fem::{Rule, facet_points};
use crate::testing::solved;

/// A velocity at a point, with its gradient.
type Local = (Point, Tensor);

fn curl(gradient: &Tensor) -> Point {
    Point::new(gradient.m32 - gradient.m23, gradient.m13 - gradient.m31, gradient.m21 - gradient.m12)
}

/// The largest residual of ∫ inside(u, v) − p div v + ∫ rim(wall, u, n)·v for any free v, over the largest reaction.
fn residual(
    equations: &FlowEquations,
    flow: &Flow,
    inside: impl Fn(&Local, &Local) -> f64,
    rim: impl Fn(&str, Point, Point) -> Point,
) -> f64 {
    let (space, mut sums) = (equations.space(), vec![[0.0; 4]; equations.space().node_count]);
    for cell in 0..space.mesh.cell_count() {
        let (velocities, pressures) = flow.on_cell(equations, cell);
        for (at, weight) in &Rule::curved(space.simplex()).points {
            let ((gradients, volume), values) = (space.mesh.map(cell).gradients(at), space.basis(at));
            let local = |a: usize, velocity: Point| (values[a] * velocity, velocity * gradients[a].transpose());
            let u = (0..space.width()).map(|a| local(a, velocities[a])).reduce(|a, b| (a.0 + b.0, a.1 + b.1)).unwrap();
            let solved: f64 = pressures.iter().zip(at).map(|(p, weight)| p * weight).sum();
            let p = solved + flow.known_pressure(equations, cell, at);
            for (a, c) in (0..space.width()).flat_map(|a| (0..space.mesh.dimension()).map(move |c| (a, c))) {
                let v = local(a, Point::ith(c, 1.0));
                sums[space.cell(cell)[a] as usize][c] += weight * volume * (inside(&u, &v) - p * v.1.trace());
            }
        }
    }
    for wall in &equations.boundaries.walls {
        for point in facet_points(space, &wall.facets) {
            let nodes = || space.facet_nodes(point.facet).map(|node| node as usize).zip(point.basis);
            let force =
                rim(&wall.name, nodes().map(|(node, phi)| phi * velocity_of(&flow.nodes[node])).sum(), point.normal);
            nodes().for_each(|(node, phi)| add_velocity(&mut sums[node], point.area * phi * force));
        }
    }
    let largest = |sums: &[Node]| sums.iter().map(|sum| velocity_of(sum).norm()).fold(0.0, f64::max);
    let reaction = largest(&sums);
    equations.boundaries.constraints.projectors.apply(&mut sums);
    largest(&sums) / reaction
}

#[test]
fn the_curl_and_rotational_forms_are_those_of_bernardi_chacon_rebollo_and_yakoubi() {
    let (problem, solved) = solved("tee", &["solver.tolerance=1e-12"], Backend::Cpu);
    let inside = |(u, of_u): &Local, (v, of_v): &Local| {
        let viscous = curl(of_u).dot(&curl(of_v)) + of_u.trace() * of_v.trace();
        0.025 * viscous + curl(of_u).cross(u).dot(v) - u.norm_squared() / 2.0 * of_v.trace()
    };
    let total_pressure = |name: &str, _, n: Point| if name == "inlet" { Point::zeros() } else { -2.0 * n };
    let found = residual(&problem.equations, &solved.flow, inside, total_pressure);
    assert!(found < 1e-10, "{found:e}");
}

#[test]
fn the_gradient_and_skew_forms_are_those_of_the_textbooks() {
    let (problem, solved) = solved(
        "cylinder",
        &["mesh.refine=0", "mesh.curved=false", "method.viscous_form=gradient", "solver.tolerance=1e-12"],
        Backend::Cpu,
    );
    let inside =
        |(u, of_u): &Local, (v, of_v): &Local| 1e-3 * of_u.dot(of_v) + ((of_u * u).dot(v) - (of_v * u).dot(u)) / 2.0;
    let found = residual(&problem.equations, &solved.flow, inside, |_, u, n| u.dot(&n) / 2.0 * u);
    assert!(found < 1e-10, "{found:e}");
}

#[test]
#[cfg(target_os = "linux")]
fn a_gpu_gives_the_host_s_eddy_viscosity_and_finds_the_same_cells_unresolved() {
    use crate::algebra::MirroredVector;
    use crate::device::Tuning;
    use crate::testing::{DISK, gpu, noisy_nodes, problem, relative_gap};
    let gpu = gpu(|tuning| Tuning { f64: true, binding_limit: 256 << 10, ..tuning });
    let common = ["time={step=1, end=1}", "boundary.wall={type='no-slip'}", "fluid.viscosity='exp(x)'", "mesh.cells=6"];
    for (shape, model) in
        [(&[][..], "'vms'"), (&[], "'smagorinsky', damping=0"), (DISK, "'vms'"), (DISK, "'smagorinsky'")]
    {
        let turbulence = format!("turbulence={{model={model}, constant=0.5}}");
        let equations = problem("ball", &[shape, &common, &[&turbulence]].concat()).equations;
        let (terms, mut nodes) = (&equations.terms, noisy_nodes(equations.space().node_count, 0));
        nodes.iter_mut().for_each(|node| node[2] *= terms.units.dimension as f64 - 2.0);
        let flows = [(); 2].map(|()| MirroredVector::from(nodes.clone()));
        gpu.in_f64().unwrap().new_pool().mirror(&flows[1]);
        // The cap holds some of the cells' viscosity down in the longer step.
        for step in [1e-3, 0.02] {
            let [wanted, found] = flows.each_ref().map(|flow| {
                let mut rhs = MirroredVector::zeros(flow.len());
                equations.eddy_viscosity.as_ref().unwrap().add_load(terms, 300.0, step, flow, &mut rhs);
                rhs
            });
            assert!(found.device_copy().is_some() && relative_gap(&found, &wanted) < 1e-12, "{shape:?}, {model}");
        }
        for density in (0..24).map(|power| 1.3f64.powi(power)) {
            let [wanted, found] = flows.clone().map(|flow| {
                let advection = crate::fem::Advection::picard(flow, density);
                super::stabilisation::Stabiliser::new(terms, &equations.force, &advection).parameters(0.0).is_some()
            });
            assert!(found == wanted && (density > 1.0 || !found) && (density < 400.0 || found), "{shape:?}, {density}");
        }
    }
}
