//! One normal for each smooth sheet of wall that passes through a node.
//!
//! Facet normals would lock a curved wall. Facets are joined into sheets by angle and never by label, so that two
//! groups on one smooth wall share a normal, and a corner inside one group keeps all of its own.

use crate::algebra::{NONE, Point, threads};
use crate::case::Walls;
use crate::error::Result;
use crate::fem::{FacetPoint, Space, facet_points};
use crate::mesh::split_off_sheet;

pub struct Normals {
    /// Facets whose normals differ by more radians meet in an edge or corner.
    pub corner_angle: f64,
    /// Sorted by node.
    pub sheets: Vec<Sheet>,
    /// For each of the facets that were given, the sheet of each of its nodes.
    sheet_of: Vec<[u32; 6]>,
    facet_nodes: usize,
}

pub struct Sheet {
    pub node: u32,
    /// The normal that the wall uses.
    pub normal: Point,
    /// The best estimate of the true wall's normal. `normal` may depart from it to conserve mass.
    pub likely: Point,
    /// How far the facets' normals lie from `likely`, in radians; zero where the surface is known.
    pub spread: f64,
}

/// What one facet says about one of its nodes.
#[derive(Clone)]
struct Opinion {
    node: u32,
    facet: u32,
    place: usize,
    /// The unit normal at the node: the surface's if it is known, else the facet's.
    normal: Point,
    is_exact: bool,
    /// ∫ φ n over the facet, for the node's basis function φ.
    moment: Point,
    /// The facet's weight in the likely normal.
    weight: f64,
}

impl Normals {
    pub fn new(space: &Space, layout: &Walls, facets: &[u32]) -> Result<Self> {
        let mut opinions = threads::sorted(&opinions(space, layout, facets)?, |opinion| opinion.node.into());
        let corner_angle = layout.corner_angle;
        let mut sheet_of = vec![[0; 6]; if facets.is_empty() { 0 } else { space.mesh.facets.len() }];
        let (mut sheets, smooth) = (Vec::new(), corner_angle.cos());
        for mut rest in opinions.chunk_by_mut(|a, b| a.node == b.node) {
            while !rest.is_empty() {
                let members = split_off_sheet(&mut rest, |opinion| opinion.normal, smooth);
                members.iter().for_each(|member| sheet_of[member.facet as usize][member.place] = sheets.len() as u32);
                sheets.push(Sheet::new(members, space));
            }
        }
        // The far nodes of a ghost facet lack some of their other facets.
        let sheets_of = |facet: u32| sheet_of[facet as usize].map(|sheet| &sheets[sheet as usize]);
        let values =
            |facet: u32| sheets_of(facet).map(|sheet| [sheet.normal, sheet.likely, Point::repeat(sheet.spread)]);
        for (facet, values) in space.mesh.facet_values_of_owners(facets, values) {
            for (&sheet, [normal, likely, spread]) in sheet_of[facet as usize][..space.facet_width()].iter().zip(values)
            {
                let sheet = &mut sheets[sheet as usize];
                (sheet.normal, sheet.likely, sheet.spread) = (normal, likely, spread.x);
            }
        }
        Ok(Self { corner_angle, sheets, sheet_of, facet_nodes: space.facet_width() })
    }

    /// Each node of the facets, once with each normal that they give it.
    pub fn at_nodes(&self, facets: &[u32]) -> impl Iterator<Item = (u32, Point)> {
        let mut used = vec![false; self.sheets.len()];
        for &facet in facets {
            self.sheet_of[facet as usize][..self.facet_nodes].iter().for_each(|&sheet| used[sheet as usize] = true);
        }
        self.sheets.iter().zip(used).filter(|(_, used)| *used).map(|(sheet, _)| (sheet.node, sheet.normal))
    }

    /// The normal between the nodes.
    pub fn at(&self, point: &FacetPoint) -> Point {
        let sheets = self.sheet_of[point.facet as usize].iter().map(|&sheet| self.sheets[sheet as usize].normal);
        sheets.zip(point.basis).map(|(normal, value)| normal * value).sum::<Point>().normalize()
    }

    pub fn at_points(&self, points: &[FacetPoint]) -> Vec<Point> {
        threads::tabulate(points.len(), |i| self.at(&points[i]))
    }

