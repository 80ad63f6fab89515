//! Gives each boundary facet its condition, its true surface and its periodic partner.

use super::boundary::BoundaryKind;
use super::groups::{assign_facets, outer_facets_called};
use super::scope::Scope;
use super::settings::Case;
use crate::algebra::Point;
use crate::error::{Error, Result, describe, quoted, to_digits};
use crate::mesh::{Mesh, Surface, WallSurface};

/// A shape's curved group, with its radius and the axes in which that is measured.
pub type RoundWall = (&'static str, f64, &'static [usize]);

/// What the case says about each boundary facet.
#[derive(Clone)]
pub struct Walls {
    /// The facets of each `[boundary]` table.
    pub facets: Vec<Vec<u32>>,
    pub surfaces: Vec<Surface>,
    /// For each facet, an index into `surfaces`.
    pub surface_of: Vec<Option<usize>>,
    /// `mesh.corner_angle`, in radians.
    pub corner_angle: f64,
}

/// A `periodic` table.
#[derive(Clone)]
pub struct PeriodicPair {
    pub name: String,
    /// From the first group to the second.
    pub shift: Point,

    pub second_facets: Vec<u32>,
    /// Each node of one side, with its partner on the other.
    pub nodes: Vec<[u32; 2]>,
}

impl Walls {
    /// With only a shape's own surfaces.
    pub fn new(case: &Case, mesh: &Mesh, round_walls: &[RoundWall], scope: &mut Scope) -> Result<Self> {
        let degrees = |value| {
            scope.number_that("mesh.corner_angle", value, "between 1 and 179 degrees", |a| (1.0..=179.0).contains(&a))
        };
        let corner_angle = case.mesh.corner_angle.as_ref().map_or(Ok(40.0), degrees)?.to_radians();
        let (facets, surface_of) = (assign_facets(case, mesh)?, vec![None; mesh.facets.len()]);
        let mut walls = Self { facets, surfaces: vec![], surface_of, corner_angle };
        for &(name, radius, axes) in round_walls {
            let facets = mesh.groups.iter().filter(|group| group.label() == name).flat_map(|group| &group.facets);
            facets.for_each(|&facet| walls.surface_of[facet as usize] = Some(walls.surfaces.len()));
            walls.surfaces.push(Surface::round(mesh.dimension(), radius, axes));
        }
        Ok(walls)
    }

    /// Adds those that the boundaries name.
    pub fn with_named_surfaces(mut self, case: &Case, mesh: &Mesh, scope: &mut Scope) -> Result<Self> {
        for ((name, boundary), facets) in case.boundary.iter().zip(&self.facets) {
            let Some(level) = &boundary.surface else { continue };
            let key = format!("boundary.{name}.surface");
            let level = scope.formula(&key, level)?;
            scope.check_symbolic(&key, &[level])?;
            let surface = Surface::new(&key, scope.dimension, &mut scope.formulas, level);
            mesh.check_surface(&surface, facets)?;
            facets.iter().for_each(|&facet| self.surface_of[facet as usize] = Some(self.surfaces.len()));
            self.surfaces.push(surface);
        }
        Ok(self)
    }

    /// Curves the mesh to the surfaces, and counts the cells that have to stay straight.
    pub fn fit(&self, case: &Case, mesh: &mut Mesh) -> Result<usize> {
        if !self.surfaces.is_empty() {
            mesh.fit_edge_nodes(&self.surfaces, &self.surface_of)?;
        }
        Ok(mesh.untangle(|mesh| periodic_nodes(case, mesh).unwrap_or_default()))
    }

    /// The slip walls of which only the mesh tells the shape.
    pub fn slip_surface(&self, case: &Case, mesh: &Mesh) -> WallSurface {
        let slipping = case.boundary.values().zip(&self.facets).filter(|(boundary, _)| boundary.is_smooth_slip_wall());
        let facets = slipping.flat_map(|(_, facets)| facets.iter().copied());
        let facets: Vec<u32> = facets.filter(|&facet| self.surface_of[facet as usize].is_none()).collect();
        let pairs = if mesh.communicator.all(facets.is_empty()) { Ok(Vec::new()) } else { periodic_nodes(case, mesh) };
        WallSurface::new(mesh, &facets, pairs.unwrap_or_default(), self.corner_angle)
    }

    /// The warning for corners of slip walls that `mesh.corner_angle` takes for round.
    pub fn blunt_corners(&self, case: &Case, mesh: &Mesh) -> Option<String> {
        let (mut corners, ranks) = (self.slip_surface(case, mesh).blunt_corners(mesh), &mesh.communicator);
        // Both facets of a corner are there if one is an own one, but their neighbours need not be.
        corners.retain(|corner| corner.facets.iter().any(|&facet| mesh.is_own_facet(facet)));
        let angles = || corners.iter().map(|corner| corner.angle);
        let [least, most] =
            [ranks.min(angles().fold(f64::INFINITY, f64::min)), ranks.max(angles().fold(0.0, f64::max))];
        let sharpest = corners.iter().rfind(|corner| corner.angle == most)?;
        let table = self.facets.iter().position(|facets| facets.binary_search(&sharpest.facets[0]).is_ok())?;
        let degrees = sharpest.angle.to_degrees();
        Some(format!(
            "the slip wall {} seems to have a corner at {}, where it turns by {} degrees; that is below \
             `mesh.corner_angle`, so the fluid slides round it, and forces can be far off; for a real corner, set \
             `mesh.corner_angle = {}`; for a round wall, give its `surface`, or mesh it from its true shape",
            quoted(case.boundary.get_index(table)?.0),
            describe(&mesh.points[sharpest.node as usize], mesh.dimension()),
            to_digits(degrees, 2),
            (0.8 * least.to_degrees()).floor()
        ))
    }
}

/// The nodes that the periodic boundaries join. Before `mesh.map`, their sides need not match yet.
pub fn periodic_nodes(case: &Case, mesh: &Mesh) -> Result<Vec<[u32; 2]>> {
    Ok(periodic_pairs(case, mesh)?.into_iter().flat_map(|pair| pair.nodes).collect())
}

pub fn periodic_pairs(case: &Case, mesh: &Mesh) -> Result<Vec<PeriodicPair>> {
    let mut periodic_pairs = Vec::new();
    for (name, boundary) in case.boundary.iter().filter(|(_, boundary)| boundary.kind == BoundaryKind::Periodic) {
        let key = format!("boundary.{name}.on");
        let Some([first, second]) = boundary.on.as_ref().map(|on| on.0.as_slice()) else {
            let error = Error::input("a `periodic` boundary needs exactly two groups").at_key(key);
            return Err(
                error.help("write `on = [\"first\", \"second\"]`, and give each further direction a table of its own")
            );
        };
        let sides = [outer_facets_called(first, mesh)?, outer_facets_called(second, mesh)?];
        let (shift, nodes) = mesh.match_sides(&sides).map_err(|error| error.at_key(key))?;
        let [_, second_facets] = sides;
        periodic_pairs.push(PeriodicPair { name: name.clone(), shift, second_facets, nodes });
    }
    Ok(periodic_pairs)
}

impl Case {
    pub(crate) fn has_periodic_sides(&self) -> bool {
        self.boundary.values().any(|boundary| boundary.kind == BoundaryKind::Periodic)
    }
}
