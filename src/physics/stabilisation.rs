//! The parameters and the load of the [stabilised convection](crate::fem::CellSupg), from the advecting velocity.
//!
//! They follow each cell's own metric, so a thin cell along the flow counts as long for the convection, and as thin for
//! the viscosity.

use crate::algebra::{Node, PRESSURE, Point, Tensor, add_velocity, threads, velocity_of};
use crate::case::{Case, Equations, Stabilisation, TurbulenceModel};
use crate::device::OffloadedFlow;
use crate::error::Result;
use crate::fem::{Advection, BodyForce, CellSupg, CellTerms, Rule, SupgTangent};
use crate::mesh::{Barycentric, Location, MAX_NODES};
use std::sync::Arc;

/// The cell Péclet numbers between which the terms rise from nothing to their whole size.
const ONSET: [f64; 2] = [4.0, 10.0];
/// Eddies carry their errors into the thin cells along walls. So where this share of a transient flow's cells is not
/// resolved, the terms set in earlier, and the convection conserves momentum in all cells.
const WIDESPREAD: f64 = 0.25;
const EARLY_ONSET: [f64; 2] = [0.0, 1.0];
/// τ times the rate of the convection. It is half of what makes a line of quadratic cells an upwind scheme: more ties the
/// pressure's error into the velocity, and loses steady flows on coarse meshes.
const TIME_SCALE: f64 = 0.18;
/// With this share of BDF2's mass, τ is half of a short time step.
const MASS: f64 = 4.0 / 3.0;
/// Drag damps the wiggles as viscosity does. With this share of it, τ times the drag stays below one.
const DRAG: f64 = 0.1;
/// γ, in units of the viscosity that would diffuse across the cell as fast as the flow crosses it.
const GRAD_DIV: f64 = 0.4;

/// Whether the case has convection, and asks for its stabilisation.
pub fn is_wanted(case: &Case, warnings: &mut Vec<String>) -> bool {
    let (choice, is_stokes) = (case.method.stabilisation, case.fluid.equations == Equations::Stokes);
    let reason = match case.method.element.has_cell_bubbles() {
        _ if is_stokes => Some("has no effect, because Stokes flow has no convection"),
        true => Some("adds nothing in the cells, because MINI elements stabilise the convection by their bubbles"),
        false => None,
    };
    warnings.extend(
        reason.filter(|_| choice == Stabilisation::Supg).map(|reason| format!("`method.stabilisation` {reason}")),
    );
    let has_model = case.turbulence.as_ref().is_some_and(|table| table.model != TurbulenceModel::None);
    !is_stokes && (choice == Stabilisation::Supg || choice == Stabilisation::Auto && !has_model)
}

/// The flow in one cell, in the solver's units.
struct CellFlow<'a> {
    terms: &'a CellTerms,
    cell: usize,
    density: f64,
    nodes: [Node; MAX_NODES],
    points: [QuadraturePoint; 4],
}

#[derive(Clone, Copy, Default)]
struct QuadraturePoint {
    at: Barycentric,
    /// Of the barycentric coordinates.
    gradients: [Point; 4],
    volume: f64,
    velocity: Point,
}

pub struct Stabiliser<'a> {
    terms: &'a Arc<CellTerms>,
    force: &'a BodyForce,
    advection: &'a Advection,
    /// The basis functions at each point.
    basis: Vec<(Barycentric, [f64; MAX_NODES])>,
}

impl<'a> Stabiliser<'a> {
    pub fn new(terms: &'a Arc<CellTerms>, force: &'a BodyForce, advection: &'a Advection) -> Self {
        let points = Rule::straight(terms.space.simplex()).points.iter();
        Self { terms, force, advection, basis: points.map(|(at, _)| (*at, terms.space.basis(at))).collect() }
    }

    /// For a time step with this `mass`. `None` if the mesh resolves the flow.
    pub fn parameters(&self, mass: f64) -> Option<Arc<Vec<CellSupg>>> {
        let (count, ranks) = (self.terms.space.mesh.cell_count(), self.terms.space.communicator());
        let offloaded = OffloadedFlow::on_cells(&self.advection.velocity, self.terms);
        if offloaded.is_some_and(|w| ranks.sum(w.unresolved_cells(self.terms, self.advection.density, ONSET)) == 0.0) {
            return None;
        }
        let scales = threads::tabulate(count, |cell| self.flow(cell).scales());
        let own = self.terms.space.mesh.own_cell_count();
        let unresolved = ranks.sum_of(own, |cell| scales[cell].share(ONSET).0) / ranks.count(own) as f64;
        let spread = if mass > 0.0 { (unresolved / WIDESPREAD).min(1.0).powi(2) } else { 0.0 };
        let onset = [0, 1].map(|end| ONSET[end] + spread * (EARLY_ONSET[end] - ONSET[end]));
        let of_cell = |cell: usize| {
            let own = scales[cell].parameters(mass, onset).0;
            CellSupg { share: own.share.max(2.0 * spread - 1.0), ..own }
        };
        (unresolved > 0.0).then(|| threads::tabulate(count, of_cell).into())
    }

