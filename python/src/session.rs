//! Runs, and their progress.

use crate::caller::{ask, is_stopping, work};
use crate::case::Case;
use crate::error::raised;
use crate::solution::Solution;
use pyo3::prelude::*;
use serde_json::json;
use slipflow::{Options, Progress};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

#[pyclass(module = "slipflow._core")]
pub struct Session {
    session: Mutex<slipflow::Session>,
    threads: Option<usize>,
}

#[pymethods]
impl Session {
    #[new]
    fn new(
        python: Python<'_>,
        device: &str,
        adapter: Option<String>,
        threads: Option<usize>,
        has_cache: bool,
    ) -> PyResult<Self> {
        let mut options =
            Options::on(slipflow::bindings::device_named(device).map_err(|error| raised(python, &error))?);
        options.adapter = adapter;
        let open = if has_cache { slipflow::Session::new } else { slipflow::bindings::session_without_cache };
        Ok(Self { session: work(python, threads, || open(&options))?.into(), threads })
    }

    /// `progress` is called with JSON.
    fn solve(
        &mut self,
        python: Python<'_>,
        case: &Case,
        folder: Option<PathBuf>,
        resume: bool,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Solution> {
        let (session, progress) =
            (self.session.get_mut().unwrap_or_else(PoisonError::into_inner), progress.map(Arc::new));
        session.on_progress(move |state| {
            let is_heard = progress.clone().is_none_or(|callback| {
                let text = json_of(state);
                ask(move |python| callback.call1(python, (text,)).map(drop)).is_some()
            });
            if is_heard && !is_stopping() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let solution = work(python, self.threads, || match folder {
            None => session.solve(&case.case),
            Some(folder) if resume => session.resume(&case.case, folder),
            Some(folder) => session.run(&case.case, folder),
        })?;
        Ok(Solution { solution, mesh: case.mesh.clone(), threads: self.threads })
    }

    fn clear_cache(&mut self) {
        self.session.get_mut().unwrap_or_else(PoisonError::into_inner).clear_cache();
    }
}

fn json_of(Progress { phase, unknowns, iterations, newton_steps, residual, step, remaining, .. }: &Progress) -> String {
    let step = step.as_ref().map(|own| {
        json!({ "number": own.number, "count": own.count, "time": own.time, "cfl": own.cfl, "boundaries": own.boundaries, "probes": own.probes })
    });
    json!({
        "phase": format!("{phase:?}").to_lowercase(),
        "unknowns": unknowns,
        "iterations": iterations,
        "newton_steps": newton_steps,
        "residual": residual,
        "step": step,
        "remaining": remaining.map(|time| time.as_secs_f64()),
    })
    .to_string()
}
