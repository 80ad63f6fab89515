//! Splits quadrilaterals, pyramids, prisms and hexahedra into simplices that fit their neighbours'.
//!
//! Each quadrilateral face is cut through its lowest corner, and each cell is the cone from its own lowest corner, as by
//! Dompierre, Labbé, Vallet and Camarero (1999). Corners are ordered by their height along a direction, and not by their
//! numbers, so that a face and its periodic copy are cut alike.

use super::layout::{Kind, Layout};
use crate::algebra::{NONE, Point};

/// Its corners in turn. A triangle's fourth is `NONE`.
pub type Face = [u32; 4];

pub fn face_of(corners: impl IntoIterator<Item = u32>) -> Face {
    let mut corners = corners.into_iter();
    [(); 4].map(|()| corners.next().unwrap_or(NONE))
}

/// No lattice has two near nodes at one height along this direction.
pub fn height(point: &Point) -> f64 {
    point.dot(&Point::new(1.0, 2f64.sqrt(), std::f64::consts::E))
}

fn lowest(corners: impl Iterator<Item = u32>, points: &[Point]) -> u32 {
    let of = |corner: &u32| height(&points[*corner as usize]);
    corners.filter(|&corner| corner != NONE).min_by(|a, b| of(a).total_cmp(&of(b)).then(a.cmp(b))).unwrap_or(NONE)
}

/// Those that are left where a collapsed cell repeats a corner.
fn proper(triangles: [[u32; 3]; 2]) -> impl Iterator<Item = [u32; 3]> + Clone {
    triangles.into_iter().filter(|&[a, b, c]| a != b && b != c && a != c && c != NONE)
}

fn halves([a, b, c, d]: Face, is_through_first: bool) -> impl Iterator<Item = [u32; 3]> + Clone {
    proper(if is_through_first || d == NONE { [[a, b, c], [a, c, d]] } else { [[a, b, d], [b, c, d]] })
}

/// Of a face in 3D.
pub fn triangles(face: Face, points: &[Point]) -> impl Iterator<Item = [u32; 3]> + Clone + use<> {
    let lowest = lowest(face.into_iter(), points);
    halves(face, lowest == face[0] || lowest == face[2])
}

/// Of a cell in 2D, along the diagonal that leaves the plumper halves.
pub fn plane_triangles(cell: Face, points: &[Point]) -> impl Iterator<Item = [u32; 3]> + use<> {
    let sides =
        |triangle: [u32; 3]| [0, 1, 2].map(|k| points[triangle[(k + 1) % 3] as usize] - points[triangle[k] as usize]);
    let area = |triangle: [u32; 3]| sides(triangle)[0].cross(&sides(triangle)[1]).z;
    let turn = halves(cell, true).map(area).sum::<f64>().signum();
    let quality =
        |triangle: [u32; 3]| turn * area(triangle) / sides(triangle).iter().map(Point::norm_squared).sum::<f64>();
    let [first, second] = [true, false].map(|way| halves(cell, way).map(quality).fold(f64::INFINITY, f64::min));
    let lowest = lowest(cell.into_iter(), points);
    halves(
        cell,
        if (first - second).abs() > 1e-3 * first.abs() {
            first > second
        } else {
            lowest == cell[0] || lowest == cell[2]
        },
    )
}

pub fn corners_of(faces: &[Face]) -> Vec<u32> {
    let mut corners = Vec::from_iter(faces.as_flattened().iter().copied().filter(|&corner| corner != NONE));
    corners.sort_unstable();
    corners.dedup();
    corners
}

pub fn mean(corners: impl Iterator<Item = u32> + Clone, points: &[Point]) -> Point {
    corners.clone().map(|corner| points[corner as usize]).sum::<Point>() / corners.count() as f64
}

