//! A setting that varies in space, and answers for its own bad values.

use super::formulas::{Formula, Formulas, MATERIAL};
use super::program::{BATCH, Program, Registers};
use crate::algebra::{Point, threads};
use crate::error::{Error, Result, describe};

#[derive(Clone, Debug)]
pub struct Field {
    key: String,
    dimension: usize,
    program: Program,
}

impl Field {
    /// `key` names the setting in messages.
    pub fn new(key: &str, dimension: usize, formulas: &Formulas, components: &[Formula]) -> Self {
        Self { key: key.into(), dimension, program: Program::compile(formulas, components) }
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

    pub fn registers(&self) -> Registers<'_> {
        self.program.registers()
    }

    /// Evaluates at the first `count` points in `registers`.
    pub fn evaluate(&self, registers: &mut Registers, count: usize) -> Result<()> {
        if registers.evaluate(count) {
            return Ok(());
        }
        let mut values = (0..count).flat_map(|i| (0..self.components()).map(move |component| (i, component)));
        let (i, component) = values.find(|&(i, c)| !registers.output(c)[i].is_finite()).expect("one is not finite");
        let (point, value) = (registers.point(i), registers.output(component)[i]);
        if let Some(error) = registers.lookup_error(i) {
            return Err(error.at_key(&self.key));
        }
        Err(self
            .refuse(value, &point, "finite")
            .help("look for a division by zero, or the root or logarithm of a negative number; `if` can guard it"))
    }

    /// The components at each point, point after point.
    pub fn values(&self, points: &[Point]) -> Result<Vec<f64>> {
        self.values_in(points, &|_| 0.0)
    }

    /// [`Self::values`] for a field that may differ by region. It is given each point's [`MATERIAL`].
    pub fn values_in(&self, points: &[Point], material: &(dyn Fn(usize) -> f64 + Sync)) -> Result<Vec<f64>> {
        let width = self.components();
        let mut values = vec![0.0; points.len() * width];
        let outcomes: Vec<Result<()>> = threads::map_with(
            values.chunks_mut(BATCH * width).zip(points.chunks(BATCH)).enumerate(),
            || self.registers(),
            |registers, (batch, (values, points))| {
                if self.program.uses_material {
                    (0..points.len()).for_each(|i| registers.coordinate_mut(MATERIAL)[i] = material(batch * BATCH + i));
                }
                for axis in 0..3 {
                    registers.coordinate_mut(axis).iter_mut().zip(points).for_each(|(x, point)| *x = point[axis]);
                }
                self.evaluate(registers, points.len())?;
                for (i, values) in values.chunks_mut(width).enumerate() {
                    values.iter_mut().enumerate().for_each(|(c, value)| *value = registers.output(c)[i]);
                }
                Ok(())
            },
        );
        outcomes.into_iter().collect::<Result<()>>().map(|()| values)
    }

    /// The values of a field with three components.
    pub fn vectors(&self, points: &[Point]) -> Result<Vec<Point>> {
        self.vectors_in(points, &|_| 0.0)
    }

    pub fn vectors_in(&self, points: &[Point], material: &(dyn Fn(usize) -> f64 + Sync)) -> Result<Vec<Point>> {
        Ok(self.values_in(points, material)?.chunks(3).map(Point::from_column_slice).collect())
    }

    /// The error for a value that is not as `wanted`.
    pub fn refuse(&self, value: f64, point: &Point, wanted: &str) -> Error {
        let place = match self.constant() {
            Some(_) if self.components() == 1 => String::new(),
            _ => format!(" at {}", self.describe(point)),
        };
        self.error(format!("the value{place} is {}, and must be {wanted}", crate::error::rounded(value)))
    }

    pub fn error(&self, message: String) -> Error {
        Error::input(message).at_key(&self.key)
    }
}
