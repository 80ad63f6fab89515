//! The discrete equations: what they are made of, their residual and Jacobian, and the flow that solves them.

mod discretisation;
mod equations;
mod estimator;
mod flow;
mod hydrostatics;
mod loads;
mod operator;
mod reynolds;
mod rheology;
mod scalar;
mod stabilisation;
mod turbulence;

pub use discretisation::Discretisation;
pub use equations::{Change, FlowEquations};
pub use estimator::Indicators;
pub use flow::{Flow, Guess, SolverState};
pub use operator::{FlowOperator, LinearProblem};
pub use reynolds::Reynolds;
pub use scalar::{ScalarEquation, ScalarSolution};

#[cfg(test)]
mod tests;
