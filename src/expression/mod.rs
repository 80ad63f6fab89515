//! Formulas in x, y, z and t: parsed, differentiated, and evaluated in batches.

mod closure;
mod derivative;
mod field;
mod formulas;
mod operation;
mod parse;
mod program;

pub use closure::Closure;
pub use field::Field;
pub use formulas::{Formula, Formulas, TIME};
pub use parse::{Definitions, is_reserved};
pub use program::{BATCH, Registers};

#[cfg(test)]
mod tests;
