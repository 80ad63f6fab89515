//! Averaged profiles in wall units: their files, and how far they lie from a reference.

use super::files::Files;
use super::plot::Plot;
use super::summary::StatisticsSummary;
use crate::case::Case;
use crate::error::{Error, Result, quoted};
use std::io::{Read, Write};
use std::path::Path;

/// Each column's name; and its name in the files of Moser, Kim and Mansour, whose fluctuations are variances.
const COLUMNS: [[&str; 2]; 6] =
    [["y_plus", "y+"], ["u_mean", "Umean"], ["u_rms", "R_uu"], ["v_rms", "R_vv"], ["w_rms", "R_ww"], ["uv", "R_uv"]];
const LARGEST_FILE: u64 = 16 << 20;

/// One of the [`COLUMNS`], against y⁺.
pub struct Table {
    column: usize,
    points: Vec<(f64, f64)>,
}

pub struct Profiles {
    pub rows: Vec<[f64; 6]>,
    pub references: Vec<Table>,
    pub samples: usize,
    pub friction_velocity: f64,
    pub friction_reynolds: f64,
}

pub fn references(case: &Case) -> Result<Vec<Table>> {
    let mut tables = Vec::new();
    for file in case.statistics.iter().flat_map(|table| &table.reference).flat_map(|files| &files.0) {
        let (path, mut bytes) = (case.beside(file), Vec::new());
        let name = path.display().to_string();
        let refusal = |reason: String| {
            Error::input(format!("cannot read {}: {reason}", quoted(&name))).at_key("statistics.reference")
        };
        let read = std::fs::File::open(&path).and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes));
        if read.map_err(|cause| refusal(cause.to_string()).help("give the path from the case file"))? as u64
            > LARGEST_FILE
        {
            return Err(refusal(format!("it is over {} MiB", LARGEST_FILE >> 20)).help("give a file of profiles"));
        }
        tables.extend(parse(&crate::case::decode(&bytes)).map_err(|error| error.at_place(name, None))?);
    }
    Ok(tables)
}

/// A line that names the columns, perhaps as a comment; then rows of numbers, with commas or spaces between them.
fn parse(text: &str) -> Result<Vec<Table>> {
    let words = |line| {
        str::split(line, [',', ' ', '\t', '"']).filter(|word| !["", "#", "%"].contains(word)).collect::<Vec<_>>()
    };
    let help = format!(
        "the columns are `{}`, with commas between them and points in the numbers",
        COLUMNS.map(|names| names[0]).join("`, `")
    );
    let column_of = |word: &&str| COLUMNS.iter().position(|names| names.contains(word));
    let mut lines =
        text.lines().zip(1..).skip_while(|(line, _)| !words(line).iter().any(|word| column_of(word) == Some(0)));
    let names = lines.next().map_or(Vec::new(), |(line, _)| words(line));
    let mut rows = Vec::new();
    for (line, number) in lines.filter(|(line, _)| !line.trim().is_empty() && !line.trim().starts_with(['#', '%'])) {
        let row: Option<Vec<f64>> =
            words(line).iter().map(|word| word.parse().ok().filter(|value: &f64| value.is_finite())).collect();
        let wrong =
            || Error::input(format!("line {number} is not {} numbers: {}", names.len(), quoted(line))).help(&help);
        rows.push(row.filter(|row| row.len() == names.len()).ok_or_else(wrong)?);
    }
    let distance = names.iter().position(|word| column_of(word) == Some(0)).unwrap_or(0);
    rows.sort_by(|a, b| a[distance].total_cmp(&b[distance]));
    let table = |(place, word): (usize, &&str)| {
        let column = column_of(word).filter(|&column| column > 0 && rows.len() > 1)?;
        let is_variance = (2..5).contains(&column) && *word == COLUMNS[column][1];
        Some(Table {
            column,
            points: rows
                .iter()
                .map(|row| (row[distance], if is_variance { row[place].abs().sqrt() } else { row[place] }))
                .collect(),
        })
    };
    let tables: Vec<Table> = names.iter().enumerate().filter_map(table).collect();
    if tables.is_empty() {
        Err(Error::input("there is no profile against `y_plus` in this file").help(help))
    } else {
        Ok(tables)
    }
}

impl Profiles {
    fn curve(&self, column: usize) -> Vec<(f64, f64)> {
        self.rows.iter().map(|row| (row[0], row[column])).collect()
    }

    /// In the L² norm over the y⁺ that both cover, relative to the reference, with both linear between their points.
    fn error(&self, reference: &Table) -> f64 {
        const POINTS: usize = 4000;
        let (ours, theirs) = (self.curve(reference.column), &reference.points);
        let (low, high) = (theirs[0].0.max(0.0), theirs[theirs.len() - 1].0.min(ours[ours.len() - 1].0));
        let at = |points: &[(f64, f64)], y: f64| {
            let after = points.partition_point(|point| point.0 < y).clamp(1, points.len() - 1);
            let [(y0, v0), (y1, v1)] = [points[after - 1], points[after]];
            v0 + (v1 - v0) * (y - y0) / (y1 - y0).max(f64::MIN_POSITIVE)
        };
        let places = || (0..POINTS).map(|k| low + (high - low) * (k as f64 + 0.5) / POINTS as f64);
        let gap: f64 = places().map(|y| (at(&ours, y) - at(theirs, y)).powi(2)).sum();
        (gap / places().map(|y| at(theirs, y).powi(2)).sum::<f64>()).sqrt()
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

    /// `statistics.csv`, `mean-velocity.svg` and `fluctuations.svg`.
    pub fn add_to(&self, folder: &Path, files: &mut Files) -> Result<()> {
        files.add(folder.join("statistics.csv"), |out| {
            writeln!(out, "{}", COLUMNS.map(|names| names[0]).join(","))?;
            self.rows.iter().try_for_each(|row| writeln!(out, "{}", row.map(|value| format!("{value:?}")).join(",")))
        })?;
        for (name, title, columns) in [("mean-velocity", "Mean velocity", 1..2), ("fluctuations", "Fluctuations", 2..6)]
        {
            let reference = |column: usize| {
                self.references
                    .iter()
                    .find(|table| table.column == column)
                    .map_or(Vec::new(), |table| table.points.clone())
            };
            let title = if self.references.is_empty() {
                title.into()
            } else {
                format!("{title}; thin lines are the reference")
            };
            let curves = columns.clone().map(|column| (COLUMNS[column][0].into(), self.curve(column))).collect();
            let plot = Plot {
                title,
                axes: ["distance from the wall, in wall units", "in wall units"],
                curves,
                references: columns.map(reference).collect(),
            };
            files.add(folder.join(format!("{name}.svg")), |out| out.write_all(plot.linear()?.as_bytes()))?;
        }
        Ok(())
    }
}
