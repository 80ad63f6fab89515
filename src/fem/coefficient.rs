//! A material coefficient at the cells' quadrature points. Nothing else evaluates its formula.

use super::{FlowState, PointValues, Rule, Space, stress_rules};
use crate::algebra::{Graph, Point, threads};
use crate::error::Result;
use crate::expression::{Bound, Field};
use crate::mesh::{Location, Mesh};
use std::sync::Arc;

/// A greater ratio of values inside one cell counts as a jump.
pub const JUMP: f64 = 20.0;

/// A positive scalar.
pub struct Coefficient {
    source: Field,
    /// What it has been evaluated for.
    pub state: Arc<FlowState>,
    /// A typical value.
    pub reference: f64,
    /// The greatest over the least.
    pub contrast: f64,
    /// The cells that a jump cuts, and that take the harmonic mean.
    pub averaged_cells: usize,
    /// Over `reference`; `None` for a constant.
    sampled: Option<PointValues<f64>>,
}

/// Of the finer cells in a coarse one: their means, summed at its vertices, and their range.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct ChildMeans {
    sums: [f64; 4],
    weights: [f64; 4],
    least: f64,
    most: f64,
}

impl ChildMeans {
    const NONE: Self = Self { sums: [0.0; 4], weights: [0.0; 4], least: f64::INFINITY, most: 0.0 };

    fn with(self, other: Self) -> Self {
        let add = |a: [f64; 4], b: [f64; 4]| std::array::from_fn(|v| a[v] + b[v]);
        Self {
            sums: add(self.sums, other.sums),
            weights: add(self.weights, other.weights),
            least: self.least.min(other.least),
            most: self.most.max(other.most),
        }
    }
}

impl Coefficient {
    /// It keeps the `reference` of an `earlier` one, while that is near its own.
    pub fn new(source: Field, state: Arc<FlowState>, earlier: Option<f64>) -> Result<Self> {
        let (source, space) = (source.with_bound(Bound::Positive), state.space.clone());
        if let Some(value) = source.constant() {
            return match value > 0.0 && value.is_finite() {
                true => Ok(Self { source, state, reference: value, contrast: 1.0, averaged_cells: 0, sampled: None }),
                false => Err(source.refuse(value, &Point::zeros(), "positive and finite")),
            };
        }
        let (mesh, communicator) = (&space.mesh, space.communicator());
        let mut sampled = PointValues::sample(&source, &state, stress_rules(mesh))?;
        // Newton's method needs values that follow the flow without jumps.
        let averaged_cells =
            if source.follows_flow() { 0 } else { communicator.count(average_jumps(&mut sampled, mesh)) };
        if space.element.degree() == 1 {
            // The gradient of a linear velocity sees only the mean, and the bubble is given the same.
            threads::update_chunks(&mut sampled.values, mesh.simplex.vertices(), |_, values| {
                values.fill(values.iter().sum::<f64>() / values.len() as f64)
            });
        }
        let [least, most] = range(&sampled.values);
        let (least, most) = (communicator.min(least), communicator.max(most));
        let mut reference = least.sqrt() * most.sqrt();
        if source.follows_flow() {
            // Its extremes are those of a few points at rest.
            let logarithms = communicator.sum_of(mesh.own_cell_count(), |cell| sampled.of(cell)[0].ln());
            reference = (logarithms / communicator.count(mesh.own_cell_count()) as f64).exp();
        }
        let reference = earlier.filter(|earlier| (0.5..2.0).contains(&(earlier / reference))).unwrap_or(reference);
        threads::update(&mut sampled.values, |_, value| *value /= reference);
        Ok(Self { source, state, reference, contrast: most / least, averaged_cells, sampled: Some(sampled) })
    }

