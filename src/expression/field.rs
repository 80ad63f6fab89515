//! A setting that varies in space, and answers for its own bad values.

use super::formulas::{Formula, Formulas, MATERIAL, SHEAR_RATE};
use super::program::{BATCH, Program, Registers};
use crate::algebra::{Point, threads};
use crate::error::{Error, Result, describe, rounded};

#[derive(Clone, Debug)]
pub struct Field {
    key: String,
    dimension: usize,
    program: Program,
    /// Those of the flow, with their names.
    variables: Vec<(usize, String)>,
    bound: Bound,
}

/// What a field's values must be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    /// Anything, even NaN.
    None,
    Finite,
    /// Finite, with a positive first component.
    Positive,
}

/// Gives a variable's value at the point with some index.
pub type Variables<'a> = &'a (dyn Fn(usize, usize) -> f64 + Sync);

impl Field {
    /// `key` names the setting in messages.
    pub fn new(key: &str, dimension: usize, formulas: &Formulas, components: &[Formula]) -> Self {
        let (program, variables) = (Program::compile(formulas, components), formulas.flow_variables(components));
        Self { key: key.into(), dimension, program, variables, bound: Bound::Finite }
    }

    pub fn with_bound(self, bound: Bound) -> Self {
        Self { bound, ..self }
    }

    /// The variables of the flow that it uses.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.variables.iter().map(|own| own.0)
    }

    pub fn uses(&self, variable: usize) -> bool {
        self.variables().any(|own| own == variable)
    }

    pub fn follows_flow(&self) -> bool {
        !self.variables.is_empty()
    }

    /// A point as messages print it.
    pub fn describe(&self, point: &Point) -> String {
        describe(point, self.dimension)
    }

    pub fn components(&self) -> usize {
        self.program.outputs()
    }

    /// The first component's value, if it is the same everywhere.
    pub fn constant(&self) -> Option<f64> {
        self.program.constant(0)
    }

    /// The value of a field with three components, if it is the same everywhere.
    pub fn constant_vector(&self) -> Option<Point> {
        Some(Point::new(self.program.constant(0)?, self.program.constant(1)?, self.program.constant(2)?))
    }

    pub fn is_zero(&self) -> bool {
        (0..self.components()).all(|component| self.program.constant(component) == Some(0.0))
    }

    /// Whether its points are worth [announcing](Registers::announce).
    pub fn is_vectorised(&self) -> bool {
        self.program.vectorised_functions().next().is_some()
    }

    pub fn registers(&self) -> Registers<'_> {
        self.program.registers()
    }

    /// Evaluates at the first `count` points in `registers`.
    pub fn evaluate(&self, registers: &mut Registers, count: usize) -> Result<()> {
        let is_finite = registers.evaluate(count) || self.bound == Bound::None;
        let is_positive = |i: &usize| self.bound != Bound::Positive || registers.output(0)[*i] > 0.0;
        if is_finite {
            return (0..count)
                .find(|i| !is_positive(i))
                .map_or(Ok(()), |i| Err(self.refuse_in(registers, i, 0, "positive")));
        }
        let mut values = (0..count).flat_map(|i| (0..self.components()).map(move |component| (i, component)));
        let (i, component) = values.find(|&(i, c)| !registers.output(c)[i].is_finite()).expect("one is not finite");
        let error = self.refuse_in(registers, i, component, "finite");
        Err(registers.lookup_error(i).map_or(error, |error| error.at_key(&self.key)))
    }

    fn refuse_in(&self, registers: &Registers, i: usize, component: usize, wanted: &str) -> Error {
        let (value, point) = (registers.output(component)[i], registers.point(i));
        let named =
            |(variable, name): &(usize, String)| format!("{name} = {}", rounded(registers.variable(*variable, i)));
        let error = match Vec::from_iter(self.variables.iter().map(named)).join(" and ") {
            state if state.is_empty() => self.refuse(value, &point, wanted),
            state => self.error(format!(
                "the value at {}, where {state}, is {}, and must be {wanted}",
                self.describe(&point),
                rounded(value)
            )),
        };
        if self.uses(SHEAR_RATE) && registers.variable(SHEAR_RATE, i) == 0.0 && (value == 0.0 || !value.is_finite()) {
            error.help(
                "this law is singular at rest; in the place of `shear_rate`, write `sqrt(shear_rate^2 + e^2)`, with an `e` \
                 of a thousandth of the usual shear rate. So a power law is `K*(shear_rate^2 + e^2)^((n - 1)/2)`",
            )
        } else if !value.is_finite() {
            error.help("look for a division by zero, or the root or logarithm of a negative number; `if` can guard it")
        } else if self.follows_flow() {
            error.help("keep the formula in its range for any flow, as `max(..., least)` does")
        } else {
            error
        }
    }

    /// The components at each point, point after point.
    pub fn values(&self, points: &[Point]) -> Result<Vec<f64>> {
        self.values_in(points, &|_| 0.0)
    }

    /// [`Self::values`] for a field that may differ by region. It is given each point's [`MATERIAL`].
    pub fn values_in(&self, points: &[Point], material: &(dyn Fn(usize) -> f64 + Sync)) -> Result<Vec<f64>> {
        self.values_with(points, &|_, index| material(index))
    }

    /// [`Self::values`] for a field that may use its [`MATERIAL`] and the flow.
    pub fn values_with(&self, points: &[Point], variables: Variables) -> Result<Vec<f64>> {
        let width = self.components();
        let mut values = vec![0.0; points.len() * width];
        let run = if self.is_vectorised() { 128 * BATCH } else { BATCH };
        let outcomes: Vec<Result<()>> = threads::map_with(
            values.chunks_mut(run * width).zip(points.chunks(run)).enumerate(),
            || self.registers(),
            |registers, (index, (values, points))| {
                registers.announce(points);
                let batches = values.chunks_mut(BATCH * width).zip(points.chunks(BATCH));
                for ((values, points), first) in batches.zip((index * run..).step_by(BATCH)) {
                    for variable in self.variables().chain(self.program.uses_material.then_some(MATERIAL)) {
                        let values = &mut registers.coordinate_mut(variable)[..points.len()];
                        values.iter_mut().zip(first..).for_each(|(value, i)| *value = variables(variable, i));
                    }
                    for axis in 0..3 {
                        registers.coordinate_mut(axis).iter_mut().zip(points).for_each(|(x, point)| *x = point[axis]);
                    }
                    self.evaluate(registers, points.len())?;
                    for (i, values) in values.chunks_mut(width).enumerate() {
                        values.iter_mut().enumerate().for_each(|(c, value)| *value = registers.output(c)[i]);
                    }
                }
                Ok(())
            },
        );
        outcomes.into_iter().collect::<Result<()>>().map(|()| values)
    }

    /// The values of a field with three components.
    pub fn vectors(&self, points: &[Point]) -> Result<Vec<Point>> {
        Ok(self.values(points)?.chunks(3).map(Point::from_column_slice).collect())
    }

    /// The error for a value that is not as `wanted`.
    pub fn refuse(&self, value: f64, point: &Point, wanted: &str) -> Error {
        let place = match self.constant() {
            Some(_) if self.components() == 1 => String::new(),
            _ => format!(" at {}", self.describe(point)),
        };
        self.error(format!("the value{place} is {}, and must be {wanted}", rounded(value)))
    }

    pub fn error(&self, message: String) -> Error {
        Error::input(message).at_key(&self.key)
    }
}
