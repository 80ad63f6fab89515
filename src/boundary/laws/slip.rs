//! `slip`: the tangential stress is a natural condition, and u·n is given.
//!
//! The strong method sets u·n at every node, as Bänsch and Deckelnick (1999) do. The others are in [`crate::boundary::weak`].

use crate::boundary::shear::{Navier, slip_length};
use crate::boundary::terms::{Essential, Shear, WallTerms};
use crate::boundary::wall::Wall;
use crate::boundary::weak::{Directions, Variant, Weak};

use crate::algebra::Point;
use crate::case::{Boundary, Multiplier, WallMethod, WallNormal};
use crate::error::Result;
use crate::expression::Field;
use crate::fem::{FacetPoint, positions};
use crate::mesh::KINK;

pub fn law(wall: &mut Wall) -> Result<WallTerms> {
    let mut terms = accept(wall)?;
    let (flux, length) = (wall.scalar("flux", &wall.settings.flux)?, slip_length(wall)?);
    let given = wall.vector("velocity", &wall.settings.velocity)?;
    let (exact, points) = (wall.manufactured().map(|exact| &exact.velocity), wall.points());
    terms.traits.has_facet_normals = wall.settings.normal == Some(WallNormal::Facet);
    let normals = match terms.traits.has_facet_normals {
        true => points.iter().map(|point| point.normal).collect(),
        false => wall.normals.at_points(&points),
    };
    let at = positions(&points);
    let through = Through { flux: flux.as_ref(), motion: wall.motion(given.as_ref(), &points)? };
    let speeds = through.speeds(wall, &at, &normals)?;
    terms.crossing = through.velocities(wall, &at, &normals)?;

    if length.as_ref().is_some_and(|length| length.constant() == Some(0.0)) {
        let rows = through.at_nodes(wall, false)?;
        if wall.settings.traction.is_some() || wall.settings.method.is_some_and(|method| method != WallMethod::Strong) {
            wall.warn("a `slip_length` of zero is imposed at the nodes, so `traction` and `method` have no effect");
        }
        return stuck(wall, &rows, given.as_ref().or(exact), terms);
    }
    match wall.settings.method.unwrap_or(WallMethod::Strong) {
        WallMethod::Strong => {
            terms.essential = Essential::Normal(through.at_nodes(wall, terms.traits.has_facet_normals)?)
        }
        method => impose_weakly(wall, method, &points, &normals, &speeds, &mut terms)?,
    }
    if terms.traits.has_facet_normals {
        warn_of_the_paradox(wall, &points);
    }

    let pulls = wall.traction(&points, &normals)?.unwrap_or_default();
    if wall.fluid.exact.is_none() {
        wall.warn_if_normal("traction", &pulls, &normals, "to set a normal stress, use the type `traction`");
    }
    let mut shear = Shear { pulls, ..Shear::new(normals) };
    let vectors = |field: Option<&Field>| field.map_or(Ok(Vec::new()), |field| field.vectors(&at));
    shear.velocities = vectors(given.as_ref())?;
    if let Some(length) = length {
        // A derived traction makes up for the wall's motion, so that the exact flow is what it pulls towards.
        let towards = exact.filter(|_| wall.settings.traction.is_none()).or(given.as_ref()).or(exact);
        shear.add_navier(
            wall,
            Navier { points: &points, length: &length, towards: &vectors(towards)?, thresholds: &[] },
        )?;
    }
    shear.add_to(wall, &points, &mut terms);
    Ok(terms)
}

fn accept(wall: &Wall) -> Result<WallTerms> {
    let method = wall.settings.method.unwrap_or(WallMethod::Strong);
    let (own, variant): (&[&str], _) = match method {
        WallMethod::Strong => (&[], ""),
        WallMethod::Nitsche => (&["alpha", "gamma", "delta"], ""),
        WallMethod::Multiplier if wall.settings.bubbles == Some(true) => (&["multiplier", "bubbles"], " with bubbles"),
        WallMethod::Multiplier => (&["multiplier", "bubbles", "alpha", "gamma", "delta"], ""),
        WallMethod::Penalty => (&["epsilon"], ""),
    };
    let common = ["flux", "traction", "slip_length", "velocity", "moving", "method", "normal"];
    wall.accept_as(&format!("`slip` by the method `{method}`{variant}"), &[&common, own].concat())
}

/// What gives u·n: the sum of these, else the manufactured solution. Otherwise it is zero.
pub struct Through<'a> {
    pub flux: Option<&'a Field>,
    /// The velocity of a wall that moves through the fluid.
    pub motion: Option<&'a Field>,
}

