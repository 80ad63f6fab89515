//! The viscosity, density, permeability and body force of a case, and what `manufacture` derives from its exact solution.

use super::scalar_fields::{manufactured_scalars, with_scalars};
use super::scope::Scope;
use super::settings::{Case, Equations, Exact, ViscousForm};
use crate::error::{Error, Result};
use crate::expression::{Bound, FIRST_SCALAR, Field, Formula, SHEAR_RATE, TIME};

/// The permeability of open fluid, where only some regions are porous.
const OPEN: f64 = 1e300;

pub struct FluidFields {
    pub viscosity: Field,
    pub viscosity_uses_time: bool,
    /// Its derivative by the shear rate, if it depends on that.
    pub viscosity_slope: Option<Field>,
    pub permeability: Option<Field>,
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
        let density = scope.number_that("fluid.density", &case.fluid.density, "zero or positive, and finite", |x| {
            x >= 0.0 && x.is_finite()
        })?;
        let densities =
            [case.fluid.equations != Equations::Stokes, case.time.is_some()].map(|acts| f64::from(acts) * density);
        let (viscosity, permeability) = (viscosity(case, scope)?, permeability(case, scope)?);
        if case.method.viscous_form != ViscousForm::Stress && scope.formulas.constant(viscosity).is_none() {
            let form = case.method.viscous_form;
            return Err(Error::input(format!(
                "the `{form}` form equals the viscous stress only where the viscosity is constant"
            ))
            .at_key("method.viscous_form")
            .help("use the `stress` form"));
        }
        if density == 0.0 && case.turbulence.is_some() {
            return Err(Error::input("a fluid without inertia has no turbulence")
                .at_key("fluid.density")
                .help("give the density, or remove `[turbulence]`"));
        }
        let used_time = std::mem::take(&mut scope.has_used_time);
        let (mut force, mut key, mut exact) = (force(case, scope)?, "fluid.force", None);
        if let Some(settings) = &case.exact {
            let (before, scalars) = (scope.has_used_time, manufactured_scalars(case, scope)?.unwrap_or_default());
            let material = Material { viscosity: with_scalars(scope, viscosity, &scalars), permeability, densities };
            let (flow, mut derived) = ExactFlow::new(settings, material, scope)?;
            // Only the errors depend on a solution from which nothing is derived.
            scope.has_used_time &= before || settings.manufacture;
            match force.filter(|_| settings.manufacture) {
                Some(given) if scope.formulas.flow_variables(&given).is_empty() => {
                    warnings.push("`fluid.force` is given, so `exact.manufacture` does not derive it".into())
                }
                // A force that follows the scalars stays, and the derived one adds what it lacks.
                Some(given) => {
                    for (derived, given) in derived.iter_mut().zip(given) {
                        let at_solution = with_scalars(scope, given, &scalars);
                        let missing = scope.formulas.subtract(*derived, at_solution);
                        *derived = scope.formulas.add(given, missing);
                    }
                    force = Some(derived);
                }
                None if settings.manufacture => (force, key) = (Some(derived), "exact.manufacture"),
                None => {}
            }
            exact = Some(flow);
        }
        let force = force.map(|force| scope.field(key, &force)).filter(|force| !force.is_zero());
        let force_uses_time = scope.has_used_time;
        scope.has_used_time |= used_time;
        let viscosity_uses_time = scope.formulas.uses_time(&[viscosity]);
        let slope = scope.formulas.derivative(viscosity, SHEAR_RATE);
        let [viscosity, slope] = [viscosity, slope].map(|own| scope.field("fluid.viscosity", &[own]));
        // A manufactured flow is a test of the element, with its own pressure.
        let may_be_hydrostatic = !exact.as_ref().is_some_and(|exact| exact.manufacture && !exact.velocity.is_zero());
        Ok(Self {
            viscosity_slope: viscosity.uses(SHEAR_RATE).then(|| slope.with_bound(Bound::None)),
            viscosity,
            viscosity_uses_time,
            permeability: permeability.map(|own| scope.field("fluid.permeability", &[own]).with_bound(Bound::Positive)),
            density: densities[0],
            transient_density: densities[1],
            force,
            force_uses_time,
            may_be_hydrostatic,
            exact,
        })
    }

    /// Those that may follow the flow.
    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.force.iter().chain([&self.viscosity])
    }
}

