//! Results go to standard output, as text or JSON. Notes and warnings go to standard error.

use crate::error::{Error, Result};
use crate::post::summary::DeviceSummary;
use clap::builder::styling::AnsiColor;
use serde::Serialize;
use std::io::{self, Write};

#[derive(Clone, Copy, clap::Args)]
pub struct Output {
    /// Print one JSON object, and nothing else, on standard output
    #[arg(long, global = true)]
    json: bool,
    /// Print no report and no progress; warnings and errors still show
    #[arg(long, global = true)]
    pub quiet: bool,
    /// Without even warnings.
    #[arg(skip)]
    is_silent: bool,
}

impl Output {
    /// For all ranks but the root.
    pub const SILENT: Self = Self { json: false, quiet: true, is_silent: true };

    pub fn result(&self, value: &impl Serialize, lines: impl FnOnce() -> Vec<String>) -> Result<()> {
        match (self.json, self.quiet) {
            (true, _) => print(&format!("{:#}", with_format(value))),
            (false, true) => Ok(()),
            (false, false) => print(&lines().join("\n")),
        }
    }

    pub fn note(&self, note: &str) {
        if !self.quiet {
            let _ = writeln!(io::stderr(), "{note}");
        }
    }

    pub fn warn(&self, warnings: &[String]) {
        warnings.iter().filter(|_| !self.is_silent).for_each(|warning| complain("warning", AnsiColor::Yellow, warning));
    }
}

/// Each command's object has a `format`, which is 1 unless it says otherwise.
fn with_format(value: &impl Serialize) -> serde_json::Value {
    let mut object = serde_json::Map::from_iter([("format".into(), 1.into())]);
    if let serde_json::Value::Object(own) = serde_json::to_value(value).expect("results are plain data") {
        object.extend(own);
    }
    object.into()
}

pub fn print(text: &str) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        // A reader such as `head` has seen all that it wants.
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::resource(format!("cannot print the result: {cause}")).help("check where the output is sent"))
        }
        _ => Ok(()),
    }
}

/// In colour on a terminal, unless `NO_COLOR` is set.
pub fn complain(kind: &str, colour: AnsiColor, text: &str) {
    let style = colour.on_default().bold();
    let _ = writeln!(anstream::stderr(), "{style}{kind}:{style:#} {text}");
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
    let reason = device.reason.as_ref().map_or(String::new(), |reason| format!("; {reason}"));
    format!("{}: {}{software}{reason}", device.kind, device.name)
}
