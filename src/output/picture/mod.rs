//! `solution.png`: the speed with streamlines, the pressure, the scalars and any varying viscosity, on a plane.

mod canvas;
mod scale;
mod section;
mod streamlines;

use crate::case::Plane;
use crate::error::{rounded, shortened};
use crate::mesh::Location;
use crate::post::Results;
use canvas::{Align, Canvas, GREY, INK, WHITE};
use colorous::Gradient;
use scale::Scale;
use section::{Quantity, Raster, Section};

/// The most pixels of a panel: of two side by side, and of one above the other.
const SIDE_BY_SIDE: [f64; 2] = [500.0, 620.0];
const STACKED: [f64; 2] = [1080.0, 400.0];
/// A domain that would have fewer pixels across is stretched.
const THINNEST: f64 = 80.0;
/// Around a panel: left, above, right and below.
const MARGINS: [usize; 4] = [88, 40, 124, 54];
const HEADER: usize = 44;

/// Only the root gets it.
pub fn draw(results: Results, cut: Option<Plane>) -> Option<Canvas> {
    let Results { case, equations, solved, .. } = results;
    let section = Section::new(equations, &solved.flow, cut);
    let spans = section.ranges.map(|[low, high]| high - low);
    let is_stacked = spans[0] > 1.7 * spans[1];
    let room = if is_stacked { STACKED } else { SIDE_BY_SIDE };
    let to_scale = spans.map(|span| span * (room[0] / spans[0]).min(room[1] / spans[1]));
    let size = to_scale.map(|pixels| if pixels < THINNEST { 3.0 * THINNEST } else { pixels.round() } as usize);
    let accuracy_warning = results.accuracy_warning();
    let extras = extras(results);
    let raster = section.raster(equations, &solved.flow, &extras, size)?;

    let block = [0, 1].map(|axis| MARGINS[axis] + size[axis] + MARGINS[axis + 2]);
    let (panels, columns) = (
        2 + extras.len(),
        if is_stacked {
            1
        } else if extras.len() == 1 {
            3
        } else {
            2
        },
    );
    let mut canvas = Canvas::new([columns * block[0], HEADER + panels.div_ceil(columns) * block[1]]);
    let oblique = case.output.cut.as_deref().filter(|_| section.names[0] == "a");
    let mut remarks: Vec<String> = oblique.map(shortened).into_iter().chain(section.place.clone()).collect();
    remarks.extend(results.stepping.map(|stepping| format!("t = {}", rounded(stepping.end))));
    remarks.extend(to_scale.iter().any(|&pixels| pixels < THINNEST).then(|| "not to scale".into()));
    remarks.extend(solved.report.continuation_failure.map(|_| "not the case's solution".into()));
    remarks.extend(accuracy_warning.map(|_| "the speed may be mostly error".into()));
    let title = shortened(&case.title.clone().unwrap_or_else(|| case.name()));
    let end = canvas.text(&title, [MARGINS[0] as f32, 26.0], 22.0, Align::Left, INK);
    canvas.text(&remarks.join("; "), [end + 20.0, 27.0], 17.0, Align::Left, GREY);

    let corner =
        |panel: usize| [MARGINS[0] + panel % columns * block[0], HEADER + MARGINS[1] + panel / columns * block[1]];
    let mut panel = Panel { canvas: &mut canvas, section: &section, raster: &raster, corner: corner(0) };
    let name = if section.place.is_some() { "speed, and streamlines in the plane" } else { "speed, and streamlines" };
    panel.draw(name, colorous::VIRIDIS, raster.samples.iter().map(|own| own.map(|own| own.speed)));
    streamlines::trace(&raster).iter().for_each(|line| panel.streamline(line));
    panel.corner = corner(1);
    panel.draw("pressure", colorous::PLASMA, raster.samples.iter().map(|own| own.map(|own| own.pressure)));
    for (index, ((name, _), values)) in extras.iter().zip(&raster.extras).enumerate() {
        panel.corner = corner(2 + index);
        panel.draw(
            name,
            if index < solved.flow.scalars.len() { colorous::TURBO } else { colorous::CIVIDIS },
            values.iter().copied(),
        );
    }
    Some(canvas)
}

