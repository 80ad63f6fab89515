//! Imposes some components of the velocity through terms of the weak form, and not at the nodes.
//!
//! No method adds an unknown to the system: multipliers and bubbles are eliminated facet by facet.

mod bubbles;
mod facets;
mod inside;
mod own_bubble;
mod penalty;
mod stabilised;

pub use bubbles::couple_bubbles;
pub use facets::{Directions, Weak};
pub use penalty::add_springs;
pub use stabilised::Variant;
