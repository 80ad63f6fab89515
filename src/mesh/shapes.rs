//! The built-in shapes: lattices of cubes, cut into simplices and bent into place.

use super::{Group, RawMesh, Simplex};
use crate::algebra::{NONE, Point, threads};
use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_4, TAU};

#[derive(Clone, Debug)]
pub enum Shape {
    Box {
        min: Point,
        max: Point,
        cells: Vec<usize>,
    },
    /// A disk in 2D.
    Ball {
        dimension: usize,
        radius: f64,
        cells: usize,
    },
    Annulus {
        radii: [f64; 2],
        radial: usize,
        around: usize,
    },
    Shell {
        radii: [f64; 2],
        radial: usize,
        panel: usize,
    },
    Pipe {
        radius: f64,
        length: f64,
        across: usize,
        along: usize,
    },
}

/// A block of cubes. A 2D block has no cubes along its third axis.
struct Lattice {
    cubes: [usize; 3],
    /// Axes whose lower half is cut as the mirror image of the upper, so that no cell has all vertices on the wall.
    mirrored: [bool; 3],
    /// The group of the low and of the high face along each axis.
    faces: [[Option<usize>; 2]; 3],
}

impl Shape {
    pub fn simplex(&self) -> Simplex {
        Simplex::of(self.cubes().len())
    }

    /// The cubes along each axis. The shell's six panels count as one long one.
    fn cubes(&self) -> Vec<usize> {
        match *self {
            Self::Box { ref cells, .. } => cells.clone(),
            Self::Ball { dimension, cells, .. } => vec![cells; dimension],
            Self::Annulus { radial, around, .. } => vec![radial, around],
            Self::Shell { radial, panel, .. } => vec![radial, panel, panel.saturating_mul(6)],
            Self::Pipe { across, along, .. } => vec![along, across, across],
        }
    }

    /// The unknowns of Taylor–Hood elements, without making the mesh. Seams count twice.
    pub fn unknowns(&self) -> f64 {
        let lattice_points = |per_cube: f64| self.cubes().iter().map(|&n| per_cube * n as f64 + 1.0).product::<f64>();
        self.cubes().len() as f64 * lattice_points(2.0) + lattice_points(1.0)
    }

    pub fn cell_count(&self) -> f64 {
        self.cubes().iter().map(|&n| n as f64).product::<f64>() / self.simplex().volume()
    }

    /// The curved groups, each with its radius and the axes in which that is measured.
    pub fn round_walls(&self) -> Vec<(&'static str, f64, &'static [usize])> {
        match *self {
            Self::Box { .. } => vec![],
            Self::Ball { radius, .. } => vec![("wall", radius, &[0, 1, 2])],
            Self::Annulus { radii, .. } | Self::Shell { radii, .. } => {
                vec![("inner", radii[0], &[0, 1, 2]), ("outer", radii[1], &[0, 1, 2])]
            }
            Self::Pipe { radius, .. } => vec![("wall", radius, &[1, 2])],
        }
    }

    pub fn mesh(&self) -> RawMesh {
        let mut cubes = [0; 3];
        cubes.iter_mut().zip(self.cubes()).for_each(|(place, count)| *place = count);
        let ends = |first: usize| [Some(first), Some(first + 1)];
        match *self {
            Self::Box { min, max, .. } => {
                let lattice = Lattice { cubes, mirrored: [false; 3], faces: [0, 2, 4].map(ends) };
                let place = |s: Point| min + (max - min).component_mul(&s);
                self.bend(&lattice, &["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"], place)
            }
            Self::Ball { dimension, radius, .. } => {
                let lattice = Lattice { cubes, mirrored: [true; 3], faces: [[Some(0); 2]; 3] };
                let centre = Point::new(0.5, 0.5, if dimension == 3 { 0.5 } else { 0.0 });
                self.bend(&lattice, &["wall"], |s| radius * cube_to_ball(2.0 * (s - centre)))
            }
            Self::Pipe { radius, length, .. } => {
                let lattice = Lattice { cubes, mirrored: [true; 3], faces: [ends(0), [Some(2); 2], [Some(2); 2]] };
                let section = |s: Point| radius * cube_to_ball(Point::new(0.0, 2.0 * s.y - 1.0, 2.0 * s.z - 1.0));
                self.bend(&lattice, &["inlet", "outlet", "wall"], |s| section(s) + Point::x() * (s.x * length))
            }
            Self::Annulus { radii, radial, around } => {
                let angles = (0..around).map(|j| TAU * j as f64 / around as f64);
                let directions: Vec<_> = angles.map(|angle| Point::new(angle.cos(), angle.sin(), 0.0)).collect();
                let mut mesh = self.layers(&directions, radii, radial);
                let lattice = Lattice { cubes, mirrored: [false; 3], faces: [ends(0), [None; 2], [None; 2]] };
                lattice.cut(&mut mesh, |[i, j, _]| j % around * (radial + 1) + i);
                mesh
            }
            Self::Shell { radii, radial, panel } => {
                let (directions, index) = cubed_sphere(panel);
                let mut mesh = self.layers(&directions, radii, radial);
                let faces = [ends(0), [None; 2], [None; 2]];
                let lattice = Lattice { cubes: [radial, panel, panel], mirrored: [false, true, true], faces };
                for face in 0..6 {
                    lattice.cut(&mut mesh, |[i, j, k]| index[&on_cube(face, j, k, panel)] * (radial + 1) + i);
                }
                mesh
            }
        }
    }

