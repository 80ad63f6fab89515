//! The part of the pressure's preconditioner that sees long, thin domains.
//!
//! A pressure that varies slowly along a duct drives the flow −k∇p, where k is the velocity that a unit force causes.
//! So for such pressures the Schur complement is −div(k∇), and far smaller than the mass matrix says. The inverses
//! of the two are added, as Cahouet and Chabard do for time steps.

use super::velocity::VelocityMultigrid;
use crate::algebra::{Block, Graph, Node, threads, velocity_of};
use crate::device::Device;
use crate::error::Result;
use crate::fem::{CellTerms, Mobility, Transfers, interpolation, laplacian, links, vertex_places};
use crate::solver::multigrid::{
    Coarsening, Cycle, Multigrid, Numbering, Source, Stage, Sweeps, Transfer, smoothed_aggregation,
};
use crate::solver::system::System;

const CYCLE: Cycle = Cycle { first: Sweeps { pre: 1, post: 1 }, others: Sweeps { pre: 1, post: 1 }, lanczos_steps: 6 };

pub struct Lubrication<D: Device> {
    multigrid: Multigrid<D>,
    x: D::Vector,
}

impl<D: Device> Lubrication<D> {
    /// `pattern` is that of the vertices' matrices. Where a time step's mass resists the flow more than the walls do,
    /// there is nothing to add.
    pub fn new(
        device: &D,
        system: &System,
        velocity: &mut VelocityMultigrid<D>,
        pattern: Graph,
    ) -> Result<Option<Self>> {
        let (terms, space) = (system.terms, &system.terms.space);
        let mut mobility = vec![0.0f64; space.vertex_count];
        let [mut rhs, mut x] = [(); 2].map(|()| device.zeros(space.vertex_count));
        for axis in 0..space.simplex().dimension() {
            let force =
                |volume: &f64| std::array::from_fn(|c| if c == axis { volume / terms.units.volume() } else { 0.0 });
            device.write(
                &threads::tabulate::<Node>(space.vertex_count, |vertex| force(&system.volumes[vertex])),
                1.0,
                &mut rhs,
            );
            velocity.cycle(device, &mut rhs, &mut x);
            let flow = device.download(&x, space.vertex_count)?;
            threads::update(&mut mobility, |vertex, most| *most = most.max(velocity_of(&flow[vertex]).norm()));
        }
        space.vertex_halo.refresh(&mut mobility);
        if system.mass() * space.communicator().max_of(mobility.len(), |vertex| mobility[vertex]) > 0.5 {
            return Ok(None);
        }
        let matrix = laplacian::<D::Real>(terms, pattern, Mobility::Viscous(&mobility), system.openings(1.0));
        let aggregated = |terms: &CellTerms, matrix, numbering| {
            smoothed_aggregation(
                device,
                Source::scalar(matrix, numbering, links(terms, 1, 0.0), system.is_closed()),
                CYCLE,
            )
        };
        // These pressures are smooth, so a coarser mesh that serves the velocity holds them too.
        let coarse = velocity.is_geometric.then(|| terms.coarsened(f64::INFINITY)).flatten();
        let multigrid = match coarse.zip(space.coarser.as_ref()) {
            None => aggregated(terms, matrix, Numbering::of_vertices(space))?,
            Some((coarse, (_, embedding))) => {
                let (places, vertices) = (vertex_places(space, embedding), coarse.space.vertex_count);
                let place = |vertex: usize| space.is_own(vertex).then_some(places[vertex][1]);
                let prolongation = interpolation(&coarse.space, Block::Pressure, places.len(), place);
                let mut transfers = Transfers::of(&prolongation, vertices, &space.vertex_halo);
                let mut way = Coarsening::onto(&space.vertex_halo, Numbering::of_vertices(&coarse.space));
                let matrix = way.galerkin(&matrix, [&transfers.restriction, &transfers.prolongation], true);
                way.pad(&mut transfers.restriction);
                let entry = Transfer::new(device, transfers, None, &coarse.space.vertex_halo);
                aggregated(&coarse, matrix, way.coarse)?.below([Stage::Transfer(entry)])
            }
        };
        Ok(Some(Self { multigrid, x: device.zeros(space.vertex_count) }))
    }

    /// pressure += factor · (−div k∇)⁻¹ r.
    pub fn add(&mut self, device: &D, r: &D::Vector, factor: f64, pressure: &mut D::Vector) {
        self.multigrid.cycle(device, r, &mut self.x);
        device.combine(1.0, &[(factor, &self.x)], pressure);
    }
}
