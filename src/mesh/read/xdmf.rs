//! XDMF 2 and 3. The first grid of the highest dimension is the mesh. Others on its points mark cells or facets, as FEniCS
//! writes them. Of a series in time, the first step counts.

use super::elements::{Array, Elements, polyhedral};
use super::layout::Layout;
use super::numbers::{self, damaged};
use super::source::Source;
use super::tags::Tags;
use super::xdmf_items::{Items, dimensions, has_whole_numbers, keyword};
use super::xml::{self, child, children};
use crate::algebra::Point;
use crate::error::{Error, Result, quoted};
use roxmltree::Node;
use std::collections::HashMap;

/// Each topology's name, its number in a mixed one, VTK's number, and its nodes; none where the file tells.
const TOPOLOGIES: [(&str, u32, i64, usize); 20] = [
    ("polyvertex", 1, 2, 0),
    ("polyline", 2, 4, 0),
    ("polygon", 3, 7, 0),
    ("triangle", 4, 5, 3),
    ("quadrilateral", 5, 9, 4),
    ("tetrahedron", 6, 10, 4),
    ("pyramid", 7, 14, 5),
    ("wedge", 8, 13, 6),
    ("hexahedron", 9, 12, 8),
    ("polyhedron", 16, 42, 0),
    ("edge_3", 34, 21, 3),
    ("quadrilateral_9", 35, 28, 9),
    ("triangle_6", 36, 22, 6),
    ("quadrilateral_8", 37, 23, 8),
    ("tetrahedron_10", 38, 24, 10),
    ("pyramid_13", 39, 27, 13),
    ("wedge_15", 40, 26, 15),
    ("wedge_18", 41, 32, 18),
    ("hexahedron_20", 48, 25, 20),
    ("hexahedron_27", 50, 29, 27),
];

#[derive(Default)]
struct Topology {
    /// Runs of so many cells with one layout.
    runs: Vec<(Layout, usize)>,
    nodes: Vec<u32>,
}

/// `points` are those of the mesh, if this is its file of facets.
pub fn read(source: &Source, bytes: &[u8], points: &[Point], elements: &mut Elements) -> Result<()> {
    let text = String::from_utf8_lossy(bytes);
    let (document, items) = (xml::parse(&text)?, Items { source, warnings: Default::default() });
    let is_later_step = |grid: Node| {
        let is_in_series = grid.parent().is_some_and(|series| keyword(series, &["CollectionType"]) == "temporal");
        is_in_series
            && grid.has_tag_name("Grid")
            && grid.prev_siblings().skip(1).any(|other| other.has_tag_name("Grid"))
    };
    let is_grid = |node: &Node| {
        node.has_tag_name("Grid") && children(*node, "Grid").next().is_none() && !node.ancestors().any(is_later_step)
    };
    let grids = Vec::from_iter(document.descendants().filter(is_grid));

    let geometries = Vec::from_iter(
        document.descendants().filter(|node| is_own(*node, "Geometry") && !node.ancestors().any(is_later_step)),
    );
    elements.points = geometries.first().map_or(Ok(points.into()), |&first| points_of(&items, first))?;
    for &other in geometries.iter().skip(1) {
        if child(other, "DataItem").map(xml::text)? != child(geometries[0], "DataItem").map(xml::text)?
            && points_of(&items, other)? != elements.points
        {
            return Err(Error::input("the file has several grids, each with points of its own").help(
                "write one mesh to a file; or in ParaView, apply `Merge Blocks`, and save the result as `.vtu`",
            ));
        }
    }
    let topology_of = |&grid: &Node| {
        let own = grid
            .children()
            .chain(document.descendants().filter(|_| grid == grids[0]))
            .find(|node| is_own(*node, "Topology"));
        own.map(|own| Topology::new(&items, own, elements.points.len())).transpose()
    };
    let topologies: Vec<Option<Topology>> = grids.iter().map(topology_of).collect::<Result<_>>()?;
    let dimension = topologies.iter().flatten().map(Topology::dimension).max().unwrap_or(0);
    let (same, lower): (Vec<_>, Vec<_>) = grids
        .iter()
        .copied()
        .zip(&topologies)
        .partition(|(_, own)| own.as_ref().is_none_or(|own| own.dimension() == dimension));
    add_cells(&items, &same, true, elements)?;
    lower.chunks(1).try_for_each(|grid| add_cells(&items, grid, false, elements))?;

    // meshio keeps Gmsh's names in a text of XML.
    for text in document.descendants().filter(|node| node.has_tag_name("Information")).map(xml::text) {
        for name in
            xml::parse(text).iter().flat_map(|inner| inner.descendants()).filter(|node| node.has_tag_name("map"))
        {
            if let (Some(key), Ok(dimension), Ok(number)) =
                (name.attribute("key"), xml::count(name, "dim", 0), xml::text(name).parse())
            {
                elements.names.insert((dimension, number), key.into());
            }
        }
    }
    elements.warnings.append(&mut items.warnings.borrow_mut());
    Ok(())
}

