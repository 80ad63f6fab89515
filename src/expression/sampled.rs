//! Functions that are known by their samples, and linear between them.

use crate::error::{Error, quoted, rounded};

/// The most arguments: the position and the time.
pub const MOST_ARGUMENTS: usize = 4;

pub trait Sampled: Send + Sync {
    fn arguments(&self) -> usize;
    /// The function, differentiated once along each argument whose bit is in `slopes`. It is NaN where there is no value.
    fn evaluate(&self, slopes: u8, arguments: [&[f64]; MOST_ARGUMENTS], out: &mut [f64]);
    /// The error for arguments that have no value.
    fn outside(&self, arguments: [f64; MOST_ARGUMENTS]) -> Error;
}

impl std::fmt::Debug for dyn Sampled {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("<data>")
    }
}

/// Samples on a rectilinear grid. A table of one argument is one too.
pub struct Grid {
    pub name: String,
    /// Each ascends, and has two or more.
    pub axes: Vec<Vec<f64>>,
    /// The last argument runs fastest.
    pub values: Vec<f64>,
    pub is_periodic: bool,
}

impl Grid {
    /// The interval of an argument, and the share of the way through it. `last` is the likeliest.
    #[inline(always)]
    fn place(&self, axis: &[f64], mut x: f64, last: usize) -> Option<(usize, f64)> {
        /// Of the range: what is outside by less has only been rounded.
        const ROUNDING: f64 = 1e-6;
        let (first, span) = (axis[0], axis[axis.len() - 1] - axis[0]);
        if self.is_periodic {
            x = first + (x - first).rem_euclid(span);
        }
        let holds = |k: usize| axis.get(k + 1).is_some_and(|&end| axis[k] <= x && x < end);
        let even = ((x - first) / span * (axis.len() - 1) as f64) as usize;
        let k = match () {
            _ if holds(last) => last,
            _ if holds(even.min(axis.len())) => even,
            _ => axis[1..axis.len() - 1].partition_point(|&sample| sample <= x),
        };
        ((x - first - span / 2.0).abs() <= (0.5 + ROUNDING) * span)
            .then(|| (k, ((x - axis[k]) / (axis[k + 1] - axis[k])).clamp(0.0, 1.0)))
    }

    #[inline(always)]
    fn evaluate_in<const N: usize>(&self, slopes: u8, arguments: [&[f64]; MOST_ARGUMENTS], out: &mut [f64]) {
        let (mut intervals, mut strides) = ([0; N], [1; N]);
        (1..N).rev().for_each(|a| strides[a - 1] = strides[a] * self.axes[a].len());
        for (i, out) in out.iter_mut().enumerate() {
            let (mut weights, mut first) = ([[f64::NAN; 2]; N], 0);
            for (a, axis) in self.axes[..N].iter().enumerate() {
                let Some((k, share)) = self.place(axis, arguments[a][i], intervals[a]) else { continue };
                weights[a] = if slopes >> a & 1 == 0 {
                    [1.0 - share, share]
                } else {
                    [-1.0, 1.0].map(|sign| sign / (axis[k + 1] - axis[k]))
                };
                (intervals[a], first) = (k, first + k * strides[a]);
            }
            let at_corner = |corner: usize| {
                let value = self.values[first + (0..N).map(|a| (corner >> a & 1) * strides[a]).sum::<usize>()];
                (0..N).fold(value, |product, a| product * weights[a][corner >> a & 1])
            };
            *out = (0..1 << N).map(at_corner).sum();
        }
    }
}

impl Sampled for Grid {
    fn arguments(&self) -> usize {
        self.axes.len()
    }

    fn evaluate(&self, slopes: u8, arguments: [&[f64]; MOST_ARGUMENTS], out: &mut [f64]) {
        match self.axes.len() {
            1 => self.evaluate_in::<1>(slopes, arguments, out),
            2 => self.evaluate_in::<2>(slopes, arguments, out),
            3 => self.evaluate_in::<3>(slopes, arguments, out),
            _ => self.evaluate_in::<4>(slopes, arguments, out),
        }
    }

    fn outside(&self, arguments: [f64; MOST_ARGUMENTS]) -> Error {
        let given = Vec::from_iter(arguments.into_iter().take(self.axes.len()).map(rounded)).join(", ");
        let ranges = Vec::from_iter(
            self.axes.iter().map(|axis| format!("{} to {}", rounded(axis[0]), rounded(axis[axis.len() - 1]))),
        );
        let call = quoted(&format!("{}({given})", self.name));
        if self.axes.iter().zip(arguments).all(|(axis, x)| self.place(axis, x, 0).is_some()) {
            return Error::input(format!("{call} has no value, because a sample beside it is not finite"))
                .help("fill the gaps in the data");
        }
        let repeat = if self.axes.len() == 1 { "set `periodic = true` to repeat it, " } else { "" };
        Error::input(format!("{call} is outside the range of the data, which is {}", ranges.join(" by ")))
            .help(format!("extend the table, {repeat}or hold its last value with `min` and `max` in the call"))
    }
}
