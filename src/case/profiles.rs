//! Reads the files of profiles that statistics are compared with.

use super::Case;
use super::load::decode;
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
        tables.extend(parse(&decode(&bytes)).map_err(|error| error.at_place(name, None))?);
    }
    Ok(tables)
}

/// The cells of a line, between separators or else between spaces.
fn cells(line: &str, separator: Option<char>) -> Vec<&str> {
    let cells =
        separator.map_or_else(|| line.split_whitespace().collect::<Vec<_>>(), |mark| line.split(mark).collect());
    cells.into_iter().map(|cell| cell.trim().trim_matches('"').trim()).collect()
}

/// A spreadsheet's errors, such as `#N/A` and `#DIV/0!`, only look like comments.
fn is_comment(line: &str) -> bool {
    let first = line.trim_start().split([',', ';', ' ', '\t']).next().unwrap_or("");
    first.starts_with(['#', '%']) && first != "#N/A" && !first.ends_with(['!', '?'])
}

fn column_of(name: &str) -> Option<usize> {
    COLUMNS.iter().position(|names| names.iter().any(|known| known.eq_ignore_ascii_case(name)))
}

/// A line that names the columns, perhaps as a comment; then rows. Columns of other names may hold anything.
pub fn parse(text: &str) -> Result<Vec<Table>> {
    let nothing = || {
        let names = COLUMNS.map(|names| names[0]).join("`, `");
        Error::input("there is no profile against `y_plus` in this file")
            .help(format!("name the columns from `{names}`, and give two rows or more"))
    };
    let mut lines = text.lines().zip(1..);
    let heading = |(line, _): (_, usize)| {
        [Some(';'), Some(','), None].into_iter().find_map(|separator| {
            let names = cells(str::trim_start_matches(line, ['#', '%', ' ']), separator);
            let distance = names.iter().position(|name| column_of(name) == Some(0))?;
            (names.len() > 1).then_some((names, separator, distance))
        })
    };
    let (names, separator, distance) = lines.find_map(heading).ok_or_else(nothing)?;
    let profile = |(place, name): (usize, &&str)| Some((place, column_of(name).filter(|&column| column > 0)?));
    let profiles: Vec<(usize, usize)> = names.iter().enumerate().filter_map(profile).collect();
    let mut tables: Vec<Table> = profiles.iter().map(|&(_, column)| Table { column, points: Vec::new() }).collect();
    let filled = |cells: &[&str]| cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);

    for (line, number) in lines.filter(|(line, _)| !is_comment(line)) {
        let row = cells(line, separator);
        if filled(&row) == 0 {
            continue;
        }
        if row.len() < filled(&names) || filled(&row) > names.len() {
            let message = format!("line {number} has {} values, and not {}: {}", row.len(), names.len(), quoted(line));
            return Err(Error::input(message).help("give one for each column, with a point and no comma in a number"));
        }
        let value = |place: usize| {
            // Semicolons are what spreadsheets write where the comma is the decimal mark.
            let text = if separator == Some(';') { row[place].replace(',', ".") } else { row[place].into() };
            text.parse().ok().filter(|value: &f64| value.abs() < 1e100).ok_or_else(|| {
                Error::input(format!("line {number} has {} for `{}`", quoted(row[place]), names[place]))
                    .help("write a number such as 1.5, or remove the line")
            })
        };
        for (table, &(place, column)) in tables.iter_mut().zip(&profiles) {
            let is_variance = (2..5).contains(&column) && names[place].eq_ignore_ascii_case(COLUMNS[column][1]);
            let (y, value) = (value(distance)?, value(place)?);
            table.points.push((y, if is_variance { value.abs().sqrt() } else { value }));
        }
    }
    tables.iter_mut().for_each(|table| table.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    tables.first().is_some_and(|table| table.points.len() > 1).then_some(tables).ok_or_else(nothing)
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn profiles_read_alike_however_they_were_saved() {
        for text in [
            "y_plus,u_rms\n0.5,2\n1,3\n",
            "# A title\n#  y+  R_uu\n#\n 1e0 9\n 0.5 4\n",
            "Y_PLUS;U_RMS;\n0,5;2;\n;;\n1;3;\n",
            "\"note\",\"u_rms\",\"y_plus\"\nnear the wall,2,0.5\n,3,1\n",
            "%\ty+\t\tu_rms\n0.5\t2\n% 0.7\t9\n1 3\n",
        ] {
            let tables = parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
            assert_eq!((tables.len(), tables[0].column, &tables[0].points[..]), (1, 2, &[(0.5, 2.0), (1.0, 3.0)][..]));
        }
    }

    #[test]
    fn no_row_is_dropped_or_misread() {
        for (row, words) in [
            ("#N/A,2", "line 3 has `#N/A` for `y_plus`"),
            ("#DIV/0!,2", "`#DIV/0!`"),
            ("0.5,", "line 3 has `` for `u_mean`"),
            ("0.5,nan", "`nan`"),
            ("0,5,2", "line 3 has 3 values"),
        ] {
            let error = parse(&format!("y_plus,u_mean\n0,0\n{row}\n1,3\n")).err().unwrap().to_string();
            assert!(error.contains(words), "{error}");
        }
    }
}