/// Whether it is such an element, and does not stand for another grid's.
fn is_own(node: Node, tag: &str) -> bool {
    node.has_tag_name(tag) && children(node, "DataItem").next().is_some_and(|item| !item.has_attribute("Reference"))
}

fn points_of(items: &Items, geometry: Node) -> Result<Vec<Point>> {
    let width = match &*keyword(geometry, &["GeometryType", "Type"]) {
        "" | "xyz" => 3,
        "xy" => 2,
        "x_y_z" | "x_y" => 1,
        other => return Err(structured(other)),
    };
    numbers::points(&children(geometry, "DataItem").map(|item| items.read(item)).collect::<Result<Vec<_>>>()?, width)
}

fn structured(kind: &str) -> Error {
    Error::input(format!(
        "the grid is of the kind {}, and has no cells of first or second order that are read",
        quoted(kind)
    ))
    .help("in ParaView, apply `Clean to Grid`, and save the result as `.vtu`")
}

/// The cells of the first grid, with the attributes of all.
fn add_cells(
    items: &Items,
    grids: &[(Node, &Option<Topology>)],
    has_arrays: bool,
    elements: &mut Elements,
) -> Result<()> {
    let Some(cells) = grids.iter().find_map(|(_, own)| own.as_ref()) else { return Ok(()) };
    let mut attributes = Vec::new();
    for (&(grid, own), attribute) in
        grids.iter().flat_map(|grid| children(grid.0, "Attribute").map(move |own| (grid, own)))
    {
        let is_on_cells = match &*keyword(attribute, &["Center"]) {
            "cell" => true,
            "" | "node" => false,
            _ => continue,
        };
        let (name, own) =
            (attribute.attribute("Name").or(grid.attribute("Name")).unwrap_or_default(), own.as_ref().unwrap_or(cells));
        attributes.extend(children(attribute, "DataItem").next().map(|item| (name, item, is_on_cells.then_some(own))));
    }
    let array_of = |&(name, item, own): &(&str, Node, Option<&Topology>), points: usize| {
        let (numbers, count) = (items.read(item)?, own.map_or(points, Topology::count));
        let components = (numbers.count() / count.max(1)).max(1);
        let values = numbers.expecting(count * components, name)?.reals();
        let values = match own {
            Some(own) if own.nodes != cells.nodes => cells.take_from(own, &values, components)?,
            _ => values,
        };
        Ok(Array { values, components, is_on_cells: own.is_some() })
    };
    for attribute in attributes.iter().filter(|_| has_arrays) {
        if elements.wants(attribute.0) {
            elements.array = Some(array_of(attribute, elements.points.len())?);
        }
    }
    attributes.retain(|(_, item, own)| own.is_some() && dimensions(*item).iter().skip(1).all(|&size| size == 1));
    let names = Vec::from_iter(attributes.iter().map(|(name, item, _)| (*name, has_whole_numbers(*item))));
    let tags = Tags::among(&names, |index| array_of(&attributes[index], 0).map(|array| array.values))?;
    tags.iter().for_each(|tags| tags.note(&mut elements.notes));
    for (cell, (layout, nodes)) in cells.cells().enumerate() {
        elements.push(layout, nodes, tags.as_ref().and_then(|tags| tags.of(cell)).as_slice());
    }
    Ok(())
}

