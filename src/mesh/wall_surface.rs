//! The facets of some walls as a surface: its smooth sheets, and its blunt corners.

use super::{Facet, Mesh};
use crate::algebra::{Point, threads};

/// Normals that differ by fewer radians differ by the rounding of a mesh file.
pub const KINK: f64 = 1e-4;
/// A corner of fewer radians changes the flow by less than the cells do.
const LEAST_CORNER: f64 = 0.08;
/// At a corner, the wall turns at least so many times as much as it does one facet further on.
const ABRUPT: f64 = 4.0;

pub struct WallSurface {
    /// Facets whose normals differ by more radians meet in a corner.
    pub(super) corner_angle: f64,
    /// The first of each node's periodic partners. Empty without periodic boundaries.
    first_partner: Vec<u32>,
    /// Ascending by node.
    pub(super) members: Vec<Member>,
}

/// A node of a facet.
#[derive(Clone, Copy)]
pub(super) struct Member {
    /// The first of its periodic partners.
    pub node: u32,
    pub facet: u32,
    pub place: usize,
    /// The facet's own, at the node.
    pub normal: Point,
}

/// Where two facets meet at less than the corner angle, and yet belong to no one smooth surface.
pub struct BluntCorner {
    /// The vertex, or in 3D the edge's node.
    pub node: u32,
    pub facets: [u32; 2],
    /// Between the normals, in radians.
    pub angle: f64,
}

impl WallSurface {
    /// `periodic_nodes` are the nodes across which the surface goes on.
    pub fn new(mesh: &Mesh, facets: &[u32], periodic_nodes: Vec<[u32; 2]>, corner_angle: f64) -> Self {
        let count = if periodic_nodes.is_empty() { 0 } else { mesh.points.len() };
        let first_partner = super::Classes::new(count, periodic_nodes).into_least();
        let mut surface = Self { corner_angle, first_partner, members: Vec::new() };
        let members = |&facet: &u32| {
            let (surface, nodes) = (&surface, mesh.facet_nodes(facet).enumerate());
            nodes.map(move |(place, node)| Member {
                node: surface.first_partner(node),
                facet,
                place,
                normal: mesh.normal_at_node(facet, place),
            })
        };
        let members = threads::flat_map(facets.len(), |k| members(&facets[k]));
        surface.members = threads::sorted(&members, |member| member.node.into());
        surface
    }

    pub(super) fn first_partner(&self, node: u32) -> u32 {
        *self.first_partner.get(node as usize).unwrap_or(&node)
    }

    fn members_at(&self, node: u32) -> &[Member] {
        let node = self.first_partner(node);
        let rest = &self.members[self.members.partition_point(|member| member.node < node)..];
        &rest[..rest.partition_point(|member| member.node == node)]
    }

    /// The pairs of facets that meet at a vertex, or in 3D at an edge, with the angle between their normals.
    fn joints(&self, mesh: &Mesh) -> impl Iterator<Item = ([Member; 2], f64)> {
        let is_joint = |same: &&[Member]| (same[0].place < mesh.dimension()) == (mesh.dimension() == 2);
        let joints = self.members.chunk_by(|a, b| a.node == b.node).filter(is_joint);
        let pairs = joints.flat_map(|same| (0..same.len()).flat_map(move |i| (0..i).map(move |j| [same[i], same[j]])));
        pairs.map(|[a, b]| ([a, b], a.normal.cross(&b.normal).norm().atan2(a.normal.dot(&b.normal))))
    }

    /// The pairs of facets that meet at an angle, but at less than the corner angle.
    pub(super) fn kinks(&self, mesh: &Mesh) -> impl Iterator<Item = ([Member; 2], f64)> {
        self.joints(mesh).filter(|(_, angle)| (KINK..=self.corner_angle).contains(angle))
    }

    /// On a smooth wall, the facets beside a kink turn about as much again at their far vertices. At a corner they
    /// do not.
    pub fn blunt_corners(&self, mesh: &Mesh) -> Vec<BluntCorner> {
        let turn_beyond = |member: &Member, direction: Point| {
            let far_place = if mesh.dimension() == 2 { 1 - member.place } else { (member.place + 2) % 3 };
            let far_vertex = mesh.facet_nodes(member.facet).nth(far_place).expect("a facet has this vertex");
            let normals = self.members_at(far_vertex).iter().map(|other| other.normal);
            let smooth = normals.filter(|normal| normal.dot(&member.normal) > self.corner_angle.cos());
            smooth.map(|normal| (normal - member.normal).dot(&direction).abs()).fold(0.0, f64::max)
        };
        let is_corner = |([a, b], angle): &([Member; 2], f64)| {
            let direction = (a.normal - b.normal).normalize();
            *angle > LEAST_CORNER && *angle > ABRUPT * turn_beyond(a, direction).max(turn_beyond(b, direction))
        };
        let mut corners: Vec<_> = self.kinks(mesh).filter(is_corner).collect();
        if mesh.dimension() == 3 && mesh.communicator.any(!corners.is_empty()) {
            self.drop_sharp_creases(mesh, &mut corners);
        }
        corners
            .into_iter()
            .map(|([a, b], angle)| BluntCorner { node: a.node, facets: [a.facet, b.facet], angle })
            .collect()
    }

