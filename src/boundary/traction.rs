//! `traction`: σn is given. This is the stress form's natural condition, so it only adds a load.

use super::wall::{Wall, WallTerms};
use crate::error::Result;

pub fn given(wall: &mut Wall) -> Result<WallTerms> {
    let (mut terms, points) = (wall.accept(&["traction"])?, wall.points());
    terms.traits.is_open = true;
    let normals: Vec<_> = points.iter().map(|point| point.normal).collect();
    let tractions = wall.traction(&points, &normals)?;
    Ok(WallTerms { load: tractions.map_or(Vec::new(), |tractions| wall.load(&points, &tractions)), ..terms })
}
