//! Reads the files of profiles that statistics are compared with.

use crate::case::Case;
use crate::error::{Error, Result, quoted};
use std::io::Read;

/// Each column's name; and its name in the files of Moser, Kim and Mansour, whose fluctuations are variances.
pub const COLUMNS: [[&str; 2]; 6] =
    [["y_plus", "y+"], ["u_mean", "Umean"], ["u_rms", "R_uu"], ["v_rms", "R_vv"], ["w_rms", "R_ww"], ["uv", "R_uv"]];
const LARGEST_FILE: u64 = 16 << 20;

/// One of the [`COLUMNS`], against y⁺.
pub struct Table {
    pub column: usize,
    pub points: Vec<(f64, f64)>,
}

pub fn tables(case: &Case) -> Result<Vec<Table>> {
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
            words(line).iter().map(|word| word.parse().ok().filter(|value: &f64| value.abs() < 1e100)).collect();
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
