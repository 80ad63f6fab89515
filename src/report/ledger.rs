//! What a run in time has gathered so far. A checkpoint stores it.

use super::adapted::Adapted;
use super::statistics::Sums;
use crate::error::is_same_warning;
use crate::flow::Moment;
use serde::{Deserialize, Serialize};

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub struct Ledger {
    pub iterations: usize,
    pub newton_steps: usize,
    /// The largest.
    pub cfl: f64,
    pub warnings: Vec<String>,
    /// The steps whose fields were written.
    pub frames: Vec<usize>,
    pub sums: Option<Sums>,
    pub adapted: Option<Adapted>,
}

impl Ledger {
    pub fn note(&mut self, Moment { flow, cfl, .. }: &Moment) {
        self.iterations += flow.iterations;
        self.newton_steps += flow.newton_steps;
        self.cfl = self.cfl.max(*cfl);
        // Of those that differ only in their numbers, the first is kept.
        for warning in &flow.warnings {
            if self.warnings.iter().all(|earlier| !is_same_warning(earlier, warning)) {
                self.warnings.push(warning.clone());
            }
        }
    }
}
