//! A mesh with all that is known of its true walls, from which finer ones can be made.

use super::groups::{add_thin_walls, warnings_of_inner_facets};
use super::overlap::{FEWEST_CELLS_EACH, trimmed};
use super::regions::materials;
use super::scope::Scope;
use super::settings::{Case, SolverMethod};
use super::walls::{PeriodicPair, RoundWall, Walls, periodic_nodes, periodic_pairs};
use crate::algebra::threads;
use crate::error::{Error, Result, rounded};
use crate::mesh::{Bricks, Classes, Embedding, Location, Mesh, Parentage, Shape, ShapeMesh};

#[derive(Clone)]
pub struct Triangulation {
    /// Thin walls are not cut into it yet.
    pub mesh: Mesh,
    round_walls: Vec<RoundWall>,
    faceted_walls: FacetedWalls,
    /// The cells that could not be curved.
    straightened: usize,
    /// Whether cells may touch where no fluid passes. Those of a shape never do.
    may_need_cuts: bool,
    /// The next mesh of the multigrid hierarchy.
    coarser: Option<Box<(Triangulation, Parentage)>>,
}

/// What refinement does to a slip wall of flat facets.
#[derive(Clone, Copy, PartialEq)]
pub enum FacetedWalls {
    Rounded,
    /// Checkpoints of release 1 have such meshes.
    Flat,
}

/// The mesh that a problem is solved on.
pub struct Domain {
    pub mesh: Mesh,
    pub walls: Walls,
    pub periodic_pairs: Vec<PeriodicPair>,
    pub coarser: Option<Box<(Domain, Parentage)>>,
}

impl Triangulation {
    pub(super) fn of_mesh(mesh: Mesh, faceted_walls: FacetedWalls) -> Self {
        Self { mesh, round_walls: Vec::new(), faceted_walls, straightened: 0, may_need_cuts: true, coarser: None }
    }

    /// With `bricks`, of this rank's part.
    pub(super) fn of_shape(
        shape: &Shape,
        bricks: Option<&Bricks>,
        faceted_walls: FacetedWalls,
        case: &Case,
    ) -> Result<Self> {
        let make = |shape: &Shape| bricks.map_or_else(|| ShapeMesh::whole(shape), |bricks| bricks.mesh(shape));
        let (mut levels, mut last) = (vec![make(shape).map_err(|error| error.at_key("mesh"))?], shape.clone());
        while let fine = &levels[levels.len() - 1].mesh
            && let Some(half) = last.halved().filter(|_| wants_coarser(case, fine.count_nodes()[0]))
            && let Ok(coarse) = fine.communicator.together(|| make(&half))
        {
            levels.push(coarse);
            last = half;
        }
        let parentages: Vec<_> = levels.windows(2).map(|pair| pair[0].parentage(&pair[1])).collect();
        let level = |level: ShapeMesh, coarser| Self {
            round_walls: shape.round_walls(),
            may_need_cuts: false,
            coarser,
            ..Self::of_mesh(level.mesh, faceted_walls)
        };
        let coarsest = level(levels.pop().expect("there is the shape's own mesh"), None);
        Ok(levels
            .into_iter()
            .zip(parentages)
            .rfold(coarsest, |coarse, (fine, parentage)| level(fine, Some(Box::new((coarse, parentage))))))
    }

    /// Applies the case's `refine`, `map` and `scale`. A mesh that `awaits_sharing` is shared out on the way.
    pub(super) fn reshaped(
        mut self,
        refinements: usize,
        mut awaits_sharing: bool,
        case: &Case,
        scope: &mut Scope,
    ) -> Result<Self> {
        // A map fits best on the finest mesh. But a named surface is in the final coordinates, and must wait for it.
        let names_surfaces = case.boundary.values().any(|boundary| boundary.surface.is_some());
        let early = if names_surfaces { 0 } else { refinements };
        for done in 0..=refinements {
            if done == early {
                self = self.transformed(case, scope)?;
            }
            let enough = FEWEST_CELLS_EACH * self.mesh.communicator.rank_count() as f64;
            if awaits_sharing && (done == refinements || self.mesh.cell_count() as f64 >= enough) {
                (self.mesh, awaits_sharing) = (self.mesh.shared_out(), false);
            }
            // Until its periodic sides match, a part cannot tell which ghosts it needs.
            let awaits_map = done < early && case.mesh.map.is_some() && case.has_periodic_sides();
            if done < refinements {
                self = self.refined(!awaits_sharing && !awaits_map, case, scope)?;
            }
        }
        Ok(self)
    }

