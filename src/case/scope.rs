//! Turns the case's values into numbers and fields, with its definitions in force.

use super::settings::Case;
use super::value::Value;
use crate::algebra::Point;
use crate::error::{Error, Result, quoted, rounded};
use crate::expression::{Definitions, Field, Formula, Formulas, is_reserved};
use std::collections::HashMap;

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
}

impl Scope {
    pub fn new(case: &Case) -> Result<Self> {
        let mut scope = Self {
            formulas: Formulas::default(),
            definitions: Definitions::default(),
            parsed: HashMap::new(),
            dimension: 3,
            time: 0.0,
            has_used_time: false,
        };
        for (name, value) in &case.define {
            let is_word = name.chars().all(|c| c.is_alphanumeric() || c == '_');
            if is_reserved(name) || !is_word || name.starts_with(|c: char| c.is_ascii_digit()) || name.is_empty() {
                return Err(Error::input(format!("{} cannot be defined", quoted(name)))
                    .at_key(format!("define.{name}"))
                    .help("choose a name of letters, digits and `_` that is not `x`, `y`, `z`, `t` or `pi`"));
            }
            match value {
                Value::Number(number) => scope.definitions.insert_formula(name, scope.formulas.number(*number)),
                Value::Expression(text) => scope.definitions.insert(name, text.clone()),
                Value::Closure(closure) => scope.definitions.insert_formula(name, scope.formulas.call(closure)),
            }
        }
        // Unused definitions are checked too.
        for name in case.define.keys() {
            scope.formula(&format!("define.{name}"), &name.as_str().into())?;
        }
        Ok(scope)
    }

    pub fn formula(&mut self, key: &str, value: &Value) -> Result<Formula> {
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
        Err(Error::input("this is differentiated, so it cannot be a closure").at_key(key).help("give an expression"))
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
            None => "this must be a constant, so it cannot use `x`, `y`, `z` or `t`".into(),
        };
        Err(Error::input(message).at_key(key))
    }

    /// The components of a vector, padded to three. In 2D, a third that is zero may be written.
    pub fn components(&mut self, key: &str, values: &[Value]) -> Result<[Formula; 3]> {
        let zero = self.formulas.number(0.0);
        let mut components = [zero; 3];
        for (component, value) in components.iter_mut().zip(values) {
            *component = self.formula(key, value)?;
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
        self.formulas.at_time(formula, self.time)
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
