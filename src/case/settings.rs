//! The settings: the schema of the case file, and the library's input.

use super::boundary::Boundary;
use super::data::{Data, Region};
use super::scalar::Scalar;
use super::source::Source;
use super::time::{Statistics, Time, Turbulence};
use super::value::{List, Value, keywords};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The newest version of the case format.
pub(crate) const FORMAT: u32 = 1;

/// A flow problem, and how to solve it.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Case {
    /// The version of the case format.
    #[serde(default = "format")]
    pub format: u32,
    /// Printed in the report and stored in the summary.
    pub title: Option<String>,
    /// Named numbers and expressions, in any order.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub define: IndexMap<String, Value>,
    /// Measured data, by the names that expressions call them.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub data: IndexMap<String, Data>,
    /// The domain: a mesh file or a built-in shape.
    pub mesh: MeshSettings,
    /// The fluid, and the body force on it.
    pub fluid: Fluid,
    /// The materials that differ from the fluid, by a name of the user's choice.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub region: IndexMap<String, Region>,
    /// The discretisation.
    #[serde(default)]
    pub method: Method,
    /// The boundary conditions, by a name of the user's choice.
    #[serde(default)]
    pub boundary: IndexMap<String, Boundary>,
    /// The scalars that the flow carries, such as heat or a dye, by names of the user's choice.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub scalar: IndexMap<String, Scalar>,
    /// A known solution, against which errors are reported.
    pub exact: Option<Exact>,
    /// The linear solver.
    #[serde(default)]
    pub solver: Solver,
    /// The time steps of a transient (unsteady) flow. Without them, the flow is steady.
    pub time: Option<Time>,
    /// A large-eddy model of turbulence, for a transient flow.
    pub turbulence: Option<Turbulence>,
    /// Averaged profiles of a transient flow.
    pub statistics: Option<Statistics>,
    /// Adaptive mesh refinement, where the error is largest.
    pub adapt: Option<Adapt>,
    /// What is reported and written.
    #[serde(default)]
    pub output: Output,
    #[serde(skip)]
    pub(super) source: Source,
}

/// The format of a file that names none. It stays 1 when there are newer ones.
fn format() -> u32 {
    1
}

fn yes() -> bool {
    true
}

fn one() -> Value {
    Value::Number(1.0)
}

/// A mesh file or a built-in shape.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MeshSettings {
    /// A mesh file, or OpenFOAM's `polyMesh` folder; relative to the case file.
    pub file: Option<PathBuf>,
    /// A second file with the boundary groups; or a folder of VTP files, each a group with its file's name. By default, any folder
    /// `mesh-surfaces` beside a mesh that has no facets.
    pub facets: Option<PathBuf>,
    /// A built-in shape.
    pub shape: Option<ShapeKind>,
    /// The lowest corner of a box.
    pub min: Option<Vec<Value>>,
    /// The highest corner of a box.
    pub max: Option<Vec<Value>>,
    /// The radius of a disk, ball or pipe.
    pub radius: Option<Value>,
    /// The inner and outer radius of an annulus or shell, with any bounds of layers between. The layers are the regions 1, 2, …
    pub radii: Option<Vec<Value>>,
    /// The radial cells of each layer, whose sum is the first of `cells`. By default, they follow the layers' thickness.
    pub layers: Option<Vec<Value>>,
    /// The length of a pipe.
    pub length: Option<Value>,
    /// The shape's number of cells in each direction.
    pub cells: Option<List<Value>>,
    /// New coordinates, as expressions in the old ones.
    pub map: Option<Vec<Value>>,
    /// A factor on all coordinates, after `map`.
    pub scale: Option<Value>,
    /// How many times every edge is halved.
    pub refine: Option<Value>,
    /// Slip facets whose normals differ by more degrees meet in an edge or a corner. By default, 40.
    pub corner_angle: Option<Value>,
    /// Whether cells follow the curved walls that the file or a known surface gives.
    #[serde(default = "yes")]
    pub curved: bool,
    #[serde(skip)]
    pub(crate) lists: Option<SharedLists>,
}

