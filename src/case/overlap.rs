//! Which ghost cells a rank needs for a case.

use super::boundary::{Boundary, BoundaryKind};
use super::groups::groups_of;
use super::settings::{Case, Equations, Stabilisation};
use super::walls::periodic_nodes;
use crate::algebra::threads;
use crate::mesh::{Classes, FarGroups, Group, Mesh};

/// A mesh is shared out once it has so many cells for each rank, or is the finest.
pub const FEWEST_CELLS_EACH: f64 = 64.0;

pub struct Overlap {
    /// The first of each vertex's periodic partners.
    pub partners: Vec<u32>,
    /// For each boundary that a rank needs all of if it touches it, the cells at its vertices.
    undivided: Vec<Vec<bool>>,
}

pub fn far_groups(case: &Case, groups: &[Group]) -> FarGroups {
    // The stabilisation of a static pressure's inlet couples all its nodes, as the profile of an inflow does.
    let stabilises_inlets = case.time.is_none()
        && case.exact.is_none()
        && case.fluid.equations != Equations::Stokes
        && case.method.stabilisation != Stabilisation::None;
    let of_tables = |is_wanted: &dyn Fn(&Boundary) -> bool| {
        let tables = case.boundary.iter().filter(|(_, boundary)| is_wanted(boundary));
        Vec::from_iter(tables.map(|(name, boundary)| groups_of(name, boundary, groups)))
    };
    FarGroups {
        periodic: of_tables(&|boundary| boundary.kind == BoundaryKind::Periodic).concat(),
        undivided: of_tables(&|boundary| {
            boundary.kind == BoundaryKind::Inflow
                || boundary.kind == BoundaryKind::Pressure && boundary.total != Some(true) && stabilises_inlets
        }),
    }
}

impl Overlap {
    /// Periodic sides that do not match are left apart, and refused when the mesh is finished.
    pub fn new(case: &Case, mesh: &Mesh) -> Self {
        let pairs = periodic_nodes(case, mesh).unwrap_or_default();
        let pairs = pairs.into_iter().filter(|pair| (pair[0] as usize) < mesh.vertex_count);
        let partners = Classes::new(mesh.vertex_count, pairs).into_least();
        let cells_at = |groups: &Vec<usize>| {
            let facets = groups.iter().flat_map(|&group| mesh.outer_facets(&mesh.groups[group]));
            mesh.cells_at(facets.flat_map(|&facet| mesh.facet_nodes(facet).take(mesh.dimension())), &partners)
        };
        Self { undivided: far_groups(case, &mesh.groups).undivided.iter().map(cells_at).collect(), partners }
    }

    /// Some `own` cells, with so many layers around them.
    pub fn cells(&self, mesh: &Mesh, own: &[bool], layers: usize) -> Vec<bool> {
        let mut kept = (0..layers).fold(own.to_vec(), |kept, _| mesh.cells_near(&kept, &self.partners));
        for cells in self.undivided.iter().filter(|cells| cells.iter().zip(own).any(|(near, own)| near & own)) {
            kept.iter_mut().zip(cells).for_each(|(kept, near)| *kept |= near);
        }
        // The two sides of a thin wall share no node.
        for cells in mesh.groups.iter().flat_map(|group| &group.inner).map(|sides| sides.map(|side| side.cell as usize))
        {
            cells.iter().for_each(|&cell| kept[cell] |= own[cells[0]] || own[cells[1]]);
        }
        kept
    }
}

/// A part with one layer of ghosts, and some `further` cells.
pub fn trimmed(case: &Case, part: &Mesh, further: &[usize]) -> Mesh {
    let overlap = Overlap::new(case, part);
    let mut kept = overlap.cells(part, &threads::tabulate(part.cell_count(), |cell| part.is_own(cell)), 1);
    further.iter().for_each(|&cell| kept[cell] = true);
    part.trimmed(&kept, &overlap.partners)
}
