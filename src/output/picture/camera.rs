//! A parallel projection that suits a domain.

use super::page::fitted;
use super::surfaces::Triangle;
use crate::algebra::{Point, Tensor};
use crate::mesh::bounds;

/// In radians: to the side, and upwards.
const TURN: f64 = 0.45;
const TILT: f64 = 0.35;
/// A panel's fewest pixels along a side.
const LEAST: f64 = 200.0;

pub struct Camera {
    /// Its rows point to the right, downwards, and at the viewer.
    pub axes: Tensor,
    /// The pixels of a unit of length.
    pub zoom: f64,
    offset: Point,
    pub size: [usize; 2],
}

impl Camera {
    /// It fits the `outline`, and looks a little aslant at the plane of two unit vectors.
    pub fn new([right, up]: [Point; 2], outline: &[Point]) -> Self {
        let turned = TURN.cos() * right.cross(&up) - TURN.sin() * right;
        let (eye, right) = (TILT.cos() * turned + TILT.sin() * up, up.cross(&turned));
        let axes = Tensor::from_columns(&[right, right.cross(&eye), eye]).transpose();
        let [low, high] = bounds(&Vec::from_iter(outline.iter().map(|point| axes * point)));
        let pixels = fitted([high.x - low.x, high.y - low.y]);
        let (size, zoom) = (pixels.map(|own| own.max(LEAST).round()), 0.98 * pixels[0] / (high.x - low.x));
        let offset = Point::new(size[0], size[1], 0.0) / 2.0 - zoom * (low + high) / 2.0;
        Self { axes, zoom, offset, size: size.map(|own| own as usize) }
    }

    /// In pixels from the top left corner, and towards the viewer.
    pub fn project(&self, point: &Point) -> Point {
        self.zoom * (self.axes * point) + self.offset
    }
}

/// The two directions along which a surface spreads most. Each points along an axis rather than against it.
pub fn principal_directions(triangles: &[Triangle]) -> [Point; 2] {
    let weighted = || triangles.iter().map(|own| (own.area().norm(), own.corners.iter().sum::<Point>() / 3.0));
    let centre = weighted().map(|(area, point)| area * point).sum::<Point>() / weighted().map(|own| own.0).sum::<f64>();
    let spread: Tensor = weighted().map(|(area, point)| area * (point - centre) * (point - centre).transpose()).sum();
    let (eigen, mut order) = ((spread / spread.trace()).symmetric_eigen(), [0, 1, 2]);
    order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    [order[0], order[1]].map(|k| eigen.eigenvectors.column(k).into_owned()).map(|own| own * own[own.iamax()].signum())
}
