//! Tells a file's format by its content, and knows the way from those that are not read.

use super::cursor::Cursor;
use super::listed::words_in_line;
use crate::error::{Error, Result};

pub enum Format {
    Gmsh,
    FreeFem,
    Medit,
    Vtk,
    Xdmf,
    Exodus,
    Unv,
    Su2,
    Fluent,
    Mfem,
    Netgen,
    /// One file of a `polyMesh` folder, or any other of OpenFOAM.
    Foam,
}

const STL: &str = "an STL file, which is a surface and no mesh of a volume";
const SURFACE: &str = "mesh its inside with Gmsh, and name its surfaces; `docs/meshes.md` has a script";
const BY_GMSH: &str = "convert it by `gmsh FILE -save -format msh41 -o new.msh`, which keeps its groups";
const BY_MESHIO: &str = "convert it by `meshio convert FILE new.vtu`, which keeps its cells' markers";

/// The name of a format that is not read, the marks of its files in lower case, and the advice. A `^` stands for the start.
const OTHERS: [(&str, &[&str], &str); 13] = [
    ("a CGNS file", &["adf database version"], BY_GMSH),
    (
        "a binary MEDIT file",
        &["^\x01\0\0\0\x01\0", "^\x01\0\0\0\x02\0", "^\x01\0\0\0\x03\0", "^\x01\0\0\0\x04\0", "^\0\0\0\x01\0\0\0"],
        BY_MESHIO,
    ),
    (
        "a DOLFIN XML mesh",
        &["<dolfin"],
        "convert it by `meshio convert FILE new.xdmf`, after `gunzip`; that takes in the cells' markers from the files `NAME_*.xml`, but not the facets'",
    ),
    ("a legacy VTK file", &["^# vtk datafile"], BY_MESHIO),
    (
        "an Abaqus input file",
        &["^*node", "\n*node", "^*heading"],
        "convert it by `meshio convert --sets-to-int-data FILE new.vtu`, which numbers its sets of elements; where they overlap, the last counts",
    ),
    (
        "a Nastran bulk data file",
        &["begin bulk", "\ngrid  ", "\ngrid*", "\ngrid,"],
        "convert it by `gmsh FILE -save -o new.mesh`, which keeps its property numbers as groups",
    ),
    ("a STEP file, which is a geometry and no mesh", &["^iso-10303"], SURFACE),
    ("an OpenCASCADE BREP file, which is a geometry and no mesh", &["cascade topology"], SURFACE),
    ("an IGES file, which is a geometry and no mesh", &["s      1\n", "s0000001", "s      1\r"], SURFACE),
    (STL, &["^solid"], SURFACE),
    (
        "a PLY, OFF or OBJ file, which is a surface and no mesh of a volume",
        &["^ply\n", "^ply\r", "^off\n", "^off\r", "^v ", "\nv "],
        SURFACE,
    ),
    (
        "a Gmsh script",
        &["setfactory(", "point(1)", "point (1)"],
        "mesh it by `gmsh -3 FILE`, or in 2D by `gmsh -2 FILE`",
    ),
    (
        "an MFEM mesh of another kind than 1.0",
        &["^mfem "],
        "give the Gmsh, VTU or Exodus II file that it was made from",
    ),
];

/// By what the root of an HDF5 file holds.
const IN_HDF5: [(&str, &str, &str); 4] = [
    ("a MED file", "ENS_MAA", BY_GMSH),
    ("a CGNS file", "CGNSLibraryVersion", BY_GMSH),
    ("a VTKHDF file", "VTKHDF", "in ParaView, save it as `.vtu`"),
    ("a Fluent file in the CFF format", "meshes", "in Fluent, write it as a legacy `.msh` or `.cas` file"),
];

fn refusal(what: &str, advice: &str) -> Error {
    Error::input(format!("this is {what}, and is not read")).help(advice)
}

impl Format {
    pub fn of(bytes: &[u8]) -> Result<Self> {
        let start = bytes[..bytes.len().min(1 << 16)].trim_ascii_start();
        let lower = start.to_ascii_lowercase();
        let has = |mark: &str| match mark.strip_prefix('^') {
            Some(first) => lower.starts_with(first.as_bytes()),
            None => memchr::memmem::find(&lower, mark.as_bytes()).is_some(),
        };
        let triangles = bytes.get(80..).and_then(<[u8]>::first_chunk).map(|&count| u32::from_le_bytes(count));
        Ok(match start {
            [] => return Err(Error::input("the file is empty").help("export or copy it again")),
            [0x89, b'H', b'D', b'F', ..] => return Self::of_hdf5(bytes),
            [b'C', b'D', b'F', 1 | 2 | 5, ..] => Self::Exodus,
            _ if triangles.is_some_and(|count| bytes.len() as u64 == 84 + 50 * u64::from(count)) => {
                return Err(refusal(STL, SURFACE));
            }
            [b'$', ..] if has("$meshformat") || has("^$nod") => Self::Gmsh,
            [b'0'..=b'9', ..] if words_in_line(&Cursor::new("", start)) == 3 => Self::FreeFem,
            [b'<', ..] if has("<vtkfile") => Self::Vtk,
            [b'<', ..] if has("<xdmf") => Self::Xdmf,
            [b'-', b'1', b' ' | b'\n' | b'\r', ..] => Self::Unv,
            [b'(', rest @ ..] if rest.trim_ascii_start().first().is_some_and(u8::is_ascii_digit) => Self::Fluent,
            _ if has("meshversionformatted") => Self::Medit,
            _ if has("ndime") => Self::Su2,
            _ if has("^mfem mesh v1.0") => Self::Mfem,
            _ if has("^mesh3d") || has("\nmesh3d") => Self::Netgen,
            _ if has("foamfile") => Self::Foam,
            _ => {
                let known = OTHERS.iter().find(|(_, marks, _)| marks.iter().any(|mark| has(mark)));
                return Err(known.map_or_else(unknown, |(what, _, advice)| refusal(what, advice)));
            }
        })
    }

    fn of_hdf5(bytes: &[u8]) -> Result<Self> {
        let members = hdf5_reader::Hdf5File::from_bytes(bytes).and_then(|file| file.root_group()?.member_names());
        let (groups, datasets) =
            members.map_err(|cause| super::numbers::damaged(format!("this HDF5 file cannot be read: {cause}")))?;
        match IN_HDF5.iter().find(|(_, mark, _)| groups.iter().any(|group| group == mark)) {
            Some((what, _, advice)) => Err(refusal(what, advice)),
            None if datasets.iter().any(|name| name == "coord" || name == "coordx") => Ok(Self::Exodus),
            None => {
                Err(refusal("an HDF5 file that does not say what it holds", "give the `.xdmf` file that belongs to it"))
            }
        }
    }
}

fn unknown() -> Error {
    Error::input(
        "this is not a Gmsh, VTU, XDMF, Exodus II, UNV, SU2, Fluent, OpenFOAM, FreeFEM, MEDIT, Netgen or MFEM mesh",
    )
    .help("export it in one of these formats; `docs/meshes.md` says how their groups arrive")
}
