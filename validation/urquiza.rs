//! The tables and figures of Urquiza, Garon and Farinas (2014).

use crate::table::{order, row, series, short, table};
use crate::{Outcome, errors, solve};
use slipflow::ErrorKind;

/// One column of one of the paper's tables.
struct Column {
    table: usize,
    element: &'static str,
    /// That of the multiplier, or `nitsche`.
    space: &'static str,
    gamma: &'static str,
    delta: &'static str,
    alpha: &'static str,
    /// Of the strain and of the pressure, from the coarsest mesh on.
    published: [Vec<f64>; 2],
}

fn columns() -> Outcome<Vec<Column>> {
    let column = |line: &'static str| {
        let words: Vec<&str> = line.split(',').collect();
        let mut strain = words[6..].iter().map(|word| word.parse()).collect::<Result<Vec<f64>, _>>()?;
        let (pressure, table) = (strain.split_off(strain.len() / 2), words[0].parse()?);
        let [element, space, gamma, delta, alpha] = [1, 2, 3, 4, 5].map(|place| words[place]);
        Ok(Column { table, element, space, gamma, delta, alpha, published: [strain, pressure] })
    };
    include_str!("urquiza.csv").lines().filter(|line| !line.starts_with('#')).map(column).collect()
}

impl Column {
    fn method(&self) -> String {
        let element = if self.element == "mini" { "MINI" } else { "Taylor–Hood" };
        format!("{element}, {}", if self.space == "nitsche" { "Nitsche".into() } else { self.space.to_uppercase() })
    }

    /// As `published`. `cells` are those of the coarsest mesh.
    fn measure(&self, case: &str, wall: &str, cells: [usize; 2], more: &[String]) -> Outcome<[Vec<f64>; 2]> {
        let mut keys = vec![("gamma", self.gamma), ("delta", self.delta), ("alpha", self.alpha)];
        keys.extend(match self.space {
            "nitsche" => vec![("method", "nitsche")],
            space => vec![("method", "multiplier"), ("multiplier", space)],
        });
        let mut changes: Vec<_> = keys.iter().map(|(key, value)| format!("boundary.{wall}.{key}={value}")).collect();
        changes.extend([format!("method.element={}", self.element)].into_iter().chain(more.iter().cloned()));
        let mut found = [Vec::new(), Vec::new()];
        for level in 0..self.published[0].len() {
            let mesh = format!("mesh.cells={:?}", cells.map(|count| count << level));
            let [strain, _, pressure] = match solve(case, &[&changes[..], &[mesh]].concat()) {
                Err(error) if error.kind() == ErrorKind::NotConverged => [f64::NAN; 3],
                other => errors(&other?),
            };
            found[0].push(strain);
            found[1].push(pressure);
        }
        Ok(found)
    }
}

pub fn square() -> Outcome {
    let mut rows = vec![row(&["table", "method", "error", "10", "20", "40", "80", "order"], [])];
    for mut column in columns()?.into_iter().filter(|column| column.table <= 4) {
        if column.space == "nitsche" {
            column.alpha = "250";
        }
        let found = column.measure("square", "walls", [10, 10], &[format!("define.swirl={}", column.table / 3)])?;
        for (name, (ours, theirs)) in ["strain", "pressure"].into_iter().zip(found.iter().zip(&column.published)) {
            let cells = series(ours).into_iter().zip(series(theirs)).map(|(ours, theirs)| format!("{ours} ({theirs})"));
            rows.push(row(&[&column.table.to_string(), &column.method(), name], cells));
        }
    }
    Ok(table(&rows))
}

pub fn ring() -> Outcome {
    let (columns, mut parts) = (columns()?, Vec::new());
    for columns in columns.chunk_by(|a, b| a.table == b.table).filter(|columns| columns[0].table > 4) {
        let first @ Column { table: number, gamma, delta, .. } = &columns[0];
        let viscosity = if first.space == "nitsche" { 1e-3 } else { 1.0 };
        // Under the stiffest penalties, the usual tolerance shows in the third digit.
        let changes = [format!("fluid.viscosity={viscosity}"), "solver.tolerance=1e-11".into()];
        let measure = |column: &Column| column.measure("ring", "outer", [2, 14], &changes);
        let found = columns.iter().map(measure).collect::<Outcome<Vec<_>>>()?;
        let mut rows = vec![row(&["α"], columns.iter().map(|column| column.alpha.into()))];
        for (part, name) in ["strain", "pressure"].into_iter().enumerate() {
            let pairs = || found.iter().zip(columns).map(|(ours, column)| (&ours[part], &column.published[part]));
            for (level, size) in ["h", "h/2", "h/4", "h/8", "h/16"].into_iter().enumerate() {
                let cells = pairs().map(|(ours, theirs)| format!("{} ({})", short(ours[level]), short(theirs[level])));
                rows.push(row(&[&format!("{name}, {size}")], cells));
            }
            rows.push(row(
                &["**order**"],
                pairs().map(|(ours, theirs)| format!("**{}** ({})", order(ours), order(theirs))),
            ));
        }
        let title = format!("Table {number}: {}, γ = {gamma}, δ = {delta}", first.method());
        parts.push(format!("<details><summary>{title}</summary>\n\n{}\n</details>\n", table(&rows)));
    }
    Ok(parts.concat())
}

/// What Figures 4 and 5 show: the speed at a vertex of the outer wall.
pub fn vertices() -> Outcome {
    let (mini, soft) = ("method.element=mini", "fluid.viscosity=1e-3");
    let mut rows = vec![row(&["figure", "method", "h", "h/4", "h/16"], [])];
    for (figure, method, changes) in [
        ("4", "Taylor–Hood, P1, α = 1e-6", &["boundary.outer.method=multiplier", "boundary.outer.multiplier=p1"][..]),
        ("5, left", "MINI, Nitsche, α = 1e3", &[mini, soft, "boundary.outer.alpha=1e3"]),
        ("5, right", "MINI, Nitsche, α = 1e-3", &[mini, soft, "boundary.outer.alpha=1e-3"]),
        ("none", "Taylor–Hood, Nitsche, our defaults", &["boundary.outer={type='slip', flux=0, method='nitsche'}"]),
    ] {
        let speed = |cells: &str| {
            let summary =
                solve("ring", &[changes, &[&format!("mesh.cells={cells}"), "output.probes=[[2, 0]]"]].concat())?;
            Ok(short(summary.probes[0].velocity[1]))
        };
        let speeds = ["[2, 14]", "[8, 56]", "[32, 224]"].into_iter().map(speed).collect::<Outcome<Vec<_>>>()?;
        rows.push(row(&[figure, method], speeds));
    }
    Ok(table(&rows))
}
