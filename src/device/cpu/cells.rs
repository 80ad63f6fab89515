//! The matrix-free operator: the cells' data in batches, and the loops over them.

use super::convection::{Convection, mass};
use super::lanes::{add_cells, gathered, load_cells};
use super::material::{self, Points, TANGENT_NUMBERS};
use super::prefetch::{Ahead, fetch_after};
use super::scalar::ScalarTransport;
use super::update::Updater;
use super::{kernel, mini, supg};
use crate::algebra::{NONE, Node, Real, threads, vectorized};
use crate::case::Element;
use crate::device::{Accuracy, Update};
use crate::fem::{CellTerms, Inertia, Kind, LANES, Local, LocalNode, Patch, Rule};
use crate::mesh::{MAX_NODES, Simplex};
use fearless_simd::prelude::*;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// The most that an edge's node may lie off its chord, as a share of the cell, for a smoother to ignore it.
const SLIGHT_BEND: f64 = 0.06;

pub struct Cells<T> {
    pub terms: Arc<CellTerms>,
    /// For straight and for curved cells, as `[batch][number][lane]`: the geometry, then any viscosities.
    stored: Option<[Vec<[T; LANES]>; 2]>,
    /// The curved cells' numbers as if they were straight, where that is good enough for a smoother.
    straightened: Option<Vec<[T; LANES]>>,
    spill: Mutex<Vec<Node<T>>>,
    inertia: Option<Inertia>,
    /// Each patch's copy of any advecting velocity.
    advecting: Option<Vec<Node<T>>>,
    /// Any stabilisation's numbers, laid out as the geometry is, and how many each cell has.
    supg: Option<([Vec<[T; LANES]>; 2], usize)>,
    /// The numbers of any drag, and of any tangents.
    drags: Option<Numbers<T>>,
    tangents: Option<Numbers<T>>,
}

/// For straight and for curved cells: `[batch][number][lane]`, and how many numbers a cell has.
struct Numbers<T>([(Vec<[T; LANES]>, usize); 2]);

impl<T: Real> Numbers<T> {
    fn new<I: Iterator<Item = f64>>(terms: &CellTerms, of_cell: impl Fn(usize) -> I + Sync) -> Self {
        Self([Kind::Straight, Kind::Curved].map(|kind| {
            let batches = terms.space.patches.batch_cells(kind);
            let width = batches.first().map_or(1, |cells| of_cell(cells[0] as usize).count());
            let mut numbers: Vec<[T; LANES]> = bytemuck::zeroed_vec(batches.len() * width);
            threads::update_chunks(&mut numbers, width, |batch, numbers| {
                for (lane, &cell) in batches[batch].iter().enumerate().filter(|(_, cell)| **cell != NONE) {
                    numbers.iter_mut().zip(of_cell(cell as usize)).for_each(|(lanes, own)| lanes[lane] = T::of(own));
                }
            });
            (numbers, width)
        }))
    }

    #[inline(always)]
    fn of(&self, kind: Kind, batch: usize) -> &[[T; LANES]] {
        let (numbers, width) = &self.0[kind as usize];
        &numbers[batch * width..][..*width]
    }
}

/// What all patches share in one product.
pub struct Product<T> {
    /// `None` if the curved cells count as straight.
    curved_rule: Option<&'static Rule>,
    convection: Option<Convection<T>>,
    scalar: Option<ScalarTransport<T>>,
    drag_points: Option<Points<T>>,
    has_tangents: bool,
}

/// One patch's part in a product.
pub struct Work<'a, T> {
    pub patch: &'a Patch,
    pub x: &'a Local<T>,
    pub sums: &'a mut Local<T>,
    pub ahead: Ahead,
    pub rewired: Option<Rewiring<'a>>,
}

/// For assembly, in place of the patch's own numbering.
pub struct Rewiring<'a> {
    /// The batches to work on, counting the patch's straight ones and then its curved ones.
    pub places: Range<usize>,
    /// What every cell reads.
    pub inputs: &'a [[LocalNode; LANES]],
    /// Where the cells of each of those batches write.
    pub outputs: &'a [[LocalNode; LANES]],
}

/// The cells of one kind, with `width` numbers for each.
#[derive(Clone, Copy)]
struct Group<'a, T> {
    kind: Kind,
    stored: Option<&'a [[T; LANES]]>,
    width: usize,
}

/// One cell for each lane.
struct Batch<'a> {
    index: usize,
    nodes: &'a [[LocalNode; LANES]],
}

/// The numbers that a cell has.
fn width(terms: &CellTerms, kind: Kind) -> usize {
    let samples = Rule::of_cell(terms.space.simplex(), kind == Kind::Curved).points.len();
    [kernel::STRAIGHT_NUMBERS, kernel::CURVED_NUMBERS][kind as usize] + if terms.is_uniform() { 0 } else { samples }
}