    /// Of a steady flow.
    pub fn tangents(&self) -> Result<Vec<SupgTangent>> {
        const RUN: usize = 256;
        let Some(supg) = &self.advection.supg else { return Ok(Vec::new()) };
        let mut tangents: Vec<SupgTangent> = bytemuck::zeroed_vec(supg.len());
        let outcomes = threads::map(tangents.chunks_mut(RUN).zip(threads::runs(supg.len(), RUN)), |(tangents, run)| {
            let cells: Vec<usize> = run.clone().filter(|&cell| supg[cell].share > 0.0).collect();
            for (&cell, forces) in cells.iter().zip(self.forces(&cells)?.chunks(self.basis.len())) {
                let (flow, tangent) = (self.flow(cell), &mut tangents[cell - run.start]);
                tangent.slopes = flow.scales().parameters(0.0, ONSET).1.map(|slope| slope as f32);
                for ((point, force), residual) in flow.points().iter().zip(forces).zip(&mut tangent.residuals) {
                    *residual = (flow.residual(point) - force).push(0.0).cast().into();
                }
            }
            Ok(())
        });
        self.terms.space.communicator().agree(outcomes.into_iter().collect::<Result<()>>()).map(|()| tangents)
    }

    /// Whether the momentum residual has more than the kernels know of.
    pub fn has_load(&self) -> bool {
        self.advection.supg.is_some() && (self.loads_all_cells() || self.terms.space.mesh.curved.contains(&true))
    }

    fn loads_all_cells(&self) -> bool {
        !self.force.is_balanced() || !self.terms.is_uniform() || self.terms.drag.is_some()
    }

    /// The SUPG term of the body force, and of the drag and the viscous force that the kernels leave out.
    pub fn add_load(&self, rhs: &mut [Node]) -> Result<()> {
        let (space, supg) = (&self.terms.space, self.advection.supg.as_deref().map_or(&[][..], Vec::as_slice));
        let is_loaded = |cell: usize| self.loads_all_cells() || space.mesh.curved[cell];
        let (sums, outcomes) = space.patches.total(|patch, sums| {
            let active =
                space.patches.cells(patch).into_iter().filter(|&(cell, _)| supg[cell].share > 0.0 && is_loaded(cell));
            let (cells, nodes): (Vec<_>, Vec<_>) = active.unzip();
            for ((&cell, nodes), forces) in cells.iter().zip(nodes).zip(self.forces(&cells)?.chunks(self.basis.len())) {
                let flow = self.flow(cell);
                for (point, force) in flow.points().iter().zip(forces) {
                    let load = supg[cell].time_scale
                        * flow.density
                        * point.volume
                        * (force + flow.viscous_rest(point) - flow.drag(point));
                    for (&node, gradient) in
                        nodes[..space.width()].iter().zip(space.gradients(&point.at, &point.gradients))
                    {
                        add_velocity(&mut sums[node as usize], load * point.velocity.dot(&gradient));
                    }
                }
            }
            Ok(())
        });
        threads::update(rhs, |node, load| add_velocity(load, velocity_of(&sums[node])));
        outcomes.into_iter().collect()
    }

    /// What the known pressure leaves of the body force, at each point of some cells.
    fn forces(&self, cells: &[usize]) -> Result<Vec<Point>> {
        let places = cells.iter().flat_map(|&cell| self.basis.iter().map(move |&(at, _)| Location { cell, at }));
        let (forces, units) =
            (self.force.remainders(&self.terms.space.mesh, &places.collect::<Vec<_>>())?, self.terms.units);
        Ok(forces.into_iter().map(|force| force * (units.length / units.pressure())).collect())
    }

    #[inline(always)]
    fn flow(&self, cell: usize) -> CellFlow<'_> {
        let (terms, space, mut nodes) = (self.terms, &self.terms.space, [[0.0; 4]; MAX_NODES]);
        nodes.iter_mut().zip(space.cell(cell)).for_each(|(own, &node)| *own = self.advection.velocity[node as usize]);
        let (map, straight) = (space.mesh.curved[cell].then(|| space.mesh.map(cell)), terms.straight(cell));
        let mut points = [QuadraturePoint::default(); 4];
        for (point, (at, basis)) in points.iter_mut().zip(&self.basis) {
            let (gradients, volume) =
                map.as_ref().map_or(straight, |map| map.linear_gradients(at, terms.units.length.recip()));
            let velocity = nodes.iter().zip(basis).map(|(node, phi)| *phi * velocity_of(node)).sum();
            *point = QuadraturePoint { at: *at, gradients, volume: volume / self.basis.len() as f64, velocity };
        }
        CellFlow { terms, cell, density: self.advection.density, nodes, points }
    }
}

/// What a cell's parameters follow from.
#[derive(Clone, Copy)]
struct Scales {
    /// The r.m.s. of √Σ (ρ w·∇λ)² over so many `points`.
    rate: f64,
    points: f64,
    /// Σ |∇λ|².
    metric: f64,
    viscosity: f64,
    drag: f64,
}

