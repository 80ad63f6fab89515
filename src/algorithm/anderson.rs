//! Anderson's acceleration of an iteration x ← G(x): the next x is the mixture of earlier ones whose G(x) − x is least.

use super::vectors::blend;
use crate::algebra::{MirroredVector, threads};
use crate::parallel::Communicator;
use nalgebra::{DMatrix, DVector};

/// The most steps in a mixture.
const DEPTH: usize = 12;
/// Of each residual's square: the inexact solves behind it leave about so much noise.
const NOISE: f64 = 1e-6;

pub struct Anderson {
    ranks: Communicator,
    /// The newest is the last.
    steps: Vec<Step>,
    /// The share of G(x) − x that a step takes.
    damping: f64,
}

struct Step {
    residual: Vec<f64>,
    /// Its products with the residuals of the steps up to itself.
    products: Vec<f64>,
    /// Each vector of x, after the damped step.
    next: Vec<MirroredVector>,
}

impl Anderson {
    pub fn new(ranks: &Communicator, damping: f64) -> Self {
        Self { ranks: ranks.clone(), steps: Vec::new(), damping }
    }

    /// `residual` is this rank's part of any measure of G(x) − x that is linear in it.
    pub fn next(&mut self, residual: Vec<f64>, x: &[MirroredVector], image: &[MirroredVector]) -> Vec<MirroredVector> {
        let dot = |other: &[f64]| threads::sum(other.len(), |k| other[k] * residual[k]);
        let others = self.steps.iter().map(|step| &step.residual).chain([&residual]);
        let mut products = self.ranks.sum(Vec::from_iter(others.map(|other| dot(other))));
        // A residual that grows along itself leaves an unstable state, such as conduction in a layer that convects. A
        // mixture would lead back to it.
        let square = |step: &Step| step.products[step.products.len() - 1];
        let is_leaving = self.steps.last().is_some_and(|last| products[self.steps.len() - 1] > square(last))
            && self.steps.len() == 1;
        let dropped = if is_leaving { self.steps.len() } else { (self.steps.len() + 1).saturating_sub(DEPTH) };
        self.steps.drain(..dropped);
        self.steps
            .iter_mut()
            .map(|step| &mut step.products)
            .chain([&mut products])
            .for_each(|own| _ = own.drain(..dropped));
        let damping = self.damping;
        let damped = |(x, image): (&MirroredVector, &MirroredVector)| {
            blend(&[1.0 - damping, damping], &[x.clone(), image.clone()])
        };
        self.steps.push(Step { residual, products, next: x.iter().zip(image).map(damped).collect() });

        let shares = self.shares();
        let mixed = |part: usize| {
            blend(shares.as_slice(), &Vec::from_iter(self.steps.iter().map(|step| step.next[part].clone())))
        };
        (0..x.len()).map(mixed).collect()
    }

    /// They add up to one.
    fn shares(&self) -> DVector<f64> {
        let count = self.steps.len();
        let product = |i: usize, j: usize| self.steps[i.max(j)].products[i.min(j)];
        let scales = DVector::from_fn(count, |i, _| product(i, i).sqrt().recip());
        let gram =
            DMatrix::from_fn(count, count, |i, j| scales[i] * product(i, j) * scales[j] + NOISE * f64::from(i == j));
        let shares = gram.cholesky().map(|factors| factors.solve(&scales).component_mul(&scales));
        let newest = DVector::from_fn(count, |i, _| f64::from(i + 1 == count));
        shares.map(|own| &own / own.sum()).filter(|own| own.iter().all(|share| share.is_finite())).unwrap_or(newest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of x ← G(x) for three numbers, from one.
    fn limit(map: impl Fn([f64; 3]) -> [f64; 3], start: f64) -> [f64; 3] {
        let (mut anderson, mut x) = (Anderson::new(&Communicator::default(), 0.5), [start; 3]);
        for _ in 0..40 {
            let [from, to] = [x, map(x)].map(|[a, b, c]| MirroredVector::from(vec![[a, b, c, 0.0]]));
            let next = anderson.next((0..3).map(|k| to[0][k] - from[0][k]).collect(), &[from], &[to]);
            x = [0, 1, 2].map(|k| next[0][0][k]);
        }
        x
    }

    #[test]
    fn it_tames_an_oscillation_and_leaves_an_unstable_state() {
        let tamed = limit(|[a, b, c]| [9.0 - 8.0 * a, 0.02 + 0.98 * b, 3.0 - 2.0 * c], 0.0);
        let left = limit(|x| x.map(|own| 5.0 * own / (1.0 + 24.0 * own * own).sqrt()), 1e-4);
        assert!(tamed.iter().chain(&left).all(|x| (x - 1.0).abs() < 1e-9), "{tamed:?}, {left:?}");
    }
}
