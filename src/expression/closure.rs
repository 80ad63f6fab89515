//! A function of the library's user, in the place of a formula.

use crate::algebra::Point;
use std::fmt;
use std::sync::Arc;

/// A function of the position and the time. [`Value::field`](crate::case::Value::field) makes one.
#[derive(Clone)]
pub struct Closure {
    pub(crate) function: Function,
    pub(crate) uses_time: bool,
}

/// Of many points and a time. It returns all values of one component, and then those of the next.
pub type VectorisedFunction = Arc<dyn Fn(&[Point], f64) -> Vec<f64> + Send + Sync>;

#[derive(Clone)]
pub enum Function {
    Pointwise(Arc<dyn Fn([f64; 3], f64) -> f64 + Send + Sync>),
    /// One component of a function whose calls are dear, and so have to be few.
    Vectorised(VectorisedFunction, usize),
}

impl Closure {
    /// What stands for one in a case file.
    pub(crate) const NAME: &str = "<closure>";
}

impl PartialEq for Closure {
    fn eq(&self, other: &Self) -> bool {
        match (&self.function, &other.function) {
            (Function::Pointwise(a), Function::Pointwise(b)) => Arc::ptr_eq(a, b),
            (Function::Vectorised(a, i), Function::Vectorised(b, j)) => Arc::ptr_eq(a, b) && i == j,
            _ => false,
        }
    }
}

impl fmt::Debug for Closure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(Self::NAME)
    }
}
