//! The plane that the picture of a 3D flow shows.

use super::{Case, Scope};
use crate::algebra::{Point, threads};
use crate::error::{Error, Result, describe, quoted};
use crate::mesh::Mesh;

const KEY: &str = "output.cut";

/// The points x with normal · x = offset.
#[derive(Clone, Copy)]
pub struct Plane {
    pub normal: Point,
    pub offset: f64,
}

impl Plane {
    /// That of `output.cut`.
    pub fn of(
        case: &Case,
        scope: &mut Scope,
        mesh: &Mesh,
        window: Option<[Point; 2]>,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Self>> {
        let Some(text) = &case.output.cut else { return Ok(None) };
        let refusal = |message: String| Error::input(message).at_key(KEY);
        if mesh.dimension() == 2 {
            warnings.push(format!("`{KEY}` has no effect: a 2D mesh is shown whole"));
            return Ok(None);
        }
        let (left, right) = text.split_once('=').unwrap_or((text, "0"));
        let [left, right] = [left, right.trim_start_matches('=')].map(|side| scope.formula(KEY, &side.into()));
        let level = scope.formulas.subtract(left?, right?);
        let grads = [0, 1, 2].map(|axis| scope.formulas.derivative(level, axis));
        let grad = Point::from(grads.map(|grad| scope.formulas.constant(grad).unwrap_or(f64::NAN)));
        if !grad.norm().is_normal() || scope.formulas.uses_time(&[level]) {
            return Err(refusal(format!("{} is no fixed plane", quoted(text))).help("write `z = 0.3` or `x + y = 1`"));
        }
        if !text.contains('=') {
            return Ok(Some(Self::through_middle(grad.normalize(), mesh, window)));
        }
        let offset = -scope.field(KEY, &[level]).values(&[Point::zeros()])?[0] / grad.norm();
        let plane = Self { normal: grad.normalize(), offset };
        if plane.misses(mesh, window) {
            let [low, high] = window.unwrap_or(mesh.bounds()).map(|corner| describe(&corner, 3));
            let (error, shown) =
                (refusal(format!("the plane {} misses the fluid", quoted(text))), window.map_or("mesh", |_| "window"));
            return Err(error.help(format!("move it; the {shown} lies between {low} and {high}")));
        }
        Ok(Some(plane))
    }

    /// Through the middle of the window or of the mesh's box, or else through the first cell there.
    pub fn through_middle(normal: Point, mesh: &Mesh, window: Option<[Point; 2]>) -> Self {
        let ([low, high], through) =
            (window.unwrap_or(mesh.bounds()), |point: Point| Self { normal, offset: normal.dot(&point) });
        // A mesh that is centred but for rounding gets a plane with a plain name.
        let middle = through(
            (low + high).zip_map(&(high - low), |sum, span| if sum.abs() < 1e-3 * span { 0.0 } else { sum / 2.0 }),
        );
        if !middle.misses(mesh, window) {
            return middle;
        }
        let first = (0..mesh.own_cell_count()).find(|&cell| window.is_none_or(|window| mesh.meets(cell, &window)));
        let centre = first.map(|cell| <[f64; 3]>::from(mesh.map(cell).position(&mesh.simplex.centre())));
        mesh.communicator.first(centre).map_or(middle, |centre| through(centre.into()))
    }

    fn misses(&self, mesh: &Mesh, window: Option<[Point; 2]>) -> bool {
        mesh.communicator.all(self.cells(mesh, window).is_empty())
    }

    pub fn height(&self, point: &Point) -> f64 {
        self.normal.dot(point) - self.offset
    }

    /// The own cells in any window that it cuts, or of which it holds a side.
    pub fn cells(&self, mesh: &Mesh, window: Option<[Point; 2]>) -> Vec<usize> {
        let is_met = |&cell: &usize| {
            let heights = mesh.cell(cell).iter().map(|&node| self.height(&mesh.points[node as usize]));
            let [low, high] = [f64::min, f64::max].map(|pick| heights.clone().reduce(pick).unwrap_or(0.0));
            let rounding = 1e-9 * (high - low);
            let held = heights.take(mesh.simplex.vertices()).filter(|height| height.abs() <= rounding).count();
            low < -rounding && high > rounding || held >= 3
        };
        threads::filter(mesh.own_cell_count(), |cell| {
            is_met(&cell) && window.is_none_or(|window| mesh.meets(cell, &window))
        })
    }
}
