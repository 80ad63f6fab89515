//! Writes a set of files whole or not at all: under temporary names first, and renamed when all are complete.

use crate::error::{Error, Result};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

const TEMPORARY: &str = ".slipflow-";

#[derive(Default)]
pub struct Files(Vec<(NamedTempFile, PathBuf)>);

impl Files {
    pub fn add(&mut self, path: PathBuf, fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<()> {
        let written = || {
            if path.is_dir() {
                return Err(io::ErrorKind::IsADirectory.into());
            }
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            std::fs::create_dir_all(folder)?;
            let file = temporary(folder)?;
            let mut out = BufWriter::with_capacity(1 << 20, file.as_file());
            fill(&mut out)?;
            out.flush()?;
            drop(out);
            Ok(file)
        };
        self.0.push((written().map_err(|cause| failure(&path, &cause))?, path));
        Ok(())
    }

    /// For files that must outlast a power cut.
    pub fn commit_durably(self) -> Result<()> {
        self.0.iter().try_for_each(|(file, path)| file.as_file().sync_all().map_err(|cause| failure(path, &cause)))?;
        let folders: Vec<PathBuf> = self.0.iter().filter_map(|(_, path)| Some(path.parent()?.into())).collect();
        self.commit()?;
        // This makes the new names last too. Not every system can do it.
        folders.iter().for_each(|folder| _ = File::open(folder).and_then(|folder| folder.sync_all()));
        Ok(())
    }

    pub fn commit(self) -> Result<()> {
        self.0
            .into_iter()
            .try_for_each(|(file, path)| file.persist(&path).map(drop).map_err(|cause| failure(&path, &cause.error)))
    }
}

/// Finds out before a long run whether its results can be written, and leaves nothing behind.
pub fn check_folder(folder: &Path) -> Result<()> {
    let nearest = folder.ancestors().find(|place| place.exists()).unwrap_or(Path::new("."));
    temporary(nearest).map(drop).map_err(|cause| failure(folder, &cause))
}

/// Removes the files of a folder whose names pass a test, and those that a killed run left half written.
pub fn sweep(folder: &Path, is_stale: impl Fn(&str) -> bool) -> Result<()> {
    let is_swept = |name: &str| name.starts_with(TEMPORARY) || is_stale(name);
    let mut entries = folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .filter(|entry| entry.file_name().to_str().is_some_and(is_swept));
    entries.try_for_each(|entry| std::fs::remove_file(entry.path()).map_err(|cause| failure(&entry.path(), &cause)))
}

fn temporary(folder: &Path) -> io::Result<NamedTempFile> {
    // Opened by hand, because a temporary file would otherwise be private to its owner.
    tempfile::Builder::new().prefix(TEMPORARY).make_in(folder, |path| File::create_new(path))
}

pub fn failure(path: &Path, cause: &io::Error) -> Error {
    Error::resource(format!("cannot write `{}`: {}", path.display(), cause.kind()))
        .help("check the folder's rights and free space, or choose another with `--out`")
}