/// The fluid's, or each region's own.
fn viscosity(case: &Case, scope: &mut Scope) -> Result<Formula> {
    let mut viscosity = scope.formula_of("fluid.viscosity", &case.fluid.viscosity, &[SHEAR_RATE, FIRST_SCALAR])?;
    for ((name, region), material) in case.region.iter().zip(1..) {
        let (Some(value), key) = (&region.viscosity, format!("region.{name}.viscosity")) else { continue };
        let own = scope.formula_of(&key, value, &[SHEAR_RATE, FIRST_SCALAR])?;
        scope.formulas.constant(own).map(|_| scope.positive(&key, value)).transpose()?;
        viscosity = scope.formulas.in_material(material, own, viscosity);
    }
    Ok(viscosity)
}

/// The same for the permeability, if any is given.
fn permeability(case: &Case, scope: &mut Scope) -> Result<Option<Formula>> {
    let of_regions = case.region.iter().map(|(name, own)| (format!("region.{name}.permeability"), &own.permeability));
    let (all, mut whole) =
        ([("fluid.permeability".into(), &case.fluid.permeability)].into_iter().chain(of_regions), None);
    for (material, (key, value)) in all.enumerate() {
        let Some(value) = value else { continue };
        let own = scope.formula(&key, value)?;
        scope.formulas.constant(own).map(|_| scope.positive(&key, value)).transpose()?;
        let refuse = |message: &str, help: &str| Err(Error::input(message).at_key(&key).help(help));
        if case.method.element.has_cell_bubbles() || case.boundary.values().any(|own| own.bubbles == Some(true)) {
            return refuse(
                "bubbles would carry fluid through the pores without drag",
                "use Taylor–Hood elements, and walls without `bubbles`",
            );
        }
        if scope.formulas.uses_time(&[own]) {
            return refuse("the permeability cannot depend on `t`", "let it depend on `x`, `y` and `z` alone");
        }
        let others = whole.unwrap_or(scope.formulas.number(OPEN));
        whole = Some(if material == 0 { own } else { scope.formulas.in_material(material, own, others) });
    }
    Ok(whole)
}

/// And for the body force.
fn force(case: &Case, scope: &mut Scope) -> Result<Option<[Formula; 3]>> {
    let given = case.fluid.force.as_ref();
    let mut force = given.map(|force| scope.components_of("fluid.force", force, &[FIRST_SCALAR])).transpose()?;
    for ((name, region), material) in case.region.iter().zip(1..) {
        let Some(values) = &region.force else { continue };
        let (own, others) = (
            scope.components_of(&format!("region.{name}.force"), values, &[FIRST_SCALAR])?,
            force.unwrap_or([scope.formulas.number(0.0); 3]),
        );
        force = Some([0, 1, 2].map(|axis| scope.formulas.in_material(material, own[axis], others[axis])));
    }
    Ok(force)
}

/// What a force is derived for.
struct Material {
    viscosity: Formula,
    permeability: Option<Formula>,
    /// Of the convection, and of the time derivative.
    densities: [f64; 2],
}

impl ExactFlow {
    /// The flow, and the force ρ u·∇u + ρ ∂u/∂t + μu/K − div σ that drives it.
    fn new(settings: &Exact, material: Material, scope: &mut Scope) -> Result<(Self, [Formula; 3])> {
        let Material { viscosity: mu, permeability, densities } = material;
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
        let strains: [Formula; 9] = std::array::from_fn(|k| formulas.add(gradient[k], gradient[k % 3 * 3 + k / 3]));
        // The least square keeps the root's derivative finite at rest.
        let (least, half) = (formulas.number(1e-200), formulas.number(0.5));
        let square = strains.iter().fold(least, |sum, &strain| {
            let square = formulas.multiply(strain, strain);
            let term = formulas.multiply(half, square);
            formulas.add(sum, term)
        });
        let shear_rate = formulas.root(square);
        let mu = formulas.substituted(mu, SHEAR_RATE, shear_rate);
        for (i, permeability) in (0..dimension).zip(permeability.into_iter().cycle()) {
            let drag = formulas.divide(mu, permeability);
            let term = formulas.multiply(drag, u[i]);
            force[i] = formulas.add(force[i], term);
        }
        for (i, j) in pairs() {
            let viscous = formulas.multiply(mu, strains[3 * i + j]);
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
        Ok((flow, force))
    }
}
