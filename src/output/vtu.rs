//! VTK's XML format for unstructured grids, with linear or quadratic cells and raw binary data.
//!
//! Arrays are streamed, so writing takes no memory. The only text of the user's is the scalars' names, which are words.

use crate::algebra::Point;
use crate::fem::Space;
use std::borrow::Cow;
use std::io::{Result, Write};
use std::ops::Range;

/// A quantity at the mesh's nodes.
pub struct PointArray<'a> {
    pub name: &'a str,
    pub components: usize,
    pub at_node: &'a dyn Fn(usize) -> [f64; 3],
}

/// Lines, triangles or tetrahedra.
pub struct Grid<'a> {
    pub points: Cow<'a, [Point]>,
    /// Each cell has `stride` nodes here, of which the first `width` are written.
    pub cells: Cow<'a, [u32]>,
    pub dimension: usize,
    pub width: usize,
    pub stride: usize,
    /// The mesh's vertices that only ghost cells have, and that are left out.
    pub gap: Range<usize>,
}

impl<'a> Grid<'a> {
    /// Of a rank's own cells.
    pub fn of(space: &'a Space) -> Self {
        let (mesh, stride) = (&space.mesh, space.simplex().nodes());
        let (points, cells) = (space.points(), &mesh.cell_nodes[..stride * mesh.own_cell_count()]);
        let whole = Self {
            points: points.into(),
            cells: cells.into(),
            dimension: mesh.dimension(),
            width: space.width(),
            stride,
            gap: 0..0,
        };
        if !mesh.is_part() {
            return whole;
        }
        // Those cells come first, and so do their vertices and their edge nodes.
        let end_below =
            |limit: usize| cells.iter().map(|&node| node as usize + 1).filter(|&end| end <= limit).max().unwrap_or(0);
        let gap = end_below(mesh.vertex_count)..mesh.vertex_count;
        let edges = &points[gap.end..end_below(points.len()).max(gap.end)];
        let cells =
            cells.iter().map(|&node| if node as usize >= gap.end { node - gap.len() as u32 } else { node }).collect();
        Self { points: [&points[..gap.start], edges].concat().into(), cells, gap, ..whole }
    }

    /// The mesh's node at one of its points.
    pub fn node(&self, point: usize) -> usize {
        if point < self.gap.start { point } else { point + self.gap.len() }
    }

    /// VTK's number for its cells.
    fn kind(&self) -> u8 {
        (if self.width == self.dimension + 1 { [3, 5, 10] } else { [21, 22, 24] })[self.dimension - 1]
    }
}

/// All that a file holds.
pub struct Dataset<'a> {
    pub grid: Grid<'a>,
    pub arrays: &'a [PointArray<'a>],
    pub on_cells: &'a [CellArray<'a>],
}

/// A quantity's name, and its value on each cell.
pub type CellArray<'a> = (&'static str, &'a dyn Fn(usize) -> f64);

fn section(tag: &str, arrays: String) -> String {
    if arrays.is_empty() { arrays } else { format!("<{tag}>\n{arrays}</{tag}>\n") }
}

impl Dataset<'_> {
    pub fn write(&self, out: &mut impl Write) -> Result<()> {
        write(out, &self.grid, self.arrays, self.on_cells)
    }

    /// The `.pvtu` file that lists some pieces like this one.
    pub fn write_index(&self, out: &mut impl Write, pieces: &[String]) -> Result<()> {
        let array = |name: &str, components: usize| {
            format!("<PDataArray type=\"Float64\" Name=\"{name}\" NumberOfComponents=\"{components}\"/>\n")
        };
        let on_points: String = self.arrays.iter().map(|own| array(own.name, own.components)).collect();
        let on_cells = section("PCellData", self.on_cells.iter().map(|(name, _)| array(name, 1)).collect());
        write!(
            out,
            "{INDEX}<PPointData>\n{on_points}</PPointData>\n{on_cells}<PPoints>\n{}</PPoints>\n",
            array("Points", 3)
        )?;
        pieces.iter().try_for_each(|piece| writeln!(out, "<Piece Source=\"{piece}\"/>"))?;
        writeln!(out, "</PUnstructuredGrid>\n</VTKFile>")
    }
}

