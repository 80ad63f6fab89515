//! Tables of numbers, as spreadsheets and instruments save them.

use super::load::decode;
use super::value::Label;
use crate::error::{Error, Result, choices, quoted};
use std::io::Read;
use std::path::Path;

/// Spaces come last: they may stand inside the cells of the others.
const SEPARATORS: [Option<char>; 4] = [Some(';'), Some('\t'), Some(','), None];

fn unreadable(path: &Path, reason: &str) -> Error {
    Error::input(format!("cannot read {}: {reason}", quoted(&path.display().to_string())))
}

pub fn bytes_of(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = match path.metadata() {
        Ok(facts) if !facts.is_file() => Err(std::io::Error::other("it is not a plain file")),
        _ => std::fs::File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes)),
    };
    if read.map_err(|cause| unreadable(path, &cause.to_string()).help("give the path from the case file"))? as u64
        > limit
    {
        return Err(unreadable(path, &format!("it is over {} MiB", limit >> 20)).help("give a smaller table"));
    }
    Ok(bytes)
}

pub fn text_of(path: &Path, bytes: &[u8]) -> Result<String> {
    decode(bytes).ok_or_else(|| unreadable(path, "it is a binary file").help("save the table as CSV"))
}

/// The cells of a line, between separators or else between spaces. In quotes, neither counts.
pub fn cells(line: &str, separator: Option<char>) -> Vec<&str> {
    let mut is_quoted = false;
    let parts = line.split(|letter: char| {
        is_quoted ^= letter == '"';
        !is_quoted && separator.map_or(letter.is_whitespace(), |mark| letter == mark)
    });
    parts
        .filter(|part| separator.is_some() || !part.is_empty())
        .map(|cell| cell.trim().trim_matches('"').trim())
        .collect()
}

/// A spreadsheet's errors, such as `#N/A` and `#DIV/0!`, only look like comments.
pub fn is_comment(line: &str) -> bool {
    let first = line.trim_start().split([',', ';', ' ', '\t']).next().unwrap_or("");
    first.starts_with(['#', '%']) && first != "#N/A" && !first.ends_with(['!', '?'])
}

pub fn filled(cells: &[&str]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// With a point or a comma as its decimal mark.
pub fn number(cell: &str) -> Option<f64> {
    let written = |_| fast_float2::parse(cell.replace(',', ".").replace('−', "-").replace(['D', 'd'], "e"));
    fast_float2::parse(cell).or_else(written).ok().filter(|value: &f64| value.abs() < 1e100)
}

/// Some columns of a table.
pub struct Rows {
    pub width: usize,
    pub values: Vec<f64>,
    /// Of each row, from one.
    pub lines: Vec<usize>,
}

/// Titles, names and units may come before the rows, which all look like the last.
pub fn rows(text: &str, columns: Option<&[Label]>) -> Result<Rows> {
    let lines: Vec<&str> = text.lines().collect();
    let count = |row: &[&str]| row.iter().filter_map(|cell| number(cell)).count();
    let shape_of = |line: &&str| {
        let readings = SEPARATORS
            .into_iter()
            .map(|separator| (separator, cells(line, separator)))
            .filter(|(_, row)| count(row) > 1);
        let (separator, row) =
            readings.min_by_key(|(_, row)| filled(row) - count(row)).filter(|_| !is_comment(line))?;
        Some((separator, filled(&row), Vec::from_iter((0..row.len()).filter(|&place| number(row[place]).is_some()))))
    };
    let Some((separator, width, numeric)) = lines.iter().rev().find_map(shape_of) else {
        return Err(Error::input("this file has no rows of two or more numbers")
            .help("part the columns by commas, semicolons, tabs or spaces; the last is a function of the others"));
    };
    let starts_as_row = |line: &&str| {
        !is_comment(line) && cells(line, separator).get(numeric[0]).is_some_and(|cell| number(cell).is_some())
    };
    let is_full = |row: Vec<&str>| filled(&row) >= width || count(&row) == filled(&row).max(2);
    let is_row = |line: &&str| starts_as_row(line) && is_full(cells(line, separator));
    let mut first = lines.iter().position(is_row).unwrap_or(0);
    let is_filled = |line: &&str| {
        !is_comment(line) && line.contains(|letter: char| !letter.is_whitespace() && !",;\"".contains(letter))
    };
    // SimVascular's waveforms start with the count of their rows.
    let later = lines[first + 1..].iter().copied().filter(is_filled).count();
    let second =
        lines[first + 1..].iter().copied().find(is_filled).and_then(|line| number(cells(line, separator).first()?));
    first += usize::from(later > 2 && second == Some(0.0) && cells(lines[first], separator)[0] == later.to_string());

    let places = match columns {
        Some(columns) => {
            columns.iter().map(|label| place_of(label, &lines[..first], separator, width)).collect::<Result<_>>()?
        }
        None => Vec::from_iter(0..width),
    };
    let (mut rows, mut marks) = (Rows { width: places.len(), values: Vec::new(), lines: Vec::new() }, [false; 2]);
    for (line, at) in lines.iter().zip(1..).skip(first).filter(|(line, _)| is_filled(line)) {
        let row = cells(line, separator);
        if filled(&row) > width && columns.is_none()
            || places.iter().any(|&place| place >= row.len())
            || separator.is_none() && row.len() != width
        {
            let message = format!("line {at} has {} values, and not {width}: {}", filled(&row), quoted(line));
            return Err(Error::input(message).help("give one for each column, or start the line with `#`"));
        }
        for cell in places.iter().map(|&place| row[place]) {
            marks = [marks[0] || cell.contains('.'), marks[1] || cell.contains(',')];
            rows.values.push(number(cell).filter(|_| marks != [true; 2]).ok_or_else(|| {
                Error::input(format!("line {at} has {} in place of a number", quoted(cell))).help(
                    "write all numbers with one decimal mark and no other, as in \
                         1234.5; `columns` leaves out a column of text",
                )
            })?);
        }
        rows.lines.push(at);
    }
    Ok(rows)
}

/// A column is known by its number from one, or by its name in any of the `headings`, with or without its unit.
fn place_of(label: &Label, headings: &[&str], separator: Option<char>, width: usize) -> Result<usize> {
    let wanted = match label {
        Label::Name(name) => name,
        Label::Number(number) if (1..=width as i64).contains(number) => return Ok(*number as usize - 1),
        Label::Number(number) => {
            return Err(
                Error::input(format!("there is no column {number}")).help(format!("they count from 1 to {width}"))
            );
        }
    };
    let names = headings.iter().rev().flat_map(|line| {
        let mut names = cells(line.trim_start_matches(['#', '%', ' ']), separator);
        names.retain(|name| separator.is_some() || !name.starts_with(['[', '(']));
        Some(names).filter(|names| names.len() >= width && filled(names) <= width + 1).into_iter().flatten().enumerate()
    });
    let tests: [&dyn Fn(&str) -> bool; 2] = [&|name| name == wanted, &|name| {
        name.split(['[', '(']).next().is_some_and(|stem| stem.trim().eq_ignore_ascii_case(wanted))
    }];
    let found = tests.iter().find_map(|test| names.clone().find(|(_, name)| test(name)));
    found.map(|(place, _)| place).ok_or_else(|| {
        let help = match Vec::from_iter(names.clone().map(|(_, name)| name).filter(|name| !name.is_empty())) {
            names if names.is_empty() => "no line names its columns; give their numbers, from 1".into(),
            names => choices(wanted, &names),
        };
        Error::input(format!("the table has no column {}", quoted(wanted))).help(help)
    })
}
