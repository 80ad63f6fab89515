//! The velocity's multigrid below the vertices of a mesh: matrix-free levels on the coarser meshes of its hierarchy,
//! then linear elements on the last of those, and smoothed aggregation for the rest.

use super::coarse_block::CoarseBlock;
use super::coarse_walls::tightened;
use super::matrix_free::{MatrixFree, smoother};
use crate::algebra::{Point, Real, SparseMatrix, Tensor, identity, threads};
use crate::device::Device;
use crate::error::Result;
use crate::fem::{LinearLevel, Projectors, Shifts, Space, Transfers, Transport, links};
use crate::solver::multigrid::{
    CoarseConvection, Cycle, Level, Motions, Multigrid, NearNull, Numbering, Source, Stage, Stretching, Sweeps,
    Transfer, smoothed_aggregation,
};
use crate::solver::velocity_block::VelocityBlock;
use std::collections::BTreeMap;

pub struct VelocityMultigrid<D: Device> {
    projector: D::Projector,
    multigrid: Multigrid<D>,
    pub is_geometric: bool,
    /// That of the level above over its diagonal, where the levels below tell it.
    pub largest_eigenvalue: Option<f64>,
}

/// What all levels are built with.
#[derive(Clone, Copy)]
pub struct Plan {
    /// On the matrix-free levels.
    pub sweeps: Sweeps,
    /// On the assembled ones.
    pub cycle: Cycle,
    pub shifts: Shifts,
}

impl<D: Device> VelocityMultigrid<D> {
    /// From the stiffness and the springs of a [`LinearLevel`].
    pub fn algebraic(
        device: &D,
        block: &VelocityBlock,
        linear: (SparseMatrix<D::Real>, BTreeMap<u32, Tensor>),
        transport: Option<&Transport<D::Real>>,
        plan: Plan,
    ) -> Result<Self> {
        let (multigrid, projectors) = aggregated(device, block, linear, transport, plan.cycle)?;
        Ok(Self { projector: device.projector(&projectors), multigrid, is_geometric: false, largest_eigenvalue: None })
    }

    pub fn geometric(device: &D, coarse: CoarseBlock, plan: Plan) -> Result<Self> {
        /// From one mesh of a shape to the next, it has been seen to grow by less.
        const GROWTH: f64 = 1.04;
        let (multigrid, largest) = from_mesh(device, &coarse, plan)?;
        let largest_eigenvalue = coarse.is_alike.then_some(GROWTH * largest);
        Ok(Self {
            multigrid,
            projector: device.projector(&coarse.fine_projectors),
            is_geometric: true,
            largest_eigenvalue,
        })
    }

    pub fn cycle(&mut self, device: &D, rhs: &mut D::Vector, x: &mut D::Vector) {
        device.project(&self.projector, None, rhs);
        self.multigrid.cycle(device, rhs, x);
    }
}

/// The levels from this one down, and its largest eigenvalue.
fn from_mesh<D: Device>(device: &D, coarse: &CoarseBlock, plan: Plan) -> Result<(Multigrid<D>, f64)> {
    let block = coarse.block();
    let (terms, space, ends) = (block.terms, &block.terms.space, block.terms.space.edge_ends());
    let (below, projectors) = match CoarseBlock::below(&block) {
        Some(next) => (from_mesh(device, &next, plan)?.0, next.fine_projectors),
        None => {
            let linear = LinearLevel::new(terms, space.vertex_pattern(&ends), &block.stiffness, Some(plan.shifts));
            let transport = block.advection.map(|advection| Transport::new(terms, advection, &linear.mass.pattern));
            aggregated(device, &block, (linear.stiffness, linear.springs), transport.as_ref(), plan.cycle)?
        }
    };
    let (operator, largest) = MatrixFree::new(device, &block, plan.cycle.lanczos_steps)?;
    let [pre_smoother, post_smoother] =
        [plan.sweeps.pre, plan.sweeps.post].map(|steps| smoother(largest, steps, block.advection.is_some()));
    let level = Level {
        pre_smoother,
        post_smoother,
        corrections: 1,
        transfer: Transfer::new(device, Transfers::linear(terms, &ends), Some(&projectors), &space.vertex_halo),
        spare: device.zeros(space.node_count),
    };
    let transfers = Transfers::of(&coarse.prolongation, space.node_count, &coarse.fine_space.vertex_halo);
    let entry = Transfer::new(device, transfers, Some(block.projectors), &space.halo);
    Ok((below.below([Stage::Transfer(entry), Stage::Level(Box::new(operator), level)]), largest))
}

/// The levels from the linear elements down, and the projectors that are built into them.
fn aggregated<D: Device>(
    device: &D,
    block: &VelocityBlock,
    (mut stiffness, springs): (SparseMatrix<D::Real>, BTreeMap<u32, Tensor>),
    transport: Option<&Transport<D::Real>>,
    cycle: Cycle,
) -> Result<(Multigrid<D>, Projectors)> {
    let (space, links) = (&block.terms.space, links(block.terms, 1, block.mass));
    let projectors = tightened(block.projectors, &springs, space);
    let (projector_of, dimension) = (projectors.by_node(space.vertex_count), space.simplex().dimension());
    constrain(&mut stiffness, &projector_of, dimension);
    let convection = transport.map(|transport| CoarseConvection::new(transport, &projector_of, dimension));
    let stretching = Stretching { projectors: projectors.clone(), links };
    let (numbering, near_null) = (Numbering::of_vertices(space), rigid_motions(space, &projector_of));
    let source = Source { matrix: stiffness, numbering, convection, near_null, stretching };
    Ok((smoothed_aggregation(device, source, cycle)?, projectors))
}

/// A becomes PAP. The directions that a sliding node loses get a diagonal of their own, so they stay regular.
fn constrain<T: Real>(matrix: &mut SparseMatrix<T>, projector_of: &[Option<&Tensor>], dimension: usize) {
    let all = identity(dimension);
    matrix.fill_rows(|row, columns, values| {
        for (&column, block) in columns.iter().zip(values.as_chunks_mut::<9>().0) {
            let (left, right) = (projector_of[row], projector_of[column as usize]);
            if left.or(right).is_some() {
                let (old, left) = (Tensor::from_iterator(block.map(T::widen)), left.unwrap_or(&all));
                let mut new = left * old * right.unwrap_or(&all);
                if row == column as usize && left.amax() > 0.0 {
                    new += (all - left) * (new.trace() / left.trace());
                }
                *block = std::array::from_fn(|k| T::of(new[k]));
            }
        }
    });
}

fn rigid_motions(space: &Space, projector_of: &[Option<&Tensor>]) -> NearNull {
    let ([low, high], dimension) = (space.mesh.bounds(), space.simplex().dimension());
    let motions = |vertex: usize| {
        let offset = (space.position(vertex) - (low + high) / 2.0) / (high - low).norm();
        let mut motions = Motions::zeros();
        (0..dimension).for_each(|axis| motions[(axis, axis)] = 1.0);
        for (column, axis) in (dimension..).zip(&[2, 0, 1][..2 * dimension - 3]) {
            motions.set_column(column, &Point::ith(*axis, 1.0).cross(&offset));
        }
        projector_of[vertex].map_or(motions, |projector| projector * motions)
    };
    NearNull::Motions { group: 1, width: dimension - 1, at_nodes: threads::tabulate(space.vertex_count, motions) }
}