/// A mesh in the place of a file. It equals only itself.
#[derive(Clone)]
pub(crate) struct SharedLists(pub std::sync::Arc<crate::mesh::MeshLists>);

impl PartialEq for SharedLists {
    fn eq(&self, other: &Self) -> bool {
        std::sync::Arc::ptr_eq(&self.0, &other.0)
    }
}

impl std::fmt::Debug for SharedLists {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("<lists>")
    }
}

keywords! {
    /// The built-in shapes.
    ShapeKind {
        /// A rectangle or cuboid.
        Box = "box",
        /// A circle's inside.
        Disk = "disk",
        /// A sphere's inside.
        Ball = "ball",
        /// The ring between two circles.
        Annulus = "annulus",
        /// The space between two spheres.
        Shell = "shell",
        /// A cylinder along x.
        Pipe = "pipe",
    }
}

/// The fluid, and the body force on it.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Fluid {
    /// The equations of motion.
    #[serde(default)]
    pub equations: Equations,
    /// The dynamic viscosity μ, a positive field; Pa·s when the mesh is in metres. A kinematic one serves
    /// with a density of 1. It may use `shear_rate`, `t` and scalars.
    pub viscosity: Value,
    /// The density ρ. Steady Stokes flow does not depend on it. With zero, a transient flow has no inertia.
    #[serde(default = "one")]
    pub density: Value,
    /// The body force on a unit volume, such as ρg; a vector field. It may use scalars.
    pub force: Option<Vec<Value>>,
    /// The permeability K of a porous medium, a positive field. It adds Brinkman's drag −μu/K.
    pub permeability: Option<Value>,
}

keywords! {
    /// The equations of motion.
    #[derive(Default)]
    Equations {
        /// Stokes or creeping flow, without convection.
        #[default]
        Stokes = "stokes",
        /// Navier–Stokes flow, with convection.
        NavierStokes = "navier-stokes",
    }
}

/// The discretisation.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Method {
    /// The finite element.
    pub element: Element,
    /// The weak form of the viscous term.
    pub viscous_form: ViscousForm,
    /// The weak form of the convection.
    pub convection: Convection,
    /// What keeps the convection stable in cells that do not resolve the flow.
    pub stabilisation: Stabilisation,
}

keywords! {
    /// The stabilisations of the convection.
    #[derive(Default)]
    Stabilisation {
        /// `supg`, but `none` with a turbulence model.
        #[default]
        Auto = "auto",
        /// Streamline upwind Petrov–Galerkin and grad-div terms, in the cells with a large Péclet number.
        Supg = "supg",
        /// Galerkin's method alone.
        None = "none",
    }
}

keywords! {
    /// The finite elements.
    #[derive(Default)]
    Element {
        /// Quadratic velocity and linear pressure.
        #[default]
        TaylorHood = "taylor-hood",
        /// Linear velocity with a bubble in each cell, and linear pressure. Its cells are straight.
        Mini = "mini",
    }
}

keywords! {
    /// The weak forms of the viscous term.
    #[derive(Default)]
    ViscousForm {
        /// 2μ D(u) : D(v), whose natural boundary condition is the true stress.
        #[default]
        Stress = "stress",
        /// μ ∇u : ∇v, for a constant viscosity and boundaries that set no stress.
        Gradient = "gradient",
        /// μ (curl u · curl v + div u div v), under the same limits.
        Curl = "curl",
    }
}

keywords! {
    /// The weak forms of the convection.
    #[derive(Default)]
    Convection {
        /// ½ (u·∇u)·v − ½ (u·∇v)·u, which makes no kinetic energy.
        #[default]
        Skew = "skew",
        /// (curl u × u)·v − ½ |u|² div v.
        Rotational = "rotational",
        /// (u·∇u)·v.
        Convective = "convective",
    }
}

/// A known solution.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Exact {
    /// The velocity field.
    pub velocity: Vec<Value>,
    /// The pressure field.
    pub pressure: Value,
    /// The scalars' fields, by their names.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub scalars: IndexMap<String, Value>,
    /// Whether to derive the body force, the scalars' sources, and the data that boundaries leave out, from this solution.
    #[serde(default)]
    pub manufacture: bool,
}

