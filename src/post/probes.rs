//! The points at which a case asks for the flow.

use super::summary::Probe;
use crate::algebra::Point;
use crate::case::{Case, Scope};
use crate::error::{Error, Result, describe};
use crate::mesh::{Location, Mesh};
use crate::physics::{Flow, FlowEquations, ScalarSolution};

/// One rank knows the place of each.
pub struct Probes(Vec<(Point, Option<Location>)>);

impl Probes {
    pub fn new(case: &Case, scope: &mut Scope, mesh: &Mesh) -> Result<Self> {
        let points: Vec<Point> =
            case.output.probes.iter().map(|probe| scope.point("output.probes", probe)).collect::<Result<_>>()?;
        let outside = |point: &Point| {
            let [point, low, high] =
                [*point, mesh.bounds()[0], mesh.bounds()[1]].map(|point| describe(&point, mesh.dimension()));
            Error::input(format!("the point {point} is outside the domain"))
                .at_key("output.probes")
                .help(format!("move it into the fluid; the mesh lies between {low} and {high}"))
        };
        let places = mesh.locate(&points);
        let finders = mesh.communicator.sum(Vec::from_iter(places.iter().map(|place| f64::from(place.is_some()))));
        match finders.iter().position(|&count| count == 0.0) {
            Some(lost) => Err(outside(&points[lost])),
            None => Ok(Self(points.into_iter().zip(places).collect())),
        }
    }

    pub fn cells(&self) -> Vec<usize> {
        self.0.iter().filter_map(|(_, location)| Some(location.as_ref()?.cell)).collect()
    }

    pub fn sample(&self, equations: &FlowEquations, flow: &Flow) -> Vec<Probe> {
        let components = |vector: Point| vector.as_slice()[..equations.terms.units.dimension].to_vec();
        let own = self
            .0
            .iter()
            .map(|(_, location)| location.map(|location| flow.at(equations, location)).unwrap_or_default());
        let values = equations
            .space()
            .communicator()
            .sum(Vec::from_iter(own.map(|(velocity, pressure)| velocity.push(pressure))));
        let (space, names) = (equations.space(), equations.scalars.iter().map(|own| own.name.clone()));
        let of_scalar = |scalar: &ScalarSolution| {
            let own = self.0.iter().map(|(_, place)| place.map_or(0.0, |place| space.scalar_at(&scalar.values, place)));
            space.communicator().sum(Vec::from_iter(own))
        };
        let (probes, scalars) =
            (self.0.iter().zip(values).enumerate(), Vec::from_iter(flow.scalars.iter().map(of_scalar)));
        probes
            .map(|(k, ((point, _), value))| Probe {
                at: components(*point),
                velocity: components(value.xyz()),
                pressure: value.w,
                scalars: names.clone().zip(scalars.iter().map(|own| own[k])).collect(),
            })
            .collect()
    }
}
