//! OpenFOAM's `polyMesh` folder, as text or binary, and with gzip. Patches and face zones are boundary groups, and cell
//! zones are regions.

use super::cursor::{Cursor, Encoding};
use super::elements::Elements;
use super::faces::Faces;
use crate::algebra::NONE;
use crate::error::Result;
use std::ops::Range;

/// The files, of which the last two may be missing.
pub const FILES: [&str; 7] = ["points", "faces", "owner", "neighbour", "boundary", "cellZones", "faceZones"];

struct File<'a> {
    cursor: Cursor<'a>,
    /// Of the lists.
    encoding: Encoding,
    has_long_labels: bool,
    has_single_scalars: bool,
    is_compact: bool,
}

/// A patch or a zone.
#[derive(Default)]
struct Entry {
    name: String,
    faces: Range<usize>,
    labels: Vec<u32>,
}

/// With a cursor for each of the [`FILES`].
pub fn read(
    [points, corners, owners, neighbours, patches, cell_zones, face_zones]: [Cursor; 7],
    elements: &mut Elements,
) -> Result<()> {
    let mut file = File::new(points)?;
    let is_single = file.has_single_scalars;
    elements.points = file.list(|cursor| match cursor.encoding {
        Encoding::Text => {
            cursor.symbol(b'(').and_then(|()| cursor.point(3)).and_then(|point| cursor.symbol(b')').map(|()| point))
        }
        _ if is_single => cursor.single_point(3),
        _ => cursor.point(3),
    })?;
    let (mut faces, neighbours) = (File::new(corners)?.faces()?, File::new(neighbours)?.labels()?);
    let beyond = neighbours.into_iter().chain(std::iter::repeat(NONE));
    faces.cells = File::new(owners)?.labels()?.into_iter().zip(beyond).map(Into::into).collect();

    let mut zones_of = Vec::new();
    for zone in entries(cell_zones)? {
        let group = elements.group_named(&zone.name);
        zones_of.resize(faces.cells.len(), Vec::new());
        zone.labels
            .iter()
            .for_each(|&cell| zones_of.get_mut(cell as usize).into_iter().for_each(|own| own.push(group)));
    }
    faces.add_cells(3, |cell| zones_of.get(cell).map_or(&[][..], Vec::as_slice), elements)?;
    for cursor in [patches, face_zones] {
        for Entry { name, faces: range, labels } in entries(cursor.clone())? {
            let group = elements.group_named(&name);
            for face in range.chain(labels.into_iter().map(|face| face as usize)) {
                if face >= faces.corners.len() {
                    return Err(cursor.error(format!(
                        "{} has face {face}, and there are {}",
                        crate::error::quoted(&name),
                        faces.corners.len()
                    )));
                }
                elements.push_face(faces.of(face), &[group]);
            }
        }
    }
    Ok(())
}

fn entries(cursor: Cursor) -> Result<Vec<Entry>> {
    if cursor.peek().is_empty() {
        return Ok(Vec::new());
    }
    let (mut file, mut entries) = (File::new(cursor)?, Vec::new());
    file.token();
    let has_list = file.accept(b'(');
    while has_list && !file.accept(b')') {
        entries.push(file.entry()?);
    }
    Ok(entries)
}

impl<'a> File<'a> {
    fn new(mut cursor: Cursor<'a>) -> Result<Self> {
        cursor.skip_to("FoamFile")?;
        cursor.token();
        cursor.symbol(b'{')?;
        let start = cursor.rest();
        cursor.close(b'{', b'}')?;
        let header = String::from_utf8_lossy(&start[..start.len() - cursor.rest().len()]);
        let is_binary = header.split(';').any(|entry| entry.split_whitespace().eq(["format", "binary"]));
        Ok(Self {
            cursor,
            encoding: if is_binary { Encoding::Binary { big_endian: header.contains("MSB") } } else { Encoding::Text },
            has_long_labels: header.contains("label=64"),
            has_single_scalars: header.contains("scalar=32"),
            is_compact: header.contains("faceCompactList"),
        })
    }

