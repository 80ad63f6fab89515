//! The view in space: walls coloured by their shear stress, and streamlines coloured by the speed and further quantities.

use super::camera::{Camera, principal_directions};
use super::canvas::{Align, Colour, GREY, INK};
use super::image::Image;
use super::page::{Page, Palette, Quantity};
use super::paths::{self, Path};
use super::surfaces::{self, Triangle};
use crate::algebra::{Point, Tensor, threads};
use crate::error::{Result, rounded};
use crate::mesh::bounds;
use crate::post::Results;
use crate::post::summary::Summary;

const WALL: Colour = [236; 3];
const OPENING: Colour = [205; 3];

struct Scene {
    triangles: Vec<Triangle>,
    paths: Vec<Path>,
    window: Option<[Point; 2]>,
    camera: Camera,
    /// Whether the near side of the enclosure is left out. A vessel keeps it.
    is_cut_away: bool,
}

/// Only the root gets it.
pub fn draw(
    results: Results,
    summary: &Summary,
    window: Option<[Point; 2]>,
    extras: &[Quantity],
) -> Result<Option<Page>> {
    let (mesh, triangles) = (&results.equations.space().mesh, surfaces::triangles(results, summary)?);
    let [low, high] = mesh.bounds();
    let shown = window.map_or([low, high], |[from, to]| [low.sup(&from), high.inf(&to)]);
    let paths = paths::trace(results.equations, &results.solved.flow, shown, extras);
    if !mesh.communicator.is_root() {
        return Ok(None);
    }
    let is_cut_away = summary.mesh.volume > 0.35 * (high - low).product();
    let corners = triangles.iter().flat_map(|own| own.corners);
    let outline = match window {
        Some(_) => Vec::from_iter((0..8).map(|k| Point::from_fn(|axis, _| shown[k >> axis & 1][axis]))),
        None => corners.collect(),
    };
    let plane = if is_cut_away { upright(shown[1] - shown[0]) } else { principal_directions(&triangles) };
    Ok(Some(Scene { camera: Camera::new(plane, &outline), triangles, paths, window, is_cut_away }.draw(extras)))
}

/// To the right and upwards, for a box with these sides: z is up, unless the box is much the longest along it.
fn upright(sides: Point) -> [Point; 2] {
    match sides.imax() {
        2 if sides.z > 2.0 * sides.xy().max() => [Point::z(), Point::y()],
        1 if sides.y > 2.0 * sides.x => [Point::y(), Point::z()],
        _ => [Point::x(), Point::z()],
    }
}

impl Scene {
    fn draw(&self, extras: &[Quantity]) -> Page {
        let mut backdrop = Image::new(&self.camera);
        for triangle in self.triangles.iter().filter(|own| self.shows_wet_side(own)) {
            let colour = if triangle.is_wall() { WALL } else { OPENING };
            backdrop.triangle(triangle, |weights| self.is_shown(triangle, weights).then_some(colour));
        }
        let names =
            [("speed", colorous::VIRIDIS)].into_iter().chain(extras.iter().map(|own| (&*own.name, own.colours)));
        let mut panels = threads::map([None].into_iter().chain(names.enumerate().map(Some)), |which| match which {
            None => self.walls(),
            Some((index, (name, colours))) => {
                let palette = Palette::new(colours, self.paths.iter().flatten().map(|own| own.1[index]).collect());
                let mut image = backdrop.clone();
                for ends in self.paths.iter().flat_map(|path| path.windows(2)) {
                    image.line([&ends[0].0, &ends[1].0], palette.colour((ends[0].1[index] + ends[1].1[index]) / 2.0));
                }
                (format!("{name}, on streamlines"), palette, image)
            }
        });
        let mut page = Page::new(self.camera.size, panels.len());
        for (index, (name, palette, image)) in panels.drain(..).enumerate() {
            page.fill(index, &name, &palette, image.pixels());
        }
        self.axes(&mut page);
        page
    }

    fn shows_wet_side(&self, triangle: &Triangle) -> bool {
        (self.camera.axes * triangle.area()).z < 0.0
    }

    fn is_shown(&self, triangle: &Triangle, weights: Point) -> bool {
        let point = || Tensor::from_columns(&triangle.corners) * weights;
        self.window.is_none_or(|[low, high]| {
            // A wall that lies in the window's side is inside.
            let rounding = 1e-6 * (high - low);
            low - rounding <= point() && point() <= high + rounding
        })
    }

    /// Walls that all slip freely have no shear stress, and show their slip.
    fn walls(&self) -> (String, Palette, Image<'_>) {
        let is_near = |own: &&Triangle| {
            let [from, to] = bounds(&own.corners);
            self.window.is_none_or(|[low, high]| low <= to && from <= high)
        };
        let seen = Vec::from_iter(
            self.triangles.iter().filter(is_near).filter(|own| !self.is_cut_away || self.shows_wet_side(own)),
        );
        let values =
            |which: usize| Vec::from_iter(seen.iter().filter(|own| own.is_wall()).flat_map(|own| own.values[which]));
        let which = usize::from(values(0).iter().all(|&stress| stress == 0.0));
        let (palette, mut image) =
            (Palette::new(colorous::TURBO, values(which)).without_darkest(), Image::new(&self.camera));
        for triangle in &seen {
            let colour = |weights: Point| match triangle.is_wall() {
                true => palette.colour(Point::from(triangle.values[which]).dot(&weights)),
                false => OPENING,
            };
            image.triangle(triangle, |weights| self.is_shown(triangle, weights).then(|| colour(weights)));
        }
        (["wall shear stress", "slip speed on the walls"][which].into(), palette, image)
    }

    /// The three directions and a round length, beside the first panel.
    fn axes(&self, page: &mut Page) {
        let ([left, top], [width, height]) = (page.corner(0).map(|x| x as f32), page.size.map(|x| x as f32));
        let origin = Point::new(f64::from(left) - 42.0, f64::from(top + height), 0.0);
        let place = |point: Point| [point.x as f32, point.y as f32];
        for (direction, name) in self.camera.axes.column_iter().zip(["x", "y", "z"]) {
            let tip = origin + 24.0 * direction;
            page.canvas.line(&[place(origin), place(tip)], GREY, 1.0);
            page.canvas.text(
                name,
                place(tip + 9.0 * direction / direction.xy().norm().max(0.1)),
                15.0,
                Align::Centre,
                INK,
            );
        }
        let most = 160.0 / self.camera.zoom;
        let power = 10f64.powf(most.log10().floor());
        let length = [5.0, 2.0].map(|digit| digit * power).into_iter().find(|&own| own <= most).unwrap_or(power);
        let (half, [x, y]) = ((length * self.camera.zoom / 2.0) as f32, [left + width / 2.0, top + height + 16.5]);
        page.canvas.line(&[[x - half, y - 4.0], [x - half, y], [x + half, y], [x + half, y - 4.0]], GREY, 1.0);
        page.canvas.text(&rounded(length), [x, y + 12.0], 14.0, Align::Centre, INK);
    }
}