/// Adds those of a cell whose faces all have one turn. A cell too warped for a cone from a corner gets one from its
/// `centre`, a new vertex; and then this says so.
pub fn tetrahedra(faces: &[Face], points: &[Point], centre: u32, cells: &mut Vec<u32>) -> bool {
    /// Of the cell's volume.
    const LEAST: f64 = 1e-3;
    let (tip, first) = (lowest(faces.as_flattened().iter().copied(), points), cells.len());
    let least_share = |tip: &Point, cone: &[u32]| {
        let volumes = cone.chunks(4).map(|cell| {
            let [a, b, c] = [1, 2, 3].map(|k| points[cell[k] as usize] - tip);
            a.cross(&b).dot(&c)
        });
        let whole: f64 = volumes.clone().sum();
        volumes.map(|volume| volume / whole).fold(1.0, f64::min)
    };
    let cone = |tip: u32| {
        let bases = faces.iter().filter(move |face| !face.contains(&tip)).flat_map(|&face| triangles(face, points));
        bases.flat_map(move |[a, b, c]| [tip, a, b, c])
    };
    cells.extend(cone(tip));
    let share = least_share(&points[tip as usize], &cells[first..]);
    if share > LEAST {
        return false;
    }
    let other = Vec::from_iter(cone(centre));
    let is_better = least_share(&mean(corners_of(faces).into_iter(), points), &other) > share;
    if is_better {
        cells.splice(first.., other);
    }
    is_better
}

/// How an element of second order departs from the one on its corners.
pub struct Bends {
    kind: Kind,
    pub corners: Vec<u32>,
    /// The corners around a node, as bits, and its way from their mean.
    offsets: Vec<(u8, Point)>,
}

impl Bends {
    pub fn new(layout: &Layout, nodes: &[u32], points: &[Point]) -> Self {
        let corners = layout.corners.iter().map(|&place| nodes[place]).collect();
        let mut bends = Self { kind: layout.kind, corners, offsets: Vec::new() };
        let offset =
            |&(among, place): &(u8, usize)| (among, points[nodes[place] as usize] - mean(bends.among(among), points));
        bends.offsets = layout.middles.iter().map(offset).collect();
        bends
    }

    fn among(&self, bits: u8) -> impl Iterator<Item = u32> + Clone {
        self.corners.iter().enumerate().filter(move |(k, _)| bits >> k & 1 == 1).map(|(_, &corner)| corner)
    }

    /// The edges of one of its simplices that join two corners, each with the place of its node.
    pub fn edges<'a>(
        &'a self,
        simplex: &'a [u32],
        points: &'a [Point],
    ) -> impl Iterator<Item = ([u32; 2], Point)> + 'a {
        let count = if self.offsets.is_empty() { 0 } else { simplex.len() };
        let edges = (0..count).flat_map(move |a| (0..a).map(move |b| [simplex[a], simplex[b]]));
        edges.filter_map(move |ends| Some((ends, self.middle(ends, points)?)))
    }

    fn middle(&self, ends: [u32; 2], points: &[Point]) -> Option<Point> {
        let [a, b] = ends.map(|end| self.corners.iter().position(|&corner| corner == end));
        let (bits, chord) = (1u8 << a? | 1 << b?, mean(ends.into_iter(), points));
        let given = |bits: u8| self.offsets.iter().find(|offset| offset.0 == bits).map(|offset| offset.1);
        let of_edges = |bits: u8| -> Point {
            self.offsets.iter().filter(|own| own.0.count_ones() == 2 && own.0 & !bits == 0).map(|own| own.1).sum()
        };
        if let Some(offset) = given(bits) {
            return Some(chord + offset);
        }
        let faces = if self.kind == Kind::Quadrilateral { &[&[0usize, 1, 2, 3][..]][..] } else { self.kind.sides() };
        let bits_of = |face: &[usize]| face.iter().map(|&corner| 1u8 << corner).sum::<u8>();
        let Some(face) = faces.iter().find(|face| face.len() == 4 && bits_of(face) & bits == bits) else {
            return Some(chord + of_edges(u8::MAX) / 4.0);
        };
        let offset = given(bits_of(face)).unwrap_or(of_edges(bits_of(face)) / 2.0);
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| points[self.corners[face[k]] as usize]);
        // The diagonal of a curved face has to rise to the face's centre, wherever that lies along it.
        let normal = (c - a).cross(&(d - b)).try_normalize(0.0).filter(|_| offset.norm() > 1e-7 * (c - a).norm());
        Some(chord + normal.map_or(Point::zeros(), |n| offset + n * n.dot(&((a + b + c + d) / 4.0 - chord))))
    }
}
