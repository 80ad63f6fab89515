//! The velocity block on the next mesh of a hierarchy. The cells' terms are discretised again, with the fine cells' mean
//! viscosity and the fine nodes' advecting velocity.

use super::coarse_walls::{injected, lumped_springs, relative_springs, restricted, tightened};
use super::injection::Injection;
use crate::algebra::{Block, Point, SparseMatrix};
use crate::fem::{Advection, CellTerms, Projectors, Space, interpolation, vertex_places};
use crate::mesh::Location;
use crate::solver::velocity_block::VelocityBlock;
use std::sync::Arc;

/// A mesh is no level if the viscosity changes by a greater factor inside one of its cells.
const MOST_VISCOSITY_RATIO: f64 = 10.0;
/// Nor if a fine vertex lies a greater share of its cell from where it puts it.
const MOST_MISFIT: f64 = 0.4;
/// Nor if a greater share of the fine cells is stretched.
const MOST_STRETCHED: f64 = 0.1;
/// Nor if the convection gives a cell a greater Péclet number.
const MOST_PECLET: f64 = 2.0;
/// Below this misfit, the cells of a shape's two meshes are alike.
const SLIGHT_MISFIT: f64 = 0.1;

pub struct CoarseBlock {
    terms: Arc<CellTerms>,
    mass: f64,
    advection: Option<Advection>,
    projectors: Projectors,
    /// The walls' stiffness, lumped.
    springs: Option<SparseMatrix<f64>>,
    pub fine_space: Arc<Space>,
    /// From its nodes to the fine vertices.
    pub prolongation: SparseMatrix<f64>,
    /// Those of the fine vertices, [`tightened`].
    pub fine_projectors: Projectors,
    /// Whether it differs from the fine block by little but the size of its cells.
    pub is_alike: bool,
}

impl CoarseBlock {
    /// `None` where algebraic multigrid does better: where the next mesh cannot follow the shape, the stretching, the
    /// viscosity or the convection.
    pub fn below(fine: &VelocityBlock) -> Option<Self> {
        let (space, ranks) = (&*fine.terms.space, fine.terms.space.communicator());
        let (coarse, embedding) = space.coarser.as_ref()?;
        let stretched = ranks.count(space.stretched_cells().len());
        if stretched as f64 > MOST_STRETCHED * ranks.count(space.mesh.cell_count()) as f64 {
            return None;
        }
        let terms = Arc::new(fine.terms.coarsened(MOST_VISCOSITY_RATIO)?);
        let places = vertex_places(space, embedding);
        let misfit = ranks.max_of(places.len(), |vertex| misfit([space, coarse], places[vertex]));
        if misfit > MOST_MISFIT {
            return None;
        }
        let prolongation = interpolation(coarse, Block::Transfer, places.len(), |vertex| Some(places[vertex][1]));
        let injection = Injection::new(space, coarse, embedding, &prolongation);
        let advection = fine
            .advection
            .map(|advection| Advection::picard(injection.velocities(&advection.velocity).into(), advection.density));
        if advection.as_ref().is_some_and(|advection| greatest_peclet(&terms, advection, fine.mass) > MOST_PECLET) {
            return None;
        }

        let fine_projectors = tightened(fine.projectors, &relative_springs(fine), space);
        let projectors = injected(&injection, &fine_projectors, fine);
        let springs = restricted(&prolongation, &lumped_springs(fine, &fine_projectors), &coarse.halo);
        let is_viscous = terms.is_uniform() && fine.mass == 0.0 && !ranks.any(springs.is_some());
        let is_alike = is_viscous && embedding.is_of_shapes() && misfit < SLIGHT_MISFIT && stretched == 0;
        Some(Self {
            terms,
            fine_space: fine.terms.space.clone(),
            mass: fine.mass,
            advection,
            projectors,
            springs,
            prolongation,
            fine_projectors,
            is_alike,
        })
    }

    pub fn block(&self) -> VelocityBlock<'_> {
        VelocityBlock {
            terms: &self.terms,
            mass: self.mass,
            advection: self.advection.as_ref(),
            projectors: &self.projectors,
            stiffness: self.springs.iter().collect(),
        }
    }
}

/// How far apart a place of the fine mesh and its place in the coarse one are, in barycentric coordinates.
fn misfit(spaces: [&Space; 2], places: [Location; 2]) -> f64 {
    let [own, other] = [0, 1].map(|k| {
        let (mesh, Location { cell, at }) = (&spaces[k].mesh, places[k]);
        let shares = mesh.cell(cell).iter().zip(mesh.simplex.basis(&at)).filter(|(_, share)| *share != 0.0);
        shares.map(|(&node, share)| share * mesh.points[node as usize]).sum::<Point>()
    });
    let (gradients, _) = spaces[1].mesh.linear_gradients(places[1].cell, 1.0);
    gradients.iter().map(|gradient| gradient.dot(&(own - other)).abs()).fold(0.0, f64::max)
}

/// The convection's rate over that of the viscosity and the mass together.
fn greatest_peclet(terms: &CellTerms, advection: &Advection, mass: f64) -> f64 {
    let (momenta, degree) = (advection.momenta(terms), terms.space.element.degree() as f64);
    terms.space.communicator().max_of(momenta.len(), |cell| {
        let affine = terms.affine(cell);
        let rate: f64 = affine.gradients.iter().map(|gradient| gradient.dot(&momenta[cell]).abs()).sum();
        let squares: f64 = affine.gradients.iter().map(|gradient| gradient.norm_squared()).sum();
        degree * rate / (degree * degree * affine.viscosity * squares + mass)
    })
}
