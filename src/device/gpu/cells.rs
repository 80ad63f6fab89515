//! The volume terms on the GPU: the matrix-free operator, and the columns that assembly takes.

use super::buffer::Buffer;
use super::context::Context;
use super::geometry::{CellGroup, Geometry};
use super::kernels::{CellKernel, Parameters, Term};
use super::layout::Part;
use super::offloaded::load;
use super::product::Product;
use crate::algebra::{Node, threads};
use crate::device::Accuracy;
use crate::fem::{CellTerms, Inertia};
use std::ops::Range;
use std::sync::Arc;

pub struct Cells {
    pub geometry: Arc<Geometry>,
    mass: f64,
    convection: Option<Convection>,
    /// These outlast the convection, so that the next one finds its buffers and their bindings.
    advecting: Option<Buffer>,
    /// For each chunk and part: the flows of MINI cells' bubbles, or the numbers of `supg.wgsl`.
    cell_numbers: Vec<[Option<Buffer>; 2]>,
    /// For each chunk and part: those of `drag.wgsl` and of `tangent.wgsl`.
    materials: Vec<Vec<[Option<Buffer>; 2]>>,
}

#[derive(Clone, Copy)]
struct Convection {
    density: f64,
    is_newton: bool,
    is_stabilised: bool,
}

impl Cells {
    pub fn new(context: &Context, terms: &Arc<CellTerms>) -> Self {
        let geometry = Geometry::of(context, terms);
        let cell_numbers = geometry.layout.chunks.iter().map(|_| [None, None]).collect();
        let of_part = |part: &Part| {
            material_numbers(terms, &part.cells).map(|numbers| {
                let buffer = (!numbers.is_empty()).then(|| context.zeros(numbers.len()))?;
                context.write_nodes(&numbers, 1.0, &buffer);
                Some(buffer)
            })
        };
        let materials = geometry.layout.chunks.iter().map(|chunk| chunk.parts.iter().map(of_part).collect()).collect();
        Self { geometry, mass: 0.0, convection: None, advecting: None, cell_numbers, materials }
    }

    pub fn set_inertia(&mut self, context: &Context, inertia: Option<&Inertia>) {
        (self.mass, self.convection) = (inertia.map_or(0.0, |inertia| inertia.mass), None);
        let Some(inertia @ Inertia { advection: Some(advection), .. }) = inertia else { return };
        let (is_newton, is_stabilised) = (inertia.is_newton(), !inertia.supg().is_empty());
        self.convection = Some(Convection { density: advection.density, is_newton, is_stabilised });
        let advecting = self.advecting.get_or_insert_with(|| context.zeros(advection.velocity.len()));
        load(context, &advection.velocity, 1.0, advecting);
        for (chunk, buffers) in self.geometry.layout.chunks.iter().zip(&mut self.cell_numbers) {
            for (part, buffer) in chunk.parts.iter().zip(buffers) {
                let numbers = cell_numbers(inertia, &part.cells);
                if !numbers.is_empty() {
                    let kept = buffer.take().filter(|own| context.common_nodes([own]) >= numbers.len());
                    context.write_nodes(
                        &numbers,
                        1.0,
                        buffer.insert(kept.unwrap_or_else(|| context.zeros(numbers.len()))),
                    );
                }
            }
        }
    }

    fn convection(&self, accuracy: Accuracy) -> Option<Convection> {
        let own = self.convection.filter(|own| accuracy != Accuracy::WithoutConvection && own.density != 0.0)?;
        Some(Convection { is_newton: own.is_newton && accuracy == Accuracy::Full, ..own })
    }

