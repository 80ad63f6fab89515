//! The matrix-free operator: the cells' data in batches, and the moves between nodes and lanes.

use super::kernel::{self, Nodal};
use super::update::{Updater, quad};
use crate::algebra::{NONE, Node, Real, vectorized};
use crate::device::Update;
use crate::fem::{CellTerms, Kind, LANES, Local, Patch, Patches, Rule};
use crate::mesh::{MAX_NODES, Simplex};
use fearless_simd::prelude::*;
use rayon::prelude::*;
use std::sync::{Arc, Mutex};

pub struct Cells<T> {
    simplex: Simplex,
    patches: Arc<Patches>,
    /// For straight and for curved cells, as `[batch][number][lane]`: the geometry, then any viscosities.
    data: [Vec<[T; LANES]>; 2],
    /// The numbers of a cell of each kind.
    widths: [usize; 2],
    spill: Mutex<Vec<Node<T>>>,
}

impl<T: Real> Cells<T> {
    pub fn new(terms: &CellTerms) -> Self {
        let (simplex, patches) = (terms.space.simplex(), terms.space.patches.clone());
        let samples = |curved| if terms.is_uniform() { 0 } else { Rule::of_cell(simplex, curved).points.len() };
        let widths = [kernel::STRAIGHT_NUMBERS + samples(false), kernel::CURVED_NUMBERS + samples(true)];
        let data = [Kind::Straight, Kind::Curved].map(|kind| {
            let (batches, width) = (patches.batch_cells(kind), widths[kind as usize]);
            let mut data: Vec<[T; LANES]> = bytemuck::zeroed_vec(batches.len() * width);
            data.par_chunks_mut(width).zip(batches).for_each(|(data, cells)| {
                for (lane, &cell) in cells.iter().enumerate() {
                    // An empty lane computes on zeros, and needs only some valid geometry.
                    let cell = if cell == NONE { cells[0] } else { cell } as usize;
                    let mut store = |first: usize, numbers: &[f64]| {
                        data[first..].iter_mut().zip(numbers).for_each(|(lanes, &number)| lanes[lane] = T::of(number));
                        first + numbers.len()
                    };
                    let next = match kind {
                        Kind::Straight => store(0, &kernel::straight_numbers(terms, cell)),
                        Kind::Curved => store(0, terms.vertex_jacobians(cell).as_flattened().as_flattened()),
                    };
                    store(next, terms.viscosity(cell));
                }
            });
            data
        });
        Self { simplex, spill: Mutex::new(bytemuck::zeroed_vec(patches.ghost_count())), patches, data, widths }
    }

    pub fn apply(&self, x: &[Node<T>], y: &mut [Node<T>], update: Update<Vec<Node<T>>>) {
        let updater = Updater::new(update, x);
        self.patches.sum(
            y,
            &mut self.spill.lock().expect("no thread panics with the lock"),
            |patch, local, sums| {
                self.patches.gather(patch, x, local);
                match self.simplex {
                    Simplex::Triangle => self.on_patch::<2>(patch, local, sums),
                    Simplex::Tetrahedron => self.on_patch::<3>(patch, local, sums),
                }
            },
            |first, sums, y| vectorized!(simd => updater.store_run(simd, first, sums, y)),
            |node, share, y| updater.add(node, share, y),
        );
    }

    fn on_patch<const D: usize>(&self, patch: &Patch, x: &Local<T>, sums: &mut Local<T>) {
        vectorized!(simd => self.on_batches::<_, D>(simd, Kind::Straight, patch, x, sums));
        vectorized!(simd => self.on_batches::<_, D>(simd, Kind::Curved, patch, x, sums));
    }

    #[inline(always)]
    fn on_batches<S: Simd, const D: usize>(&self, simd: S, kind: Kind, patch: &Patch, x: &Local<T>, sums: &mut Local<T>) {
        let (simplex, width, rule) = (Simplex::of(D), self.widths[kind as usize], Rule::curved(Simplex::of(D)));
        let mut stage = Stage([[[T::ZERO; 4]; LANES]; MAX_NODES]);
        for batch in patch.batches(kind) {
            let nodes = &self.patches.batch_nodes(kind)[batch * simplex.nodes()..][..simplex.nodes()];
            let data = &self.data[kind as usize][batch * width..][..width];
            for a in 0..simplex.nodes() {
                for lane in 0..LANES {
                    stage.0[a][lane] = x[nodes[a][lane] as usize];
                }
            }
            for part in 0..LANES / T::Wide::<S>::LEN {
                let data = kernel::Data { simd, numbers: data, first: part * T::Wide::<S>::LEN };
                let input = stage.load::<S, D>(simd, data.first);
                let output = match kind {
                    Kind::Straight => kernel::straight::<S, T, D>(data, &input),
                    Kind::Curved => kernel::curved::<S, T, D>(data, rule, &input),
                };
                stage.store::<S, D>(data.first, &output);
            }
            for a in 0..simplex.nodes() {
                for lane in 0..LANES {
                    let sum = &mut sums[nodes[a][lane] as usize];
                    (quad(simd, sum) + quad(simd, &stage.0[a][lane])).store_slice(sum);
                }
            }
        }
    }
}

/// A batch's nodes, as `[node][lane]`. Whole nodes move in and out, and shuffles turn them into components.
#[repr(align(64))]
struct Stage<T>([[Node<T>; LANES]; MAX_NODES]);

impl<T: Real> Stage<T> {
    #[inline(always)]
    fn load<S: Simd, const D: usize>(&self, simd: S, first: usize) -> Nodal<T::Wide<S>> {
        let lanes = T::Wide::<S>::LEN;
        let mut nodal = [[T::Wide::<S>::splat(simd, T::ZERO); 4]; MAX_NODES];
        for a in 0..Simplex::of(D).nodes() {
            let numbers = self.0[a][first..first + lanes].as_flattened();
            for k in 0..4 {
                nodal[a][k] = T::Wide::<S>::from_slice(simd, &numbers[k * lanes..][..lanes]);
            }
            let (low, high) = (nodal[a][0].deinterleave(nodal[a][1]), nodal[a][2].deinterleave(nodal[a][3]));
            let ((x, z), (y, p)) = (low.0.deinterleave(high.0), low.1.deinterleave(high.1));
            nodal[a] = [x, y, z, p];
        }
        nodal
    }

    #[inline(always)]
    fn store<S: Simd, const D: usize>(&mut self, first: usize, nodal: &Nodal<T::Wide<S>>) {
        let lanes = T::Wide::<S>::LEN;
        for a in 0..Simplex::of(D).nodes() {
            let [x, y, z, p] = nodal[a];
            let (even, odd) = (x.interleave(z), y.interleave(p));
            let (low, high) = (even.0.interleave(odd.0), even.1.interleave(odd.1));
            let numbers = self.0[a][first..first + lanes].as_flattened_mut();
            for (k, part) in [low.0, low.1, high.0, high.1].into_iter().enumerate() {
                part.store_slice(&mut numbers[k * lanes..][..lanes]);
            }
        }
    }
}
