//! Eddy viscosities: Smagorinsky's, and that of the projection-based variational multiscale model.
//!
//! Both add ∫ 2ρ (C h)² |D(u′)| D(u′) : D(v′), where h is the cube root of a cell's volume, or in 2D the
//! square root of its area. For Smagorinsky u′ is u, and
//! for the other u less its linear interpolant. The term is a load, from the last step's flow. That costs an error of
//! h² times the step, and leaves the matrix and its preconditioner as they are. To keep it stable, the
//! eddy viscosity has a cap that grows as the step shrinks.

use crate::algebra::{MirroredVector, Point, Tensor, add_velocity, threads, velocity_of};
use crate::boundary::Boundaries;
use crate::case::{Case, Convection, Equations, Scope, TurbulenceModel};
use crate::device::{EddyModel, OffloadedFlow};
use crate::error::{Error, Result};
use crate::fem::{CellTerms, Rule};
use crate::mesh::{Barycentric, Facet, MAX_NODES};

use std::sync::Arc;

/// A load from the last step is stable up to an eddy viscosity of μ plus this times ρ / (Δt Σ|∇λ|²).
const STABLE: f64 = 0.04;

pub struct EddyViscosity {
    is_multiscale: bool,
    constant: f64,
    damping: Option<Damping>,
}

/// Van Driest's.
struct Damping {
    constant: f64,
    /// This rank's facets of the no-slip walls.
    walls: Vec<u32>,
    /// Each vertex's from them, as its first number.
    distances: MirroredVector,
}

/// `turbulence.grad_div`. Unlike the eddy viscosity, this term is part of the matrix.
pub fn grad_div(case: &Case, scope: &mut Scope, warnings: &mut Vec<String>) -> Result<f64> {
    const KEY: &str = "turbulence.grad_div";
    let Some(settings) = &case.turbulence else { return Ok(0.0) };
    let (is_mini, has_model) = (case.method.element.has_cell_bubbles(), settings.model != TurbulenceModel::None);
    for (key, value) in [("constant", &settings.constant), ("damping", &settings.damping)] {
        let warning = format!("`turbulence.{key}` has no effect, because `turbulence.model` is `none`");
        warnings.extend((value.is_some() && !has_model).then_some(warning));
    }
    if has_model && case.method.convection == Convection::Skew && case.fluid.equations != Equations::Stokes && !is_mini
    {
        warnings.push(
            "on a mesh that needs a turbulence model, the `skew` form can drain a fast mean flow; \
             `method.convection = \"convective\"` with `turbulence.grad_div = 10` loses far less momentum"
                .into(),
        );
    }
    let Some(value) = &settings.grad_div else { return Ok(0.0) };
    match scope.number_that(KEY, value, "between 0 and 1000", |factor| (0.0..=1000.0).contains(&factor))? {
        factor if is_mini && factor > 0.0 && !has_model => {
            warnings.push(format!("`{KEY}` is ignored, because this term locks MINI elements"));
            Ok(0.0)
        }
        factor if is_mini && factor > 0.0 => Err(Error::input("this term locks MINI elements")
            .at_key(KEY)
            .help("set it to 0, or use Taylor–Hood elements")),
        factor => Ok(factor),
    }
}

impl EddyViscosity {
    pub fn new(case: &Case, scope: &mut Scope, terms: &CellTerms, boundaries: &Boundaries) -> Result<Option<Self>> {
        let Some(settings) = case.turbulence.as_ref().filter(|table| table.model != TurbulenceModel::None) else {
            return Ok(None);
        };
        let is_multiscale = settings.model == TurbulenceModel::Vms;
        if is_multiscale && !case.method.element.has_edge_nodes() {
            return Err(Error::input(
                "the small scales of `vms` are the quadratic part of the velocity, which MINI elements lack",
            )
            .at_key("turbulence.model")
            .help("use Taylor–Hood elements, or `smagorinsky`"));
        }
        let mut number = |key: &str, value: &Option<_>, usual: f64| {
            value.as_ref().map_or(Ok(usual), |value| {
                scope.number_that(key, value, "zero or positive", |x| x >= 0.0 && x.is_finite())
            })
        };
        let (constant, damping) = (
            number("turbulence.constant", &settings.constant, 0.1)?,
            number("turbulence.damping", &settings.damping, 26.0)?,
        );
        let walls: Vec<u32> = boundaries
            .walls
            .iter()
            .filter(|wall| wall.traits.is_no_slip)
            .flat_map(|wall| terms.space.mesh.own_facets(&wall.facets))
            .collect();
        let distances = (damping > 0.0 && terms.space.communicator().any(!walls.is_empty()))
            .then(|| terms.space.mesh.distances_from(&walls));
        let distances = distances.map(|of_mesh| {
            // Periodic partners are one vertex, and the nearest wall may lie beyond their side.
            let mut least = vec![[f64::INFINITY, 0.0, 0.0, 0.0]; terms.space.vertex_count];
            for (vertex, distance) in of_mesh.into_iter().enumerate() {
                let own = &mut least[terms.space.node_of(vertex as u32) as usize][0];
                *own = own.min(distance);
            }
            least.into()
        });
        let damping = distances.map(|distances| Damping { constant: damping, walls, distances });
        Ok(Some(Self { is_multiscale, constant, damping }))
    }

