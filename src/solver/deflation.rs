//! The [null space](super::NullSpace) on a device. On several ranks, all its projections in one Krylov iteration share
//! two sums, and one of those with the iteration's own dot products.

use crate::device::Device;
use crate::error::Result;
use crate::parallel::Communicator;

pub struct Deflations<D: Device> {
    pub pressure: Modes<D>,
    pub velocity: Modes<D>,
}

/// Functional k gives one on direction k, and zero on the others. Functionals are zero at ghosts, as residuals are.
pub struct Modes<D: Device> {
    pub directions: Vec<D::Vector>,
    pub functionals: Vec<D::Vector>,
    ranks: Communicator,
}

impl<D: Device> Deflations<D> {
    /// Whether the pressure's projection waits for the velocity's sum. With free motions the pressure's preconditioner has
    /// no Laplacian, and so makes hardly any constant.
    fn defers_pressure(&self) -> bool {
        !self.velocity.ranks.is_alone() && !self.velocity.directions.is_empty()
    }

    /// Of the pressure in a preconditioner.
    pub fn project_pressure(&self, device: &D, x: &mut D::Vector) {
        if !self.defers_pressure() {
            self.pressure.project_solution(device, x);
        }
    }

    /// Of a preconditioner's result.
    pub fn project_velocity(&self, device: &D, x: &mut D::Vector) {
        if !self.defers_pressure() {
            return self.velocity.project_solution(device, x);
        }
        let amounts = self.velocity.ranks.sum(self.kinds().map(|modes| amounts(device, &modes.functionals, x)));
        self.kinds().iter().zip(amounts).for_each(|(modes, amounts)| subtract(device, &amounts, &modes.directions, x));
    }

    /// Projects a residual y, and takes the dot products of [`Preconditioned::measure`](super::krylov::Preconditioned).
    pub fn project_and_measure(
        &self,
        device: &D,
        lefts: &[&D::Vector],
        weight: Option<&D::Vector>,
        other: &D::Vector,
        y: &mut D::Vector,
    ) -> Result<(Vec<[f64; 2]>, f64)> {
        let (ranks, last) = (&self.pressure.ranks, lefts.len());
        if ranks.is_alone() {
            self.kinds().iter().for_each(|modes| modes.project_residual(device, y));
        }
        let lefts = [lefts, &[y]].concat();
        let mut dots = device.dots(&lefts, weight, [other, y])?;
        if !ranks.is_alone() {
            // y becomes y − Σ aⱼ fⱼ for the functionals f. Its products follow from those with them.
            let mut sums = vec![dots.as_flattened().to_vec()];
            for modes in self.kinds() {
                sums.push(amounts(device, &modes.directions, y));
                let lefts = Vec::from_iter(lefts.iter().copied().chain(&modes.functionals));
                for functional in &modes.functionals {
                    sums.push(device.dots(&lefts, weight, [functional; 2])?.into_iter().map(|[dot, _]| dot).collect());
                }
            }
            let mut sums = ranks.sum(sums).into_iter();
            dots = sums.next().unwrap_or_default().as_chunks().0.to_vec();
            for modes in self.kinds() {
                let amounts = sums.next().unwrap_or_default();
                for (amount, products) in amounts.iter().zip(&mut sums) {
                    dots.iter_mut().zip(&products).for_each(|(dot, product)| dot[1] -= amount * product);
                    let among: f64 =
                        amounts.iter().zip(&products[last + 1..]).map(|(other, product)| other * product).sum();
                    dots[last][1] -= amount * (products[last] - among);
                }
                subtract(device, &amounts, &modes.functionals, y);
            }
        }
        let square = dots.pop().unwrap_or_default()[1];
        Ok((dots, square))
    }

    fn kinds(&self) -> [&Modes<D>; 2] {
        [&self.pressure, &self.velocity]
    }
}

impl<D: Device> Modes<D> {
    pub fn none(ranks: &Communicator) -> Self {
        Self { directions: Vec::new(), functionals: Vec::new(), ranks: ranks.clone() }
    }

    pub fn project_solution(&self, device: &D, x: &mut D::Vector) {
        self.deflate(device, &self.directions, &self.functionals, x);
    }

    pub fn project_residual(&self, device: &D, residual: &mut D::Vector) {
        self.deflate(device, &self.functionals, &self.directions, residual);
    }

    fn deflate(&self, device: &D, removed: &[D::Vector], measured: &[D::Vector], x: &mut D::Vector) {
        match removed {
            [] => {}
            // Where there is nothing to add to the sums, they need not leave the device.
            _ if self.ranks.is_alone() => device.deflate(removed, measured, x),
            _ => subtract(device, &self.ranks.sum(amounts(device, measured, x)), removed, x),
        }
    }
}

/// This rank's part of them. A device that has failed says so again at the Krylov method's next sum.
fn amounts<D: Device>(device: &D, measured: &[D::Vector], x: &D::Vector) -> Vec<f64> {
    let dots = (!measured.is_empty()).then(|| device.dots(&Vec::from_iter(measured), None, [x, x]).ok()).flatten();
    dots.map_or(vec![0.0; measured.len()], |dots| dots.into_iter().map(|[amount, _]| amount).collect())
}

fn subtract<D: Device>(device: &D, amounts: &[f64], vectors: &[D::Vector], x: &mut D::Vector) {
    if !vectors.is_empty() {
        device.combine(1.0, &Vec::from_iter(amounts.iter().map(|amount| -amount).zip(vectors)), x);
    }
}
