//! Gmsh's formats 2.2 and 4.1, as text or binary.

use super::cursor::{Cursor, Encoding};
use super::elements::{Array, Elements};
use super::layout::{Convention, Kind, Layout, WIDEST};
use super::node_index::NodeIndex;
use crate::error::Result;
use std::collections::HashMap;

/// The element types from 1 on, with their nodes.
const TYPES: [(Kind, usize); 19] = {
    use Kind::*;
    [
        (Line, 2),
        (Triangle, 3),
        (Quadrilateral, 4),
        (Tetrahedron, 4),
        (Hexahedron, 8),
        (Prism, 6),
        (Pyramid, 5),
        (Line, 3),
        (Triangle, 6),
        (Quadrilateral, 9),
        (Tetrahedron, 10),
        (Hexahedron, 27),
        (Prism, 18),
        (Pyramid, 14),
        (Point, 1),
        (Quadrilateral, 8),
        (Hexahedron, 20),
        (Prism, 15),
        (Pyramid, 13),
    ]
};

struct Reader<'a> {
    cursor: Cursor<'a>,
    /// Format 4.1 sorts nodes and elements into blocks, one for each entity of the geometry.
    has_blocks: bool,
    encoding: Encoding,
    /// The physical groups of each entity, by its dimension and tag.
    entity_groups: HashMap<(i64, i64), Vec<i64>>,
    nodes: NodeIndex,
    /// Only if an array is wanted.
    element_tags: NodeIndex,
    /// By element type.
    layouts: Vec<Option<Layout>>,
    elements: &'a mut Elements,
}

pub fn read(mut cursor: Cursor, elements: &mut Elements) -> Result<()> {
    cursor.skip_to("$MeshFormat").map_err(|error| error.help(EXPORT_AGAIN))?;
    let (has_blocks, encoding) = header(&mut cursor)?;
    let (entity_groups, nodes, element_tags) = Default::default();
    let layouts =
        [None].into_iter().chain(TYPES.map(|(kind, width)| Layout::new(kind, Convention::Gmsh, width))).collect();
    let mut reader = Reader { cursor, has_blocks, encoding, entity_groups, nodes, element_tags, layouts, elements };
    while !reader.cursor.peek().is_empty() {
        reader.section()?;
    }
    Ok(())
}

const EXPORT_AGAIN: &str = "export it from Gmsh in format 4.1 or 2.2 (`-format msh41`)";

fn header(cursor: &mut Cursor) -> Result<(bool, Encoding)> {
    cursor.keyword("$MeshFormat")?;
    let has_blocks = match cursor.real()? {
        2.0..3.0 => false,
        4.1 => true,
        version => return Err(cursor.error(format!("Gmsh format {version} is not supported")).help(EXPORT_AGAIN)),
    };
    let (is_binary, size) = (cursor.integer()? != 0, cursor.integer()?);
    let mut encoding = Encoding::Text;
    if is_binary {
        cursor.line();
        let mut probe = cursor.clone();
        probe.encoding = Encoding::Binary { big_endian: false };
        encoding = match (probe.integer()?, size) {
            (one @ (1 | 0x0100_0000), 8) => Encoding::Binary { big_endian: one != 1 },
            _ => return Err(cursor.error("the binary header is not that of a 64-bit Gmsh").help("export it as ASCII")),
        };
    }
    cursor.skip_to("$EndMeshFormat")?;
    cursor.word();
    Ok((has_blocks, encoding))
}

