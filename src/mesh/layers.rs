//! The concentric layers of an annulus or a shell.

use super::{Mesh, Regions};
use crate::algebra::threads;

#[derive(Clone, Debug)]
pub struct Layers {
    /// Their bounds, ascending.
    pub radii: Vec<f64>,
    /// The cells across each.
    pub cells: Vec<usize>,
}

impl Layers {
    /// The cells across all.
    pub fn radial(&self) -> usize {
        self.cells.iter().fold(0, |sum, &count| sum.saturating_add(count))
    }

    pub(super) fn ends(&self) -> [f64; 2] {
        [self.radii[0], self.radii[self.cells.len()]]
    }

    /// After so many cells from the inside.
    pub(super) fn radius(&self, mut cells: usize) -> f64 {
        for (bounds, &count) in self.radii.windows(2).zip(&self.cells) {
            if cells <= count {
                return bounds[0] + (bounds[1] - bounds[0]) * cells as f64 / count as f64;
            }
            cells -= count;
        }
        self.ends()[1]
    }

    /// For a coarser mesh. Several layers are halved only if their interfaces stay at the same shares of the cells.
    pub(super) fn halved(&self) -> Option<Self> {
        let is_even = self.cells.iter().all(|count| count % 2 == 0);
        let cells = match self.cells[..] {
            [1] => return None,
            [count] => vec![count.div_ceil(2)],
            _ => self.cells.iter().map(|count| if is_even { count / 2 } else { *count }).collect(),
        };
        Some(Self { radii: self.radii.clone(), cells })
    }

    fn layer_at(&self, radius: f64) -> usize {
        self.radii[1..self.cells.len()].partition_point(|&bound| bound < radius)
    }

    /// Makes several layers the regions of their mesh, and curves their interfaces. Cells so thin that a curve would
    /// cross them are curved throughout.
    pub(super) fn mark(&self, mut mesh: Mesh) -> Mesh {
        /// The greatest sag of a straight edge, as a share of the thickness of its cells.
        const SAG: f64 = 0.1;
        const ROUNDING: f64 = 1e-12;
        let (count, corners) = (self.cells.len(), mesh.simplex.vertices());
        if count == 1 {
            return mesh;
        }
        let radius = |node: u32| mesh.points[node as usize].norm();
        let of_cells = threads::tabulate(mesh.cell_count(), |cell| {
            self.layer_at(mesh.cell(cell)[..corners].iter().map(|&vertex| radius(vertex)).sum::<f64>() / corners as f64)
                as u32
        });
        let middles = threads::tabulate(mesh.edges.len(), |edge| {
            let (chord, mean) =
                (mesh.chord(mesh.vertex_count + edge).0, mesh.edges[edge].map(radius).iter().sum::<f64>() / 2.0);
            let [below, above] = [1.0 - ROUNDING, 1.0 + ROUNDING].map(|share| self.layer_at(share * mean));
            let thickness = (self.radii[below + 1] - self.radii[below]) / self.cells[below] as f64;
            if below != above || mean - chord.norm() > SAG * thickness { chord * (mean / chord.norm()) } else { chord }
        });
        mesh.points[mesh.vertex_count..].copy_from_slice(&middles);
        mesh.find_curved_cells();
        let labels = (1..=count as i64).map(|number| (None, Some(number))).collect();
        mesh.regions =
            Regions { labels, sets: (0..count).map(|layer| vec![layer]).collect(), of_cells, materials: Vec::new() };
        mesh
    }
}
