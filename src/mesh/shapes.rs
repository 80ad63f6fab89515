//! The built-in shapes: lattices of cubes, cut into simplices and bent into place.

use super::lattice::Lattice;
use super::{Group, Layers, Mesh, RawMesh, Simplex};
use crate::algebra::{Point, threads};
use rustc_hash::FxHashMap;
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
        layers: Layers,
        around: usize,
    },
    Shell {
        layers: Layers,
        panel: usize,
    },
    Pipe {
        radius: f64,
        length: f64,
        across: usize,
        along: usize,
    },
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
            Self::Annulus { ref layers, around } => vec![layers.radial(), around],
            Self::Shell { ref layers, panel } => vec![layers.radial(), panel, panel.saturating_mul(6)],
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
            Self::Annulus { ref layers, .. } | Self::Shell { ref layers, .. } => {
                let radii = layers.ends();
                vec![("inner", radii[0], &[0, 1, 2]), ("outer", radii[1], &[0, 1, 2])]
            }
            Self::Pipe { radius, .. } => vec![("wall", radius, &[1, 2])],
        }
    }

    /// The same shape with about half as many cubes along each axis, if those can still show it.
    pub fn halved(&self) -> Option<Self> {
        let half = |count: usize, least: usize| Some(count.div_ceil(2)).filter(|&half| half >= least && half < count);
        let even_half = |count: usize| half(count / 2, 1).map(|quarter| 2 * quarter);
        Some(match *self {
            Self::Box { min, max, ref cells } => {
                Self::Box { min, max, cells: cells.iter().map(|&count| half(count, 2)).collect::<Option<_>>()? }
            }
            Self::Ball { dimension, radius, cells } => Self::Ball { dimension, radius, cells: even_half(cells)? },
            Self::Annulus { ref layers, around } => {
                Self::Annulus { layers: layers.halved()?, around: half(around, 8)? }
            }
            Self::Shell { ref layers, panel } => Self::Shell { layers: layers.halved()?, panel: half(panel, 2)? },
            Self::Pipe { radius, length, across, along } => {
                Self::Pipe { radius, length, across: even_half(across)?, along: half(along, 2)? }
            }
        })
    }

    /// For the shell, that of one panel.
    pub(super) fn lattice(&self) -> Lattice {
        let mut cubes = [0; 3];
        cubes.iter_mut().zip(self.cubes()).for_each(|(place, count)| *place = count);
        let ends = |first: u8| [Some(first), Some(first + 1)];
        let layered = [ends(0), [None; 2], [None; 2]];
        let (cubes, mirrored, faces) = match *self {
            Self::Box { .. } => (cubes, [false; 3], [0, 2, 4].map(ends)),
            Self::Ball { .. } => (cubes, [true; 3], [[Some(0); 2]; 3]),
            Self::Pipe { .. } => (cubes, [true; 3], [ends(0), [Some(2); 2], [Some(2); 2]]),
            Self::Annulus { .. } => (cubes, [false; 3], layered),
            Self::Shell { ref layers, panel } => ([layers.radial(), panel, panel], [false, true, true], layered),
        };
        Lattice { cubes, mirrored, faces, window: None }
    }

    /// The copies of its lattice.
    pub(super) fn blocks(&self) -> usize {
        if matches!(self, Self::Shell { .. }) { 6 } else { 1 }
    }

    /// Whether its lattice ends where it starts.
    pub(super) fn is_closed_along(&self, axis: usize) -> bool {
        matches!(self, Self::Annulus { .. }) && axis == 1
    }

    /// With no facets yet.
    pub fn groups(&self) -> Vec<Group> {
        let names: &[&str] = match self {
            Self::Box { cells, .. } => &["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"][..2 * cells.len()],
            Self::Ball { .. } => &["wall"],
            Self::Pipe { .. } => &["inlet", "outlet", "wall"],
            Self::Annulus { .. } | Self::Shell { .. } => &["inner", "outer"],
        };
        names.iter().map(|name| Group::named(name)).collect()
    }

    /// Of a corner of a block's lattice.
    pub(super) fn position(&self, block: usize, [i, j, k]: [usize; 3]) -> Point {
        let unit = |cubes: [usize; 3]| Point::from_fn(|axis, _| [i, j, k][axis] as f64 / cubes[axis] as f64);
        match *self {
            Self::Box { min, max, ref cells } => {
                min + (max - min).component_mul(&unit([0, 1, 2].map(|axis| *cells.get(axis).unwrap_or(&1))))
            }
            Self::Ball { dimension, radius, cells } => {
                let centre = Point::new(0.5, 0.5, if dimension == 3 { 0.5 } else { 0.0 });
                radius * cube_to_ball(2.0 * (unit([cells; 3]) - centre))
            }
            Self::Pipe { radius, length, across, along } => {
                let s = unit([along, across, across]);
                radius * cube_to_ball(Point::new(0.0, 2.0 * s.y - 1.0, 2.0 * s.z - 1.0)) + Point::x() * (s.x * length)
            }
            Self::Annulus { ref layers, around } => {
                let angle = TAU * (j % around) as f64 / around as f64;
                Point::new(angle.cos(), angle.sin(), 0.0) * layers.radius(i)
            }
            Self::Shell { ref layers, panel } => direction(on_cube(block, j, k, panel), panel) * layers.radius(i),
        }
    }

    /// Of some cubes, by their [indices](Lattice::index).
    pub(super) fn mesh_of_cubes(&self, cubes: &[usize]) -> RawMesh {
        let (lattice, corners) = (self.lattice(), self.simplex().vertices());
        let (mut mesh, mut vertex_at) = (self.without_cells(Vec::new()), FxHashMap::default());
        mesh.cells = vec![0; cubes.len() * lattice.cells_in_cube() * corners];
        for (&index, cells) in cubes.iter().zip(mesh.cells.chunks_mut(lattice.cells_in_cube() * corners)) {
            let ((block, cube), mut vertices) = (lattice.cube(index), [0; 8]);
            for (corner, vertex) in vertices[..1 << (corners - 1)].iter_mut().enumerate() {
                let at @ [i, j, k] = [0, 1, 2].map(|axis| cube[axis] + (corner >> axis & 1));
                let column = match *self {
                    Self::Shell { panel, .. } => on_cube(block, j, k, panel),
                    Self::Annulus { around, .. } => [j % around, 0, 0],
                    _ => [j, k, 0],
                };
                *vertex = *vertex_at.entry((i, column)).or_insert_with(|| {
                    mesh.points.push(self.position(block, at));
                    mesh.points.len() - 1
                });
            }
            let vertex = |at: [usize; 3]| vertices[(0..3).map(|axis| (at[axis] - cube[axis]) << axis).sum::<usize>()];
            lattice.cut_cube(cube, vertex, cells, &mut mesh.tagged);
        }
        mesh
    }

    pub fn mesh(&self) -> RawMesh {
        let lattice = self.lattice();
        if let Self::Shell { ref layers, panel } = *self {
            let radial = layers.radial();
            let (directions, index) = cubed_sphere(panel);
            let column = |direction: &Point| {
                let direction = *direction;
                (0..=radial).map(move |layer| direction * layers.radius(layer))
            };
            let mut mesh = self.without_cells(directions.iter().flat_map(column).collect());
            for own in index.chunks((panel + 1) * (panel + 1)) {
                lattice.cut(&mut mesh, |[i, j, k]| own[k * (panel + 1) + j] * (radial + 1) + i);
            }
            return mesh;
        }
        let [nx, ny, nz] = [0, 1, 2].map(|axis| lattice.cubes[axis] + usize::from(!self.is_closed_along(axis)));
        let mut mesh = self
            .without_cells(threads::tabulate(nx * ny * nz, |i| self.position(0, [i % nx, i / nx % ny, i / (nx * ny)])));
        lattice.cut(&mut mesh, |[i, j, k]| i + nx * (if j == ny { 0 } else { j } + ny * k));
        mesh
    }

    /// Its mesh, with the regions and the interfaces of any layers.
    pub(super) fn layered(&self, mesh: Mesh) -> Mesh {
        match self {
            Self::Annulus { layers, .. } | Self::Shell { layers, .. } => layers.mark(mesh),
            _ => mesh,
        }
    }

    fn without_cells(&self, points: Vec<Point>) -> RawMesh {
        RawMesh { groups: self.groups(), ..RawMesh::straight(self.simplex(), points, Vec::new()) }
    }
}

