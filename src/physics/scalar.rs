//! A transported scalar's equation, ∂c/∂t + u·∇c = div(κ∇c) + s, as a linear system.
//!
//! It takes the form of one velocity component's, for a fluid of unit density. The source is interpolated at the nodes, and
//! linearised about the last field with one rate of decay for the whole domain.

use super::discretisation::Discretisation;
use crate::algebra::{MirroredVector, Node, Point, add_velocity, threads, velocity_of};
use crate::boundary::{InertiaTerms, Outlets, ScalarBoundaries};
use crate::case::{Case, ScalarFields, Scope};
use crate::device::OffloadedFlow;
use crate::error::{Error, Result, quoted};
use crate::expression::{FIRST_SCALAR, Field};
use crate::fem::{Advection, CellTerms, FlowState, Inertia, Space, moments};
use crate::solver::{LinearSolver, NullSpace, System};
use std::sync::Arc;

pub struct ScalarEquation {
    pub name: String,
    pub terms: Arc<CellTerms>,
    pub fields: ScalarFields,
    pub boundaries: ScalarBoundaries,
    /// The least and the greatest value at the start, on this rank.
    pub initial_range: [f64; 2],
    /// In the solver's units: the walls' load, the source at the nodes with its decay added, and that decay's rate.
    load: MirroredVector,
    source: Option<MirroredVector>,
    decay: f64,
    /// ∫ φ for each own node.
    volumes: MirroredVector,
    /// It has none.
    outlets: Arc<Outlets>,
}

/// A scalar that has been solved for.
#[derive(Clone)]
pub struct ScalarSolution {
    /// The first number of each node.
    pub values: MirroredVector,
    /// What diffuses out at each node that has a given value.
    pub reactions: Vec<f64>,
}

/// K c = b.
pub struct ScalarProblem<'a> {
    equation: &'a ScalarEquation,
    inertia: InertiaTerms,
    pub is_mass_dominated: bool,
}

/// A field at the nodes, or zero.
pub fn interpolate(space: &Space, field: Option<&Field>) -> Result<MirroredVector> {
    let Some(field) = field else { return Ok(MirroredVector::zeros(space.node_count)) };
    let values =
        space.communicator().agree(field.values(&threads::tabulate(space.node_count, |node| space.position(node))))?;
    let mut nodes = threads::tabulate(values.len(), |node| [values[node], 0.0, 0.0, 0.0]);
    space.halo.refresh(&mut nodes);
    Ok(nodes.into())
}

impl ScalarEquation {
    /// Of the scalar at this place in the case, on the cells of the `flow`.
    pub fn new(
        case: &Case,
        index: usize,
        (discretisation, flow): (&Discretisation, &CellTerms),
        state: &Arc<FlowState>,
        scope: &mut Scope,
    ) -> Result<Self> {
        let fields = ScalarFields::new(case, index, scope)?;
        let terms = Arc::new(flow.of_scalar(fields.diffusivity.clone(), state.clone())?);
        let moments = moments(&terms.space, &Point::zeros());
        let mut equation = Self {
            name: case.scalar.keys().nth(index).cloned().unwrap_or_default(),
            boundaries: ScalarBoundaries::new(&terms, &discretisation.walls, &fields.conditions)?,
            volumes: threads::tabulate(moments.len(), |node| [moments[node][3], 0.0, 0.0, 0.0]).into(),
            initial_range: [f64::min, f64::max]
                .map(|pick| state.scalars[index].iter().map(|node| node[0]).reduce(pick).unwrap_or(0.0)),
            terms,
            fields,
            load: MirroredVector::default(),
            source: None,
            decay: 0.0,
            outlets: Arc::default(),
        };
        equation.evaluate_loads(index, state)?;
        case.time.is_none().then(|| equation.check_fixed(discretisation, index)).transpose()?;
        Ok(equation)
    }

    /// Takes the data of the scope's time, for other values of the scalars. Says whether its matrix has changed.
    pub fn update(
        &mut self,
        case: &Case,
        index: usize,
        discretisation: &Discretisation,
        state: &Arc<FlowState>,
        scope: &mut Scope,
    ) -> Result<bool> {
        if !self.fields.changes && self.fields.exact.is_none() {
            return Ok(false);
        }
        self.fields = ScalarFields::new(case, index, scope)?;
        if self.fields.diffusivity_changes {
            self.terms = self.terms.with_viscosity(self.fields.diffusivity.clone(), state.clone())?.into();
        }
        let boundaries = ScalarBoundaries::new(&self.terms, &discretisation.walls, &self.fields.conditions)?;
        let has_changed = self.fields.diffusivity_changes || boundaries.matrices != self.boundaries.matrices;
        self.boundaries = boundaries;
        self.evaluate_loads(index, state)?;
        Ok(self.terms.space.communicator().any(has_changed))
    }

