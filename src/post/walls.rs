//! Stresses and slip on the boundary.
//!
//! The stress is that of the cells behind the facets, unless the wall knows better: a slip or friction law gives the
//! shear stress, and a multiplier the mean of its component on each facet.

use crate::algebra::{NONE, Point, Tensor, threads, velocity_of};
use crate::boundary::{WallInertia, WallTerms};
use crate::error::Result;
use crate::fem::{FacetPoint, Gradients, facet_points, facet_viscosities};
use crate::physics::{Flow, FlowEquations};
use nalgebra::{DMatrix, SVector};

/// The boundary as a mesh of its own, on which each table has its own points.
#[derive(Default)]
pub struct WallFields {
    pub points: Vec<WallPoint>,
    /// The points of one facet after another.
    pub cells: Vec<u32>,
}

pub struct WallPoint {
    pub position: Point,
    /// The mean of its facets'.
    pub normal: Point,
    /// Counted from one, in the case's order.
    pub table: usize,
    values: Values,
    pub sticks: bool,
}

impl WallPoint {
    /// What the fluid exerts along the wall.
    pub fn shear_stress(&self) -> [f64; 3] {
        self.values.fixed_rows::<3>(0).into_owned().into()
    }

    pub fn slip_velocity(&self) -> [f64; 3] {
        self.values.fixed_rows::<3>(3).into_owned().into()
    }

    /// n·σn.
    pub fn normal_stress(&self) -> f64 {
        self.values[6]
    }
}

/// The shear stress that the fluid exerts, its velocity along the wall, and n·σn.
type Values = SVector<f64, 7>;

impl WallFields {
    pub fn new(equations: &FlowEquations, flow: &Flow) -> Result<Self> {
        let mut fields = Self::default();
        let mut point_of = vec![NONE; equations.space().mesh.points.len()];
        for (index, wall) in equations.boundaries.walls.iter().enumerate() {
            fields.add(equations, flow, wall, index + 1, &mut point_of)?;
        }
        fields.drop_unused_points();
        Ok(fields)
    }

    /// Ghost facets count in the means at the nodes, and no further.
    fn drop_unused_points(&mut self) {
        let mut is_used = vec![false; self.points.len()];
        self.cells.iter().for_each(|&point| is_used[point as usize] = true);
        let numbers: Vec<u32> =
            is_used.iter().scan(0, |next, &used| Some(std::mem::replace(next, *next + u32::from(used)))).collect();
        self.cells.iter_mut().for_each(|point| *point = numbers[*point as usize]);
        let mut is_used = is_used.into_iter();
        self.points.retain(|_| is_used.next() == Some(true));
    }

    /// Fits each facet's nodes to the values at its quadrature points, and takes their mean by area.
    fn add(
        &mut self,
        equations: &FlowEquations,
        flow: &Flow,
        wall: &WallTerms,
        table: usize,
        point_of: &mut [u32],
    ) -> Result<()> {
        let (space, points, first) =
            (equations.space(), facet_points(equations.space(), &wall.facets), self.points.len());
        let (count, width) = (space.points_per_facet(), space.facet_width());
        if points.is_empty() {
            return Ok(());
        }
        let basis = DMatrix::from_fn(count, width, |i, k| points[i].basis[k]);
        let fit = basis.pseudo_inverse(1e-12).unwrap_or(DMatrix::zeros(width, count));
        let mut areas = Vec::new();
        for (points, values) in points
            .chunks(count)
            .zip(values(equations, flow, wall, &flow.wall_inertia[table - 1], &points)?.chunks(count))
        {
            let area: f64 = points.iter().map(|point| point.area).sum();
            for (k, node) in space.mesh.facet_nodes(points[0].facet).take(width).enumerate() {
                if !(first..self.points.len()).contains(&(point_of[node as usize] as usize)) {
                    point_of[node as usize] = self.points.len() as u32;
                    let position = space.mesh.points[node as usize];
                    self.points.push(WallPoint {
                        position,
                        normal: Point::zeros(),
                        table,
                        values: Values::zeros(),
                        sticks: false,
                    });
                    areas.push((space.node_of(node), 0.0));
                }
                let point = point_of[node as usize] as usize;
                self.points[point].values +=
                    values.iter().enumerate().map(|(i, value)| area * fit[(k, i)] * value).sum::<Values>();
                areas[point - first].1 += area;
                self.points[point].normal += area * points[0].normal;
                self.cells.extend(space.mesh.is_own_facet(points[0].facet).then_some(point as u32));
            }
        }
        for (point, (node, area)) in self.points[first..].iter_mut().zip(areas) {
            point.values /= area;
            point.normal /= area;
            if let Ok(index) = wall.contacts.binary_search_by_key(&node, |contact| contact.node) {
                let (contact, friction) = (&wall.contacts[index], flow.friction_at(node));
                (0..3).for_each(|c| point.values[c] += friction.stress_on(contact)[c]);
                point.sticks = friction.sticks.unwrap_or(velocity_of(&flow.nodes[node as usize]) == contact.velocity);
            }
        }
        Ok(())
    }
}

