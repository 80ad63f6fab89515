//! Which files a run may replace: those whose content shows that slipflow wrote them, unless the case reads them.
//!
//! Where any other file has a result's name, it stays, and the result is called `NAME.slipflow.EXTENSION`.

use super::{series, signatures, statistics, vtu};
use crate::case::Case;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

pub const CASE: &str = "case.toml";
pub const SUMMARY: &str = "summary.json";
/// The first line of a resolved case starts so. It ends in the checksum of the rest, which shows a user's edit.
const RESOLVED: &str = "# Written by slipflow: the case with its changes and defaults";
const INFIX: &str = "slipflow";

pub struct Ownership {
    inputs: Vec<PathBuf>,
}

impl Ownership {
    pub fn of(case: &Case) -> Self {
        let references = case.statistics.iter().flat_map(|table| &table.reference).flat_map(|files| &files.0);
        let inputs = references
            .chain(case.data.values().flat_map(|data| &data.file))
            .chain(&case.mesh.file)
            .chain(&case.mesh.facets)
            .map(|file| case.beside(file))
            .chain(case.path().map(PathBuf::from));
        Self { inputs: inputs.filter_map(|path| path.canonicalize().ok()).collect() }
    }

    pub fn is_ours(&self, path: &Path) -> bool {
        path.is_file() && path.canonicalize().is_ok_and(|path| !self.inputs.contains(&path)) && has_our_content(path)
    }

    /// Where the result that is usually at `path` goes.
    pub fn place(&self, path: &Path) -> PathBuf {
        let is_free = |place: &PathBuf| !place.is_file() || self.is_ours(place);
        places(path).find(is_free).expect("there is no last name")
    }

    /// For the results of these names that go elsewhere.
    pub fn warnings<'a>(&self, folder: &Path, names: impl IntoIterator<Item = &'a str>) -> Vec<String> {
        let warning = |path: PathBuf| {
            let place = Some(self.place(&path)).filter(|place| *place != path)?;
            let [path, place] = [path.display(), place.display()];
            Some(format!("`{path}` is your own file, and stays; that result is in `{place}`"))
        };
        names.into_iter().map(|name| folder.join(name)).filter_map(warning).collect()
    }
}

/// A result's usual place, and those that stand in for it.
pub fn places(path: &Path) -> impl Iterator<Item = PathBuf> {
    let extension = path.extension().unwrap_or_default().to_string_lossy();
    let infixes = path.ends_with(CASE).then(|| "resolved".to_string()).into_iter().chain([INFIX.into()]);
    let infixes = infixes.chain((2..).map(|number| format!("{INFIX}-{number}")));
    std::iter::once(path.into()).chain(infixes.map(move |infix| path.with_extension(format!("{infix}.{extension}"))))
}

/// The name that a file's own stands in for.
pub fn usual_name(name: &str) -> String {
    let is_infix = |part: &str| match part.split_once('-') {
        Some((word, number)) => word == INFIX && number.parse::<usize>().is_ok(),
        None => part == INFIX,
    };
    match name.split('.').collect::<Vec<_>>()[..] {
        ["case", "resolved", "toml"] => CASE.into(),
        [stem, infix, extension] if is_infix(infix) => format!("{stem}.{extension}"),
        _ => name.into(),
    }
}

/// A resolved case with its first line.
pub fn signed(case: &str) -> String {
    format!("{RESOLVED} ({:08x}).\n{case}", crc32fast::hash(case.as_bytes()))
}

fn has_our_content(path: &Path) -> bool {
    /// Enough to know any file by its start.
    const START: u64 = 4096;
    const LARGEST_TEXT: u64 = 64 << 20;
    let start = |length: u64| {
        let mut bytes = Vec::new();
        _ = File::open(path).and_then(|file| file.take(length).read_to_end(&mut bytes));
        bytes
    };
    let text = |length: u64| String::from_utf8_lossy(&start(length)).into_owned();
    let name = usual_name(&path.file_name().unwrap_or_default().to_string_lossy());
    match name.rsplit_once('.').unwrap_or_default() {
        (_, "checkpoint" | "damaged") => true,
        (_, "vtu") => start(START).starts_with(vtu::opening().as_bytes()),
        (_, "pvtu") => start(START).starts_with(vtu::INDEX.as_bytes()),
        (_, "pvd") => vtu::is_collection(&text(START)),
        (_, "png") => signatures::is_our_png(&start(LARGEST_TEXT)),
        (_, "svg") => signatures::is_our_svg(&text(LARGEST_TEXT)),
        (_, "toml") => is_unedited_case(&text(LARGEST_TEXT)),
        (_, "json") => summary_in(path).is_some(),
        ("series", _) => series::is_one(path),
        ("convergence", _) => text(START).starts_with(signatures::CONVERGENCE_COLUMNS),
        ("statistics", _) => statistics::is_table(&text(LARGEST_TEXT)) && has_summary_beside(path),
        _ => false,
    }
}

/// Release 1 wrote no checksum.
fn is_unedited_case(text: &str) -> bool {
    text.split_once('\n').is_some_and(|(first, rest)| first.strip_prefix(RESOLVED) == Some(".") || signed(rest) == text)
}

fn summary_in(path: &Path) -> Option<serde_json::Value> {
    let summary: serde_json::Value = serde_json::from_reader(std::io::BufReader::new(File::open(path).ok()?)).ok()?;
    ["format", "device", "unknowns", "solver", "seconds"].iter().all(|key| !summary[key].is_null()).then_some(summary)
}

/// References have the form of our own table. So that is the last of its name, beside a summary that has statistics.
fn has_summary_beside(table: &Path) -> bool {
    let [usual, summary] = [statistics::FILES[0], SUMMARY].map(|name| table.with_file_name(name));
    let is_last = places(&usual).skip_while(|place| place != table).nth(1).is_some_and(|next| !next.exists());
    let mut summaries = places(&summary).take_while(|place| fs::exists(place).unwrap_or(false));
    is_last && summaries.any(|place| summary_in(&place).is_some_and(|summary| !summary["statistics"].is_null()))
}
