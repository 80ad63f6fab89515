//! Edges and boundary facets, found vertex by vertex so that threads share nothing.
//!
//! `around` lists, for each vertex, its positions in `cells`. An edge or facet belongs to its highest vertex.

use super::ordering::renumber_by_first_use;
use super::{Facet, Simplex};
use crate::algebra::{Graph, NONE, Point, threads};
use crate::error::{Error, Result, describe};

pub type KeyedFacet = ([u32; 3], Facet);

/// A facet's vertices in descending order. In 2D the first is `NONE`.
pub fn key(mut vertices: [u32; 3]) -> [u32; 3] {
    vertices.sort_unstable_by(|a, b| b.cmp(a));
    vertices
}

/// Each cell's vertices and edge nodes, and each edge's vertices.
pub fn number_edges(cells: &[u32], around: &Graph, simplex: Simplex) -> (Vec<u32>, Vec<[u32; 2]>) {
    let (corners, vertex_count) = (simplex.vertices(), around.rows());
    let lower = Graph::from_rows(
        vertex_count,
        || (vec![0u32; vertex_count], Vec::new()),
        |(seen_from, found), vertex, neighbours| {
            found.resize(around.row(vertex).len() * corners + 1, 0);
            let mut count = 0;
            for &position in around.row(vertex) {
                for &other in &cells[cell_of(position, simplex) * corners..][..corners] {
                    let is_new = std::mem::replace(&mut seen_from[other as usize], vertex as u32) != vertex as u32;
                    found[count] = other;
                    count += usize::from(is_new & (other < vertex as u32));
                }
            }
            found[..count].sort_unstable();
            neighbours.extend_from_slice(&found[..count]);
        },
    );

    let mut cell_nodes = vec![0; cells.len() / corners * simplex.nodes()];
    threads::update_chunks(&mut cell_nodes, simplex.nodes(), |cell, nodes| {
        let vertices = &cells[cell * corners..][..corners];
        nodes[..corners].copy_from_slice(vertices);
        for (node, &[a, b]) in nodes[corners..].iter_mut().zip(simplex.edges()) {
            let (low, high) = (vertices[a].min(vertices[b]), vertices[a].max(vertices[b]) as usize);
            *node = lower.starts[high] + lower.row(high).partition_point(|&other| other < low) as u32;
        }
    });
    let edge_places = cell_nodes.chunks_mut(simplex.nodes()).flat_map(|nodes| &mut nodes[corners..]);
    let (new, _) = renumber_by_first_use(edge_places, lower.targets.len());
    threads::update_chunks(&mut cell_nodes, simplex.nodes(), |_, nodes| {
        nodes[corners..].iter_mut().for_each(|node| *node += vertex_count as u32);
    });
    let mut edges = vec![[0; 2]; new.len()];
    for high in 0..vertex_count {
        lower.range(high).for_each(|edge| edges[new[edge] as usize] = [lower.targets[edge], high as u32]);
    }
    (cell_nodes, edges)
}

/// Constant divisors are far cheaper than a variable one.
#[inline(always)]
fn cell_of(position: u32, simplex: Simplex) -> usize {
    match simplex {
        Simplex::Triangle => position as usize / 3,
        Simplex::Tetrahedron => position as usize / 4,
    }
}

/// The facets that have one cell, sorted by key. Cells must be positively oriented.
pub fn boundary(cells: &[u32], around: &Graph, points: &[Point], simplex: Simplex) -> Result<Vec<KeyedFacet>> {
    let pieces = threads::map(threads::runs(around.rows(), 1024), |vertices| {
        let (mut facets, mut sides) = (Vec::new(), Vec::new());
        for vertex in vertices {
            sides_below(cells, around.row(vertex), simplex, &mut sides);
            for same in sides.chunk_by(|a, b| a.0 == b.0) {
                let others = [(same[0].0 >> 32) as u32, same[0].0 as u32];
                match same {
                    [(_, facet, _)] => facets.push((key([vertex as u32, others[0], others[1]]), *facet)),
                    [first, second] if first.2 != second.2 => {}
                    _ => return Err(overlap(same.len(), &points[vertex], simplex)),
                }
            }
        }
        Ok(facets)
    });
    Ok(pieces.into_iter().collect::<Result<Vec<_>>>()?.concat())
}

/// The two cells' sides that have the vertices of a [`key`], if it is that of a facet inside the mesh.
pub fn sides_with(cells: &[u32], around: &Graph, simplex: Simplex, key: [u32; 3]) -> Option<[Facet; 2]> {
    let (corners, vertices) = (simplex.vertices(), &key[3 - simplex.dimension()..]);
    let positions = if vertices[0] == NONE { &[] } else { around.row(vertices[0] as usize) };
    let mut sides = positions.iter().filter_map(|&position| {
        let cell = cell_of(position, simplex);
        let mut others = (0..corners).filter(|&local| !vertices.contains(&cells[cell * corners + local]));
        let side = others.next().filter(|_| others.next().is_none())?;
        Some(Facet { cell: cell as u32, side: side as u8 })
    });
    let [first, second] = [sides.next()?, sides.next()?];
    Some([first.min(second), first.max(second)])
}

/// The sides whose highest vertex stands at `positions`, sorted: their other vertices, their cell, and their turn.
fn sides_below(cells: &[u32], positions: &[u32], simplex: Simplex, sides: &mut Vec<(u64, Facet, bool)>) {
    /// For each vertex of a tetrahedron, the others in an order that keeps its orientation.
    const RINGS: [[usize; 3]; 4] = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]];
    let corners = simplex.vertices();
    sides.resize(positions.len() * 3 + 1, (0, Facet { cell: 0, side: 0 }, false));
    let mut count = 0;
    for &position in positions {
        let cell = cell_of(position, simplex);
        let (vertices, local) = (&cells[cell * corners..][..corners], position as usize - cell * corners);
        for k in 0..simplex.dimension() {
            let (side, high, low, turn) = match simplex {
                Simplex::Triangle => ((local + 1 + k) % 3, vertices[(local + 2 - k) % 3], NONE, k == 0),
                Simplex::Tetrahedron => {
                    let (a, b) = (vertices[RINGS[local][(k + 1) % 3]], vertices[RINGS[local][(k + 2) % 3]]);
                    (RINGS[local][k], a.max(b), a.min(b), a < b)
                }
            };
            sides[count] =
                (u64::from(high) << 32 | u64::from(low), Facet { cell: cell as u32, side: side as u8 }, turn);
            count += usize::from(high < vertices[local]);
        }
    }
    sides.truncate(count);
    sides.sort_unstable_by_key(|side| side.0);
}

fn overlap(cells: usize, near: &Point, simplex: Simplex) -> Error {
    let fault = if cells == 2 {
        "two cells lie on the same side of their common facet"
    } else {
        "a facet has more than two cells"
    };
    Error::input(format!("cells overlap at {}: {fault}", describe(near, simplex.dimension())))
        .help("look for regions that are meshed twice, or for a `map` that folds the mesh")
}
