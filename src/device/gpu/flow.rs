//! What a time step needs of a flow that lies on a GPU, so that it need not come to the host.
//!
//! Sums and extremes are this rank's. If the device has failed they are NaN, and its next result says why.

use super::buffer::Buffer;
use super::geometry::Geometry;
use super::kernels::{Kernel, Parameters, Term, WORKGROUP};
use super::offloaded::{Offloaded, VectorPool};
use super::product::Product;
use crate::algebra::{DeviceCopy, Indices, MirroredVector, Node, Point, Tensor};
use crate::device::Update;
use crate::fem::CellTerms;
use std::sync::Arc;

pub struct OffloadedFlow(Arc<Offloaded>);

/// Of a flow's velocity at the nodes.
pub struct Squares {
    pub greatest: f64,
    pub sum: f64,
    /// Of its difference from another.
    pub sum_of_changes: f64,
}

/// The numbers of an eddy viscosity, in the solver's units.
pub struct EddyModel<'a> {
    pub density: f64,
    pub constant: f64,
    /// What the eddy viscosity may have above μ, times Σ|∇λ|².
    pub cap: f64,
    /// Each vertex's distance from the walls, as its first number, and the length over which the damping fades.
    pub damping: Option<(&'a MirroredVector, f64)>,
    pub is_multiscale: bool,
}

impl OffloadedFlow {
    pub fn of(flow: &MirroredVector) -> Option<Self> {
        Offloaded::of(flow).map(Self)
    }

    /// For the methods that take the cells, which serve only Taylor–Hood elements.
    pub fn on_cells(flow: &MirroredVector, terms: &CellTerms) -> Option<Self> {
        Self::of(flow).filter(|_| terms.space.element.has_edge_nodes())
    }

    fn pool(&self) -> &VectorPool {
        &self.0.pool
    }

    /// scale ∘ x.
    pub fn scaled(&self, scale: Node) -> MirroredVector {
        self.pool().scaled(&self.0, scale).into()
    }

    pub fn squares(&self, other: &MirroredVector) -> Squares {
        let [greatest, sum, sum_of_changes, _] = self.reduce([&self.0, &self.pool().mirror(other)], false);
        Squares { greatest, sum, sum_of_changes }
    }

    /// The sum of its products with another vector's numbers.
    pub fn dot(&self, other: &MirroredVector) -> f64 {
        let other = self.pool().mirror(other);
        self.pool().context.dots(&[&self.0], None, [&other; 2]).map_or(f64::NAN, |dots| dots[0][0])
    }

    /// The greatest |u·∇λ| in the middle of a cell.
    pub fn crossing_rate(&self, terms: &Arc<CellTerms>) -> f64 {
        self.measure(terms, Term::Rates, [[0.0; 4], [0.0, 1.0, 0.0, 0.0]])[0]
    }

    /// The cells that do not resolve the flow. Each counts from nothing to one between two Péclet numbers.
    pub fn unresolved_cells(&self, terms: &Arc<CellTerms>, density: f64, [first, last]: [f64; 2]) -> f64 {
        self.measure(terms, Term::Rates, [[0.0, density, 0.0, 0.0], [first, last, 0.0, 0.0]])[1]
    }

    /// ∫ |u|² / 2, in the solver's units.
    pub fn kinetic_energy(&self, terms: &Arc<CellTerms>) -> f64 {
        self.measure(terms, Term::KineticEnergy, Default::default())[1]
    }

    /// For each of so many lists of nodes, the sums of u, of its squared components, and of u times its component along
    /// an axis, by columns. `lists` holds their starts and the last one's end, and then their nodes.
    pub fn moments(&self, lists: &Indices, count: usize, axis: usize) -> Vec<Tensor> {
        let (sums, scale) = (self.pool().any(3 * count), Point::ith(axis, 1.0).push(0.0).into());
        self.pool().with_list(lists, |list| {
            let (parameters, bytes) =
                (Parameters { scale, ..Parameters::counting(count) }, 3 * (self.0.bytes + list.bytes));
            self.pool().context.run(
                Kernel::MeasurePlanes,
                &[&sums, &self.0, list],
                parameters,
                3 * count * WORKGROUP,
                bytes,
            )
        });
        let sums = sums.download().unwrap_or_else(|_| vec![[f64::NAN; 4]; 3 * count]);
        sums.chunks(3).map(|own| Tensor::from_fn(|c, moment| own[moment][1 + c])).collect()
    }

    /// Subtracts the force of an eddy viscosity from a right-hand side.
    pub fn add_eddy_load(&self, terms: &Arc<CellTerms>, model: EddyModel, rhs: &mut MirroredVector) {
        let (pool, context) = (self.pool(), &self.pool().context);
        let distances = model.damping.map_or(self.0.clone(), |(distances, _)| pool.mirror(distances));
        let fading = model.damping.map_or(0.0, |(_, length)| length.recip().max(f64::MIN_POSITIVE));
        let factors = [[0.0, model.density, 0.0, 0.0], [model.constant, model.cap, fading, model.is_multiscale.into()]];
        let (geometry, parameters) = (Geometry::of(context, terms), Parameters { factors, ..Parameters::default() });
        pool.change(rhs, |rhs| {
            geometry.sum(
                context,
                0..geometry.layout.chunks.len(),
                &Product::new(&self.0, rhs, Update::add(-1.0)),
                1,
                |group, slots| {
                    group.run(context, group.kernel(Term::EddyViscosity), slots, &[&self.0, &distances], parameters)
                },
            )
        });
    }

    /// As in `measure_cells.wgsl`.
    fn measure(&self, terms: &Arc<CellTerms>, term: Term, factors: [Node; 2]) -> Node {
        let context = &self.pool().context;
        let geometry = Geometry::of(context, terms);
        let groups = || (0..geometry.layout.own_chunks).flat_map(|chunk| geometry.groups(chunk));
        let (measures, mut first) = (self.pool().any(groups().map(|group| group.part.patches()).sum()), 0);
        for group in groups() {
            let parameters = Parameters { factors, first, ..Parameters::default() };
            group.run(context, group.kernel(term), &measures, &[&self.0], parameters);
            first += group.part.patches() as u32;
        }
        if first == 0 { [0.0; 4] } else { self.reduce([&measures; 2], true) }
    }

    /// As in `measure_nodes.wgsl`, until one is left.
    fn reduce(&self, [a, b]: [&Buffer; 2], are_measures: bool) -> Node {
        const SPAN: usize = 16 * WORKGROUP;
        let (context, count) = (&self.pool().context, self.pool().context.common_nodes([a, b]));
        let span = SPAN.max(count.div_ceil(SPAN));
        let (groups, flags) = (count.div_ceil(span), are_measures.into());
        let (measures, parameters) =
            (self.pool().any(groups), Parameters { flags, extra: span as u32, ..Parameters::counting(count) });
        context.run(Kernel::MeasureNodes, &[&measures, a, b], parameters, groups * WORKGROUP, a.bytes + b.bytes);
        match groups {
            1 => measures.download().map_or([f64::NAN; 4], |all| all[0]),
            _ => self.reduce([&measures; 2], true),
        }
    }
}
