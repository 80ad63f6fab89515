//! Taylor–Hood and MINI elements: quadrature, numbering, and the volume terms' data.

mod bubble;
mod cell_terms;
mod facet;
mod laplacian;
mod linear;
mod load;
mod local;
mod mini;
mod moments;
mod patches;
mod pattern;
mod projectors;
mod quadrature;
mod sampler;
mod space;
mod transport;
mod wind;

pub use bubble::Bubble;
pub use cell_terms::{CellTerms, Units};
pub use facet::{FacetPoint, facet_mass, facet_points};
pub use laplacian::{Mobility, laplacian};
pub use linear::LinearLevel;
pub use load::{Load, load};
pub use local::{FacetSum, LocalMatrix, LocalVector, Reach, place};
pub use mini::{CellBubbles, bubble_mean, mobility_factor};
pub use moments::{moments, vertex_volumes};
pub use patches::{Kind, LANES, Local, Patch};
pub use pattern::Pattern;
pub use projectors::Projectors;
pub use quadrature::Rule;
pub use sampler::{Sampler, Samples, Slopes, invert};
pub use space::Space;
pub use transport::Transport;
pub use wind::{PlainFlow, Wind};