    /// The greatest [`Sheet::spread`] on a facet.
    pub fn spread(&self, facet: u32) -> f64 {
        let sheets = &self.sheet_of[facet as usize][..self.facet_nodes];
        sheets.iter().map(|&sheet| self.sheets[sheet as usize].spread).fold(0.0, f64::max)
    }

    /// The normal at a facet's node.
    pub fn at_place(&self, facet: u32, place: usize) -> Point {
        self.sheets[self.sheet_of[facet as usize][place] as usize].normal
    }
}

/// Each node of the facets, ascending, once with each facet's own normal there.
pub fn of_facets(space: &Space, facets: &[u32]) -> Vec<(u32, Point)> {
    let places = facets.iter().flat_map(|&facet| space.facet_nodes(facet).enumerate().map(move |place| (facet, place)));
    let mut normals: Vec<_> =
        places.map(|(facet, (place, node))| (node, space.mesh.normal_at_node(facet, place))).collect();
    normals.sort_by_key(|&(node, _)| node);
    normals
}

impl Sheet {
    fn new(members: &[Opinion], space: &Space) -> Self {
        let node = members[0].node;
        let known = || members.iter().filter(|member| member.is_exact);
        if let Some(normal) = known().map(|member| member.normal).sum::<Point>().try_normalize(0.0) {
            return Self { node, normal, likely: normal, spread: 0.0 };
        }
        let mean = members.iter().map(|member| member.weight * member.normal).sum::<Point>();
        // Round the tip of a needle, the normals can cancel.
        let likely = mean.try_normalize(0.0).unwrap_or(members[0].normal);
        let spread = members.iter().map(|member| (member.normal - likely).norm()).sum::<f64>() / members.len() as f64;
        // With n along ∫ φ n, nothing leaks through the wall. A quadratic vertex function has no integral on a flat
        // triangle, so there any normal is tight.
        let has_moment = space.element.vertices_carry_flux(space.simplex()) || node as usize >= space.vertex_count;
        let tight = members.iter().map(|member| member.moment).sum::<Point>().try_normalize(0.0).filter(|_| has_moment);
        Self { node, normal: tight.unwrap_or(likely), likely, spread }
    }
}

fn opinions(space: &Space, layout: &Walls, facets: &[u32]) -> Result<Vec<Opinion>> {
    let mesh = &space.mesh;
    let (known, unknown): (Vec<u32>, Vec<u32>) = facets.iter().partition(|&&f| layout.surface_of[f as usize].is_some());
    let points = facet_points(space, &unknown);
    let of_facet = |points: &[FacetPoint]| {
        let facet = points[0].facet;
        let opinion = |(place, node): (usize, u32)| Opinion {
            node,
            facet,
            place,
            normal: mesh.normal_at_node(facet, place),
            is_exact: false,
            moment: points.iter().map(|point| point.area * point.basis[place] * point.normal).sum(),
            weight: mesh.normal_weight(facet, place),
        };
        space.facet_nodes(facet).enumerate().map(opinion).collect::<Vec<_>>()
    };
    let count = points.len() / unknown.len().max(1);
    let mut opinions = threads::flat_map(unknown.len(), |k| of_facet(&points[k * count..][..count]));

    for (index, surface) in layout.surfaces.iter().enumerate() {
        let facets: Vec<u32> =
            known.iter().copied().filter(|&f| layout.surface_of[f as usize] == Some(index)).collect();
        let (width, mut points, mut point_of) = (space.facet_width(), Vec::new(), vec![NONE; mesh.points.len()]);
        let nodes: Vec<u32> = facets.iter().flat_map(|&facet| mesh.facet_nodes(facet).take(width)).collect();
        for &node in &nodes {
            if point_of[node as usize] == NONE {
                point_of[node as usize] = points.len() as u32;
                points.push(mesh.points[node as usize]);
            }
        }
        let normals = surface.nearest_normals(points)?;
        let outward = threads::tabulate(facets.len(), |k| mesh.facet_normal(facets[k]));
        let known = threads::tabulate(nodes.len(), |k| {
            let (facet, place, normal) = (facets[k / width], k % width, normals[point_of[nodes[k] as usize] as usize]);
            let (node, normal) = (space.node_of(nodes[k]), normal * normal.dot(&outward[k / width]).signum());
            Opinion { node, facet, place, normal, is_exact: true, moment: Point::zeros(), weight: 1.0 }
        });
        if opinions.is_empty() { opinions = known } else { opinions.extend(known) }
    }
    Ok(opinions)
}
