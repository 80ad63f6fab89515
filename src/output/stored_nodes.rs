//! Finds the nodes of a space among those of a checkpoint, which come one at a time.

use crate::algebra::Point;
use crate::fem::Space;
use crate::mesh::bounds;
use std::collections::BTreeMap;

/// For each node on the boundary, the sum of the ways to the centres of its cells. It tells apart the nodes that lie in
/// one place, as those on the two sides of a thin wall do.
pub fn inward_offsets(space: &Space) -> BTreeMap<usize, Point> {
    let (mesh, mut is_on_boundary, mut offsets) = (&space.mesh, vec![false; space.node_count], BTreeMap::new());
    (0..mesh.facets.len() as u32)
        .flat_map(|facet| space.facet_nodes(facet))
        .for_each(|node| is_on_boundary[node as usize] = true);
    for cell in 0..mesh.cell_count() {
        for (&node, &place) in
            space.cell(cell).iter().zip(mesh.cell(cell)).filter(|(node, _)| is_on_boundary[**node as usize])
        {
            let corners = mesh.cell(cell)[..mesh.simplex.vertices()].iter().map(|&corner| mesh.points[corner as usize]);
            let centre = corners.sum::<Point>() / mesh.simplex.vertices() as f64;
            *offsets.entry(node as usize).or_default() += centre - mesh.points[place as usize];
        }
    }
    offsets
}

pub struct Matcher<'a> {
    space: &'a Space,
    near: f64,
    /// Around this rank's points.
    corners: [Point; 2],
    /// The mesh's points, with their [`depth`], ascending by that. A periodic node may be stored at any of its places.
    points: Vec<(f64, u32)>,
    offsets: BTreeMap<usize, Point>,
    best: Vec<Option<Candidate>>,
}

#[derive(Clone, Copy)]
struct Candidate {
    stored: usize,
    misfit: f64,
    is_tied: bool,
}

/// No lattice has many nodes in one plane across this direction.
fn depth(offset: Point) -> f64 {
    offset.dot(&Point::new(1.0, 2f64.sqrt(), std::f64::consts::E).normalize())
}

impl<'a> Matcher<'a> {
    pub fn new(space: &'a Space) -> Self {
        let [low, high] = space.mesh.bounds();
        let near = 1e-9 * (high - low).norm() + 1e-13 * low.amax();
        let [low, high] = bounds(space.points());
        let corners = [low.add_scalar(-near), high.add_scalar(near)];
        let own = space.points().iter().zip(0..).filter(|&(_, place)| space.is_own(space.node_of(place) as usize));
        let mut points: Vec<(f64, u32)> = own.map(|(point, place)| (depth(point - corners[0]), place)).collect();
        points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        Self { space, near, corners, points, offsets: inward_offsets(space), best: vec![None; space.node_count] }
    }

    /// A stored node, with any [inward offset](inward_offsets).
    pub fn offer(&mut self, stored: usize, position: Point, offset: Option<Point>) {
        if !(self.corners[0] <= position && position <= self.corners[1]) {
            return;
        }
        let (space, own) = (self.space, depth(position - self.corners[0]));
        let around = self.points[self.points.partition_point(|other| other.0 < own - self.near)..].iter();
        for &(_, place) in around.take_while(|other| other.0 <= own + self.near) {
            if (space.mesh.points[place as usize] - position).norm() > self.near {
                continue;
            }
            let node = space.node_of(place) as usize;
            // Without offsets, only the numbering that wrote the file tells two sides apart.
            let by_number = f64::from(stored != node || !space.communicator().is_alone());
            let misfit = offset.zip(self.offsets.get(&node)).map_or(by_number, |(theirs, ours)| (theirs - ours).norm());
            match &mut self.best[node] {
                Some(best) if best.misfit <= misfit => best.is_tied |= best.misfit == misfit && best.stored != stored,
                best => *best = Some(Candidate { stored, misfit, is_tied: false }),
            }
        }
    }

    pub fn is_ambiguous(&self) -> bool {
        self.best.iter().flatten().any(|best| best.is_tied)
    }

    /// Each own node after its stored one, ascending by that; unless some node has none.
    pub fn pairs(&self) -> Option<Vec<(usize, usize)>> {
        let own = (0..self.space.node_count).filter(|&node| self.space.is_own(node));
        let mut pairs: Vec<_> = own.map(|node| Some((self.best[node]?.stored, node))).collect::<Option<_>>()?;
        pairs.sort_unstable();
        Some(pairs)
    }
}