fn fill<T: Real>(terms: &CellTerms, kind: Kind, cells: &[u32; LANES], data: &mut [[T; LANES]]) {
    for (lane, &cell) in cells.iter().enumerate() {
        // An empty lane computes on zeros, and needs only some valid geometry.
        let cell = if cell == NONE { cells[0] } else { cell } as usize;
        let mut store = |first: usize, numbers: &[f64]| {
            data[first..].iter_mut().zip(numbers).for_each(|(lanes, &number)| lanes[lane] = T::of(number));
            first + numbers.len()
        };
        let next = match kind {
            _ if terms.space.element == Element::Mini => store(0, &mini::numbers(terms, cell)),
            Kind::Straight => store(0, &kernel::straight_numbers(terms, cell)),
            Kind::Curved => store(0, terms.vertex_jacobians(cell).as_flattened().as_flattened()),
        };
        if !terms.is_uniform() {
            store(next, terms.viscosity(cell));
        }
    }
}

impl<T: Real> Cells<T> {
    pub fn new(terms: &Arc<CellTerms>, stores_geometry: bool) -> Self {
        let patches = &terms.space.patches;
        let store = |kind: Kind, batches: Kind| {
            let (batches, width) = (patches.batch_cells(batches), width(terms, kind));
            let mut data: Vec<[T; LANES]> = bytemuck::zeroed_vec(batches.len() * width);
            threads::update_chunks(&mut data, width, |batch, data| fill(terms, kind, &batches[batch], data));
            data
        };
        let stored = stores_geometry.then(|| [Kind::Straight, Kind::Curved].map(|kind| store(kind, kind)));
        // Only single precision smooths. A stiff body has to turn freely, which needs its true shape.
        let may_straighten = T::EPSILON > f64::EPSILON
            && terms.is_uniform()
            && !terms.is_scalar
            && terms.space.greatest_bend() < SLIGHT_BEND;
        let straightened = may_straighten.then(|| store(Kind::Straight, Kind::Curved));
        Self {
            terms: terms.clone(),
            stored,
            straightened,
            spill: Mutex::new(bytemuck::zeroed_vec(patches.ghost_count())),
            inertia: None,
            advecting: None,
            supg: None,
            drags: terms.drag.as_ref().map(|drag| Numbers::new(terms, |cell| drag.of(cell).iter().copied())),
            tangents: terms.tangents.as_ref().map(|tangents| {
                let read = |own| &bytemuck::cast_ref::<_, [f64; 8]>(own)[..TANGENT_NUMBERS];
                Numbers::new(terms, |cell| tangents.of(cell).iter().flat_map(read).copied())
            }),
        }
    }

    pub fn set_inertia(&mut self, inertia: Option<&Inertia>) {
        // The old copies go first, which lowers the peak of memory.
        (self.inertia, self.advecting, self.supg) = (inertia.cloned(), None, None);
        let advection = inertia.and_then(|inertia| inertia.advection.as_ref());
        self.advecting = advection.map(|advection| self.terms.space.patches.spread(&advection.velocity));
        let Some(inertia) = inertia.filter(|inertia| !inertia.supg().is_empty()) else { return };
        let width = if inertia.is_newton() { supg::WITH_TANGENT } else { supg::PARAMETERS };
        let store = |kind: Kind| {
            let batches = self.terms.space.patches.batch_cells(kind);
            let mut numbers: Vec<[T; LANES]> = bytemuck::zeroed_vec(batches.len() * width);
            threads::update_chunks(&mut numbers, width, |batch, numbers| {
                if batches[batch]
                    .iter()
                    .any(|&cell| inertia.supg().get(cell as usize).is_some_and(|own| own.share > 0.0))
                {
                    supg::fill(inertia.supg(), inertia.supg_tangents(), &batches[batch], numbers);
                }
            });
            numbers
        };
        self.supg = Some(([Kind::Straight, Kind::Curved].map(store), width));
    }

    /// The stabilisation's numbers, unless no cell of a batch has any.
    #[inline(always)]
    fn supg_numbers(&self, kind: Kind, batch: usize) -> Option<&[[T; LANES]]> {
        let (numbers, width) = self.supg.as_ref()?;
        Some(&numbers[kind as usize][batch * width..][..*width]).filter(|own| own[supg::SHARE] != [T::ZERO; LANES])
    }