fn values(
    equations: &FlowEquations,
    flow: &Flow,
    wall: &WallTerms,
    inertia: &WallInertia,
    points: &[FacetPoint],
) -> Result<Vec<Values>> {
    let (mut tractions, count) = (tractions(equations, flow, points)?, equations.space().points_per_facet());
    let mut shears: Vec<Point> = tractions.iter().zip(points).map(|(t, point)| along(*t, &point.normal)).collect();
    for reading in wall.readings.iter().chain(&inertia.readings) {
        let excess = reading.direction * reading.excess.of(&flow.behind(equations, reading.facet));
        let first = count * wall.facets.partition_point(|&facet| facet < reading.facet);
        let stresses = if wall.traits.is_weak { &mut tractions } else { &mut shears };
        stresses[first..first + count].iter_mut().for_each(|stress| *stress += excess);
    }
    let at_point = |(i, point): (usize, &FacetPoint)| {
        let velocity = velocity_at(equations, flow, point);
        let (shear, slip) = match &wall.shear {
            Some(law) => (
                law.at(i, velocity),
                along(velocity - law.velocities.get(i).copied().unwrap_or_default(), &law.normals[i]),
            ),
            None => (shears[i], along(velocity, &point.normal)),
        };
        let normal_stress = tractions[i].dot(&point.normal) - known_pressure(equations, flow, point);
        Values::from_iterator((-shear).iter().chain(&slip).copied().chain([normal_stress]))
    };
    Ok(threads::tabulate(points.len(), |i| at_point((i, &points[i]))))
}

fn along(vector: Point, normal: &Point) -> Point {
    vector - normal * normal.dot(&vector)
}

pub fn velocity_at(equations: &FlowEquations, flow: &Flow, point: &FacetPoint) -> Point {
    let (space, cell) = (equations.space(), equations.space().mesh.cell_behind(point.facet));
    let nodal = space
        .facet_nodes(point.facet)
        .zip(point.basis)
        .map(|(node, phi)| phi * velocity_of(flow.nodes.node(node as usize)));
    nodal.chain(flow.wall_bubbles_in(cell).map(|bubble| bubble.velocity(&point.at))).sum()
}

pub fn known_pressure(equations: &FlowEquations, flow: &Flow, point: &FacetPoint) -> f64 {
    flow.known_pressure(equations, equations.space().mesh.cell_behind(point.facet), &point.at)
}

/// σn at all points of some facets, from the cells behind them, without their bubbles and the known pressure.
pub fn tractions(equations: &FlowEquations, flow: &Flow, points: &[FacetPoint]) -> Result<Vec<Point>> {
    let mesh = &equations.space().mesh;
    let viscosities = facet_viscosities(&equations.terms, points)?;
    let mut tractions = vec![Point::zeros(); points.len()];
    let count = points.chunk_by(|a, b| a.facet == b.facet).next().map_or(1, <[_]>::len);
    threads::update_chunks(&mut tractions, count, |facet, tractions| {
        let cell = mesh.cell_behind(points[facet * count].facet);
        let (velocities, pressures) = flow.on_cell(equations, cell);
        let gradients = Gradients::new(mesh, cell, &velocities);
        for (traction, i) in tractions.iter_mut().zip(facet * count..) {
            let (FacetPoint { at, normal, .. }, mu) = (&points[i], viscosities[i]);
            let curved =
                || velocities.iter().zip(mesh.map(cell).gradients(at).0).map(|(u, grad)| u * grad.transpose()).sum();
            let gradient: Tensor = gradients.straight_at(at).unwrap_or_else(curved);
            let pressure: f64 = pressures.iter().zip(at).map(|(p, weight)| p * weight).sum();
            *traction = (mu * (gradient + gradient.transpose())) * normal - pressure * normal;
        }
    });
    Ok(tractions)
}
