//! A block of cubes, cut into simplices.

use super::{Location, RawMesh};
use crate::algebra::{NONE, threads};
use std::sync::Arc;

/// A 2D block has no cubes along its third axis.
#[derive(Clone)]
pub struct Lattice {
    pub cubes: [usize; 3],
    /// Axes whose lower half is cut as the mirror image of the upper, so that no cell has all vertices on the wall.
    pub mirrored: [bool; 3],
    /// The group of the low and of the high face along each axis.
    pub faces: [[Option<u8>; 2]; 3],
    /// The [indices](Self::index) of the cubes that have been cut, ascending, unless all have.
    pub window: Option<Arc<Vec<usize>>>,
}

impl Lattice {
    /// Kuhn's split: one cell for each path along the axes from a cube's first corner to the opposite one.
    pub fn cut(&self, mesh: &mut RawMesh, vertex: impl Fn([usize; 3]) -> usize + Sync) {
        let dimension = mesh.simplex.dimension();
        let paths = self.paths();
        let [nx, ny, nz] = self.cubes.map(|n| n.max(1));
        let (before, row_length) = (mesh.cells.len(), nx * paths.len() * (dimension + 1));
        mesh.cells.resize(before + ny * nz * row_length, 0);
        let rows = mesh.cells[before..].chunks_mut(row_length).enumerate();
        let tagged = threads::map(rows, |(row, cells)| {
            let mut tagged = Vec::new();
            for (i, cells) in cells.chunks_mut(row_length / nx).enumerate() {
                self.cut_cube([i, row % ny, row / ny], &vertex, cells, &mut tagged);
            }
            tagged
        });
        mesh.tagged.extend(tagged.into_iter().flatten());
    }

    /// Fills `cells` with the vertices of a cube's.
    #[inline(always)]
    pub fn cut_cube(
        &self,
        cube: [usize; 3],
        vertex: impl Fn([usize; 3]) -> usize,
        cells: &mut [u32],
        tagged: &mut Vec<([u32; 3], usize)>,
    ) {
        let (paths, dimension) = (self.paths(), self.paths()[0].len());
        let on_face = (0..dimension).any(|axis| cube[axis] == 0 || cube[axis] + 1 == self.cubes[axis]);
        for (path, cell) in paths.iter().zip(cells.chunks_mut(dimension + 1)) {
            let corners = self.walk(cube, path);
            cell.iter_mut().zip(corners).for_each(|(place, corner)| *place = vertex(corner) as u32);
            if on_face {
                self.tag(&corners, cell, tagged);
            }
        }
    }

    pub fn cells_in_cube(&self) -> usize {
        self.paths().len()
    }

    /// Cubes count as [`Self::cut`] takes them, block after block.
    pub fn index(&self, block: usize, [i, j, k]: [usize; 3]) -> usize {
        let [nx, ny, nz] = self.cubes.map(|n| n.max(1));
        ((block * nz + k) * ny + j) * nx + i
    }

    /// The block and the cube with an [index](Self::index).
    #[inline(always)]
    pub fn cube(&self, index: usize) -> (usize, [usize; 3]) {
        let [nx, ny, nz] = self.cubes.map(|n| n.max(1));
        (index / nx / ny / nz, [index % nx, index / nx % ny, index / nx / ny % nz])
    }

    fn paths(&self) -> &'static [&'static [usize]] {
        match self.cubes[2] {
            0 => &[&[0, 1], &[1, 0]],
            _ => &[&[0, 1, 2], &[0, 2, 1], &[1, 0, 2], &[1, 2, 0], &[2, 0, 1], &[2, 1, 0]],
        }
    }

    /// Whether each mirror lies in the middle.
    pub fn is_symmetric(&self) -> bool {
        (0..3).all(|axis| !self.mirrored[axis] || self.cubes[axis].is_multiple_of(2))
    }

    fn runs_backwards(&self, cube: [usize; 3]) -> [bool; 3] {
        [0, 1, 2].map(|axis| self.mirrored[axis] && cube[axis] < self.cubes[axis] / 2)
    }

    /// The same place in another lattice of the block, if that has cut the cube. Cells count in the order of their making.
    pub fn locate_in(&self, other: &Self, Location { cell, at }: Location) -> Option<Location> {
        let (paths, dimension) = (self.paths(), self.paths()[0].len());
        let (block, own_cube) =
            self.cube(self.window.as_ref().map_or(cell / paths.len(), |cut| cut[cell / paths.len()]));
        let corners = self.walk(own_cube, paths[cell % paths.len()]);
        let (mut cube, mut inside) = ([0; 3], [0.0; 3]);
        for axis in 0..dimension {
            let own: f64 = corners.iter().zip(at).map(|(corner, share)| share * corner[axis] as f64).sum();
            let place = own * other.cubes[axis] as f64 / self.cubes[axis] as f64;
            cube[axis] = (place as usize).min(other.cubes[axis] - 1);
            inside[axis] = place - cube[axis] as f64;
        }
        let backwards = other.runs_backwards(cube);
        let inside = [0, 1, 2].map(|axis| if backwards[axis] { 1.0 - inside[axis] } else { inside[axis] });
        let descends = |path: &&[usize]| path.is_sorted_by(|&a, &b| inside[a] >= inside[b]);
        let path = paths.iter().position(descends).expect("the paths are all orders of the axes");
        let reached = |step: usize| paths[path].get(step).map_or(0.0, |&axis| inside[axis]);
        let index = other.index(block, cube);
        Some(Location {
            cell: other.window.as_ref().map_or(Ok(index), |cut| cut.binary_search(&index)).ok()? * paths.len() + path,
            at: [1.0 - reached(0), reached(0) - reached(1), reached(1) - reached(2), reached(2)],
        })
    }

    fn walk(&self, cube: [usize; 3], path: &[usize]) -> [[usize; 3]; 4] {
        let backwards = self.runs_backwards(cube);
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
                tagged.push((facet, group.into()));
            }
        }
    }
}
