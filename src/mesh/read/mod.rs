//! Mesh files. The format is told by the content, never by the name.

mod assembly;
mod cursor;
mod elements;
mod exodus;
mod faces;
mod facets;
mod files;
mod fluent;
mod foam;
mod format;
mod freefem;
mod gmsh;
mod layout;
mod listed;
mod lists;
mod medit;
mod mfem;
mod netgen;
mod node_index;
mod numbers;
mod source;
mod split;
mod su2;
mod tags;
mod unv;
mod vtk;
mod vtk_arrays;
mod xdmf;
mod xdmf_items;
mod xml;

pub use assembly::MeshFile;
pub use files::{read, read_array, read_file};
pub use lists::{ElementBlock, GroupLabel, MeshLists};
pub use numbers::{NumberType, Numbers};

#[cfg(test)]
mod tests;
