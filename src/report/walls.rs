//! Stresses and slip on the boundary.
//!
//! The stress is that of the cells behind the facets, unless the wall knows better: a slip or friction law gives the
//! shear stress, and a multiplier the mean of its component on each facet.

use super::WallSample;
use super::vtu::{self, Grid, PointArray};
use crate::algebra::{NONE, Point, Tensor, threads, velocity_of};
use crate::boundary::{WallInertia, WallTerms};
use crate::error::Result;
use crate::fem::{FacetPoint, facet_points};
use crate::flow::{Flow, Problem};
use nalgebra::{DMatrix, SVector};
use std::io::{self, Write};

/// The boundary as a mesh of its own, on which each table has its own points.
#[derive(Default)]
pub struct WallFields {
    points: Vec<WallPoint>,
    cells: Vec<u32>,
}

struct WallPoint {
    position: Point,
    /// Counted from one, in the case's order.
    table: usize,
    values: Values,
    sticks: bool,
}

/// The shear stress that the fluid exerts, its velocity along the wall, and n·σn.
type Values = SVector<f64, 7>;

impl WallFields {
    pub fn new(problem: &Problem, flow: &Flow) -> Result<Self> {
        let mut fields = Self::default();
        let mut point_of = vec![NONE; problem.space().mesh.points.len()];
        for (index, wall) in problem.boundaries.walls.iter().enumerate() {
            fields.add(problem, flow, wall, index + 1, &mut point_of)?;
        }
        Ok(fields)
    }

    /// Fits each facet's nodes to the values at its quadrature points, and takes their mean by area.
    fn add(
        &mut self,
        problem: &Problem,
        flow: &Flow,
        wall: &WallTerms,
        table: usize,
        point_of: &mut [u32],
    ) -> Result<()> {
        let (space, points, first) = (problem.space(), facet_points(problem.space(), &wall.facets), self.points.len());
        let (count, width) = (points.len() / wall.facets.len(), space.facet_width());
        let basis = DMatrix::from_fn(count, width, |i, k| points[i].basis[k]);
        let fit = basis.pseudo_inverse(1e-12).unwrap_or(DMatrix::zeros(width, count));
        let mut areas = Vec::new();
        for (points, values) in
            points.chunks(count).zip(values(problem, flow, wall, &flow.wall_inertia[table - 1], &points)?.chunks(count))
        {
            let area: f64 = points.iter().map(|point| point.area).sum();
            for (k, node) in space.mesh.facet_nodes(points[0].facet).take(width).enumerate() {
                if !(first..self.points.len()).contains(&(point_of[node as usize] as usize)) {
                    point_of[node as usize] = self.points.len() as u32;
                    let position = space.mesh.points[node as usize];
                    self.points.push(WallPoint { position, table, values: Values::zeros(), sticks: false });
                    areas.push((space.node_of(node), 0.0));
                }
                let point = point_of[node as usize] as usize;
                self.points[point].values +=
                    values.iter().enumerate().map(|(i, value)| area * fit[(k, i)] * value).sum::<Values>();
                areas[point - first].1 += area;
                self.cells.push(point as u32);
            }
        }
        for (point, (node, area)) in self.points[first..].iter_mut().zip(areas) {
            point.values /= area;
            if let Ok(index) = wall.contacts.binary_search_by_key(&node, |contact| contact.node) {
                let (contact, friction) = (&wall.contacts[index], flow.friction_at(node));
                (0..3).for_each(|c| point.values[c] += friction.stress_on(contact)[c]);
                point.sticks = friction.sticks.unwrap_or(velocity_of(&flow.nodes[node as usize]) == contact.velocity);
            }
        }
        Ok(())
    }

    pub fn samples(&self, problem: &Problem, name: &str) -> Vec<WallSample> {
        let sample = |&WallPoint { position, values, sticks, .. }: &WallPoint| WallSample {
            point: position.into(),
            shear_stress: values.fixed_rows::<3>(0).into_owned().into(),
            slip_velocity: values.fixed_rows::<3>(3).into_owned().into(),
            normal_stress: values[6],
            sticks,
        };
        self.points.iter().filter(|point| problem.boundaries.walls[point.table - 1].name == name).map(sample).collect()
    }

