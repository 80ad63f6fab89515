//! The Stokes or Navier–Stokes equations of a case on a [`Discretisation`], with their data at one time.
//!
//! Whatever follows the flow or the scalars is linearised about one state of them.

use super::discretisation::Discretisation;
use super::hydrostatics;
use super::loads::Loads;
use super::scalar::{ScalarEquation, interpolate};
use super::turbulence::{self, EddyViscosity};
use super::{rheology, stabilisation};
use crate::algebra::{MirroredVector, PRESSURE};
use crate::boundary::{Boundaries, BoundaryConditions, Drive, Lumped, LumpedState, Surroundings, drives};
use crate::case::{Case, FluidFields, ScalarFields, Scope};
use crate::error::Result;
use crate::expression::{FIRST_SCALAR, Field};
use crate::fem::{BodyForce, CellTerms, FlowState, Space};
use crate::mesh::Location;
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
    pub scalars: Vec<ScalarEquation>,
    /// What they are linearised about. At first it is rest, with the scalars' initial fields.
    pub state: Arc<FlowState>,
    /// Of that state, until [`Self::set_time`] has taken it in.
    news: Option<News>,
    /// In proportion to each vertex's ∫ λ/μ, where the viscosity varies and a pressure constant is free.
    fluidities: Option<Vec<f64>>,
    /// Unless they never change.
    compiled: Option<Box<Compiled>>,
}

#[derive(Clone, Copy)]
struct News {
    /// Whether its flow solves the equations as they stand, or nearly.
    is_solved: bool,
}

/// How much new data have changed the matrix.
#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    None,
    /// Its numbers follow the flow or the viscosity, and so change a little each time.
    Gradual,
    Sudden,
}