/// The linear solver.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Solver {
    /// The method.
    pub method: SolverMethod,
    /// How the operator is applied.
    pub operator: OperatorKind,
    /// The factor by which the true, scaled residual must fall.
    pub tolerance: Value,
    /// The most Krylov iterations of one linear solve.
    pub max_iterations: Value,
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            method: SolverMethod::Auto,
            operator: OperatorKind::Auto,
            tolerance: 1e-8.into(),
            max_iterations: 2000.into(),
        }
    }
}

keywords! {
    /// The linear solvers.
    SolverMethod {
        /// `direct` on a CPU for 2D problems that are small, or that tune a wall's method by hand; else `gmres`.
        Auto = "auto",
        /// GMRES with a block-triangular preconditioner.
        Gmres = "gmres",
        /// MINRES with a block-diagonal preconditioner, for symmetric problems.
        Minres = "minres",
        /// Sparse LU.
        Direct = "direct",
    }
}

keywords! {
    /// The ways to apply the operator.
    OperatorKind {
        /// `matrix-free` wherever the device and method have it.
        Auto = "auto",
        /// Cell by cell, with no stored matrix.
        MatrixFree = "matrix-free",
        /// By a stored sparse matrix.
        Assembled = "assembled",
    }
}

/// Refinement where the error is largest. It ends at the first limit that it meets.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Adapt {
    /// The most unknowns. By default, a million.
    pub max_unknowns: Option<Value>,
    /// The estimate of the error ‖∇e‖ that is small enough, in the case's units.
    pub tolerance: Option<Value>,
}

/// What is reported and written.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Output {
    /// Points at which velocity and pressure are reported. They may lie up to a tenth of a cell outside the fluid.
    pub probes: Vec<Vec<Value>>,
    /// Whether the VTU files and the picture are written.
    pub fields: bool,
    /// The plane that the picture of a 3D flow shows, such as `z = 0.3` or `x + y = 1`; `y` alone is the middle one
    /// across y. By default, a middle one that the flow follows.
    pub cut: Option<String>,
    /// What the picture of a 3D flow shows.
    #[serde(skip_serializing_if = "View::is_auto")]
    pub view: View,
    /// The lowest and the highest corner of the box that the picture zooms in on. By default it shows all, or the
    /// neighbourhood of a body that would be too small to see.
    pub window: Option<[Vec<Value>; 2]>,
    /// Whether the cells' error indicators are written even without `[adapt]`.
    pub indicators: bool,
    /// The steps between two frames of a transient flow. By default, a fiftieth of all.
    pub every: Option<Value>,
    /// The steps between two checkpoints. By default, as many as take five minutes.
    pub checkpoint_every: Option<Value>,
    /// The time from which the wall shear stress is averaged, for `tawss` and `osi` in `boundary.vtu`.
    pub average_from: Option<Value>,
}

keywords! {
    /// The kinds of picture.
    View {
        /// A plane, unless that would show little of the fluid.
        Auto = "auto",
        /// The plane of `cut`.
        Cut = "cut",
        /// The walls, coloured by their shear stress, and streamlines.
        Spatial = "3d",
    }
}

impl View {
    fn is_auto(&self) -> bool {
        *self == Self::Auto
    }
}

impl Default for Output {
    fn default() -> Self {
        Self {
            probes: Vec::new(),
            fields: true,
            cut: None,
            view: View::Auto,
            window: None,
            indicators: false,
            every: None,
            checkpoint_every: None,
            average_from: None,
        }
    }
}

/// Refuses the first key that is set in a table but is not among `allowed`.
pub(crate) fn only_keys(table: &impl Serialize, key: &str, owner: &str, allowed: &[&[&str]]) -> crate::Result<()> {
    let allowed = allowed.concat();
    let table = toml::Table::try_from(table).unwrap_or_default();
    match table.keys().find(|name| !allowed.contains(&name.as_str())) {
        Some(name) => Err(crate::Error::input(format!("{owner} has no `{name}`"))
            .at_key(format!("{key}.{name}"))
            .help(format!("remove it; the keys here are `{}`", allowed.join("`, `")))),
        None => Ok(()),
    }
}
