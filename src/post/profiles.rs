//! Averaged profiles in wall units, and how far they lie from a reference.

use super::summary::StatisticsSummary;
use crate::case::profiles::{COLUMNS, Table};

pub struct Profiles {
    pub rows: Vec<[f64; 6]>,
    pub references: Vec<Table>,
    pub samples: usize,
    pub friction_velocity: f64,
    pub friction_reynolds: f64,
}

impl Profiles {
    /// Pairs of y⁺ and one column.
    pub fn curve(&self, column: usize) -> Vec<(f64, f64)> {
        self.rows.iter().map(|row| (row[0], row[column])).collect()
    }

    /// In the L² norm over the y⁺ that both cover, relative to the reference, with both linear between their points.
    fn error(&self, reference: &Table) -> f64 {
        const POINTS: usize = 4000;
        let (ours, theirs) = (self.curve(reference.column), &reference.points);
        let (low, high) = (theirs[0].0.max(0.0), theirs[theirs.len() - 1].0.min(ours[ours.len() - 1].0));
        if low >= high {
            return f64::NAN;
        }
        let at = |points: &[(f64, f64)], y: f64| {
            let after = points.partition_point(|point| point.0 < y).clamp(1, points.len() - 1);
            let [(y0, v0), (y1, v1)] = [points[after - 1], points[after]];
            v0 + (v1 - v0) * (y - y0) / (y1 - y0).max(f64::MIN_POSITIVE)
        };
        let places = || (0..POINTS).map(|k| low + (high - low) * (k as f64 + 0.5) / POINTS as f64);
        let gap: f64 = places().map(|y| (at(&ours, y) - at(theirs, y)).powi(2)).sum();
        (gap / places().map(|y| at(theirs, y).powi(2)).sum::<f64>()).sqrt()
    }

    /// For the references that give no error.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.references.iter().enumerate().filter_map(|(index, table)| {
            let reason = match self.references[index + 1..].iter().any(|later| later.column == table.column) {
                true => "more than once, and only the last counts",
                false if self.error(table).is_finite() => return None,
                false => "as zero, or for no `y_plus` that this flow has, so there is no error for it",
            };
            Some(format!("`statistics.reference` gives `{}` {reason}", COLUMNS[table.column][0]))
        })
    }

    pub fn summary(&self) -> StatisticsSummary {
        let errors = self.references.iter().map(|table| (COLUMNS[table.column][0].into(), self.error(table)));
        let errors = errors.filter(|(_, error)| error.is_finite()).collect();
        StatisticsSummary {
            samples: self.samples,
            friction_velocity: self.friction_velocity,
            friction_reynolds: self.friction_reynolds,
            errors,
        }
    }
}