    /// Fills the slots with a group's shares of the product with x. With a `column`, which holds its first slot and the
    /// unknown as `geometry.wgsl` numbers it, x is not read.
    pub fn compute(
        &self,
        context: &Context,
        (group, slots): (CellGroup, &Buffer),
        accuracy: Accuracy,
        x: &Buffer,
        column: Option<[u32; 2]>,
    ) {
        let (terms, convection, is_full) =
            (&self.geometry.terms, self.convection(accuracy), accuracy == Accuracy::Full);
        let term = match convection {
            _ if terms.is_scalar => Term::Scalar { has_convection: convection.is_some() },
            Some(Convection { is_newton: true, .. }) => Term::Newton,
            Some(_) => Term::Picard,
            None if self.mass != 0.0 => Term::Mass,
            None => Term::Stokes,
        };
        let supg = convection.filter(|own| own.is_stabilised).map(|own| Term::Supg { is_newton: own.is_newton });
        let factors = [[terms.dilatation, convection.map_or(0.0, |own| own.density), terms.skew, self.mass], [0.0; 4]];
        let ([first, extra], [chunk, part]) = (column.unwrap_or_default(), group.indices);
        // A kernel binds even what it does not read.
        let inputs = [x, self.advecting.as_ref().unwrap_or(x), self.cell_numbers[chunk][part].as_ref().unwrap_or(x)];
        let parameters = Parameters { factors, first, extra, ..Parameters::default() };
        let (is_column, is_rough) = (column.is_some(), !is_full && !terms.is_scalar);
        for full in [term].into_iter().chain(supg).map(|term| group.kernel(term)) {
            let kernel = CellKernel {
                has_fine_stress: full.has_fine_stress && !(is_rough && terms.is_uniform()),
                has_fine_inertia: full.has_fine_inertia && !(is_rough && self.mass == 0.0),
                is_column,
                ..full
            };
            group.run(context, kernel, slots, &inputs, parameters);
        }
        let [drags, tangents] = self.materials[chunk][part].each_ref().map(Option::as_ref);
        for (term, numbers) in [(Term::Drag, drags), (Term::Tangent, tangents.filter(|_| is_full))] {
            let kernel = CellKernel { is_column, ..group.kernel(term) };
            numbers.into_iter().for_each(|numbers| group.run(context, kernel, slots, &[x, x, numbers], parameters));
        }
    }

    pub(super) fn apply(&self, context: &Context, accuracy: Accuracy, chunks: Range<usize>, product: &Product) {
        let vectors = self.convection(accuracy).map_or(1, |own| if own.is_stabilised { 4 } else { 2 });
        self.geometry.sum(context, chunks, product, vectors, |group, slots| {
            self.compute(context, (group, slots), accuracy, product.vectors[1], None)
        });
    }
}

/// What the kernels of any drag and of any tangents read for each of some cells, as `[field][cell]`.
fn material_numbers(terms: &CellTerms, cells: &[u32]) -> [Vec<Node>; 2] {
    let drags = |cell: u32| terms.drag.as_ref().map_or(&[][..], |drag| drag.of(cell as usize));
    let tangents =
        |cell: u32| terms.tangents.as_ref().map_or(&[][..], |own| bytemuck::cast_slice(own.of(cell as usize)));
    [&drags as &(dyn Fn(u32) -> _ + Sync), &tangents].map(|numbers| {
        let fields = cells.first().map_or(0, |&cell| numbers(cell).len().div_ceil(4));
        threads::tabulate(fields * cells.len(), |place| {
            let (field, own): (_, &[f64]) = (place / cells.len(), numbers(cells[place % cells.len()]));
            std::array::from_fn(|c| own.get(4 * field + c).copied().unwrap_or(0.0))
        })
    })
}

/// What the convection's kernels read for each of some cells, if anything, as `[field][cell]`.
fn cell_numbers(inertia: &Inertia, cells: &[u32]) -> Vec<Node> {
    let (flows, supg, tangents) = (inertia.bubble_flows(), inertia.supg(), inertia.supg_tangents());
    let fields = usize::from(!flows.is_empty() || !supg.is_empty()) + if tangents.is_empty() { 0 } else { 5 };
    threads::tabulate(fields * cells.len(), |place| match (place / cells.len(), cells[place % cells.len()] as usize) {
        (0, cell) if !flows.is_empty() => flows[cell].push(0.0).into(),
        (0, cell) => bytemuck::cast(supg[cell]),
        (field, cell) => bytemuck::cast_ref::<_, [Node<f32>; 5]>(&tangents[cell])[field - 1].map(f64::from),
    })
}
