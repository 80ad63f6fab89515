//! The fields of a scalar's equation at one time, and what `manufacture` derives from its exact solution.

use super::boundary::BoundaryKind;
use super::scalar::ScalarBoundary;
use super::scope::Scope;
use super::settings::Case;
use crate::error::{Error, Result, choices, quoted};
use crate::expression::{Bound, FIRST_SCALAR, Field, Formula, TIME};

pub struct ScalarFields {
    pub diffusivity: Field,
    pub diffusivity_changes: bool,
    /// With its derivative by the scalar itself.
    pub source: Option<[Field; 2]>,
    /// For each boundary of the case.
    pub conditions: Vec<ScalarCondition>,
    pub exact: Option<Field>,
    /// Whether any of them depends on the time or on a scalar.
    pub changes: bool,
}

pub enum ScalarCondition {
    /// No diffusive flux.
    Natural,
    Value(Field),
    Flux(Field),
    Transfer {
        coefficient: Field,
        ambient: Field,
    },
}

impl ScalarFields {
    /// Of the scalar at this place in the case.
    pub fn new(case: &Case, index: usize, scope: &mut Scope) -> Result<Self> {
        let (fields, uses_time) = scope.noting_time(|scope| Self::compile(case, index, scope));
        let (mut fields, name) = (fields?, case.scalar.keys().nth(index).expect("the case has it"));
        fields.changes |= uses_time;
        let exact = case.exact.as_ref().and_then(|exact| exact.scalars.get(name));
        let key = format!("exact.scalars.{name}");
        fields.exact = exact.map(|value| scope.at_time(scope.time).scalar_field(&key, value)).transpose()?;
        Ok(fields)
    }

    fn compile(case: &Case, index: usize, scope: &mut Scope) -> Result<Self> {
        let (name, settings) = case.scalar.get_index(index).expect("the case has it");
        let key = |own: &str| format!("scalar.{name}.{own}");

        if let Some(unknown) = settings.boundary.keys().find(|own| !case.boundary.contains_key(*own)) {
            return Err(Error::input(format!("the case has no boundary {}", quoted(unknown)))
                .at_key(key(&format!("boundary.{unknown}")))
                .help(format!(
                    "name a `[boundary]` table; {}",
                    choices(unknown, &Vec::from_iter(case.boundary.keys()))
                )));
        }
        let diffusivity = scope.formula_of(&key("diffusivity"), &settings.diffusivity, &[FIRST_SCALAR])?;
        let mut source = match &settings.source {
            Some(source) => scope.formula_of(&key("source"), source, &[FIRST_SCALAR])?,
            None => scope.formulas.number(0.0),
        };
        let exact = manufactured_scalars(case, scope)?;
        if let Some(exact) = &exact {
            scope.check_symbolic(&key("diffusivity"), &[diffusivity])?;
            let [given, diffusivity] = [source, diffusivity].map(|own| with_scalars(scope, own, exact));
            let derived = manufactured_source(case, exact[index], diffusivity, scope)?;
            let missing = scope.formulas.subtract(derived, given);
            source = scope.formulas.add(source, missing);
        }
        let mut conditions = Vec::new();
        for (own, boundary) in &case.boundary {
            let key = key(&format!("boundary.{own}"));
            conditions.push(match (settings.boundary.get(own), boundary.kind == BoundaryKind::Periodic, &exact) {
                (Some(_), true, _) => {
                    return Err(Error::input("a scalar is periodic where the flow is").at_key(key).help("remove this"));
                }
                (Some(settings), ..) => condition(&key, settings, scope)?,
                (None, false, Some(exact)) => ScalarCondition::Value(scope.field(&key, &[exact[index]])),
                _ => ScalarCondition::Natural,
            });
        }
        let changes = !scope.formulas.flow_variables(&[diffusivity, source]).is_empty();
        let diffusivity_changes =
            scope.formulas.uses_time(&[diffusivity]) || !scope.formulas.flow_variables(&[diffusivity]).is_empty();
        let slope = scope.formulas.derivative(source, FIRST_SCALAR + index);
        let [source, slope] = [source, slope].map(|own| scope.field(&key("source"), &[own]));
        Ok(Self {
            diffusivity: scope.field(&key("diffusivity"), &[diffusivity]),
            diffusivity_changes,
            source: (!source.is_zero()).then(|| [source, slope.with_bound(Bound::None)]),
            conditions,
            exact: None,
            changes,
        })
    }

