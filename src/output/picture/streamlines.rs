//! Evenly spaced streamlines of a raster, after Jobard and Lefer (1997).

use super::section::Raster;
use std::collections::HashMap;

/// In pixels, from the top left corner.
pub type Place = nalgebra::Vector2<f32>;

/// No line starts nearer to another, or comes nearer than half of this.
const SPACING: f32 = 17.0;
const STEP: f32 = 1.5;
const FEWEST_STEPS: usize = 22;

pub fn trace(raster: &Raster) -> Vec<Vec<Place>> {
    let ([width, height], mut lines) = (raster.size, Vec::new());
    let fastest = raster.samples.iter().flatten().map(|sample| sample.speed).fold(0.0, f64::max);
    let mut tracer = Tracer { raster, slowest: 1e-6 * fastest, gaps: vec![SPACING * SPACING; width * height] };
    let seed = |x: usize, y: usize| Place::new(x as f32, y as f32);
    let mut seeds: Vec<_> =
        (2..height).step_by(4).flat_map(|y| (2..width).step_by(4).map(move |x| seed(x, y))).collect();
    seeds.sort_by_key(|place| (place - seed(width, height) / 2.0).norm_squared() as u32);
    for seed in seeds {
        if tracer.gap(seed) < SPACING * SPACING {
            continue;
        }
        let mut visited = HashMap::new();
        let [ahead, behind] = [1, -1].map(|sense| tracer.follow(seed, sense, &mut visited));
        let line: Vec<Place> = behind.into_iter().rev().chain([seed]).chain(ahead).collect();
        if line.len() >= FEWEST_STEPS {
            line.iter().step_by(3).for_each(|&place| tracer.occupy(place));
            lines.push(line);
        }
    }
    lines
}

struct Tracer<'a> {
    raster: &'a Raster,
    /// Below this, the direction may be the solver's rounding.
    slowest: f64,
    /// For each pixel, the square of its distance from the lines so far, up to the spacing.
    gaps: Vec<f32>,
}

impl Tracer<'_> {
    fn index(&self, place: Place) -> Option<usize> {
        let [width, height] = self.raster.size;
        let is_inside = (0.0..width as f32).contains(&place.x) && (0.0..height as f32).contains(&place.y);
        is_inside.then(|| place.y as usize * width + place.x as usize)
    }

    fn gap(&self, place: Place) -> f32 {
        self.index(place).map_or(0.0, |index| self.gaps[index])
    }

    fn occupy(&mut self, place: Place) {
        let reach = -(SPACING as i32)..=SPACING as i32;
        for offset in reach.clone().flat_map(|y| reach.clone().map(move |x| Place::new(x as f32, y as f32))) {
            if let Some(index) = self.index(place + offset) {
                self.gaps[index] = self.gaps[index].min(offset.norm_squared());
            }
        }
    }

    /// A unit vector, from the four nearest pixels, unless the fluid ends, rests, or only crosses the plane there.
    fn direction(&self, place: Place) -> Option<Place> {
        let (corner, mut in_plane, mut speed) =
            (place.map(|x| (x - 0.5).floor() + 0.5), nalgebra::Vector2::zeros(), 0.0);
        for pixel in [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]].map(|offset| corner + Place::from(offset)) {
            let (sample, weight) =
                (self.raster.samples[self.index(pixel)?]?, (pixel - place).map(|x| 1.0 - x.abs()).product());
            in_plane += nalgebra::Vector2::from(sample.in_plane) * f64::from(weight);
            speed += sample.speed * f64::from(weight);
        }
        let is_clear = speed > self.slowest && in_plane.norm() > 2e-3 * speed * self.raster.flatness;
        is_clear.then(|| in_plane.normalize().cast())
    }

    /// By the midpoint rule. `visited` has the step at which the line first came to each small square.
    fn follow(&self, seed: Place, sense: i32, visited: &mut HashMap<[i32; 2], i32>) -> Vec<Place> {
        let (mut place, mut line, step) = (seed, Vec::new(), sense as f32 * STEP);
        while let Some(first) = self.direction(place)
            && let Some(second) = self.direction(place + first * step / 2.0).filter(|second| second.dot(&first) > 0.9)
        {
            place += second * step;
            line.push(place);
            let count = sense * line.len() as i32;
            let since = count - *visited.entry([place.x, place.y].map(|x| (x / 4.0) as i32)).or_insert(count);
            if since.abs() > 10 || self.gap(place) < SPACING * SPACING / 4.0 {
                break;
            }
        }
        line
    }
}