    fn evaluate_loads(&mut self, index: usize, state: &FlowState) -> Result<()> {
        let (space, per_rate) = (&self.terms.space, self.mass(1.0));
        self.load = MirroredVector::zeros(space.node_count);
        if !self.boundaries.loads.is_empty() {
            let load = self.load.host_mut();
            self.boundaries
                .loads
                .iter()
                .for_each(|(node, own)| add_velocity(&mut load[*node as usize], velocity_of(own)));
        }
        let Some(fields) = &self.fields.source else {
            (self.source, self.decay) = (None, 0.0);
            return Ok(());
        };
        let positions = threads::tabulate(space.node_count, |node| space.position(node));
        let scalar = |variable: usize, node: usize| state.scalars[variable - FIRST_SCALAR][node][0];
        let [sources, slopes] =
            fields.each_ref().map(|field| space.communicator().agree(field.values_with(&positions, &scalar)));
        let (sources, slopes) = (sources?, slopes?);
        let decay = space
            .communicator()
            .max_of(slopes.len(), |node| if slopes[node].is_finite() { -slopes[node] } else { 0.0 });
        let last = |node: usize| if decay > 0.0 { state.scalars[index][node][0] } else { 0.0 };
        let mut source: Vec<Node> =
            threads::tabulate(sources.len(), |node| [per_rate * (sources[node] + decay * last(node)), 0.0, 0.0, 0.0]);
        space.halo.refresh(&mut source);
        (self.source, self.decay) = (Some(source.into()), per_rate * decay);
        Ok(())
    }

    /// Refuses a steady scalar to which any constant could be added, in some piece of the domain.
    fn check_fixed(&self, discretisation: &Discretisation, index: usize) -> Result<()> {
        let (space, mut holds) = (&self.terms.space, vec![0.0; self.terms.space.piece_count]);
        for (wall, facets) in self.boundaries.walls.iter().zip(&discretisation.walls.facets) {
            let transfers =
                |k: usize| wall.transfers.iter().skip(k * space.points_per_facet()).take(space.points_per_facet());
            for (k, &facet) in facets.iter().enumerate() {
                holds[space.piece_behind(facet)] += f64::from(wall.is_fixed || transfers(k).any(|&own| own > 0.0));
            }
        }
        let reacts = self.fields.source.as_ref().is_some_and(|[source, _]| source.uses(FIRST_SCALAR + index));
        if !space.communicator().sum(holds).contains(&0.0) || reacts && self.decay > 0.0 {
            return Ok(());
        }
        let place = if space.piece_count > 1 { " in a piece of the domain" } else { "" };
        Err(Error::input(format!(
            "nothing fixes the level of {}{place}, so it has no one steady state",
            quoted(&self.name)
        ))
        .at_key(format!("scalar.{}", self.name))
        .help(format!(
            "give a boundary a `value` or a `transfer` under `[scalar.{}.boundary]`, or add `[time]`",
            self.name
        )))
    }

    /// The multiple of the mass matrix for a rate in the user's units.
    pub fn mass(&self, rate: f64) -> f64 {
        rate * self.terms.units.length / self.terms.units.density()
    }

    /// For the flow's velocity, and with a time step's `mass`.
    pub fn problem(&self, velocity: Option<&MirroredVector>, mass: f64) -> ScalarProblem<'_> {
        let advection = velocity.map(|own| Advection::picard(own.clone(), self.terms.units.density().recip()));
        let (is_mass_dominated, cells) = (advection.is_none(), Inertia { mass: mass + self.decay, advection });
        ScalarProblem { equation: self, inertia: InertiaTerms { cells, walls: Vec::new() }, is_mass_dominated }
    }

    /// ∫ c over the domain.
    pub fn integral(&self, values: &MirroredVector) -> f64 {
        let on_host = || threads::sum(values.len(), |node| values[node][0] * self.volumes[node][0]);
        self.terms
            .space
            .communicator()
            .sum(OffloadedFlow::of(values).map_or_else(on_host, |own| own.dot(&self.volumes)))
    }

    /// Gives up what a GPU holds of it.
    pub fn leave_device(&mut self) {
        [&mut self.load, &mut self.volumes].into_iter().chain(&mut self.source).for_each(|own| _ = own.detach());
    }
}

impl ScalarProblem<'_> {
    pub fn system(&self) -> System<'_> {
        let ScalarEquation { terms, boundaries: ScalarBoundaries { constraints, matrices, .. }, outlets, .. } =
            self.equation;
        System {
            terms,
            inertia: Some(&self.inertia),
            is_mass_dominated: self.is_mass_dominated,
            constraints,
            walls: matrices.iter().collect(),
            stiffness: matrices.iter().collect(),
            open_facets: Vec::new(),
            outlets,
            volumes: &[],
            null_space: NullSpace::none(&terms.space, constraints),
            is_loose: false,
        }
    }

    /// A time step's `mass` acts on c − `base`. It leaves `solver` with other inertia terms.
    pub fn rhs(&self, solver: &mut LinearSolver, step: Option<(f64, &MirroredVector)>) -> MirroredVector {
        /// Beside such a mass the other terms vanish in rounding, and the mass matrix with its SUPG part is left.
        const HUGE: f64 = 1e40;
        let mut rhs = self.equation.load.clone();
        let terms = Vec::from_iter(step.into_iter().chain(self.equation.source.iter().map(|source| (1.0, source))));
        if !terms.is_empty() {
            solver.place(&rhs);
            solver.set_inertia(Some(&InertiaTerms {
                cells: Inertia { mass: HUGE, ..self.inertia.cells.clone() },
                walls: Vec::new(),
            }));
        }
        terms.into_iter().for_each(|(factor, values)| solver.add_product(factor / HUGE, values, &mut rhs));
        rhs
    }

    pub fn solution(&self, values: MirroredVector, reactions: &[Point]) -> ScalarSolution {
        let unit = self.equation.terms.units.force();
        ScalarSolution { values, reactions: reactions.iter().map(|reaction| unit * reaction.x).collect() }
    }
}
