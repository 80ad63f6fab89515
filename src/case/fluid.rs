//! The viscosity, density and body force of a case, and what `manufacture` derives from its exact solution.

use super::scope::Scope;
use super::settings::{Case, Equations, Exact, ViscousForm};
use crate::error::{Error, Result};
use crate::expression::{Field, Formula, TIME};

pub struct FluidFields {
    pub viscosity: Field,
    /// The density in the convection, which is zero for Stokes flow.
    pub density: f64,
    /// The density in the time derivative, which is zero for steady flow.
    pub transient_density: f64,
    pub force: Option<Field>,
    pub force_uses_time: bool,
    /// Whether a pressure that balances the force is to be sought.
    pub may_be_hydrostatic: bool,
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

impl FluidFields {
    pub fn new(case: &Case, scope: &mut Scope, warnings: &mut Vec<String>) -> Result<Self> {
        let density = scope.positive("fluid.density", &case.fluid.density)?;
        let densities =
            [case.fluid.equations != Equations::Stokes, case.time.is_some()].map(|acts| f64::from(acts) * density);
        let viscosity = viscosity(case, scope)?;
        if case.method.viscous_form != ViscousForm::Stress && scope.formulas.constant(viscosity).is_none() {
            let form = case.method.viscous_form;
            return Err(Error::input(format!(
                "the `{form}` form equals the viscous stress only where the viscosity is constant"
            ))
            .at_key("method.viscous_form")
            .help("use the `stress` form"));
        }
        if case.time.is_some() && scope.formulas.uses_time(&[viscosity]) {
            return Err(Error::input("the viscosity cannot depend on `t`")
                .at_key("fluid.viscosity")
                .help("let it depend on `x`, `y` and `z` alone"));
        }
        let used_time = std::mem::take(&mut scope.has_used_time);
        let mut force = force(case, scope)?;
        let mut exact = None;
        if let Some(settings) = &case.exact {
            let before = scope.has_used_time;
            let (flow, derived_force) = ExactFlow::new(settings, viscosity, densities, scope)?;
            // Only the errors depend on a solution from which nothing is derived.
            scope.has_used_time &= before || settings.manufacture;
            if settings.manufacture && force.is_some() {
                warnings.push("`fluid.force` is given, so `exact.manufacture` does not derive it".into());
            }
            force = force.or(settings.manufacture.then_some(derived_force));
            exact = Some(flow);
        }
        let force = force.filter(|force| !force.is_zero());
        let force_uses_time = scope.has_used_time;
        scope.has_used_time |= used_time;
        let viscosity = scope.field("fluid.viscosity", &[viscosity]);
        // A manufactured flow is a test of the element, with its own pressure.
        let may_be_hydrostatic = !exact.as_ref().is_some_and(|exact| exact.manufacture && !exact.velocity.is_zero());
        Ok(Self {
            viscosity,
            density: densities[0],
            transient_density: densities[1],
            force,
            force_uses_time,
            may_be_hydrostatic,
            exact,
        })
    }
}

/// The fluid's, or each region's own.
fn viscosity(case: &Case, scope: &mut Scope) -> Result<Formula> {
    let mut viscosity = scope.formula("fluid.viscosity", &case.fluid.viscosity)?;
    for ((name, region), material) in case.region.iter().zip(1..) {
        let (Some(value), key) = (&region.viscosity, format!("region.{name}.viscosity")) else { continue };
        let own = scope.formula(&key, value)?;
        scope.formulas.constant(own).map(|_| scope.positive(&key, value)).transpose()?;
        viscosity = scope.formulas.in_material(material, own, viscosity);
    }
    Ok(viscosity)
}

/// The same for the body force, if any is given.
fn force(case: &Case, scope: &mut Scope) -> Result<Option<Field>> {
    let mut force = case.fluid.force.as_ref().map(|force| scope.components("fluid.force", force)).transpose()?;
    for ((name, region), material) in case.region.iter().zip(1..) {
        let Some(values) = &region.force else { continue };
        let (own, others) = (
            scope.components(&format!("region.{name}.force"), values)?,
            force.unwrap_or([scope.formulas.number(0.0); 3]),
        );
        force = Some([0, 1, 2].map(|axis| scope.formulas.in_material(material, own[axis], others[axis])));
    }
    Ok(force.map(|force| scope.field("fluid.force", &force)))
}

impl ExactFlow {
    /// The flow, and the force ρ u·∇u + ρ ∂u/∂t − div σ that drives it, with a density for each term.
    fn new(settings: &Exact, mu: Formula, densities: [f64; 2], scope: &mut Scope) -> Result<(Self, Field)> {
        let u = scope.components("exact.velocity", &settings.velocity)?;
        let p = scope.formula("exact.pressure", &settings.pressure)?;
        scope.check_symbolic("exact.velocity", &u)?;
        if settings.manufacture {
            scope.check_symbolic("exact.pressure", &[p])?;
            scope.check_symbolic("fluid.viscosity", &[mu])?;
        }
        let (dimension, formulas) = (scope.dimension, &mut scope.formulas);
        let (zero, [density, mass]) = (formulas.number(0.0), densities.map(|density| formulas.number(density)));
        let (mut gradient, mut stress, mut force) = ([zero; 9], [zero; 9], [zero; 3]);
        for i in 0..dimension {
            let rate = formulas.derivative(u[i], TIME);
            force[i] = formulas.multiply(mass, rate);
        }
        let pairs = || (0..dimension).flat_map(|i| (0..dimension).map(move |j| (i, j)));
        for (i, j) in pairs() {
            gradient[3 * i + j] = formulas.derivative(u[i], j);
        }
        for (i, j) in pairs() {
            let strain = formulas.add(gradient[3 * i + j], gradient[3 * j + i]);
            let viscous = formulas.multiply(mu, strain);
            stress[3 * i + j] = if i == j { formulas.subtract(viscous, p) } else { viscous };
            let divergence = formulas.derivative(stress[3 * i + j], j);
            let momentum = formulas.multiply(density, u[j]);
            let convected = formulas.multiply(momentum, gradient[3 * i + j]);
            let term = formulas.subtract(convected, divergence);
            force[i] = formulas.add(force[i], term);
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
