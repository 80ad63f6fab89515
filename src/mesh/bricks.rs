//! Shares out a shape without making its mesh: its lattice is bisected into one brick of cubes for each rank, and a rank
//! makes only the cubes in and around its own.
//!
//! Bricks have smaller surfaces than ranges of a Hilbert curve, and any rank can tell the owner of any cell.

use super::labels::CellLabel;
use super::lattice::Lattice;
use super::shapes::on_cube;
use super::{Location, Mesh, Parentage, SHORT_EDGE, Shape, Surface};
use crate::algebra::threads;
use crate::error::Result;
use crate::expression::Field;
use crate::parallel::Communicator;
use std::ops::Range;
use std::sync::Arc;

/// Ranges of the cubes along three axes, of the blocks, and of the cells in a cube.
type Brick = [Range<usize>; 5];
const BLOCK: usize = 3;
const PATH: usize = 4;

/// The groups of a shape, by their indices, whose cells a rank needs though they lie far from its own.
#[derive(Default)]
pub struct FarGroups {
    pub periodic: Vec<usize>,
    /// A rank that touches one of these sets needs all of it.
    pub undivided: Vec<Vec<usize>>,
}

/// The bricks of a shape, which its coarser meshes follow.
pub struct Bricks {
    ranks: Communicator,
    /// The ranks that own cells: all, or only the root.
    owners: usize,
    finest: Lattice,
    whole: Brick,
    /// Of the layers of cubes along each axis, over the cubes' diagonals.
    thicknesses: [Vec<f64>; 3],
    far: FarGroups,
}

/// A shape's mesh, or a rank's part of it.
pub struct ShapeMesh {
    pub mesh: Mesh,
    lattice: Lattice,
}

impl ShapeMesh {
    pub fn whole(shape: &Shape) -> Result<Self> {
        Ok(Self { mesh: shape.layered(shape.mesh().finish()?), lattice: shape.lattice() })
    }

    /// With its round walls as curved cells.
    pub fn curved(shape: &Shape) -> Result<Mesh> {
        let mut mesh = Self::whole(shape)?.mesh;
        let (mut surfaces, mut surface_of) = (Vec::new(), vec![None; mesh.facets.len()]);
        for (name, radius, axes) in shape.round_walls() {
            let facets = mesh.groups.iter().filter(|group| group.label() == name).flat_map(|group| &group.facets);
            facets.for_each(|&facet| surface_of[facet as usize] = Some(surfaces.len()));
            surfaces.push(Surface::round(mesh.dimension(), radius, axes));
        }
        mesh.fit_edge_nodes(&surfaces, &surface_of).map(|()| mesh)
    }

    pub fn parentage(&self, coarse: &Self) -> Parentage {
        Parentage::of_lattices(self.lattice.clone(), coarse.lattice.clone())
    }
}

impl Bricks {
    /// Unless `is_shared_out`, the root owns all cells, and the others have them as ghosts.
    pub fn new(shape: &Shape, map: Option<&Field>, ranks: &Communicator, is_shared_out: bool, far: FarGroups) -> Self {
        let finest = shape.lattice();
        let [nx, ny, nz] = finest.cubes.map(|count| count.max(1));
        Self {
            ranks: ranks.clone(),
            owners: if is_shared_out { ranks.rank_count() } else { 1 },
            whole: [nx, ny, nz, shape.blocks(), finest.cells_in_cube()].map(|count| 0..count),
            thicknesses: [0, 1, 2].map(|axis| thicknesses(shape, map, axis)),
            finest,
            far,
        }
    }

