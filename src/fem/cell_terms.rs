//! What a device needs to know of the volume terms.
//!
//! The terms are `[A Bᵀ; B 0]`, with `A = ∫ μ (∇u + ∇uᵀ) : ∇v` and `B = −∫ q div u`, in [`Units`] that keep every
//! number near one, whatever units the user has. MINI elements add a pressure block: see [`mini`](super::mini).
//!
//! For the gradient and curl forms, `A` loses `∫ μ div u div v`. It then differs from either by boundary terms alone,
//! which the boundaries' own terms make up for. So the two give the same equations, and reactions stay true stresses.

use super::{Rule, Sampler, Space};
use crate::algebra::{Block, Graph, Node, PRESSURE, Point, split_mut};
use crate::case::{Convection, Method, ViscousForm};
use crate::error::Result;
use crate::expression::Field;
use crate::mesh::Mesh;
use rayon::prelude::*;

/// The length and viscosity that count as one inside the solver. Velocity keeps the user's unit.
#[derive(Clone, Copy, Debug)]
pub struct Units {
    pub length: f64,
    pub viscosity: f64,
    pub dimension: usize,
}

impl Units {
    pub fn pressure(&self) -> f64 {
        self.viscosity / self.length
    }

    pub fn force(&self) -> f64 {
        self.viscosity * self.length.powi(self.dimension as i32 - 2)
    }

    pub fn density(&self) -> f64 {
        self.viscosity / self.length
    }

    /// Of the continuity equation, for a unit velocity.
    pub fn flux(&self) -> f64 {
        self.length.powi(self.dimension as i32 - 1)
    }

    /// Of a right-hand side's components.
    pub fn load(&self) -> Node {
        [self.force(), self.force(), self.force(), self.flux()]
    }

    /// Of a matrix's entries.
    pub fn block(&self, block: Block) -> f64 {
        match block {
            Block::Velocity | Block::Transfer => self.force(),
            Block::Gradient | Block::Divergence => self.flux(),
            Block::Pressure => self.flux() / self.pressure(),
        }
    }

    pub fn volume(&self) -> f64 {
        self.length.powi(self.dimension as i32)
    }
}

pub struct CellTerms {
    pub space: Space,
    pub units: Units,
    /// The share of ∫ μ div u div v that `A` loses: 0 or 1.
    pub dilatation: f64,
    /// The s of the [convection](super::wind).
    pub skew: f64,
    /// The viscosity at each cell's quadrature points, unless it is one everywhere.
    viscosity: Option<Sampled>,
}

/// A greater change of viscosity inside one cell counts as a jump.
const JUMP: f64 = 20.0;

struct Sampled {
    starts: Vec<u32>,
    values: Vec<f64>,
}

/// The straight cell under a cell, with its mean material: what the preconditioner is built from.
#[derive(Clone, Copy)]
pub struct PlainCell {
    /// Of the barycentric coordinates.
    pub gradients: [Point; 4],
    pub volume: f64,
    pub viscosity: f64,
    /// The mean of 1/μ.
    pub fluidity: f64,
}

impl CellTerms {
    pub fn new(space: Space, viscosity: &Field, method: &Method, warnings: &mut Vec<String>) -> Result<Self> {
        let mesh = &space.mesh;
        let (reference, sampled) = match viscosity.constant() {
            Some(value) if value > 0.0 && value.is_finite() => (value, None),
            Some(value) => return Err(viscosity.refuse(value, &Point::zeros(), "positive and finite")),
            None => {
                let mut sampled = Sampled::new(mesh, viscosity)?;
                if let cut @ 1.. = sampled.average_jumps(mesh) {
                    warnings.push(format!(
                        "the viscosity changes more than {JUMP}-fold inside {cut} cell(s), which take its harmonic mean; \
                         a mesh that follows the jump is more accurate"
                    ));
                }
                if space.is_linear {
                    // The gradient of a linear velocity sees only the mean, and the bubble is given the same.
                    let cells = sampled.values.par_chunks_mut(mesh.simplex.vertices());
                    cells.for_each(|values| values.fill(values.iter().sum::<f64>() / values.len() as f64));
                }
                let [least, most] = sampled.range();
                let middle = least.sqrt() * most.sqrt();
                sampled.values.par_iter_mut().for_each(|value| *value /= middle);
                (middle, Some(sampled))
            }
        };
        let sizes = (0..mesh.cell_count())
            .step_by(mesh.cell_count() / 101 + 1)
            .map(|cell| mesh.map(cell).straight.determinant());
        let (sum, count) = sizes.fold((0.0, 0), |(sum, count), size| (sum + size.ln(), count + 1));
        let length = (sum / (count * mesh.dimension()) as f64).exp();
        let units = Units { length, viscosity: reference, dimension: mesh.dimension() };
        let dilatation = f64::from(method.viscous_form != ViscousForm::Stress);
        let skew = if method.convection == Convection::Skew { 0.5 } else { 0.0 };
        Ok(Self { space, units, dilatation, skew, viscosity: sampled })
    }

