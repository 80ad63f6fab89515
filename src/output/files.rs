//! Writes a set of files whole or not at all: under temporary names first, and renamed when all are complete.

use crate::error::{Error, Result};
use crate::parallel::Communicator;
use std::fs::{File, TryLockError};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use tempfile::NamedTempFile;

const TEMPORARY: &str = ".slipflow-";
const RANDOM_LETTERS: usize = 6;

#[derive(Default)]
pub struct Files {
    own: Vec<(NamedTempFile, PathBuf)>,
    /// Those that other ranks write with them.
    others: Vec<PathBuf>,
}

impl Files {
    pub fn add(&mut self, path: PathBuf, fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>) -> Result<()> {
        if self.own.iter().all(|(_, earlier)| earlier.parent() != path.parent()) {
            sweep(path.parent().unwrap_or(Path::new("")));
        }
        self.add_among_others(path, fill)
    }

    /// Without a [`sweep`] of its folder: on some shared file systems, one machine does not see another's locks.
    pub fn add_among_others(
        &mut self,
        path: PathBuf,
        fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
    ) -> Result<()> {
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
        self.own.push((written().map_err(|cause| failure(&path, &cause))?, path));
        Ok(())
    }

    pub fn expect(&mut self, others: impl Iterator<Item = PathBuf>) {
        self.others.extend(others);
    }

    pub fn has(&self, path: &Path) -> bool {
        self.own.iter().map(|(_, own)| own).chain(&self.others).any(|known| known == path)
    }

    /// When all ranks have written theirs. The root's come last, since they list the others.
    pub fn commit_together(self, ranks: &Communicator, commit: fn(Self) -> Result<()>) -> Result<()> {
        let (first, last) = if ranks.is_root() { (Self::default(), self) } else { (self, Self::default()) };
        ranks.agree(Ok(()))?;
        ranks.agree(commit(first))?;
        ranks.agree(commit(last))
    }

    /// For files that must outlast a power cut.
    pub fn commit_durably(self) -> Result<()> {
        self.own
            .iter()
            .try_for_each(|(file, path)| file.as_file().sync_all().map_err(|cause| failure(path, &cause)))?;
        let folders: Vec<PathBuf> = self.own.iter().filter_map(|(_, path)| Some(path.parent()?.into())).collect();
        self.commit()?;
        // This makes the new names last too. Not every system can do it.
        folders.iter().for_each(|folder| _ = File::open(folder).and_then(|folder| folder.sync_all()));
        Ok(())
    }

    pub fn commit(self) -> Result<()> {
        self.own
            .into_iter()
            .try_for_each(|(file, path)| file.persist(&path).map(drop).map_err(|cause| failure(&path, &cause.error)))
    }
}

/// Finds out before a long run whether its results can be written, and leaves nothing behind.
pub fn check_folder(folder: &Path) -> Result<()> {
    let nearest = folder.ancestors().find(|place| place.exists()).unwrap_or(Path::new("."));
    temporary(nearest).map(drop).map_err(|cause| failure(folder, &cause))
}

pub fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    let entries = Path::new(".").join(folder).read_dir().into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().into_string().ok())
}

/// Removes the files that a killed run left half written. A living one holds a lock on its own.
pub fn sweep(folder: &Path) {
    /// Where nothing can be locked, a file counts as left after so long.
    const UNTOUCHED: Duration = Duration::from_secs(3600);
    let is_temporary = |name: &String| {
        let letters = name.strip_prefix(TEMPORARY).unwrap_or("");
        letters.len() == RANDOM_LETTERS && letters.bytes().all(|letter| letter.is_ascii_alphanumeric())
    };
    let is_left = |file: &File| match file.try_lock() {
        Err(TryLockError::Error(_)) => {
            let changed = file.metadata().and_then(|facts| facts.modified());
            changed.is_ok_and(|time| time.elapsed().is_ok_and(|age| age > UNTOUCHED))
        }
        locked => locked.is_ok(),
    };
    for path in names_in(folder).filter(is_temporary).map(|name| folder.join(name)) {
        if let Some(_held) = File::open(&path).ok().filter(is_left) {
            _ = std::fs::remove_file(&path);
        }
    }
}

fn temporary(folder: &Path) -> io::Result<NamedTempFile> {
    // Opened by hand, because a temporary file would otherwise be private to its owner.
    tempfile::Builder::new().prefix(TEMPORARY).rand_bytes(RANDOM_LETTERS).make_in(folder, |path| {
        let file = File::create_new(path)?;
        _ = file.lock();
        // Another run may have swept it before the lock held. This error asks for a new name.
        if path.exists() { Ok(file) } else { Err(io::ErrorKind::AlreadyExists.into()) }
    })
}

pub fn failure(path: &Path, cause: &io::Error) -> Error {
    Error::resource(format!("cannot write `{}`: {}", path.display(), cause.kind()))
        .help("check the folder's rights and free space, or choose another with `--out`")
}
