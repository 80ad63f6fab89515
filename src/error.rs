//! The one error type of the crate, and the words that messages are made of.

use std::fmt::Write;

/// The result of anything in slipflow that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What kind of failure an [`Error`] is. The command line turns it into the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A bad case, mesh or option, or a problem that has no solution.
    Input,
    /// The solver did not reach the tolerance.
    NotConverged,
    /// A device or the file system failed, or the problem does not fit in memory.
    Resource,
    /// The user stopped the run.
    Interrupted,
}

/// A failure, with its place, its cause and a next step.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", .0.describe())]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    key: Option<String>,
    place: Option<String>,
    excerpt: Option<String>,
    help: Option<String>,
}

impl Error {
    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details { kind, message, key: None, place: None, excerpt: None, help: None }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message.into())
    }

    pub(crate) fn not_converged(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::NotConverged, message.into())
    }

    pub(crate) fn resource(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Resource, message.into())
    }

    pub(crate) fn interrupted(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Interrupted, message.into())
    }

    /// Without its place and its next step.
    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    /// Without a place that is an option of the command line.
    pub(crate) fn without_option(mut self) -> Self {
        self.0.place.take_if(|place| place.starts_with("--set "));
        self
    }

    /// Says what was going on.
    pub(crate) fn during(mut self, what: &str) -> Self {
        self.0.message = format!("{what}: {}", self.0.message);
        self
    }

    /// Names the setting at fault, unless a more exact one is named already.
    pub(crate) fn at_key(mut self, key: impl Into<String>) -> Self {
        self.0.key.get_or_insert_with(|| key.into());
        self
    }

    /// Names a setting for an error that no other file's line explains.
    pub(crate) fn unless_placed_at_key(self, key: &str) -> Self {
        if self.0.place.is_some() { self } else { self.at_key(key) }
    }

    /// Names the file and line at fault, unless they are named already.
    pub(crate) fn at_place(mut self, place: impl Into<String>, excerpt: Option<String>) -> Self {
        if self.0.place.is_none() {
            (self.0.place, self.0.excerpt) = (Some(place.into()), excerpt);
        }
        self
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn more_help(mut self, help: &str) -> Self {
        self.0.help = Some(self.0.help.map_or(help.into(), |earlier| format!("{help}\n  otherwise, {earlier}")));
        self
    }

    /// Adds the warnings that may explain why a solve failed.
    pub(crate) fn with_warnings(mut self, warnings: &[String]) -> Self {
        warnings.iter().for_each(|warning| _ = write!(self.0.help.get_or_insert_default(), "\n  note: {warning}"));
        self
    }

    /// For another rank.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let Details { kind, message, key, place, excerpt, help } = &*self.0;
        serde_json::to_vec(&(*kind as usize, message, key, place, excerpt, help)).expect("these are plain data")
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Self {
        const KINDS: [ErrorKind; 4] =
            [ErrorKind::Input, ErrorKind::NotConverged, ErrorKind::Resource, ErrorKind::Interrupted];
        let (kind, message, key, place, excerpt, help): (usize, _, _, _, _, _) =
            serde_json::from_slice(bytes).expect("another rank has encoded this");
        Self(Box::new(Details { kind: KINDS[kind], message, key, place, excerpt, help }))
    }

    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The dotted path of the setting at fault, such as `boundary.inlet.velocity`.
    pub fn key(&self) -> Option<&str> {
        self.0.key.as_deref()
    }
}

impl Details {
    fn describe(&self) -> String {
        let mut text = String::new();
        if let Some(place) = &self.place {
            let _ = write!(text, "{place}: ");
        }
        if let Some(key) = &self.key {
            let _ = write!(text, "`{key}`: ");
        }
        text += &self.message;
        if let Some(excerpt) = &self.excerpt {
            let _ = write!(text, "\n  | {excerpt}");
        }
        if let Some(help) = &self.help {
            let _ = write!(text, "\n  {help}");
        }
        text
    }
}

/// Users' text, made short and printable for a message.
pub(crate) fn quoted(text: &str) -> String {
    format!("`{}`", shortened(text))
}

pub(crate) fn shortened(text: &str) -> String {
    const LONGEST: usize = 100;
    let mut short: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LONGEST).is_some() {
        short.push('…');
    }
    short
}

/// The first few items, with a count of the rest.
pub(crate) fn listed(items: impl IntoIterator<Item = String>) -> String {
    const LISTED: usize = 12;
    let mut items = items.into_iter();
    let first = items.by_ref().take(LISTED).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => first,
        more => format!("{first}, and {more} more"),
    }
}

/// A next step for a wrong name: the nearest valid one, and the valid ones.
pub(crate) fn choices<S: AsRef<str>>(wrong: &str, valid: &[S]) -> String {
    const LISTED: usize = 30;
    let wrong = shortened(wrong).to_lowercase();
    let likeness = |name: &str| strsim::normalized_damerau_levenshtein(&wrong, &shortened(name).to_lowercase());
    // Of equally near names, the first.
    let nearest = valid.iter().rev().map(|name| (likeness(name.as_ref()), name)).max_by(|a, b| a.0.total_cmp(&b.0));
    let mut list: Vec<_> = valid.iter().take(LISTED).map(|name| quoted(name.as_ref())).collect();
    if valid.len() > LISTED {
        list.push(format!("and {} more", valid.len() - LISTED));
    }
    match nearest {
        Some((likeness, name)) if likeness >= 0.5 => {
            format!("did you mean {}? The choices are {}", quoted(name.as_ref()), list.join(", "))
        }
        _ => format!("the choices are {}", list.join(", ")),
    }
}

/// A point as messages print it.
pub(crate) fn describe(point: &nalgebra::Vector3<f64>, dimension: usize) -> String {
    let coordinates: Vec<_> = point.iter().take(dimension).map(|&x| rounded(x)).collect();
    format!("({})", coordinates.join(", "))
}

/// A number to six significant digits, as messages and reports print it.
pub(crate) fn rounded(value: f64) -> String {
    to_digits(value, 6)
}

pub(crate) fn to_digits(value: f64, digits: usize) -> String {
    let short: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match short.abs() {
        0.0 => "0".into(),
        1e-3..1e6 => format!("{short}"),
        _ => format!("{short:e}"),
    }
}

/// Whether two warnings differ only in their numbers, or in what one of them adds at its end. Names in backticks count
/// whole.
pub(crate) fn is_same_warning(a: &str, b: &str) -> bool {
    let [a, b] = [a, b].map(|text| {
        let parts = text.split('`').enumerate().flat_map(|(place, part)| {
            let is_kept = move |word: &&str| place % 2 == 1 || !word.contains(|c: char| c.is_ascii_digit());
            part.split([' ', ';']).filter(|word| !word.is_empty()).filter(is_kept)
        });
        parts.collect::<Vec<_>>()
    });
    a.starts_with(&b) || b.starts_with(&a)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn warnings_are_told_apart_by_their_words_and_names() {
        assert!(is_same_warning("3 cell(s) of `a` leak 1e-3", "12 cell(s) of `a` leak 0.5; first at t = 2"));
        assert!(!is_same_warning("3 cell(s) stay straight", "3 corner(s) are blunt"));
        assert!(!is_same_warning("on `wall1`, it leaks", "on `wall2`, it leaks"));
    }
}
