//! What belongs together: the nodes on the two sides of a periodic boundary, and the pieces of a mesh.

use super::{Mesh, bounds};
use crate::algebra::Point;
use crate::error::{Error, Result, describe};
use std::collections::HashMap;

/// Sets of indices, each named by its least member.
pub struct Classes(Vec<u32>);

impl Classes {
    pub fn new(count: usize, pairs: impl IntoIterator<Item = [u32; 2]>) -> Self {
        let mut classes = Self((0..count as u32).collect());
        for pair in pairs {
            let [a, b] = pair.map(|member| classes.least(member));
            classes.0[a.max(b) as usize] = a.min(b);
        }
        classes
    }

    pub fn least(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            let next = self.0[member as usize];
            self.0[member as usize] = self.0[next as usize];
            member = next;
        }
        member
    }
}

impl Mesh {
    /// The parts that share no vertex.
    pub fn pieces(&self) -> usize {
        let mut classes = Classes::new(self.vertex_count, self.edges.iter().copied());
        (0..self.vertex_count as u32).filter(|&vertex| classes.least(vertex) == vertex).count()
    }

    /// The translation from one set of facets to another, and the nodes that it joins.
    pub fn match_sides(&self, sides: &[Vec<u32>; 2]) -> Result<(Point, Vec<[u32; 2]>)> {
        let nodes = sides.each_ref().map(|facets| {
            let mut nodes: Vec<u32> = facets.iter().flat_map(|&facet| self.facet_nodes(facet)).collect();
            nodes.sort_unstable();
            nodes.dedup();
            nodes
        });
        let point = |node: u32| &self.points[node as usize];
        let [from, to] = nodes.each_ref().map(|nodes| bounds(nodes.iter().map(|&node| point(node))));
        let (shift, origin) = ((to[0] + to[1] - from[0] - from[1]) / 2.0, to[0]);
        let edges = nodes[0].iter().filter(|&&node| node as usize >= self.vertex_count);
        let tolerance = 1e-3 * edges.map(|&node| self.chord(node as usize).1).fold(f64::INFINITY, f64::min);
        let mismatch = |reason: String| {
            Error::input(format!("the two sides are not translated copies of each other: {reason}"))
                .help("mesh them alike; in Gmsh, with `Periodic Surface` or `Periodic Curve` and a translation")
        };
        if sides[0].len() != sides[1].len() || nodes[0].len() != nodes[1].len() {
            let size = |side: usize| format!("{} facets with {} nodes", sides[side].len(), nodes[side].len());
            return Err(mismatch(format!("one has {}, and the other {}", size(0), size(1))));
        }
        if shift.norm() <= tolerance {
            return Err(mismatch("they lie in the same place".into()));
        }
        // A point's partner lies in one of the boxes that the corners of its tolerance fall in.
        let box_of = |place: Point| (place - origin).map(|x| (x / (2.0 * tolerance)).floor() as i64);
        let boxes: HashMap<_, u32> = nodes[1].iter().map(|&node| (box_of(*point(node)), node)).collect();
        let partner = |&node: &u32| {
            let wanted = point(node) + shift;
            let corners = (0..8)
                .map(|corner| Point::from_fn(|axis, _| if corner >> axis & 1 == 0 { -tolerance } else { tolerance }));
            let is_alike = |other: &u32| (*other as usize >= self.vertex_count) == (node as usize >= self.vertex_count);
            let found = corners.filter_map(|corner| boxes.get(&box_of(wanted + corner)).copied()).find(is_alike);
            let [own, wanted] = [point(node), &wanted].map(|place| move || describe(place, self.dimension()));
            found
                .map(|other| [node, other])
                .ok_or_else(|| mismatch(format!("the node at {} has no partner at {}", own(), wanted())))
        };
        Ok((shift, nodes[0].iter().map(partner).collect::<Result<_>>()?))
    }
}
