//! Which cells are refined.

use crate::algebra::threads;
use crate::mesh::Mesh;
use crate::physics::Indicators;

/// The marked cells hold this share of the squared estimate (Dörfler, 1996).
const BULK: f64 = 0.6;
/// The least share of all cells that is marked, or a singular point could take every step for itself.
const FEWEST: f64 = 0.03;
/// A cell of this share of the domain's size is not cut again: its corners would lose their digits.
const SMALLEST: f64 = 1e-8;

/// The worst first.
pub fn mark(mesh: &Mesh, Indicators { cells: indicators, .. }: &Indicators) -> Vec<u32> {
    let [low, high] = mesh.bounds();
    let least = SMALLEST * (high - low).norm().max(low.amax());
    let cells: Vec<u32> = (0..mesh.cell_count() as u32).filter(|&cell| mesh.diameter(cell as usize) > least).collect();
    // The bits of a number that is not negative ascend with it.
    let mut cells = threads::sorted(&cells, |&cell| (!indicators[cell as usize].to_bits()).into());
    let square = |cell: &u32| indicators[*cell as usize].powi(2);
    let wanted = BULK * cells.iter().map(square).sum::<f64>();
    let before = cells.iter().scan(0.0, |sum, cell| Some(std::mem::replace(sum, *sum + square(cell))));
    let bulk = before.take_while(|&sum| sum < wanted).count();
    cells.truncate(bulk.max((FEWEST * cells.len() as f64).ceil() as usize));
    cells
}
