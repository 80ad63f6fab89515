//! Work on whole flows, which is done where they lie.

use crate::algebra::{MirroredVector, PRESSURE, threads, velocity_of};
use crate::device::{OffloadedFlow, VectorPool};
use crate::parallel::Communicator;
use nalgebra::Vector2;

/// Σ factor · flow, over as many as there are of both.
pub fn blend(factors: &[f64], flows: &[MirroredVector]) -> MirroredVector {
    if let Some(pool) = flows.iter().find_map(VectorPool::of) {
        return pool.combination(factors, flows);
    }
    let flows: Vec<&[_]> = flows.iter().map(|flow| flow.as_slice()).collect();
    let at_node = |node: usize| {
        std::array::from_fn(|c| factors.iter().zip(&flows).map(|(factor, flow)| factor * flow[node][c]).sum())
    };
    threads::tabulate(flows[0].len(), at_node).into()
}

/// Σ |u|² and Σ |u − v|² over the nodes.
pub fn squares(ranks: &Communicator, u: &MirroredVector, v: &MirroredVector) -> [f64; 2] {
    if let Some(found) = OffloadedFlow::of(u).map(|u| u.squares(v)) {
        return ranks.sum([found.sum, found.sum_of_changes]);
    }
    let at_node = |node: usize| {
        let own = velocity_of(&u[node]);
        Vector2::new(own.norm_squared(), (own - velocity_of(&v[node])).norm_squared())
    };
    ranks.sum_of(u.len(), at_node).into()
}

/// The velocity's difference from an `earlier` one, over its own size.
pub fn relative_change(ranks: &Communicator, flow: &MirroredVector, earlier: &MirroredVector) -> f64 {
    let [square, change] = squares(ranks, flow, earlier);
    if change == 0.0 { 0.0 } else { (change / square).sqrt() }
}

/// For another unit of the pressure.
pub fn with_pressures_times(mut flow: MirroredVector, factor: f64) -> MirroredVector {
    if factor != 1.0 {
        threads::update(flow.host_mut(), |_, node| node[PRESSURE] *= factor);
    }
    flow
}
