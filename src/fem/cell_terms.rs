//! What a device needs to know of the volume terms.
//!
//! The terms are `[A Bᵀ; B 0]`, with `A = ∫ μ (∇u + ∇uᵀ) : ∇v` and `B = −∫ q div u`, in [`Units`] that keep every
//! number near one, whatever units the user has. MINI elements add a pressure block: see [`mini`](super::mini).
//!
//! A porous medium adds ∫ (μ/K) u·v to `A`, and a viscosity that follows the shear rate its [tangent](super::tangent).
//!
//! For the gradient and curl forms, `A` loses `∫ μ div u div v`. It then differs from either by boundary terms alone,
//! which the boundaries' own terms make up for. So the two give the same equations, and reactions stay true stresses.

use super::coefficient::{Coefficient, JUMP};
use super::drag::Drag;
use super::{FlowState, PointValues, Rule, Space, Units, ViscousTangent};
use crate::algebra::{Graph, Node, PRESSURE, Point};
use crate::case::{Convection, Method, ViscousForm};
use crate::error::Result;
use crate::expression::Field;

use std::sync::Arc;

pub struct CellTerms {
    pub space: Arc<Space>,
    pub units: Units,
    pub is_stress_form: bool,
    /// The multiple of ∫ μ div u div v that `A` loses: 1 for the other forms, less any grad–div term.
    pub dilatation: f64,
    /// The s of the [convection](super::inertia).
    pub skew: f64,
    /// The dynamic viscosity μ.
    pub viscosity: Coefficient,
    /// Whether the terms are those of a scalar c, which is the first number of each node. They are ∫ κ ∇c·∇v, with the
    /// diffusivity κ in the viscosity's place, and the inertia of a fluid of unit density.
    pub is_scalar: bool,
    pub drag: Option<Drag>,
    /// At the points of [`Self::rule`].
    pub tangents: Option<PointValues<ViscousTangent>>,
}

/// The straight cell under a cell, with its mean material: what the preconditioner is built from.
#[derive(Clone, Copy)]
pub struct AffineCell {
    /// Of the barycentric coordinates.
    pub gradients: [Point; 4],
    pub volume: f64,
    pub viscosity: f64,
    /// The mean of 1/μ.
    pub fluidity: f64,
    /// The mean of μ/K.
    pub drag: f64,
}

impl CellTerms {
    /// `grad_div` is the multiple of ∫ μ div u div v that is added to the form.
    pub fn new(
        viscosity: Field,
        state: Arc<FlowState>,
        method: &Method,
        grad_div: f64,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let space = state.space.clone();
        let (mesh, viscosity) = (&space.mesh, Coefficient::new(viscosity, state, None)?);
        if let cut @ 1.. = viscosity.averaged_cells {
            warnings.push(format!(
                "the viscosity changes more than {JUMP}-fold inside {cut} cell(s), which take its harmonic mean; \
                 a mesh that follows the jump is more accurate"
            ));
        }
        let sizes = (0..mesh.cell_count())
            .step_by(mesh.cell_count() / 101 + 1)
            .map(|cell| mesh.map(cell).straight.determinant());
        let [sum, count] =
            mesh.communicator.sum(sizes.fold([0.0; 2], |[sum, count], size| [sum + size.ln(), count + 1.0]));
        let length = (sum / (count * mesh.dimension() as f64)).exp();
        let units = Units { length, viscosity: viscosity.reference, dimension: mesh.dimension() };
        let is_stress_form = method.viscous_form == ViscousForm::Stress;
        let dilatation = f64::from(!is_stress_form) - grad_div;
        let skew = if method.convection == Convection::Skew { 0.5 } else { 0.0 };
        Ok(Self {
            space,
            units,
            is_stress_form,
            dilatation,
            skew,
            viscosity,
            is_scalar: false,
            drag: None,
            tangents: None,
        })
    }

    /// With another viscosity, and neither drag nor tangents. The units stay while they suit it.
    pub fn with_viscosity(&self, viscosity: Field, state: Arc<FlowState>) -> Result<Self> {
        let viscosity = Coefficient::new(viscosity, state, Some(self.units.viscosity))?;
        let units = Units { viscosity: viscosity.reference, ..self.units };
        Ok(Self { space: self.space.clone(), units, viscosity, drag: None, tangents: None, ..*self })
    }

    /// Those of a scalar on the same cells.
    pub fn of_scalar(&self, diffusivity: Field, state: Arc<FlowState>) -> Result<Self> {
        Ok(Self { is_scalar: true, dilatation: 1.0, ..self.with_viscosity(diffusivity, state)? })
    }

