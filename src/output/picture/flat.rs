//! The view of a plane: the speed with streamlines, the pressure, and any further quantities.

use super::canvas::{Align, Canvas, GREY, INK, WHITE};
use super::page::{Page, Palette, Quantity, fitted};
use super::scale::Scale;
use super::section::{Raster, Section};
use super::streamlines::{self, Place};
use crate::algebra::Point;
use crate::case::Plane;
use crate::error::shortened;
use crate::mesh::Mesh;
use crate::post::Results;

/// A domain that would have fewer pixels across is stretched.
const THINNEST: f64 = 80.0;

pub struct FlatView {
    section: Section,
    /// On the root.
    raster: Option<Raster>,
    is_stretched: bool,
}

impl FlatView {
    pub fn new(
        Results { equations, solved, .. }: Results,
        cut: Option<Plane>,
        window: Option<[Point; 2]>,
        extras: &[Quantity],
    ) -> Self {
        let section = Section::new(equations, &solved.flow, cut, window);
        let to_scale = fitted(section.ranges.map(|[low, high]| high - low));
        let size = to_scale.map(|pixels| if pixels < THINNEST { 3.0 * THINNEST } else { pixels.round() } as usize);
        let raster = section.raster(equations, &solved.flow, extras, size);
        Self { section, raster, is_stretched: to_scale.iter().any(|&pixels| pixels < THINNEST) }
    }

    /// Whether much of the fluid lies beside what the plane cuts, as in a winding vessel; and not behind it, as in a porous block.
    pub fn shows_little(&self, mesh: &Mesh) -> bool {
        let filled = |raster: &Raster| raster.samples.iter().flatten().count() as f64 / raster.samples.len() as f64;
        let share = mesh.communicator.of_root(self.raster.as_ref().map_or(0.0, filled));
        let (spans, [low, high]) = (self.section.ranges.map(|[low, high]| high - low), mesh.bounds());
        let (area, size) = (share * spans[0] * spans[1], high - low);
        area < 0.6 * self.section.shadow(mesh) && area < 0.25 * self.section.shadow_of_box(size)
    }

    /// `cut` is the case's own text for the plane. Only the root gets it.
    pub fn draw(self, cut: Option<&str>, extras: &[Quantity]) -> Option<Page> {
        let (section, raster) = (&self.section, self.raster?);
        let mut page = Page::new(raster.size, 2 + extras.len());
        page.remarks
            .extend(cut.filter(|_| section.names[0] == "a").map(shortened).into_iter().chain(section.place.clone()));
        page.remarks.extend(self.is_stretched.then(|| "not to scale".into()));
        let mut panel = |index: usize, name: &str, colours, values: &[Option<f64>]| {
            let (palette, corner) =
                (Palette::new(colours, values.iter().flatten().copied().collect()), page.corner(index));
            page.fill(index, name, &palette, values.iter().map(|own| own.map(|value| palette.colour(value))));
            axes(&mut page.canvas, section, corner, raster.size);
        };
        let name =
            if section.place.is_some() { "speed, and streamlines in the plane" } else { "speed, and streamlines" };
        panel(0, name, colorous::VIRIDIS, &Vec::from_iter(raster.samples.iter().map(|own| own.map(|own| own.speed))));
        panel(
            1,
            "pressure",
            colorous::PLASMA,
            &Vec::from_iter(raster.samples.iter().map(|own| own.map(|own| own.pressure))),
        );
        for (index, (quantity, values)) in (2..).zip(extras.iter().zip(&raster.extras)) {
            panel(index, &quantity.name, quantity.colours, values);
        }
        let corner = Place::from(page.corner(0).map(|x| x as f32));
        streamlines::trace(&raster).iter().for_each(|line| streamline(&mut page.canvas, corner, line));
        Some(page)
    }
}

fn axes(canvas: &mut Canvas, section: &Section, corner: [usize; 2], size: [usize; 2]) {
    let ([left, top], [width, height]) = (corner.map(|x| x as f32), size.map(|x| x as f32));
    let [x0, y0, x1, y1] = [left - 0.5, top - 0.5, left + width + 0.5, top + height + 0.5];
    canvas.line(&[[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]], GREY, 1.0);
    let [across, up] = section.ranges.map(Scale::between);
    for (share, label) in across.ticks(width / 85.0) {
        let x = (left + share * width).floor() + 0.5;
        canvas.line(&[[x, y1], [x, y1 + 5.0]], GREY, 1.0);
        canvas.text(&label, [x, y1 + 16.0], 14.0, Align::Centre, INK);
    }
    for (share, label) in up.ticks(height / 45.0) {
        let y = (top + (1.0 - share) * height).floor() + 0.5;
        canvas.line(&[[x0 - 5.0, y], [x0, y]], GREY, 1.0);
        canvas.text(&label, [x0 - 8.0, y], 14.0, Align::Right, INK);
    }
    canvas.text(section.names[0], [left + width / 2.0, y1 + 36.0], 17.0, Align::Centre, INK);
    canvas.text(section.names[1], [left - 78.0, top + height / 2.0], 17.0, Align::Left, INK);
}

/// With an arrow in its middle.
fn streamline(canvas: &mut Canvas, corner: Place, line: &[Place]) {
    let (tip, back) = (line[line.len() / 2], (line[line.len() / 2 - 1] - line[line.len() / 2]).normalize());
    let wing = |side: f32| tip + 6.0 * back + 3.0 * side * Place::new(-back.y, back.x);
    for path in [line, &[wing(-1.0), tip, wing(1.0)]] {
        canvas.line(&path.iter().map(|place| (corner + place).into()).collect::<Vec<_>>(), WHITE, 0.8);
    }
}
