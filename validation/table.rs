//! Tables of numbers: read from CSV, and written as Markdown.

pub fn columns<const N: usize>(file: &std::path::Path, wanted: [&str; N]) -> crate::Outcome<[Vec<f64>; N]> {
    let mut reader = csv::Reader::from_path(file)?;
    let (names, mut found) = (reader.headers()?.clone(), wanted.map(|_| Vec::new()));
    for record in reader.records() {
        for (name, cell) in names.iter().zip(&record?) {
            if let Some(column) = wanted.iter().position(|wanted| *wanted == name) {
                found[column].push(cell.parse()?);
            }
        }
    }
    Ok(found)
}

/// The first row is the head.
pub fn table(rows: &[Vec<String>]) -> String {
    let line = |cells: &Vec<String>| format!("| {} |\n", cells.join(" | "));
    [&rows[0], &vec!["---".into(); rows[0].len()]].into_iter().chain(&rows[1..]).map(line).collect()
}

pub fn row(labels: &[&str], cells: impl IntoIterator<Item = String>) -> Vec<String> {
    labels.iter().map(|&label| label.into()).chain(cells).collect()
}

/// To three digits. A solve that failed has no number.
pub fn short(value: f64) -> String {
    match value.abs() {
        size if size.is_nan() => "fails".into(),
        0.0 => "0".into(),
        size @ 0.01..1000.0 => format!("{value:.*}", (2.0 - size.log10().floor()) as usize),
        _ => format!("{value:.2e}"),
    }
}

/// Between the last two errors, of which each is on a mesh twice as fine.
pub fn order(errors: &[f64]) -> String {
    match errors {
        [.., coarse, fine] if (coarse / fine).is_finite() => {
            format!("{:.2}", (coarse / fine).log2()).replace("-0.00", "0.00")
        }
        _ => "none".into(),
    }
}

/// The errors, and their last order.
pub fn series(errors: &[f64]) -> Vec<String> {
    errors.iter().map(|&error| short(error)).chain([order(errors)]).collect()
}
