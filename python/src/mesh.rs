//! A mesh from arrays.

use crate::caller::work;
use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;
use slipflow::bindings::{ElementBlock, GroupLabel, MeshLists, Point, check_mesh};
use std::sync::Arc;

#[pyclass(frozen, module = "slipflow._core")]
pub struct Mesh(pub Arc<MeshLists>);

type Blocks<'py> = Vec<PyReadonlyArray2<'py, i64>>;

fn blocks(arrays: &Blocks<'_>) -> PyResult<Vec<ElementBlock>> {
    arrays.iter().map(|array| Ok(ElementBlock { width: array.shape()[1], nodes: array.as_slice()?.into() })).collect()
}

/// Of rows with two or three coordinates.
pub fn points_of(array: &PyReadonlyArray2<'_, f64>) -> PyResult<Vec<Point>> {
    let point = |row: &[f64]| Point::from_fn(|axis, _| row.get(axis).copied().unwrap_or(0.0));
    Ok(array.as_slice()?.chunks(array.shape()[1]).map(point).collect())
}

#[pymethods]
impl Mesh {
    #[new]
    fn new<'py>(
        python: Python<'py>,
        dimension: usize,
        points: PyReadonlyArray2<'py, f64>,
        cells: Blocks<'py>,
        boundaries: Vec<(GroupLabel, Blocks<'py>)>,
        regions: Vec<(GroupLabel, PyReadonlyArray1<'py, i64>)>,
        has_gmsh_order: bool,
    ) -> PyResult<Self> {
        let lists = MeshLists {
            dimension,
            points: points_of(&points)?,
            cells: blocks(&cells)?,
            boundaries: boundaries
                .into_iter()
                .map(|(label, own)| Ok((label, blocks(&own)?)))
                .collect::<PyResult<_>>()?,
            regions: regions
                .into_iter()
                .map(|(label, own)| Ok((label, own.as_slice()?.into())))
                .collect::<PyResult<_>>()?,
            has_gmsh_order,
        };
        work(python, None, || check_mesh(&lists))?;
        Ok(Self(lists.into()))
    }
}
