//! The picture's panels, with their names and colour bars.

use super::canvas::{Align, Canvas, Colour, GREY, INK};
use super::scale::Scale;
use crate::mesh::Location;
use colorous::Gradient;

/// The most pixels of a panel: of two side by side, and of one above the other.
const SIDE_BY_SIDE: [f64; 2] = [500.0, 620.0];
const STACKED: [f64; 2] = [1080.0, 400.0];
/// Around a panel: left, above, right and below.
const MARGINS: [usize; 4] = [88, 40, 124, 54];
const HEADER: usize = 44;

type Values<'a> = dyn Fn(&[Location]) -> Vec<f64> + Sync + 'a;

/// What a panel beyond the flow's own shows.
pub struct Quantity<'a> {
    pub name: String,
    pub colours: Gradient,
    pub at: Box<Values<'a>>,
}

pub struct Page {
    pub canvas: Canvas,
    /// Of each panel.
    pub size: [usize; 2],
    columns: usize,
    pub remarks: Vec<String>,
}

/// The colours of a quantity's values.
pub struct Palette {
    scale: Scale,
    shades: Vec<Colour>,
}

impl Palette {
    pub fn new(colours: Gradient, values: Vec<f64>) -> Self {
        Self {
            scale: Scale::of(values),
            shades: (0..256).map(|shade| colours.eval_rational(shade, 256).into_array()).collect(),
        }
    }

    /// For a shaded surface, on which a colour near black would hide the shape.
    pub fn without_darkest(mut self) -> Self {
        self.shades.drain(..24);
        self
    }

    pub fn colour(&self, value: f64) -> Colour {
        self.shade(self.scale.share(value))
    }

    fn shade(&self, share: f64) -> Colour {
        self.shades[((self.shades.len() - 1) as f64 * share.clamp(0.0, 1.0)).round() as usize]
    }
}

fn is_wide([width, height]: [f64; 2]) -> bool {
    width > 1.7 * height
}

/// The pixels of the largest panel that shows these lengths to scale.
pub fn fitted(spans: [f64; 2]) -> [f64; 2] {
    let room = if is_wide(spans) { STACKED } else { SIDE_BY_SIDE };
    spans.map(|span| span * (room[0] / spans[0]).min(room[1] / spans[1]))
}

impl Page {
    pub fn new(size: [usize; 2], panels: usize) -> Self {
        let columns = match panels {
            _ if size[0] as f64 > SIDE_BY_SIDE[0] => 1,
            3 => 3,
            _ => 2,
        };
        let [width, height] = Self::block(size);
        let canvas = Canvas::new([columns * width, HEADER + panels.div_ceil(columns) * height]);
        Self { canvas, size, columns, remarks: Vec::new() }
    }

    fn block(size: [usize; 2]) -> [usize; 2] {
        [0, 1].map(|axis| MARGINS[axis] + size[axis] + MARGINS[axis + 2])
    }

    /// A panel's top left pixel.
    pub fn corner(&self, panel: usize) -> [usize; 2] {
        let [width, height] = Self::block(self.size);
        [MARGINS[0] + panel % self.columns * width, HEADER + MARGINS[1] + panel / self.columns * height]
    }

    /// `pixels` come row after row.
    pub fn fill(&mut self, panel: usize, name: &str, palette: &Palette, pixels: impl Iterator<Item = Option<Colour>>) {
        let [left, top] = self.corner(panel);
        for (index, colour) in pixels.enumerate() {
            colour
                .into_iter()
                .for_each(|own| self.canvas.set([left + index % self.size[0], top + index / self.size[0]], own));
        }
        self.canvas.text(name, [left as f32, top as f32 - 17.0], 17.0, Align::Left, INK);
        self.colour_bar([left + self.size[0] + 16, top], palette);
    }

    pub fn titled(mut self, title: &str, remarks: Vec<String>) -> Canvas {
        let end = self.canvas.text(title, [MARGINS[0] as f32, 26.0], 22.0, Align::Left, INK);
        self.canvas.text(&[self.remarks, remarks].concat().join("; "), [end + 20.0, 27.0], 17.0, Align::Left, GREY);
        self.canvas
    }

    /// An end beyond which there are values is pointed.
    fn colour_bar(&mut self, [left, top]: [usize; 2], palette: &Palette) {
        const WIDTH: usize = 16;
        let (scale, height, colour) = (&palette.scale, self.size[1], |share| palette.shade(share));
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
}
