mod algebra;
mod error;
mod expression;
mod mesh;
mod case;
mod fem;
mod boundary;
mod device;
pub use error::{Error, ErrorKind, Result};