    pub fn follows_scalars(&self) -> bool {
        self.diffusivity.follows_flow() || self.source.as_ref().is_some_and(|[source, _]| source.follows_flow())
    }

    pub fn check_element(case: &Case) -> Result<()> {
        let Some(name) = case.scalar.keys().next().filter(|_| case.method.element.has_cell_bubbles()) else {
            return Ok(());
        };
        Err(Error::input("scalars share the velocity's quadratic elements, which MINI lacks")
            .at_key(format!("scalar.{name}"))
            .help("leave `method.element` at `taylor-hood`"))
    }

    /// The field at t = 0, unless it is zero.
    pub fn initial(case: &Case, index: usize, scope: &Scope) -> Result<Option<Field>> {
        let ((name, settings), scope) =
            (case.scalar.get_index(index).expect("the case has it"), &mut scope.at_time(0.0));
        let exact = case.exact.as_ref().filter(|exact| exact.manufacture && case.time.is_some());
        let value = settings.initial.as_ref().or(exact.and_then(|exact| exact.scalars.get(name)));
        value.map(|value| scope.scalar_field(&format!("scalar.{name}.initial"), value)).transpose()
    }
}

fn condition(key: &str, settings: &ScalarBoundary, scope: &mut Scope) -> Result<ScalarCondition> {
    let mut field = |own: &str, value| scope.scalar_field(&format!("{key}.{own}"), value);
    Ok(match settings {
        ScalarBoundary { value: Some(value), flux: None, transfer: None, ambient: None } => {
            ScalarCondition::Value(field("value", value)?)
        }
        ScalarBoundary { value: None, flux: Some(flux), transfer: None, ambient: None } => {
            ScalarCondition::Flux(field("flux", flux)?)
        }
        ScalarBoundary { value: None, flux: None, transfer: Some(transfer), ambient: Some(ambient) } => {
            ScalarCondition::Transfer { coefficient: field("transfer", transfer)?, ambient: field("ambient", ambient)? }
        }
        _ => {
            return Err(Error::input("this is none of a scalar's three conditions")
                .at_key(key)
                .help("give `{ value = ... }`, `{ flux = ... }`, or `{ transfer = ..., ambient = ... }`"));
        }
    })
}

/// Each scalar's exact formula, if the case derives its data from them.
pub fn manufactured_scalars(case: &Case, scope: &mut Scope) -> Result<Option<Vec<Formula>>> {
    let Some(exact) = &case.exact else { return Ok(None) };
    if let Some(unknown) = exact.scalars.keys().find(|name| !case.scalar.contains_key(*name)) {
        return Err(Error::input(format!("the case has no scalar {}", quoted(unknown)))
            .at_key(format!("exact.scalars.{unknown}"))
            .help(format!("add `[scalar.{unknown}]`, or remove this")));
    }
    let formula = |name: &String| {
        let key = format!("exact.scalars.{name}");
        let value = exact.scalars.get(name).ok_or_else(|| {
            Error::input("`manufacture` needs each scalar's exact field").at_key(&key).help("add it, as an expression")
        })?;
        let formula = scope.formula(&key, value)?;
        scope.check_symbolic(&key, &[formula]).map(|()| formula)
    };
    exact.manufacture.then(|| case.scalar.keys().map(formula).collect()).transpose()
}

/// With a formula in the place of each scalar.
pub fn with_scalars(scope: &mut Scope, formula: Formula, scalars: &[Formula]) -> Formula {
    let values = (FIRST_SCALAR..).zip(scalars);
    values.fold(formula, |formula, (variable, &value)| scope.formulas.substituted(formula, variable, value))
}

/// ∂c/∂t + u·∇c − div(κ∇c).
fn manufactured_source(case: &Case, c: Formula, diffusivity: Formula, scope: &mut Scope) -> Result<Formula> {
    let velocity = scope.components("exact.velocity", &case.exact.as_ref().expect("it is manufactured").velocity)?;
    let formulas = &mut scope.formulas;
    let mut source = if case.time.is_some() { formulas.derivative(c, TIME) } else { formulas.number(0.0) };
    for axis in 0..scope.dimension {
        let slope = formulas.derivative(c, axis);
        let (carried, diffused) = (formulas.multiply(velocity[axis], slope), formulas.multiply(diffusivity, slope));
        let divergence = formulas.derivative(diffused, axis);
        let term = formulas.subtract(carried, divergence);
        source = formulas.add(source, term);
    }
    Ok(source)
}
