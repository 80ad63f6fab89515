//! What a transient run has gathered so far.

use super::adapted_mesh::AdaptedMesh;
use crate::algorithm::TimeStep;
use crate::error::is_same_warning;
use crate::post::{ShearSums, Sums};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A checkpoint stores these names. A field that a later format adds needs a default of its own.
#[derive(Deserialize, Serialize)]
pub struct RunTotals {
    pub iterations: usize,
    pub newton_steps: usize,
    #[serde(rename = "cfl")]
    pub largest_cfl: f64,
    pub warnings: Vec<String>,
    /// The steps whose fields were written.
    pub frames: Vec<usize>,
    /// Their times, where steps adapt.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub frame_times: BTreeMap<usize, f64>,
    #[serde(rename = "sums", deserialize_with = "Option::deserialize")]
    pub statistics: Option<Sums>,
    #[serde(rename = "adapted", deserialize_with = "Option::deserialize")]
    pub adapted_mesh: Option<AdaptedMesh>,
    /// Whether `stabilisation = "auto"` may stabilise the convection. A run that release 1 began keeps its equations.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub may_stabilise: bool,
    /// This rank's. A checkpoint stores those of all beside the totals.
    #[serde(skip)]
    pub shear_sums: Option<ShearSums>,
}

impl Default for RunTotals {
    fn default() -> Self {
        Self {
            iterations: 0,
            newton_steps: 0,
            largest_cfl: 0.0,
            warnings: Vec::new(),
            frames: Vec::new(),
            frame_times: BTreeMap::new(),
            statistics: None,
            adapted_mesh: None,
            may_stabilise: true,
            shear_sums: None,
        }
    }
}

impl RunTotals {
    pub fn add(&mut self, TimeStep { cfl, solved, .. }: &TimeStep) {
        self.iterations += solved.report.iterations;
        self.newton_steps += solved.report.newton_steps;
        self.largest_cfl = self.largest_cfl.max(*cfl);
        // Of those that differ only in their numbers, the first is kept.
        for warning in &solved.report.warnings {
            if self.warnings.iter().all(|earlier| !is_same_warning(earlier, warning)) {
                self.warnings.push(warning.clone());
            }
        }
    }
}