impl Topology {
    fn new(items: &Items, topology: Node, points: usize) -> Result<Self> {
        let (item, name) = (child(topology, "DataItem")?, keyword(topology, &["TopologyType", "Type"]));
        let (numbers, first) = (items.read(item)?, xml::count(topology, "BaseOffset", 0)?);
        let layout = |number: i64, width: usize| {
            Layout::of_vtk(number, width).ok_or_else(|| polyhedral(&format!("a cell of {width} nodes")))
        };
        if name != "mixed" {
            let (stem, nodes) = name.split_at(name.find('_').unwrap_or(name.len()));
            let is_named = |row: &&(&str, u32, i64, usize)| {
                stem.len() > 2 && row.0.starts_with(stem) && row.0.trim_start_matches(char::is_alphabetic) == nodes
            };
            let &(.., number, width) = TOPOLOGIES.iter().find(is_named).ok_or_else(|| structured(&name))?;
            let listed = dimensions(item).get(1).copied().unwrap_or(if number == 2 { 1 } else { 2 });
            let layout =
                layout(number, if width > 0 { width } else { xml::count(topology, "NodesPerElement", listed)? })?;
            let count = numbers.count() / layout.width;
            return Ok(Self {
                nodes: numbers.expecting(count * layout.width, "Topology")?.indices(first, points, "points")?,
                runs: vec![(layout, count)],
            });
        }
        let (list, mut own, mut last) = (numbers.indices(0, u32::MAX as usize, "numbers")?, Self::default(), None);
        let mut rest = &list[..];
        while let Some(&code) = rest.split_off_first() {
            let row = TOPOLOGIES
                .iter()
                .find(|row| row.1 == code)
                .ok_or_else(|| structured(&format!("mixed, with the type {code}")))?;
            let width = if row.3 > 0 { row.3 } else { rest.split_off_first().map_or(0, |&width| width as usize) };
            match own.runs.last_mut() {
                Some((_, count)) if last == Some((code, width)) => *count += 1,
                _ => own.runs.push((layout(row.2, width)?, 1)),
            }
            let nodes = rest.split_off(..width).filter(|nodes| {
                nodes.iter().all(|&node| (first..first.saturating_add(points)).contains(&(node as usize)))
            });
            own.nodes.extend(
                nodes.ok_or_else(|| damaged("a cell lacks some of its points"))?.iter().map(|node| node - first as u32),
            );
            last = Some((code, width));
        }
        Ok(own)
    }

    fn count(&self) -> usize {
        self.runs.iter().map(|run| run.1).sum()
    }

    fn dimension(&self) -> usize {
        self.runs.iter().map(|run| run.0.kind.dimension()).max().unwrap_or(0)
    }

    fn cells(&self) -> impl Iterator<Item = (&Layout, &[u32])> {
        let mut rest = &self.nodes[..];
        self.runs.iter().flat_map(move |(layout, count)| {
            rest.split_off(..count * layout.width)
                .unwrap_or_default()
                .chunks(layout.width)
                .map(move |nodes| (layout, nodes))
        })
    }

    /// The values on some of these cells, which `other` lists in its own order; and NaN on the rest.
    fn take_from(&self, other: &Self, values: &[f64], components: usize) -> Result<Vec<f64>> {
        let key = |(layout, nodes): (&Layout, &[u32])| {
            let mut corners: [u32; 8] = std::array::from_fn(|k| layout.corners.get(k).map_or(0, |&place| nodes[place]));
            corners.sort_unstable();
            corners
        };
        let (mut given, missing): (HashMap<_, _>, _) =
            (other.cells().map(key).zip(values.chunks(components)).collect(), vec![f64::NAN; components]);
        let values = self.cells().flat_map(|cell| given.remove(&key(cell)).unwrap_or(&missing)).copied().collect();
        given.is_empty().then_some(values).ok_or_else(|| {
            Error::input("the file has several grids, with different cells").help("write one mesh to a file")
        })
    }
}