    pub fn product(&self, accuracy: Accuracy) -> Product<T> {
        let (terms, simplex) = (&self.terms, self.terms.space.simplex());
        Product {
            curved_rule: (accuracy == Accuracy::Full || self.straightened.is_none()).then(|| {
                Rule::of_cell(self.terms.space.simplex(), accuracy == Accuracy::Full || !self.terms.is_uniform())
            }),
            convection: self.inertia.as_ref().map(|inertia| Convection::new(&self.terms, inertia, accuracy)),
            scalar: terms
                .is_scalar
                .then(|| ScalarTransport::new(terms, &self.inertia.clone().unwrap_or_default(), accuracy)),
            drag_points: terms.drag.as_ref().map(|_| material::points(simplex, Rule::curved(simplex))),
            has_tangents: accuracy == Accuracy::Full,
        }
    }

    /// For some groups of patches. The call that takes the last completes the product.
    pub fn apply(
        &self,
        accuracy: Accuracy,
        groups: Range<usize>,
        x: &[Node<T>],
        y: &mut [Node<T>],
        update: Update<Vec<Node<T>>>,
    ) {
        let (updater, output) = (Updater::new(update, x), y.as_ptr().addr());
        let (product, patches) = (self.product(accuracy), &self.terms.space.patches);
        let spill = &mut self.spill.lock().expect("no thread panics with the lock");
        patches.sum(
            groups.clone(),
            y,
            spill,
            |patch, local, sums| {
                patches.gather(patch, x, local);
                let vectors = [update.weight, update.rhs].map(|vector| vector.map(|vector| vector.as_ptr().addr()));
                let ahead = Ahead::new::<T>(patch, [vectors[0], vectors[1], Some(output)], x.as_ptr().addr());
                self.run(&product, &mut Work { patch, x: local, sums, ahead, rewired: None });
            },
            |first, sums, y| vectorized!(store_sums, simd => updater.store_run(simd, first, sums, y)),
        );
        if groups.end == usize::MAX {
            patches.add_spills(y, spill, |node, share, y| updater.add(node, share, y));
        }
    }

    pub fn run(&self, product: &Product<T>, work: &mut Work<T>) {
        match self.terms.space.simplex() {
            Simplex::Triangle => self.on_patch::<2>(product, work),
            Simplex::Tetrahedron => self.on_patch::<3>(product, work),
        }
    }

