//! Mesh files. The format is told by the content, never by the name.

mod cursor;
mod elements;
mod freefem;
mod gmsh;
mod listed;
mod medit;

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
    // An editor may have saved a text file as UTF-16.
    let decoded = encoding_rs::Encoding::for_bom(bytes).filter(|(encoding, _)| *encoding != encoding_rs::UTF_8);
    let decoded = decoded.map(|(encoding, _)| encoding.decode(bytes).0);
    let bytes = decoded.as_ref().map_or(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes), |text| text.as_bytes());
    let cursor = Cursor::new(name, bytes);
    let start = &bytes[..bytes.len().min(1 << 16)];
    let elements = match start.trim_ascii_start().first() {
        Some(b'$') => gmsh::read(cursor),
        Some(b'0'..=b'9') if listed::words_in_line(&Cursor::new(name, start)) == 3 => freefem::read(cursor),
        _ if memchr::memmem::find(&start.to_ascii_lowercase(), b"meshversionformatted").is_some() => {
            medit::read(cursor)
        }
        None => Err(Error::input("the file is empty").help("export or copy it again")),
        _ => Err(Error::input("this is not a Gmsh, FreeFEM or MEDIT mesh")
            .help("convert it, as by `gmsh FILE -save -format msh41 -o new.msh`, or with meshio")),
    };
    elements.and_then(elements::Elements::into_mesh).map_err(|error| error.at_place(name, None))
}

#[cfg(test)]
mod tests;
