//! The finite element space on a mesh, with the facets of each boundary. A sweep makes it once.

use crate::algebra::Node;
use crate::case::{Domain, Element, PeriodicPair, Walls};
use crate::fem::{Space, vertex_volumes};
use crate::mesh::Embedding;

use std::sync::{Arc, OnceLock};

pub struct Discretisation {
    pub space: Arc<Space>,
    pub walls: Walls,
    pub periodic_pairs: Vec<PeriodicPair>,
    /// Each vertex's share of the domain.
    pub volumes: Vec<f64>,
    /// Those of the basis functions about the middle of the mesh, once a free rigid motion has needed them.
    pub moments: OnceLock<Vec<Node>>,
    /// That of the space's [coarser](Space::coarser) one.
    pub coarser: Option<Arc<Discretisation>>,
}

impl Discretisation {
    pub fn new(Domain { mesh, walls, periodic_pairs, coarser }: Domain, element: Element) -> Self {
        let partners: Vec<[u32; 2]> = periodic_pairs.iter().flat_map(|pair| pair.nodes.iter().copied()).collect();

        let mut space = Space::new(mesh, element, &partners);
        let coarser = coarser.map(|coarser| {
            let (domain, parentage) = *coarser;
            let coarse = Self::new(domain, element);
            space.coarser = Some((coarse.space.clone(), Embedding::new(parentage, &space.mesh, &coarse.space.mesh)));
            Arc::new(coarse)
        });
        Self {
            volumes: vertex_volumes(&space),
            space: space.into(),
            walls,
            periodic_pairs,
            moments: OnceLock::new(),
            coarser,
        }
    }

    pub fn volume(&self) -> f64 {
        self.space.communicator().sum(self.volumes.iter().sum())
    }
}
