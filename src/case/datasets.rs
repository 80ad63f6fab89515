//! Reads a case's `[data]`, each once however many problems are made of the case.

use super::data::Data;
use super::settings::{Case, only_keys};
use super::source::Dataset;
use super::{grids, table};
use crate::error::{Error, Result, quoted, rounded};
use crate::expression::Grid;
use crate::mesh;
use std::path::Path;
use std::sync::Arc;

const LARGEST_FILE: u64 = 2 << 30;

/// That of the table `[data.name]`.
pub fn dataset(case: &Case, name: &str, settings: &Data) -> Result<Dataset> {
    let key = format!("data.{name}");
    match (&settings.file, &settings.array, case.mesh_path().filter(|_| case.built_in_mesh().is_none())) {
        (Some(file), None, _) => {
            let path = case.beside(file);
            case.source.cached(format!("{name} {settings:?}"), &path, || {
                grid(case, name, settings, file).map(|grid| Dataset::Grid(grid.into()))
            })
        }
        (None, Some(array), Some(path)) => {
            only_keys(settings, &key, "an array of the mesh", &[&["array", "component"]])?;
            let read =
                || mesh::read_array(&path, array, settings.component).map(|array| Dataset::Array(Arc::new(array)));
            case.source
                .cached(format!("{settings:?}"), &path, read)
                .map_err(|error| error.unless_placed_at_key(&format!("{key}.array")))
        }
        (None, Some(_), None) => Err(Error::input("a built-in mesh has no arrays")
            .at_key(key + ".array")
            .help("give `mesh.file`, or a `file` of data")),
        _ => Err(Error::input("exactly one of `file` and `array` is needed").at_key(key)),
    }
}

fn grid(case: &Case, name: &str, settings: &Data, file: &Path) -> Result<Grid> {
    let (key, path) = (format!("data.{name}"), case.beside(file));
    let at_key = |error: Error| error.at_key(format!("{key}.file"));
    let bytes = case
        .built_in_table(file)
        .map_or_else(|| table::bytes_of(&path, LARGEST_FILE), |text| Ok(text.into()))
        .map_err(at_key)?;
    let grid = if bytes.starts_with(grids::NPY) {
        only_keys(settings, &key, "a grid", &[&["file", "min", "max", "periodic"]])?;
        let [min, max] = [&settings.min, &settings.max].map(|corner| corner.as_ref().map_or(&[][..], |own| &own.0));
        if min.iter().zip(max).any(|(low, high)| !(high - low).is_normal() || high < low) {
            return Err(Error::input("each number must lie above that of `min`")
                .at_key(format!("{key}.max"))
                .help("to turn an axis round, use `numpy.flip`"));
        }
        grids::of_npy(name, &bytes, [min, max])
    } else {
        only_keys(settings, &key, "a table", &[&["file", "columns", "periodic"]])?;
        table::rows(&table::text_of(&path, &bytes).map_err(at_key)?, settings.columns.as_deref())
            .and_then(|rows| grids::of_table(name, rows))
    };
    let grid = grid.map_err(|error| error.at_place(path.display().to_string(), None).at_key(&key))?;
    match settings.periodic {
        Some(true) if grid.axes.len() > 1 => {
            Err(Error::input(format!("only data of one argument repeat, and these have {}", grid.axes.len()))
                .at_key(format!("{key}.periodic"))
                .help("pick two `columns`, or write `mod` in the call"))
        }
        periodic => Ok(Grid { is_periodic: periodic == Some(true), ..grid }),
    }
}

/// For a periodic table that does not end as it starts, and so may lack its last row.
pub fn warning_of_jump(Grid { name, axes, values, is_periodic }: &Grid) -> Option<String> {
    let (first, last, axis) = (values[0], values[values.len() - 1], &axes[0]);
    let size = values.iter().filter(|_| *is_periodic).map(|value| (value - first).abs()).reduce(f64::max)?;
    ((last - first).abs() > 0.01 * size).then(|| {
        let [first, last, period] = [first, last, axis[axis.len() - 1] - axis[0]].map(rounded);
        format!(
            "the table {} repeats after {period}, and then jumps from {last} to {first}; \
             end it with a row that has its first value again",
            quoted(name)
        )
    })
}