/// The case's data, parsed once, to be evaluated at other times.
struct Compiled {
    scope: Scope,
    /// `None` unless the boundaries or the loads depend on the time or the flow.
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
    state: &'a Arc<FlowState>,
    /// With their state's flow, where that solves them.
    solved: Option<&'a FlowEquations>,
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
        let initial = |index| interpolate(space, ScalarFields::initial(case, index, scope)?.as_ref());
        ScalarFields::check_element(case)?;
        let scalars = (0..case.scalar.len()).map(initial).collect::<Result<_>>()?;
        let state =
            Arc::new(FlowState { space: space.clone(), flow: MirroredVector::zeros(space.node_count), scalars });
        let terms = CellTerms::new(fluid.viscosity.clone(), state.clone(), &case.method, grad_div, warnings)?
            .with_permeability(fluid.permeability.as_ref())?;
        warnings.extend(terms.drag.as_ref().and_then(|drag| drag.warning()));
        // The term locks MINI elements.
        let has_jumps =
            case.region.values().any(|region| region.viscosity.is_some()) && !space.element.has_cell_bubbles();
        let is_chosen = case.turbulence.as_ref().is_some_and(|table| table.grad_div.is_some());
        let terms = Arc::new(if has_jumps && !is_chosen { terms.with_jumps() } else { terms });
        let mut conditions = BoundaryConditions::new(case, space, &discretisation.walls)?;
        let context = Context {
            case,
            discretisation: &discretisation,
            terms: &terms,
            fluid: &fluid,
            lumped: &Lumped::default(),
            state: &state,
            solved: None,
        };
        let Data { force, drives, boundaries, loads } = context.evaluate(&mut conditions, None, scope, warnings)?;
        let eddy_viscosity = EddyViscosity::new(case, scope, &terms, &boundaries)?;
        let seeks_drops = drives.iter().any(|drive| drive.goal.is_some());
        let follows_flow = boundaries.follow_flow() || fluid.fields().any(Field::follows_flow);
        let conditions = (scope.has_used_time || seeks_drops || follows_flow).then_some(conditions);
        let scalar = |index| ScalarEquation::new(case, index, (&discretisation, &terms), &state, scope);
        let scalars: Vec<_> = (0..case.scalar.len()).map(scalar).collect::<Result<_>>()?;
        if case.time.is_none() && scope.has_used_time {
            warnings
                .push("the case uses `t`, and has no `[time]`; this is the steady flow for the data at t = 0".into());
        }
        let may_change = case.time.is_some() || seeks_drops || follows_flow || !scalars.is_empty();
        let compiled = may_change.then(|| Box::new(Compiled { scope: scope.clone(), conditions }));
        let fluidities = fluidities(&terms, &boundaries);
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
            scalars,
            state,
            news: None,
            fluidities,
            compiled,
        };
        equations.stabilise_inlets(case);
        Ok(equations)
    }

    fn stabilise_inlets(&mut self, case: &Case) {
        let is_poiseuille = !self.fluid.viscosity.follows_flow() && self.terms.drag.is_none();
        if is_poiseuille
            && self.is_stabilised
            && case.time.is_none()
            && self.fluid.exact.is_none()
            && !self.force.varies()
        {
            self.boundaries.stabilise_inlets(&self.terms);
        }
    }

    /// The next [`Self::set_time`] linearises them about this state. The flow is in the solver's units.
    pub fn set_state(&mut self, flow: &MirroredVector, scalars: &[MirroredVector], is_solved: bool) {
        self.state =
            Arc::new(FlowState { space: self.terms.space.clone(), flow: flow.clone(), scalars: scalars.into() });
        self.news = Some(News { is_solved });
    }

    /// Takes the flow's data of another time, state or other drops. The solver's units may change with the viscosity.
    pub fn set_time(&mut self, case: &Case, time: f64, lumped: &Lumped, warnings: &mut Vec<String>) -> Result<Change> {
        let Some(mut compiled) = self.compiled.take() else { return Ok(Change::None) };
        let change = self.evaluate(case, &mut compiled, time, lumped, warnings);
        self.compiled = Some(compiled);
        change
    }

    fn evaluate(
        &mut self,
        case: &Case,
        compiled: &mut Compiled,
        time: f64,
        lumped: &Lumped,
        warnings: &mut Vec<String>,
    ) -> Result<Change> {
        // An exact solution may depend on the time where no other data do.
        if compiled.conditions.is_none() && case.exact.is_none() {
            return Ok(Change::None);
        }
        let scope = &mut compiled.scope.at_time(time);
        self.fluid = FluidFields::new(case, scope, warnings)?;
        let Some(conditions) = &mut compiled.conditions else { return Ok(Change::None) };
        let (news, fluid, mut terms) = (self.news.take(), &self.fluid, self.terms.clone());
        // Other drops leave the state as it is, and with it a solution for them near enough.
        let solved = Some(&*self).filter(|_| news.is_none_or(|news| news.is_solved) && !self.state.flow.is_blank());
        if news.is_some() && fluid.viscosity.follows_flow() || fluid.viscosity_uses_time {
            let new = terms
                .with_viscosity(fluid.viscosity.clone(), self.state.clone())?
                .with_permeability(fluid.permeability.as_ref())?;
            terms = rheology::with_tangents(new, fluid.viscosity_slope.as_ref(), solved.map(|own| &*own.terms)).into();
        }
        let context = Context {
            case,
            discretisation: &self.discretisation,
            terms: &terms,
            fluid,
            lumped,
            state: &self.state,
            solved,
        };
        let Data { force, drives, boundaries, loads } =
            context.evaluate(conditions, Some(&self.force), scope, warnings)?;
        let (ranks, has_new_terms) = (terms.space.communicator(), !Arc::ptr_eq(&terms, &self.terms));
        let has_new_walls = ranks.any(!boundaries.have_matrices_of(&self.boundaries));
        let is_gradual = has_new_terms || has_new_walls && boundaries.follow_flow();
        let is_sudden = ranks.any(boundaries.constraints.projectors != self.boundaries.constraints.projectors)
            || has_new_walls && !is_gradual;
        if has_new_terms {
            self.fluidities = fluidities(&terms, &boundaries);
        }
        (self.terms, self.force, self.drives, self.boundaries, self.loads) = (terms, force, drives, boundaries, loads);
        self.stabilise_inlets(case);
        Ok(if is_sudden {
            Change::Sudden
        } else if is_gradual {
            Change::Gradual
        } else {
            Change::None
        })
    }

    /// Takes a scalar's data of another time, for these values of all scalars. Says whether its matrix has changed.
    pub fn update_scalar(&mut self, case: &Case, index: usize, time: f64, scalars: &[MirroredVector]) -> Result<bool> {
        let scope = &mut self.compiled.as_ref().expect("a case with scalars keeps its data").scope.at_time(time);
        let state =
            FlowState { space: self.terms.space.clone(), flow: MirroredVector::default(), scalars: scalars.into() };
        self.scalars[index].update(case, index, &self.discretisation, &state.into(), scope)
    }

    /// Whether the viscosity or a wall law depends on the flow, or may.
    pub fn has_nonlinear_laws(&self) -> bool {
        self.fluid.viscosity_slope.is_some() || self.boundaries.follow_flow()
    }

    /// Whether the scalars act on the flow, or may.
    pub fn follows_scalars(&self) -> bool {
        let uses_scalar = |field: &Field| field.variables().any(|variable| variable >= FIRST_SCALAR);
        !self.scalars.is_empty() && (self.boundaries.follow_flow() || self.fluid.fields().any(uses_scalar))
    }

    /// The drops that are sought for flow rates, as they stand.
    pub fn sought_drops(&self) -> LumpedState {
        let pairs = self.discretisation.periodic_pairs.iter().zip(&self.drives);
        pairs.filter(|(_, drive)| drive.goal.is_some()).map(|(pair, drive)| (pair.name.clone(), drive.drop)).collect()
    }

    /// Those that give each closed piece a pressure of zero mean, for nodes whose pressures times `unit` are in the user's
    /// units. The solver's mean is weighted by 1/μ.
    pub fn pressure_constants(&self, nodes: &MirroredVector, unit: f64) -> Vec<f64> {
        let (space, volumes) = (self.space(), &self.discretisation.volumes);
        let mut constants = self.boundaries.pressure_constants.clone();
        if self.fluidities.is_some() {
            let integrals = space.sum_on_vertices(|vertex| volumes[vertex] * nodes[vertex][PRESSURE]);
            for (piece, volume) in space.sum_on_vertices(|vertex| volumes[vertex]).into_iter().enumerate() {
                constants[piece] -= f64::from(self.boundaries.is_closed[piece]) * unit * integrals[piece] / volume;
            }
        }
        constants
    }

    /// The static pressure of their state's flow.
    fn pressure_of_state(&self) -> impl Fn(Location) -> f64 + Sync {
        let (space, flow, unit) = (self.space(), &self.state.flow, self.terms.units.pressure());
        let (constants, known) = (self.pressure_constants(flow, unit), &self.force.known_pressure);
        move |Location { cell, at }| {
            let vertices = space.cell(cell).iter().zip(at).take(space.simplex().vertices());
            let solved: f64 = vertices.map(|(&vertex, share)| share * flow.node(vertex as usize)[PRESSURE]).sum();
            unit * solved + constants[space.piece_of_cell(cell)] + known.at(&space.mesh, cell, &at)
        }
    }

    /// Gives up what a GPU holds of them.
    pub fn leave_device(&mut self) {
        self.loads.rhs.host_mut();
        self.scalars.iter_mut().for_each(ScalarEquation::leave_device);
        // Coefficients share these, so they only get a copy on the host.
        self.state
            .scalars
            .iter()
            .chain([&self.state.flow])
            .filter(|own| !own.is_blank())
            .for_each(|own| _ = own.fetch());
        self.eddy_viscosity.iter_mut().for_each(EddyViscosity::leave_device);
    }

    pub fn space(&self) -> &Space {
        &self.terms.space
    }

    /// Whether the steady equations are linear as they stand: Stokes flow without Tresca walls.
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
}

