//! Turns the case's values into numbers and fields, with its definitions in force.

use super::datasets::{dataset, warning_of_jump};
use super::settings::Case;
use super::source::Dataset;
use super::value::Value;
use crate::algebra::Point;
use crate::error::{Error, Result, quoted, rounded};
use crate::expression::{
    Definitions, FIRST_SCALAR, FLOW_VARIABLES, Field, Formula, Formulas, NORMAL_STRESS, SHEAR_RATE, SLIP_SPEED, TIME,
    is_reserved,
};
use std::collections::HashMap;
use std::sync::Arc;

#[derive(Clone)]
pub struct Scope {
    pub formulas: Formulas,
    definitions: Definitions,
    /// Each expression is parsed once, however many time steps evaluate it.
    parsed: HashMap<String, Formula>,

    /// The mesh's dimension, once it is known.
    pub dimension: usize,
    /// What `t` stands for in fields, and whether one has used it.
    pub time: f64,
    pub has_used_time: bool,
    /// In which the mesh file's arrays lie where the file has them, if `map` or `scale` moves them.
    before_map: Option<Arc<Scope>>,
}

impl Scope {
    pub fn new(case: &Case) -> Result<Self> {
        let read = |(name, settings): (&String, _)| dataset(case, name, settings);
        let mut data: Vec<Dataset> = case.data.iter().map(read).collect::<Result<_>>()?;
        let (mut scope, (map, scale)) = (Self::with_data(case, &data)?, (&case.mesh.map, &case.mesh.scale));
        let Some(path) = case
            .mesh_path()
            .filter(|_| (map.is_some() || scale.is_some()) && case.data.values().any(|own| own.array.is_some()))
        else {
            return Ok(scope);
        };
        let factor = scope.scale(case)?;
        for (own, settings) in data.iter_mut().zip(case.data.values()) {
            let Dataset::Array(array) = own else { continue };
            scope.dimension = array.dimension();
            let moved = || Ok(Dataset::Array(array.moved(scope.moved(case, array.points())?).into()));
            let definitions = map.as_ref().map(|_| (&case.define, &case.data));
            *own = case.source.cached(format!("{settings:?} {map:?} {factor} {definitions:?}"), &path, moved)?;
        }
        Ok(Self { before_map: Some(scope.into()), ..Self::with_data(case, &data)? })
    }

    /// Of the case's data.
    pub fn warnings(case: &Case) -> impl Iterator<Item = String> {
        case.data.iter().filter_map(|(name, settings)| match dataset(case, name, settings) {
            Ok(Dataset::Grid(grid)) => warning_of_jump(&grid),
            _ => None,
        })
    }

    /// Where `mesh.map` and `mesh.scale` take some points.
    pub fn moved(&mut self, case: &Case, points: &[Point]) -> Result<Vec<Point>> {
        let (factor, mapped) =
            (self.scale(case)?, case.mesh.map.as_ref().map(|map| self.map(map)?.vectors(points)).transpose()?);
        Ok(mapped.as_deref().unwrap_or(points).iter().map(|point| factor * point).collect())
    }

    fn scale(&mut self, case: &Case) -> Result<f64> {
        case.mesh.scale.as_ref().map_or(Ok(1.0), |scale| self.positive("mesh.scale", scale))
    }

    /// The field of `mesh.map`.
    pub fn map(&mut self, values: &[Value]) -> Result<Field> {
        let mut earlier = self.before_map.as_deref().map(|scope| Self { dimension: self.dimension, ..scope.clone() });
        earlier.as_mut().unwrap_or(self).vector_field("mesh.map", values)
    }

