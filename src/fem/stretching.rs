//! Where cells are stretched: the pairs of nodes that lie far closer than their cell is long, and the lines of them.
//!
//! The viscous term ties such nodes so tightly that a pointwise smoother cannot move one without the others.

use super::CellTerms;

use crate::algebra::{Graph, LONGEST_LINE, NONE, threads};
use crate::mesh::{Classes, SHORT_EDGE};

#[derive(Clone, Copy)]
pub struct Link {
    pub ends: [u32; 2],
    /// Its length, over the spacing of the nodes along its cell.
    pub length: f32,
}

impl Link {
    /// Links of about one length stay in the order of their cells, so that a large plane falls into compact parts.
    pub fn order(&self) -> u32 {
        self.length.to_bits() >> 22
    }
}

/// Between the nodes of elements of this degree, the shortest first. The `mass` of a time step hides all that lies
/// further off than momentum diffuses in it, so cells count as no longer.
pub fn links(terms: &CellTerms, degree: usize, mass: f64) -> Vec<Link> {
    let (space, mesh, cells) = (&terms.space, &terms.space.mesh, terms.space.stretched_cells());
    /// In units of √(μ/m).
    const REACH: f64 = 3.0;
    let count = if degree == 1 { mesh.simplex.vertices() } else { mesh.simplex.nodes() };
    let links = threads::flat_map(cells.len(), |index| {
        let cell = cells[index];
        let reach = REACH * terms.units.length * (terms.viscosity(cell)[0] / (mass + terms.mean_drag(cell))).sqrt();
        let (spacing, nodes) = ((mesh.diameter(cell) / degree as f64).min(reach), mesh.cell(cell));
        (0..count).flat_map(|a| (0..a).map(move |b| [a, b])).filter_map(move |ends| {
            let [a, b] = ends.map(|end| mesh.points[nodes[end] as usize]);
            let square = (a - b).norm_squared() / (spacing * spacing);
            let link = || Link { ends: ends.map(|end| space.cell(cell)[end]), length: square.sqrt() as f32 };
            (square < SHORT_EDGE * SHORT_EDGE).then(link)
        })
    });
    threads::sorted(&links, |link| link.order().into())
}

/// The sets of two or more nodes below `count` that links join. Only `is_free` nodes take part.
pub fn lines(links: &[Link], count: usize, is_free: impl Fn(usize) -> bool) -> Graph {
    let (mut classes, mut sizes) = (Classes::new(count, []), vec![1; count]);
    for link in links.iter().filter(|link| link.ends.iter().all(|&end| is_free(end as usize))) {
        let [a, b] = link.ends.map(|end| classes.least(end) as usize);
        if a != b && sizes[a] + sizes[b] <= LONGEST_LINE {
            sizes[a.min(b)] = sizes[a] + sizes[b];
            classes.join(link.ends);
        }
    }
    let (mut line_of, mut found) = (classes.into_least(), 0);
    for node in 0..count {
        line_of[node] = match line_of[node] as usize {
            first if first < node => line_of[first],
            _ if sizes[node] == 1 => NONE,
            _ => (found, found += 1).0,
        };
    }
    Graph::positions(&line_of, found as usize)
}
