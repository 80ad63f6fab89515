//! The summary of a run, as `summary.json` stores it.

use crate::case::{OperatorKind, SolverMethod};
use crate::device::{DeviceKind, Engine};
use crate::mesh::{Group, Mesh};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// The newest version of the summary's format.
pub(crate) const FORMAT: u32 = 1;

/// The figures of a run.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of this format.
    pub format: u32,
    /// The case's title.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// Where it ran.
    pub device: DeviceSummary,
    /// The MPI ranks that it ran on. The device is that of the first.
    #[serde(default = "one")]
    pub ranks: usize,
    /// The mesh's size.
    pub mesh: MeshSummary,
    /// Velocity and pressure unknowns, before constraints.
    pub unknowns: usize,
    /// How it was solved.
    pub solver: SolverSummary,
    /// How long it took.
    pub seconds: Seconds,
    /// The errors against `[exact]`, if the case has that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub errors: Option<Errors>,
    /// The results on each boundary, by the name of its table.
    pub boundaries: IndexMap<String, BoundarySummary>,
    /// The root of the mean of |u|² over the fluid. Summaries of release 1 lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rms_velocity: Option<f64>,
    /// The mean of u over the fluid. They lack that too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_velocity: Option<[f64; 3]>,
    /// The results of each transported scalar, by its name.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub scalars: IndexMap<String, ScalarSummary>,
    /// The flow at `output.probes`.
    pub probes: Vec<Probe>,
    /// With `[adapt]`, each mesh that was solved on. The iterations and the times are then those of all together.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub adapt: Vec<AdaptStep>,
    /// For a transient flow. Errors, forces and probes are then those of the last step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time: Option<TimeSummary>,
    /// With `[statistics]`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub statistics: Option<StatisticsSummary>,
    /// What the user should know of the result.
    pub warnings: Vec<String>,
    /// What has been made of the mesh file, and is no cause for doubt.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

fn one() -> usize {
    1
}

/// Where a run took place.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct DeviceSummary {
    /// The path; never `auto`.
    pub kind: DeviceKind,
    /// The adapter, or the CPU's threads and instruction set.
    pub name: String,
    /// Whether the GPU is imitated on the CPU.
    pub software: bool,
    /// Why `auto` took the CPU without looking for a GPU.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

impl DeviceSummary {
    pub(crate) fn new(engine: &Engine) -> Self {
        Self { kind: engine.kind(), name: engine.name(), software: engine.is_software(), reason: None }
    }
}

/// A mesh's size.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct MeshSummary {
    /// 2 or 3.
    pub dimension: usize,
    /// 2 if any cell is curved, else 1.
    pub order: usize,
    /// The cells' corners.
    pub vertices: usize,
    /// Triangles or tetrahedra.
    pub cells: usize,
    /// The area in 2D. It includes the curvature.
    pub volume: f64,
    /// The boundary facets of each group, by its name, else by its number.
    pub boundaries: IndexMap<String, usize>,
    /// The facets inside the mesh of each group that has any, by its name, else by its number.
    #[serde(default)]
    pub inner_groups: IndexMap<String, usize>,
    /// The area of each boundary group's flat facets.
    #[serde(default)]
    pub areas: IndexMap<String, f64>,
    /// The volume of each region's straight cells.
    #[serde(default)]
    pub regions: IndexMap<String, f64>,
}

impl MeshSummary {
    pub(crate) fn new(mesh: &Mesh, volume: f64) -> Self {
        let ranks = &mesh.communicator;
        let counts = |count: &dyn Fn(&Group) -> usize| {
            let mut counts = IndexMap::new();
            for (group, count) in mesh.groups.iter().map(|group| (group, count(group))).filter(|(_, count)| *count > 0)
            {
                *counts.entry(group.label()).or_default() += count;
            }
            counts
        };
        let (boundaries, inner_groups) = (
            counts(&|group| mesh.count_facets(mesh.outer_facets(group))),
            counts(&|group| mesh.count_inner_facets(group)),
        );
        let (mut areas, mut regions) = (IndexMap::new(), IndexMap::new());
        for (group, area) in
            mesh.groups.iter().map(|group| (group, mesh.flat_area(group))).filter(|(_, area)| *area > 0.0)
        {
            *areas.entry(group.label()).or_default() += area;
        }
        for (group, volume) in
            mesh.regions.groups().iter().zip(mesh.region_volumes()).filter(|(_, volume)| *volume > 0.0)
        {
            *regions.entry(group.label()).or_default() += volume;
        }
        let (dimension, order) = (mesh.dimension(), 1 + usize::from(ranks.any(mesh.curved.contains(&true))));
        Self {
            dimension,
            order,
            vertices: mesh.count_nodes()[0],
            cells: ranks.count(mesh.own_cell_count()),
            volume,
            boundaries,
            inner_groups,
            areas,
            regions,
        }
    }
}

