//! Formulas in x, y, z and t: parsed, differentiated, and evaluated in batches.

mod closure;
mod derivative;
mod field;
mod formulas;
mod operation;
mod parse;
mod program;
mod sampled;

pub use closure::{Closure, Function, VectorisedFunction};
pub use field::{Bound, Field};
pub use formulas::{
    FIRST_SCALAR, FLOW_VARIABLES, Formula, Formulas, MATERIAL, NORMAL_STRESS, SHEAR_RATE, SLIP_SPEED, TIME,
};
pub use parse::{Definitions, is_reserved};
pub use program::{BATCH, Registers};
pub use sampled::{Grid, MOST_ARGUMENTS, Sampled};

#[cfg(test)]
mod tests;
