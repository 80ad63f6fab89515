//! The settings of a boundary.

use super::value::{Label, List, Value, keywords};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// One boundary condition.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Boundary {
    /// The mesh's groups on which it holds, or `all`. By default, the group that has the table's name. Under
    /// `no-slip`, `slip` and `tresca`, a group's facets inside the mesh become a thin wall.
    pub on: Option<List<Label>>,
    /// The condition.
    #[serde(rename = "type")]
    pub kind: BoundaryKind,
    /// An expression that is zero on the true wall. It gives exact normals and curved cells.
    pub surface: Option<Value>,
    /// The velocity of the fluid on a `velocity` boundary. On a `slip` or `tresca` wall, that of the wall itself.
    /// On a `pressure` boundary, its tangential part counts.
    pub velocity: Option<Vec<Value>>,
    /// The stress σn on a `traction` boundary. On a `slip` wall, its tangential part.
    pub traction: Option<Vec<Value>>,
    /// The outward velocity u·n through a `slip` wall. A summary's `flux` is its integral, a flow rate.
    pub flux: Option<Value>,
    /// Navier's slip length on a `slip` or `tresca` wall: the depth at which the fluid would move with the wall.
    /// By default, infinite.
    pub slip_length: Option<Value>,
    /// The fall in pressure from the first group of a `periodic` boundary to the second.
    pub pressure_drop: Option<Value>,
    /// The pressure on a `pressure` boundary; a field.
    pub pressure: Option<Value>,
    /// Whether that is the total pressure, p + ρ|u|²/2.
    pub total: Option<bool>,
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
    /// Whether a `slip` or `tresca` wall moves through the fluid, so that u·n is that of its `velocity`, plus any
    /// `flux`. By default, only the velocity along the wall counts. The mesh stays where it is.
    pub moving: Option<bool>,
    /// The volume flow rate into an `inflow` boundary, or from the first group of a `periodic` one to the second. It may
    /// depend on `t`.
    pub flow_rate: Option<Value>,
    /// The shape of an `inflow`. By default, `developed`.
    pub profile: Option<Profile>,
    /// What a `pressure` boundary adds to its pressure for each unit of the flow rate out through it.
    pub resistance: Option<Value>,
    /// The capacitance of a Windkessel, behind that resistance.
    pub capacitance: Option<Value>,
    /// The resistance through which a Windkessel drains to `pressure`.
    pub distal_resistance: Option<Value>,
    /// The pressure in a Windkessel at t = 0. By default, `pressure`.
    pub initial_pressure: Option<Value>,
}

impl Boundary {
    /// Whether it can stand inside the mesh.
    pub(crate) fn is_wall(&self) -> bool {
        self.kind == BoundaryKind::NoSlip || self.kind.slips()
    }

    /// Whether the fluid slides along it, with one normal at each node of a smooth part.
    pub(crate) fn is_smooth_slip_wall(&self) -> bool {
        self.kind.slips() && self.normal != Some(WallNormal::Facet)
    }
}

impl BoundaryKind {
    /// Whether it is a wall that sets the normal velocity and the shear stress.
    pub(crate) fn slips(self) -> bool {
        matches!(self, Self::Slip | Self::Tresca | Self::Symmetry)
    }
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
        /// The pressure and the tangential velocity are given.
        Pressure = "pressure",
        /// The stress σn is given.
        Traction = "traction",
        /// μ ∂u/∂n − pn = 0, through which developed flow leaves undisturbed.
        Outflow = "outflow",
        /// What leaves through one group enters through its translated copy.
        Periodic = "periodic",
        /// A plane of symmetry, which is a free-slip wall.
        Symmetry = "symmetry",
        /// A given flow rate enters along the normal of a flat cap.
        Inflow = "inflow",
    }
}

keywords! {
    /// The velocity profiles of an inflow.
    Profile {
        /// Poiseuille's flow in a duct with the cap's shape and its walls.
        Developed = "developed",
        /// One speed, but where a wall holds the fluid.
        Uniform = "uniform",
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
