//! The finite element space on a mesh, with the facets of each boundary. A sweep makes it once.

use crate::case::{Domain, Element, PeriodicPair, Walls};
use crate::fem::{Space, vertex_volumes};
use std::sync::Arc;

pub struct Discretisation {
    pub space: Arc<Space>,
    pub walls: Walls,
    pub periodic_pairs: Vec<PeriodicPair>,
    /// Each vertex's share of the domain.
    pub volumes: Vec<f64>,
}

impl Discretisation {
    pub fn new(Domain { mesh, walls, periodic_pairs }: Domain, element: Element) -> Self {
        let partners: Vec<[u32; 2]> = periodic_pairs.iter().flat_map(|pair| pair.nodes.iter().copied()).collect();
        let space = Arc::new(Space::new(mesh, element, &partners));
        Self { volumes: vertex_volumes(&space), space, walls, periodic_pairs }
    }

    pub fn volume(&self) -> f64 {
        self.space.communicator().sum(self.volumes.iter().sum())
    }
}