    pub fn is_uniform(&self) -> bool {
        self.viscosity.is_none()
    }

    pub fn rule(&self, cell: usize) -> &'static Rule {
        Rule::of_cell(self.space.simplex(), self.space.mesh.curved[cell])
    }

    /// The viscosity at the points of [`Self::rule`].
    pub fn viscosity(&self, cell: usize) -> &[f64] {
        match &self.viscosity {
            Some(Sampled { starts, values }) => &values[starts[cell] as usize..starts[cell + 1] as usize],
            None => &[1.0; 14][..self.rule(cell).points.len()],
        }
    }

    /// The viscosity, in the user's units, that the cell has where the field has this value. They differ in a cell
    /// that takes a mean.
    pub fn viscosity_near(&self, cell: usize, value: f64) -> f64 {
        let samples = self.viscosity(cell).iter().map(|mu| mu * self.units.viscosity);
        let (least, most) = samples.fold((f64::INFINITY, 0.0f64), |(least, most), mu| (least.min(mu), most.max(mu)));
        // No sample lies on the cell's rim, where the field goes on rising or falling.
        let reach = (most / least).min(4.0);
        value.clamp(least / reach, most * reach)
    }

    /// The gradients of the barycentric coordinates, and the volume, of the straight cell.
    #[inline(always)]
    pub fn straight(&self, cell: usize) -> ([Point; 4], f64) {
        self.space.mesh.linear_gradients(cell, self.units.length.recip())
    }

    /// The Jacobian of a curved cell at each vertex, as `[vertex][component][direction]`. It is linear between them.
    pub fn vertex_jacobians(&self, cell: usize) -> [[[f64; 3]; 3]; 4] {
        let (map, scale) = (self.space.mesh.map(cell), self.units.length.recip());
        let mut jacobians = [[[0.0; 3]; 3]; 4];
        for (rows, jacobian) in
            jacobians.iter_mut().zip(map.corners.iter().flatten()).take(self.space.simplex().vertices())
        {
            *rows = (jacobian * scale).transpose().into();
            if self.units.dimension == 2 {
                rows[2][2] = 1.0;
            }
        }
        jacobians
    }

    #[inline(always)]
    pub fn plain(&self, cell: usize) -> PlainCell {
        let (gradients, volume) = self.straight(cell);
        let (mut viscosity, mut fluidity) = (1.0, 1.0);
        if !self.is_uniform() {
            let samples = || self.rule(cell).points.iter().zip(self.viscosity(cell));
            viscosity = samples().map(|((_, weight), mu)| weight * mu).sum();
            fluidity = samples().map(|((_, weight), mu)| weight / mu).sum();
        }
        PlainCell { gradients, volume, viscosity, fluidity }
    }

    /// The diagonals of `A` and of the pressure's mass matrix weighted by 1/μ, both on the plain cells.
    ///
    /// `A` gets a time step's `mass`, which the pressure takes for a viscosity, and the given `viscosity`.
    pub fn diagonal(&self, mass: f64, viscosity: impl Fn(usize, &PlainCell) -> f64 + Sync) -> Vec<Node> {
        let (simplex, overlaps) = (self.space.simplex(), self.space.overlaps());
        let (corners, d) = (simplex.vertices(), simplex.dimension() as f64);
        // The mean of λ² over a cell, which is twice that of λλ′; and the mean of (4λ − 1)².
        let square = 2.0 / ((d + 1.0) * (d + 2.0));
        let vertex_factor = if self.space.is_linear { 1.0 } else { 16.0 * square - 8.0 / (d + 1.0) + 1.0 };
        let (diagonal, _) = self.space.patches.total(|patch, sums| {
            for (cell, nodes) in self.space.patches.cells(patch) {
                let plain @ PlainCell { gradients: g, volume, fluidity, .. } = self.plain(cell);
                let viscosity = viscosity(cell, &plain);
                let fluidity =
                    fluidity / (1.0 + 0.1 * mass * fluidity / g.iter().map(Point::norm_squared).sum::<f64>());
                let mut add = |node: usize, squares: Point, pressure: f64| {
                    let (sum, trace) = (&mut sums[nodes[node] as usize], squares.sum());
                    (0..3).for_each(|c| sum[c] += volume * viscosity * (trace + (1.0 - self.dilatation) * squares[c]));
                    (0..3).for_each(|c| sum[c] += volume * mass * overlaps[node][node]);
                    sum[PRESSURE] += pressure;
                };
                (0..corners)
                    .for_each(|v| add(v, vertex_factor * g[v].component_mul(&g[v]), volume * fluidity * square));
                for (node, &[a, b]) in (corners..self.space.width()).zip(simplex.edges()) {
                    add(node, 16.0 * square * (g[a].component_mul(&(g[a] + g[b])) + g[b].component_mul(&g[b])), 0.0);
                }
            }
        });
        diagonal
    }

    /// For each node below `count`, its positions in the cells' node lists.
    pub fn cells_around(&self, count: usize) -> Graph {
        Graph::positions(&self.space.cell_nodes, count)
    }
}

