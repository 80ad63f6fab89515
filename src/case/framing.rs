//! What a case asks its picture to show.

use super::cut::Plane;
use super::scope::Scope;
use super::settings::{Case, View};
use crate::algebra::Point;
use crate::error::{Error, Result, describe};
use crate::mesh::Mesh;

const KEY: &str = "output.window";

pub struct Framing {
    pub view: View,
    pub cut: Option<Plane>,
    /// Its lowest and its highest corner.
    pub window: Option<[Point; 2]>,
}

impl Framing {
    pub fn of(case: &Case, scope: &mut Scope, mesh: &Mesh, warnings: &mut Vec<String>) -> Result<Self> {
        let window = case.output.window.as_ref().map(|corners| window(corners, scope, mesh)).transpose()?;
        let cut = Plane::of(case, scope, mesh, window, warnings)?;
        match (case.output.view, mesh.dimension()) {
            (View::Spatial, 2) => warnings.push("`output.view` has no effect: a 2D mesh is shown flat".into()),
            (View::Spatial, _) if cut.is_some() => warnings.push("`output.cut` has no effect in the view `3d`".into()),
            _ => {}
        }
        let view = match case.output.view {
            _ if mesh.dimension() == 2 => View::Cut,
            View::Auto if cut.is_some() => View::Cut,
            view => view,
        };
        Ok(Self { view, cut, window })
    }
}

fn window([low, high]: &[Vec<super::Value>; 2], scope: &mut Scope, mesh: &Mesh) -> Result<[Point; 2]> {
    let window = [scope.point(KEY, low)?, scope.point(KEY, high)?];
    let [low, high] = window.map(|corner| describe(&corner, mesh.dimension()));
    if (0..mesh.dimension()).any(|axis| window[0][axis] >= window[1][axis]) {
        let error = Error::input(format!("the corner {low} is not below {high} along each axis")).at_key(KEY);
        return Err(error.help("give the lowest corner, and then the highest"));
    }
    if mesh.communicator.all((0..mesh.own_cell_count()).all(|cell| !mesh.meets(cell, &window))) {
        let [from, to] = mesh.bounds().map(|corner| describe(&corner, mesh.dimension()));
        let error = Error::input(format!("the box from {low} to {high} misses the fluid")).at_key(KEY);
        return Err(error.help(format!("move it; the mesh lies between {from} and {to}")));
    }
    Ok(window)
}
