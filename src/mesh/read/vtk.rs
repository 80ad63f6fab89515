//! VTK's XML files of unstructured grids (VTU) and of surfaces (VTP).

use super::elements::{Array, Elements, polyhedral};
use super::layout::Layout;
use super::numbers::{self, damaged};
use super::source::Source;
use super::tags::Tags;
use super::vtk_arrays::{Arrays, split};
use super::xml::{self, child, children};
use crate::error::{Error, Result, quoted};
use roxmltree::Node;
use std::collections::HashMap;

/// A surface's lists of cells, each with the type that its cells have. A grid has one list, with their types.
const LISTS: [(&str, &str, Option<i64>); 5] = [
    ("Cells", "NumberOfCells", None),
    ("Verts", "NumberOfVerts", Some(2)),
    ("Lines", "NumberOfLines", Some(4)),
    ("Polys", "NumberOfPolys", Some(7)),
    ("Strips", "NumberOfStrips", Some(6)),
];

pub fn read(source: &Source, bytes: &[u8], elements: &mut Elements) -> Result<()> {
    let (text, appended) = split(bytes);
    let document = xml::parse(&text)?;
    let (root, kind) = (document.root_element(), document.root_element().attribute("type").unwrap_or_default());
    let Some(tag) = ["UnstructuredGrid", "PolyData"].into_iter().find(|tag| *tag == kind) else {
        return Err(Error::input(format!("this is a VTK file of the type {}, which is not read", quoted(kind)))
            .help("in ParaView, apply `Clean to Grid`, and save the result as one `.vtu` file"));
    };
    let (arrays, pieces) = (Arrays::new(source, root, appended)?, children(child(root, tag)?, "Piece"));
    let mut known = (pieces.clone().count() > 1).then(HashMap::new);
    for piece in pieces {
        let (count, first) = (xml::count(piece, "NumberOfPoints", 0)?, elements.points.len());
        if count == 0 {
            continue;
        }
        let coordinates = child(child(piece, "Points")?, "DataArray")?;
        let width = xml::count(coordinates, "NumberOfComponents", 3)?;
        let points = numbers::points(&[arrays.read(coordinates, count.saturating_mul(width))?], width)?;
        // Each piece has its own copy of the points that it shares.
        let mut vertex = |point: usize| match &mut known {
            Some(known) => *known.entry(points[point].map(|x| (x + 0.0).to_bits())).or_insert(first + point),
            None => point,
        };
        let vertices = Vec::from_iter((0..count).map(|point| vertex(point) as u32));
        elements.points.extend(points);
        add_wanted(&arrays, piece, "PointData", count, elements)?;
        add_cells(&arrays, piece, &vertices, elements)?;
    }
    Ok(())
}

fn data_arrays<'a, 'b>(piece: Node<'a, 'b>, tag: &'static str) -> impl Iterator<Item = (&'a str, Node<'a, 'b>)> {
    children(piece, tag)
        .flat_map(|data| children(data, "DataArray"))
        .map(|array| (array.attribute("Name").unwrap_or_default(), array))
}

fn add_wanted(arrays: &Arrays, piece: Node, tag: &'static str, count: usize, elements: &mut Elements) -> Result<()> {
    for (name, array) in data_arrays(piece, tag) {
        if elements.wants(name) {
            let (components, is_on_cells) = (xml::count(array, "NumberOfComponents", 1)?, tag == "CellData");
            let whole = elements.array.get_or_insert(Array { values: Vec::new(), components, is_on_cells });
            if (whole.components, whole.is_on_cells) == (components, is_on_cells) {
                whole.values.extend(arrays.read(array, count.saturating_mul(components))?.reals());
            }
        }
    }
    Ok(())
}

fn add_cells(arrays: &Arrays, piece: Node, vertices: &[u32], elements: &mut Elements) -> Result<()> {
    let counts: Vec<usize> = LISTS.iter().map(|list| xml::count(piece, list.1, 0)).collect::<Result<_>>()?;
    let (total, first) = (counts.iter().fold(0, |sum, &count| count.saturating_add(sum)), elements.count);
    add_wanted(arrays, piece, "CellData", total, elements)?;
    let kind = |array: Node| array.attribute("type").unwrap_or_default().to_owned();
    let is_scalar = |(_, array): &(&str, Node)| {
        matches!(xml::count(*array, "NumberOfComponents", 1), Ok(1))
            && (kind(*array).contains("Int") || kind(*array).starts_with("Float"))
    };
    let scalars = Vec::from_iter(data_arrays(piece, "CellData").filter(is_scalar));
    let names = Vec::from_iter(scalars.iter().map(|(name, array)| (*name, kind(*array).contains("Int"))));
    let tags = Tags::among(&names, |index| Ok(arrays.read(scalars[index].1, total)?.reals()))?;
    tags.iter().for_each(|tags| tags.note(&mut elements.notes));

    for ((tag, _, fixed), count) in LISTS.into_iter().zip(counts).filter(|(_, count)| *count > 0) {
        let list = |name: &str, count: usize| {
            let found = data_arrays(piece, tag).find(|own| own.0 == name);
            arrays.read(found.ok_or_else(|| damaged(format!("`{tag}` has no array `{name}`")))?.1, count)
        };
        let (ends, types) = (
            list("offsets", count)?,
            list("types", if fixed.is_some() { 0 } else { count })
                .map(Some)
                .or_else(|error| fixed.map(|_| None).ok_or(error))?,
        );
        let mut nodes = list("connectivity", ends.get(count - 1) as usize)?.indices(0, vertices.len(), "points")?;
        if elements.points.len() > vertices.len() {
            nodes.iter_mut().for_each(|node| *node = vertices[*node as usize]);
        }
        let (mut start, mut last) = (0, None::<(i64, Layout)>);
        for cell in 0..count {
            let (end, number) =
                (ends.get(cell) as usize, fixed.or_else(|| Some(types.as_ref()?.get(cell) as i64)).unwrap_or(0));
            let own = nodes
                .get(std::mem::replace(&mut start, end)..end)
                .ok_or_else(|| damaged("the cells' offsets do not ascend"))?;
            let (_, layout) = match &mut last {
                Some(last) if (last.0, last.1.width) == (number, own.len()) => last,
                last => last.insert((
                    number,
                    Layout::of_vtk(number, own.len()).ok_or_else(|| unknown_cell(cell, number, own.len()))?,
                )),
            };
            elements.push(layout, own, tags.as_ref().and_then(|tags| tags.of(elements.count - first)).as_slice());
        }
    }
    Ok(())
}

#[cold]
fn unknown_cell(cell: usize, number: i64, width: usize) -> Error {
    match number {
        7 | 15 | 16 | 41 | 42 => polyhedral(&format!("cell {cell}, of VTK's type {number},")),
        _ => Error::input(format!(
            "cell {cell} has VTK's type {number} and {width} nodes, and \
             is no cell of first or second order that is read"
        ))
        .help("export cells of first or second order; ParaView's `Tetrahedralize` makes simplices of any"),
    }
}