    pub fn leave_device(&mut self) {
        self.damping.iter_mut().for_each(|damping| _ = damping.distances.host_mut());
    }

    /// Subtracts the term from a right-hand side. All is in the solver's units.
    pub fn add_load(
        &self,
        terms: &Arc<CellTerms>,
        density: f64,
        step: f64,
        flow: &MirroredVector,
        rhs: &mut MirroredVector,
    ) {
        let (space, units, simplex) = (&terms.space, terms.units, terms.space.simplex());
        let wall_unit = self.damping.as_ref().map_or(0.0, |own| wall_unit(terms, &own.walls, flow, density));
        if let Some(flow) = OffloadedFlow::on_cells(flow, terms) {
            let (is_multiscale, constant, cap) = (self.is_multiscale, self.constant, STABLE * density / step);
            let damping = self.damping.as_ref().map(|own| (&own.distances, wall_unit * own.constant));
            return flow.add_eddy_load(terms, EddyModel { density, constant, cap, damping, is_multiscale }, rhs);
        }
        let (sums, _) = space.patches.total(|patch, sums| {
            for (cell, nodes) in space.patches.cells(patch) {
                let (affine, mut values) = (terms.affine(cell), values_of(terms, cell, flow));
                let length =
                    self.constant * if units.dimension == 2 { affine.volume.sqrt() } else { affine.volume.cbrt() };
                let most = affine.viscosity
                    + STABLE * density / (step * affine.gradients.iter().map(Point::norm_squared).sum::<f64>());
                if self.is_multiscale {
                    for (node, &[a, b]) in (simplex.vertices()..).zip(simplex.edges()) {
                        values[node] -= (values[a] + values[b]) / 2.0;
                    }
                    values[..simplex.vertices()].fill(Point::zeros());
                }
                let (first, mut forces) =
                    (if self.is_multiscale { simplex.vertices() } else { 0 }, [Point::zeros(); MAX_NODES]);
                for (at, weight) in &Rule::straight(simplex).points {
                    let gradients = space.gradients(at, &affine.gradients);
                    let strain = (first..space.width())
                        .map(|a| values[a] * gradients[a].transpose())
                        .sum::<Tensor>()
                        .symmetric_part();
                    let viscosity =
                        density * (length * self.damped(space.cell(cell), at, wall_unit)).powi(2) * strain.norm();
                    let stress = 2.0 * viscosity.min(most) * weight * affine.volume * strain;
                    (first..space.width()).for_each(|a| forces[a] += stress * gradients[a]);
                }
                for (node, ends) in (first..).zip(simplex.edges()).filter(|_| self.is_multiscale) {
                    ends.iter().for_each(|&end| forces[end] -= forces[node] / 2.0);
                }
                (0..space.width()).for_each(|a| add_velocity(&mut sums[nodes[a] as usize], forces[a]));
            }
        });
        threads::update(rhs.host_mut(), |node, load| add_velocity(load, -velocity_of(&sums[node])));
    }

    /// 1 − exp(−y⁺/A).
    fn damped(&self, nodes: &[u32], at: &Barycentric, wall_unit: f64) -> f64 {
        let Some(Damping { constant, distances, .. }) = &self.damping else { return 1.0 };
        let distance: f64 = nodes
            .iter()
            .zip(at)
            .filter(|(_, weight)| **weight > 0.0)
            .map(|(&vertex, weight)| weight * distances[vertex as usize][0])
            .sum();
        1.0 - (-distance / (wall_unit * constant)).exp()
    }
}

fn values_of(terms: &CellTerms, cell: usize, flow: &MirroredVector) -> [Point; MAX_NODES] {
    std::array::from_fn(|a| {
        terms.space.cell(cell).get(a).map_or(Point::zeros(), |&node| velocity_of(flow.node(node as usize)))
    })
}

/// ν/u_τ in the user's units, from the mean shear rate on some walls.
fn wall_unit(terms: &CellTerms, walls: &[u32], flow: &MirroredVector, density: f64) -> f64 {
    let sums: nalgebra::Vector2<f64> = terms.space.communicator().sum_of(walls.len(), |index| {
        let Facet { cell, side } = terms.space.mesh.facets[walls[index] as usize];
        let (affine, dimension) = (terms.affine(cell as usize), terms.units.dimension);
        let centre = std::array::from_fn(|v| f64::from(v <= dimension && v != side as usize) / dimension as f64);
        let (inward, gradients) = (affine.gradients[side as usize], terms.space.gradients(&centre, &affine.gradients));
        let shear: Point =
            values_of(terms, cell as usize, flow).iter().zip(gradients).map(|(u, grad)| u * grad.dot(&inward)).sum();
        affine.volume * nalgebra::Vector2::new(shear.norm() / affine.viscosity, inward.norm())
    });
    terms.units.length / (density * sums.x / sums.y).sqrt()
}