    pub fn write(&self, out: &mut impl Write, problem: &Problem) -> io::Result<()> {
        let (space, points) = (problem.space(), &self.points);
        let part =
            |point: usize, first: usize| std::array::from_fn(|c| *points[point].values.get(first + c).unwrap_or(&0.0));
        let arrays = [
            PointArray { name: "wall_shear_stress", components: 3, at_node: &|point| part(point, 0) },
            PointArray { name: "slip_velocity", components: 3, at_node: &|point| part(point, 3) },
            PointArray { name: "normal_stress", components: 1, at_node: &|point| part(point, 6) },
            PointArray { name: "sticks", components: 1, at_node: &|point| [points[point].sticks.into(); 3] },
            PointArray { name: "boundary", components: 1, at_node: &|point| [points[point].table as f64; 3] },
        ];
        let positions: Vec<Point> = points.iter().map(|point| point.position).collect();
        let (dimension, width) = (space.mesh.dimension() - 1, space.facet_width());
        vtu::write(
            out,
            &Grid { points: &positions, cells: &self.cells, dimension, width, stride: width },
            &arrays,
            None,
        )
    }
}

fn values(
    problem: &Problem,
    flow: &Flow,
    wall: &WallTerms,
    inertia: &WallInertia,
    points: &[FacetPoint],
) -> Result<Vec<Values>> {
    let (mut tractions, count) = (tractions(problem, flow, points)?, points.len() / wall.facets.len());
    let mut shears: Vec<Point> = tractions.iter().zip(points).map(|(t, point)| along(*t, &point.normal)).collect();
    for reading in wall.readings.iter().chain(&inertia.readings) {
        let excess = reading.direction * reading.excess.of(&problem.behind(flow, reading.facet));
        let first = count * wall.facets.partition_point(|&facet| facet < reading.facet);
        let stresses = if wall.traits.is_weak { &mut tractions } else { &mut shears };
        stresses[first..first + count].iter_mut().for_each(|stress| *stress += excess);
    }
    let at_point = |(i, point): (usize, &FacetPoint)| {
        let velocity = velocity_at(problem, flow, point);
        let (shear, slip) = match &wall.shear {
            Some(law) => (
                law.at(i, velocity),
                along(velocity - law.velocities.get(i).copied().unwrap_or_default(), &law.normals[i]),
            ),
            None => (shears[i], along(velocity, &point.normal)),
        };
        let normal_stress = tractions[i].dot(&point.normal) - known_pressure(problem, flow, point);
        Values::from_iterator((-shear).iter().chain(&slip).copied().chain([normal_stress]))
    };
    Ok(threads::tabulate(points.len(), |i| at_point((i, &points[i]))))
}

fn along(vector: Point, normal: &Point) -> Point {
    vector - normal * normal.dot(&vector)
}

pub fn velocity_at(problem: &Problem, flow: &Flow, point: &FacetPoint) -> Point {
    let (space, cell) = (problem.space(), problem.space().mesh.cell_behind(point.facet));
    let nodal = space
        .facet_nodes(point.facet)
        .zip(point.basis)
        .map(|(node, phi)| phi * velocity_of(&flow.nodes[node as usize]));
    nodal.chain(flow.bubbles_in(cell).map(|bubble| bubble.velocity(&point.at))).sum()
}

pub fn known_pressure(problem: &Problem, flow: &Flow, point: &FacetPoint) -> f64 {
    problem.known_pressure(flow, problem.space().mesh.cell_behind(point.facet), &point.at)
}

/// σn, from the cells behind the points, without their bubbles and the known pressure.
pub fn tractions(problem: &Problem, flow: &Flow, points: &[FacetPoint]) -> Result<Vec<Point>> {
    let mesh = &problem.space().mesh;
    let viscosities =
        problem.physics.viscosity.values(&points.iter().map(|point| point.position).collect::<Vec<_>>())?;
    let traction = |(point, mu): (&FacetPoint, f64)| {
        let cell = mesh.cell_behind(point.facet);
        let ((gradients, _), (velocities, pressures)) =
            (mesh.map(cell).gradients(&point.at), problem.on_cell(flow, cell));
        let gradient: Tensor = velocities.iter().zip(gradients).map(|(u, slope)| u * slope.transpose()).sum();
        let pressure: f64 = pressures.iter().zip(point.at).map(|(p, weight)| p * weight).sum();
        (problem.terms.viscosity_near(cell, mu) * (gradient + gradient.transpose())) * point.normal
            - pressure * point.normal
    };
    Ok(threads::tabulate(points.len(), |i| traction((&points[i], viscosities[i]))))
}