impl Scales {
    /// ξ, and its slope by the logarithm of the rate.
    fn share(&self, [first, last]: [f64; 2]) -> (f64, f64) {
        let peclet = self.rate / (8f64.sqrt() * self.metric * self.viscosity + DRAG * self.drag);
        let x = if peclet > first { ((peclet - first) / (last - first)).min(1.0) } else { 0.0 };
        (x * x * (3.0 - 2.0 * x), 6.0 * x * (1.0 - x) * peclet / (last - first))
    }

    /// With their slopes.
    fn parameters(&self, mass: f64, onset: [f64; 2]) -> (CellSupg, Node) {
        let (Self { rate, points, metric, viscosity, .. }, (share, of_share)) = (*self, self.share(onset));
        if share == 0.0 {
            return Default::default();
        }
        let (time, grad_div) = ((rate / TIME_SCALE).hypot(MASS * mass).recip(), GRAD_DIV * rate / metric);
        let of_time = time * (of_share - share * (time * rate / TIME_SCALE).powi(2));
        let slopes =
            [of_time, grad_div * (of_share + share), of_share, 0.0].map(|slope| slope / (points * rate * rate));
        (CellSupg { time_scale: share * time, grad_div: share * grad_div, share, viscosity }, slopes)
    }
}

impl CellFlow<'_> {
    fn points(&self) -> &[QuadraturePoint] {
        &self.points[..self.terms.space.simplex().vertices()]
    }

    fn viscosity(&self) -> f64 {
        let samples = self.terms.rule(self.cell).points.iter().zip(self.terms.viscosity(self.cell));
        if self.terms.is_uniform() { 1.0 } else { samples.map(|((_, weight), mu)| weight * mu).sum() }
    }

    #[inline(always)]
    fn scales(&self) -> Scales {
        let along =
            |point: &QuadraturePoint| point.gradients.iter().map(|grad| grad.dot(&point.velocity).powi(2)).sum::<f64>();
        let points = self.points().len() as f64;
        let rate = self.density * (self.points().iter().map(along).sum::<f64>() / points).sqrt();
        Scales {
            rate,
            metric: self.points[0].gradients.iter().map(Point::norm_squared).sum(),
            viscosity: self.viscosity(),
            drag: self.terms.mean_drag(self.cell),
            points,
        }
    }

    fn velocity_gradient(&self, point: &QuadraturePoint) -> Tensor {
        let gradients = self.terms.space.gradients(&point.at, &point.gradients);
        self.nodes.iter().zip(gradients).map(|(node, gradient)| velocity_of(node) * gradient.transpose()).sum()
    }

    /// The kernels' Δ of any values at the nodes.
    fn laplacian(&self, point: &QuadraturePoint, value: impl Fn(usize) -> Point) -> Point {
        let simplex = self.terms.space.simplex();
        let of_edge = |(node, &[a, b]): (usize, &[usize; 2])| {
            (8.0 * value(node) - 4.0 * (value(a) + value(b))) * point.gradients[a].dot(&point.gradients[b])
        };
        (simplex.vertices()..).zip(simplex.edges()).map(of_edge).sum()
    }

    /// ρ w·∇w + ∇p − div 2μD(w).
    fn residual(&self, point: &QuadraturePoint) -> Point {
        let pressure: Point = self.nodes.iter().zip(point.gradients).map(|(node, grad)| node[PRESSURE] * grad).sum();
        let viscous =
            self.viscosity() * self.laplacian(point, |a| velocity_of(&self.nodes[a])) + self.viscous_rest(point);
        self.density * self.velocity_gradient(point) * point.velocity + pressure - viscous + self.drag(point)
    }

    fn drag(&self, point: &QuadraturePoint) -> Point {
        self.terms.mean_drag(self.cell) * point.velocity
    }

    /// What a curved cell and a varying viscosity add to the kernels' μΔw.
    fn viscous_rest(&self, point: &QuadraturePoint) -> Point {
        let (terms, mesh, corners) = (self.terms, &self.terms.space.mesh, self.points().len());
        if terms.is_uniform() && !mesh.curved[self.cell] {
            return Point::zeros();
        }
        // The viscosity's best linear fit, at the vertices.
        let mut fit = [0.0; 4];
        for ((at, weight), mu) in terms.rule(self.cell).points.iter().zip(terms.viscosity(self.cell)) {
            (0..corners).for_each(|v| fit[v] += weight * mu * corners as f64 * ((corners + 1) as f64 * at[v] - 1.0));
        }
        let viscosity: f64 = fit.iter().zip(point.at).map(|(mu, share)| mu * share).sum();
        let slope: Point = fit.iter().zip(point.gradients).map(|(mu, gradient)| *mu * gradient).sum();
        let gradient = self.velocity_gradient(point);
        let bend = self.laplacian(point, |a| mesh.points[mesh.cell(self.cell)[a] as usize]) / terms.units.length;
        let bend = if mesh.curved[self.cell] { gradient * bend } else { Point::zeros() };
        (viscosity - self.viscosity()) * self.laplacian(point, |a| velocity_of(&self.nodes[a])) - viscosity * bend
            + (gradient + gradient.transpose()) * slope
    }
}
