//! What belongs together: the nodes on the two sides of a periodic boundary, and the pieces of a mesh.

use super::{Mesh, bounds};
use crate::algebra::Point;
use crate::error::{Error, Result, describe};
use crate::parallel::{Address, Communicator};
use std::collections::HashMap;

/// Sets of indices, each named by its least member.
pub struct Classes(Vec<u32>);

impl Classes {
    pub fn new(count: usize, pairs: impl IntoIterator<Item = [u32; 2]>) -> Self {
        let mut classes = Self((0..count as u32).collect());
        pairs.into_iter().for_each(|pair| classes.join(pair));
        classes
    }

    pub fn join(&mut self, pair: [u32; 2]) {
        let [a, b] = pair.map(|member| self.least(member));
        self.0[a.max(b) as usize] = a.min(b);
    }

    pub fn least(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            let next = self.0[member as usize];
            self.0[member as usize] = self.0[next as usize];
            member = next;
        }
        member
    }

    /// The number of each index's set, counted in the order of their least members; and how many sets there are.
    pub fn into_numbers(self) -> (Vec<u32>, usize) {
        let (mut numbers, mut count) = (self.into_least(), 0);
        for member in 0..numbers.len() {
            let least = numbers[member] as usize;
            numbers[member] = if least == member { count } else { numbers[least] };
            count += u32::from(least == member);
        }
        (numbers, count as usize)
    }

    /// The least member of each index's set.
    pub fn into_least(mut self) -> Vec<u32> {
        (0..self.0.len() as u32).map(|member| self.least(member)).collect()
    }
}

/// Numbers the sets that the ranks' own sets form together. This rank has `count`, and each of the `links` joins one of
/// them to a set of another rank. Returns the number of each, and how many there are in all.
pub fn joined_across_ranks(ranks: &Communicator, count: usize, mut links: Vec<(u32, Address)>) -> (Vec<u32>, usize) {
    let mut firsts = vec![0];
    ranks
        .all_gather(&[count as u32])
        .concat()
        .into_iter()
        .for_each(|count| firsts.push(firsts[firsts.len() - 1] + count));
    links.sort_unstable();
    links.dedup();
    let first = firsts[ranks.rank()];
    let pairs: Vec<_> =
        links.iter().map(|(own, other)| [first + own, firsts[other.owner as usize] + other.index]).collect();
    let (numbers, total) =
        Classes::new(firsts[ranks.rank_count()] as usize, ranks.all_gather(&pairs).concat()).into_numbers();
    (numbers[first as usize..][..count].to_vec(), total)
}

impl Mesh {
    /// The parts that share no vertex.
    pub fn pieces(&self) -> usize {
        let mut classes = Classes::new(self.vertex_count, self.edges.iter().copied());
        (0..self.vertex_count as u32).filter(|&vertex| classes.least(vertex) == vertex).count()
    }

    /// The translation from one set of facets to another, and the nodes that it joins.
    ///
    /// Facets are matched, and not nodes: those on the two sides of a slit lie in the same place.
    pub fn match_sides(&self, sides: &[Vec<u32>; 2]) -> Result<(Point, Vec<[u32; 2]>)> {
        self.communicator.together(|| self.match_own_sides(sides))
    }

    fn match_own_sides(&self, sides: &[Vec<u32>; 2]) -> Result<(Point, Vec<[u32; 2]>)> {
        let (dimension, point) = (self.dimension(), |node: u32| &self.points[node as usize]);
        let corners = |facet: u32| self.facet_nodes(facet).take(dimension).map(point);
        let [from, to] = sides.each_ref().map(|facets| bounds(facets.iter().flat_map(|&facet| corners(facet))));
        let [from, to] = [from, to].map(|[low, high]| [self.communicator.min(low), self.communicator.max(high)]);
        let (shift, origin) = ((to[0] + to[1] - from[0] - from[1]) / 2.0, to[0]);
        let edges = sides[0].iter().flat_map(|&facet| self.facet_nodes(facet).skip(dimension));
        let tolerance =
            3e-3 * self.communicator.min(edges.map(|node| self.chord(node as usize).1).fold(f64::INFINITY, f64::min));
        let mismatch = |reason: String| {
            Error::input(format!("the two sides are not translated copies of each other: {reason}"))
                .help("mesh them alike; in Gmsh, with `Periodic Surface` or `Periodic Curve` and a translation")
        };
        let [first, second] = sides.each_ref().map(|facets| self.count_facets(facets));
        if first != second {
            return Err(mismatch(format!("one has {first} facets, and the other {second}")));
        }
        if shift.norm() <= tolerance {
            return Err(mismatch("they lie in the same place".into()));
        }
        let unmatched = |what: &str, place: Point| {
            let [own, wanted] = [place, place + shift].map(|place| describe(&place, dimension));
            mismatch(format!("the {what} at {own} has no partner at {wanted}"))
        };
        // A facet's partner has its centre in one of the boxes that the corners of the tolerance fall in.
        let centre = |facet: u32| corners(facet).sum::<Point>() / dimension as f64;
        let box_of = |place: Point| (place - origin).map(|x| (x / (2.0 * tolerance)).floor() as i64);
        let boxes: HashMap<_, u32> = sides[1].iter().map(|&facet| (box_of(centre(facet)), facet)).collect();
        let mut pairs = Vec::new();
        for &facet in &sides[0] {
            let offset = |corner: usize| Point::from_fn(|axis, _| [-tolerance, tolerance][corner >> axis & 1]);
            let partner = (0..8).find_map(|corner| boxes.get(&box_of(centre(facet) + shift + offset(corner))));
            if partner.is_none() && !self.is_own_facet(facet) {
                continue;
            }
            let partner = *partner.ok_or_else(|| unmatched("facet", centre(facet)))?;
            for node in self.facet_nodes(facet) {
                let is_copy = |&other: &u32| (point(node) + shift - point(other)).amax() <= tolerance;
                let copy = self.facet_nodes(partner).find(is_copy);
                pairs.push([node, copy.ok_or_else(|| unmatched("node", *point(node)))?]);
            }
            if self.facet_normal(facet).dot(&self.facet_normal(partner)) > 0.0 {
                return Err(same_way(describe(&centre(facet), dimension), describe(&centre(partner), dimension)));
            }
        }
        pairs.sort_unstable();
        pairs.dedup();
        Ok((shift, pairs))
    }
}

fn same_way(first: String, second: String) -> Error {
    Error::input(format!(
        "the two sides face the same way, at {first} and at {second}, so what leaves through one cannot enter through \
         the other"
    ))
    .help(
        "periodic sides are translated, opposite copies; for the ends of a bend or a sector, use `pressure` boundaries",
    )
}
