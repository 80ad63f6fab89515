//! `inflow`: a flow rate along the normal of a flat cap.
//!
//! The walls around the cap have their way on its rim, and the profile is then scaled to the rate on this very mesh.

use crate::algebra::{Point, Tensor};
use crate::boundary::constraints::Constraints;
use crate::boundary::section::Section;
use crate::boundary::terms::{Essential, WallTerms};
use crate::boundary::wall::Wall;
use crate::case::Profile;
use crate::error::{Error, Result, describe, to_digits};
use crate::fem::{CellTerms, FacetPoint, facet_points, own_points};

/// How far a cap may stand off its plane, as a share of its radius. Layers on a wall leave less than that.
const MOST_OFFSET: f64 = 0.025;

/// A velocity for each node of a cap, ascending, up to a factor.
pub type Shape = Vec<(u32, Point)>;

/// It holds nothing until it is [completed](complete).
pub fn law(wall: &mut Wall) -> Result<WallTerms> {
    let terms = wall.accept(&["flow_rate", "profile"])?;
    let Some(rate) = wall.number_now("flow_rate", &wall.settings.flow_rate)? else {
        let error = Error::input("an `inflow` boundary needs its flow rate").at_key(wall.key("flow_rate"));
        return Err(error.help("add `flow_rate = ...`, the volume that enters in unit time"));
    };
    Ok(WallTerms { inflow: Some((rate, wall.settings.profile.unwrap_or(Profile::Developed))), ..terms })
}

/// Gives the inflows their velocities. `shapes` keeps each boundary's from one time step to the next.
pub fn complete(
    cells: &CellTerms,
    walls: &mut [WallTerms],
    shapes: &mut [Option<Shape>],
    corner_angle: f64,
) -> Result<()> {
    if walls.iter().all(|wall| wall.inflow.is_none()) {
        return Ok(());
    }
    let (space, ranks) = (&cells.space, cells.space.communicator());
    let others = Constraints::new(walls, cells.units.dimension, corner_angle).refreshed(&space.halo);
    for index in 0..walls.len() {
        let Some((rate, profile)) = walls[index].inflow else { continue };
        let shape = match &mut shapes[index] {
            Some(shape) => shape,
            none => none.insert(ranks.agree(shape(cells, walls, index, profile, &others))?),
        };
        let (wall, free) = (&mut walls[index], |node: u32| {
            others.projectors.of(node as usize).map_or(Tensor::identity(), |own| own.into_owned())
        });
        let (points, moving) =
            (facet_points(space, &wall.facets), Vec::from_iter(shape.iter().map(|&(node, u)| free(node) * u)));
        let at = |point: &FacetPoint, value: &dyn Fn(usize) -> Point| -> Point {
            let places = space.facet_nodes(point.facet).map(|node| shape.partition_point(|own| own.0 < node));
            places.zip(point.basis).map(|(place, phi)| phi * value(place)).sum()
        };
        let inward = |value: &dyn Fn(usize) -> Point| {
            ranks.sum(
                own_points(space, &points)
                    .map(|(_, point)| -point.area * at(point, value).dot(&point.normal))
                    .sum::<f64>(),
            )
        };
        let given = |place: usize| others.value_at(shape[place].0);
        let factor = (rate - inward(&given)) / inward(&|place| moving[place]);
        if !factor.is_finite() {
            return Err(Error::input("the walls hold every node of this cap, so nothing can enter")
                .at_key(format!("boundary.{}", wall.name))
                .help("refine the mesh there"));
        }
        let velocity = |place: usize| given(place) + factor * moving[place];
        wall.crossing = points.iter().map(|point| at(point, &velocity)).collect();
        wall.essential = Essential::Velocity((0..shape.len()).map(|place| (shape[place].0, velocity(place))).collect());
    }
    Ok(())
}

/// A rank that owns some of a cap has all of it. The others' values give way to their owners'.
fn shape(
    cells: &CellTerms,
    walls: &[WallTerms],
    index: usize,
    profile: Profile,
    others: &Constraints,
) -> Result<Shape> {
    let mut shape = Shape::new();
    for section in Section::parts_of(cells, &walls[index].facets) {
        let (point, offset, radius) = section.greatest_offset();
        if offset > MOST_OFFSET * radius || offset.is_nan() {
            let (place, offset) = (describe(&point, cells.units.dimension), to_digits(offset.min(radius), 2));
            return Err(Error::input(format!(
                "this cap is not flat: at {place}, it stands {offset} off its mean plane"
            ))
            .at_key(format!("boundary.{}", walls[index].name))
            .help(
                "cut the mesh off by a plane, give each flat part that meets \
                     another its own table, or use the type `velocity`",
            ));
        }
        let speeds = section.inflow_profile(cells, walls, others, profile);
        shape.extend(section.nodes.iter().zip(speeds).map(|(&node, speed)| (node, -speed * section.normal)));
    }
    shape.sort_by_key(|own| own.0);
    Ok(shape)
}
