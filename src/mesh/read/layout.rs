//! The kinds of element, and the order in which each format lists their nodes.

use crate::mesh::Simplex;

/// Corners run round the base, and then round the top or to the tip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Point,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Pyramid,
    Prism,
    Hexahedron,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Convention {
    Gmsh,
    Vtk,
    Exodus,
    Unv,
}

impl Kind {
    pub fn dimension(self) -> usize {
        [0, 1, 2, 2, 3, 3, 3, 3][self as usize]
    }

    pub fn corners(self) -> usize {
        [1, 2, 3, 4, 4, 5, 6, 8][self as usize]
    }

    fn edges(self) -> usize {
        [0, 1, 3, 4, 6, 8, 9, 12][self as usize]
    }

    pub fn plural(self) -> &'static str {
        ["points", "lines", "triangles", "quadrilaterals", "tetrahedra", "pyramids", "prisms", "hexahedra"]
            [self as usize]
    }

    /// The corners of each side, all with one turn, in the order of Exodus II.
    pub fn sides(self) -> &'static [&'static [usize]] {
        match self {
            Self::Point | Self::Line => &[],
            Self::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quadrilateral => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tetrahedron => &[&[0, 1, 3], &[1, 2, 3], &[0, 3, 2], &[0, 2, 1]],
            Self::Pyramid => &[&[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4], &[0, 3, 2, 1]],
            Self::Prism => &[&[0, 1, 4, 3], &[1, 2, 5, 4], &[0, 3, 5, 2], &[0, 2, 1], &[3, 4, 5]],
            Self::Hexahedron => {
                &[&[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[0, 4, 7, 3], &[0, 3, 2, 1], &[4, 5, 6, 7]]
            }
        }
    }

    /// For an element of second order, the corners among which each node lies. Corners that are not listed come first.
    fn nodes(self, convention: Convention) -> &'static str {
        use Convention::*;
        match (self, convention) {
            (Self::Point, _) => "",
            (Self::Line, Unv) => "0 01 1",
            (Self::Line, _) => "01",
            (Self::Triangle, Unv) => "0 01 1 12 2 20",
            (Self::Triangle, _) => "01 12 20",
            (Self::Quadrilateral, Unv) => "0 01 1 12 2 23 3 30 0123",
            (Self::Quadrilateral, _) => "01 12 23 30 0123",
            (Self::Tetrahedron, Gmsh) => "01 12 20 03 23 13",
            (Self::Tetrahedron, Unv) => "0 01 1 12 2 20 03 13 23 3",
            (Self::Tetrahedron, _) => "01 12 20 03 13 23",
            (Self::Pyramid, Gmsh) => "01 03 04 12 14 23 24 34 0123",
            (Self::Pyramid, Unv) => "0 01 1 12 2 23 3 30 04 14 24 34 4",
            (Self::Pyramid, _) => "01 12 23 30 04 14 24 34",
            (Self::Prism, Gmsh) => "01 02 03 12 14 25 34 35 45 0134 0235 1245",
            (Self::Prism, Vtk) => "01 12 20 34 45 53 03 14 25 0134 1245 0235",
            (Self::Prism, Exodus) => "01 12 20 03 14 25 34 45 53",
            (Self::Prism, Unv) => "0 01 1 12 2 20 03 14 25 3 34 4 45 5 53",
            (Self::Hexahedron, Gmsh) => "01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567",
            (Self::Hexahedron, Vtk) => "01 12 23 30 45 56 67 74 04 15 26 37",
            (Self::Hexahedron, Exodus) => "01 12 23 30 04 15 26 37 45 56 67 74",
            (Self::Hexahedron, Unv) => "0 01 1 12 2 23 3 30 04 15 26 37 4 45 5 56 6 67 7 74",
        }
    }
}

/// The most nodes of an element.
pub const WIDEST: usize = 27;

/// Where an element's list has which node.
#[derive(Clone)]
pub struct Layout {
    pub kind: Kind,
    pub width: usize,
    pub corners: Vec<usize>,
    /// The nodes in edges and faces, each after the corners around it, as bits. A simplex has its edges' in the order of [`Simplex`].
    pub middles: Vec<(u8, usize)>,
}

impl Layout {
    pub fn linear(kind: Kind) -> Self {
        Self { kind, width: kind.corners(), corners: (0..kind.corners()).collect(), middles: Vec::new() }
    }

    /// Unless so many nodes make no element of first or second order.
    pub fn new(kind: Kind, convention: Convention, width: usize) -> Option<Self> {
        let (mut layout, least) = (Self { width, ..Self::linear(kind) }, kind.corners() + kind.edges());
        let inner = [0, 0, 1, 1 + kind.sides().len()][kind.dimension()];
        if width == kind.corners() {
            return Some(layout);
        } else if !(least..=least + inner).contains(&width) {
            return None;
        }
        let first = if convention == Convention::Unv { 0 } else { kind.corners() };
        for (place, among) in (first..width).zip(kind.nodes(convention).split(' ')) {
            match among.as_bytes() {
                [corner] => layout.corners[usize::from(corner - b'0')] = place,
                corners => layout.middles.push((corners.iter().map(|corner| 1 << (corner - b'0')).sum(), place)),
            }
        }
        let edges = Simplex::Tetrahedron.edges();
        layout.middles.sort_by_key(|(among, _)| edges.iter().position(|[a, b]| *among == 1 << a | 1 << b));
        Some(layout)
    }

    /// By VTK's number for it, which SU2 shares.
    pub fn of_vtk(number: i64, width: usize) -> Option<Self> {
        let kind = match (number, width) {
            (1 | 2, _) => return Some(Self { width, ..Self::linear(Kind::Point) }).filter(|_| width > 0),
            (8, 4) => return Some(Self { corners: vec![0, 1, 3, 2], ..Self::linear(Kind::Quadrilateral) }),
            (11, 8) => return Some(Self { corners: vec![0, 1, 3, 2, 4, 5, 7, 6], ..Self::linear(Kind::Hexahedron) }),
            // Gmsh has no VTK type for these, and leaves them in its own order.
            (14, 13 | 14) => return Self::new(Kind::Pyramid, Convention::Gmsh, width),
            (3 | 21 | 68, _) | (4, 2) => Kind::Line,
            (5 | 22 | 34 | 69, _) | (7, 3) => Kind::Triangle,
            (9 | 23 | 28 | 70, _) | (7, 4) => Kind::Quadrilateral,
            (10 | 24 | 71, _) => Kind::Tetrahedron,
            (14 | 27, _) | (74, 5) => Kind::Pyramid,
            (13 | 26 | 32, _) | (73, 6) => Kind::Prism,
            (12 | 25 | 29 | 33, _) | (72, 8) => Kind::Hexahedron,
            _ => return None,
        };
        Self::new(kind, Convention::Vtk, width)
    }
}