impl Sampled {
    fn new(mesh: &Mesh, field: &Field) -> Result<Self> {
        const RUN: usize = 1024;
        let samplers =
            [false, true].map(|curved| Sampler::<16>::new(mesh.simplex, Rule::of_cell(mesh.simplex, curved)));
        let mut starts = vec![0];
        mesh.curved
            .iter()
            .for_each(|&bent| starts.push(starts[starts.len() - 1] + samplers[usize::from(bent)].count as u32));
        let mut values = vec![0.0; starts[mesh.cell_count()] as usize];
        let runs: Vec<_> =
            (0..mesh.cell_count()).step_by(RUN).map(|first| first..mesh.cell_count().min(first + RUN)).collect();
        let places = split_mut(&mut values, runs.iter().map(|run| (starts[run.end] - starts[run.start]) as usize));
        let sample = |(values, run): (&mut [f64], std::ops::Range<usize>)| {
            let mut registers = field.registers();
            for (sampler, bent) in samplers.iter().zip([false, true]) {
                let cells: Vec<usize> = run.clone().filter(|&cell| mesh.curved[cell] == bent).collect();
                for batch in cells.chunks(sampler.cells_in_batch()) {
                    sampler.evaluate(mesh, batch.iter().copied(), field, &mut registers)?;
                    let found = &registers.output(0)[..batch.len() * sampler.count];
                    if let Some(i) = found.iter().position(|&value| value <= 0.0) {
                        return Err(field.refuse(
                            found[i],
                            &Point::from_fn(|axis, _| registers.coordinate(axis)[i]),
                            "positive",
                        ));
                    }
                    for (&cell, found) in batch.iter().zip(found.chunks(sampler.count)) {
                        values[(starts[cell] - starts[run.start]) as usize..][..sampler.count].copy_from_slice(found);
                    }
                }
            }
            Ok(())
        };
        let outcomes: Vec<Result<()>> = places.into_par_iter().zip(runs).map(sample).collect();
        outcomes.into_iter().collect::<Result<()>>().map(|()| Self { starts, values })
    }

    /// Gives each cell that a jump cuts its harmonic mean, and counts those cells.
    ///
    /// A few stiff points would lock some of a cell's deformations and not others, which is neither accurate nor
    /// within the reach of a smoother.
    fn average_jumps(&mut self, mesh: &Mesh) -> usize {
        let mut count = 0;
        for (ends, &curved) in self.starts.windows(2).zip(&mesh.curved) {
            let values = &mut self.values[ends[0] as usize..ends[1] as usize];
            let least = values.iter().copied().fold(f64::INFINITY, f64::min);
            if values.iter().any(|&value| value > JUMP * least) {
                let points = &Rule::of_cell(mesh.simplex, curved).points;
                let fluidity: f64 = points.iter().zip(&*values).map(|((_, weight), mu)| weight / mu).sum();
                values.fill(fluidity.recip());
                count += 1;
            }
        }
        count
    }

    fn range(&self) -> [f64; 2] {
        self.values.iter().fold([f64::INFINITY, 0.0], |[least, most], &value| [least.min(value), most.max(value)])
    }
}