impl Through<'_> {
    /// Velocities with that u·n at points, or none where it is zero.
    pub fn velocities(&self, wall: &Wall, points: &[Point], normals: &[Point]) -> Result<Vec<Point>> {
        let exact = wall.manufactured().filter(|_| self.flux.is_none()).map(|exact| &exact.velocity);
        let mut velocities = self.motion.or(exact).map_or(Ok(Vec::new()), |field| field.vectors(points))?;
        if let Some(flux) = self.flux {
            velocities.resize(points.len(), Point::zeros());
            flux.values(points)?.into_iter().enumerate().for_each(|(i, flux)| velocities[i] += flux * normals[i]);
        }
        Ok(velocities)
    }

    fn speeds(&self, wall: &Wall, points: &[Point], normals: &[Point]) -> Result<Vec<f64>> {
        let velocities = self.velocities(wall, points, normals)?;
        Ok(normals.iter().enumerate().map(|(i, n)| velocities.get(i).map_or(0.0, |u| u.dot(n))).collect())
    }

    /// The rows of [`Essential::Normal`].
    pub fn at_nodes(&self, wall: &Wall, of_facets: bool) -> Result<Vec<(u32, Point, f64)>> {
        let (nodes, normals): (Vec<u32>, Vec<Point>) = match of_facets {
            true => crate::boundary::normals::of_facets(wall.space, wall.facets).into_iter().unzip(),
            false => wall.normals.at_nodes(wall.facets).unzip(),
        };
        let at: Vec<Point> = nodes.iter().map(|&node| wall.space.position(node as usize)).collect();
        let speeds = self.speeds(wall, &at, &normals)?;
        Ok((0..nodes.len()).map(|i| (nodes[i], normals[i], speeds[i])).collect())
    }
}

/// With a slip length of zero, the fluid moves along with the wall.
pub fn stuck(
    wall: &Wall,
    rows: &[(u32, Point, f64)],
    velocity: Option<&Field>,
    mut terms: WallTerms,
) -> Result<WallTerms> {
    let at: Vec<Point> = rows.iter().map(|row| wall.space.position(row.0 as usize)).collect();
    let velocities = velocity.map_or(Ok(vec![Point::zeros(); at.len()]), |field| field.vectors(&at))?;
    let along = rows.iter().zip(velocities).map(|(&(node, n, flux), w)| (node, w + (flux - n.dot(&w)) * n));
    terms.traits.is_no_slip = velocity.is_none() && rows.iter().all(|row| row.2 == 0.0);
    Ok(WallTerms { essential: Essential::Velocity(along.collect()), ..terms })
}

fn impose_weakly(
    wall: &mut Wall,
    method: WallMethod,
    points: &[FacetPoint],
    normals: &[Point],
    speeds: &[f64],
    terms: &mut WallTerms,
) -> Result<()> {
    let (variant, epsilon) = (Variant::new(wall)?, wall.positive("epsilon", &wall.settings.epsilon)?);
    let space = (method == WallMethod::Multiplier).then_some(wall.settings.multiplier.unwrap_or(Multiplier::P0));
    let weak = Weak::new(wall, points, normals, Directions::Normal, speeds)?;
    (terms.traits.is_weak, terms.speeds) = (true, speeds.into());
    match space {
        Some(space) if wall.settings.bubbles == Some(true) => weak.by_bubbles(space, terms)?,
        None if method == WallMethod::Penalty => weak.by_penalty(epsilon, terms),
        space => weak.by_stabilisation(variant, space, terms)?,
    }
    let may_lock = can_lock(wall.settings) && !terms.traits.has_facet_normals && weak.is_too_stiff(variant, epsilon);
    if weak.may_be_unstable(variant) {
        wall.warn(
            "`alpha` is too large for this variant to be stable, so the result may be wrong; \
             leave `alpha` out, or set `gamma = -1` and `delta = -1`",
        );
    }
    if may_lock {
        wall.warn(
            "the penalty is so stiff for this mesh that it can lock the curved wall, and slow the flow along it; \
             leave out `alpha` or `epsilon`, whose defaults follow the cells' size",
        );
    }
    Ok(())
}

/// A multiplier that is constant on each facet asks too little of the velocity to lock it.
fn can_lock(settings: &Boundary) -> bool {
    settings.method != Some(WallMethod::Multiplier) || settings.multiplier == Some(Multiplier::P1)
}

fn warn_of_the_paradox(wall: &mut Wall, points: &[FacetPoint]) {
    let (mesh, is_strong) = (&wall.space.mesh, matches!(wall.settings.method, None | Some(WallMethod::Strong)));
    // Curved cells have kinks too, but so slight that only the strong method feels them.
    let is_felt = |point: &&FacetPoint| is_strong || !mesh.curved[mesh.cell_behind(point.facet)];
    let is_kinked = points.iter().filter(is_felt).any(|point| (wall.normals.at(point) - point.normal).norm() > KINK);
    if is_kinked && can_lock(wall.settings) {
        wall.warn(
            "`normal = \"facet\"` makes each vertex of the curved wall a corner, where the flow has to stop; \
             on finer meshes it tends to no slip, not to slip (Babuška's paradox); `normal = \"smooth\"` avoids this",
        );
    }
}