/// How each `.pvtu` file starts.
pub const INDEX: &str = "<?xml version=\"1.0\"?>\n<!-- Written by slipflow. -->\n\
    <VTKFile type=\"PUnstructuredGrid\" version=\"1.0\">\n<PUnstructuredGrid GhostLevel=\"0\">\n";

/// How each `.vtu` file starts.
pub fn opening() -> String {
    let order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
    format!(
        "<?xml version=\"1.0\"?>\n\
         <VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"{order}\" header_type=\"UInt64\">\n\
         <UnstructuredGrid>\n<Piece "
    )
}

fn write(out: &mut impl Write, grid: &Grid, arrays: &[PointArray], on_cells: &[CellArray]) -> Result<()> {
    let (nodes, cells) = (grid.points.len(), grid.cells.len() / grid.stride);

    let mut offset = 0;
    let mut announce = |kind: &str, name: &str, components: usize, bytes: usize| {
        let start = offset;
        offset += size_of::<u64>() + bytes;
        format!(
            "<DataArray type=\"{kind}\" Name=\"{name}\" NumberOfComponents=\"{components}\" format=\"appended\" offset=\"{start}\"/>\n"
        )
    };
    let mut reals = |name: &str, components: usize| announce("Float64", name, components, 8 * components * nodes);
    let (point_data, coordinates): (String, _) =
        (arrays.iter().map(|array| reals(array.name, array.components)).collect(), reals("Points", 3));
    let topology = [
        ("UInt32", "connectivity", 4 * grid.width * cells),
        ("Int64", "offsets", 8 * cells),
        ("UInt8", "types", cells),
    ];
    let topology = topology.map(|(kind, name, bytes)| announce(kind, name, 1, bytes)).concat();
    let cell_data =
        section("CellData", on_cells.iter().map(|(name, _)| announce("Float64", name, 1, 8 * cells)).collect());
    out.write_all(opening().as_bytes())?;
    write!(
        out,
        "NumberOfPoints=\"{nodes}\" NumberOfCells=\"{cells}\">\n\
         <PointData>\n{point_data}</PointData>\n{cell_data}<Points>\n{coordinates}</Points>\n<Cells>\n{topology}</Cells>\n\
         </Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_"
    )?;

    for array in arrays {
        out.write_all(&((8 * array.components * nodes) as u64).to_ne_bytes())?;
        (0..nodes).try_for_each(|node| {
            out.write_all(bytemuck::cast_slice(&(array.at_node)(grid.node(node))[..array.components]))
        })?;
    }
    block(out, grid.points.iter().copied())?;
    out.write_all(&((4 * grid.width * cells) as u64).to_ne_bytes())?;
    grid.cells.chunks(grid.stride).try_for_each(|nodes| out.write_all(bytemuck::cast_slice(&nodes[..grid.width])))?;
    block(out, (0..cells).map(|cell| ((cell + 1) * grid.width) as i64))?;
    block(out, std::iter::repeat_n(grid.kind(), cells))?;
    on_cells.iter().try_for_each(|(_, value)| block(out, (0..cells).map(value)))?;
    out.write_all(b"\n</AppendedData>\n</VTKFile>\n")
}

fn block<T: bytemuck::Pod>(out: &mut impl Write, mut items: impl ExactSizeIterator<Item = T>) -> Result<()> {
    out.write_all(&((items.len() * size_of::<T>()) as u64).to_ne_bytes())?;
    items.try_for_each(|item| out.write_all(bytemuck::bytes_of(&item)))
}

const COLLECTION: &str = "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>\n";

/// A list of files, each with its time.
pub fn write_collection(out: &mut impl Write, frames: impl Iterator<Item = (f64, String)>) -> Result<()> {
    out.write_all(COLLECTION.as_bytes())?;
    for (time, file) in frames {
        writeln!(out, "<DataSet timestep=\"{time:.11e}\" part=\"0\" file=\"{file}\"/>")?;
    }
    writeln!(out, "</Collection>\n</VTKFile>")
}

/// Whether a run's collection starts so.
pub fn is_collection(start: &str) -> bool {
    let first = start.strip_prefix(COLLECTION).and_then(|rest| rest.lines().next());
    first.is_some_and(|line| {
        line == "</Collection>"
            || ["frames/step-", "boundary-frames/"]
                .iter()
                .any(|start| line.contains(&format!("\" part=\"0\" file=\"{start}")))
    })
}
