//! Makes the mesh that a case describes.

use super::overlap::{FEWEST_CELLS_EACH, Overlap, far_groups};
use super::regions::{self, has_solids, without_solids};
use super::scope::Scope;
use super::settings::{Case, Element, only_keys};
use super::shape::{COMMON_KEYS, shape};
use super::triangulation::{FacetedWalls, Triangulation, wants_coarser};
use super::value::Value;
use crate::error::{Error, Result};
use crate::mesh::{self, Bricks, Mesh, MeshFile, RawMesh, Shape, ShapeMesh, Simplex, Whole};
use crate::parallel::Communicator;

/// A mesh whose size is known, and which has not been made yet.
pub struct MeshPlan {
    source: Source,
    refinements: usize,
    faceted_walls: FacetedWalls,
    ranks: Communicator,
    /// Of the file.
    warnings: Vec<String>,
    pub notes: Vec<String>,
}

enum Source {
    Shape(Shape),
    /// Only the root has read it.
    File {
        name: String,
        raw: Option<Box<RawMesh>>,
        simplex: Simplex,
        cells: usize,
    },
    Made(Box<Triangulation>),
}

impl MeshPlan {
    pub fn new(case: &Case, scope: &mut Scope, ranks: &Communicator) -> Result<Self> {
        let refinements = case.mesh.refine.as_ref().map_or(Ok(0), |times| scope.count("mesh.refine", times, 0))?;
        let (mut warnings, mut notes) = (Vec::new(), Vec::new());
        let mut of_root = |name: String, read: &dyn Fn() -> Result<MeshFile>| {
            let mut fluid = || {
                let file = read()?;
                (warnings, notes) = (file.warnings, file.notes);
                without_solids(case, file.mesh)
            };
            let raw = ranks.is_root().then(&mut fluid).transpose()?.map(Box::new);
            let [dimension, cells] =
                ranks.of_root(raw.as_ref().map_or([0; 2], |raw| [raw.simplex.dimension(), raw.cell_count()]));
            Ok(Source::File { name, raw, simplex: Simplex::of(dimension), cells })
        };
        let source = match (case.mesh.shape, case.mesh_path()) {
            (Some(_), None) if case.mesh.lists.is_some() => {
                return Err(Error::input("a mesh from arrays has no `shape`").at_key("mesh.shape").help("remove it"));
            }
            (Some(kind), None) if has_solids(case) => {
                let shape = shape(kind, &case.mesh, scope)?;
                let make = || {
                    Ok(MeshFile { mesh: ShapeMesh::curved(&shape)?.to_raw(), warnings: Vec::new(), notes: Vec::new() })
                };
                of_root(kind.to_string(), &make)?
            }
            (Some(kind), None) => Source::Shape(shape(kind, &case.mesh, scope)?),
            (None, Some(path)) => {
                only_keys(&case.mesh, "mesh", "a mesh from a file", &[&["file", "facets"], COMMON_KEYS])?;
                let (name, facets) =
                    (path.display().to_string(), case.mesh.facets.as_ref().map(|facets| case.beside(facets)));
                of_root(name.clone(), &|| match case.built_in_mesh() {
                    Some(bytes) => mesh::read(&name, bytes),
                    None => mesh::read_file(&path, facets.as_deref())
                        .map_err(|error| error.unless_placed_at_key("mesh.file")),
                })?
            }
            (None, None) if let Some(lists) = &case.mesh.lists => {
                only_keys(&case.mesh, "mesh", "a mesh from arrays", &[COMMON_KEYS])?;
                of_root("mesh".into(), &|| lists.0.read())?
            }
            _ => return Err(Error::input("exactly one of `file` and `shape` is needed").at_key("mesh")),
        };
        if let Source::File { raw, .. } = &source {
            notes.extend(raw.as_ref().and_then(|raw| regions::note(case, &raw.regions)));
            ranks.merge_warnings(&mut notes);
        }
        let plan =
            Self { source, refinements, faceted_walls: FacetedWalls::Rounded, ranks: ranks.clone(), warnings, notes };
        if plan.cell_count() < ranks.rank_count() as f64 {
            let message = format!("the mesh has {} cells, and the run {} ranks", plan.cell_count(), ranks.rank_count());
            return Err(Error::input(message).at_key("mesh").help("start fewer ranks, or use a finer mesh"));
        }
        Ok(plan)
    }

    /// With slip walls whose flat facets stay flat when they are refined.
    pub fn with_flat_facets(self) -> Self {
        Self { faceted_walls: FacetedWalls::Flat, ..self }
    }

    pub fn of(triangulation: Triangulation) -> Self {
        let ranks = triangulation.mesh.communicator.clone();
        let (warnings, notes) = Default::default();
        Self {
            source: Source::Made(triangulation.into()),
            refinements: 0,
            faceted_walls: FacetedWalls::Rounded,
            ranks,
            warnings,
            notes,
        }
    }

    pub fn simplex(&self) -> Simplex {
        match &self.source {
            Source::Shape(shape) => shape.simplex(),
            Source::File { simplex, .. } => *simplex,
            Source::Made(triangulation) => triangulation.mesh.simplex,
        }
    }

    /// Whether it comes with coarser meshes, if it is large.
    pub fn has_hierarchy(&self, case: &Case) -> bool {
        let can_be_halved = matches!(&self.source, Source::Shape(shape) if shape.halved().is_some());
        (can_be_halved || self.refinements > 0) && wants_coarser(case, usize::MAX)
    }

