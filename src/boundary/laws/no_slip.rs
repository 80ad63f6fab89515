//! `no-slip`: at the nodes, or weakly as by Layton (1999).
//!
//! In his methods u·n = 0 stays strong. A multiplier holds the tangential velocity: constant on each facet and with a
//! bubble there for MINI elements, and linear and stabilised for Taylor–Hood elements. Or a penalty resists it.

use crate::algebra::Point;
use crate::boundary::terms::{Essential, Shear, WallTerms};
use crate::boundary::wall::Wall;
use crate::boundary::weak::{Directions, Variant, Weak};
use crate::case::{Multiplier, WallMethod};
use crate::error::{Error, Result};

pub fn law(wall: &mut Wall) -> Result<WallTerms> {
    let method = wall.settings.method.unwrap_or(WallMethod::Strong);
    let keys: &[&str] = if method == WallMethod::Penalty { &["method", "epsilon"] } else { &["method"] };
    let mut terms = wall.accept_as(&format!("`no-slip` by the method `{method}`"), keys)?;
    (terms.traits.is_no_slip, terms.traits.grips) = (true, true);
    match method {
        WallMethod::Strong => {
            let at_rest = wall.nodes().0.into_iter().map(|node| (node, Point::zeros()));
            return Ok(WallTerms { essential: Essential::Velocity(at_rest.collect()), ..terms });
        }
        WallMethod::Nitsche => {
            return Err(Error::input("`no-slip` has no method `nitsche`")
                .at_key(wall.key("method"))
                .help("the choices are `strong`, `multiplier` and `penalty`"));
        }
        WallMethod::Multiplier | WallMethod::Penalty => {}
    }

    terms.essential = Essential::Normal(wall.tight_rows());
    let (points, epsilon) = (wall.points(), wall.positive("epsilon", &wall.settings.epsilon)?);
    let normals = wall.normals.at_points(&points);
    let weak = Weak::new(wall, &points, &normals, Directions::Tangential, &[])?;
    match method {
        WallMethod::Penalty => {
            let frictions = weak.penalties(epsilon);
            Shear { frictions, ..Shear::new(normals) }.add_to(wall, &points, &mut terms);
        }
        _ if wall.space.element.degree() == 1 => weak.by_bubbles(Multiplier::P0, &mut terms)?,
        _ => weak.by_stabilisation(Variant::SYMMETRIC, Some(Multiplier::P1), &mut terms)?,
    }
    Ok(terms)
}