    /// Another mesh of the same domain.
    pub fn with_mesh(&self, mesh: Mesh) -> Self {
        Self { mesh, round_walls: self.round_walls.clone(), coarser: None, ..*self }
    }

    fn walls(&mut self, case: &Case, scope: &mut Scope) -> Result<Walls> {
        add_thin_walls(case, &mut self.mesh);
        Walls::new(case, &self.mesh, &self.round_walls, scope)?.with_named_surfaces(case, &self.mesh, scope)
    }

    /// Puts the edge nodes where new vertices belong. Says whether some curves are explained by no surface, and so
    /// have to be handed down to the finer cells; and counts the cells that stay straight.
    fn curve_for_refinement(&mut self, case: &Case, scope: &mut Scope) -> Result<(bool, usize)> {
        let walls = self.walls(case, scope)?;
        if self.faceted_walls == FacetedWalls::Rounded {
            let surface = walls.slip_surface(case, &self.mesh);
            self.mesh.round_off(&surface);
        }
        Ok((self.mesh.communicator.any(self.mesh.curved.contains(&true)), walls.fit(case, &mut self.mesh)?))
    }

    /// One layer of a part's ghosts becomes two.
    fn refined(mut self, may_trim: bool, case: &Case, scope: &mut Scope) -> Result<Self> {
        let (keep_bends, straightened) = self.curve_for_refinement(case, scope)?;
        self.straightened += straightened;
        if may_trim && self.mesh.is_part() {
            self.mesh = trimmed(case, &self.mesh, &[]);
        }
        let coarser = wants_coarser(case, self.mesh.count_nodes()[1]).then(|| {
            let parent = Self { coarser: self.coarser.take(), ..self.with_mesh(self.mesh.clone()) };
            Box::new((parent, Parentage::of_refinement(&self.mesh)))
        });
        let mesh = self.mesh.refined(keep_bends).map_err(|error| error.at_key("mesh.refine"))?;
        Ok(Self { mesh, coarser, ..self })
    }

    /// With some cells refined; and where each node of the new mesh lies in the old.
    pub fn bisected(&self, cells: &[u32], case: &Case, scope: &mut Scope) -> Result<(Self, Vec<Location>)> {
        let mut fitted = self.clone();
        let (keep_bends, _) = fitted.curve_for_refinement(case, scope)?;
        let pairs = periodic_nodes(case, &self.mesh)?;
        let (mesh, places) = fitted.mesh.bisected(cells, &pairs, keep_bends).map_err(|error| error.at_key("adapt"))?;
        Ok((Self { mesh, coarser: None, ..fitted }, places))
    }

    /// As the summary counts them.
    pub fn unknowns(&self, case: &Case) -> Result<usize> {
        let mut mesh = self.mesh.clone();
        add_thin_walls(case, &mut mesh);
        let mesh = mesh.cut();
        let mut partners = Classes::new(mesh.points.len(), periodic_nodes(case, &mesh)?);
        let mut below = |count: usize| (0..count as u32).filter(|&node| partners.least(node) == node).count();
        let vertices = below(mesh.vertex_count);
        Ok(case.method.element.unknowns(mesh.simplex, vertices, below(mesh.points.len()), mesh.cell_count()))
    }

    pub fn finish(self, case: &Case, scope: &mut Scope, warnings: &mut Vec<String>) -> Result<Domain> {
        self.finish_level(None, case, scope, warnings)
    }

