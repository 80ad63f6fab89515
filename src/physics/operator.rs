//! The equations as an operator F(x) = b − K(x) x, with its residual, its Jacobian and its mass, in the solver's units.

use super::equations::FlowEquations;
use super::stabilisation::Stabiliser;
use crate::algebra::{MirroredVector, Node, threads};
use crate::boundary::{Constraints, FrictionTerms, InertiaTerms};
use crate::error::Result;
use crate::fem::{Advection, Inertia, Linearisation};
use crate::solver::{LinearSolver, NullSpace, Residual, Start, System};
use std::sync::Arc;

/// What Newton's method solves: a steady flow, or one time step.
pub struct FlowOperator<'a> {
    /// All that does not depend on x.
    linear: LinearProblem<'a>,
    /// The density of a convection in which the flow advects itself.
    nonlinear_density: Option<f64>,
}

/// K x = b.
#[derive(Clone)]
pub struct LinearProblem<'a> {
    equations: &'a FlowEquations,
    inertia: Option<Arc<InertiaTerms>>,
    is_mass_dominated: bool,
    friction: Option<&'a FrictionTerms>,
    pub rhs: MirroredVector,
}

impl<'a> FlowOperator<'a> {
    /// For any density of the convection. Zero is Stokes flow.
    pub fn steady(equations: &'a FlowEquations, density: f64) -> Self {
        Self { linear: LinearProblem::stokes(equations), nonlinear_density: (density > 0.0).then_some(density) }
    }

    /// For a time step, whose mass acts on x − `base`, and whose advecting velocity is given. Any eddy viscosity is
    /// that of the `last` step's flow.
    pub fn time_step(
        equations: &'a FlowEquations,
        solver: &mut LinearSolver,
        inertia: Inertia,
        step: f64,
        base: &MirroredVector,
        last: &MirroredVector,
    ) -> Result<Self> {
        let (terms, inertia) = (&equations.terms, stabilised(equations, inertia));
        let mut linear = LinearProblem::stokes(equations).with_inertia(inertia.clone())?;
        if let Some(eddy_viscosity) = &equations.eddy_viscosity {
            let density = equations.fluid.transient_density / terms.units.density();
            eddy_viscosity.add_load(terms, density, step / terms.units.length, last, &mut linear.rhs);
        }
        Self::mass(equations, solver, inertia, base, &mut linear.rhs);
        Ok(Self { linear, nonlinear_density: None })
    }

    /// y += M x, for the M that `inertia` adds by its mass. It leaves `solver` with other inertia terms.
    fn mass(
        equations: &FlowEquations,
        solver: &mut LinearSolver,
        inertia: Inertia,
        x: &MirroredVector,
        y: &mut MirroredVector,
    ) {
        // Only through the cells' bubbles and the SUPG term does the mass term depend on the convection.
        let has_bubbles = equations.space().element.has_cell_bubbles();
        let advection = inertia.advection.filter(|advection| has_bubbles || advection.supg.is_some());
        let without = (has_bubbles || advection.is_some()).then(|| Inertia { mass: 0.0, advection: advection.clone() });
        for (factor, inertia) in [(-1.0, without), (1.0, Some(Inertia { advection, ..inertia }))] {
            solver.set_inertia(inertia.map(|inertia| inertia_terms(equations, inertia)).as_ref());
            solver.add_product(factor, x, y);
        }
    }

    /// Says whether a preconditioner may leave out the convection.
    pub fn set_mass_dominated(&mut self, is_mass_dominated: bool) {
        self.linear.is_mass_dominated = is_mass_dominated;
    }

    pub fn equations(&self) -> &'a FlowEquations {
        self.linear.equations
    }

    pub fn nonlinear_density(&self) -> Option<f64> {
        self.nonlinear_density
    }

    /// The whole problem, if it is linear.
    pub fn as_linear(&self) -> Option<&LinearProblem<'a>> {
        (self.nonlinear_density.is_none() && !self.equations().boundaries.has_friction).then_some(&self.linear)
    }

    /// F(x), and Picard's linearisation at x, which has the same residual there. It turns `solver` to that problem.
    pub fn residual<'b>(
        &'b self,
        solver: &mut LinearSolver,
        friction: Option<&'b FrictionTerms>,
        mut start: Start,
    ) -> Result<(Residual, LinearProblem<'b>)> {
        let mut picard = self.linear.with_friction(friction);
        if friction.is_some() {
            solver.set_coefficients(&picard.system());
        }
        if let (Some(density), Start::Iterate(iterate)) = (self.nonlinear_density, &mut start) {
            solver.impose(picard.constraints(), &mut iterate.x);
            let advection = Some(Advection::picard(iterate.x.clone(), density));
            picard = picard.with_inertia(stabilised(self.equations(), Inertia { mass: 0.0, advection }))?;
        }
        let system = picard.system();
        solver.set_inertia(system.inertia);
        Ok((solver.residual(&system, &picard.rhs, start)?, picard))
    }

    /// From what [`Self::residual`] gave to the linear problem of Newton's next iterate, with its residual at x. It
    /// turns `solver` to that problem.
    pub fn jacobian<'b>(
        &self,
        solver: &mut LinearSolver,
        residual: Residual,
        mut problem: LinearProblem<'b>,
    ) -> Result<(Residual, LinearProblem<'b>)> {
        let Some(advection) = problem.advection().filter(|_| self.nonlinear_density.is_some()).cloned() else {
            return Ok((residual, problem));
        };
        // With Picard's matrix P and Newton's J at w, the next iterate solves J x = b + (J − P) w.
        let (iterate, velocity) = (residual.into_iterate(), advection.velocity.clone());
        solver.add_product(-1.0, &velocity, &mut problem.rhs);
        problem.inertia = Some(newton_terms(problem.equations, advection)?.into());
        solver.set_inertia(problem.inertia.as_deref());
        solver.add_product(1.0, &velocity, &mut problem.rhs);
        Ok((solver.residual(&problem.system(), &problem.rhs, Start::Iterate(iterate))?, problem))
    }
}

