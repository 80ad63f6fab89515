//! I-DEAS universal files, as Salome and Gmsh write them: numbered datasets between lines of `-1`.

use super::cursor::Cursor;
use super::elements::Elements;
use super::layout::{Convention, Kind, Layout, WIDEST};
use super::node_index::NodeIndex;
use crate::error::{Result, quoted};

const NODES: [i64; 2] = [781, 2411];
const ELEMENTS: i64 = 2412;
const GROUPS: [i64; 4] = [2435, 2452, 2467, 2477];
/// The type of a group's members that are elements.
const ELEMENT: i64 = 8;

#[derive(Default)]
struct Reader {
    nodes: NodeIndex,
    labels: NodeIndex,
    layouts: Vec<(i64, Layout)>,
    /// Each element's place in `layouts`, and the nodes of one after another.
    kinds: Vec<usize>,
    lists: Vec<u32>,
    /// An element, and a group that it is in.
    members: Vec<(u32, i64)>,
}

pub fn read(mut cursor: Cursor, elements: &mut Elements) -> Result<()> {
    let mut reader = Reader::default();
    while !cursor.peek().is_empty() {
        cursor.keyword("-1")?;
        let dataset = cursor.integer()?;
        cursor.line();
        while cursor.clone().line().trim_ascii() != b"-1" {
            match dataset {
                _ if cursor.peek().is_empty() => return Err(cursor.expected("`-1`, the end of the dataset")),
                _ if cursor.clone().line().trim_ascii().is_empty() => {}
                _ if NODES.contains(&dataset) => {
                    reader.nodes.push(record::<4>(&mut cursor)?[0], &cursor)?;
                    elements.points.push(cursor.point(3)?);
                }
                ELEMENTS => reader.element(&mut cursor)?,
                _ if GROUPS.contains(&dataset) => reader.group(&mut cursor, elements)?,
                _ => {}
            }
            cursor.line();
        }
        cursor.line();
    }
    reader.members.sort_unstable();
    let (mut members, mut lists, mut groups) = (reader.members.into_iter().peekable(), &reader.lists[..], Vec::new());
    for (element, kind) in (0..).zip(reader.kinds) {
        groups.clear();
        groups.extend(std::iter::from_fn(|| members.next_if(|member| member.0 == element)).map(|member| member.1));
        groups.dedup();
        let layout = &reader.layouts[kind].1;
        elements.push(layout, lists.split_off(..layout.width).unwrap_or_default(), &groups);
    }
    Ok(())
}

fn record<const N: usize>(cursor: &mut Cursor) -> Result<[i64; N]> {
    let mut numbers = [0; N];
    numbers.iter_mut().try_for_each(|number| cursor.integer().map(|own| *number = own)).map(|()| numbers)
}

fn kind(descriptor: i64, width: usize) -> Option<Kind> {
    Some(match (descriptor, width) {
        (11 | 21..=24, _) => Kind::Line,
        (41..=95, 3 | 6) => Kind::Triangle,
        (41..=95, 4 | 8) => Kind::Quadrilateral,
        (111 | 118, _) => Kind::Tetrahedron,
        (112 | 113, _) => Kind::Prism,
        (115 | 116, _) => Kind::Hexahedron,
        (119 | 312, 5 | 13) => Kind::Pyramid,
        (161, 1) => Kind::Point,
        _ => return None,
    })
}

impl Reader {
    fn element(&mut self, cursor: &mut Cursor) -> Result<()> {
        let [label, descriptor, _, _, _, width] = record(cursor)?;
        let width = width.clamp(0, WIDEST as i64 + 1) as usize;
        let place = self
            .layouts
            .iter()
            .position(|(own, layout)| (*own, layout.width) == (descriptor, width))
            .unwrap_or(self.layouts.len());
        if place == self.layouts.len() {
            let layout = kind(descriptor, width).and_then(|kind| Layout::new(kind, Convention::Unv, width));
            let unknown = || {
                cursor
                    .error(format!("element type {descriptor} is not read"))
                    .help("export elements of first or second order")
            };
            self.layouts.push((descriptor, layout.ok_or_else(unknown)?));
        }
        if self.layouts[place].1.kind == Kind::Line {
            record::<3>(cursor)?;
        }
        self.labels.push(label, cursor)?;
        self.kinds.push(place);
        (0..width).try_for_each(|_| self.nodes.find(cursor.integer()?, cursor).map(|node| self.lists.push(node)))
    }

    fn group(&mut self, cursor: &mut Cursor, elements: &mut Elements) -> Result<()> {
        let [number, .., count] = record::<8>(cursor)?;
        cursor.line();
        let name = String::from_utf8_lossy(cursor.clone().line()).trim().to_owned();
        let (name, before) = (if name.is_empty() { number.to_string() } else { name }, self.members.len());
        let group = elements.group_named(&name);
        if cursor.plausible(count, "members")? > 0 {
            cursor.line();
        }
        for _ in 0..count {
            if let [ELEMENT, label, _, _] = record(cursor)? {
                self.members.push((self.labels.find(label, cursor)?, group));
            }
        }
        if count > 0 && self.members.len() == before {
            elements.warnings.push(format!(
                "the mesh file's group {} has only nodes, and is ignored; make it a group of faces",
                quoted(&name)
            ));
        }
        Ok(())
    }
}
