//! VTK's XML format for unstructured grids, with quadratic cells and raw binary data.
//!
//! Arrays are streamed, so writing takes no memory. The file holds no text of the user's.

use crate::mesh::{Mesh, Simplex};
use std::io::{Result, Write};

/// A quantity at the mesh's nodes.
pub struct PointArray<'a> {
    pub name: &'static str,
    pub components: usize,
    pub at_node: &'a dyn Fn(usize) -> [f64; 3],
}

pub fn write(out: &mut impl Write, mesh: &Mesh, arrays: &[PointArray]) -> Result<()> {
    let (nodes, cells) = (mesh.points.len(), mesh.cell_count());
    let points = PointArray { name: "Points", components: 3, at_node: &|node| mesh.points[node].into() };
    let mut offset = 0;
    let mut announce = |kind: &str, name: &str, components: usize, bytes: usize| {
        let start = offset;
        offset += size_of::<u64>() + bytes;
        format!(
            "<DataArray type=\"{kind}\" Name=\"{name}\" NumberOfComponents=\"{components}\" format=\"appended\" offset=\"{start}\"/>\n"
        )
    };
    let mut reals =
        |array: &PointArray| announce("Float64", array.name, array.components, 8 * array.components * nodes);
    let (point_data, coordinates): (String, _) = (arrays.iter().map(&mut reals).collect(), reals(&points));
    let topology = [
        ("UInt32", "connectivity", 4 * mesh.cell_nodes.len()),
        ("Int64", "offsets", 8 * cells),
        ("UInt8", "types", cells),
    ];
    let topology = topology.map(|(kind, name, bytes)| announce(kind, name, 1, bytes)).concat();
    let order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
    write!(
        out,
        "<?xml version=\"1.0\"?>\n\
         <VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"{order}\" header_type=\"UInt64\">\n\
         <UnstructuredGrid>\n<Piece NumberOfPoints=\"{nodes}\" NumberOfCells=\"{cells}\">\n\
         <PointData>\n{point_data}</PointData>\n<Points>\n{coordinates}</Points>\n<Cells>\n{topology}</Cells>\n\
         </Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_"
    )?;

    for array in arrays.iter().chain([&points]) {
        out.write_all(&((8 * array.components * nodes) as u64).to_ne_bytes())?;
        (0..nodes)
            .try_for_each(|node| out.write_all(bytemuck::cast_slice(&(array.at_node)(node)[..array.components])))?;
    }
    let kind: u8 = if mesh.simplex == Simplex::Triangle { 22 } else { 24 };
    block(out, mesh.cell_nodes.iter().copied())?;
    block(out, (0..cells).map(|cell| ((cell + 1) * mesh.simplex.nodes()) as i64))?;
    block(out, std::iter::repeat_n(kind, cells))?;
    out.write_all(b"\n</AppendedData>\n</VTKFile>\n")
}

fn block<T: bytemuck::Pod>(out: &mut impl Write, mut items: impl ExactSizeIterator<Item = T>) -> Result<()> {
    out.write_all(&((items.len() * size_of::<T>()) as u64).to_ne_bytes())?;
    items.try_for_each(|item| out.write_all(bytemuck::bytes_of(&item)))
}