    /// Its means on the next mesh of a hierarchy, unless it changes more than `most_ratio`-fold inside a cell there.
    pub fn coarsened(&self, fine: &Space, most_ratio: f64) -> Option<Self> {
        let ((coarse, embedding), source, state) = (fine.coarser.as_ref()?, self.source.clone(), self.state.clone());
        if self.is_uniform() {
            return Some(Self { source, state, sampled: None, ..*self });
        }
        let (mesh, simplex) = (&coarse.mesh, fine.simplex());
        let locate = |cell: usize| embedding.locate(Location { cell, at: simplex.centre() });
        let parents = threads::tabulate(fine.mesh.own_cell_count(), |cell| locate(cell).cell as u32);
        let children = Graph::positions(&parents, mesh.cell_count());
        // Each vertex takes a mean of the children near it, unless the element sees only the cell's mean.
        let near = |share: f64| if fine.element.degree() == 1 { 1.0 } else { share * share };
        let mut means = threads::tabulate(mesh.cell_count(), |cell| {
            let of_child = |&child: &u32| {
                let values = self.scaled(&fine.mesh, child as usize);
                let (mean, weights) =
                    (values.iter().sum::<f64>() / values.len() as f64, locate(child as usize).at.map(near));
                ChildMeans { sums: weights.map(|weight| weight * mean), weights, least: mean, most: mean }
            };
            children.row(cell).iter().map(of_child).fold(ChildMeans::NONE, ChildMeans::with)
        });
        mesh.cell_halo().iter().for_each(|halo| halo.merge(&mut means, |own, other| *own = own.with(other)));
        let in_cell = |cell: usize| {
            let ChildMeans { sums, weights, least, most } = means[cell];
            Rule::of_cell(simplex, mesh.curved[cell]).points.iter().map(move |(at, _)| {
                let [sum, weight] = [sums, weights].map(|of| (0..4).map(|v| near(at[v]) * of[v]).sum::<f64>());
                if most <= most_ratio * least { sum / weight } else { f64::NAN }
            })
        };
        let values = threads::flat_map(mesh.cell_count(), in_cell);
        let is_rough = fine.communicator().any(values.iter().any(|value| value.is_nan()));
        (!is_rough).then(|| Self {
            source,
            state,
            sampled: Some(PointValues::new(mesh, stress_rules(mesh), values)),
            ..*self
        })
    }

    pub fn is_uniform(&self) -> bool {
        self.sampled.is_none()
    }

    pub fn is_proportional_to(&self, other: &Self) -> bool {
        self.sampled == other.sampled
    }

    /// Over `reference`, at the points of the cell's [rule](Rule::of_cell).
    pub fn scaled(&self, mesh: &Mesh, cell: usize) -> &[f64] {
        match &self.sampled {
            Some(sampled) => sampled.of(cell),
            None => &[1.0; 14][..Rule::of_cell(mesh.simplex, mesh.curved[cell]).points.len()],
        }
    }

    /// The least and the greatest of a cell's values, in the user's units.
    pub fn range_in(&self, mesh: &Mesh, cell: usize) -> [f64; 2] {
        range(self.scaled(mesh, cell)).map(|value| value * self.reference)
    }

    /// In the user's units, at other points of some cells, such as those of a wall. Each stays near what its cell has,
    /// which may be a mean.
    pub fn at(&self, places: &[Location]) -> Result<Vec<f64>> {
        if self.is_uniform() {
            return Ok(vec![self.reference; places.len()]);
        }
        let near_its_cell = |(point, value): (usize, f64)| {
            let [least, most] = self.range_in(&self.state.space.mesh, places[point].cell);
            // No quadrature point lies on the cell's boundary, where the field goes on rising or falling.
            let reach = (most / least).min(4.0);
            value.clamp(least / reach, most * reach)
        };
        Ok(self.state.evaluate(&self.source, places)?.into_iter().enumerate().map(near_its_cell).collect())
    }

    pub fn formula(&self) -> &Field {
        &self.source
    }
}

fn range(values: &[f64]) -> [f64; 2] {
    values.iter().fold([f64::INFINITY, 0.0], |[least, most], &value| [least.min(value), most.max(value)])
}

/// Gives each cell that a jump cuts its harmonic mean, and counts those cells.
///
/// A few stiff points would lock some of a cell's deformations and not others, which is neither accurate nor
/// within the reach of a smoother.
fn average_jumps(sampled: &mut PointValues<f64>, mesh: &Mesh) -> usize {
    let mut count = 0;
    for (cell, &curved) in mesh.curved.iter().enumerate() {
        let values = sampled.of_mut(cell);
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        if values.iter().any(|&value| value > JUMP * least) {
            let points = &Rule::of_cell(mesh.simplex, curved).points;
            let fluidity: f64 = points.iter().zip(&*values).map(|((_, weight), mu)| weight / mu).sum();
            values.fill(fluidity.recip());
            count += usize::from(mesh.is_own(cell));
        }
    }
    count
}
