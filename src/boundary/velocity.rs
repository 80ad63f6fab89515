//! `velocity`: the whole velocity is set at the nodes.

use super::wall::{Hold, Wall, WallTerms, positions};
use crate::error::{Error, Result};

pub fn given(wall: &mut Wall) -> Result<WallTerms> {
    let terms = wall.accept(&["velocity"])?;
    let given = wall.vector("velocity", &wall.settings.velocity)?;
    let Some(velocity) = given.as_ref().or(wall.manufactured().map(|exact| &exact.velocity)) else {
        return Err(Error::input("a `velocity` boundary needs its velocity")
            .at_key(wall.key("velocity"))
            .help("add `velocity = [...]`, or set `manufacture = true` under `[exact]`"));
    };
    let ((nodes, at_nodes), points) = (wall.nodes(), wall.points());
    Ok(WallTerms {
        hold: Hold::Velocity(nodes.into_iter().zip(velocity.vectors(&at_nodes)?).collect()),
        crossing: velocity.vectors(&positions(&points))?,
        ..terms
    })
}
