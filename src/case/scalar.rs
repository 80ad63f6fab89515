//! The settings of a transported scalar, such as a temperature or a dye.

use super::value::Value;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A quantity c that the flow carries: ∂c/∂t + u·∇c = div(κ∇c) + s. Its name is a variable in expressions.
#[derive(Clone, Debug, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scalar {
    /// κ, a positive field; m²/s when the mesh is in metres. It may use scalars.
    pub diffusivity: Value,
    /// s, a field. It may use scalars, as a reaction does. By default, 0.
    pub source: Option<Value>,
    /// The field at t = 0; in a steady case, the first guess. By default it is the manufactured one, else zero.
    pub initial: Option<Value>,
    /// Its conditions, by the names of the case's boundaries. Any other has no diffusive flux.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub boundary: IndexMap<String, ScalarBoundary>,
}

/// A scalar's condition on one boundary: a `value`, a `flux`, or a `transfer` with its `ambient`.
#[derive(Clone, Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ScalarBoundary {
    /// The scalar's value there (Dirichlet).
    pub value: Option<Value>,
    /// The outward diffusive flux −κ ∂c/∂n (Neumann).
    pub flux: Option<Value>,
    /// The h of an outward diffusive flux h (c − `ambient`) (Robin).
    pub transfer: Option<Value>,
    /// The value beyond the boundary, for `transfer`.
    pub ambient: Option<Value>,
}

impl Scalar {
    /// With no source, and no diffusive flux through any boundary.
    pub fn new(diffusivity: impl Into<Value>) -> Self {
        Self { diffusivity: diffusivity.into(), source: None, initial: None, boundary: IndexMap::new() }
    }

    /// With a given value on the boundary of this name.
    #[must_use]
    pub fn with_value(mut self, boundary: &str, value: impl Into<Value>) -> Self {
        self.boundary.insert(boundary.into(), ScalarBoundary { value: Some(value.into()), ..Default::default() });
        self
    }
}
