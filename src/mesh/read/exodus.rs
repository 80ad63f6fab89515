//! Exodus II, in any of NetCDF's formats. Element blocks are regions, and side sets are boundary groups.

use super::elements::{Array, Elements, polyhedral};
use super::layout::{Convention, Kind, Layout};
use super::numbers::{self, NumberType, Numbers, damaged};
use super::source::Source;
use crate::error::{Error, Result, quoted};
use netcdf_reader::{NcFile, NcOpenOptions, NcReadable, NcType};

/// How the names of the element types start.
const KINDS: [(&[&str], Kind); 8] = [
    (&["SPH", "CIR"], Kind::Point),
    (&["BAR", "BEA", "TRU", "EDG", "ROD"], Kind::Line),
    (&["TRI"], Kind::Triangle),
    (&["QUA", "SHE"], Kind::Quadrilateral),
    (&["TET"], Kind::Tetrahedron),
    (&["PYR"], Kind::Pyramid),
    (&["WED"], Kind::Prism),
    (&["HEX"], Kind::Hexahedron),
];

struct File<'a> {
    source: &'a Source<'a>,
    file: NcFile,
}

struct Block {
    /// From zero, among all of the file.
    index: usize,
    /// Its first element, among all.
    first: usize,
    layout: Layout,
    nodes: Vec<u32>,
}

pub fn read(source: &Source, bytes: &[u8], elements: &mut Elements) -> Result<()> {
    let options =
        NcOpenOptions { max_chunk_bytes: source.limit() as usize, chunk_cache_bytes: 0, ..NcOpenOptions::default() };
    let file = File { source, file: NcFile::from_bytes_with_options(bytes, options).map_err(failure)? };
    if !file.has("coord") && !file.has("coordx") {
        return Err(Error::input("this is a NetCDF file, and no Exodus II mesh").help("export the mesh as Exodus II"));
    }
    elements.points = file.points()?;
    let (blocks, [block_groups, side_groups]) =
        (file.blocks(elements.points.len())?, [file.groups("eb")?, file.groups("ss")?]);
    let dimension = blocks.iter().map(|block| block.layout.kind.dimension()).max().unwrap_or(0);
    for Block { index, layout, nodes, .. } in &blocks {
        // Blocks of facets only carry the side sets, where there are any.
        let group = block_groups.get(*index).filter(|_| layout.kind.dimension() == dimension || side_groups.is_empty());
        elements
            .names
            .extend(group.and_then(|(number, name)| Some(((layout.kind.dimension(), *number), name.clone()?))));
        nodes.chunks(layout.width).for_each(|nodes| elements.push(layout, nodes, group.map(|own| own.0).as_slice()));
    }
    file.add_wanted(&blocks, elements)?;
    let count = elements.count;
    for (index, (number, name)) in (1..).zip(side_groups).filter(|(index, _)| file.has(&format!("elem_ss{index}"))) {
        elements.names.extend(name.map(|name| ((dimension.saturating_sub(1), number), name)));
        let cells = file.numbers(&format!("elem_ss{index}"))?.indices(1, count, "elements")?;
        let sides =
            file.numbers(&format!("side_ss{index}"))?.expecting(cells.len(), "side_ss")?.indices(1, 6, "sides")?;
        for (cell, side) in cells.into_iter().map(|cell| cell as usize).zip(sides) {
            let Block { first, layout, nodes, .. } = &blocks[blocks.partition_point(|block| block.first <= cell) - 1];
            let corners = match layout.kind.dimension() {
                own if own == dimension => *layout
                    .kind
                    .sides()
                    .get(side as usize)
                    .ok_or_else(|| damaged(format!("element {} has no side {}", cell + 1, side + 1)))?,
                // The first two sides of a shell or a bar are itself.
                own if own + 1 == dimension && own > 0 && side < 2 => &[0, 1, 2, 3][..layout.kind.corners()],
                _ => continue,
            };
            elements.push_face(
                &Vec::from_iter(corners.iter().map(|corner| nodes[(cell - first) * layout.width + corner])),
                &[number],
            );
        }
    }
    if file.has("node_ns1") && !file.has("elem_ss1") {
        elements.warnings.push("the mesh file's node sets are ignored; give its boundaries as side sets".into());
    }
    Ok(())
}

fn failure(cause: netcdf_reader::Error) -> Error {
    damaged(format!("the NetCDF data cannot be read: {cause}"))
}

