//! From the library's errors to the package's exceptions.

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;
use slipflow::{Error, ErrorKind};

pub fn raised(python: Python<'_>, error: &Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Input => "InputError",
        ErrorKind::NotConverged => "NotConvergedError",
        ErrorKind::Interrupted => return PyKeyboardInterrupt::new_err(()),
        _ => "ResourceError",
    };
    raised_as(python, class, slipflow::bindings::message_of(error), error.key())
}

pub fn raised_as(python: Python<'_>, class: &str, message: String, key: Option<&str>) -> PyErr {
    let made = python.import("slipflow._errors").and_then(|module| module.call_method1(class, (message, key)));
    made.map_or_else(|error| error, PyErr::from_value)
}
