//! The range of an axis or a colour bar, and its round numbers.

pub struct Scale {
    low: f64,
    high: f64,
    /// Whether there are values below it, and above it.
    pub is_open: [bool; 2],
}

impl Scale {
    /// A range that is nothing but rounding is widened.
    pub fn between([low, high]: [f64; 2]) -> Self {
        let size = low.abs().max(high.abs());
        let room = if size < 1e-300 { 1.0 } else { 0.1 * size * f64::from(high - low < 1e-10 * size) };
        Self { low: if low == 0.0 { low } else { low - room }, high: high + room, is_open: [false; 2] }
    }

    /// Without the few values of a singular corner, which would leave all the rest in one colour.
    pub fn of(mut values: Vec<f64>) -> Self {
        let Some(last) = values.len().checked_sub(1) else { return Self::between([0.0; 2]) };
        let [least, low, high, most] =
            [0, last / 400, last - last / 400, last].map(|rank| *values.select_nth_unstable_by(rank, f64::total_cmp).1);
        // A speed that is zero on a wall is a little more in the nearest pixels.
        let least = if (0.0..0.05 * most).contains(&least) { 0.0 } else { least };
        let is_open = [low - least, most - high].map(|tail| high > low && tail > high - low);
        Self { is_open, ..Self::between([if is_open[0] { low } else { least }, if is_open[1] { high } else { most }]) }
    }

    pub fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    /// The shares and labels of no more than about so many round numbers, and of at least two.
    pub fn ticks(&self, most: f32) -> Vec<(f32, String)> {
        let span = self.high - self.low;
        let multiples =
            |step: f64| ((self.low / step - 0.01).ceil() as i64)..=((self.high / step + 0.01).floor() as i64);
        let top = span.log10().ceil() as i32;
        let steps =
            (top - 3..=top).rev().flat_map(|power| [5.0, 2.0, 1.0].map(|digit| (digit * 10f64.powi(power), power)));
        let mut steps = steps.filter(|&(step, _)| step.is_normal() && multiples(step).count() >= 2).peekable();
        let widest = steps.peek().copied();
        let Some((step, power)) = steps.take_while(|(step, _)| span / step <= most.min(8.0).into()).last().or(widest)
        else {
            return Vec::new();
        };
        let size = self.low.abs().max(self.high.abs());
        let label = |value: f64| match value {
            0.0 => "0".into(),
            _ if (1e-2..1e6).contains(&size) => format!("{value:.*}", (-power).max(0) as usize),
            _ => format!("{value:.*e}", ((1.0001 * value.abs()).log10().floor() as i32 - power).max(0) as usize),
        };
        let tick = |value: f64| (self.share(value).clamp(0.0, 1.0) as f32, label(value).replace('-', "−"));
        multiples(step).map(|multiple| tick(multiple as f64 * step)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::Scale;

    #[test]
    fn labels_are_round_and_differ_in_any_units() {
        for (range, wanted) in [
            ([-1.0, 1.0], "−1.0 −0.5 0 0.5 1.0"),
            ([101325.0, 101326.0], "101325.0 101325.2 101325.4 101325.6 101325.8 101326.0"),
            ([0.0, 2.1e-9], "0 5e−10 1.0e−9 1.5e−9 2.0e−9"),
            ([0.0, 0.0], "0 0.2 0.4 0.6 0.8 1.0"),
            ([1e21, 1e21], "9.0e20 9.5e20 1.00e21 1.05e21 1.10e21"),
        ] {
            let labels: Vec<_> = Scale::between(range).ticks(5.5).into_iter().map(|tick| tick.1).collect();
            assert_eq!(labels.join(" "), wanted);
        }
    }
}
