//! The Stokes or Navier–Stokes equations of a case on a [`Discretisation`], with their data at one time.

use super::discretisation::Discretisation;
use super::hydrostatics;
use super::loads::Loads;
use super::stabilisation;
use super::turbulence::{self, EddyViscosity};
use crate::algebra::PRESSURE;
use crate::boundary::{Boundaries, BoundaryConditions, Drive, Lumped, Surroundings, drives};
use crate::case::{Case, FluidFields, Scope};
use crate::error::Result;
use crate::fem::{BodyForce, CellTerms, Space};
use std::sync::Arc;

pub struct FlowEquations {
    pub discretisation: Arc<Discretisation>,
    pub terms: Arc<CellTerms>,
    pub fluid: FluidFields,
    pub force: BodyForce,
    /// For each periodic pair.
    pub drives: Vec<Drive>,
    pub boundaries: Boundaries,
    pub loads: Loads,
    pub eddy_viscosity: Option<EddyViscosity>,
    /// Whether the convection is stabilised in the cells that do not resolve the flow.
    pub is_stabilised: bool,
    /// In proportion to each vertex's ∫ λ/μ, where the viscosity varies and a pressure constant is free.
    fluidities: Option<Vec<f64>>,
    /// For a transient case, or one that seeks a flow rate.
    compiled: Option<Box<Compiled>>,
}

/// The case's data, parsed once, to be evaluated at other times.
struct Compiled {
    scope: Scope,
    /// `None` unless the boundaries or the loads depend on the time.
    conditions: Option<BoundaryConditions>,
}

/// All that may depend on the time, but the fluid's own fields.
struct Data {
    force: BodyForce,
    drives: Vec<Drive>,
    boundaries: Boundaries,
    loads: Loads,
}

/// What the [`Data`] are evaluated for.
struct Context<'a> {
    case: &'a Case,
    discretisation: &'a Discretisation,
    terms: &'a CellTerms,
    fluid: &'a FluidFields,
    lumped: &'a Lumped,
}

impl FlowEquations {
    /// At the time of `scope`, which has made `fluid`.
    pub fn new(
        case: &Case,
        discretisation: Arc<Discretisation>,
        fluid: FluidFields,
        scope: &mut Scope,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let (space, grad_div) = (&discretisation.space, turbulence::grad_div(case, scope, warnings)?);
        let terms = CellTerms::new(space.clone(), fluid.viscosity.clone(), &case.method, grad_div, warnings)?;
        // The term locks MINI elements.
        let has_jumps =
            case.region.values().any(|region| region.viscosity.is_some()) && !space.element.has_cell_bubbles();
        let is_chosen = case.turbulence.as_ref().is_some_and(|table| table.grad_div.is_some());
        let terms = Arc::new(if has_jumps && !is_chosen { terms.with_jumps() } else { terms });
        let mut conditions = BoundaryConditions::new(case, space, &discretisation.walls)?;
        let context =
            Context { case, discretisation: &discretisation, terms: &terms, fluid: &fluid, lumped: &Lumped::default() };
        let Data { force, drives, boundaries, loads } = context.evaluate(&mut conditions, None, scope, warnings)?;
        let eddy_viscosity = EddyViscosity::new(case, scope, &terms, &boundaries)?;
        if case.time.is_none() && scope.has_used_time {
            warnings
                .push("the case uses `t`, and has no `[time]`; this is the steady flow for the data at t = 0".into());
        }
        let seeks_drops = drives.iter().any(|drive| drive.goal.is_some());
        let conditions = (scope.has_used_time || seeks_drops).then_some(conditions);
        let compiled =
            (case.time.is_some() || seeks_drops).then(|| Box::new(Compiled { scope: scope.clone(), conditions }));
        let fluidities = (!terms.is_uniform() && boundaries.is_closed.contains(&true)).then(|| {
            terms.diagonal(0.0, |_, _| 0.0)[..space.vertex_count].iter().map(|vertex| vertex[PRESSURE]).collect()
        });
        let is_stabilised = stabilisation::is_wanted(case, warnings);
        let mut equations = Self {
            discretisation,
            terms,
            fluid,
            force,
            drives,
            boundaries,
            loads,
            eddy_viscosity,
            is_stabilised,
            fluidities,
            compiled,
        };
        equations.stabilise_inlets(case);
        Ok(equations)
    }

