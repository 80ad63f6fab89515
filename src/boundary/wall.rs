//! What a wall law is given.

use super::normals::Normals;
use super::terms::{Lumped, WallTerms};
use crate::algebra::{Point, SparseMatrix, Tensor};
use crate::case::{Boundary, ExactFlow, FluidFields, Scope, Value, only_keys};
use crate::error::Result;
use crate::expression::{FIRST_SCALAR, Field};
use crate::fem::{
    BodyForce, CellTerms, FacetPoint, FacetSum, FlowState, LocalMatrix, Reach, Space, facet_points, facet_viscosities,
    place, positions,
};
use crate::mesh::Location;

/// The static pressure of a flow at a place.
pub type Pressure<'a> = &'a (dyn Fn(Location) -> f64 + Sync);

/// One `[boundary]` table, with the problem around it.
pub struct Wall<'a> {
    pub name: &'a str,
    pub settings: &'a Boundary,
    pub facets: &'a [u32],
    pub space: &'a Space,
    pub cells: &'a CellTerms,
    pub fluid: &'a FluidFields,
    pub normals: &'a Normals,
    pub force: &'a BodyForce,
    pub lumped: &'a Lumped,
    /// The flow about which a nonlinear law is linearised, and any terms with which that flow was solved for.
    pub state: &'a FlowState,
    pub earlier: Option<&'a WallTerms>,
    pub pressure: Option<Pressure<'a>>,
    /// Whether a key has used the flow.
    pub follows_flow: bool,
    /// Of a transient flow.
    pub step: Option<f64>,
    pub scope: &'a mut Scope,
    pub warnings: &'a mut Vec<String>,
}

impl<'a> Wall<'a> {
    /// Terms that hold nothing and add nothing, after refusing every key but the common ones and `keys`.
    pub fn accept(&self, keys: &[&str]) -> Result<WallTerms> {
        self.accept_as(&format!("the type `{}`", self.settings.kind), keys)
    }

    /// `owner` is what the message says lacks a key.
    pub fn accept_as(&self, owner: &str, keys: &[&str]) -> Result<WallTerms> {
        only_keys(self.settings, &format!("boundary.{}", self.name), owner, &[&["on", "type", "surface"], keys])?;
        Ok(WallTerms { name: self.name.into(), facets: self.facets.into(), ..WallTerms::default() })
    }

    pub fn warn(&mut self, warning: &str) {
        self.warnings.push(format!("on the boundary {}, {warning}", crate::error::quoted(self.name)));
    }

    /// A constant that passes a test, which `wanted` describes.
    pub fn number(
        &mut self,
        name: &str,
        value: &Option<Value>,
        wanted: &str,
        test: fn(f64) -> bool,
    ) -> Result<Option<f64>> {
        let key = self.key(name);
        value.as_ref().map(|value| self.scope.number_that(&key, value, wanted, test)).transpose()
    }

    /// A number that may depend on the time.
    pub fn number_now(&mut self, name: &str, value: &Option<Value>) -> Result<Option<f64>> {
        let key = self.key(name);
        value.as_ref().map(|value| self.scope.number_now(&key, value)).transpose()
    }

    pub fn positive(&mut self, name: &str, value: &Option<Value>) -> Result<Option<f64>> {
        let key = self.key(name);
        value.as_ref().map(|value| self.scope.positive(&key, value)).transpose()
    }

    /// The viscosity that the cells have at points of the wall.
    pub fn viscosities(&self, points: &[FacetPoint]) -> Result<Vec<f64>> {
        facet_viscosities(self.cells, points)
    }

