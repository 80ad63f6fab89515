//! `slipflow._core`, which the package's Python files make into its interface.

mod caller;
mod case;
mod error;
#[cfg(target_os = "linux")]
#[path = "../../src/huge_pages.rs"]
mod huge_pages;
mod mesh;
mod session;
mod solution;

use pyo3::prelude::*;

#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: huge_pages::HugePages = huge_pages::HugePages;

/// Runs the program, and returns its exit status.
#[pyfunction]
fn main(python: Python<'_>, words: Vec<std::ffi::OsString>) -> u8 {
    python.detach(|| slipflow::cli::status_of(words))
}

#[pyfunction]
fn schema() -> String {
    slipflow::bindings::schema()
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    #[cfg(target_os = "linux")]
    huge_pages::tune_heap();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(schema, module)?)?;
    module.add_class::<case::Case>()?;
    module.add_class::<mesh::Mesh>()?;
    module.add_class::<session::Session>()?;
    module.add_class::<solution::Solution>()
}
