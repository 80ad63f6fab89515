//! Where the places of a mesh lie in a coarser mesh of the same domain.
//!
//! It is told by how the two were made, and not by their coordinates. So a place on a wall lies exactly on the other
//! mesh's wall, and on the same side of a thin one, however both have been curved and mapped since.

use super::lattice::Lattice;
use super::{Location, Mesh, Simplex};
use crate::algebra::{NONE, threads};
use std::sync::Arc;

/// How a mesh was made from a coarser one, or beside it.
#[derive(Clone)]
pub struct Parentage(Making);

#[derive(Clone)]
enum Making {
    /// For each coarse cell as it was refined, its origin and its children.
    Refinement { origins: Arc<Vec<u32>>, children: Arc<Vec<&'static [&'static [usize]]>> },
    /// The two are one shape, with any counts of cubes.
    Lattices(Lattice, Lattice),
}

impl Parentage {
    /// For the mesh that [`Mesh::refined`] makes of this one.
    pub fn of_refinement(coarse: &Mesh) -> Self {
        let children = threads::tabulate(coarse.cell_count(), |cell| coarse.children(cell)).into();
        Self(Making::Refinement { origins: coarse.origins.clone(), children })
    }

    pub(super) fn of_lattices(fine: Lattice, coarse: Lattice) -> Self {
        Self(Making::Lattices(fine, coarse))
    }
}

/// Takes places from one mesh to another.
pub struct Embedding {
    making: Making,
    /// Those of the mesh that places come from.
    origins: Arc<Vec<u32>>,
    /// For each cell in the making of the other mesh, twice its present number, plus one if it has been flipped.
    targets: Vec<u32>,
}

impl Embedding {
    pub fn new(Parentage(making): Parentage, from: &Mesh, to: &Mesh) -> Self {
        let mut targets = vec![NONE; to.origins.iter().max().map_or(0, |last| *last as usize / 2 + 1)];
        (0..).zip(&*to.origins).for_each(|(cell, origin)| targets[*origin as usize / 2] = 2 * cell + origin % 2);
        Self { making, origins: from.origins.clone(), targets }
    }

    /// From the `coarse` mesh to the `fine`, unless its nodes are just the fine mesh's vertices.
    pub fn reversed(&self, fine: &Mesh, coarse: &Mesh) -> Option<Self> {
        let Making::Lattices(own, other) = self.making.clone() else { return None };
        let is_nested = own.cubes == other.cubes.map(|count| 2 * count) && other.is_symmetric();
        (!is_nested).then(|| Self::new(Parentage(Making::Lattices(other, own)), coarse, fine))
    }

    pub fn is_of_shapes(&self) -> bool {
        matches!(self.making, Making::Lattices(..))
    }

    /// A coarse part holds the nodes and the centres of the finer one: see [`Self::cells_reached`].
    pub fn locate(&self, place: Location) -> Location {
        self.try_locate(place).expect("the other mesh has this place")
    }

    /// The cells of the other mesh that hold this one's centres and its [nodes](Mesh::last_places), if it has them all. It may
    /// leave out its own ones.
    pub fn cells_reached(&self, from: &Mesh) -> Option<Vec<usize>> {
        /// A shape's cells that lie behind so many more own ones lie in own cells of its coarser mesh.
        const LAYERS: usize = 4;
        let mut is_near =
            threads::tabulate(from.cell_count(), |cell| !self.is_of_shapes() || cell >= from.inner_cell_count());
        if self.is_of_shapes() {
            let vertices = Vec::from_iter(0..from.vertex_count as u32);
            is_near = (0..LAYERS).fold(is_near, |is_near, _| from.cells_near(&is_near, &vertices));
        }
        let centres = (0..from.cell_count()).map(|cell| Location { cell, at: from.simplex.centre() });
        let (width, places) = (from.simplex.nodes(), Mesh::last_places(&from.cell_nodes, from.points.len()));
        let nodes = places.iter().map(|&place| Location {
            cell: place as usize / width,
            at: from.simplex.node_position(place as usize % width),
        });
        centres
            .chain(nodes)
            .filter(|place| is_near[place.cell])
            .map(|place| Some(self.try_locate(place)?.cell))
            .collect()
    }

    /// `None` where the other mesh is a part without this place.
    #[inline(always)]
    pub fn try_locate(&self, place: Location) -> Option<Location> {
        let Location { cell, at } = renumbered(&self.origins, place);
        let made = match &self.making {
            Making::Lattices(own, other) => own.locate_in(other, Location { cell, at })?,
            Making::Refinement { origins, children } => {
                let (bits, mut inside) = (children[0].len().trailing_zeros(), [0.0; 4]);
                let (parent, simplex) = (cell >> bits, Simplex::of(bits as usize));
                for (&node, share) in children[parent][cell - (parent << bits)].iter().zip(at) {
                    simplex.node_ends(node).into_iter().for_each(|end| inside[end] += share / 2.0);
                }
                renumbered(origins, Location { cell: parent, at: inside })
            }
        };
        (*self.targets.get(made.cell)? != NONE).then(|| renumbered(&self.targets, made))
    }
}

fn renumbered(numbers: &[u32], Location { cell, mut at }: Location) -> Location {
    at.swap(0, numbers[cell] as usize % 2);
    Location { cell: numbers[cell] as usize / 2, at }
}
