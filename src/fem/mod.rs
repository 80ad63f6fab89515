//! Taylor–Hood elements: quadrature, numbering, and the volume terms' data.

mod cell_terms;
mod facet;
mod laplacian;
mod linear;
mod load;
mod moments;
mod patches;
mod pattern;
mod projectors;
mod quadrature;
mod sampler;
mod space;

pub use cell_terms::CellTerms;
pub use facet::{FacetPoint, facet_points};
pub use laplacian::laplacian;
pub use linear::LinearLevel;
pub use load::load;
pub use moments::{moments, vertex_volumes};
pub use patches::{Kind, LANES, Local, Patch};
pub use pattern::Pattern;
pub use projectors::Projectors;
pub use quadrature::Rule;
pub use sampler::{Sampler, Samples, Slopes, invert};
pub use space::Space;
