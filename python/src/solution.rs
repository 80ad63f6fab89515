//! A solution's numbers, as flat arrays.

use crate::caller::work;
use crate::mesh::points_of;
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use slipflow::WallSample;
use slipflow::bindings::{self, MeshLists};
use std::path::PathBuf;
use std::sync::Arc;

#[pyclass(frozen, module = "slipflow._core")]
pub struct Solution {
    pub solution: slipflow::Solution,
    pub mesh: Option<Arc<MeshLists>>,
    pub threads: Option<usize>,
}

type Array<'py, T = f64> = Bound<'py, PyArray1<T>>;

#[pymethods]
impl Solution {
    fn summary(&self) -> String {
        serde_json::to_string(self.solution.summary()).expect("a summary is plain data")
    }

    /// The cells and their width; and the points, the velocity, the pressure and each scalar.
    fn fields<'py>(&self, python: Python<'py>) -> PyResult<(Array<'py, u32>, usize, Vec<Array<'py>>)> {
        let fields = work(python, self.threads, || Ok(self.solution.fields()))?;
        let nodal = [fields.points.into_flattened(), fields.velocity.into_flattened(), fields.pressure];
        let nodal = nodal.into_iter().chain(fields.scalars.into_values()).map(|own| own.into_pyarray(python));
        Ok((fields.cells.into_pyarray(python), fields.nodes_per_cell, nodal.collect()))
    }

    /// For each point, the velocity, the pressure and each scalar.
    fn sample<'py>(&self, python: Python<'py>, points: PyReadonlyArray2<'py, f64>) -> PyResult<Array<'py>> {
        let points = points_of(&points)?;
        let threads = if points.len() < 256 { Some(1) } else { self.threads };
        Ok(work(python, threads, || Ok(bindings::sample(&self.solution, &points)))?.into_pyarray(python))
    }

    /// For each node, its place, shear stress, slip velocity, normal stress and whether it sticks.
    fn wall<'py>(&self, python: Python<'py>, name: &str) -> PyResult<Array<'py>> {
        let row = |own: &WallSample| {
            [own.point, own.shear_stress, own.slip_velocity]
                .into_iter()
                .flatten()
                .chain([own.normal_stress, own.sticks.into()])
        };
        let samples = work(python, self.threads, || self.solution.wall(name))?;
        Ok(Vec::from_iter(samples.iter().flat_map(row)).into_pyarray(python))
    }

    fn point_rows<'py>(&self, python: Python<'py>) -> PyResult<Option<Array<'py, i64>>> {
        self.of_mesh(python, bindings::point_places)
    }

    fn parent_cells<'py>(&self, python: Python<'py>) -> PyResult<Option<Array<'py, i64>>> {
        self.of_mesh(python, bindings::parent_cells)
    }

    fn picture(&self, python: Python<'_>) -> PyResult<Vec<u8>> {
        work(python, self.threads, || bindings::picture(&self.solution))
    }

    fn write(&self, python: Python<'_>, folder: PathBuf) -> PyResult<()> {
        work(python, self.threads, || self.solution.write(folder))
    }
}

impl Solution {
    fn of_mesh<'py>(
        &self,
        python: Python<'py>,
        find: fn(&slipflow::Solution, &MeshLists) -> slipflow::Result<Vec<i64>>,
    ) -> PyResult<Option<Array<'py, i64>>> {
        let found =
            work(python, self.threads, || self.mesh.as_ref().map(|mesh| find(&self.solution, mesh)).transpose())?;
        Ok(found.map(|numbers| numbers.into_pyarray(python)))
    }
}
