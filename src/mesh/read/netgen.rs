//! Netgen's `.vol`, for straight cells: keywords, each with a count and a list.

use super::cursor::Cursor;
use super::elements::Elements;
use super::layout::{Kind, Layout, WIDEST};
use crate::error::Result;

pub fn read(cursor: Cursor, elements: &mut Elements) -> Result<()> {
    let section = |name: &str| -> Result<(Cursor, usize)> {
        let mut own = cursor.clone();
        while own.skip_to(&format!("\n{name}")).is_ok() {
            if own.word() == name.as_bytes() {
                return own.count(name).map(|count| (own, count));
            }
        }
        Ok((own, 0))
    };
    let (dimension, (mut list, count)) = (section("dimension")?.1.clamp(2, 3), section("points")?);
    elements.points = (0..count).map(|_| list.point(3)).collect::<Result<_>>()?;
    // Before its nodes, a line has so many numbers. One is its group, and but for a segment the last is their count.
    let lists = [
        ("volumeelements", 2, 0),
        ("surfaceelements", 5, 1),
        ("surfaceelementsgi", 5, 1),
        ("surfaceelementsuv", 5, 1),
        ("edgesegmentsgi2", 2, 0),
    ];
    for (name, leading, group) in lists {
        let ((mut list, count), mut nodes) = (section(name)?, [0; WIDEST]);
        for _ in 0..count {
            let numbers: Vec<i64> = (0..leading).map(|_| list.integer()).collect::<Result<_>>()?;
            let kind = match (name.as_bytes()[0], numbers[leading - 1]) {
                (b'e', _) => Kind::Line,
                (b's', 3) => Kind::Triangle,
                (b's', 4) => Kind::Quadrilateral,
                (b'v', 4) => Kind::Tetrahedron,
                (b'v', 5) => Kind::Pyramid,
                (b'v', 6) => Kind::Prism,
                (b'v', 8) => Kind::Hexahedron,
                (_, width) => {
                    return Err(list
                        .error(format!("an element has {width} nodes"))
                        .help("save the Netgen mesh in first order, and give each round wall its `surface`"));
                }
            };
            list.indices(&mut nodes[..kind.corners()], 1, elements.points.len())?;
            elements.push(&Layout::linear(kind), &nodes, &[numbers[group]]);
            list.line();
        }
    }
    for (name, dimension) in [("materials", dimension), ("bcnames", dimension - 1)] {
        let (mut list, count) = section(name)?;
        for _ in 0..count {
            let (number, name) = (list.integer()?, String::from_utf8_lossy(list.line().trim_ascii()));
            elements.names.extend((!name.is_empty()).then(|| ((dimension, number), name.into())));
        }
    }
    Ok(())
}
