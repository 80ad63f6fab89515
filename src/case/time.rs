//! The settings of a transient flow.

use super::value::{List, Value, keywords};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The BDF2 time steps of a transient (unsteady) flow, from t = 0.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Time {
    /// The length of each step; with `cfl`, of the longest.
    pub step: Value,
    /// The last time.
    pub end: Value,
    /// The CFL number that steps adapt to keep.
    pub cfl: Option<Value>,
    /// The velocity at t = 0. By default it is the manufactured one, else that of the adapted steady flow, else zero.
    pub initial: Option<Vec<Value>>,
    /// The size of random changes to that velocity, as a share of the speed at each node.
    pub disturbance: Option<Value>,
    /// A whole number that chooses those changes. By default, 0.
    pub seed: Option<Value>,
}

/// A large-eddy (LES) model of the scales that the mesh cannot resolve.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Turbulence {
    /// The model.
    pub model: TurbulenceModel,
    /// The C of the eddy viscosity (C h)² ‖D‖, which is capped at what a step can bear. By default, 0.1.
    pub constant: Option<Value>,
    /// Van Driest's constant, in wall units. By default, 26; zero is no damping.
    pub damping: Option<Value>,
    /// Grad–div stabilisation, as a multiple of the viscosity. With it, a coarse mesh loses less momentum. By
    /// default, 0.
    pub grad_div: Option<Value>,
}

keywords! {
    /// The models of turbulence.
    #[derive(Default)]
    TurbulenceModel {
        /// No eddy viscosity.
        #[default]
        None = "none",
        /// An eddy viscosity on the whole velocity.
        Smagorinsky = "smagorinsky",
        /// An eddy viscosity on the part of the velocity that its linear interpolant misses.
        Vms = "vms",
    }
}

/// Profiles that are averaged over time, and over the planes across an axis.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Statistics {
    /// The time from which steps count. By default, zero.
    pub start: Option<Value>,
    /// The axis that is normal to the walls.
    pub axis: Axis,
    /// Files of profiles to compare with, relative to the case file.
    pub reference: Option<List<PathBuf>>,
}

keywords! {
    /// The axes.
    Axis {
        /// The first.
        X = "x",
        /// The second.
        Y = "y",
        /// The third.
        Z = "z",
    }
}