    fn with_data(case: &Case, data: &[Dataset]) -> Result<Self> {
        let mut scope = Self {
            formulas: Formulas::default(),
            definitions: Definitions::default(),
            parsed: HashMap::new(),
            dimension: 3,
            time: 0.0,
            has_used_time: false,
            before_map: None,
        };
        // These come first, and so yield to the case's own names.
        for (name, variable) in FLOW_VARIABLES.into_iter().zip(SHEAR_RATE..) {
            scope.definitions.insert_formula(name, scope.formulas.variable(variable));
        }
        for name in case.scalar.keys() {
            check_scalar_name(case, name)?;
            scope.definitions.insert_formula(name, scope.formulas.add_scalar(name));
        }
        for (name, data) in case.data.keys().zip(data) {
            check_name("data", name)?;
            if case.define.contains_key(name) {
                return Err(Error::input("`[define]` has this name too")
                    .at_key(format!("data.{name}"))
                    .help("rename one of the two"));
            }
            match data {
                Dataset::Grid(grid) => {
                    scope.definitions.insert_function(name, scope.formulas.add_sampled(grid.clone()))
                }
                Dataset::Array(array) => {
                    let (function, position) = (
                        scope.formulas.add_sampled(array.clone()),
                        [0, 1, 2].map(|axis| scope.formulas.variable(axis)),
                    );
                    scope.definitions.insert_formula(name, scope.formulas.lookup(function, &position));
                }
            }
        }
        for (name, value) in &case.define {
            check_name("define", name)?;
            match value {
                Value::Number(number) => scope.definitions.insert_formula(name, scope.formulas.number(*number)),
                Value::Expression(text) => scope.definitions.insert(name, text.clone()),
                Value::Closure(closure) => scope.definitions.insert_formula(name, scope.formulas.call(closure)),
            }
        }
        // Unused definitions are checked too.
        for name in case.define.keys() {
            scope.parse(&format!("define.{name}"), &name.as_str().into())?;
        }
        Ok(scope)
    }

    /// One that does not depend on the flow.
    pub fn formula(&mut self, key: &str, value: &Value) -> Result<Formula> {
        self.formula_of(key, value, &[])
    }

    /// One that may use some variables of the flow. Among those, [`FIRST_SCALAR`] stands for all scalars.
    pub fn formula_of(&mut self, key: &str, value: &Value, allowed: &[usize]) -> Result<Formula> {
        let formula = self.parse(key, value)?;
        let mut used = self.formulas.flow_variables(&[formula]).into_iter();
        let Some((variable, name)) = used.find(|own| !allowed.contains(&own.0.min(FIRST_SCALAR))) else {
            return Ok(formula);
        };
        let users = match variable {
            SHEAR_RATE => "a `viscosity`",
            SLIP_SPEED => "a `slip_length`",
            NORMAL_STRESS => "a `threshold`",
            _ => "`viscosity`, `force`, `slip_length`, `threshold`, `traction`, `source` and `diffusivity`",
        };
        Err(Error::input(format!("this cannot use {}", quoted(&name))).at_key(key).help(format!("only {users} can")))
    }

    fn parse(&mut self, key: &str, value: &Value) -> Result<Formula> {
        match value {
            Value::Number(number) => Ok(self.formulas.number(*number)),
            Value::Expression(text) => match self.parsed.get(text) {
                Some(&formula) => Ok(formula),
                None => {
                    let formula =
                        self.formulas.parse(text, &mut self.definitions).map_err(|error| error.at_key(key))?;
                    self.parsed.insert(text.clone(), formula);
                    Ok(formula)
                }
            },
            Value::Closure(closure) => Ok(self.formulas.call(closure)),
        }
    }

    /// A copy in which `t` stands for another time.
    pub fn at_time(&self, time: f64) -> Self {
        Self { time, has_used_time: false, ..self.clone() }
    }

