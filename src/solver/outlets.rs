//! The outlets' term B R Bᵀ in a Krylov method, by the formula of Sherman, Morrison and Woodbury.
//!
//! With the responses Z = M⁻¹B of a preconditioner, z = y − Z p for y = M⁻¹r and the pressures p = (1 + R BᵀZ)⁻¹ R Bᵀy. Then
//! R Bᵀz is that very p, whatever Z is. So the product takes it from here, and no resistance magnifies the rounding of z.

use crate::algebra::{Node, Real};
use crate::boundary::Outlets;
use crate::device::{Device, Scatter};
use nalgebra::{DMatrix, DVector};
use std::sync::Arc;

pub struct DeviceOutlets<D: Device> {
    /// Their resistances may change from step to step.
    pub outlets: Arc<Outlets>,
    list: D::List,
    /// Z; and BᵀZ, by columns.
    responses: Vec<D::Vector>,
    conductances: Vec<f64>,
    /// Of the last z.
    pressures: Vec<f64>,
}

impl<D: Device> DeviceOutlets<D> {
    /// `None` if there are none.
    pub fn new(device: &D, outlets: &Arc<Outlets>) -> Option<Self> {
        let (responses, conductances, pressures) = Default::default();
        (!outlets.is_empty()).then(|| Self {
            list: device.list(outlets.nodes.list.clone()),
            outlets: outlets.clone(),
            responses,
            conductances,
            pressures,
        })
    }

    /// After a change of the preconditioner or of the constraints.
    pub fn forget_responses(&mut self) {
        (self.responses, self.conductances) = Default::default();
    }

    /// The column of B whose response is wanted next.
    pub fn next_load(&self, device: &D, nodes: usize) -> Option<D::Vector> {
        let (next, count) = (self.responses.len(), self.outlets.resistances.len());
        let mut load = (next < count).then(|| device.zeros(nodes))?;
        self.add_loads(device, (0..count).map(|outlet| f64::from(outlet == next)), &mut load);
        Some(load)
    }

    pub fn add_response(&mut self, device: &D, response: D::Vector) {
        self.conductances.extend(self.fluxes(device, &response));
        self.responses.push(response);
    }

    /// Turns y into z.
    pub fn correct(&mut self, device: &D, y: &mut D::Vector) {
        let (resistances, count) = (&self.outlets.resistances, self.responses.len());
        let scale = |k: usize| (1.0 + resistances[k] * self.conductances[k * count + k].abs()).recip();
        let matrix = DMatrix::from_fn(count, count, |k, l| {
            scale(k) * (f64::from(k == l) + resistances[k] * self.conductances[l * count + k])
        });
        let pushes = DVector::from_iterator(
            count,
            self.fluxes(device, y).into_iter().enumerate().map(|(k, flux)| scale(k) * resistances[k] * flux),
        );
        self.pressures = (matrix.try_inverse().unwrap_or(DMatrix::zeros(count, count)) * pushes).data.into();
        device.combine(1.0, &Vec::from_iter(self.pressures.iter().map(|pressure| -pressure).zip(&self.responses)), y);
    }

    /// Adds the term for the last z to its product.
    pub fn add_to_product(&self, device: &D, product: &mut D::Vector) {
        self.add_loads(device, self.pressures.iter().copied(), product);
    }

    fn add_loads(&self, device: &D, pressures: impl Iterator<Item = f64>, y: &mut D::Vector) {
        let loads = Vec::from_iter(self.outlets.loads(pressures).into_iter().map(|load| load.map(D::Real::of)));
        (!loads.is_empty()).then(|| device.scatter(&self.list, Scatter::Add(&loads), y));
    }

    fn fluxes(&self, device: &D, x: &D::Vector) -> Vec<f64> {
        let values = if self.outlets.nodes.list.is_empty() { Vec::new() } else { device.pick(&self.list, x) };
        self.outlets.fluxes(&values.into_iter().map(|value| value.map(Real::widen)).collect::<Vec<Node>>())
    }
}
