//! The a posteriori error indicators of Bernardi, Chacón Rebollo and Yakoubi (2014), for the stress form and for every wall.
//!
//! ```text
//! η² = h² ‖f + div σ − ρ Du/Dt‖² / μ² + ‖div u‖² + ½ Σ h ‖[σn]‖² / μ² + the boundary's terms
//! ```
//!
//! A boundary facet adds h ‖r‖² / μ², where r is the part of σn that its law sets, less what the law says. Where a
//! velocity is imposed weakly, it also adds the violation's ‖·‖² / h. Bubbles are left out, as Verfürth (1989) allows.

use super::equations::FlowEquations;
use super::flow::Flow;
use crate::algebra::{Point, Tensor, threads, velocity_of};
use crate::boundary::{OpeningKind, WallTerms};
use crate::error::Result;
use crate::fem::{FacetPoint, Rule, facet_points, facet_viscosities};
use crate::mesh::{Barycentric, Location, MAX_NODES};

/// η for each own cell, in the units of ‖∇e‖.
pub struct Indicators {
    pub cells: Vec<f64>,
    /// Of ‖∇e‖ over the domain, up to a factor.
    pub estimate: f64,
}

/// σn at the points of a cell's side, in an order that the cell beyond shares.
struct SideStress {
    /// The side's edge nodes, which tell it from all others even in a periodic mesh one cell wide.
    key: [u32; 3],
    cell: u32,
    /// ½ h times the area of a point, and μ.
    weight: f64,
    viscosity: f64,
    tractions: [Point; 3],
}

/// The flow at a point, without its bubbles.
struct State {
    velocity: Point,
    gradient: Tensor,
    pressure: f64,
}

impl State {
    fn stress(&self, viscosity: f64) -> Tensor {
        viscosity * (self.gradient + self.gradient.transpose()) - self.pressure * Tensor::identity()
    }
}

impl Indicators {
    pub fn new(equations: &FlowEquations, flow: &Flow) -> Result<Self> {
        const RUN: usize = 1024;
        let (count, corners) = (equations.space().mesh.cell_count(), equations.space().simplex().vertices());
        let runs = threads::map(threads::runs(count, RUN), |cells| on_cells(equations, flow, cells));
        let (mut squares, mut sides) = (Vec::with_capacity(count), Vec::with_capacity(corners * count));
        for run in runs {
            let (inside, around) = run?;
            squares.extend(inside);
            sides.extend(around);
        }
        let order = threads::sorted_order(sides.len(), |side| threads::key(sides[side].key));
        for same in order.chunk_by(|&a, &b| sides[a as usize].key == sides[b as usize].key) {
            let &[a, b] = same else { continue };
            let pair @ [a, b] = [a, b].map(|side| &sides[side as usize]);
            let jump: f64 = a.tractions.iter().zip(b.tractions).map(|(a, b)| (a + b).norm_squared()).sum();
            pair.iter().for_each(|side| {
                squares[side.cell as usize] += side.weight * jump / a.viscosity.max(b.viscosity).powi(2)
            });
        }
        for wall in &equations.boundaries.walls {
            add_wall(equations, flow, wall, &mut squares)?;
        }
        let cells: Vec<f64> =
            squares.into_iter().take(equations.space().mesh.own_cell_count()).map(f64::sqrt).collect();
        let square = cells.iter().map(|indicator| indicator * indicator).sum::<f64>();
        Ok(Self { cells, estimate: equations.space().communicator().sum(square).sqrt() })
    }
}

/// `linear` are the gradients of the barycentric coordinates.
fn state(
    equations: &FlowEquations,
    (velocities, pressures): &([Point; MAX_NODES], [f64; 4]),
    at: &Barycentric,
    linear: &[Point; 4],
) -> State {
    let simplex = equations.space().simplex();
    State {
        velocity: velocities.iter().zip(simplex.basis(at)).map(|(u, phi)| u * phi).sum(),
        gradient: velocities.iter().zip(simplex.gradients_from(at, linear)).map(|(u, grad)| u * grad.transpose()).sum(),
        pressure: pressures.iter().zip(at).map(|(p, weight)| p * weight).sum(),
    }
}