impl Reader<'_> {
    fn section(&mut self) -> Result<()> {
        let Some(name) = self.cursor.peek().strip_prefix(b"$") else {
            return Err(self.cursor.expected("a section such as `$Nodes`"));
        };
        let end = format!("$End{}", String::from_utf8_lossy(name));
        self.cursor.word();
        self.cursor.line();
        self.cursor.encoding = self.encoding;
        match (name, self.has_blocks) {
            (b"PhysicalNames", _) => self.names()?,
            (b"Entities", true) => self.entities(false)?,
            (b"PartitionedEntities", true) => self.entities(true)?,
            (b"Nodes", true) => self.node_blocks()?,
            (b"Nodes", false) => self.node_list()?,
            (b"Elements", true) => self.element_blocks()?,
            (b"Elements", false) => self.element_list()?,
            (b"NodeData" | b"ElementData", _) => self.data(name == b"ElementData", &end)?,
            (b"ParametricNodes", _) => {
                return Err(self.cursor.error("the nodes are parametric").help("set `Mesh.SaveParametric = 0;`"));
            }
            _ => self.cursor.skip_to(&end)?,
        }
        self.cursor.keyword(&end)
    }

    /// A count on a line of text, also in binary files.
    fn count_line(&mut self, things: &str) -> Result<usize> {
        let count = self.cursor.text_integer()?;
        self.cursor.line();
        self.cursor.plausible(count, things)
    }

    fn integers(&mut self, things: &str) -> Result<Vec<i64>> {
        (0..self.cursor.count(things)?).map(|_| self.cursor.integer()).collect()
    }

    fn names(&mut self) -> Result<()> {
        for _ in 0..self.count_line("names")? {
            let (dimension, number) = (self.cursor.text_integer()?, self.cursor.text_integer()?);
            let bytes = self.cursor.line().trim_ascii();
            let name = str::from_utf8(bytes).map_or_else(|_| encoding_rs::WINDOWS_1252.decode(bytes).0, Into::into);
            // Some programs write more after the closing quote.
            let name =
                name.strip_prefix('"').map_or(&*name, |rest| rest.rsplit_once('"').map_or(rest, |(name, _)| name));
            if !name.is_empty() {
                self.elements.names.insert((dimension as usize, number), name.into());
            }
        }
        Ok(())
    }

    fn entities(&mut self, partitioned: bool) -> Result<()> {
        if partitioned {
            self.cursor.long()?;
            (0..2 * self.cursor.count("ghost entities")?).try_for_each(|_| self.cursor.integer().map(drop))?;
        }
        let counts: Vec<usize> = (0..4).map(|_| self.cursor.count("entities")).collect::<Result<_>>()?;
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let (tag, mut parent_dimension) = (self.cursor.integer()?, dimension);
                if partitioned {
                    parent_dimension = self.cursor.integer()?;
                    self.cursor.integer()?;
                    self.integers("partitions")?;
                }
                (0..if dimension == 0 { 3 } else { 6 }).try_for_each(|_| self.cursor.real().map(drop))?;
                // A negative number only says that the entity is reversed in its group.
                let groups = self.integers("physical groups")?.into_iter().map(i64::abs).filter(|&group| group != 0);
                if parent_dimension == dimension {
                    self.entity_groups.insert((dimension, tag), groups.collect());
                }
                if dimension > 0 {
                    self.integers("bounding entities")?;
                }
            }
        }
        Ok(())
    }

    fn node_list(&mut self) -> Result<()> {
        for _ in 0..self.count_line("nodes")? {
            let tag = self.cursor.integer()?;
            self.nodes.push(tag, &self.cursor)?;
            self.elements.points.push(self.cursor.point(3)?);
        }
        Ok(())
    }

    /// The number of blocks. Their total and range of tags are not needed.
    fn block_header(&mut self, things: &str) -> Result<usize> {
        let blocks = self.cursor.count("blocks")?;
        self.cursor.count(things)?;
        self.cursor.long()?;
        self.cursor.long()?;
        Ok(blocks)
    }

    fn node_blocks(&mut self) -> Result<()> {
        for _ in 0..self.block_header("nodes")? {
            let (dimension, _, parametric) = (self.cursor.integer()?, self.cursor.integer()?, self.cursor.integer()?);
            let count = self.cursor.count("nodes")?;
            for _ in 0..count {
                let tag = self.cursor.long()?;
                self.nodes.push(tag, &self.cursor)?;
            }
            for _ in 0..count {
                self.elements.points.push(self.cursor.point(3)?);
                (0..if parametric == 0 { 0 } else { dimension }).try_for_each(|_| self.cursor.real().map(drop))?;
            }
        }
        Ok(())
    }

    fn element_list(&mut self) -> Result<()> {
        let mut left = self.count_line("elements")?;
        while left > 0 {
            // A binary file states type and number of tags once for a run of elements; a text file, in each line.
            let is_text = self.encoding == Encoding::Text;
            let [first, second, tags] = [self.cursor.integer()?, self.cursor.integer()?, self.cursor.integer()?];
            let (kind, run) = if is_text { (second, 1) } else { (first, self.cursor.plausible(second, "elements")?) };
            for _ in 0..run {
                let tag = if is_text { first } else { self.cursor.integer()? };
                let group = if tags > 0 { self.cursor.integer()?.abs() } else { 0 };
                (1..tags).try_for_each(|_| self.cursor.integer().map(drop))?;
                self.element(tag, kind, &[group][..usize::from(group != 0)])?;
            }
            left = left.saturating_sub(run);
        }
        Ok(())
    }

    fn element_blocks(&mut self) -> Result<()> {
        /// Bounds the memory that one element can claim.
        const MOST_GROUPS: usize = 256;
        for _ in 0..self.block_header("elements")? {
            let (entity, kind) = ((self.cursor.integer()?, self.cursor.integer()?), self.cursor.integer()?);
            let groups = self.entity_groups.get(&entity).cloned().unwrap_or_default();
            if groups.len() > MOST_GROUPS {
                let message = format!("an entity is in {} groups, and the limit is {MOST_GROUPS}", groups.len());
                return Err(self.cursor.error(message).help("remove the physical groups that the case does not use"));
            }
            for _ in 0..self.cursor.count("elements")? {
                let tag = self.cursor.long()?;
                self.element(tag, kind, &groups)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn element(&mut self, tag: i64, kind: i64, groups: &[i64]) -> Result<()> {
        let Some(Some(layout)) = self.layouts.get(kind as usize) else {
            return Err((self.cursor.error(format!("element type {kind} is not of first or second order")))
                .help("in Gmsh, set `Mesh.ElementOrder` to 1 or 2"));
        };
        let mut nodes = [0; WIDEST];
        for node in &mut nodes[..layout.width] {
            let tag = if self.has_blocks { self.cursor.long()? } else { self.cursor.integer()? };
            *node = self.nodes.find(tag, &self.cursor)?;
        }
        if self.elements.wanted.is_some() {
            self.element_tags.push(tag, &self.cursor)?;
        }
        self.elements.push(layout, &nodes, groups);
        Ok(())
    }

    /// A view on the nodes or on the elements. Of several steps, the last counts.
    fn data(&mut self, is_on_cells: bool, end: &str) -> Result<()> {
        let mut lines = |things: &str| -> Result<Vec<String>> {
            let line = |own: &mut Self| String::from_utf8_lossy(own.cursor.line()).trim().trim_matches('"').into();
            Ok((0..self.count_line(things)?).map(|_| line(self)).collect())
        };
        let (names, _, counts) = (lines("names")?, lines("times")?, lines("counts")?);
        if !names.first().is_some_and(|name| self.elements.wants(name)) {
            return self.cursor.skip_to(end);
        }
        let count = |place: usize| counts.get(place).and_then(|count| count.parse().ok()).unwrap_or(-1);
        let (components, count) = (count(1).clamp(1, 9) as usize, self.cursor.plausible(count(2), "values")?);
        let (index, items) = if is_on_cells {
            (&self.element_tags, self.elements.count)
        } else {
            (&self.nodes, self.elements.points.len())
        };
        let mut values = vec![f64::NAN; (items + 1) * components];
        for _ in 0..count {
            // A view may have nodes that were not saved.
            let item = index.get(self.cursor.integer()?).map_or(items, |item| item as usize);
            values[item * components..][..components]
                .iter_mut()
                .try_for_each(|value| self.cursor.real().map(|own| *value = own))?;
        }
        self.elements.array = Some(Array { values, components, is_on_cells });
        Ok(())
    }
}
