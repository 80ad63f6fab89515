//! The table and the plots of averaged profiles.

use super::files::Files;
use crate::case::profiles::COLUMNS;
use crate::error::Result;
use crate::post::Profiles;
use std::io::Write;
use std::path::PathBuf;

pub const FILES: [&str; 3] = ["statistics.csv", "mean-velocity.svg", "fluctuations.svg"];

fn heading() -> String {
    COLUMNS.map(|names| names[0]).join(",")
}

/// Whether a text has the very form of a run's table.
pub fn is_table(text: &str) -> bool {
    let is_number = |cell: &str| cell.parse().is_ok_and(|value: f64| format!("{value:?}") == cell);
    text.split_once('\n')
        .is_some_and(|(first, rows)| first == heading() && rows.split_terminator([',', '\n']).all(is_number))
}

/// Adds the [`FILES`].
pub fn add(profiles: &Profiles, place: impl Fn(&str) -> PathBuf, files: &mut Files) -> Result<()> {
    files.add(place(FILES[0]), |out| {
        writeln!(out, "{}", heading())?;
        profiles.rows.iter().try_for_each(|row| writeln!(out, "{}", row.map(|value| format!("{value:?}")).join(",")))
    })?;
    #[cfg(feature = "pictures")]
    add_plots(profiles, place, files)?;
    Ok(())
}

#[cfg(feature = "pictures")]
fn add_plots(profiles: &Profiles, place: impl Fn(&str) -> PathBuf, files: &mut Files) -> Result<()> {
    for (name, title, columns) in [(FILES[1], "Mean velocity", 1..2), (FILES[2], "Fluctuations", 2..6)] {
        let reference = |column: usize| {
            profiles
                .references
                .iter()
                .rfind(|table| table.column == column)
                .map_or(Vec::new(), |table| table.points.clone())
        };
        let title = if profiles.references.is_empty() {
            title.into()
        } else {
            format!("{title}; thin lines are the reference")
        };
        let curves = columns.clone().map(|column| (COLUMNS[column][0].into(), profiles.curve(column))).collect();
        let plot = super::plot::Plot {
            title,
            axes: ["distance from the wall, in wall units", "in wall units"],
            curves,
            references: columns.map(reference).collect(),
        };
        files.add(place(name), |out| out.write_all(plot.linear()?.as_bytes()))?;
    }
    Ok(())
}
