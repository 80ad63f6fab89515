//! Whether a table that was measured again still is the one in the manual.

/// Of each figure, beside one unit in its last printed digit.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub share: f64,
    /// Figures below this are the solver's error.
    pub noise: f64,
}

/// Counts of iterations and of adapted unknowns follow the rounding, and so the CPU.
const OF_COUNTS: f64 = 0.1;

/// A figure, and a unit in its last digit.
fn figure(word: &str) -> Option<(f64, f64)> {
    let value: f64 = word.parse().ok().filter(|value: &f64| value.is_finite())?;
    let (digits, exponent) = word.split_once('e').unwrap_or((word, "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
    Some((value, 10f64.powi(exponent.parse::<i32>().ok()? - decimals)))
}

impl Tolerance {
    fn allows(self, stated: &str, measured: &str) -> bool {
        let Some(((old, unit), (new, _))) = figure(stated).zip(figure(measured)) else { return stated == measured };
        let allowed = match stated.parse::<u64>() {
            Ok(count) => (OF_COUNTS * old).ceil() * f64::from(count > 0),
            Err(_) => self.share * old.abs() + 1.001 * unit,
        };
        (new - old).abs() <= allowed || old.abs().max(new.abs()) <= self.noise
    }

    /// The pairs of lines in which a figure has moved, or a word has changed.
    pub fn departures<'a>(self, stated: &'a str, measured: &'a str) -> Vec<[&'a str; 2]> {
        let [old, new] = [stated, measured].map(|table| table.trim().lines().collect::<Vec<_>>());
        let pairs =
            (0..old.len().max(new.len())).map(|k| [&old, &new].map(|lines| lines.get(k).copied().unwrap_or("")));
        let differ = |lines: &[&str; 2]| {
            let [old, new] = lines.map(|line| line.split([' ', '*', '(', ')', ',']).collect::<Vec<_>>());
            old.len() != new.len() || old.iter().zip(new).any(|(old, new)| !self.allows(old, new))
        };
        pairs.filter(differ).collect()
    }
}

#[test]
fn a_figure_may_move_within_its_tolerance_and_no_further() {
    let (tolerance, stated) = (Tolerance { share: 0.01, noise: 1e-7 }, "| a | 2.00e-3, **1.50** | 40 | 3e-9 |");
    assert!(tolerance.departures(stated, "| a | 2.03e-3, **1.48** | 44 | -8e-8 |").is_empty());
    for (old, new) in
        [("2.00e-3", "2.04e-3"), ("1.50", "fails"), ("40", "45"), ("3e-9", "2e-7"), ("a", "b"), ("9 |", "9 |\n| c |")]
    {
        assert_eq!(tolerance.departures(stated, &stated.replace(old, new)).len(), 1, "{new}");
    }
}
