//! The cases that are built into the program.

#[derive(Debug)]
pub struct Example {
    pub name: &'static str,
    pub text: &'static str,
    pub mesh: Option<&'static [u8]>,
}

pub const EXAMPLES: &[Example] = &[
    Example { name: "ball", text: include_str!("../../cases/ball.toml"), mesh: None },
    Example { name: "shell", text: include_str!("../../cases/shell.toml"), mesh: None },
    Example {
        name: "channel",
        text: include_str!("../../cases/channel.toml"),
        mesh: Some(include_bytes!("../../meshes/channel.msh")),
    },
];

impl Example {
    /// The built-in mesh, if `file` is the one that the example's own text names.
    pub fn mesh_named(&self, file: &std::path::Path) -> Option<&'static [u8]> {
        self.mesh.filter(|_| self.text.contains(&format!("file = \"{}\"", file.display())))
    }
}
