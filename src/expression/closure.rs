//! A function of the library's user, in the place of a formula.

use std::fmt;
use std::sync::Arc;

/// A function of the position and the time. [`Value::field`](crate::case::Value::field) makes one.
#[derive(Clone)]
pub struct Closure {
    pub(crate) function: Arc<dyn Fn([f64; 3], f64) -> f64 + Send + Sync>,
    pub(crate) uses_time: bool,
}

impl Closure {
    /// What stands for one in a case file.
    pub(crate) const NAME: &str = "<closure>";
}

impl PartialEq for Closure {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.function, &other.function)
    }
}

impl fmt::Debug for Closure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(Self::NAME)
    }
}
