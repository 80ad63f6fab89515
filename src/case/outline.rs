//! A mesh with all that is known of its true walls, from which finer ones can be made.

use super::scope::Scope;
use super::settings::{Case, Element};
use super::walls::{RoundWall, Seam, Walls, seams};
use crate::error::{Error, Result, rounded};
use crate::mesh::{Classes, Location, Mesh};
use rayon::prelude::*;

#[derive(Clone)]
pub struct Outline {
    pub mesh: Mesh,
    round_walls: Vec<RoundWall>,
    /// The cells that could not be curved.
    straightened: usize,
}

/// The mesh that a problem is solved on.
pub struct Domain {
    pub mesh: Mesh,
    pub walls: Walls,
    pub seams: Vec<Seam>,
}

impl Outline {
    /// Applies the case's `refine`, `map` and `scale`.
    pub(super) fn new(
        mesh: Mesh,
        round_walls: Vec<RoundWall>,
        refinements: usize,
        case: &Case,
        scope: &mut Scope,
    ) -> Result<Self> {
        // A map fits best on the finest mesh. But a named surface is in the final coordinates, and must wait for it.
        let names_surfaces = case.boundary.values().any(|boundary| boundary.surface.is_some());
        let [early, late] = if names_surfaces { [0, refinements] } else { [refinements, 0] };
        Self { mesh, round_walls, straightened: 0 }
            .refined(early, case, scope)?
            .transformed(case, scope)?
            .refined(late, case, scope)
    }

    /// Another mesh of the same domain.
    pub fn with_mesh(&self, mesh: Mesh) -> Self {
        Self { mesh, round_walls: self.round_walls.clone(), straightened: self.straightened }
    }

    fn walls(&self, case: &Case, scope: &mut Scope) -> Result<Walls> {
        Walls::new(case, &self.mesh, &self.round_walls)?.with_named_surfaces(case, &self.mesh, scope)
    }

    fn refined(mut self, times: usize, case: &Case, scope: &mut Scope) -> Result<Self> {
        // Curves that no surface explains have to be handed down.
        let keep_bends = self.mesh.curved.contains(&true);
        for _ in 0..times {
            self.straightened += self.walls(case, scope)?.fit(&mut self.mesh)?;
            self.mesh = self.mesh.refined(keep_bends).map_err(|error| error.at_key("mesh.refine"))?;
        }
        Ok(self)
    }

    /// With some cells refined; and where each node of the new mesh lies in the old.
    pub fn bisected(&self, cells: &[u32], case: &Case, scope: &mut Scope) -> Result<(Self, Vec<Location>)> {
        let (mut fitted, keep_bends) = (self.clone(), self.mesh.curved.contains(&true));
        self.walls(case, scope)?.fit(&mut fitted.mesh)?;
        let (mesh, places) = fitted
            .mesh
            .bisected(cells, &self.pairs(case, scope)?, keep_bends)
            .map_err(|error| error.at_key("adapt"))?;
        Ok((Self { mesh, ..fitted }, places))
    }

    fn pairs(&self, case: &Case, scope: &mut Scope) -> Result<Vec<[u32; 2]>> {
        Ok(seams(case, &self.mesh, scope)?.into_iter().flat_map(|seam| seam.pairs).collect())
    }

    /// As the summary counts them.
    pub fn unknowns(&self, case: &Case, scope: &mut Scope) -> Result<usize> {
        let (mesh, mut partners) = (&self.mesh, Classes::new(self.mesh.points.len(), self.pairs(case, scope)?));
        let mut below = |count: usize| (0..count as u32).filter(|&node| partners.least(node) == node).count();
        let vertices = below(mesh.vertex_count);
        let velocities =
            if case.method.element == Element::Mini { vertices + mesh.cell_count() } else { below(mesh.points.len()) };
        Ok(mesh.dimension() * velocities + vertices)
    }

    pub fn finish(mut self, case: &Case, scope: &mut Scope, warnings: &mut Vec<String>) -> Result<Domain> {
        let (walls, mut mesh) = (self.walls(case, scope)?, self.mesh);
        if case.mesh.curved && case.method.element == Element::TaylorHood {
            self.straightened += walls.fit(&mut mesh)?;
        } else {
            mesh.straighten();
        }
        if let count @ 1.. = self.straightened {
            warnings.push(format!(
                "{count} cell(s) stay straight, because curving would turn them inside out; a finer mesh at the wall avoids this"
            ));
        }
        Ok(Domain { seams: seams(case, &mesh, scope)?, mesh, walls })
    }

    /// `map`, then `scale`.
    fn transformed(mut self, case: &Case, scope: &mut Scope) -> Result<Self> {
        /// Between these sizes, no power of a length that the solver forms leaves the range of f64.
        const SIZES: std::ops::RangeInclusive<f64> = 1e-30..=1e30;
        let mut mesh = self.mesh;
        if let Some(map) = &case.mesh.map {
            // A shape's walls live on as curved cells.
            self.straightened += Walls::new(case, &mesh, &std::mem::take(&mut self.round_walls))?.fit(&mut mesh)?;
            mesh = mesh.mapped(&scope.vector_field("mesh.map", map)?).map_err(|error| error.at_key("mesh.map"))?;
        }
        if let Some(scale) = &case.mesh.scale {
            let scale = scope.positive("mesh.scale", scale)?;
            mesh.points.par_iter_mut().for_each(|point| *point *= scale);
            self.round_walls.iter_mut().for_each(|(_, radius, _)| *radius *= scale);
        }
        let [low, high] = mesh.bounds();
        if !SIZES.contains(&(high - low).max()) {
            let message =
                format!("the domain is {} across, and the limits are 1e-30 and 1e30", rounded((high - low).max()));
            return Err(Error::input(message).at_key("mesh").help("check `scale`, or choose another unit of length"));
        }
        Ok(Self { mesh, ..self })
    }
}
