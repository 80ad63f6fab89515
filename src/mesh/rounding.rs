//! Curves flat facets to the smooth wall that they stand for. Refined as they are, they would become a polygon with
//! flat sides, and slip flow would tend to the polygon's.
//!
//! Each edge becomes the parabola that best fits the normals at its ends. The curved facets then give better normals,
//! also on the wall's rim, where the flat ones see one side only.

use super::Mesh;
use super::surface::step_along_rim;
use super::wall_surface::{KINK, Member, WallSurface, split_off_sheet};
use crate::algebra::{Point, Tensor};
use std::collections::HashMap;

const ROUNDS: usize = 4;

/// The facets at a vertex that belong to one smooth surface.
struct Sheet {
    members: Vec<Member>,
    /// Whether they surround the vertex in one plane. Its edges then stay straight.
    is_flat: bool,
}

impl Mesh {
    /// Leaves a wall as it is if it has curved edges already. Corners stay corners, however blunt.
    pub fn round_off(&mut self, wall: &WallSurface) {
        let mut edge_nodes =
            wall.members.iter().map(|member| member.node as usize).filter(|&node| node >= self.vertex_count);
        let is_curved = edge_nodes.any(|node| self.points[node] != self.chord(node).0);
        if self.communicator.any(is_curved) || !self.communicator.any(wall.kinks(self).next().is_some()) {
            return;
        }
        let (sheets, rims) = (self.sheets(wall), self.rims(wall));
        let sheet_of: HashMap<(u32, usize), usize> = (sheets.iter().enumerate())
            .flat_map(|(index, sheet)| sheet.members.iter().map(move |member| ((member.facet, member.place), index)))
            .collect();
        let on_edges =
            &wall.members[wall.members.partition_point(|member| (member.node as usize) < self.vertex_count)..];
        for _ in 0..ROUNDS {
            let normals: Vec<Point> = sheets.iter().map(|sheet| self.mean_normal(sheet)).collect();
            for members in on_edges.chunk_by(|a, b| a.node == b.node) {
                let (mut stiffness, mut pull) = (Tensor::zeros(), Point::zeros());
                for member in members {
                    let places = self.edge_ends(member.place);
                    let ends = places.map(|place| sheet_of[&(member.facet, place)]);
                    let [from, to] = places.map(|place| self.points[self.facet_node(member.facet, place)]);
                    let sag = (to - from).dot(&(normals[ends[1]] - normals[ends[0]])) / 8.0;
                    let normal = (normals[ends[0]] + normals[ends[1]]).normalize();
                    stiffness += normal * normal.transpose();
                    pull += normal * if ends.iter().any(|&end| sheets[end].is_flat) { 0.0 } else { sag };
                }
                let offset = step_along_rim(stiffness, pull, rims.get(&members[0].node).map_or(&[], Vec::as_slice));
                let nodes: Vec<usize> =
                    members.iter().map(|member| self.facet_node(member.facet, member.place)).collect();
                nodes.into_iter().for_each(|node| self.points[node] = self.chord(node).0 + offset);
            }
            self.find_curved_cells();
            self.refresh_points();
        }
    }

    fn facet_node(&self, facet: u32, place: usize) -> usize {
        self.facet_nodes(facet).nth(place).expect("a facet has this node") as usize
    }

    /// The places in a facet of the vertices of one of its edge nodes.
    fn edge_ends(&self, place: usize) -> [usize; 2] {
        self.simplex.edges()[place - self.dimension()]
    }

    fn sheets(&self, wall: &WallSurface) -> Vec<Sheet> {
        /// Facets that meet at this share of a blunt corner's angle lie on its two sides.
        const PARTING: f64 = 0.7;
        let mut angle_at: HashMap<u32, f64> = HashMap::new();
        for corner in wall.blunt_corners(self) {
            let edge = (corner.node as usize).checked_sub(self.vertex_count);
            for vertex in edge.map_or([corner.node; 2], |edge| self.edges[edge]) {
                let angle = angle_at.entry(wall.first_partner(vertex)).or_insert(wall.corner_angle);
                *angle = angle.min(PARTING * corner.angle);
            }
        }
        let mut members: Vec<Member> =
            wall.members.iter().copied().filter(|member| member.place < self.dimension()).collect();
        let mut sheets = Vec::new();
        for mut rest in members.chunk_by_mut(|a, b| a.node == b.node) {
            let smooth = angle_at.get(&rest[0].node).unwrap_or(&wall.corner_angle).cos();
            while !rest.is_empty() {
                let members = split_off_sheet(&mut rest, |member| member.normal, smooth).to_vec();
                let is_plane = members.iter().all(|member| (member.normal - members[0].normal).norm() < KINK);
                let sheet = Sheet { is_flat: is_plane && members.len() >= self.dimension(), members };
                let mean = self.mean_normal(&sheet);
                if sheet.members.iter().all(|member| member.normal.dot(&mean) > wall.corner_angle.cos()) {
                    sheets.push(sheet);
                } else {
                    // The tip of a cone has no normal.
                    sheets.extend(sheet.members.iter().map(|&member| Sheet { members: vec![member], is_flat: false }));
                }
            }
        }
        sheets
    }

    fn mean_normal(&self, sheet: &Sheet) -> Point {
        let weighted = |&Member { facet, place, .. }: &Member| {
            self.normal_weight(facet, place) * self.normal_at_node(facet, place)
        };
        sheet.members.iter().map(weighted).sum::<Point>().normalize()
    }

    /// For each edge node, the normals of the other boundaries' facets that it lies on. It has to stay in their planes.
    fn rims(&self, wall: &WallSurface) -> HashMap<u32, Vec<Point>> {
        let mut is_wall = vec![false; self.facets.len()];
        wall.members.iter().for_each(|member| is_wall[member.facet as usize] = true);
        let mut rims: HashMap<u32, Vec<Point>> = HashMap::new();
        for facet in (0..self.facets.len() as u32).filter(|&facet| !is_wall[facet as usize]) {
            for node in self.facet_nodes(facet).skip(self.dimension()) {
                rims.entry(wall.first_partner(node)).or_default().push(self.facet_normal(facet));
            }
        }
        rims
    }
}