    /// This rank's part of the shape or of a coarser one, with two layers of ghosts.
    pub fn mesh(&self, shape: &Shape) -> Result<ShapeMesh> {
        let (mut lattice, rank) = (shape.lattice(), self.ranks.rank().min(self.owners - 1));
        let (own_brick, _) = self.descend(|_, ranks| ranks.contains(&rank));
        let mut brick = own_brick.clone();
        for axis in 0..shape.simplex().dimension() {
            let (own, finest) = (lattice.cubes[axis], self.finest.cubes[axis]);
            brick[axis] = brick[axis].start * own / finest..(brick[axis].end * own).div_ceil(finest);
        }
        // A coarser mesh also has to hold the ghosts of the finer ones.
        let cubes = self.cubes_around(shape, &brick, if lattice.cubes == self.finest.cubes { 2 } else { 3 });
        let (raw, whole, width) = (shape.mesh_of_cubes(&cubes), lattice.clone(), lattice.cells_in_cube());
        let is_inside = threads::tabulate(cubes.len(), |index| self.holds(&own_brick, &whole, cubes[index]));
        let label = |made: usize| {
            let cell = cubes[made / width] * width + made % width;
            if is_inside[made / width] {
                return CellLabel { id: cell as u64, owner: rank as u32 };
            }
            let finest = whole.locate_in(&self.finest, Location { cell, at: shape.simplex().centre() });
            CellLabel { id: cell as u64, owner: self.owner(finest.expect("a whole lattice has every place").cell) }
        };
        let labels = threads::tabulate(cubes.len() * width, label);
        lattice.window = Some(Arc::new(cubes));
        Ok(ShapeMesh { mesh: shape.layered(raw.finish_part(&self.ranks, |made| labels[made])?), lattice })
    }

    /// Whether all of a cube of any of the shape's lattices lies in a brick.
    fn holds(&self, brick: &Brick, lattice: &Lattice, index: usize) -> bool {
        let (block, cube) = lattice.cube(index);
        let along = |axis: usize| {
            let (own, finest) = (lattice.cubes[axis], self.finest.cubes[axis]);
            brick[axis].start * own <= cube[axis] * finest && (cube[axis] + 1) * finest <= brick[axis].end * own
        };
        (0..3).all(along) && brick[BLOCK].contains(&block) && brick[PATH] == self.whole[PATH]
    }

    fn owner(&self, cell: usize) -> u32 {
        let width = self.finest.cells_in_cube();
        let (block, [i, j, k]) = self.finest.cube(cell / width);
        let index = [i, j, k, block, cell % width];
        self.descend(|brick, _| brick.iter().zip(&index).all(|(range, index)| range.contains(index))).1 as u32
    }

    /// To one rank and its brick, by the halves that are wanted.
    fn descend(&self, is_wanted: impl Fn(&Brick, &Range<usize>) -> bool) -> (Brick, usize) {
        let (mut brick, mut ranks) = (self.whole.clone(), 0..self.owners);
        while ranks.len() > 1 {
            let (axis, length, first_ranks) = self.cut(&brick, ranks.len());
            let (mut first, split) = (brick.clone(), ranks.start + first_ranks);
            first[axis].end = first[axis].start + length;
            if is_wanted(&first, &(ranks.start..split)) {
                (brick, ranks.end) = (first, split);
            } else {
                (brick[axis].start, ranks.start) = (first[axis].end, split);
            }
        }
        (brick, ranks.start)
    }

    /// The axis, the first half's length along it, and that half's ranks. Each rank keeps at least one cell.
    fn cut(&self, brick: &Brick, ranks: usize) -> (usize, usize, usize) {
        let cells: usize = brick.iter().map(Range::len).product();
        let along = |axis: usize| {
            let (whole, layer) = (brick[axis].len(), cells / brick[axis].len());
            let length = ((whole * (ranks / 2) + ranks / 2) / ranks).clamp(1, whole - 1);
            let [fewest, most] =
                [ranks.saturating_sub((whole - length) * layer).max(1), (length * layer).min(ranks - 1)];
            let first = ((ranks * length + whole / 2) / whole).clamp(fewest, most);
            let load = (length as f64 / first as f64).max((whole - length) as f64 / (ranks - first) as f64);
            let imbalance = load * ranks as f64 / whole as f64;
            let preference = self.preference(axis, brick[axis].start + length);
            (whole as f64 * preference / imbalance.powi(8), (axis, length, first))
        };
        let cuts = (0..=PATH).filter(|&axis| brick[axis].len() > 1).map(along);
        cuts.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there are no more ranks than cells").1
    }

    /// For a cut before a layer, and for each step of its axis. One across thin cells would break the smoother's lines.
    fn preference(&self, axis: usize, layer: usize) -> f64 {
        match axis {
            BLOCK => 0.5 * self.whole[1].len() as f64 * self.preference(1, self.whole[1].len() / 2),
            PATH => 1e-9,
            _ => {
                let thinner = self.thicknesses[axis][layer].min(self.thicknesses[axis][layer.saturating_sub(1)]);
                if thinner < SHORT_EDGE { thinner / 4.0 } else { 1.0 }
            }
        }
    }