fn inertia_terms(equations: &FlowEquations, inertia: Inertia) -> InertiaTerms {
    InertiaTerms::new(&equations.terms, &equations.boundaries.walls, inertia)
}

/// With the parameters for its advecting velocity.
fn stabilised(equations: &FlowEquations, mut inertia: Inertia) -> Inertia {
    if let Some(advection) =
        inertia.advection.as_mut().filter(|_| equations.is_stabilised && !equations.space().element.has_cell_bubbles())
    {
        advection.supg = Stabiliser::new(&equations.terms, &equations.force, advection).parameters(inertia.mass);
    }
    inertia
}

/// From Picard's linearisation.
fn newton_terms(equations: &FlowEquations, advection: Advection) -> Result<InertiaTerms> {
    let bubble_flows = equations.loads.bubbles.as_ref().map_or(Vec::new(), |bubbles| {
        threads::tabulate(equations.space().mesh.cell_count(), |cell| {
            bubbles.flow(&equations.terms, cell, &advection.velocity, 1.0, advection.density)
        })
    });
    let supg_tangents = Stabiliser::new(&equations.terms, &equations.force, &advection).tangents()?.into();
    let linearisation = Linearisation::Newton { bubble_flows: bubble_flows.into(), supg_tangents };
    Ok(inertia_terms(equations, Inertia { mass: 0.0, advection: Some(Advection { linearisation, ..advection }) }))
}

impl<'a> LinearProblem<'a> {
    /// Steady Stokes flow, without the friction of Tresca walls.
    pub fn stokes(equations: &'a FlowEquations) -> Self {
        let rhs = equations.loads.rhs.clone();
        Self { equations, inertia: None, is_mass_dominated: false, friction: None, rhs }
    }

    /// With Newton's matrix at a flow, and the right-hand side of Stokes flow.
    pub fn tangent(equations: &'a FlowEquations, velocity: Vec<Node>, density: f64) -> Result<Self> {
        let picard = Inertia { mass: 0.0, advection: Some(Advection::picard(velocity.into(), density)) };
        let terms = stabilised(equations, picard).advection.map(|advection| newton_terms(equations, advection));
        Ok(Self { inertia: terms.transpose()?.map(Arc::new), ..Self::stokes(equations) })
    }

    pub fn with_inertia(mut self, inertia: Inertia) -> Result<Self> {
        let FlowEquations { terms, force, loads, .. } = self.equations;
        if let Some(advection) = &inertia.advection {
            loads.bubbles.iter().for_each(|bubbles| bubbles.add_convective_load(terms, advection, self.rhs.host_mut()));
            let stabiliser = Some(Stabiliser::new(terms, force, advection)).filter(Stabiliser::has_load);
            let added = stabiliser.map_or(Ok(()), |stabiliser| stabiliser.add_load(self.rhs.host_mut()));
            terms.space.communicator().agree(added)?;
        }
        Ok(Self {
            is_mass_dominated: inertia.advection.is_none(),
            inertia: Some(inertia_terms(self.equations, inertia).into()),
            ..self
        })
    }

    pub fn with_friction<'b>(&'b self, friction: Option<&'b FrictionTerms>) -> LinearProblem<'b> {
        let mut rhs = self.rhs.clone();
        friction.into_iter().for_each(|friction| friction.add_load(rhs.host_mut()));
        LinearProblem { inertia: self.inertia.clone(), friction, rhs, ..*self }
    }

    pub fn advection(&self) -> Option<&Advection> {
        self.inertia.as_ref()?.cells.advection.as_ref()
    }

    fn constraints(&self) -> &'a Constraints {
        self.friction.map_or(&self.equations.boundaries.constraints, |friction| &friction.constraints)
    }

    pub fn system(&self) -> System<'_> {
        let (equations, boundaries, constraints) = (self.equations, &self.equations.boundaries, self.constraints());
        let friction = self.friction.map(|friction| &friction.matrix).filter(|matrix| matrix.rows() > 0);
        let openings = boundaries.walls.iter().filter(|wall| wall.is_open());
        System {
            terms: &equations.terms,
            inertia: self.inertia.as_deref(),
            is_mass_dominated: self.is_mass_dominated,
            constraints,
            walls: boundaries.walls.iter().flat_map(|wall| &wall.matrices).chain(friction).collect(),
            stiffness: boundaries.walls.iter().flat_map(|wall| &wall.stiffness).chain(friction).collect(),
            open_facets: openings.flat_map(|wall| wall.facets.iter().copied()).collect(),
            outlets: &boundaries.outlets,
            volumes: &equations.discretisation.volumes,
            null_space: NullSpace::new(
                equations.space(),
                boundaries,
                constraints,
                equations.pressure_weights(),
                &equations.discretisation.moments,
            ),
            is_loose: boundaries.is_held_by_outlets
                || [&boundaries.rigid, &boundaries.loose].iter().any(|some| !some.motions.is_empty()),
        }
    }
}
