//! The settings: the schema of the case file, and the library's input.

use super::source::Source;
use super::value::{Label, List, Value, keywords};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The newest version of the case format.
pub(crate) const FORMAT: u32 = 1;

/// A flow problem, and how to solve it.
#[derive(Clone, Debug, Deserialize, Serialize)]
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
    /// The domain.
    pub mesh: MeshSettings,
    /// The fluid, and the force on it.
    pub fluid: Fluid,
    /// The discretisation.
    #[serde(default)]
    pub method: Method,
    /// The boundary conditions, by a name of the user's choice.
    #[serde(default)]
    pub boundary: IndexMap<String, Boundary>,
    /// A known solution, against which errors are reported.
    pub exact: Option<Exact>,
    /// The linear solver.
    #[serde(default)]
    pub solver: Solver,
    /// What is reported and written.
    #[serde(default)]
    pub output: Output,
    #[serde(skip)]
    pub(super) source: Source,
}

fn format() -> u32 {
    FORMAT
}

fn yes() -> bool {
    true
}

fn one() -> Value {
    Value::Number(1.0)
}

/// A mesh file or a built-in shape.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MeshSettings {
    /// A mesh file, relative to the case file.
    pub file: Option<PathBuf>,
    /// A built-in shape.
    pub shape: Option<ShapeKind>,
    /// The lowest corner of a box.
    pub min: Option<Vec<Value>>,
    /// The highest corner of a box.
    pub max: Option<Vec<Value>>,
    /// The radius of a disk, ball or pipe.
    pub radius: Option<Value>,
    /// The inner and outer radius of an annulus or shell.
    pub radii: Option<Vec<Value>>,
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

/// The fluid, and the force on it.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Fluid {
    /// The equations of motion.
    #[serde(default)]
    pub equations: Equations,
    /// The dynamic viscosity μ, a positive field; Pa·s when the mesh is in metres.
    pub viscosity: Value,
    /// The density ρ, a positive number. Stokes flow does not depend on it.
    #[serde(default = "one")]
    pub density: Value,
    /// The force on a unit volume, a vector field.
    pub force: Option<Vec<Value>>,
}

keywords! {
    /// The equations of motion.
    #[derive(Default)]
    Equations {
        /// Flow without inertia.
        #[default]
        Stokes = "stokes",
    }
}

/// The discretisation.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Method {
    /// The finite element.
    pub element: Element,
    /// The weak form of the viscous term.
    pub viscous_form: ViscousForm,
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
    }
}

/// One boundary condition.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Boundary {
    /// The mesh's groups on which it holds, or `all`. By default, the group that has the table's name.
    pub on: Option<List<Label>>,
    /// The condition.
    #[serde(rename = "type")]
    pub kind: BoundaryKind,
    /// An expression that is zero on the true wall. It gives exact normals and curved cells.
    pub surface: Option<Value>,
    /// The velocity of the fluid on a `velocity` boundary. On a `slip` or `tresca` wall, that of the wall itself.
    pub velocity: Option<Vec<Value>>,
    /// The stress σn on a `traction` boundary. On a `slip` wall, its tangential part.
    pub traction: Option<Vec<Value>>,
    /// The outward velocity u·n through a `slip` wall.
    pub flux: Option<Value>,
    /// Navier's slip length on a `slip` or `tresca` wall: the depth at which the fluid would move with the wall.
    /// By default, infinite.
    pub slip_length: Option<Value>,
    /// The fall in pressure from the first group of a `periodic` boundary to the second.
    pub pressure_drop: Option<Value>,
    /// How a `slip` or `no-slip` wall is imposed.
    pub method: Option<WallMethod>,
    /// The normal of a `slip` wall.
    pub normal: Option<WallNormal>,
    /// The α of Urquiza, Garon and Farinas: the wall's penalty is 1/(αh). By default, one that is stable in each cell.
    pub alpha: Option<Value>,
    /// Their γ, the sign of the continuity equation: 1 or −1. By default, −1 if δ is, and else 1.
    pub gamma: Option<Value>,
    /// Their δ, the sign of the test function's stress: 1, 0 or −1. By default, γ.
    pub delta: Option<Value>,
    /// The space of a `slip` wall's multiplier.
    pub multiplier: Option<Multiplier>,
    /// Whether a `slip` wall's multiplier is stabilised by bubbles on the facets, and not by α.
    pub bubbles: Option<bool>,
    /// The `penalty` method's velocity for a unit stress. By default, it shrinks as h²/μ.
    pub epsilon: Option<Value>,
    /// The shear stress at which a `tresca` wall begins to slip; a field.
    pub threshold: Option<Value>,
}

keywords! {
    /// The boundary conditions.
    BoundaryKind {
        /// The velocity is given.
        Velocity = "velocity",
        /// The fluid is at rest.
        NoSlip = "no-slip",
        /// The normal velocity and the tangential stress are given.
        Slip = "slip",
        /// The fluid sticks until the shear stress reaches a threshold, and then slips against that stress.
        Tresca = "tresca",
        /// The stress σn is given.
        Traction = "traction",
        /// μ ∂u/∂n − pn = 0, through which developed flow leaves undisturbed.
        Outflow = "outflow",
        /// What leaves through one group enters through its translated copy.
        Periodic = "periodic",
    }
}

keywords! {
    /// The ways to impose a wall.
    WallMethod {
        /// At the nodes.
        Strong = "strong",
        /// By Nitsche's method.
        Nitsche = "nitsche",
        /// By a Lagrange multiplier, which is the stress on the wall.
        Multiplier = "multiplier",
        /// By a stress in proportion to the violation.
        Penalty = "penalty",
    }
}

keywords! {
    /// The normals that a slip wall can use.
    WallNormal {
        /// One normal at each node of a smooth wall.
        Smooth = "smooth",
        /// Each facet's own, which locks a curved wall under most methods: Babuška's paradox.
        Facet = "facet",
    }
}

keywords! {
    /// The spaces of a multiplier.
    Multiplier {
        /// Constant on each facet.
        P0 = "p0",
        /// Linear on each facet, and not continuous.
        P1 = "p1",
    }
}

/// A known solution.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Exact {
    /// The velocity field.
    pub velocity: Vec<Value>,
    /// The pressure field.
    pub pressure: Value,
    /// Whether to derive the force, and the data that boundaries leave out, from this solution.
    #[serde(default)]
    pub manufacture: bool,
}

/// The linear solver.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Solver {
    /// The method.
    pub method: SolverMethod,
    /// How the operator is applied.
    pub operator: OperatorKind,
    /// The factor by which the true, scaled residual must fall.
    pub tolerance: Value,
    /// The most Krylov iterations.
    pub max_iterations: u32,
}

impl Default for Solver {
    fn default() -> Self {
        Self { method: SolverMethod::Auto, operator: OperatorKind::Auto, tolerance: 1e-8.into(), max_iterations: 2000 }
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

/// What is reported and written.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Output {
    /// Points at which velocity and pressure are reported.
    pub probes: Vec<Vec<Value>>,
    /// Whether the fields are written.
    pub fields: bool,
}

impl Default for Output {
    fn default() -> Self {
        Self { probes: Vec::new(), fields: true }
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