/// The cells' own terms, and the stresses on their sides. Both take the stress as linear in each cell.
fn on_cells(
    equations: &FlowEquations,
    flow: &Flow,
    cells: std::ops::Range<usize>,
) -> Result<(Vec<f64>, Vec<SideStress>)> {
    let (space, simplex) = (equations.space(), equations.space().simplex());
    let (rule, corners, far) = (&Rule::straight(simplex).points, simplex.vertices(), Rule::far_weight(simplex));

    let places: Vec<_> =
        cells.clone().flat_map(|cell| rule.iter().map(move |&(at, _)| Location { cell, at })).collect();
    let forces = equations.force.remainders(&space.mesh, &places)?;
    let viscosities = equations.terms.viscosity.at(&places)?;
    let (mut squares, mut sides) = (Vec::new(), Vec::new());
    for ((cell, forces), viscosities) in cells.zip(forces.chunks(corners)).zip(viscosities.chunks(corners)) {
        let (map, values, size) = (space.mesh.map(cell), flow.on_cell(equations, cell), space.mesh.diameter(cell));
        let metrics: Vec<_> = rule.iter().map(|(at, _)| map.linear_gradients(at, 1.0)).collect();
        let states: Vec<_> =
            rule.iter().zip(&metrics).map(|((at, _), metric)| state(equations, &values, at, &metric.0)).collect();
        let viscosity = |q: usize| viscosities[q];
        let mut stresses: Vec<Tensor> = (0..corners).map(|q| states[q].stress(viscosity(q))).collect();
        // From the rule's points to the vertices.
        let all = far * stresses.iter().sum::<Tensor>();
        stresses.iter_mut().for_each(|stress| *stress = (*stress - all) / (1.0 - corners as f64 * far));

        let on_point = |q: usize| {
            let (State { velocity, gradient, .. }, (linear, volume)) = (&states[q], &metrics[q]);
            let divergence: Point =
                stresses.iter().zip(linear).map(|(stress, grad)| (stress - stresses[0]) * grad).sum();
            let nodes = space.cell(cell).iter().filter_map(|&node| flow.accelerations.get(node as usize));
            let acceleration: Point =
                nodes.zip(space.basis(&rule[q].0)).map(|(node, phi)| phi * velocity_of(node)).sum();
            let unit = equations.terms.units.pressure() / equations.terms.units.length;
            let drag = equations.terms.mean_drag(cell);
            let residual =
                forces[q] + divergence - unit * (acceleration + drag * velocity) - flow.density * gradient * velocity;
            // In a porous cell, an error reaches no further than Brinkman's layer is thick.
            let size = size.min((viscosity(q) / (unit * drag)).sqrt());
            rule[q].1 * volume * ((size / viscosity(q) * residual).norm_squared() + gradient.trace().powi(2))
        };
        squares.push((0..corners).map(on_point).sum());
        let mean = (0..corners).map(viscosity).sum::<f64>() / corners as f64;
        sides.extend((0..corners).map(|side| side_stress(equations, cell, side, &stresses, mean)));
    }
    Ok((squares, sides))
}

