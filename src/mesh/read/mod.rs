//! Mesh files. The format is told by the content, never by the name.

mod cursor;
mod elements;
mod gmsh;

use super::RawMesh;
use crate::error::{Error, Result};
use cursor::Cursor;
use std::path::Path;

/// Room for some 300 million cells as text.
const LARGEST_FILE: u64 = 16 << 30;

pub fn read_file(path: &Path) -> Result<RawMesh> {
    let name = path.display().to_string();
    let unreadable = |cause: String| {
        Error::input(format!("cannot read the mesh `{name}`: {cause}"))
            .help("check the path; in a case file, it starts from the folder of that file")
    };
    let facts = path.metadata().map_err(|cause| unreadable(cause.to_string()))?;
    if !facts.is_file() {
        return Err(unreadable("it is not a plain file".into()));
    }
    if facts.len() > LARGEST_FILE {
        let message = format!("the file has {} bytes, and the limit is {} GiB", facts.len(), LARGEST_FILE >> 30);
        return Err(Error::input(message).at_place(name, None).help("export a coarser mesh, and use `refine`"));
    }
    read(&name, &std::fs::read(path).map_err(|cause| unreadable(cause.to_string()))?)
}

/// Reads the bytes of a mesh file. `name` stands for it in messages.
pub fn read(name: &str, bytes: &[u8]) -> Result<RawMesh> {
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let cursor = Cursor::new(name, bytes);
    let elements = match bytes.trim_ascii_start().first() {
        Some(b'$') => gmsh::read(cursor),
        _ => Err(Error::input("this is not a Gmsh mesh").help("export it from Gmsh as `.msh`, in format 4.1 or 2.2")),
    };
    elements.and_then(elements::Elements::into_mesh).map_err(|error| error.at_place(name, None))
}