fn fluidities(terms: &CellTerms, boundaries: &Boundaries) -> Option<Vec<f64>> {
    (!terms.is_uniform() && boundaries.is_closed.contains(&true)).then(|| {
        terms.diagonal(0.0, |_, _| 0.0)[..terms.space.vertex_count].iter().map(|vertex| vertex[PRESSURE]).collect()
    })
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
        let Self {
            case,
            discretisation: Discretisation { walls: layout, periodic_pairs, .. },
            terms,
            fluid,
            lumped,
            state,
            solved,
        } = *self;
        let (drives, drops_use_time) =
            scope.noting_time(|scope| drives(case, periodic_pairs, (terms, fluid), lumped, scope));
        let (drops, drives): (Vec<f64>, Vec<Drive>) = drives?.into_iter().map(|drive| (drive.drop, drive)).unzip();
        let force = hydrostatics::body_force((terms, state), fluid, periodic_pairs, &drops, earlier)?;
        let loads_use_time = drops_use_time || fluid.force_uses_time || drives.iter().any(|drive| drive.goal.is_some());
        let pressure = solved.filter(|own| own.boundaries.follow_flow()).map(FlowEquations::pressure_of_state);
        let (earlier, pressure) = (solved.map(|own| &own.boundaries), pressure.as_ref().map(|own| own as _));
        let around = Surroundings {
            case,
            cells: terms,
            layout,
            periodic_pairs,
            fluid,
            force: &force,
            lumped,
            loads_use_time,
            state,
            earlier,
            pressure,
        };
        let boundaries = conditions.evaluate(around, scope, warnings)?;
        let loads = Loads::new(terms, fluid, &force, &boundaries, warnings)?;
        Ok(Data { force, drives, boundaries, loads })
    }
}