impl File<'_> {
    fn has(&self, name: &str) -> bool {
        self.file.variable(name).is_ok()
    }

    fn shape(&self, name: &str) -> Result<Vec<usize>> {
        Ok(self.file.variable(name).map_err(failure)?.shape().into_iter().map(|size| size as usize).collect())
    }

    fn numbers(&self, name: &str) -> Result<Numbers<'static>> {
        let (letter, size) = match self.file.variable(name).map_err(failure)?.dtype() {
            NcType::Char | NcType::UByte | NcType::Byte => (b'u', 1),
            NcType::Int | NcType::UInt => (b'i', 4),
            NcType::Int64 | NcType::UInt64 => (b'i', 8),
            NcType::Float => (b'f', 4),
            NcType::Double => (b'f', 8),
            _ => return Err(damaged(format!("the variable `{name}` holds no numbers"))),
        };
        self.source.claim(self.shape(name)?.into_iter().fold(size, usize::saturating_mul) as u64)?;
        let bytes = match (letter, size) {
            _ if self.file.as_classic().is_none() => self.file.read_variable_native_bytes(name).map_err(failure),
            (b'i', 4) => self.classic::<i32>(name),
            (b'i', _) => self.classic::<i64>(name),
            (_, 4) => self.classic::<f32>(name),
            _ => self.classic::<f64>(name),
        };
        Ok(Numbers { bytes: bytes?.into(), kind: NumberType::new(letter, size, cfg!(target_endian = "big"))? })
    }

    /// The classic formats give their numbers only by their type.
    fn classic<T: NcReadable + bytemuck::Pod>(&self, name: &str) -> Result<Vec<u8>> {
        let numbers = self.file.read_variable::<T>(name).map_err(failure)?;
        Ok(bytemuck::cast_slice(numbers.as_slice().unwrap_or_default()).into())
    }

    /// The rows of a variable of letters, if there is one.
    fn names(&self, name: &str) -> Result<Vec<String>> {
        let Some(&[_, width @ (1..)]) = self.shape(name).ok().as_deref() else { return Ok(Vec::new()) };
        let text = |row: &[u8]| {
            String::from_utf8_lossy(row.split(|&letter| letter == 0).next().unwrap_or_default()).trim().into()
        };
        if self.file.as_classic().is_none() {
            return Ok(self.numbers(name)?.bytes.chunks(width).map(text).collect());
        }
        self.source.claim(self.shape(name)?.into_iter().fold(size_of::<String>(), usize::saturating_mul) as u64)?;
        Ok(self.file.read_variable_as_strings(name).map_err(failure)?.iter().map(|row| text(row.as_bytes())).collect())
    }

    /// The numbers and the names of the blocks or of the side sets.
    fn groups(&self, prefix: &str) -> Result<Vec<(i64, Option<String>)>> {
        let (numbers, mut names) = (format!("{prefix}_prop1"), self.names(&format!("{prefix}_names"))?.into_iter());
        let numbers = if self.has(&numbers) { self.numbers(&numbers)?.reals() } else { Vec::new() };
        Ok(numbers
            .into_iter()
            .map(|number| ((number as i32).into(), names.next().filter(|name| !name.is_empty())))
            .collect())
    }

    fn points(&self) -> Result<Vec<crate::algebra::Point>> {
        if self.has("coordx") {
            let axes = ["coordx", "coordy", "coordz"].into_iter().filter(|axis| self.has(axis));
            return numbers::points(&axes.map(|axis| self.numbers(axis)).collect::<Result<Vec<_>>>()?, 1);
        }
        let (Numbers { bytes, kind }, rows) =
            (self.numbers("coord")?, self.shape("coord")?.first().copied().unwrap_or(1));
        let axes =
            bytes.chunks((bytes.len() / rows.max(1)).max(1)).take(4).map(|row| Numbers { bytes: row.into(), kind });
        numbers::points(&Vec::from_iter(axes), 1)
    }

    /// Those that have elements.
    fn blocks(&self, points: usize) -> Result<Vec<Block>> {
        let variables = self.file.variables().map_err(failure)?;
        if variables.iter().any(|variable| variable.name().starts_with("ebepecnt")) {
            return Err(polyhedral("a block of the type NSIDED or NFACED"));
        }
        let mut indices =
            Vec::from_iter(variables.iter().filter_map(|own| {
                Some((own.name().strip_prefix("connect")?.parse::<usize>().ok()?.checked_sub(1)?, own))
            }));
        indices.sort_by_key(|own| own.0);
        let (mut blocks, mut first) = (Vec::new(), 0);
        for (index, variable) in indices {
            let name = variable
                .attribute("elem_type")
                .and_then(|own| own.value.as_string())
                .unwrap_or_default()
                .to_uppercase();
            let kind =
                KINDS.iter().find(|(starts, _)| starts.iter().any(|start| name.starts_with(start))).map(|row| row.1);
            let width = self.shape(variable.name())?.last().copied().unwrap_or(0);
            let Some(layout) = kind.and_then(|kind| Layout::new(kind, Convention::Exodus, width)) else {
                let error = Error::input(format!(
                    "block {} has elements of the type {} with {width} nodes",
                    index + 1,
                    quoted(&name)
                ));
                return Err(error.help("export solid elements of first or second order"));
            };
            let nodes = self.numbers(variable.name())?;
            let count = nodes.count() / width;
            blocks.push(Block {
                index,
                first,
                layout,
                nodes: nodes.expecting(count * width, variable.name())?.indices(1, points, "nodes")?,
            });
            first += count;
        }
        Ok(blocks)
    }

    /// At the last time.
    fn add_wanted(&self, blocks: &[Block], elements: &mut Elements) -> Result<()> {
        let last = |name: String, count: usize| -> Result<Vec<f64>> {
            let values = if self.has(&name) { self.numbers(&name)?.reals() } else { Vec::new() };
            Ok(values.len().checked_sub(count).map_or(vec![f64::NAN; count], |first| values[first..].into()))
        };
        for (list, is_on_cells) in [("name_elem_var", true), ("name_nod_var", false)] {
            for (index, name) in (1..).zip(self.names(list)?) {
                if !elements.wants(&name) {
                    continue;
                }
                let of_block = |own: &Block| {
                    last(format!("vals_elem_var{index}eb{}", own.index + 1), own.nodes.len() / own.layout.width)
                };
                let values = match is_on_cells {
                    true => blocks.iter().map(of_block).collect::<Result<Vec<_>>>()?.concat(),
                    false => last(format!("vals_nod_var{index}"), elements.points.len())?,
                };
                elements.array = Some(Array { values, components: 1, is_on_cells });
            }
        }
        Ok(())
    }
}
