//! The settings of measured data and of regions.

use super::value::{Label, List, Value};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// A table, a grid or an array of the mesh file, which expressions use by its name.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Data {
    /// A table whose last column is a function of the others, or a `.npy` grid; relative to the case file. It is called
    /// as `NAME(t)` or `NAME(x, y, z)`, and is linear between its samples.
    pub file: Option<PathBuf>,
    /// The table's arguments and then its value, by their headings or by their numbers from 1. By default, all columns.
    pub columns: Option<Vec<Label>>,
    /// Whether a table of one argument repeats. Its period is from its first row to its last.
    pub periodic: Option<bool>,
    /// The arguments at a grid's first sample.
    pub min: Option<List<f64>>,
    /// The arguments at a grid's last sample.
    pub max: Option<List<f64>>,
    /// A point or cell array of the mesh file. It is used as plain `NAME`.
    pub array: Option<String>,
    /// Which of that array's components, from 0.
    pub component: Option<usize>,
}

/// The material of some cells.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Region {
    /// The mesh's groups of cells that it fills. By default, the group that has the table's name.
    pub on: Option<List<Label>>,
    /// The dynamic viscosity there, in place of the fluid's.
    pub viscosity: Option<Value>,
    /// The body force there, in place of the fluid's.
    pub force: Option<Vec<Value>>,
    /// The permeability there, in place of the fluid's.
    pub permeability: Option<Value>,
    /// Whether the cells are removed. Their wetted facets then form the boundary group that has the table's name.
    pub solid: Option<bool>,
}
