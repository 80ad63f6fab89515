//! Where a case came from, so that errors can point into it.

use super::examples::Example;
use crate::error::{Error, Result, shortened};
use crate::expression::Grid;
use crate::mesh::MeshArray;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;
use toml::de::{DeTable, DeValue};

#[derive(Clone, Debug, Default)]
pub(super) struct Source {
    /// The file or example, as messages name it.
    pub name: String,
    pub text: String,
    pub path: Option<PathBuf>,
    pub example: Option<&'static Example>,
    /// Each key that `--set` changed, with the whole option.
    pub changes: Vec<(String, String)>,
    /// The data that have been read, by all that they depend on. The copies of a case share them.
    pub datasets: Arc<Mutex<HashMap<String, (Stamp, Dataset)>>>,
}

#[derive(Clone)]
pub enum Dataset {
    Grid(Arc<Grid>),
    Array(Arc<MeshArray>),
}

impl std::fmt::Debug for Dataset {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("<data>")
    }
}

/// A file, its length, and when it was last written.
pub type Stamp = (PathBuf, Option<(u64, SystemTime)>);

pub fn stamp(path: PathBuf) -> Stamp {
    let facts = path.metadata().and_then(|facts| Ok((facts.len(), facts.modified()?)));
    (path, facts.ok())
}

impl Source {
    /// What `make` makes of a file and some `settings`, unless it has done so before.
    pub fn cached(&self, settings: String, path: &Path, make: impl FnOnce() -> Result<Dataset>) -> Result<Dataset> {
        let (stamp, all) = (stamp(path.into()), || self.datasets.lock().expect("no thread panics with the lock"));
        let known = all().get(&settings).filter(|known| known.0 == stamp).map(|known| known.1.clone());
        known.map_or_else(|| make().inspect(|made| _ = all().insert(settings, (stamp, made.clone()))), Ok)
    }

    /// Adds the line of the error's key, or of the nearest table around it.
    pub fn locate(&self, error: Error) -> Error {
        let Some(key) = error.key() else { return error };
        let within =
            |outer: &str| key.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']));
        if let Some((_, option)) = self.changes.iter().rfind(|(changed, _)| within(changed)) {
            return error.at_place(format!("--set {}", shortened(option)), None);
        }
        match DeTable::parse(&self.text).ok().and_then(|table| offset_of(table.get_ref(), key)) {
            Some(offset) => self.at_offset(error, offset),
            None if self.name.is_empty() => error,
            None => error.at_place(&self.name, None),
        }
    }

    pub fn at_offset(&self, error: Error, offset: usize) -> Error {
        let number = self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
        let line = self.text.lines().nth(number).map(|line| shortened(line.trim()));
        error.at_place(format!("{}:{}", self.name, number + 1), line)
    }
}

fn offset_of(table: &DeTable, key: &str) -> Option<usize> {
    // Names may hold dots, so the longest one that fits is taken.
    let fits = table.iter().filter_map(|(name, value)| {
        let rest = key.strip_prefix(name.get_ref().as_ref())?;
        (rest.is_empty() || rest.starts_with(['.', '['])).then_some((name, value, rest))
    });
    let (name, value, rest) = fits.min_by_key(|(_, _, rest)| rest.len())?;
    let inner = match value.get_ref() {
        DeValue::Table(table) => rest.strip_prefix('.').and_then(|rest| offset_of(table, rest)),
        _ => None,
    };
    inner.or(Some(name.span().start))
}
