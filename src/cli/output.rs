//! Results go to standard output, as text or JSON. Notes and warnings go to standard error.

use crate::error::{Error, Result};
use crate::summary::DeviceSummary;
use serde::Serialize;
use std::io::{self, Write};

#[derive(clap::Args)]
pub struct Output {
    /// Print one JSON object, and nothing else, on standard output
    #[arg(long, global = true)]
    json: bool,
    /// Print no report and no notes; warnings and errors still show
    #[arg(long, global = true)]
    quiet: bool,
}

impl Output {
    pub fn result(&self, value: &impl Serialize, lines: impl FnOnce() -> Vec<String>) -> Result<()> {
        let mut out = io::stdout().lock();
        let written = if self.json {
            serde_json::to_writer_pretty(&mut out, value).map_err(io::Error::from).and_then(|()| writeln!(out))
        } else if self.quiet {
            Ok(())
        } else {
            writeln!(out, "{}", lines().join("\n"))
        };
        match written {
            // A reader such as `head` has seen all that it wants.
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::resource(format!("cannot print the result: {cause}")).help("check where the output is sent"))
            }
            _ => Ok(()),
        }
    }

    pub fn note(&self, note: &str) {
        if !self.quiet {
            let _ = writeln!(io::stderr(), "{note}");
        }
    }

    pub fn warn(&self, warnings: &[String]) {
        warnings.iter().for_each(|warning| _ = writeln!(io::stderr(), "warning: {warning}"));
    }
}

/// Lines with aligned columns.
pub fn table(rows: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line =
        |row: &Vec<String>| row.iter().zip(&widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>();
    rows.iter().map(|row| line(row).trim_end().into()).collect()
}

pub fn row<const N: usize>(cells: [&str; N]) -> Vec<String> {
    cells.map(String::from).into()
}

/// With commas between the thousands.
pub fn count(number: usize) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", count(number / 1000), number % 1000),
    }
}

pub fn device(device: &DeviceSummary) -> String {
    let software = if device.software { ", a software adapter that runs on the CPU" } else { "" };
    format!("{}: {}{software}", device.kind, device.name)
}
