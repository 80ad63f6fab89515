//! Curves on two axes, as SVG.

use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;
use std::io;
use std::ops::Range;

/// Of Okabe and Ito, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];

pub struct Plot {
    pub title: String,
    pub axes: [&'static str; 2],
    pub curves: Vec<(String, Vec<(f64, f64)>)>,
    /// Thin lines, each in the colour of the curve in its place.
    pub references: Vec<Vec<(f64, f64)>>,
}

impl Plot {
    /// On logarithmic axes, which leave out the points that are not positive.
    pub fn log_log(mut self) -> io::Result<String> {
        let is_shown = |value: f64| value > 0.0 && value.is_finite();
        self.curves.iter_mut().for_each(|(_, points)| points.retain(|&(x, y)| is_shown(x) && is_shown(y)));
        self.curves.retain(|(_, points)| !points.is_empty());
        let span = |part: fn(&(f64, f64)) -> f64, margin: f64| -> Range<f64> {
            let values = || self.curves.iter().flat_map(|(_, points)| points).map(part);
            let [low, high] = [f64::min, f64::max].map(|pick| values().reduce(pick).unwrap_or(1.0));
            low / margin..high * margin
        };
        let (x, y) = (span(|point| point.0, 1.5), span(|point| point.1, 3.0));
        let mut svg = String::new();
        self.draw(
            &mut svg,
            [x.log_scale(), y.log_scale()],
            &|value| format!("{value:.0e}"),
            SeriesLabelPosition::LowerLeft,
        )
        .map_err(io::Error::other)?;
        Ok(svg)
    }

    pub fn linear(&self) -> io::Result<String> {
        let points = || self.curves.iter().map(|curve| &curve.1).chain(&self.references).flatten();
        let span = |part: fn(&(f64, f64)) -> f64, margin: f64| {
            let [low, high] = [f64::min, f64::max].map(|pick| points().map(part).fold(0.0, pick));
            margin * low..(margin * high).max(low + 1e-9)
        };
        let mut svg = String::new();
        let ranges = [span(|point| point.0, 1.0), span(|point| point.1, 1.3)];
        self.draw(&mut svg, ranges, &|value| crate::error::rounded(*value), SeriesLabelPosition::UpperRight)
            .map_err(io::Error::other)?;
        Ok(svg)
    }

    fn draw<A>(
        &self,
        svg: &mut String,
        [x, y]: [A; 2],
        label: &dyn Fn(&f64) -> String,
        corner: SeriesLabelPosition,
    ) -> Result<(), DrawingAreaErrorKind<io::Error>>
    where
        A: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let (area, font) = (SVGBackend::with_string(svg, (720, 520)).into_drawing_area(), ("sans-serif", 16));
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .caption(printable(&self.title), ("sans-serif", 20))
            .margin(16)
            .x_label_area_size(48)
            .y_label_area_size(72)
            .build_cartesian_2d(x, y)?;
        let mut grid = chart.configure_mesh();
        grid.x_desc(self.axes[0]).y_desc(self.axes[1]).label_style(font).light_line_style(BLACK.mix(0.04));
        grid.x_label_formatter(label).y_label_formatter(label).draw()?;
        for (points, colour) in self.references.iter().zip(COLOURS.into_iter().cycle()) {
            chart.draw_series(LineSeries::new(points.iter().copied(), colour))?;
        }
        for ((name, points), colour) in self.curves.iter().zip(COLOURS.into_iter().cycle()) {
            let line = LineSeries::new(points.iter().copied(), colour.filled().stroke_width(2)).point_size(4);
            let key = move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2));
            chart.draw_series(line)?.label(printable(name)).legend(key);
        }
        let mut legend = chart.configure_series_labels();
        legend.position(corner).label_font(font).background_style(WHITE.mix(0.8)).draw()?;
        area.present()
    }
}

/// XML has no way to write control characters, or the last two of the plane.
fn printable(text: &str) -> String {
    crate::error::shortened(text).replace(['\u{fffe}', '\u{ffff}'], " ")
}