/// Maps [−1, 1]³ onto the unit ball, and leaves the cells near the centre almost cubic.
fn cube_to_ball(p: Point) -> Point {
    let m = p.amax();
    if m == 0.0 { p } else { p * (1.0 - m + m * m / p.norm()) }
}

/// The lattice point of a cube with `n` cells along an edge that is point (j, k) of one of its six faces.
pub(super) fn on_cube(face: usize, j: usize, k: usize, n: usize) -> [usize; 3] {
    let mut point = [face % 2 * n, j, k];
    point.rotate_right(face / 2);
    point
}

/// The points [on a cube](on_cube) lie at equal angles along its faces.
fn direction(point: [usize; 3], n: usize) -> Point {
    Point::from(point.map(|k| (FRAC_PI_4 * (2.0 * k as f64 / n as f64 - 1.0)).tan())).normalize()
}

/// Each [`direction`] once, and the index of each point of each face among them.
fn cubed_sphere(n: usize) -> (Vec<Point>, Vec<usize>) {
    let (mut directions, mut known) = (Vec::new(), FxHashMap::default());
    let index_of = |i: usize| {
        let point = on_cube(i / ((n + 1) * (n + 1)), i % (n + 1), i / (n + 1) % (n + 1), n);
        *known.entry(point).or_insert_with(|| {
            directions.push(direction(point, n));
            directions.len() - 1
        })
    };
    let index = (0..6 * (n + 1) * (n + 1)).map(index_of).collect();
    (directions, index)
}
