//! `series.csv`: one row for each step.
//!
//! A column's name starts with a word of ours, so that no spreadsheet takes a user's text for a formula.

use super::files::{Files, failure};
use crate::algorithm::TimeStep;
use crate::error::{Error, Result, to_digits};
use crate::physics::FlowEquations;
use crate::post::ScalarTotals;
use crate::post::summary::{BoundarySummary, Probe};
use indexmap::{IndexMap, IndexSet};
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

const FIRST_COLUMNS: [&str; 5] = ["step", "time", "cfl", "iterations", "kinetic_energy"];

pub type Row = IndexMap<String, f64>;

pub fn row(
    equations: &FlowEquations,
    step: &TimeStep,
    boundaries: &IndexMap<String, BoundarySummary>,
    probes: &[Probe],
    scalars: &[ScalarTotals],
) -> Row {
    let (dimension, energy) = (
        equations.terms.units.dimension,
        equations.fluid.transient_density * step.solved.flow.kinetic_energy(equations),
    );
    let first = [step.number as f64, step.time, step.cfl, step.solved.report.iterations as f64, energy];
    let mut row: Row = FIRST_COLUMNS.map(String::from).into_iter().zip(first).collect();
    let add = |row: &mut Row, quantity: &str, place: &str, values: &[f64], first: usize| {
        row.extend(
            ["x", "y", "z"]
                .iter()
                .zip(values)
                .skip(first)
                .map(|(axis, &value)| (format!("{quantity}_{axis} {place}"), value)),
        );
    };
    for (name, on) in boundaries {
        row.insert(format!("flux {name}"), on.flow_rate.unwrap_or(on.flux));
        add(&mut row, "force", name, &on.force[..dimension], 0);
        add(&mut row, "torque", name, &on.torque, if dimension == 2 { 2 } else { 0 });
        row.extend(on.slipping_fraction.map(|share| (format!("slipping_fraction {name}"), share)));
    }
    for probe in probes {
        let place = probe.at.iter().map(|&x| to_digits(x, 12)).collect::<Vec<_>>().join(" ");
        let place = format!("({place})");
        add(&mut row, "velocity", &place, &probe.velocity, 0);
        row.insert(format!("pressure {place}"), probe.pressure);
        row.extend(probe.scalars.iter().map(|(name, &value)| (format!("scalar_{name} {place}"), value)));
    }
    for (name, on) in boundaries {
        row.extend(on.mean_pressure.map(|mean| (format!("mean_pressure {name}"), mean)));
        row.extend(on.pressure_drop.map(|drop| (format!("pressure_drop {name}"), drop)));
    }
    for ScalarTotals { name, mean, fluxes } in scalars {
        row.insert(format!("mean_{name}"), *mean);
        row.extend(fluxes.iter().map(|(boundary, &flux)| (format!("flux_{name} {boundary}"), flux)));
    }
    row
}

/// Whether a run wrote this file.
pub fn is_one(path: &Path) -> bool {
    csv::Reader::from_path(path).is_ok_and(|mut file| {
        file.headers().is_ok_and(|names| names.iter().take(FIRST_COLUMNS.len()).eq(FIRST_COLUMNS))
    })
}

pub struct Series {
    path: PathBuf,
    file: File,
    columns: IndexSet<String>,
}

impl Series {
    /// Keeps the file's rows up to a step, with their columns, and adds those that a new `row` has.
    pub fn open(path: PathBuf, kept_steps: usize, row: &Row) -> Result<Self> {
        let mut old = csv::Reader::from_path(&path).ok().filter(|_| kept_steps > 0);
        let names = old.as_mut().and_then(|old| old.headers().ok().cloned()).unwrap_or_default();
        let (columns, mut files): (IndexSet<String>, _) =
            (names.iter().map(String::from).chain(row.keys().cloned()).collect(), Files::default());
        let (mut is_whole, is_ours) = (old.is_none(), is_one(&path));
        files.add(path.clone(), |out| {
            let mut writer = csv::Writer::from_writer(out);
            writer.write_record(&columns)?;
            let is_kept = |record: &csv::StringRecord| record[0].parse().is_ok_and(|step: usize| step <= kept_steps);
            // A killed run may have left half a row, which comes after its last checkpoint.
            for record in old.iter_mut().flat_map(|old| old.records()).flatten().filter(is_kept) {
                is_whole = is_ours && record[0].parse() == Ok(kept_steps);
                writer.write_record((0..columns.len()).map(|column| record.get(column).unwrap_or("")))?;
            }
            writer.flush()
        })?;
        drop(old);
        if !is_whole {
            return Err(Error::input(format!(
                "`{}` has no row for step {kept_steps}, the checkpoint's",
                path.display()
            ))
            .help("restore the file as it was written; or move it away, and the series starts after that step"));
        }
        files.commit_durably()?;
        let file = File::options().append(true).open(&path).map_err(|cause| failure(&path, &cause))?;
        Ok(Self { path, file, columns })
    }

    /// Writes the whole row, or nothing.
    pub fn add(&mut self, row: &Row) -> Result<()> {
        let number = |value: &f64| {
            if value.fract() == 0.0 && value.abs() < 1e15 { format!("{value}") } else { format!("{value:?}") }
        };
        let cells: Vec<String> = self.columns.iter().map(|name| row.get(name).map_or(String::new(), number)).collect();
        let mut append = || -> io::Result<()> {
            let length = self.file.metadata()?.len();
            self.file
                .write_all(format!("{}\n", cells.join(",")).as_bytes())
                .inspect_err(|_| _ = self.file.set_len(length))
        };
        append().map_err(|cause| failure(&self.path, &cause))
    }

    pub fn sync(&self) -> Result<()> {
        self.file.sync_all().map_err(|cause| failure(&self.path, &cause))
    }
}