    /// Also says whether the work has used `t`.
    pub fn noting_time<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        let before = std::mem::take(&mut self.has_used_time);
        let (result, uses_time) = (work(self), self.has_used_time);
        self.has_used_time |= before;
        (result, uses_time)
    }

    /// Refuses closures in formulas that are to be differentiated.
    pub fn check_symbolic(&self, key: &str, formulas: &[Formula]) -> Result<()> {
        if formulas.iter().all(|&formula| self.formulas.is_symbolic(formula)) {
            return Ok(());
        }
        Err(Error::input("this is differentiated, so it cannot be a closure or a Python function")
            .at_key(key)
            .help("give an expression"))
    }

    /// A finite constant.
    pub fn number(&mut self, key: &str, value: &Value) -> Result<f64> {
        self.number_that(key, value, "finite", f64::is_finite)
    }

    pub fn positive(&mut self, key: &str, value: &Value) -> Result<f64> {
        self.number_that(key, value, "positive and finite", |number| number > 0.0 && number.is_finite())
    }

    /// A whole number, but for the rounding of a quotient such as `0.3/0.1`.
    pub fn count(&mut self, key: &str, value: &Value, least: u32) -> Result<usize> {
        let fits = |count: f64| (count - count.round()).abs() < 1e-6 && count.round() >= least.into();
        let count = self.number_that(key, value, &format!("a whole number that is at least {least}"), fits)?;
        Ok(count.round() as usize)
    }

    /// A constant that passes a test, which `wanted` describes.
    pub fn number_that(&mut self, key: &str, value: &Value, wanted: &str, test: impl Fn(f64) -> bool) -> Result<f64> {
        let formula = self.formula(key, value)?;
        let message = match self.formulas.constant(formula) {
            Some(number) if test(number) => return Ok(number),
            Some(number) => format!("the value is {}, and must be {wanted}", rounded(number)),
            None if let Some(error) = self.formulas.lookup_error(formula) => return Err(error.at_key(key)),
            None => "this must be a constant, so it cannot use `x`, `y`, `z` or `t`".into(),
        };
        Err(Error::input(message).at_key(key))
    }

    /// The components of a vector, padded to three. In 2D, a third that is zero may be written.
    pub fn components(&mut self, key: &str, values: &[Value]) -> Result<[Formula; 3]> {
        self.components_of(key, values, &[])
    }

    /// `allowed` is as in [`Self::formula_of`].
    pub fn components_of(&mut self, key: &str, values: &[Value], allowed: &[usize]) -> Result<[Formula; 3]> {
        let zero = self.formulas.number(0.0);
        let mut components = [zero; 3];
        for (component, value) in components.iter_mut().zip(values) {
            *component = self.formula_of(key, value, allowed)?;
        }
        let is_flat = values.len() == 3 && self.formulas.constant(components[2]) == Some(0.0);
        if values.len() != self.dimension && !is_flat {
            let (found, wanted) = (values.len(), self.dimension);
            let comma = if found > wanted { "; a decimal comma must be a point, as in `1.5`" } else { "" };
            return Err(Error::input(format!("this has {found} component(s), and the mesh has {wanted} dimensions"))
                .at_key(key)
                .help(format!("give {wanted}{comma}")));
        }
        Ok(components)
    }

    pub fn point(&mut self, key: &str, values: &[Value]) -> Result<Point> {
        self.components(key, values)?;
        let mut point = Point::zeros();
        for (coordinate, value) in point.iter_mut().zip(values) {
            *coordinate = self.number(key, value)?;
        }
        Ok(point)
    }

    pub fn field(&mut self, key: &str, components: &[Formula]) -> Field {
        let components: Vec<_> = components.iter().map(|&formula| self.now(formula)).collect();
        Field::new(key, self.dimension, &self.formulas, &components)
    }

    fn now(&mut self, formula: Formula) -> Formula {
        if !self.formulas.uses_time(&[formula]) {
            return formula;
        }
        self.has_used_time = true;
        let time = self.formulas.number(self.time);
        self.formulas.substituted(formula, TIME, time)
    }

    /// A finite number that may depend on the time.
    pub fn number_now(&mut self, key: &str, value: &Value) -> Result<f64> {
        let field = self.scalar_field(key, value)?;
        field.values(&[Point::zeros()])?;
        field.constant().ok_or_else(|| {
            Error::input("this must be the same everywhere, so it cannot use `x`, `y` or `z`").at_key(key)
        })
    }

    pub fn scalar_field(&mut self, key: &str, value: &Value) -> Result<Field> {
        let formula = self.formula(key, value)?;
        Ok(self.field(key, &[formula]))
    }

    pub fn vector_field(&mut self, key: &str, values: &[Value]) -> Result<Field> {
        let components = self.components(key, values)?;
        Ok(self.field(key, &components))
    }
}

/// Its name is also that of its array in the VTU files.
fn check_scalar_name(case: &Case, name: &str) -> Result<()> {
    const ARRAYS: [&str; 5] = ["velocity", "pressure", "viscosity", "region", "indicator"];
    check_name("scalar", name)?;
    let owners = [
        (case.define.contains_key(name), "`[define]`"),
        (case.data.contains_key(name), "`[data]`"),
        (FLOW_VARIABLES.contains(&name) || ARRAYS.contains(&name), "a quantity of the flow"),
    ];
    owners.into_iter().find(|owner| owner.0).map_or(Ok(()), |(_, owner)| {
        Err(Error::input(format!("the name {} is taken by {owner}", quoted(name)))
            .at_key(format!("scalar.{name}"))
            .help("give the scalar another"))
    })
}

fn check_name(table: &str, name: &str) -> Result<()> {
    let is_word = name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_reserved(name) || !is_word || name.starts_with(|c: char| c.is_ascii_digit()) || name.is_empty() {
        return Err(Error::input(format!("{} cannot be defined", quoted(name)))
            .at_key(format!("{table}.{name}"))
            .help("choose a name of letters, digits and `_` that is not `x`, `y`, `z`, `t` or `pi`"));
    }
    Ok(())
}
