//! Tells a caller how a solve is going, and lets it end the solve with an error.

use crate::error::Result;
use std::sync::Arc;

pub enum Event {
    /// With the Krylov method's estimate of the residual.
    Iteration(f64),
    NewtonStep,
}

#[derive(Clone, Default)]
pub struct Monitor(Option<Arc<dyn Fn(Event) -> Result<()> + Send + Sync>>);

impl Monitor {
    pub fn new(listener: impl Fn(Event) -> Result<()> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(listener)))
    }

    pub fn notify(&self, event: Event) -> Result<()> {
        self.0.as_ref().map_or(Ok(()), |listener| listener(event))
    }
}
