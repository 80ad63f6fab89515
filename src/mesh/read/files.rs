//! From paths to the readers of their formats.

use super::assembly::MeshFile;
use super::cursor::Cursor;
use super::elements::Elements;
use super::format::Format;
use super::source::{Source, bytes_of};
use super::{exodus, fluent, foam, freefem, gmsh, medit, mfem, netgen, su2, unv, vtk, xdmf};
use crate::algebra::Point;
use crate::error::{Error, Result};
use crate::mesh::MeshArray;
use std::path::{Path, PathBuf};

/// Where SimVascular keeps a mesh's faces.
const SURFACES: &str = "mesh-surfaces";

/// Reads the bytes of a mesh file. `name` stands for it in messages.
pub fn read(name: &str, bytes: &[u8]) -> Result<MeshFile> {
    let mut elements = Elements::default();
    let read = parse(&Source::new(name, None, bytes.len()), bytes, &[], &mut elements);
    read.and_then(|()| elements.into_mesh()).map_err(|error| error.at_place(name, None))
}

/// `facets` is a second file with the boundary groups, or a folder with a file for each.
pub fn read_file(path: &Path, facets: Option<&Path>) -> Result<MeshFile> {
    let mut elements = elements_of(path, None, &[])?;
    let has_none = elements.dimension() == 3 && elements.faces(2).next().is_none();
    let beside = Some(path.with_file_name(SURFACES)).filter(|folder| has_none && folder.is_dir());
    if let Some(facets) = facets.or(beside.as_deref()) {
        for file in if facets.is_dir() { surfaces_in(facets)? } else { vec![facets.into()] } {
            let (other, name) =
                (elements_of(&file, None, &elements.points)?, file.file_stem().unwrap_or_default().to_string_lossy());
            elements.add_facets(&other, &name, facets.is_dir()).map_err(placed(&file))?;
        }
    }
    elements.into_mesh().map_err(placed(path))
}

/// One component of a point or cell array.
pub fn read_array(path: &Path, name: &str, component: Option<usize>) -> Result<MeshArray> {
    elements_of(path, Some(name), &[])?.into_array(component)
}

fn placed(path: &Path) -> impl Fn(Error) -> Error {
    move |error| error.at_place(path.display().to_string(), None)
}

fn surfaces_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let is_surface = |path: &PathBuf| {
        let is_hidden = path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.'));
        !is_hidden
            && path.extension().is_some_and(|kind| kind.eq_ignore_ascii_case("vtp") || kind.eq_ignore_ascii_case("vtu"))
    };
    let mut files =
        Vec::from_iter(folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).filter(is_surface));
    files.sort();
    match files.is_empty() {
        true => Err(placed(folder)(
            Error::input("this folder has no `.vtp` files").help("put one there for each boundary group"),
        )),
        false => Ok(files),
    }
}

/// `points` are those of the mesh, if this is its file of facets.
fn elements_of(path: &Path, wanted: Option<&str>, points: &[Point]) -> Result<Elements> {
    let (name, mut elements) = (path.display().to_string(), Elements::wanting(wanted));
    // ParaView's users know a case of OpenFOAM by an empty file in its folder.
    let case = path.parent().filter(|_| path.extension().is_some_and(|kind| kind == "foam")).unwrap_or(path);
    if let Some(folder) = poly_mesh_in(case) {
        return read_poly_mesh(&folder, &mut elements).map(|()| elements).map_err(placed(&folder));
    }
    let bytes = bytes_of(path)?;
    parse(&Source::new(&name, path.parent(), bytes.len()), &bytes, points, &mut elements).map_err(placed(path))?;
    Ok(elements)
}

fn parse(source: &Source, bytes: &[u8], points: &[Point], elements: &mut Elements) -> Result<()> {
    let unpacked = source.gunzip(bytes)?;
    let bytes = unpacked.as_deref().unwrap_or(bytes);
    // An editor may have saved a text file as UTF-16.
    let decoded = encoding_rs::Encoding::for_bom(bytes).filter(|(encoding, _)| *encoding != encoding_rs::UTF_8);
    let decoded = decoded.map(|(encoding, _)| encoding.decode(bytes).0);
    let bytes = decoded.as_ref().map_or(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes), |text| text.as_bytes());
    let cursor = Cursor::new(source.name, bytes);
    match Format::of(bytes)? {
        Format::Gmsh => gmsh::read(cursor, elements),
        Format::FreeFem => freefem::read(cursor, elements),
        Format::Medit => medit::read(cursor, elements),
        Format::Vtk => vtk::read(source, bytes, elements),
        Format::Xdmf => xdmf::read(source, bytes, points, elements),
        Format::Exodus => exodus::read(source, bytes, elements),
        Format::Unv => unv::read(cursor, elements),
        Format::Su2 => su2::read(cursor, elements),
        Format::Fluent => fluent::read(cursor, elements),
        Format::Mfem => mfem::read(cursor, elements),
        Format::Netgen => netgen::read(cursor, elements),
        Format::Foam => Err(Error::input("this is one file of OpenFOAM, and a mesh is several")
            .help("give the folder `constant/polyMesh`")),
    }
}

/// A file of a `polyMesh` folder, with or without gzip.
fn part_of(folder: &Path, name: &str) -> Option<PathBuf> {
    [folder.join(name), folder.join(name).with_extension("gz")].into_iter().find(|path| path.is_file())
}

/// The folder itself, or that of a case.
fn poly_mesh_in(folder: &Path) -> Option<PathBuf> {
    let folders = [folder.into(), folder.join("polyMesh"), folder.join("constant/polyMesh")];
    folders.into_iter().find(|folder: &PathBuf| foam::FILES[..4].iter().any(|name| part_of(folder, name).is_some()))
}

fn read_poly_mesh(folder: &Path, elements: &mut Elements) -> Result<()> {
    let mut files = Vec::new();
    for name in foam::FILES {
        let bytes = match part_of(folder, name) {
            Some(path) => bytes_of(&path)?,
            None if name.ends_with("Zones") => Vec::new(),
            None => {
                return Err(
                    Error::input(format!("the folder has no file `{name}`")).help("copy all of `constant/polyMesh`")
                );
            }
        };
        let name = folder.join(name).display().to_string();
        let unpacked =
            Source::new(&name, None, bytes.len()).gunzip(&bytes).map_err(|error| error.at_place(&name, None))?;
        files.push((name, unpacked.unwrap_or(bytes)));
    }
    foam::read(std::array::from_fn(|file| Cursor::new(&files[file].0, &files[file].1)), elements)
}
