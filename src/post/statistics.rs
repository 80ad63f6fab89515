//! Sums of the velocity over time, and over the planes of nodes across an axis.

use super::profiles::Profiles;
use super::summary::BoundarySummary;
use crate::algebra::{Indices, Point, Tensor, threads, velocity_of};
use crate::algorithm::TimeStep;
use crate::case::profiles::Table;
use crate::case::{Case, Scope, TimeStepping};
use crate::device::OffloadedFlow;
use crate::error::{Error, Result, rounded};
use crate::fem::{facet_points, facet_viscosities};
use crate::physics::FlowEquations;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::sync::OnceLock;

pub struct Planes {
    axis: usize,
    /// The first step that counts.
    first: usize,
    stepping: TimeStepping,
    /// Each plane's place along the axis, and this rank's nodes in it.
    planes: Vec<(f64, Vec<usize>)>,
    /// The nodes of all ranks in each.
    counts: Vec<f64>,
    /// The same nodes, once a GPU has needed them.
    lists: OnceLock<Indices>,
    /// The no-slip boundaries, and whether they lie at the axis's low and high end.
    walls: Vec<String>,
    ends: [bool; 2],
}

/// A checkpoint stores these names.
#[derive(Deserialize, Serialize)]
pub struct Sums {
    axis: usize,
    first: usize,
    samples: usize,
    /// The force on the no-slip walls, over their area.
    stress: [f64; 3],
    /// For each plane, its means of uᵢ, of uᵢ², and of uᵢ times the component along the axis.
    planes: Vec<[[f64; 3]; 3]>,
}

impl Planes {
    pub fn new(case: &Case, equations: &FlowEquations, stepping: TimeStepping) -> Result<Option<Self>> {
        let Some(settings) = &case.statistics else { return Ok(None) };
        let (space, axis, [low, high]) = (equations.space(), settings.axis as usize, equations.space().mesh.bounds());
        let start =
            settings.start.as_ref().map_or(Ok(0.0), |start| Scope::new(case)?.number("statistics.start", start))?;
        let (place, near) = (|node: usize| space.position(node)[axis], 1e-7 * (high - low)[axis]);
        let (ranks, mut nodes) = (space.communicator(), threads::filter(space.node_count, |node| space.is_own(node)));
        nodes.sort_by(|&a, &b| place(a).total_cmp(&place(b)));
        let own: Vec<_> = nodes.chunk_by(|&a, &b| place(b) - place(a) <= near).collect();
        let mut places = ranks.all_gather(&Vec::from_iter(own.iter().map(|same| place(same[0])))).concat();
        places.sort_by(f64::total_cmp);
        let mut planes: Vec<_> = places.chunk_by(|a, b| b - a <= near).map(|same| (same[0], Vec::new())).collect();
        for same in own {
            let plane = planes.partition_point(|plane| plane.0 <= place(same[0])) - 1;
            planes[plane].1.extend(same);
        }
        let counts = ranks.sum(Vec::from_iter(planes.iter().map(|(_, nodes)| nodes.len() as f64)));
        if planes.len() < 3 || counts.iter().any(|&count| count < 2.0) {
            return Err(Error::input(format!(
                "the mesh's nodes do not lie in three or more planes across `{}`",
                settings.axis
            ))
            .at_key("statistics.axis")
            .help("use a mesh with layers, such as a `box` whose `map` grades this axis alone"));
        }
        let walls = || equations.boundaries.walls.iter().filter(|wall| wall.traits.is_no_slip);
        let lies_at =
            |facet: u32, end: f64| space.facet_nodes(facet).all(|node| (place(node as usize) - end).abs() <= near);
        let ends = [low, high]
            .map(|end| ranks.any(walls().flat_map(|wall| &wall.facets).any(|&facet| lies_at(facet, end[axis]))));
        if ends == [false; 2] {
            return Err(Error::input(format!(
                "wall units need a `no-slip` wall at an end of `{}`, and there is none",
                settings.axis
            ))
            .at_key("statistics.axis")
            .help("name the axis that is normal to the walls"));
        }
        let first = (start / stepping.step - 1e-6).ceil().max(1.0) as usize;
        Ok(Some(Self {
            axis,
            first,
            stepping,
            planes,
            counts,
            lists: OnceLock::new(),
            walls: walls().map(|wall| wall.name.clone()).collect(),
            ends,
        }))
    }

    pub fn warning(&self) -> Option<String> {
        let text = "there are no statistics yet: `statistics.start` is after `time.end`";
        (self.first > self.stepping.steps).then(|| text.into())
    }

    /// Starts the sums, or goes on with those of a checkpoint after so many steps.
    pub fn check(&self, sums: &mut Option<Sums>, steps: usize) -> Result<()> {
        let is_same =
            |sums: &Sums| (sums.axis, sums.first, sums.planes.len()) == (self.axis, self.first, self.planes.len());
        if self.first > steps {
            *sums = Some(Sums {
                axis: self.axis,
                first: self.first,
                samples: 0,
                stress: [0.0; 3],
                planes: vec![Default::default(); self.planes.len()],
            });
        } else if !sums.as_ref().is_some_and(|sums| is_same(sums) && sums.samples == steps + 1 - self.first) {
            return Err(Error::input(format!(
                "the checkpoint of step {steps} has no statistics along this axis from step {} on",
                self.first
            ))
            .at_key("statistics.start")
            .help("keep `[statistics]` as it was, or set `start` after the checkpoint's time"));
        }
        Ok(())
    }