    pub fn with_permeability(self, permeability: Option<&Field>) -> Result<Self> {
        let drag = permeability.map(|own| Drag::new(own, &self.viscosity, self.units)).transpose()?;
        Ok(Self { drag, ..self })
    }

    /// For a viscosity that jumps between regions. The pressure is continuous and the true one is not, so the stiff side's
    /// last cells could shrink or swell at the cost of the weak side's. A grad–div term leaves a sixth of that error.
    pub fn with_jumps(self) -> Self {
        const GRAD_DIV: f64 = 10.0;
        Self { dilatation: self.dilatation - GRAD_DIV * (1.0 - self.viscosity.contrast.recip()), ..self }
    }

    /// On the next mesh of a hierarchy, unless there is drag, or the viscosity changes more than `most_ratio`-fold inside a cell there.
    pub fn coarsened(&self, most_ratio: f64) -> Option<Self> {
        let (space, _) = self.space.coarser.as_ref().filter(|_| self.drag.is_none())?;
        let viscosity = self.viscosity.coarsened(&self.space, most_ratio)?;
        Some(Self { space: space.clone(), viscosity, drag: None, tangents: None, ..*self })
    }

    /// Whether the two have the same `A` and `B`, in the solver's units.
    pub fn is_like(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.space, &other.space)
            && self.dilatation == other.dilatation
            && self.drag == other.drag
            && self.viscosity.is_proportional_to(&other.viscosity)
    }

    /// Whether single precision would lose the open fluid's pressure beside that which drives it through a porous medium.
    pub fn needs_f64(&self) -> bool {
        self.drag.as_ref().is_some_and(|drag| drag.contrast > 1e4)
    }

    /// On any rank.
    pub fn has_porous_rim(&self) -> bool {
        self.drag.as_ref().is_some_and(|drag| drag.has_rim)
    }

    pub fn is_uniform(&self) -> bool {
        self.viscosity.is_uniform()
    }

    pub fn rule(&self, cell: usize) -> &'static Rule {
        Rule::of_cell(self.space.simplex(), self.space.mesh.curved[cell])
    }

    /// In the solver's units, at the points of [`Self::rule`].
    pub fn viscosity(&self, cell: usize) -> &[f64] {
        self.viscosity.scaled(&self.space.mesh, cell)
    }

    #[inline(always)]
    pub fn mean_drag(&self, cell: usize) -> f64 {
        let Some(drag) = &self.drag else { return 0.0 };
        Rule::curved(self.space.simplex()).points.iter().zip(drag.of(cell)).map(|((_, weight), own)| weight * own).sum()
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
    pub fn affine(&self, cell: usize) -> AffineCell {
        let (gradients, volume) = self.straight(cell);
        let (mut viscosity, mut fluidity) = (1.0, 1.0);
        if !self.is_uniform() {
            let samples = || self.rule(cell).points.iter().zip(self.viscosity(cell));
            viscosity = samples().map(|((_, weight), mu)| weight * mu).sum();
            fluidity = samples().map(|((_, weight), mu)| weight / mu).sum();
        }
        AffineCell { gradients, volume, viscosity, fluidity, drag: self.mean_drag(cell) }
    }

    /// The diagonals of `A` and of the pressure's mass matrix weighted by 1/μ, both on the affine cells.
    ///
    /// `mass` is a time step's, and also lowers the pressure's weight. `viscosity` gives each cell's μ in `A`.
    pub fn diagonal(&self, mass: f64, viscosity: impl Fn(usize, &AffineCell) -> f64 + Sync) -> Vec<Node> {
        let (simplex, mass_matrix) = (self.space.simplex(), self.space.mass_matrix());
        let (corners, d) = (simplex.vertices(), simplex.dimension() as f64);
        // The mean of λ² over a cell, which is twice that of λλ′.
        let square = 2.0 / ((d + 1.0) * (d + 2.0));
        let vertex_factor = self.space.element.vertex_stiffness(simplex);
        let (diagonal, _) = self.space.patches.total(|patch, sums| {
            for (cell, nodes) in self.space.patches.cells(patch) {
                let affine @ AffineCell { gradients: g, volume, fluidity, .. } = self.affine(cell);
                let (viscosity, mass) = (viscosity(cell, &affine), mass + affine.drag);
                let fluidity =
                    fluidity / (1.0 + 0.1 * mass * fluidity / g.iter().map(Point::norm_squared).sum::<f64>());
                let mut add = |node: usize, squares: Point, pressure: f64| {
                    let (sum, trace) = (&mut sums[nodes[node] as usize], squares.sum());
                    (0..3).for_each(|c| sum[c] += volume * viscosity * (trace + (1.0 - self.dilatation) * squares[c]));
                    (0..3).for_each(|c| sum[c] += volume * mass * mass_matrix[node][node]);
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
