//! The flow and the scalars for which a formula that follows them is evaluated.

use super::{Rule, Space};
use crate::algebra::{MirroredVector, Point, Tensor, threads, velocity_of};
use crate::error::Result;
use crate::expression::{FIRST_SCALAR, Field, MATERIAL, Registers, SHEAR_RATE};
use crate::mesh::{Barycentric, Location, MAX_NODES};
use std::sync::Arc;

/// Velocities and scalars are in the user's units. A scalar is the first number of each node.
pub struct FlowState {
    pub space: Arc<Space>,
    pub flow: MirroredVector,
    pub scalars: Vec<MirroredVector>,
}

/// √(2 D:D).
pub fn shear_rate(strain_rate: &Tensor) -> f64 {
    (2.0 * strain_rate.norm_squared()).sqrt()
}

impl Space {
    /// Of the first number of each node.
    pub fn scalar_at(&self, values: &MirroredVector, Location { cell, at }: Location) -> f64 {
        self.cell(cell).iter().zip(self.basis(&at)).map(|(&node, phi)| phi * values.node(node as usize)[0]).sum()
    }

    /// Of the first three, at some points of a cell.
    pub fn gradients_in<'a>(
        &'a self,
        values: &MirroredVector,
        cell: usize,
        points: impl Iterator<Item = &'a Barycentric>,
    ) -> impl Iterator<Item = Tensor> {
        let mut nodal = [Point::zeros(); MAX_NODES];
        nodal.iter_mut().zip(self.cell(cell)).for_each(|(own, &node)| *own = velocity_of(values.node(node as usize)));
        let (map, straight) =
            (self.mesh.curved[cell].then(|| self.mesh.map(cell)), self.mesh.linear_gradients(cell, 1.0));
        points.map(move |at| {
            let (linear, _) = map.as_ref().map_or(straight, |map| map.linear_gradients(at, 1.0));
            nodal.iter().zip(self.gradients(at, &linear)).map(|(value, gradient)| value * gradient.transpose()).sum()
        })
    }
}

impl FlowState {
    pub fn velocity(&self, Location { cell, at }: Location) -> Point {
        let nodes = self.space.cell(cell).iter().zip(self.space.basis(&at));
        nodes.map(|(&node, phi)| phi * velocity_of(self.flow.node(node as usize))).sum()
    }

    /// D = (∇u + ∇uᵀ)/2, at the points of a rule.
    pub fn strain_rates<'a>(&'a self, cell: usize, rule: &'a Rule) -> impl Iterator<Item = Tensor> {
        let points = rule.points.iter().map(|(at, _)| at);
        self.space.gradients_in(&self.flow, cell, points).map(|gradient| gradient.symmetric_part())
    }

    pub fn strain_rate(&self, Location { cell, at }: Location) -> Tensor {
        self.space.gradients_in(&self.flow, cell, [&at].into_iter()).sum::<Tensor>().symmetric_part()
    }

    /// Any that a point inside the fluid has.
    pub fn variable(&self, variable: usize, place: Location) -> f64 {
        match variable {
            MATERIAL => self.space.mesh.regions.material(place.cell),
            SHEAR_RATE => shear_rate(&self.strain_rate(place)),
            _ => self.space.scalar_at(&self.scalars[variable - FIRST_SCALAR], place),
        }
    }

    /// A field's components, place after place.
    pub fn evaluate(&self, field: &Field, places: &[Location]) -> Result<Vec<f64>> {
        let positions =
            threads::tabulate(places.len(), |i| self.space.mesh.map(places[i].cell).position(&places[i].at));
        field.values_with(&positions, &|variable, i| self.variable(variable, places[i]))
    }

    pub fn vectors(&self, field: &Field, places: &[Location]) -> Result<Vec<Point>> {
        Ok(self.evaluate(field, places)?.chunks(3).map(Point::from_column_slice).collect())
    }

    /// Gives the registers a field's variables of the flow, as a [`Sampler`](super::Sampler) gives them its points.
    pub fn fill(
        &self,
        field: &Field,
        cells: impl Iterator<Item = usize> + Clone,
        rule: &Rule,
        registers: &mut Registers,
    ) {
        for variable in field.variables() {
            let bases = Vec::from_iter(rule.points.iter().map(|(at, _)| self.space.basis(at)));
            for (cell, values) in cells.clone().zip(registers.coordinate_mut(variable).chunks_mut(rule.points.len())) {
                if variable == SHEAR_RATE {
                    values
                        .iter_mut()
                        .zip(self.strain_rates(cell, rule))
                        .for_each(|(value, own)| *value = shear_rate(&own));
                    continue;
                }
                let (scalar, mut nodal) = (&self.scalars[variable - FIRST_SCALAR], [0.0; MAX_NODES]);
                nodal.iter_mut().zip(self.space.cell(cell)).for_each(|(own, &node)| *own = scalar[node as usize][0]);
                for (value, basis) in values.iter_mut().zip(&bases) {
                    *value = nodal.iter().zip(basis).map(|(own, phi)| own * phi).sum();
                }
            }
        }
    }
}
