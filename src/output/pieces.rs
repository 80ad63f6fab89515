//! Where a grid goes. One rank writes `NAME.vtu`. Several write `pieces/NAME-RANK.vtu`, and the root `NAME.pvtu`.

use super::files::Files;
use super::ownership::Ownership;
use super::vtu::Dataset;
use crate::error::Result;
use crate::parallel::Communicator;
use std::path::Path;

pub const PIECES: &str = "pieces";

#[derive(Clone, Copy)]
pub struct Destination<'a> {
    pub folder: &'a Path,
    pub ownership: &'a Ownership,
    pub ranks: &'a Communicator,
}

impl Destination<'_> {
    /// `name` is that of one rank's file, as seen from the folder.
    pub fn add(&self, files: &mut Files, name: &Path, dataset: &Dataset) -> Result<()> {
        let Self { folder, ownership, ranks } = *self;
        if ranks.is_alone() {
            return files.add(ownership.place(&folder.join(name)), |out| dataset.write(out));
        }
        let own = format!("{}-{}.vtu", name.file_stem().unwrap_or_default().display(), ranks.rank());
        let place = (!dataset.grid.cells.is_empty()).then(|| ownership.place(&folder.join(PIECES).join(own)));
        place.iter().try_for_each(|place| files.add_among_others(place.clone(), |out| dataset.write(out)))?;
        let own = place.map(|place| place.file_name().unwrap_or_default().display().to_string());
        let names = Vec::from_iter(ranks.all_gather_values(&own).into_iter().flatten());
        if !ranks.is_root() {
            return Ok(());
        }
        files.expect(names.iter().map(|name| folder.join(PIECES).join(name)));
        let up = "../".repeat(name.components().count() - 1);
        let sources = Vec::from_iter(names.iter().map(|name| format!("{up}{PIECES}/{name}")));
        files.add(ownership.place(&folder.join(name).with_extension("pvtu")), |out| dataset.write_index(out, &sources))
    }
}

/// The name that the whole of a piece would have on one rank.
pub fn whole_of(piece: &str) -> Option<String> {
    let (stem, rank) = piece.strip_suffix(".vtu")?.rsplit_once('-')?;
    rank.parse::<usize>().ok().map(|_| format!("{stem}.vtu"))
}