    /// The number of unknowns, closely enough to plan memory.
    pub fn unknowns(&self, element: Element) -> f64 {
        match &self.source {
            Source::Shape(shape) if self.refinements == 0 && element.has_edge_nodes() => shape.unknowns(),
            _ => element.unknowns_per_cell(self.simplex()) * self.cell_count(),
        }
    }

    fn cell_count(&self) -> f64 {
        self.cells_before_refinement() * (self.refinements as f64 * self.simplex().dimension() as f64).exp2()
    }

    fn cells_before_refinement(&self) -> f64 {
        match &self.source {
            Source::Shape(shape) => shape.cell_count().round(),
            Source::File { cells, .. } => *cells as f64,
            Source::Made(triangulation) => triangulation.mesh.cell_count() as f64,
        }
    }

    pub fn triangulation(self, case: &Case, scope: &mut Scope, warnings: &mut Vec<String>) -> Result<Triangulation> {
        scope.dimension = self.simplex().dimension();
        warnings.extend_from_slice(&self.warnings);
        let ranks = &self.ranks;
        let is_shared_out =
            self.refinements == 0 || self.cells_before_refinement() >= FEWEST_CELLS_EACH * ranks.rank_count() as f64;
        let first = match self.source {
            Source::Shape(shape) => {
                let bricks = (!ranks.is_alone()).then(|| {
                    let map = case.mesh.map.as_ref().and_then(|map| scope.map(map).ok());
                    Bricks::new(&shape, map.as_ref(), ranks, is_shared_out, far_groups(case, &shape.groups()))
                });
                Triangulation::of_shape(&shape, bricks.as_ref(), self.faceted_walls, case)?
            }
            Source::Made(triangulation) => return Ok(*triangulation),
            Source::File { name, raw, .. } => {
                let mesh = match raw.map(|raw| finished(name, *raw, warnings)).transpose()? {
                    Some(whole) if ranks.is_alone() => whole,
                    whole => dealt(whole, case, scope, ranks, is_shared_out)?,
                };
                Triangulation::of_mesh(mesh, self.faceted_walls)
            }
        };
        first.reshaped(self.refinements, !is_shared_out && !ranks.is_alone(), case, scope)
    }
}

fn finished(name: String, raw: RawMesh, warnings: &mut Vec<String>) -> Result<Mesh> {
    let mesh = raw.finish().map_err(|error| error.at_place(name, None))?;
    if let pieces @ 2.. = mesh.pieces() {
        warnings.push(format!(
            "the mesh has {pieces} separate pieces, between which no fluid passes; \
                 in Gmsh, `BooleanFragments` joins volumes that touch"
        ));
    }
    Ok(mesh)
}

/// This rank's part of the root's mesh, with two layers of ghosts.
fn dealt(
    whole: Option<Mesh>,
    case: &Case,
    scope: &mut Scope,
    ranks: &Communicator,
    is_shared_out: bool,
) -> Result<Mesh> {
    let Some(mut mesh) = whole else { return Ok(Mesh::dealt(None, ranks, is_shared_out)) };
    // Periodic sides need match only where the map has taken them.
    let map = case.mesh.map.as_ref().filter(|_| case.has_periodic_sides());
    let mapped = map.map(|map| scope.map(map)?.vectors(&mesh.points)).transpose()?;
    let unmapped = mapped.map(|points| std::mem::replace(&mut mesh.points, points));
    let overlap = Overlap::new(case, &mesh);
    mesh.points = unmapped.unwrap_or(mesh.points);
    Ok(Mesh::dealt(Some(Whole { mesh: &mesh, overlap: &|own| overlap.cells(&mesh, own, 2) }), ranks, is_shared_out))
}

impl Case {
    /// This case without all that belongs to a transient flow. Its scalars keep their initial fields.
    pub(crate) fn steady(&self) -> Self {
        let mut case = Self { time: None, turbulence: None, statistics: None, ..self.clone() };
        (case.output.every, case.output.checkpoint_every, case.output.average_from) = (None, None, None);
        if self.time.is_some() {
            let exact = case.exact.as_mut().map(|exact| std::mem::take(&mut exact.scalars)).unwrap_or_default();
            for (name, scalar) in std::mem::take(&mut case.scalar) {
                let initial = scalar.initial.or(exact.get(&name).cloned());
                case.define.insert(name, initial.unwrap_or(0.into()));
            }
        }
        case
    }

    /// Makes the mesh twice as fine: by a shape's own counts, else by one more refinement. Time steps are halved too.
    pub(crate) fn halve_cells(&mut self) {
        let changed = |value: &Value, factor: f64, more: f64| match value {
            Value::Number(number) => Value::Number(factor * number + more),
            Value::Expression(text) => Value::Expression(format!("{factor}*({text}) + {more}")),
            Value::Closure(_) => value.clone(),
        };
        self.time.iter_mut().for_each(|time| time.step = changed(&time.step, 0.5, 0.0));
        self.mesh.layers.iter_mut().flatten().for_each(|count| *count = changed(count, 2.0, 0.0));
        match &mut self.mesh.cells {
            Some(counts) => counts.0.iter_mut().for_each(|count| *count = changed(count, 2.0, 0.0)),
            None => self.mesh.refine = Some(changed(self.mesh.refine.as_ref().unwrap_or(&0.0.into()), 1.0, 1.0)),
        }
    }
}
