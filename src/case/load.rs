//! From a file or an example, and `--set` options, to a [`Case`]; and back to text.

use super::changes::apply;
use super::examples::EXAMPLES;
use super::hints;
use super::settings::{Case, FORMAT};
use super::source::Source;
use crate::error::{Error, Result, choices, quoted, shortened};
use std::io::Read;
use std::path::{Path, PathBuf};

const LARGEST_FILE: u64 = 4 << 20;

impl Case {
    /// Reads a case file, or else the built-in example of that name, and applies changes such as `mesh.cells=32`.
    pub fn load(name: impl AsRef<Path>, changes: &[&str]) -> Result<Self> {
        let path = name.as_ref();
        let name = path.display().to_string();
        let source = match EXAMPLES.iter().find(|example| example.name == name && !path.is_file()) {
            Some(example) => Source { name, text: example.text.into(), example: Some(example), ..Source::default() },
            None => Source { name, text: read_text(path)?, path: Some(path.into()), ..Source::default() },
        };
        Self::from_source(source, changes)
    }

    /// Reads the text of a case file, and applies changes. A mesh file is sought from the working directory.
    pub fn parse(text: &str, changes: &[&str]) -> Result<Self> {
        Self::from_source(Source { name: "case".into(), text: text.into(), ..Source::default() }, changes)
    }

    fn from_source(source: Source, changes: &[&str]) -> Result<Self> {
        let table = source.text.parse().map_err(|error| syntax_error(&source, &error))?;
        Self::from_table(table, source, changes)
    }

    /// Of settings that stand in no file.
    pub(crate) fn of_settings(table: toml::Table, changes: &[&str]) -> Result<Self> {
        Self::from_table(table, Source::default(), changes)
    }

    fn from_table(mut table: toml::Table, mut source: Source, changes: &[&str]) -> Result<Self> {
        for &change in changes {
            let key =
                apply(&mut table, change).map_err(|e| e.at_place(format!("--set {}", shortened(change)), None))?;
            source.changes.push((key, change.into()));
        }
        // Before the keys are read: a newer format would otherwise show as an unknown key.
        if let Some(format) = table.get("format").filter(|format| format.as_integer() != Some(FORMAT.into())) {
            let error =
                Error::input(format!("this slipflow reads format {FORMAT}, not {}", quoted(&format.to_string())));
            return Err(source.locate(error.at_key("format").help("install a newer slipflow, or write `format = 1`")));
        }
        let defined = table.get("define").and_then(toml::Value::as_table).cloned().unwrap_or_default();
        match serde_path_to_error::deserialize(table) {
            Ok(case) => Ok(Self { source, ..case }),
            Err(error) => Err(source.locate(setting_error(&error, &defined))),
        }
    }

    /// Points an error at the line of the setting that it names.
    pub(crate) fn locate(&self, error: Error) -> Error {
        self.source.locate(error)
    }

    /// The case file, if there is one.
    pub(crate) fn path(&self) -> Option<&Path> {
        self.source.path.as_deref()
    }

    /// The name of the example, or of the file without its extension.
    pub(crate) fn name(&self) -> String {
        Path::new(&self.source.name).file_stem().unwrap_or_default().to_string_lossy().into()
    }

    /// The mesh file, as seen from the working directory.
    pub(crate) fn mesh_path(&self) -> Option<PathBuf> {
        self.mesh.file.as_deref().map(|file| self.beside(file))
    }

    /// A file that the case names, as seen from the working directory.
    pub(crate) fn beside(&self, file: &Path) -> PathBuf {
        let folder = self.path().and_then(Path::parent).unwrap_or(Path::new(""));
        let as_written = folder.join(file);
        if as_written.exists() { as_written } else { folder.join(file.to_string_lossy().replace('\\', "/")) }
    }

    pub(crate) fn is_built_in(&self) -> bool {
        self.source.example.is_some()
    }

    /// The text of a built-in example's table, if that is the `file`.
    pub(crate) fn built_in_table(&self, file: &Path) -> Option<&'static str> {
        self.source.example?.table.filter(|[name, _]| file == Path::new("../meshes").join(name)).map(|[_, text]| text)
    }

    /// The mesh of a built-in example.
    pub(crate) fn built_in_mesh(&self) -> Option<&'static [u8]> {
        self.source.example?.mesh_named(self.mesh.file.as_ref()?)
    }
}

fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes));
    let name = path.display().to_string();
    if let Err(cause) = read {
        let examples: Vec<_> = EXAMPLES.iter().map(|example| example.name).collect();
        let near = [path.to_owned(), path.join(path.file_name().unwrap_or_default()), path.join("case")];
        let help =
            match near.map(|path| path.with_extension("toml")).iter().find(|near| *near != path && near.is_file()) {
                Some(near) => format!("did you mean `{}`?", near.display()),
                None => format!("give a TOML file or a built-in example; {}", choices(&name, &examples)),
            };
        return Err(Error::input(format!("cannot read the case {}: {cause}", quoted(&name))).help(help));
    }
    if path.extension().is_some_and(|kind| kind == "msh" || kind == "mesh") {
        return Err(Error::input(format!("{} is a mesh, and not a case", quoted(&name))).help(
            "name it in a case file, as `file` under `[mesh]`; `slipflow new channel` writes one to start from",
        ));
    }
    let Some(text) = decode(&bytes) else {
        return Err(Error::input(format!("{} is a binary file, and not a case", quoted(&name)))
            .help("a case is plain text in TOML; `slipflow new channel` writes one to start from"));
    };
    if bytes.len() as u64 > LARGEST_FILE {
        let message = format!("{} is over {} MiB, the limit for a case file", quoted(&name), LARGEST_FILE >> 20);
        return Err(Error::input(message).help("if this is a mesh, name it in a case file, as `file` under `[mesh]`"));
    }
    Ok(text)
}

/// UTF-8 or UTF-16, with or without a byte-order mark, else Windows-1252; with any line ending. `None` if it is no text.
pub(super) fn decode(bytes: &[u8]) -> Option<String> {
    let unmarked = match bytes {
        [1..=255, 0, ..] => encoding_rs::UTF_16LE,
        [0, 1..=255, ..] => encoding_rs::UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => encoding_rs::WINDOWS_1252,
    };
    let (text, encoding, _) = unmarked.decode(bytes);
    let count = |test: fn(char) -> bool| text.chars().filter(|&letter| test(letter)).count();
    let odd = count(|letter| letter.is_control() && !letter.is_whitespace() || letter == char::REPLACEMENT_CHARACTER);
    // Nearly any bytes pass for UTF-16, but hardly any for its letters of ASCII.
    let is_noise = encoding.output_encoding() != encoding && 20 * count(|letter| letter.is_ascii()) < count(|_| true);
    let is_binary = is_noise || odd > 2 && (text.contains('\0') || 50 * odd > text.len());
    (!is_binary).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn syntax_error(source: &Source, cause: &toml::de::Error) -> Error {
    let offset = cause.span().map_or(0, |span| span.start);
    let line = source.text.lines().nth(source.text.bytes().take(offset).filter(|&byte| byte == b'\n').count());
    let value = line.and_then(|line| line.split_once('=')).map_or("", |(_, value)| value.trim());
    let has_decimal_comma = value.as_bytes().windows(3).any(|three| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']));
    let help = if has_decimal_comma && !value.starts_with(['[', '"']) {
        "this looks like a decimal comma: write a point, as in `1.5`"
    } else if value.contains(['“', '”', '‘', '’']) {
        "these are typographic quotes: use plain ones, as in `\"slip\"`"
    } else if line.is_some_and(|line| line.contains(|c: char| c.is_whitespace() && !c.is_ascii())) {
        "this line has a no-break or other special space, as copied text often does: type a plain one"
    } else {
        "a case is TOML: words and expressions go in quotes, and a number has digits on both sides of its point"
    };
    source.at_offset(Error::input(cause.message().trim()).help(help), offset)
}

/// The first table of a case that has a key.
fn table_with(key: &str) -> Option<String> {
    let schema = super::schema::schema();
    let mut tables = schema["properties"].as_object()?.iter();
    tables.find(|(_, table)| table["properties"].get(key).is_some()).map(|(name, _)| name.clone())
}

/// Serde's messages, in the words of a case file.
fn setting_error(cause: &serde_path_to_error::Error<toml::de::Error>, defined: &toml::Table) -> Error {
    let (path, message) = (cause.path().to_string(), cause.inner().message());
    let names: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let error = match (message.split(" `").next(), names.as_slice()) {
        (Some("unknown field"), [wrong, valid @ ..]) => {
            let home = if defined.contains_key(*wrong) { Some("define".into()) } else { table_with(wrong) };
            Error::input("there is no such key").help(match home.filter(|_| path == *wrong) {
                Some(table) => format!("did you mean `{table}.{wrong}`?"),
                None => hints::for_key(wrong, &path).map_or_else(|| choices(wrong, valid), String::from),
            })
        }
        _ if path == "output.cut" => Error::input("this is no plane").help("write it as in `\"z = 0.3\"`"),
        (Some("unknown variant"), [wrong, valid @ ..]) => {
            Error::input(format!("{} is not a choice here", quoted(wrong))).help(hints::for_word(wrong, valid))
        }
        (Some("missing field"), [missing]) => Error::input(format!("`{missing}` is missing")).help("add it"),
        _ => Error::input(
            (message.replace("invalid type: ", "found ").replace("invalid value: ", "found "))
                .replace("a sequence", "a list in brackets")
                .replace("expected struct", "expected a table:"),
        ),
    };
    error.at_key(if path == "." { "case" } else { &path })
}
