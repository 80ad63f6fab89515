//! Shaded triangles and lines that hide each other, drawn at twice the panel's resolution.

use super::camera::Camera;
use super::canvas::{Colour, WHITE};
use super::surfaces::Triangle;
use crate::algebra::Point;

const FINER: usize = 2;

#[derive(Clone)]
pub struct Image<'a> {
    camera: &'a Camera,
    size: [usize; 2],
    /// Each with its distance towards the viewer.
    pixels: Vec<(Colour, f32)>,
}

fn dimmed(colour: Colour, light: f64) -> Colour {
    colour.map(|part| (f64::from(part) * light) as u8)
}

impl<'a> Image<'a> {
    pub fn new(camera: &'a Camera) -> Self {
        let size = camera.size.map(|pixels| FINER * pixels);
        Self { camera, size, pixels: vec![(WHITE, f32::MIN); size[0] * size[1]] }
    }

    /// Offers each pixel of a box to `paint`, which returns a colour and a distance.
    fn cover(&mut self, [low, high]: [Point; 2], paint: impl Fn(Point) -> Option<(Colour, f64)>) {
        let [columns, rows] =
            [0, 1].map(|axis| (low[axis] - 0.5).ceil() as usize..((high[axis] + 0.5) as usize).min(self.size[axis]));
        for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x, y))) {
            let pixel = &mut self.pixels[y * self.size[0] + x];
            if let Some((colour, distance)) = paint(Point::new(x as f64 + 0.5, y as f64 + 0.5, 0.0))
                && distance as f32 > pixel.1
            {
                *pixel = (colour, distance as f32);
            }
        }
    }

    /// `colour` is given the corners' weights, and may leave a place out.
    pub fn triangle(&mut self, triangle: &Triangle, colour: impl Fn(Point) -> Option<Colour>) {
        let light = self.camera.axes.transpose() * Point::new(-0.35, -0.45, 0.82);
        let [a, b, c] = triangle.corners.map(|corner| FINER as f64 * self.camera.project(&corner));
        let lights = Point::from(triangle.normals.map(|normal| 0.58 + 0.42 * normal.dot(&light).abs()));
        let area = (b - a).cross(&(c - a)).z;
        self.cover([a.inf(&b).inf(&c), a.sup(&b).sup(&c)], |pixel| {
            let weights =
                Point::from([[b, c], [c, a], [a, b]].map(|[from, to]| (from - pixel).cross(&(to - pixel)).z / area));
            let own = weights.iter().all(|&weight| weight >= -1e-9).then(|| colour(weights))??;
            Some((dimmed(own, lights.dot(&weights)), Point::new(a.z, b.z, c.z).dot(&weights)))
        });
    }

    /// As a thin tube.
    pub fn line(&mut self, ends: [&Point; 2], colour: Colour) {
        const RADIUS: f64 = 1.25 * FINER as f64;
        let [from, to] = ends.map(|end| FINER as f64 * self.camera.project(end));
        self.cover([from.inf(&to).add_scalar(-RADIUS), from.sup(&to).add_scalar(RADIUS)], |pixel| {
            let along = ((pixel - from).xy().dot(&(to - from).xy()) / (to - from).xy().norm_squared().max(1e-9))
                .clamp(0.0, 1.0);
            let nearest = from.lerp(&to, along);
            let rise =
                Some(1.0 - (pixel - nearest).xy().norm_squared() / (RADIUS * RADIUS)).filter(|&own| own > 0.0)?.sqrt();
            Some((dimmed(colour, 0.55 + 0.45 * rise), nearest.z + RADIUS * rise))
        });
    }

    /// At the panel's resolution, row after row.
    pub fn pixels(&self) -> impl Iterator<Item = Option<Colour>> {
        let [width, height] = self.camera.size;
        (0..width * height).map(move |index| {
            let first = FINER * (index / width * self.size[0] + index % width);
            let own = || (0..FINER * FINER).map(|k| self.pixels[first + k / FINER * self.size[0] + k % FINER].0);
            Some([0, 1, 2].map(|c| (own().map(|colour| usize::from(colour[c])).sum::<usize>() / (FINER * FINER)) as u8))
        })
    }
}