/// The scalars, and then the viscosity if it varies.
fn extras(Results { equations, solved, .. }: Results<'_>) -> Vec<Quantity<'_>> {
    /// Above this ratio of its extremes, the viscosity's logarithm is shown.
    const WIDE: f64 = 30.0;
    let (space, terms, mut extras) = (equations.space(), &equations.terms, Vec::<Quantity>::new());
    for (equation, scalar) in equations.scalars.iter().zip(&solved.flow.scalars) {
        extras.push((shortened(&equation.name), Box::new(move |place| space.scalar_at(&scalar.values, place))));
    }
    let viscosity = move |place: Location| terms.units.viscosity * terms.affine(place.cell).viscosity;
    if terms.viscosity.contrast > WIDE {
        extras.push(("log₁₀ of the viscosity".into(), Box::new(move |place| viscosity(place).log10())));
    } else if terms.viscosity.contrast > 1.001 {
        extras.push(("viscosity".into(), Box::new(viscosity)));
    }
    extras
}

struct Panel<'a> {
    canvas: &'a mut Canvas,
    section: &'a Section,
    raster: &'a Raster,
    /// The top left pixel.
    corner: [usize; 2],
}

impl Panel<'_> {
    fn draw(&mut self, name: &str, colours: Gradient, values: impl Iterator<Item = Option<f64>> + Clone) {
        let (scale, [left, top]) = (Scale::of(values.clone().flatten().collect()), self.corner);
        let palette: Vec<_> = (0..256).map(|shade| colours.eval_rational(shade, 256).into_array()).collect();
        let colour = |share: f64| palette[(255.0 * share.clamp(0.0, 1.0)).round() as usize];
        for (index, value) in values.enumerate() {
            let pixel = [left + index % self.raster.size[0], top + index / self.raster.size[0]];
            value.into_iter().for_each(|value| self.canvas.set(pixel, colour(scale.share(value))));
        }
        self.canvas.text(name, [left as f32, top as f32 - 17.0], 17.0, Align::Left, INK);
        self.axes();
        self.colour_bar(&scale, colour);
    }

    fn axes(&mut self) {
        let ([left, top], [width, height]) = (self.corner.map(|x| x as f32), self.raster.size.map(|x| x as f32));
        let (canvas, [x0, y0, x1, y1]) =
            (&mut *self.canvas, [left - 0.5, top - 0.5, left + width + 0.5, top + height + 0.5]);
        canvas.line(&[[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]], GREY, 1.0);
        let [across, up] = self.section.ranges.map(Scale::between);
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
        canvas.text(self.section.names[0], [left + width / 2.0, y1 + 36.0], 17.0, Align::Centre, INK);
        canvas.text(self.section.names[1], [left - 78.0, top + height / 2.0], 17.0, Align::Left, INK);
    }

    /// An end beyond which there are values is pointed.
    fn colour_bar(&mut self, scale: &Scale, colour: impl Fn(f64) -> [u8; 3]) {
        const WIDTH: usize = 16;
        let (left, top, height) = (self.corner[0] + self.raster.size[0] + 16, self.corner[1], self.raster.size[1]);
        for (row, column) in (0..height).flat_map(|row| (0..WIDTH).map(move |column| (row, column))) {
            self.canvas.set([left + column, top + row], colour(1.0 - (row as f64 + 0.5) / height as f64));
        }
        for (rise, column) in (1..WIDTH / 2).flat_map(|rise| (rise..WIDTH - rise).map(move |column| (rise, column))) {
            for (end, row) in [top + height - 1 + rise, top - rise].into_iter().enumerate() {
                scale.is_open[end].then(|| self.canvas.set([left + column, row], colour(end as f64)));
            }
        }
        for (share, label) in scale.ticks(height as f32 / 30.0) {
            let (x, y) = ((left + WIDTH) as f32, (top as f32 + (1.0 - share) * (height - 1) as f32).round() + 0.5);
            self.canvas.line(&[[x, y], [x + 4.0, y]], GREY, 1.0);
            self.canvas.text(&label, [x + 8.0, y], 14.0, Align::Left, INK);
        }
    }

    /// With an arrow in its middle.
    fn streamline(&mut self, line: &[streamlines::Place]) {
        let corner = streamlines::Place::from(self.corner.map(|x| x as f32));
        let (tip, back) = (line[line.len() / 2], (line[line.len() / 2 - 1] - line[line.len() / 2]).normalize());
        let wing = |side: f32| tip + 6.0 * back + 3.0 * side * streamlines::Place::new(-back.y, back.x);
        for path in [line, &[wing(-1.0), tip, wing(1.0)]] {
            self.canvas.line(&path.iter().map(|place| (corner + place).into()).collect::<Vec<_>>(), WHITE, 0.8);
        }
    }
}