    /// The `velocity` of a wall that is `moving`. Of any other only the part along it counts, and a warning says so.
    pub fn motion<'b>(&mut self, velocity: Option<&'b Field>, points: &[FacetPoint]) -> Result<Option<&'b Field>> {
        /// Of the greatest speed, beside the error of the normals.
        const TOLERATED: f64 = 2e-3;
        if self.settings.moving == Some(true) {
            velocity.is_none().then(|| self.warn("`moving` has no effect without a `velocity`"));
            return Ok(velocity);
        }
        let is_decided = self.settings.flux.is_some() || self.manufactured().is_some();
        let Some(field) = velocity.filter(|_| !is_decided) else { return Ok(None) };
        let velocities = field.vectors(&positions(points))?;
        let greatest = self.space.communicator().max(velocities.iter().map(Point::norm).fold(0.0, f64::max));
        let crosses = |(point, velocity): &(&FacetPoint, &Point)| {
            let error = self.normals.spread(point.facet) * velocity.norm();
            velocity.dot(&self.normals.at(point)).abs() > error + TOLERATED * greatest
        };
        if let Some((point, _)) = points.iter().zip(&velocities).find(crosses) {
            self.warn(&format!(
                "`velocity` points through the wall, as at {}, and that part is ignored; for a body that moves through \
                 the fluid, set `moving = true`",
                field.describe(&point.position)
            ));
        }
        Ok(None)
    }

    /// Warns of a vector of which only the tangential part counts, and which has next to none.
    pub fn warn_if_normal(&mut self, key: &str, vectors: &[Point], normals: &[Point], advice: &str) {
        let across: f64 = vectors.iter().zip(normals).map(|(vector, n)| vector.dot(n).powi(2)).sum();
        let [across, whole] = self.space.communicator().sum([across, vectors.iter().map(Point::norm_squared).sum()]);
        if across > 0.99 * whole {
            self.warn(&format!("`{key}` points along the normal, and only its tangential part counts; {advice}"));
        }
    }

    /// The rows of a [`Essential::Normal`] through which nothing flows.
    pub fn tight_rows(&self) -> Vec<(u32, Point, f64)> {
        self.normals.at_nodes(self.facets).map(|(node, normal)| (node, normal, 0.0)).collect()
    }

    pub fn key(&self, name: &str) -> String {
        format!("boundary.{}.{name}", self.name)
    }

    pub fn scalar(&mut self, name: &str, value: &Option<Value>) -> Result<Option<Field>> {
        let key = self.key(name);
        value.as_ref().map(|value| self.scope.scalar_field(&key, value)).transpose()
    }

    /// A field that may use the scalars, and one more variable of the flow.
    pub fn of_flow(&mut self, name: &str, value: &Option<Value>, variable: usize) -> Result<Option<Field>> {
        let (Some(value), key) = (value, self.key(name)) else { return Ok(None) };
        let formula = self.scope.formula_of(&key, value, &[FIRST_SCALAR, variable])?;
        let field = self.scope.field(&key, &[formula]);
        self.follows_flow |= field.follows_flow();
        Ok(Some(field))
    }

    /// Of such a field at some points, for which `own` gives that variable.
    pub fn values(
        &self,
        field: &Field,
        points: &[FacetPoint],
        variable: usize,
        own: &(dyn Fn(usize) -> f64 + Sync),
    ) -> Result<Vec<f64>> {
        let state = self.state;
        let value = |wanted, i: usize| {
            if wanted == variable { own(i) } else { state.variable(wanted, points[i].place(&state.space)) }
        };
        field.values_with(&positions(points), &value)
    }

    pub fn vector(&mut self, name: &str, values: &Option<Vec<Value>>) -> Result<Option<Field>> {
        let key = self.key(name);
        values.as_ref().map(|values| self.scope.vector_field(&key, values)).transpose()
    }

    /// The solution from which data that are left out are derived.
    pub fn manufactured(&self) -> Option<&'a ExactFlow> {
        self.fluid.exact.as_ref().filter(|exact| exact.manufacture)
    }

    pub fn points(&self) -> Vec<FacetPoint> {
        facet_points(self.space, self.facets)
    }

    /// The wall's nodes, each once, and their positions.
    pub fn nodes(&self) -> (Vec<u32>, Vec<Point>) {
        let mut nodes: Vec<u32> = self.facets.iter().flat_map(|&facet| self.space.facet_nodes(facet)).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let positions = nodes.iter().map(|&node| self.space.position(node as usize)).collect();
        (nodes, positions)
    }

    /// The stress σn at points: the `traction` key, else the manufactured stress on these normals, else none.
    pub fn traction(&mut self, points: &[FacetPoint], normals: &[Point]) -> Result<Option<Vec<Point>>> {
        let key = self.key("traction");
        match (&self.settings.traction, self.manufactured()) {
            (Some(values), _) => {
                let components = self.scope.components_of(&key, values, &[FIRST_SCALAR])?;
                let given = self.scope.field(&key, &components);
                self.follows_flow |= given.follows_flow();
                self.state
                    .vectors(&given, &Vec::from_iter(points.iter().map(|point| point.place(self.space))))
                    .map(Some)
            }
            (None, Some(exact)) => {
                let mesh = &self.space.mesh;
                let stresses = exact
                    .stress
                    .values_in(&positions(points), &|i| mesh.regions.material(mesh.cell_behind(points[i].facet)))?;
                Ok(Some(
                    stresses.chunks(9).zip(normals).map(|(stress, n)| Tensor::from_row_slice(stress) * n).collect(),
                ))
            }
            (None, None) => Ok(None),
        }
    }

    /// ∫ μ v·T(i, n, ∇φ) u over the wall's points i, for a u that is a vector times the basis function φ.
    pub fn viscous_matrices(
        &self,
        points: &[FacetPoint],
        tensor: impl Fn(usize, Point, Point) -> Tensor,
    ) -> Result<Vec<SparseMatrix<f64>>> {
        let (space, viscosities, count) = (self.space, self.viscosities(points)?, self.space.points_per_facet());
        let mut sum = FacetSum::new(space, self.facets, Reach::Velocities);
        for (index, (points, viscosities)) in points.chunks(count).zip(viscosities.chunks(count)).enumerate() {
            let (facet, mut local) = (points[0].facet, LocalMatrix::zeros());
            let map = space.mesh.map(space.mesh.cell_behind(facet));
            for ((point, mu), i) in points.iter().zip(viscosities).zip(index * count..) {
                let gradients = space.gradients(&point.at, &map.linear_gradients(&point.at, 1.0).0);
                for (b, &gradient) in gradients.iter().enumerate() {
                    let tensor = mu * point.area * tensor(i, point.normal, gradient);
                    for ((a, _), value) in Reach::Facet.nodes(space, facet).zip(point.basis) {
                        let mut block = local.fixed_view_mut::<3, 3>(place(a, 0), place(b, 0));
                        block += value * tensor;
                    }
                }
            }
            sum.add(facet, &local);
        }
        Ok(sum.finish(&self.cells.units))
    }
}