/// How a problem was solved.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct SolverSummary {
    /// Whether the true residual met the tolerance for the case's own density.
    pub converged: bool,
    /// The method; never `auto`.
    pub method: SolverMethod,
    /// How the operator was applied; never `auto`.
    pub operator: OperatorKind,
    /// All Krylov iterations, but for those that full multigrid takes on coarser meshes.
    pub iterations: usize,
    /// Zero for a linear problem.
    pub nonlinear_iterations: usize,
    /// The true scaled residual, over the first.
    pub residual: f64,
    /// The rigid motions that no wall resists. The solution has no momentum along them.
    pub free_rigid_motions: usize,
}

/// Wall-clock times.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// To read or make the mesh.
    pub mesh: f64,
    /// From the finished mesh to the first iteration.
    pub setup: f64,
    /// The iterations.
    pub solve: f64,
    /// These, the opening of the device, and the errors and forces; and what a transient flow writes as it goes; not the last files.
    pub total: f64,
}

/// L² norms of the error e against the exact solution.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Errors {
    /// ‖e‖.
    pub velocity_l2: f64,
    /// ‖∇e‖.
    pub velocity_h1: f64,
    /// ‖∇e + ∇eᵀ‖.
    pub strain: f64,
    /// The pressure's, without its mean where the level is free.
    pub pressure_l2: f64,
}

/// The steps of a transient flow.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct TimeSummary {
    /// Their number, from t = 0.
    pub steps: usize,
    /// The last time.
    pub end: f64,
    /// The largest CFL number of any.
    pub cfl: f64,
}

/// What the averaged profiles come to.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct StatisticsSummary {
    /// The steps that were averaged.
    pub samples: usize,
    /// u_τ, from the mean force on the no-slip walls.
    pub friction_velocity: f64,
    /// The height of the layer in wall units: half the gap between two walls.
    pub friction_reynolds: f64,
    /// For each profile that the reference has, the relative difference in the L² norm.
    pub errors: IndexMap<String, f64>,
}

/// One mesh of an adaptive run.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct AdaptStep {
    /// As in the [`Summary`].
    pub unknowns: usize,
    /// The root of the sum of the cells' squared indicators. It follows ‖∇e‖, up to a factor.
    pub estimate: f64,
    /// The errors against `[exact]`, if the case has that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub errors: Option<Errors>,
}

/// The results on one boundary.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct BoundarySummary {
    /// The length in 2D.
    pub area: f64,
    /// The volume flow rate ∫ u·n, outward. In 2D it is per unit depth, as the force and the torque are.
    pub flux: f64,
    /// On a periodic boundary, whose flux is zero: what leaves through the second group.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub flow_rate: Option<f64>,
    /// On a periodic boundary: the fall in pressure from the first group to the second.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pressure_drop: Option<f64>,
    /// The mean of the static pressure. Summaries of release 1 lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mean_pressure: Option<f64>,
    /// What the fluid exerts on this boundary alone.
    pub force: [f64; 3],
    /// The torque of that force about the origin.
    pub torque: [f64; 3],
    /// On a Tresca wall: the share of its area on which the fluid slips.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub slipping_fraction: Option<f64>,
}

/// The results of one scalar.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct ScalarSummary {
    /// Over the fluid.
    pub mean: f64,
    /// The least at any node.
    pub min: f64,
    /// The greatest at any node.
    pub max: f64,
    /// All that leaves through each boundary, carried and diffused: ∫ (c u − κ∇c)·n.
    pub flux: IndexMap<String, f64>,
    /// The L² norm of the error against `exact.scalars`, if the case has that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error_l2: Option<f64>,
}

/// The flow at one point. Vectors have as many components as the mesh has dimensions.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Probe {
    /// The point.
    pub at: Vec<f64>,
    /// The velocity there.
    pub velocity: Vec<f64>,
    /// The pressure there.
    pub pressure: f64,
    /// Each scalar there, by its name.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub scalars: IndexMap<String, f64>,
}
