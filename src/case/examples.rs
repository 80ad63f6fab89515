//! The cases that are built into the program.

#[derive(Debug)]
pub struct Example {
    pub name: &'static str,
    pub text: &'static str,
    pub mesh: Option<&'static [u8]>,
}

/// The case of this name, and with `mesh` the mesh file of the same.
macro_rules! example {
    ($name:literal) => {
        Example { name: $name, text: include_str!(concat!("../../cases/", $name, ".toml")), mesh: None }
    };
    ($name:literal, mesh) => {
        Example { mesh: Some(include_bytes!(concat!("../../meshes/", $name, ".msh"))), ..example!($name) }
    };
}

pub const EXAMPLES: &[Example] = &[
    example!("ball"),
    example!("shell"),
    example!("channel", mesh),
    example!("cavity"),
    example!("cylinder", mesh),
    example!("cylinder-3d", mesh),
    example!("tee", mesh),
    example!("branch", mesh),
];

impl Example {
    /// The built-in mesh, if `file` is the one that the example's own text names.
    pub fn mesh_named(&self, file: &std::path::Path) -> Option<&'static [u8]> {
        self.mesh.filter(|_| self.text.contains(&format!("file = \"{}\"", file.display())))
    }
}
