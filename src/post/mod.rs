//! What users get from a flow: errors, forces, wall stresses, statistics, warnings and the summary.

mod diagnostics;
mod errors;
mod forces;
mod integrals;
mod nodal;
mod probes;
mod profiles;
mod resolution;
mod scalars;
mod statistics;
mod summarise;
pub mod summary;
mod wall_averages;
mod walls;

pub use diagnostics::reynolds_warning;
pub use forces::boundary_totals;
pub use nodal::Nodal;
pub use probes::Probes;
pub use profiles::Profiles;
pub use resolution::resolution_warning;
pub use scalars::{ScalarTotals, scalar_fluxes};
pub use statistics::{Planes, Sums};
pub use summarise::Results;
pub use wall_averages::ShearSums;
pub use walls::WallFields;