    fn skip_comments(&mut self) {
        loop {
            match self.cursor.peek() {
                [b'/', b'/', ..] => _ = (self.cursor.word(), self.cursor.line()),
                [b'/', b'*', ..] if self.cursor.skip_to("*/").is_ok() => {
                    _ = [b'*', b'/'].map(|end| self.cursor.accept(end))
                }
                _ => return,
            }
        }
    }

    fn token(&mut self) -> &'a [u8] {
        self.skip_comments();
        self.cursor.token()
    }

    fn accept(&mut self, symbol: u8) -> bool {
        self.skip_comments();
        self.cursor.accept(symbol)
    }

    /// A count, and then so many items in brackets, or one for all in braces.
    fn list<T: Clone>(&mut self, mut item: impl FnMut(&mut Cursor<'a>) -> Result<T>) -> Result<Vec<T>> {
        const LONGEST_UNIFORM: i64 = 1 << 24;
        self.skip_comments();
        let count = self.cursor.text_integer()?;
        if (0..=LONGEST_UNIFORM).contains(&count) && self.cursor.accept(b'{') {
            let own = item(&mut self.cursor)?;
            return self.cursor.symbol(b'}').map(|()| vec![own; count as usize]);
        }
        if !self.accept(b'(') {
            return if count == 0 { Ok(Vec::new()) } else { Err(self.cursor.expected("`(`")) };
        }
        self.cursor.encoding = self.encoding;
        let items = (0..count).map(|_| item(&mut self.cursor)).collect::<Result<_>>()?;
        self.cursor.encoding = Encoding::Text;
        self.cursor.symbol(b')').map(|()| items)
    }

    fn labels(&mut self) -> Result<Vec<u32>> {
        let is_long = self.has_long_labels;
        self.list(|cursor| Ok(if is_long { cursor.long()? } else { cursor.integer()? }.try_into().unwrap_or(NONE)))
    }

    fn faces(&mut self) -> Result<Faces> {
        let mut faces = Faces::default();
        if self.is_compact {
            let (starts, mut corners) = (self.labels()?, self.labels()?.into_iter());
            for ends in starts.windows(2) {
                faces.read_corners(ends[1].saturating_sub(ends[0]) as usize, || {
                    corners.next().ok_or_else(|| self.cursor.expected("more corners"))
                })?;
            }
            return Ok(faces);
        }
        self.skip_comments();
        let count = self.cursor.count("faces")?;
        self.cursor.symbol(b'(')?;
        for _ in 0..count {
            let mut corners = self.labels()?.into_iter();
            faces.read_corners(corners.len(), || Ok(corners.next().unwrap_or(NONE)))?;
        }
        Ok(faces)
    }

    fn entry(&mut self) -> Result<Entry> {
        let (mut entry, mut count) =
            (Entry { name: String::from_utf8_lossy(self.token()).trim_matches('"').into(), ..Entry::default() }, 0);
        self.skip_comments();
        self.cursor.symbol(b'{')?;
        while !self.accept(b'}') {
            let key = self.token();
            if self.cursor.peek().starts_with(b"List<") && (key.ends_with(b"Labels") || key == b"flipMap") {
                self.token();
            }
            match key {
                b"nFaces" => count = self.cursor.text_integer()?.max(0) as usize,
                b"startFace" => entry.faces.start = self.cursor.text_integer()?.max(0) as usize,
                b"cellLabels" | b"faceLabels" => entry.labels = self.labels()?,
                _ if self.accept(b'{') => {
                    self.cursor.close(b'{', b'}')?;
                    continue;
                }
                _ => {}
            }
            self.cursor.skip_to(";")?;
            self.cursor.symbol(b';')?;
        }
        entry.faces.end = entry.faces.start + count;
        Ok(entry)
    }
}
