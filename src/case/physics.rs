//! The fields of a case, and what `manufacture` derives from its exact solution.

use super::scope::Scope;
use super::settings::{Case, Exact};
use crate::error::Result;
use crate::expression::{Field, Formula};

pub struct Physics {
    pub viscosity: Field,
    pub force: Option<Field>,
    pub exact: Option<ExactFlow>,
}

pub struct ExactFlow {
    /// Whether missing boundary data come from here.
    pub manufacture: bool,
    pub velocity: Field,
    /// σ = μ(∇u + ∇uᵀ) − pI, by rows.
    pub stress: Field,
    /// The velocity, the pressure, and ∂uᵢ/∂xⱼ at place 4 + 3i + j.
    pub state: Field,
}

impl Physics {
    pub fn new(case: &Case, scope: &mut Scope, warnings: &mut Vec<String>) -> Result<Self> {
        scope.positive("fluid.density", &case.fluid.density)?;
        let viscosity = scope.formula("fluid.viscosity", &case.fluid.viscosity)?;
        let mut force = case.fluid.force.as_ref().map(|force| scope.vector_field("fluid.force", force)).transpose()?;
        let mut exact = None;
        if let Some(settings) = &case.exact {
            let (flow, derived_force) = ExactFlow::new(settings, viscosity, scope)?;
            if settings.manufacture && force.is_some() {
                warnings.push("`fluid.force` is given, so `exact.manufacture` does not derive it".into());
            }
            force = force.or(settings.manufacture.then_some(derived_force));
            exact = Some(flow);
        }
        let force = force.filter(|force| !force.is_zero());
        Ok(Self { viscosity: scope.field("fluid.viscosity", &[viscosity]), force, exact })
    }
}

impl ExactFlow {
    /// The flow, and the force −div σ that drives it.
    fn new(settings: &Exact, mu: Formula, scope: &mut Scope) -> Result<(Self, Field)> {
        let u = scope.components("exact.velocity", &settings.velocity)?;
        let p = scope.formula("exact.pressure", &settings.pressure)?;
        let (dimension, formulas) = (scope.dimension, &mut scope.formulas);
        let zero = formulas.number(0.0);
        let (mut gradient, mut stress, mut force) = ([zero; 9], [zero; 9], [zero; 3]);
        let pairs = || (0..dimension).flat_map(|i| (0..dimension).map(move |j| (i, j)));
        for (i, j) in pairs() {
            gradient[3 * i + j] = formulas.derivative(u[i], j);
        }
        for (i, j) in pairs() {
            let strain = formulas.add(gradient[3 * i + j], gradient[3 * j + i]);
            let viscous = formulas.multiply(mu, strain);
            stress[3 * i + j] = if i == j { formulas.subtract(viscous, p) } else { viscous };
            let slope = formulas.derivative(stress[3 * i + j], j);
            force[i] = formulas.subtract(force[i], slope);
        }
        let flow = Self {
            manufacture: settings.manufacture,
            velocity: scope.field("exact.velocity", &u),
            stress: scope.field("exact", &stress),
            state: scope.field("exact", &[&u[..], &[p], &gradient].concat()),
        };
        Ok((flow, scope.field("exact.manufacture", &force)))
    }
}