    /// The cubes within a margin of a brick, and those of the far groups, ascending.
    fn cubes_around(&self, shape: &Shape, brick: &Brick, margin: usize) -> Vec<usize> {
        let lattice = shape.lattice();
        let counts = lattice.cubes.map(|count| count.max(1));
        let faces_of = |groups: &[usize]| {
            let faces = (0..shape.simplex().dimension()).flat_map(|axis| [(axis, 0), (axis, 1)]);
            Vec::from_iter(
                faces.filter(|&(axis, end)| lattice.faces[axis][end].is_some_and(|own| groups.contains(&own.into()))),
            )
        };
        let widened = |axis: usize| -> Vec<usize> {
            let wraps = shape.is_closed_along(axis) || faces_of(&self.far.periodic).iter().any(|face| face.0 == axis);
            let (count, wide) = (
                counts[axis],
                brick[axis].start + margin * (counts[axis] - 1)..brick[axis].end + margin * (counts[axis] + 1),
            );
            wide.filter(|index| wraps || index / count == margin).map(|index| index % count).collect()
        };
        let mut boxes: Vec<(usize, [Vec<usize>; 3])> = match shape.blocks() {
            1 => vec![(0, [0, 1, 2].map(widened))],
            blocks => {
                let pairs = brick[BLOCK].clone().flat_map(|own| (0..blocks).map(move |other| [own, other]));
                let near = |panels: [usize; 2]| {
                    let [j, k] = near_on_panel(panels, [&brick[1], &brick[2]], counts[1], margin);
                    (panels[1], [widened(0), j.collect(), k.collect()])
                };
                pairs.map(near).collect()
            }
        };
        let layer = |(axis, end): (usize, usize)| end * (counts[axis] - 1);
        for faces in self.far.undivided.iter().map(|groups| faces_of(groups)) {
            if faces.iter().any(|&face| widened(face.0).contains(&layer(face))) {
                let slab = |face: (usize, usize)| {
                    [0, 1, 2].map(|axis| if axis == face.0 { vec![layer(face)] } else { (0..counts[axis]).collect() })
                };
                boxes.extend((0..shape.blocks()).flat_map(|block| faces.iter().map(move |&face| (block, slab(face)))));
            }
        }
        let mut cubes = Vec::new();
        for (block, [is, js, ks]) in &boxes {
            for (&k, &j) in ks.iter().flat_map(|k| js.iter().map(move |j| (k, j))) {
                cubes.extend(is.iter().map(|&i| lattice.index(*block, [i, j, k])));
            }
        }
        cubes.sort_unstable();
        cubes.dedup();
        cubes
    }
}

/// Of the row of cubes along an axis through the shape's middle, over their diagonals.
fn thicknesses(shape: &Shape, map: Option<&Field>, axis: usize) -> Vec<f64> {
    let cubes = shape.lattice().cubes;
    let corners = |layer: usize| {
        let first: [usize; 3] = std::array::from_fn(|other| if other == axis { layer } else { cubes[other] / 2 });
        let corner = |steps: [bool; 3]| std::array::from_fn(|k| first[k] + usize::from(steps[k] && cubes[k] > 0));
        [[false; 3], [0, 1, 2].map(|other| other == axis), [true; 3]].map(|steps| shape.position(0, corner(steps)))
    };
    let points = Vec::from_iter((0..cubes[axis]).flat_map(corners));
    // A map's errors are reported where it is applied to the mesh.
    let points = map.and_then(|map| map.vectors(&points).ok()).unwrap_or(points);
    points.chunks(3).map(|own| (own[1] - own[0]).norm() / (own[2] - own[0]).norm()).collect()
}

/// The columns of a shell's second panel that lie within a margin of some columns of the first. Panels have `n` by `n`.
fn near_on_panel([own, other]: [usize; 2], [j, k]: [&Range<usize>; 2], n: usize, margin: usize) -> [Range<usize>; 2] {
    let [mut low, mut high] = [on_cube(own, j.start, k.start, n), on_cube(own, j.end, k.end, n)];
    [&mut low, &mut high].into_iter().for_each(|corner| corner.rotate_left(other / 2));
    let near = |axis: usize| low[axis].saturating_sub(margin)..(high[axis] + margin).min(n);
    [1, 2].map(|axis| if near(0).contains(&(other % 2 * (n - 1))) { near(axis) } else { 0..0 })
}