    /// A part keeps the cells in which a `finer` one lies.
    fn finish_level(
        mut self,
        finer: Option<(&Mesh, &Parentage)>,
        case: &Case,
        scope: &mut Scope,
        warnings: &mut Vec<String>,
    ) -> Result<Domain> {
        self.mesh.regions.materials = materials(case, &self.mesh.regions)?;
        let mut walls = self.walls(case, scope)?;
        if case.mesh.curved && case.method.element.has_edge_nodes() {
            self.straightened += walls.fit(case, &mut self.mesh)?;
        } else {
            self.mesh.straighten();
        }
        if self.may_need_cuts {
            self.mesh = self.mesh.cut();
        }
        if finer.is_none() {
            warnings.extend(self.warning_of_straight_cells());
            warnings.extend(warnings_of_inner_facets(case, &self.mesh));
            warnings.extend(walls.blunt_corners(case, &self.mesh));
        }
        if self.mesh.is_part() {
            let reached = |(fine, parentage): (&Mesh, &Parentage)| {
                Embedding::new(parentage.clone(), fine, &self.mesh).cells_reached(fine)
            };
            let reached =
                finer.map_or(Some(Vec::new()), reached).ok_or_else(|| Error::input("a coarse part is too small"))?;
            self.mesh = trimmed(case, &self.mesh, &reached);
            walls = self.walls(case, scope)?;
        }
        let (Self { mesh, coarser, .. }, no_warnings) = (self, &mut Vec::new());
        let periodic_pairs = periodic_pairs(case, &mesh)?;
        let coarser = coarser_by(coarser, |coarse, parentage| {
            coarse.finish_level(Some((&mesh, parentage)), case, scope, no_warnings)
        });
        Ok(Domain { mesh, walls, periodic_pairs, coarser })
    }

    fn warning_of_straight_cells(&self) -> Option<String> {
        let count = Some(self.straightened).filter(|&count| count > 0)?;
        Some(format!(
            "{count} cell(s) stay straight, because curving would turn them inside out; a finer mesh at the wall avoids this"
        ))
    }

    /// `map`, then `scale`.
    fn transformed(mut self, case: &Case, scope: &mut Scope) -> Result<Self> {
        /// Between these sizes, no power of a length that the solver forms leaves the range of f64.
        const SIZES: std::ops::RangeInclusive<f64> = 1e-30..=1e30;
        let mut mesh = self.mesh;
        if let Some(map) = &case.mesh.map {
            // A shape's walls live on as curved cells.
            add_thin_walls(case, &mut mesh);
            let walls = Walls::new(case, &mesh, &std::mem::take(&mut self.round_walls), scope)?;
            self.straightened += walls.fit(case, &mut mesh)?;
            mesh = mesh.mapped(&scope.map(map)?).map_err(|error| error.at_key("mesh.map"))?;
        }
        if let Some(scale) = &case.mesh.scale {
            let scale = scope.positive("mesh.scale", scale)?;
            threads::update(&mut mesh.points, |_, point| *point *= scale);
            self.round_walls.iter_mut().for_each(|(_, radius, _)| *radius *= scale);
        }
        let [low, high] = mesh.bounds();
        if !SIZES.contains(&(high - low).max()) {
            let message =
                format!("the domain is {} across, and the limits are 1e-30 and 1e30", rounded((high - low).max()));
            return Err(Error::input(message).at_key("mesh").help("check `scale`, or choose another unit of length"));
        }
        Ok(Self { mesh, coarser: coarser_by(self.coarser, |coarse, _| coarse.transformed(case, scope)), ..self })
    }
}

/// Whether a mesh with so many vertices keeps the next of its hierarchy. A small one is left to algebraic multigrid.
pub(super) fn wants_coarser(case: &Case, vertices: usize) -> bool {
    // A time step's mass leaves little to the coarse levels, so matrix-free ones save only memory.
    let fewest = if case.time.is_some() { 30_000 } else { 600 };
    vertices >= fewest && case.adapt.is_none() && case.solver.method != SolverMethod::Direct
}

/// The hierarchy ends at a mesh that is too coarse for the case, as one that a `map` folds is.
fn coarser_by<T>(
    coarser: Option<Box<(Triangulation, Parentage)>>,
    step: impl FnOnce(Triangulation, &Parentage) -> Result<T>,
) -> Option<Box<(T, Parentage)>> {
    let (coarse, parentage) = *coarser?;
    let made = coarse.mesh.communicator.clone().together(|| step(coarse, &parentage)).ok()?;
    Some(Box::new((made, parentage)))
}