    fn stabilise_inlets(&mut self, case: &Case) {
        if self.is_stabilised && case.time.is_none() && self.fluid.exact.is_none() && !self.force.varies() {
            self.boundaries.stabilise_inlets(&self.terms);
        }
    }

    /// Takes the data of another time or other drops, and says whether the walls' matrices or constrained directions have changed.
    pub fn set_time(&mut self, case: &Case, time: f64, lumped: &Lumped, warnings: &mut Vec<String>) -> Result<bool> {
        let Some(Compiled { scope, conditions }) = self.compiled.as_deref_mut() else { return Ok(false) };
        // An exact solution may depend on the time where no other data do.
        if conditions.is_none() && case.exact.is_none() {
            return Ok(false);
        }
        let scope = &mut scope.at_time(time);
        self.fluid = FluidFields::new(case, scope, warnings)?;
        let Some(conditions) = conditions else { return Ok(false) };
        let context =
            Context { case, discretisation: &self.discretisation, terms: &self.terms, fluid: &self.fluid, lumped };
        let Data { force, drives, boundaries, loads } =
            context.evaluate(conditions, Some(&self.force), scope, warnings)?;
        let has_changed = !boundaries.has_matrix_of(&self.boundaries);
        (self.force, self.drives, self.boundaries, self.loads) = (force, drives, boundaries, loads);
        self.stabilise_inlets(case);
        Ok(self.space().communicator().any(has_changed))
    }

    /// Gives up what a GPU holds of them.
    pub fn leave_device(&mut self) {
        self.loads.rhs.host_mut();
        self.eddy_viscosity.iter_mut().for_each(EddyViscosity::leave_device);
    }

    pub fn space(&self) -> &Space {
        &self.terms.space
    }

    /// Whether the steady equations are linear: Stokes flow without Tresca walls.
    pub fn is_linear(&self) -> bool {
        self.fluid.density == 0.0 && !self.boundaries.has_friction
    }

    /// The density of the convection, in the solver's units.
    pub fn scaled_density(&self) -> f64 {
        self.fluid.density / self.terms.units.density()
    }

    /// Each vertex's weight in the mean pressure that the solver holds to zero.
    pub fn pressure_weights(&self) -> &[f64] {
        self.fluidities.as_ref().unwrap_or(&self.discretisation.volumes)
    }

    /// Whether [`Self::pressure_weights`] are the vertices' volumes.
    pub fn has_plain_mean_pressure(&self) -> bool {
        self.fluidities.is_none()
    }
}

impl Context<'_> {
    /// `earlier` is the force of the step before.
    fn evaluate(
        &self,
        conditions: &mut BoundaryConditions,
        earlier: Option<&BodyForce>,
        scope: &mut Scope,
        warnings: &mut Vec<String>,
    ) -> Result<Data> {
        let Self { case, discretisation: Discretisation { walls: layout, periodic_pairs, .. }, terms, fluid, lumped } =
            *self;
        let (drives, drops_use_time) =
            scope.noting_time(|scope| drives(case, periodic_pairs, (terms, fluid), lumped, scope));
        let (drops, drives): (Vec<f64>, Vec<Drive>) = drives?.into_iter().map(|drive| (drive.drop, drive)).unzip();
        let force = hydrostatics::body_force(terms, fluid, periodic_pairs, &drops, earlier)?;
        let loads_use_time = drops_use_time || fluid.force_uses_time || drives.iter().any(|drive| drive.goal.is_some());
        let around =
            Surroundings { case, cells: terms, layout, periodic_pairs, fluid, force: &force, lumped, loads_use_time };
        let boundaries = conditions.evaluate(around, scope, warnings)?;
        let loads = Loads::new(terms, fluid, &force, &boundaries, warnings)?;
        Ok(Data { force, drives, boundaries, loads })
    }
}
