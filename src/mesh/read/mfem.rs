//! MFEM's own format 1.0, for straight cells. Attributes are groups.

use super::cursor::Cursor;
use super::elements::Elements;
use super::layout::{Kind, Layout, WIDEST};
use crate::error::Result;

const KINDS: [Kind; 8] = [
    Kind::Point,
    Kind::Line,
    Kind::Triangle,
    Kind::Quadrilateral,
    Kind::Tetrahedron,
    Kind::Hexahedron,
    Kind::Prism,
    Kind::Pyramid,
];

pub fn read(cursor: Cursor, elements: &mut Elements) -> Result<()> {
    let section = |name: &str| {
        let mut own = cursor.clone();
        own.skip_to(&format!("\n{name}"))?;
        own.word();
        own.count(name).map(|count| (own, count))
    };
    let (mut vertices, count) = section("vertices")?;
    let width @ (b"2" | b"3") = vertices.word() else {
        return Err(vertices
            .error("this MFEM mesh is curved or periodic, and only straight ones are read")
            .help("give the Gmsh, VTU or Exodus II file that it was made from"));
    };
    elements.points = (0..count).map(|_| vertices.point(usize::from(width[0] - b'0'))).collect::<Result<_>>()?;
    let (layouts, mut nodes) = (KINDS.map(Layout::linear), [0; WIDEST]);
    for list in [section("elements"), section("boundary")] {
        let (mut list, count) = list?;
        for _ in 0..count {
            let (group, kind) = (list.integer()?, list.integer()?);
            let layout = layouts.get(kind as usize).ok_or_else(|| list.error(format!("geometry {kind} is unknown")))?;
            list.indices(&mut nodes[..layout.width], 0, elements.points.len())?;
            elements.push(layout, &nodes, &[group]);
        }
    }
    Ok(())
}