fn side_stress(equations: &FlowEquations, cell: usize, side: usize, stresses: &[Tensor], viscosity: f64) -> SideStress {
    let (space, mesh, locals) =
        (equations.space(), &equations.space().mesh, equations.space().simplex().side_nodes(side));
    let node = |local: usize| space.node_of(mesh.cell(cell)[local]);
    // In 3D the points are the middles of the edges, and in 2D those of Gauss.
    let mut points: Vec<(u32, Barycentric)> =
        locals[mesh.dimension()..].iter().map(|&local| (node(local), mesh.simplex.node_position(local))).collect();
    points.sort_unstable_by_key(|point| point.0);
    if let [(edge, middle)] = points[..] {
        let along = mesh.points[mesh.cell(cell)[locals[1]] as usize] - mesh.points[mesh.cell(cell)[locals[0]] as usize];
        // No mesh has edges across this direction, so both cells see the same sign.
        let offset = (1.0f64 / 12.0).sqrt().copysign(along.x + std::f64::consts::E * along.y);
        points = [-offset, offset]
            .map(|offset| {
                (
                    edge,
                    std::array::from_fn(|v| {
                        middle[v] + offset * (f64::from(v == locals[1]) - f64::from(v == locals[0]))
                    }),
                )
            })
            .into();
    }
    let (map, mut tractions, mut area) = (mesh.map(cell), [Point::zeros(); 3], 0.0);
    for (traction, (_, at)) in tractions.iter_mut().zip(&points) {
        let normal = map.area_normal(side, at);
        *traction =
            stresses.iter().zip(at).map(|(stress, weight)| stress * *weight).sum::<Tensor>() * normal.normalize();
        area = normal.norm();
    }
    let weight = mesh.diameter(cell) * area / (2.0 * points.len() as f64);
    SideStress { key: [0, 1, points.len() - 1].map(|k| points[k].0), cell: cell as u32, weight, viscosity, tractions }
}

fn add_wall(equations: &FlowEquations, flow: &Flow, wall: &WallTerms, squares: &mut [f64]) -> Result<()> {
    let (mesh, points) = (&equations.space().mesh, facet_points(equations.space(), &wall.facets));
    let viscosities = facet_viscosities(&equations.terms, &points)?;
    let resisted =
        wall.outlet.as_ref().map_or(0.0, |outlet| outlet.resistance * flow.flux_through(equations, &wall.facets));
    for (i, point) in points.iter().enumerate() {
        let cell = mesh.cell_behind(point.facet);
        let (mu, size) = (viscosities[i], mesh.diameter(cell));
        let state = state(
            equations,
            &flow.on_cell(equations, cell),
            &point.at,
            &mesh.map(cell).linear_gradients(&point.at, 1.0).0,
        );
        let (u, n, traction) = (state.velocity, point.normal, state.stress(mu) * point.normal);
        let residual = match (&wall.opening, &wall.shear) {
            (Some(opening), _) => match opening.kind {
                OpeningKind::Traction => traction - opening.tractions[i],
                OpeningKind::Outflow => {
                    let backflow = flow.density / 2.0 * u.dot(&n).min(0.0) * u;
                    mu * state.gradient * n - state.pressure * n - backflow - opening.tractions[i]
                }
                OpeningKind::Pressure => opening.tractions[i] + (state.pressure - resisted) * n,
                OpeningKind::TotalPressure => {
                    opening.tractions[i] + (state.pressure - resisted + flow.density / 2.0 * u.norm_squared()) * n
                }
            },
            (None, Some(shear)) => {
                let (n, stress) =
                    (shear.normals[i], state.stress(mu) * shear.normals[i] + friction(equations, flow, wall, point));
                stress - n * n.dot(&stress) - shear.at(i, u)
            }
            (None, None) => Point::zeros(),
        };
        let violation = match &wall.shear {
            Some(shear) if wall.traits.is_weak => (u.dot(&shear.normals[i]) - wall.speeds[i]).powi(2),
            _ if wall.traits.is_no_slip => u.norm_squared(),
            _ => 0.0,
        };
        squares[cell] += point.area * (size * (residual / mu).norm_squared() + violation / size);
    }
    Ok(())
}

/// The stress of the fluid on a Tresca wall, from its nodes' multipliers.
fn friction(equations: &FlowEquations, flow: &Flow, wall: &WallTerms, point: &FacetPoint) -> Point {
    let at_node = |(node, phi): (u32, f64)| {
        let contact = &wall.contacts[wall.contacts.binary_search_by_key(&node, |contact| contact.node).ok()?];
        Some(phi * flow.friction_at(node).stress_on(contact))
    };
    equations.space().facet_nodes(point.facet).zip(point.basis).filter_map(at_node).sum()
}
