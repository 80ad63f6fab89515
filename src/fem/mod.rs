//! Taylor–Hood and MINI elements: quadrature, numbering, and the volume terms' data.

mod body_force;
mod bubble;
mod cell_terms;
mod coefficient;
mod drag;
mod facet;
mod flow_state;
mod inertia;
mod laplacian;
mod linear;
mod load;
mod local;
mod mini;
mod moments;
mod patches;
mod pattern;
mod point_values;
mod projectors;
mod quadrature;
mod sampler;
mod space;
mod stretching;
mod supg;
mod tangent;
mod transfer;
mod transport;
mod units;

pub use body_force::{BodyForce, KnownPressure};
pub use bubble::Bubble;
pub use cell_terms::CellTerms;
pub use facet::{
    FacetPoint, facet_loads, facet_mass, facet_points, facet_points_of, facet_viscosities, own_points, points_on,
    positions,
};
pub use flow_state::{FlowState, shear_rate};
pub use inertia::{Advection, Inertia, LinearFlow, Linearisation};
pub use laplacian::{Mobility, Openings, laplacian};
pub use linear::{LinearLevel, Shifts};
pub use load::Load;
pub use local::{FacetSum, LocalMatrix, LocalVector, Reach, place};
pub use mini::{CellBubbles, bubble_mean, mobility_factor};
pub use moments::{moments, vertex_volumes};
pub use patches::{Kind, LANES, Local, LocalNode, Patch};
pub use pattern::Pattern;
pub use point_values::{PointValues, stress_rules};
pub use projectors::Projectors;
pub use quadrature::Rule;
pub use sampler::{Gradients, Sampler, Samples, invert};
pub use space::Space;
pub use stretching::{Link, lines, links};
pub use supg::{CellSupg, SCALAR_TIME_SCALE, SupgTangent};
pub use tangent::{ViscousTangent, relative_slope};
pub use transfer::{Transfers, interpolation, vertex_places};
pub use transport::Transport;
pub use units::Units;
