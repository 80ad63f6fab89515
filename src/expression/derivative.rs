//! Symbolic derivatives.

use super::formulas::{Formula, Formulas, TIME, Term};
use super::operation::{Binary, Unary};
use std::collections::HashMap;

impl Formulas {
    /// The derivative along a variable: 0 to 2 for the coordinates, 3 for the time, or one of the flow.
    pub fn derivative(&mut self, formula: Formula, variable: usize) -> Formula {
        let mut known = HashMap::new();
        for part in self.parts(&[formula]) {
            let derivative = match self.term(part) {
                Term::Number(_) => self.number(0.0),
                Term::Call(..) => self.number(if variable > TIME { 0.0 } else { f64::NAN }),
                Term::Lookup(function, slopes, arguments) => {
                    // It is linear along each argument between its samples.
                    (0..arguments.len()).filter(|k| slopes >> k & 1 == 0).fold(self.number(0.0), |sum, k| {
                        let slope = self.lookup_slope(function, slopes | 1 << k, arguments);
                        let term = self.multiply(known[&arguments[k]], slope);
                        self.add(sum, term)
                    })
                }
                Term::Variable(index) => self.number(f64::from(index == variable)),
                Term::Unary(operation, a) => {
                    let slope = self.slope(operation, a, part);
                    self.multiply(slope, known[&a])
                }
                Term::Binary(operation, a, b) => self.binary_rule(operation, [a, b], [known[&a], known[&b]], part),
                Term::Select(condition, a, b) => self.select(condition, known[&a], known[&b]),
            };
            known.insert(part, derivative);
        }
        known[&formula]
    }

    /// f′(a), where `value` is f(a).
    fn slope(&mut self, f: Unary, a: Formula, value: Formula) -> Formula {
        let [zero, half, one, minus_one] = [0.0, 0.5, 1.0, -1.0].map(|number| self.number(number));
        let (a_squared, value_squared) = (self.multiply(a, a), self.multiply(value, value));
        match f {
            Unary::Negate => minus_one,
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a);
                self.unary(Unary::Negate, sine)
            }
            Unary::Tan => self.add(one, value_squared),
            Unary::Asin | Unary::Acos => {
                let rest = self.subtract(one, a_squared);
                let root = self.unary(Unary::Sqrt, rest);
                self.binary(Binary::Divide, if f == Unary::Asin { one } else { minus_one }, root)
            }
            Unary::Atan => {
                let sum = self.add(one, a_squared);
                self.binary(Binary::Divide, one, sum)
            }
            Unary::Sinh => self.unary(Unary::Cosh, a),
            Unary::Cosh => self.unary(Unary::Sinh, a),
            Unary::Tanh => self.subtract(one, value_squared),
            Unary::Exp => value,
            Unary::Log => self.binary(Binary::Divide, one, a),
            Unary::Sqrt => self.binary(Binary::Divide, half, value),
            Unary::Floor | Unary::Sign => zero,
            Unary::Erf => {
                let (exponent, factor) =
                    (self.unary(Unary::Negate, a_squared), self.number(std::f64::consts::FRAC_2_SQRT_PI));
                let bell = self.unary(Unary::Exp, exponent);
                self.multiply(factor, bell)
            }
            Unary::Abs => {
                let negative = self.binary(Binary::Less, a, zero);
                self.select(negative, minus_one, one)
            }
        }
    }

    fn binary_rule(&mut self, f: Binary, [a, b]: [Formula; 2], [da, db]: [Formula; 2], value: Formula) -> Formula {
        let (b_da, a_db) = (self.multiply(b, da), self.multiply(a, db));
        match f {
            Binary::Add | Binary::Subtract => self.binary(f, da, db),
            Binary::Multiply => self.add(b_da, a_db),
            Binary::Divide => {
                let shift = self.multiply(value, db);
                let top = self.subtract(da, shift);
                self.binary(Binary::Divide, top, b)
            }
            Binary::Power => {
                let one = self.number(1.0);
                let lowered = self.subtract(b, one);
                let (power, log) = (self.binary(Binary::Power, a, lowered), self.unary(Unary::Log, a));
                let by_base = self.multiply(power, b_da);
                // A constant exponent must not bring in the logarithm of a negative base.
                if self.constant(db) == Some(0.0) {
                    return by_base;
                }
                let rate = self.multiply(value, log);
                let by_exponent = self.multiply(rate, db);
                self.add(by_base, by_exponent)
            }
            Binary::Atan2 => {
                let (aa, bb) = (self.multiply(a, a), self.multiply(b, b));
                let (top, bottom) = (self.subtract(b_da, a_db), self.add(aa, bb));
                self.binary(Binary::Divide, top, bottom)
            }
            Binary::Mod => {
                let quotient = self.binary(Binary::Divide, a, b);
                let whole = self.unary(Unary::Floor, quotient);
                let shift = self.multiply(whole, db);
                self.subtract(da, shift)
            }
            Binary::Min | Binary::Max => {
                let less = self.binary(Binary::Less, a, b);
                if f == Binary::Min { self.select(less, da, db) } else { self.select(less, db, da) }
            }
            Binary::Less | Binary::AtMost | Binary::Equal | Binary::Unequal => self.number(0.0),
        }
    }
}
