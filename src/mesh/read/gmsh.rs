//! Gmsh's formats 2.2 and 4.1, as text or binary.

use super::cursor::{Cursor, Encoding};
use super::elements::{Elements, not_simplices};
use crate::algebra::NONE;
use crate::error::{Error, Result, quoted};
use crate::mesh::MAX_NODES;
use std::collections::HashMap;

struct Reader<'a> {
    cursor: Cursor<'a>,
    /// Format 4.1 sorts nodes and elements into blocks, one for each entity of the geometry.
    has_blocks: bool,
    encoding: Encoding,
    /// The physical groups of each entity, by its dimension and tag.
    entity_groups: HashMap<(i64, i64), Vec<i64>>,
    nodes: NodeIndex,
    elements: Elements,
}

pub fn read(mut cursor: Cursor) -> Result<Elements> {
    cursor.skip_to("$MeshFormat").map_err(|error| error.help(EXPORT_AGAIN))?;
    let (has_blocks, encoding) = header(&mut cursor)?;
    let (entity_groups, nodes, elements) = Default::default();
    let mut reader = Reader { cursor, has_blocks, encoding, entity_groups, nodes, elements };
    while !reader.cursor.peek().is_empty() {
        reader.section()?;
    }
    Ok(reader.elements)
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
            let kind = self.kind(kind)?;
            for _ in 0..run {
                if !is_text {
                    self.cursor.integer()?;
                }
                let group = if tags > 0 { self.cursor.integer()?.abs() } else { 0 };
                (1..tags).try_for_each(|_| self.cursor.integer().map(drop))?;
                self.element(kind, &[group][..usize::from(group != 0)])?;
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
            let (kind, groups) = (self.kind(kind)?, self.entity_groups.get(&entity).cloned().unwrap_or_default());
            if groups.len() > MOST_GROUPS {
                let message = format!("an entity is in {} groups, and the limit is {MOST_GROUPS}", groups.len());
                return Err(self.cursor.error(message).help("remove the physical groups that the case does not use"));
            }
            for _ in 0..self.cursor.count("elements")? {
                self.cursor.long()?;
                self.element(kind, &groups)?;
            }
        }
        Ok(())
    }

    /// The dimension and number of nodes of an element type.
    #[inline(always)]
    fn kind(&self, kind: i64) -> Result<(usize, usize)> {
        Ok(match kind {
            15 => (0, 1),
            1 => (1, 2),
            8 => (1, 3),
            2 => (2, 3),
            9 => (2, 6),
            4 => (3, 4),
            11 => (3, 10),
            _ => return Err(self.unsupported(kind)),
        })
    }

    #[cold]
    fn unsupported(&self, kind: i64) -> Error {
        match kind {
            3 | 10 | 16 => not_simplices("quadrilaterals"),
            5 | 12 | 17 => not_simplices("hexahedra"),
            6 | 13 | 18 => not_simplices("prisms"),
            7 | 14 | 19 => not_simplices("pyramids"),
            _ => (self.cursor.error(format!("element type {kind} is not a simplex of first or second order")))
                .help("in Gmsh, set `Mesh.ElementOrder` to 1 or 2"),
        }
    }

    #[inline(always)]
    fn element(&mut self, (dimension, count): (usize, usize), groups: &[i64]) -> Result<()> {
        let mut nodes = [0; MAX_NODES];
        for node in &mut nodes[..count] {
            let tag = if self.has_blocks { self.cursor.long()? } else { self.cursor.integer()? };
            *node = self.nodes.find(tag).ok_or_else(|| self.cursor.error(format!("there is no node {tag}")))?;
        }
        // Gmsh lists a tetrahedron's last two edges the other way round.
        nodes.swap(8, 9);
        if dimension > 0 {
            self.elements.push(dimension, &nodes[..count], groups);
        }
        Ok(())
    }
}

/// Finds a node's place from its tag. Tags that are not much larger than their count go in a table.
#[derive(Default)]
struct NodeIndex {
    count: u32,
    table: Vec<u32>,
    others: HashMap<i64, u32>,
}

impl NodeIndex {
    fn push(&mut self, tag: i64, cursor: &Cursor) -> Result<()> {
        if self.find(tag).is_some() {
            return Err(cursor.error(format!("node {} is defined twice", quoted(&tag.to_string()))));
        }
        if (0..4 * i64::from(self.count) + (1 << 20)).contains(&tag) {
            self.table.resize(self.table.len().max(tag as usize + 1), NONE);
            self.table[tag as usize] = self.count;
        } else {
            self.others.insert(tag, self.count);
        }
        self.count += 1;
        Ok(())
    }

    #[inline(always)]
    fn find(&self, tag: i64) -> Option<u32> {
        match self.table.get(tag as usize) {
            Some(&place) if place != NONE => Some(place),
            _ => self.others.get(&tag).copied(),
        }
    }
}
