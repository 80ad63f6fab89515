//! Where a case came from, so that errors can point into it.

use super::examples::Example;
use crate::error::{Error, shortened};
use std::path::PathBuf;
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
}

impl Source {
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
