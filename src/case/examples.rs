//! The cases that are built into the program.

#[derive(Debug)]
pub struct Example {
    pub name: &'static str,
    pub text: &'static str,
    pub mesh: Option<ExampleMesh>,
    /// The file name and the text of a table that it reads.
    pub table: Option<[&'static str; 2]>,
}

#[derive(Debug)]
pub struct ExampleMesh {
    /// Of both files, without the extension.
    pub name: &'static str,
    pub bytes: &'static [u8],
    /// Gmsh's input.
    pub geometry: &'static str,
}

/// The case of this name, with the mesh file that it reads.
macro_rules! example {
    ($name:literal) => {
        Example { name: $name, text: include_str!(concat!("../../cases/", $name, ".toml")), mesh: None, table: None }
    };
    ($name:literal, $mesh:literal) => {
        Example {
            mesh: Some(ExampleMesh {
                name: $mesh,
                bytes: include_bytes!(concat!("../../meshes/", $mesh, ".msh")),
                geometry: include_str!(concat!("../../meshes/", $mesh, ".geo")),
            }),
            ..example!($name)
        }
    };
}

pub const EXAMPLES: &[Example] = &[
    example!("ball"),
    example!("shell"),
    example!("channel", "channel"),
    example!("cavity"),
    example!("cylinder", "cylinder"),
    example!("cylinder-3d", "cylinder-3d"),
    example!("tee", "tee"),
    example!("branch", "branch"),
    example!("vortex-street", "cylinder"),
    example!("obstacle", "obstacle"),
    example!("pulsating-pipe"),
    example!("turbulent-channel"),
    example!("implicit-les"),
    Example {
        table: Some(["artery-flow.csv", include_str!("../../meshes/artery-flow.csv")]),
        ..example!("artery", "artery")
    },
    example!("layered-mantle"),
    example!("sphere-array", "sphere-array"),
    example!("die"),
    example!("shell-convection"),
    example!("micromixer"),
];

impl Example {
    /// The built-in mesh, if `file` is the one that the example's own text names.
    pub fn mesh_named(&self, file: &std::path::Path) -> Option<&'static [u8]> {
        let is_named = self.text.contains(&format!("file = \"{}\"", file.display()));
        self.mesh.as_ref().filter(|_| is_named).map(|mesh| mesh.bytes)
    }
}
