//! `traction`: σn is given. This is the stress form's natural condition, so it only adds a load.

use crate::algebra::Point;
use crate::boundary::terms::{Opening, OpeningKind, WallTerms};
use crate::boundary::wall::Wall;
use crate::error::Result;

pub fn law(wall: &mut Wall) -> Result<WallTerms> {
    let (terms, points) = (wall.accept(&["traction"])?, wall.points());
    let normals: Vec<_> = points.iter().map(|point| point.normal).collect();
    let tractions = wall.traction(&points, &normals)?.unwrap_or(vec![Point::zeros(); points.len()]);
    Ok(WallTerms { opening: Some(Opening { kind: OpeningKind::Traction, tractions }), ..terms })
}
