//! `velocity`: the whole velocity is set at the nodes.

use crate::boundary::terms::{Essential, WallTerms};
use crate::boundary::wall::Wall;
use crate::error::{Error, Result};
use crate::fem::positions;

pub fn law(wall: &mut Wall) -> Result<WallTerms> {
    let terms = wall.accept(&["velocity"])?;
    let given = wall.vector("velocity", &wall.settings.velocity)?;
    let Some(velocity) = given.as_ref().or(wall.manufactured().map(|exact| &exact.velocity)) else {
        return Err(Error::input("a `velocity` boundary needs its velocity")
            .at_key(wall.key("velocity"))
            .help("add `velocity = [...]`, or set `manufacture = true` under `[exact]`"));
    };
    let ((nodes, at_nodes), points) = (wall.nodes(), wall.points());
    Ok(WallTerms {
        essential: Essential::Velocity(nodes.into_iter().zip(velocity.vectors(&at_nodes)?).collect()),
        crossing: velocity.vectors(&positions(&points))?,
        ..terms
    })
}
