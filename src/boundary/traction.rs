//! `traction`: σn is given. This is the stress form's natural condition, so it only adds a load.

use super::opening::{Opening, OpeningKind};
use super::wall::{Wall, WallTerms};
use crate::algebra::Point;
use crate::error::Result;

pub fn given(wall: &mut Wall) -> Result<WallTerms> {
    let (terms, points) = (wall.accept(&["traction"])?, wall.points());
    let normals: Vec<_> = points.iter().map(|point| point.normal).collect();
    let tractions = wall.traction(&points, &normals)?.unwrap_or(vec![Point::zeros(); points.len()]);
    Ok(WallTerms { opening: Some(Opening { kind: OpeningKind::Traction, tractions }), ..terms })
}
