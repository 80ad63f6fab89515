//! The true residual b − Kx, in f64. It alone decides whether a solve has converged.

use super::precise::{PreciseSystem, Reduced};
use super::system::System;
use super::velocity_block::Weights;
use crate::algebra::{MirroredVector, Point, velocity_of};
use crate::error::{Error, Result, is_same_warning};

/// A solution, or a step towards one.
#[derive(Clone)]
pub struct Iterate {
    pub x: MirroredVector,
    /// b − Kx at each constrained node: the force of the fluid on what holds it.
    pub reactions: Vec<Point>,
    pub iterations: usize,
    /// The weighted norm of the residual, over that of x = 0.
    pub residual: f64,
    pub warnings: Vec<String>,
    /// Whether the residual stays above its target because f64 can show no less.
    pub is_at_rounding: bool,
    first_norm: f64,
}

impl Iterate {
    /// Of several steps that warn of the same, the last is kept.
    pub(super) fn warn(&mut self, warning: String) {
        self.warnings.retain(|earlier| !is_same_warning(earlier, &warning));
        self.warnings.push(warning);
    }
}

pub enum Start {
    Zero,
    /// It is dropped if it is far worse than zero.
    Guess(MirroredVector),
    /// It keeps its unit of the residual, and its count of iterations.
    Iterate(Iterate),
}

/// An iterate with its residual.
pub struct Residual {
    pub iterate: Iterate,
    pub(super) vector: MirroredVector,
    pub(super) norm: f64,
}

impl Residual {
    /// Frees the memory of the residual.
    pub fn into_iterate(self) -> Iterate {
        self.iterate
    }
}

pub struct TrueResidual<'a> {
    pub precise: Box<dyn PreciseSystem + 'a>,
    pub weights: Weights,
}

impl TrueResidual<'_> {
    pub fn at(&self, system: &System, rhs: &MirroredVector, start: Start) -> Result<Residual> {
        let guess = match start {
            Start::Zero => return self.first(system, rhs, None),
            Start::Iterate(iterate) => return self.first(system, rhs, Some(iterate)),
            Start::Guess(guess) => guess,
        };
        let zero = self.first(system, rhs, None)?;
        if zero.norm == 0.0 {
            return Ok(zero);
        }
        let guessed = self.first(system, rhs, Some(Iterate { x: guess, ..zero.iterate }))?;
        if guessed.norm <= 10.0 * zero.norm { Ok(guessed) } else { self.first(system, rhs, None) }
    }

    /// Of an earlier iterate, or of zero.
    fn first(&self, system: &System, rhs: &MirroredVector, earlier: Option<Iterate>) -> Result<Residual> {
        let is_homogeneous = system.constraints.values.iter().all(|value| *value == Point::zeros());
        let is_zero = earlier.is_none() && !system.terms.space.communicator().any(!is_homogeneous);
        let iterate = earlier.unwrap_or_else(|| Iterate {
            x: MirroredVector::zeros(rhs.len()),
            reactions: Vec::new(),
            iterations: 0,
            residual: 0.0,
            warnings: Vec::new(),
            is_at_rounding: false,
            first_norm: 0.0,
        });
        // Where x = 0 meets the constraints, the residual takes no product.
        let vector = if is_zero { rhs.clone() } else { MirroredVector::zeros(rhs.len()) };
        self.precise.place(&iterate.x);
        let mut residual = Residual { iterate, vector, norm: 0.0 };
        if is_zero {
            self.measure(system, &mut residual)?
        } else {
            self.update(system, rhs, &mut residual)?
        }
        if !residual.norm.is_finite() {
            return Err(Error::input("the forces or velocities are too large for double precision")
                .help("check the case's numbers, or choose units that bring them nearer to one"));
        }
        if residual.norm > 0.0 && residual.iterate.first_norm == 0.0 {
            residual.iterate.first_norm = residual.norm * self.share_without_slip(system, &residual).sqrt();
            residual.iterate.residual = residual.norm / residual.iterate.first_norm;
        }
        Ok(residual)
    }

    /// After a change of x.
    pub fn update(&self, system: &System, rhs: &MirroredVector, residual: &mut Residual) -> Result<()> {
        self.precise.project_solution(system, &mut residual.iterate.x)?;
        self.precise.residual(&residual.iterate.x, rhs, &mut residual.vector);
        let outlets = system.outlets;
        if !outlets.is_empty() {
            let fluxes = outlets.fluxes(&residual.iterate.x.pick(&outlets.nodes));
            let loads =
                outlets.loads(fluxes.iter().zip(&outlets.resistances).map(|(flux, resistance)| -resistance * flux));
            self.precise.add_at(&outlets.nodes, &loads, &mut residual.vector);
        }
        self.measure(system, residual)
    }

    /// From b − Kx to the reactions, the constrained residual and its norm.
    fn measure(&self, system: &System, Residual { iterate, vector, norm }: &mut Residual) -> Result<()> {
        let Reduced { reactions, square } = self.precise.reduce(system, &self.weights, vector)?;
        (iterate.reactions, *norm) = (reactions, system.terms.space.communicator().sum(square).sqrt());
        iterate.residual = if iterate.first_norm > 0.0 { *norm / iterate.first_norm } else { 0.0 };
        Ok(())
    }

    /// A moving wall with a short slip length makes the first residual huge, which would loosen the tolerance.
    /// This share of its square is what the same wall would cause without slip.
    fn share_without_slip(&self, system: &System, residual: &Residual) -> f64 {
        let block = system.velocity_block();
        let springs = block.wall_stiffness();
        let values = residual.vector.pick(&Vec::from_iter(springs.iter().map(|spring| spring.0 as u32)).into());
        let excess = springs.into_iter().zip(values).map(|((node, stiffness), value)| {
            let free = block.free_directions(node);
            let (weight, share) = (self.weights.nodes[node][0], velocity_of(&value) / residual.norm);
            weight * share.norm_squared() * weight * (free * stiffness * free).trace() / free.trace().max(1.0)
        });
        (1.0 - system.terms.space.communicator().sum(excess.sum::<f64>())).max(1e-12)
    }

    /// Whether the residual is what rounding x to f64 would cause: a backward error of a few units in the last place.
    pub fn is_at_rounding(&self, system: &System, Residual { iterate, norm, .. }: &Residual) -> bool {
        let weights = &self.weights.nodes;
        let energy = |node: usize| {
            let parts = iterate.x[node].iter().zip(weights[node]).filter(|(_, weight)| *weight > 0.0);
            parts.map(|(value, weight)| value * value / weight).sum::<f64>()
        };
        let size = system.terms.space.communicator().sum_of(weights.len(), energy).sqrt();
        iterate.residual < 1e-3 && *norm <= 10.0 * f64::EPSILON * (size + iterate.first_norm)
    }
}