    pub fn add(
        &self,
        equations: &FlowEquations,
        step: &TimeStep,
        boundaries: &IndexMap<String, BoundarySummary>,
        sums: &mut Option<Sums>,
    ) {
        let Some(sums) = sums.as_mut().filter(|_| step.number >= self.first) else { return };
        let walls = || self.walls.iter().map(|name| &boundaries[name]);
        let stress =
            walls().map(|wall| Point::from(wall.force)).sum::<Point>() / walls().map(|wall| wall.area).sum::<f64>();
        (sums.samples, sums.stress) = (sums.samples + 1, (Point::from(sums.stress) + stress).into());
        let ranks = equations.space().communicator();

        let (flow, axis) = (&step.solved.flow.nodes, self.axis);
        let on_plane = |(_, nodes): &(f64, Vec<usize>)| {
            let velocities = nodes.iter().map(|&node| velocity_of(&flow[node]));
            velocities.map(|u| Tensor::from_columns(&[u, u.component_mul(&u), u * u[axis]])).sum::<Tensor>()
        };
        let moments = match OffloadedFlow::of(flow) {
            Some(flow) => flow.moments(self.lists.get_or_init(|| self.lists()), self.planes.len(), axis),
            None => threads::map(&self.planes, on_plane),
        };
        for ((sum, moments), &count) in sums.planes.iter_mut().zip(ranks.sum(moments)).zip(&self.counts) {
            *sum = (Tensor::from(*sum) + moments / count).into();
        }
    }

    /// As [`OffloadedFlow::moments`] takes them.
    fn lists(&self) -> Indices {
        let mut lists = vec![0];
        self.planes.iter().for_each(|(_, nodes)| lists.push(lists[lists.len() - 1] + nodes.len() as u32));
        lists.extend(self.planes.iter().flat_map(|(_, nodes)| nodes).map(|&node| node as u32));
        lists.into()
    }

    /// Its mean over the no-slip walls.
    fn viscosity_at_walls(&self, equations: &FlowEquations) -> f64 {
        let walls = equations.boundaries.walls.iter().filter(|wall| self.walls.contains(&wall.name));
        let points: Vec<_> = walls
            .flat_map(|wall| facet_points(equations.space(), &equations.space().mesh.own_facets(&wall.facets)))
            .collect();
        let ranks = equations.space().communicator();
        let Ok(values) = ranks.agree(facet_viscosities(&equations.terms, &points)) else {
            return equations.terms.units.viscosity;
        };
        let weighted: f64 = points.iter().zip(values).map(|(point, mu)| point.area * mu).sum();
        let [weighted, area] = ranks.sum([weighted, points.iter().map(|point| point.area).sum()]);
        weighted / area
    }

    /// In wall units. Between two walls with mirrored planes, the two halves are averaged.
    pub fn profiles(
        &self,
        equations: &FlowEquations,
        sums: &Sums,
        references: Vec<Table>,
        warnings: &mut Vec<String>,
    ) -> Option<Profiles> {
        let (count, mut stress) = (sums.samples as f64, Point::from(sums.stress));
        stress[self.axis] = 0.0;
        let (along, density) = (stress.iamax(), equations.fluid.transient_density);
        let (across, sign, speed) = (
            3usize.saturating_sub(along + self.axis),
            stress[along].signum(),
            (stress.norm() / count / density).sqrt(),
        );
        if sums.samples == 0 {
            return None;
        }
        if speed == 0.0 {
            let start = rounded(self.stepping.time(self.first));
            warnings
                .push(format!("there are no statistics: no step from t = {start} on has a shear stress on the walls"));
            return None;
        }
        let (last, places): (_, Vec<f64>) = (self.planes.len() - 1, self.planes.iter().map(|plane| plane.0).collect());
        let width = places[last] - places[0];
        let is_mirrored =
            (0..=last).all(|k| (places[k] - places[0] - (places[last] - places[last - k])).abs() < 1e-6 * width);
        let (sides, rows): (&[usize], _) = match self.ends {
            [true, true] if is_mirrored => (&[0, 1], last / 2 + 1),
            [true, _] => (&[0], last + 1),
            _ => (&[1], last + 1),
        };
        let unit = self.viscosity_at_walls(equations) / density / speed;
        let row = |k: usize| {
            let from_side = |&side: &usize| {
                let [mean, square, product] = sums.planes[[k, last - k][side]].map(|sum| Point::from(sum) / count);
                let (variances, shear) =
                    (square - mean.component_mul(&mean), product[along] - mean[along] * mean[self.axis]);
                nalgebra::Vector5::new(
                    sign * mean[along] * speed,
                    variances[along],
                    variances[self.axis],
                    variances[across],
                    [sign, -sign][side] * shear,
                )
            };
            let [mean, uu, vv, ww, uv] = (sides.iter().map(from_side).sum::<nalgebra::Vector5<f64>>()
                / (sides.len() as f64 * speed * speed))
                .into();
            let distance = [places[k] - places[0], places[last] - places[last - k]][sides[0]];
            [distance / unit, mean, uu.max(0.0).sqrt(), vv.max(0.0).sqrt(), ww.max(0.0).sqrt(), uv]
        };
        let height = if self.ends == [true; 2] { width / 2.0 } else { width };
        Some(Profiles {
            rows: (0..rows).map(row).collect(),
            references,
            samples: sums.samples,
            friction_velocity: speed,
            friction_reynolds: height / unit,
        })
    }
}
