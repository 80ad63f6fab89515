//! A case, with the caller's functions and mesh.

use crate::caller::ask;
use crate::error::{raised, raised_as};
use crate::mesh::Mesh;
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use slipflow::bindings::{self, MeshLists, Point, VectorisedFunction};
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(module = "slipflow._core")]
pub struct Case {
    pub case: slipflow::Case,
    pub mesh: Option<Arc<MeshLists>>,
}

#[pymethods]
impl Case {
    /// Of a file or an example; or else of the `settings`, which are TOML.
    #[new]
    fn new(python: Python<'_>, path: Option<PathBuf>, settings: &str, changes: Vec<String>) -> PyResult<Self> {
        let changes = Vec::from_iter(changes.iter().map(String::as_str));
        let unreadable = |cause: toml::de::Error| raised_as(python, "InputError", cause.message().into(), None);
        let case = match path {
            Some(path) => slipflow::Case::load(path, &changes),
            None => bindings::case_of(settings.parse().map_err(unreadable)?, &changes),
        };
        Ok(Self { case: case.map_err(|error| raised(python, &error))?, mesh: None })
    }

    fn set_mesh(&mut self, mesh: &Mesh) {
        bindings::set_mesh(&mut self.case, mesh.0.clone());
        self.mesh = Some(mesh.0.clone());
    }

    /// Gives each component of a function one of the `names`. It takes (3, n) coordinates and a time, and returns flat values.
    fn define(&mut self, names: Vec<String>, function: Py<PyAny>, uses_time: bool) {
        let (function, components) = (Arc::new(function), names.len());
        let shared: VectorisedFunction = Arc::new(move |points: &[Point], time| {
            let (function, count) = (function.clone(), points.len());
            let mut coordinates = Vec::with_capacity(3 * count);
            (0..3).for_each(|axis| coordinates.extend(points.iter().map(|point| point[axis])));
            let values = ask(move |python| {
                let coordinates = PyArray1::from_vec(python, coordinates).reshape([3, count])?;
                let values: PyReadonlyArray1<f64> = function.bind(python).call1((coordinates, time))?.extract()?;
                Ok(values.as_slice()?.to_vec())
            });
            // The solver refuses these, and the exception then takes the place of its error.
            values.unwrap_or_else(|| vec![f64::NAN; components * count])
        });
        for (component, name) in names.into_iter().enumerate() {
            self.case.define.insert(name, bindings::vectorised_field(shared.clone(), component, uses_time));
        }
    }
}
