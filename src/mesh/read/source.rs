//! The bytes of a mesh file and of those that it names, within limits.

use super::numbers::damaged;
use crate::error::{Error, Result};
use std::cell::Cell;
use std::io::Read;
use std::path::{Path, PathBuf};

/// Room for some 300 million cells as text.
const LARGEST: u64 = 16 << 30;
/// Compressed data may unpack to so many bytes, and so many times their files' size.
const SPARE: u64 = 64 << 20;
const MOST_RATIO: u64 = 300;

pub struct Source<'a> {
    /// As messages name it.
    pub name: &'a str,
    /// `None` for bytes that are no file.
    pub folder: Option<&'a Path>,
    /// The bytes of the files so far, and those that have been unpacked from them.
    stored: Cell<u64>,
    unpacked: Cell<u64>,
}

/// The size of a plain file that is not too large.
fn size_of_file(path: &Path) -> Result<u64> {
    let facts = path.metadata().map_err(|cause| unreadable(path, &cause.to_string()))?;
    if !facts.is_file() {
        return Err(unreadable(path, "it is not a plain file"));
    }
    if facts.len() > LARGEST {
        let message = format!("the file has {} bytes, and the limit is {} GiB", facts.len(), LARGEST >> 30);
        return Err(Error::input(message)
            .at_place(path.display().to_string(), None)
            .help("export a coarser mesh, and use `refine`"));
    }
    Ok(facts.len())
}

fn unreadable(path: &Path, cause: &str) -> Error {
    Error::input(format!("cannot read the mesh `{}`: {cause}", path.display()))
        .help("check the path; in a case file, it starts from the folder of that file")
}

pub fn bytes_of(path: &Path) -> Result<Vec<u8>> {
    size_of_file(path)?;
    std::fs::read(path).map_err(|cause| unreadable(path, &cause.to_string()))
}

impl<'a> Source<'a> {
    pub fn new(name: &'a str, folder: Option<&'a Path>, size: usize) -> Self {
        Self { name, folder, stored: Cell::new(size as u64), unpacked: Cell::new(0) }
    }

    /// The most bytes that may be unpacked in all.
    pub fn limit(&self) -> u64 {
        (SPARE + MOST_RATIO * self.stored.get()).min(LARGEST)
    }

    /// Before so many bytes are unpacked.
    pub fn claim(&self, bytes: u64) -> Result<()> {
        self.unpacked.set(self.unpacked.get().saturating_add(bytes));
        if self.unpacked.get() <= self.limit() {
            return Ok(());
        }
        Err(Error::input(format!(
            "the data would unpack to {} bytes or more, and the limit is {}: {MOST_RATIO} times the file's size and {} MiB, or {} GiB at most",
            self.unpacked.get(), self.limit(), SPARE >> 20, LARGEST >> 30
        ))
        .help("if the file is sound, save it without compression"))
    }

    /// The content of a gzip file, unless this is none.
    pub fn gunzip(&self, bytes: &[u8]) -> Result<Option<Vec<u8>>> {
        let (&[0x1f, 0x8b, ..], Some(&stated)) = (bytes, bytes.last_chunk()) else { return Ok(None) };
        let (stated, mut content) = (u64::from(u32::from_le_bytes(stated)), Vec::new());
        let read = flate2::read::MultiGzDecoder::new(bytes)
            .take(if stated > self.limit() { 0 } else { self.limit() + 1 })
            .read_to_end(&mut content);
        read.map_err(|cause| damaged(format!("the gzip data cannot be unpacked: {cause}")))?;
        self.claim(stated.max(content.len() as u64)).map(|()| Some(content))
    }

    /// A file that this one names, with a warning if it lies outside this one's folder.
    pub fn companion(&self, name: &str, warnings: &mut Vec<String>) -> Result<PathBuf> {
        let folder = self.folder.map(|folder| folder.join(".")).unwrap_or_default();
        let written = folder.join(name.replace('\\', "/"));
        // Some programs write the path that the file had on their machine.
        let beside = folder.join(written.file_name().unwrap_or_default());
        let Some(path) = [&written, &beside].into_iter().find(|path| self.folder.is_some() && path.is_file()) else {
            let error = Error::input(format!(
                "its data are in `{}`, and there is no such file",
                written.components().as_path().display()
            ));
            return Err(error.help("copy that file too, into the folder of this one"));
        };
        let [real, home] = [path, &folder].map(|path| path.canonicalize().unwrap_or_default());
        let warning =
            format!("the mesh `{}` takes its data from `{}`, outside its own folder", self.name, real.display());
        if !real.starts_with(home) && !warnings.contains(&warning) {
            warnings.push(warning);
        }
        self.stored.set(self.stored.get().saturating_add(size_of_file(path)?).min(LARGEST));
        Ok(path.clone())
    }
}