    fn without_cells(&self, points: Vec<Point>, groups: &[&str]) -> RawMesh {
        let groups = groups.iter().map(|name| Group::named(name)).collect();
        RawMesh {
            simplex: self.simplex(),
            points,
            cells: vec![],
            edge_nodes: vec![],
            bent_edges: vec![],
            tagged: vec![],
            groups,
        }
    }

    /// The mesh of one lattice, whose points `place` moves from the unit cube.
    fn bend(&self, lattice: &Lattice, groups: &[&str], place: impl Fn(Point) -> Point + Sync) -> RawMesh {
        let [nx, ny, nz] = lattice.cubes.map(|n| n + 1);
        let unit = |i: usize| {
            let index = [i % nx, i / nx % ny, i / (nx * ny)];
            Point::from_fn(|axis, _| index[axis] as f64 / lattice.cubes[axis].max(1) as f64)
        };
        let mut mesh = self.without_cells(threads::tabulate(nx * ny * nz, |i| place(unit(i))), groups);
        lattice.cut(&mut mesh, |[i, j, k]| i + nx * (j + ny * k));
        mesh
    }

    fn layers(&self, directions: &[Point], [inner, outer]: [f64; 2], radial: usize) -> RawMesh {
        let radius = |layer: usize| inner + (outer - inner) * layer as f64 / radial as f64;
        let points = directions.iter().flat_map(|direction| (0..=radial).map(move |layer| direction * radius(layer)));
        self.without_cells(points.collect(), &["inner", "outer"])
    }
}

/// Maps [−1, 1]³ onto the unit ball, and leaves the cells near the centre almost cubic.
fn cube_to_ball(p: Point) -> Point {
    let m = p.amax();
    if m == 0.0 { p } else { p * (1.0 - m + m * m / p.norm()) }
}

/// The lattice point of a cube with `n` cells along an edge that is point (j, k) of one of its six faces.
fn on_cube(face: usize, j: usize, k: usize, n: usize) -> [usize; 3] {
    let mut point = [face % 2 * n, j, k];
    point.rotate_right(face / 2);
    point
}

/// Directions at equal angles along a cube's faces, and the index of each by its lattice point.
fn cubed_sphere(n: usize) -> (Vec<Point>, HashMap<[usize; 3], usize>) {
    let (mut directions, mut index) = (Vec::new(), HashMap::new());
    for i in 0..6 * (n + 1) * (n + 1) {
        let point = on_cube(i / ((n + 1) * (n + 1)), i % (n + 1), i / (n + 1) % (n + 1), n);
        index.entry(point).or_insert_with(|| {
            let grads = point.map(|k| (FRAC_PI_4 * (2.0 * k as f64 / n as f64 - 1.0)).tan());
            directions.push(Point::from(grads).normalize());
            directions.len() - 1
        });
    }
    (directions, index)
}

impl Lattice {
    /// Kuhn's split: one cell for each path along the axes from a cube's first corner to the opposite one.
    fn cut(&self, mesh: &mut RawMesh, vertex: impl Fn([usize; 3]) -> usize + Sync) {
        let dimension = mesh.simplex.dimension();
        let paths: &[&[usize]] = match mesh.simplex {
            Simplex::Triangle => &[&[0, 1], &[1, 0]],
            Simplex::Tetrahedron => &[&[0, 1, 2], &[0, 2, 1], &[1, 0, 2], &[1, 2, 0], &[2, 0, 1], &[2, 1, 0]],
        };
        let [nx, ny, nz] = self.cubes.map(|n| n.max(1));
        let (before, row_length) = (mesh.cells.len(), nx * paths.len() * (dimension + 1));
        mesh.cells.resize(before + ny * nz * row_length, 0);
        let rows = mesh.cells[before..].chunks_mut(row_length).enumerate();
        let tagged = threads::map(rows, |(row, cells)| {
            let (mut tagged, mut cells) = (Vec::new(), cells.chunks_mut(dimension + 1));
            for cube in (0..nx).map(|i| [i, row % ny, row / ny]) {
                let on_face = (0..dimension).any(|axis| cube[axis] == 0 || cube[axis] + 1 == self.cubes[axis]);
                for (path, cell) in paths.iter().zip(&mut cells) {
                    let corners = self.walk(cube, path);
                    cell.iter_mut().zip(corners).for_each(|(place, corner)| *place = vertex(corner) as u32);
                    if on_face {
                        self.tag(&corners, cell, &mut tagged);
                    }
                }
            }
            tagged
        });
        mesh.tagged.extend(tagged.into_iter().flatten());
    }

    fn walk(&self, cube: [usize; 3], path: &[usize]) -> [[usize; 3]; 4] {
        let backwards = [0, 1, 2].map(|axis| self.mirrored[axis] && cube[axis] < self.cubes[axis] / 2);
        let mut corners = [[0, 1, 2].map(|axis| cube[axis] + usize::from(backwards[axis])); 4];
        for (step, &axis) in path.iter().enumerate() {
            corners[step + 1] = corners[step];
            corners[step + 1][axis] = cube[axis] + usize::from(!backwards[axis]);
        }
        corners
    }

    fn tag(&self, corners: &[[usize; 3]; 4], cell: &[u32], tagged: &mut Vec<([u32; 3], usize)>) {
        let dimension = cell.len() - 1;
        for (axis, end) in (0..dimension).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            let mut on_face = (0..cell.len()).filter(|&k| corners[k][axis] == end * self.cubes[axis]);
            let facet = [(); 3].map(|()| on_face.next().map_or(NONE, |k| cell[k]));
            if let Some(group) = self.faces[axis][end].filter(|_| facet[dimension - 1] != NONE) {
                tagged.push((facet, group));
            }
        }
    }
}