    fn on_patch<const D: usize>(&self, product: &Product<T>, work: &mut Work<T>) {
        /// Each kernel gets a loop of its own, for each instruction set.
        macro_rules! run {
            ($name:ident, $cells:expr, $nodes:expr, |$data:pat_param, $batch:pat_param, $fluxes:pat_param, $u:ident| $kernel:expr) => {
                vectorized!($name, simd => self.on_batches::<_, D>(simd, $cells, $nodes, work, #[inline(always)] |$data, $batch, $fluxes, $u| $kernel))
            };
        }
        // Where the density is zero, any finite numbers serve.
        let advecting =
            self.advecting.as_ref().map_or(work.x, |copies| self.terms.space.patches.copy_of(work.patch, copies));
        let (kinds, nodes) = ([Kind::Straight, Kind::Curved], Simplex::of(D).nodes());
        if let Some(scalar) = &product.scalar {
            return kinds.into_iter().for_each(|kind| {
                run!(scalar_cells, self.of(kind), nodes, |data, batch, _, u| {
                    let w = if scalar.has_convection {
                        Some(gathered::<_, T, D>(data, advecting, batch.nodes))
                    } else {
                        None
                    };
                    scalar.apply::<_, D>((data, kind == Kind::Curved), w.as_ref(), u)
                })
            });
        }
        let is_mini = self.terms.space.element == Element::Mini;
        if is_mini {
            run!(mini_cells, self.of(Kind::Straight), D + 1, |data, _, _, u| mini::apply::<_, T, D>(data, u));
        } else {
            let straightened = self.straightened.as_deref().filter(|_| product.curved_rule.is_none());
            let straightened = straightened.map(|stored| Group {
                kind: Kind::Curved,
                stored: Some(stored),
                width: kernel::STRAIGHT_NUMBERS,
            });
            for cells in [self.of(Kind::Straight)].into_iter().chain(straightened) {
                run!(straight_cells, cells, Simplex::of(D).nodes(), |data, _, _, u| kernel::straight::<_, T, D>(
                    data, u
                ));
            }
            if let Some(rule) = product.curved_rule {
                run!(curved_cells, self.of(Kind::Curved), Simplex::of(D).nodes(), |data, _, fluxes, u| {
                    kernel::curved::<_, T, D>(data, rule, fluxes, u)
                });
            }
        }
        work.ahead = Ahead::default();
        for kind in kinds {
            if let Some((drags, points)) = self.drags.as_ref().zip(product.drag_points.as_ref()) {
                run!(drag_cells, self.of(kind), nodes, |data, batch, room, u| {
                    let drags = kernel::Data { numbers: drags.of(kind, batch.index), ..data };
                    material::drag::<_, T, D>((data, kind == Kind::Curved), drags, points, room, u)
                });
            }
            if let Some(tangents) = self.tangents.as_ref().filter(|_| product.has_tangents) {
                let rule = Rule::of_cell(Simplex::of(D), kind == Kind::Curved);
                run!(tangent_cells, self.of(kind), nodes, |data, batch, _, u| {
                    let tangents = kernel::Data { numbers: tangents.of(kind, batch.index), ..data };
                    material::tangent::<_, T, D>((data, kind == Kind::Curved), tangents, rule, u)
                });
            }
        }
        let Some(convection) = &product.convection else { return };
        if is_mini {
            return run!(mini_convection, self.of(Kind::Straight), D + 1, |data, batch, _, u| {
                let (w, flows) = (gathered::<_, T, D>(data, advecting, batch.nodes), self.bubble_flows(batch.index));
                let flows = kernel::Data { numbers: &flows, ..data };
                convection.mini::<_, D>(data, &w, &[flows.get(0), flows.get(1), flows.get(2)], u)
            });
        }
        for kind in kinds {
            match convection.only_mass.as_ref().filter(|_| kind == Kind::Straight) {
                Some(matrix) => {
                    run!(straight_mass, self.of(kind), Simplex::of(D).nodes(), |data, _, _, u| mass::<_, T, D>(
                        data, matrix, u
                    ))
                }
                None => run!(convection_cells, self.of(kind), Simplex::of(D).nodes(), |data, batch, fluxes, u| {
                    let w = gathered::<_, T, D>(data, advecting, batch.nodes);
                    let numbers = self.supg_numbers(kind, batch.index).filter(|_| convection.only_mass.is_none());
                    let supg = numbers.map(|numbers| kernel::Data { numbers, ..data });
                    convection.quadratic::<_, D>(data, kind == Kind::Curved, supg, &w, fluxes, u)
                }),
            }
        }
    }

    fn of(&self, kind: Kind) -> Group<'_, T> {
        let stored = self.stored.as_ref().map(|stored| &stored[kind as usize][..]);
        Group { kind, stored, width: width(&self.terms, kind) }
    }

    /// `kernel` turns the values at the `count` nodes of the cells in the lanes into their shares of the product.
    #[inline(always)]
    fn on_batches<S: Simd, const D: usize>(
        &self,
        simd: S,
        Group { kind, stored, width }: Group<T>,
        count: usize,
        work: &mut Work<T>,
        kernel: impl Fn(kernel::Data<S, T>, Batch, &mut kernel::Fluxes<T::Wide<S>>, &mut kernel::Nodal<T::Wide<S>>),
    ) {
        let (patches, x, sums) = (&self.terms.space.patches, work.x, &mut *work.sums);
        let mut computed = [[T::ZERO; LANES]; kernel::CURVED_NUMBERS + kernel::MOST_POINTS];
        let (lanes, zero, dilatation) =
            (T::Wide::<S>::LEN, T::Wide::<S>::splat(simd, T::ZERO), T::of(self.terms.dilatation));
        let (mut u, mut fluxes) = ([[zero; MAX_NODES]; 4], [[[zero; 3]; 3]; kernel::MOST_POINTS]);
        let before = if kind == Kind::Curved { work.patch.batches(Kind::Straight).len() } else { 0 };
        for (place, batch) in (before..).zip(work.patch.batches(kind)) {
            let nodes = &patches.batch_nodes(kind)[batch * count..][..count];
            let [inputs, outputs] = match &work.rewired {
                None => [nodes; 2],
                Some(Rewiring { places, .. }) if !places.contains(&place) => continue,
                Some(Rewiring { places, inputs, outputs }) => {
                    [&inputs[..count], &outputs[(place - places.start) * count..][..count]]
                }
            };
            let data = match stored {
                Some(stored) => &stored[batch * width..][..width],
                None => {
                    fill(&self.terms, kind, &patches.batch_cells(kind)[batch], &mut computed);
                    &computed[..width]
                }
            };
            work.ahead.advance();
            fetch_after(nodes);
            fetch_after(data);
            for first in (0..LANES / lanes).map(|part| part * lanes) {
                load_cells::<S, T, D>(simd, x, inputs, first, &mut u);
                let data = kernel::Data { simd, numbers: data, first, dilatation };
                kernel(data, Batch { index: batch, nodes }, &mut fluxes, &mut u);
                add_cells::<S, T, D>(simd, &u, outputs, first, sums);
            }
        }
    }

    /// As `[component][lane]`.
    fn bubble_flows(&self, batch: usize) -> [[T; LANES]; 3] {
        let flows = self.inertia.as_ref().map_or(&[][..], Inertia::bubble_flows);
        let cells = self.terms.space.patches.batch_cells(Kind::Straight)[batch];
        [0, 1, 2].map(|c| cells.map(|cell| flows.get(cell as usize).map_or(T::ZERO, |flow| T::of(flow[c]))))
    }
}
