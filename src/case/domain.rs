//! Makes the mesh that a case describes.

use super::scope::Scope;
use super::settings::{Case, Element, only_keys};
use super::shape::{COMMON_KEYS, shape};
use super::value::Value;
use super::walls::{RoundWall, Seam, Walls, seams};
use crate::algebra::rounded;
use crate::error::{Error, Result};
use crate::mesh::{self, Mesh, RawMesh, Shape, Simplex};
use rayon::prelude::*;

/// A mesh whose size is known, and which has not been made yet.
pub struct MeshPlan {
    source: Source,
    refinements: usize,
}

enum Source {
    Shape(Shape),
    File(String, RawMesh),
}

pub struct Domain {
    pub mesh: Mesh,
    pub walls: Walls,
    pub seams: Vec<Seam>,
}

impl MeshPlan {
    pub fn new(case: &Case, scope: &mut Scope) -> Result<Self> {
        let is_count = |count: f64| count >= 0.0 && count.fract() == 0.0;
        let count = |value| scope.number_that("mesh.refine", value, "a whole number that is not negative", is_count);
        let refinements = case.mesh.refine.as_ref().map_or(Ok(0.0), count)? as usize;
        let source = match (case.mesh.shape, case.mesh_path()) {
            (Some(kind), None) => Source::Shape(shape(kind, &case.mesh, scope)?),
            (None, Some(path)) => {
                only_keys(&case.mesh, "mesh", "a mesh from a file", &[&["file"], COMMON_KEYS])?;
                let name = path.display().to_string();
                let raw = match case.built_in_mesh() {
                    Some(bytes) => mesh::read(&name, bytes),
                    None => mesh::read_file(&path).map_err(|error| error.unless_placed_at_key("mesh.file")),
                };
                Source::File(name, raw?)
            }
            _ => return Err(Error::input("exactly one of `file` and `shape` is needed").at_key("mesh")),
        };
        Ok(Self { source, refinements })
    }

    pub fn simplex(&self) -> Simplex {
        match &self.source {
            Source::Shape(shape) => shape.simplex(),
            Source::File(_, raw) => raw.simplex,
        }
    }

    /// The number of unknowns, closely enough to plan memory.
    pub fn unknowns(&self, element: Element) -> f64 {
        let dimension = self.simplex().dimension() as f64;
        let cells = match &self.source {
            Source::Shape(shape) if self.refinements == 0 && element == Element::TaylorHood => return shape.unknowns(),
            Source::Shape(shape) => shape.cell_count(),
            Source::File(_, raw) => (raw.cells.len() / raw.simplex.vertices()) as f64,
        };
        let for_cell = match element {
            Element::TaylorHood => 4.5,
            Element::Mini => dimension + (dimension + 1.0) * self.simplex().volume(),
        };
        for_cell * cells * (self.refinements as f64 * dimension).exp2()
    }

    pub fn build(self, case: &Case, scope: &mut Scope, warnings: &mut Vec<String>) -> Result<Domain> {
        scope.dimension = self.simplex().dimension();
        let (mesh, round_walls) = match self.source {
            Source::Shape(shape) => (shape.mesh().finish().map_err(|e| e.at_key("mesh"))?, shape.round_walls()),
            Source::File(name, raw) => {
                let mesh = raw.finish().map_err(|error| error.at_place(name, None))?;
                if let pieces @ 2.. = mesh.pieces() {
                    warnings.push(format!(
                        "the mesh has {pieces} separate pieces, and the pressure in a closed one has no set level; \
                         in Gmsh, `BooleanFragments` joins volumes that touch"
                    ));
                }
                (mesh, Vec::new())
            }
        };
        let mut draft = Draft { case, scope, round_walls, straightened: 0 };
        // A map fits best on the finest mesh. But a named surface is in the final coordinates, and must wait for it.
        let names_surfaces = case.boundary.values().any(|boundary| boundary.surface.is_some());
        let [early, late] = if names_surfaces { [0, self.refinements] } else { [self.refinements, 0] };
        let mesh = draft.refine(mesh, early)?;
        let mesh = draft.transform(mesh)?;
        let mut mesh = draft.refine(mesh, late)?;

        let walls = draft.walls(&mesh)?;
        if case.mesh.curved && case.method.element == Element::TaylorHood {
            draft.straightened += walls.fit(&mut mesh)?;
        } else {
            mesh.straighten();
        }
        if let count @ 1.. = draft.straightened {
            warnings.push(format!(
                "{count} cell(s) stay straight, because curving would turn them inside out; a finer mesh at the wall avoids this"
            ));
        }
        Ok(Domain { seams: seams(case, &mesh, scope)?, mesh, walls })
    }
}

impl Case {
    /// Makes the mesh twice as fine: by a shape's own counts, else by one more refinement.
    pub(crate) fn halve_cells(&mut self) {
        let changed = |value: &Value, factor: f64, more: f64| match value {
            Value::Number(number) => Value::Number(factor * number + more),
            Value::Expression(text) => Value::Expression(format!("{factor}*({text}) + {more}")),
        };
        match &mut self.mesh.cells {
            Some(counts) => counts.0.iter_mut().for_each(|count| *count = changed(count, 2.0, 0.0)),
            None => self.mesh.refine = Some(changed(self.mesh.refine.as_ref().unwrap_or(&0.0.into()), 1.0, 1.0)),
        }
    }
}

/// What goes with a mesh while it is changed.
struct Draft<'a> {
    case: &'a Case,
    scope: &'a mut Scope,
    round_walls: Vec<RoundWall>,
    straightened: usize,
}

impl Draft<'_> {
    fn walls(&mut self, mesh: &Mesh) -> Result<Walls> {
        Walls::new(self.case, mesh, &self.round_walls)?.with_named_surfaces(self.case, mesh, self.scope)
    }

    fn refine(&mut self, mut mesh: Mesh, times: usize) -> Result<Mesh> {
        // Curves that no surface explains have to be handed down.
        let keep_bends = mesh.curved.contains(&true);
        for _ in 0..times {
            self.straightened += self.walls(&mesh)?.fit(&mut mesh)?;
            mesh = mesh.refined(keep_bends).map_err(|error| error.at_key("mesh.refine"))?;
        }
        Ok(mesh)
    }

    /// `map`, then `scale`.
    fn transform(&mut self, mut mesh: Mesh) -> Result<Mesh> {
        /// Between these sizes, no power of a length that the solver forms leaves the range of f64.
        const SIZES: std::ops::RangeInclusive<f64> = 1e-30..=1e30;
        if let Some(map) = &self.case.mesh.map {
            // A shape's walls live on as curved cells.
            self.straightened +=
                Walls::new(self.case, &mesh, &std::mem::take(&mut self.round_walls))?.fit(&mut mesh)?;
            mesh = mesh.mapped(&self.scope.vector_field("mesh.map", map)?).map_err(|error| error.at_key("mesh.map"))?;
        }
        if let Some(scale) = &self.case.mesh.scale {
            let scale = self.scope.positive("mesh.scale", scale)?;
            mesh.points.par_iter_mut().for_each(|point| *point *= scale);
            self.round_walls.iter_mut().for_each(|(_, radius, _)| *radius *= scale);
        }
        let [low, high] = mesh.bounds();
        if !SIZES.contains(&(high - low).max()) {
            let message =
                format!("the domain is {} across, and the limits are 1e-30 and 1e30", rounded((high - low).max()));
            return Err(Error::input(message).at_key("mesh").help("check `scale`, or choose another unit of length"));
        }
        Ok(mesh)
    }
}
