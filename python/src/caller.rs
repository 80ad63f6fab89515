//! Work runs on threads of its own, while the thread that has asked for it waits without the GIL.
//!
//! That thread runs all of the user's Python code, which so need not be thread-safe, and it watches for Ctrl-C. Rayon's
//! global pool is never started: a function may call slipflow again, and a process may fork.

use crate::error::{raised, raised_as};
use pyo3::prelude::*;
use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

enum Request {
    Call(Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>),
    End,
}

#[derive(Clone)]
struct Caller {
    requests: Sender<Request>,
    is_stopping: Arc<AtomicBool>,
}

thread_local!(static CALLER: OnceCell<Caller> = const { OnceCell::new() });

/// From inside some [`work`]: runs Python code on the caller's thread. There is no result once any has failed.
pub fn ask<T: Send + 'static>(code: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static) -> Option<T> {
    let (reply, answer) = channel();
    let request = Request::Call(Box::new(move |python| code(python).map(|result| _ = reply.send(result))));
    CALLER.with(|caller| caller.get()?.requests.send(request).ok())?;
    answer.recv().ok()
}

/// Whether the [`work`] of this thread has met Ctrl-C or an exception.
pub fn is_stopping() -> bool {
    CALLER.with(|caller| caller.get().is_some_and(|caller| caller.is_stopping.load(Ordering::Relaxed)))
}

/// On so many threads, or on one for each core. An exception in the user's code takes the place of the result.
pub fn work<T: Send>(
    python: Python<'_>,
    threads: Option<usize>,
    job: impl FnOnce() -> slipflow::Result<T> + Send,
) -> PyResult<T> {
    let (requests, received) = channel();
    let caller = Caller { requests, is_stopping: Arc::default() };
    let shared = caller.clone();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0));
    let pool = pool.start_handler(move |_| _ = CALLER.with(|own| own.set(shared.clone()))).build();
    let pool =
        pool.map_err(|cause| raised_as(python, "ResourceError", format!("cannot start the threads: {cause}"), None))?;
    let mut result = None;
    let (place, caller) = (&mut result, &caller);
    let exception = python.detach(move || {
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                let _end = EndsWork(caller);
                *place = Some(job());
            });
            serve(received, &caller.is_stopping)
        })
    });
    exception.map_or_else(|| result.expect("the job has run").map_err(|error| raised(python, &error)), Err)
}

/// Also after a panic.
struct EndsWork<'a>(&'a Caller);

impl Drop for EndsWork<'_> {
    fn drop(&mut self) {
        _ = self.0.requests.send(Request::End);
    }
}

/// Returns the first exception. After Ctrl-C the functions still answer, so that a step can end and leave its checkpoint.
fn serve(requests: Receiver<Request>, is_stopping: &AtomicBool) -> Option<PyErr> {
    let (mut failure, mut signal) = (None, None);
    loop {
        match requests.recv_timeout(Duration::from_millis(50)) {
            Ok(Request::End) | Err(RecvTimeoutError::Disconnected) => return signal.or(failure),
            Ok(Request::Call(call)) => failure = failure.or_else(|| Python::attach(call).err()),
            Err(RecvTimeoutError::Timeout) => {
                signal = signal.or_else(|| Python::attach(|python| python.check_signals()).err())
            }
        }
        is_stopping.store(failure.is_some() || signal.is_some(), Ordering::Relaxed);
    }
}
