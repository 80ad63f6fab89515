//! The time-averaged wall shear stress, and the oscillatory shear index of He and Ku (1996).

use super::walls::{WallFields, WallPoint};
use crate::algebra::Point;
use crate::error::{Error, Result};
use crate::parallel::Communicator;
use crate::physics::{Flow, FlowEquations};
use serde::{Deserialize, Serialize};

/// A checkpoint stores these names.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct ShearSums {
    /// The step from which they have been taken, and their weights, which are their lengths over `time.step`.
    pub first_step: usize,
    samples: f64,
    points: Vec<PointSums>,
    /// Whether the points are those of this rank's [`WallFields`]. A checkpoint has all, in any order.
    #[serde(skip)]
    is_in_order: bool,
}

/// The position, the normal and the boundary's table; and the sums of the stress and of its size.
#[derive(Clone, Deserialize, Serialize)]
struct PointSums([f64; 3], [f64; 3], usize, [f64; 4]);

impl ShearSums {
    pub fn starting_at(first_step: usize) -> Self {
        Self { first_step, ..Self::default() }
    }

    /// Takes a step's flow. With no weight, it only finds the points.
    pub fn add(&mut self, equations: &FlowEquations, flow: &Flow, weight: f64) -> Result<()> {
        let points = WallFields::new(equations, flow)?.points;
        if !self.is_in_order {
            (self.points, self.is_in_order) = (self.at(&points, 1e-9 * equations.space().mesh.extent())?, true);
        }
        for (PointSums(.., sums), point) in self.points.iter_mut().zip(&points) {
            let stress = Point::from(point.shear_stress());
            *sums = (nalgebra::Vector4::from(*sums) + weight * stress.push(stress.norm())).into();
        }
        self.samples += weight;
        Ok(())
    }

    /// The normal tells the two sides of a thin wall apart.
    fn at(&self, points: &[WallPoint], near: f64) -> Result<Vec<PointSums>> {
        let depth = |position: [f64; 3]| Point::from(position).dot(&Point::new(1.0, 2f64.sqrt(), std::f64::consts::E));
        let mut stored = Vec::from_iter(self.points.iter().map(|own| (depth(own.0), own)));
        stored.sort_by(|a, b| a.0.total_cmp(&b.0));
        let find = |point: &WallPoint| {
            let (position, level) = (point.position.into(), depth(point.position.into()));
            let around = stored[stored.partition_point(|own| own.0 < level - 4.0 * near)..]
                .iter()
                .take_while(|own| own.0 <= level + 4.0 * near);
            let misfit =
                |own: &PointSums| (Point::from(own.1) - point.normal).norm() + 1e-3 * f64::from(own.2 != point.table);
            let same = around.map(|own| own.1).filter(|own| (Point::from(own.0) - point.position).norm() <= near);
            let sums = same
                .min_by(|a, b| misfit(a).total_cmp(&misfit(b)))
                .map(|own| own.3)
                .or((self.samples == 0.0).then_some([0.0; 4]))?;
            Some(PointSums(position, point.normal.into(), point.table, sums))
        };
        points.iter().map(find).collect::<Option<_>>().ok_or_else(|| {
            Error::input("the checkpoint's averages are of other walls")
                .at_key("output.average_from")
                .help("move it, to start them again")
        })
    }

    /// On the root, those of all ranks.
    pub fn of_all(&self, ranks: &Communicator) -> Self {
        let (own, mut points) = (serde_json::to_vec(&self.points).expect("these are plain data"), Vec::new());
        ranks.gather(&own, |bytes| points.extend(serde_json::from_slice::<Vec<PointSums>>(bytes).unwrap_or_default()));
        Self { points, ..*self }
    }

    /// For each point of the [`WallFields`], the mean size of the stress and the index; unless no step has been taken.
    pub fn means(&self) -> Option<Vec<[f64; 2]>> {
        let of = |&PointSums(.., [x, y, z, size]): &PointSums| {
            [
                size / self.samples,
                if size > 0.0 { (0.5 - 0.5 * Point::new(x, y, z).norm() / size).max(0.0) } else { 0.0 },
            ]
        };
        (self.samples > 0.0 && self.is_in_order).then(|| self.points.iter().map(of).collect())
    }
}