    /// Leaves out the blunt stretches of creases that are mostly sharp, as that of a pipe junction is. A crease may cross
    /// many ranks, so all get its edges, which they know by their ends' coordinates.
    fn drop_sharp_creases(&self, mesh: &Mesh, blunt: &mut Vec<([Member; 2], f64)>) {
        let ends_of = |([a, _], _): &([Member; 2], f64)| {
            let node = mesh.facet_nodes(a.facet).nth(a.place).expect("a facet has this node") as usize;
            let mut ends = mesh.edges[node - mesh.vertex_count]
                .map(|end| bytemuck::cast::<_, [u64; 3]>(mesh.points[end as usize]));
            ends.sort_unstable();
            ends
        };
        let gathered = |joints: &[([Member; 2], f64)]| {
            let own = joints.iter().filter(|(members, _)| members.iter().any(|member| mesh.is_own_facet(member.facet)));
            let mut edges = mesh.communicator.all_gather(&Vec::from_iter(own.map(ends_of))).concat();
            edges.sort_unstable();
            edges.dedup();
            edges
        };
        let sharp: Vec<_> = self.joints(mesh).filter(|(_, angle)| *angle > self.corner_angle).collect();
        let (blunt_edges, sharp_edges) = (gathered(blunt), gathered(&sharp));
        let edges = blunt_edges.iter().chain(&sharp_edges).zip(0..);
        let mut ends: Vec<([u64; 3], u32)> = edges.flat_map(|(ends, edge)| ends.map(|end| (end, edge))).collect();
        ends.sort_unstable();
        // A crease ends where it meets others.
        let links = ends.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() == 2).map(|same| [same[0].1, same[1].1]);
        let crease_of = super::Classes::new(ends.len() / 2, links).into_least();
        let mut sharp_excess = vec![0; crease_of.len()];
        for (edge, &crease) in crease_of.iter().enumerate() {
            sharp_excess[crease as usize] += if edge < blunt_edges.len() { -1 } else { 1 };
        }
        blunt.retain(|joint| {
            blunt_edges.binary_search(&ends_of(joint)).is_ok_and(|edge| sharp_excess[crease_of[edge] as usize] <= 0)
        });
    }
}

/// Takes from the front the items that are linked to the first by normals whose cosine is above `smooth`.
pub fn split_off_sheet<'a, T>(items: &mut &'a mut [T], normal: impl Fn(&T) -> Point, smooth: f64) -> &'a mut [T] {
    let (mut count, mut visited) = (1, 0);
    while visited < count {
        let unsorted = count..items.len();
        for other in unsorted {
            if normal(&items[visited]).dot(&normal(&items[other])) > smooth {
                items.swap(count, other);
                count += 1;
            }
        }
        visited += 1;
    }
    items.split_off_mut(..count).expect("the sheet is part of the items")
}

impl Mesh {
    /// A facet's own outward unit normal at one of its nodes.
    pub fn normal_at_node(&self, facet: u32, place: usize) -> Point {
        let Facet { cell, side } = self.facets[facet as usize];
        let at = self.simplex.node_position(self.simplex.side_nodes(side as usize)[place]);
        self.map(cell as usize).area_normal(side as usize, &at).normalize()
    }

    /// The weight of that normal in the wall's. These of N. Max (1999) give the exact normal at a vertex whose
    /// neighbours lie on a sphere or circle.
    pub fn normal_weight(&self, facet: u32, place: usize) -> f64 {
        let (mut corners, dimension) = ([Point::zeros(); 3], self.dimension());
        corners.iter_mut().zip(self.facet_nodes(facet)).for_each(|(corner, node)| *corner = self.points[node as usize]);
        let edge = |k: usize| corners[(place + k) % dimension] - corners[place % dimension];
        match dimension {
            _ if place >= dimension => 1.0,
            2 => edge(1).norm().recip(),
            _ => (edge(1) / edge(1).norm_squared()).cross(&(edge(2) / edge(2).norm_squared())).norm(),
        }
    }
}
