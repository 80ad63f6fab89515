//! Pixels, with smooth lines and text. The font is part of the program.

use ab_glyph::{Font, FontRef, ScaleFont};
use nalgebra::Vector2;
use std::io::{self, Write};

pub type Colour = [u8; 3];
pub const WHITE: Colour = [255; 3];
pub const GREY: Colour = [100; 3];
pub const INK: Colour = [20; 3];

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Centre,
    Right,
}

/// Places count from the top left corner, and a pixel's centre lies at halves.
pub struct Canvas {
    size: [usize; 2],
    pixels: Vec<Colour>,
    font: FontRef<'static>,
}

impl Canvas {
    pub fn new(size: [usize; 2]) -> Self {
        let font = FontRef::try_from_slice(dejavu::sans::regular()).expect("the built-in font is valid");
        Self { size, pixels: vec![WHITE; size[0] * size[1]], font }
    }

    pub fn set(&mut self, [x, y]: [usize; 2], colour: Colour) {
        self.pixels[y * self.size[0] + x] = colour;
    }

    /// Outside the canvas, nothing happens.
    fn blend(&mut self, [x, y]: [i32; 2], colour: Colour, cover: f32) {
        if (0..self.size[0] as i32).contains(&x) && (0..self.size[1] as i32).contains(&y) {
            let old = &mut self.pixels[y as usize * self.size[0] + x as usize];
            (0..3).for_each(|c| {
                old[c] = (old[c] as f32 + cover.min(1.0) * (colour[c] as f32 - old[c] as f32)).round() as u8
            });
        }
    }

    /// One pixel wide, through some places.
    pub fn line(&mut self, places: &[[f32; 2]], colour: Colour, opacity: f32) {
        let mut covers = Vec::new();
        for ends in places.windows(2) {
            let [from, to] = [ends[0], ends[1]].map(Vector2::from);
            let reach = |axis: usize| from[axis].min(to[axis]) as i32 - 1..=from[axis].max(to[axis]) as i32 + 1;
            for pixel in reach(1).flat_map(|y| reach(0).map(move |x| [x, y])) {
                let (offset, along) = (Vector2::from(pixel.map(|x| x as f32 + 0.5)) - from, to - from);
                let distance = (offset - along * (offset.dot(&along) / along.norm_squared()).clamp(0.0, 1.0)).norm();
                covers.extend((distance < 1.0).then_some((pixel, 1.0 - distance)));
            }
        }
        // Where pieces meet, a pixel takes the nearest alone.
        covers.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        covers.dedup_by_key(|cover| cover.0);
        covers.into_iter().for_each(|(pixel, cover)| self.blend(pixel, colour, opacity * cover));
    }

    /// Centred on the height of `place`. Returns where it ends.
    pub fn text(&mut self, text: &str, place: [f32; 2], size: f32, align: Align, colour: Colour) -> f32 {
        let font = self.font.clone().into_scaled(size);
        let width: f32 = text.chars().map(|letter| font.h_advance(font.glyph_id(letter))).sum();
        let mut pen = (place[0] - [0.0, 0.5, 1.0][align as usize] * width).round();
        for id in text.chars().map(|letter| font.glyph_id(letter)) {
            let glyph = id.with_scale_and_position(size, (pen, (place[1] + 0.3 * size).round()));
            if let Some(outline) = font.outline_glyph(glyph) {
                let corner = outline.px_bounds().min;
                outline.draw(|x, y, cover| {
                    self.blend([corner.x as i32 + x as i32, corner.y as i32 + y as i32], colour, cover)
                });
            }
            pen += font.h_advance(id);
        }
        pen
    }

    pub fn encode(&self, out: &mut impl Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(out, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_deflate_compression(png::DeflateCompression::Level(3));
        encoder.set_filter(png::Filter::Up);
        encoder.add_text_chunk("Software".into(), "slipflow".into())?;
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        Ok(writer.finish()?)
    }
}
