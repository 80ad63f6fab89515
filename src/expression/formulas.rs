//! A store in which equal subexpressions are one, and constants are folded.

use super::Closure;
use super::operation::{Binary, Unary, select};
use super::sampled::{MOST_ARGUMENTS, Sampled};
use crate::error::Error;
use indexmap::IndexSet;
use std::sync::Arc;

/// The variable after the three coordinates.
pub const TIME: usize = 3;
/// The variable after that: the `[region]` table of a point's cell, from one; or zero.
pub const MATERIAL: usize = 4;
/// All later variables are of the flow: these three, and then the scalars.
pub const SHEAR_RATE: usize = 5;
pub const SLIP_SPEED: usize = 6;
pub const NORMAL_STRESS: usize = 7;
pub const FIRST_SCALAR: usize = 8;
/// The names of the three.
pub const FLOW_VARIABLES: [&str; 3] = ["shear_rate", "slip_speed", "normal_stress"];

/// A formula in a [`Formulas`] store. Its operands always have smaller numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Formula(pub(super) usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Term {
    /// The bits of an f64.
    Number(u64),
    /// A coordinate, [`TIME`], [`MATERIAL`], or one of the flow.
    Variable(usize),
    Unary(Unary, Formula),
    Binary(Binary, Formula, Formula),
    Select(Formula, Formula, Formula),
    /// One of the closures, at a time.
    Call(usize, Formula),
    /// One of the sampled functions, with the slopes of [`Sampled::evaluate`], and its arguments.
    Lookup(usize, u8, [Formula; MOST_ARGUMENTS]),
}

impl Term {
    pub fn operands(self) -> impl Iterator<Item = Formula> {
        let operands = match self {
            Self::Number(_) | Self::Variable(_) => [None; 4],
            Self::Unary(_, a) | Self::Call(_, a) => [Some(a), None, None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None, None],
            Self::Select(a, b, c) => [Some(a), Some(b), Some(c), None],
            Self::Lookup(.., arguments) => arguments.map(Some),
        };
        operands.into_iter().flatten()
    }
}

#[derive(Clone, Default)]
pub struct Formulas {
    terms: IndexSet<Term>,
    pub(super) closures: Vec<Closure>,
    pub(super) sampled: Vec<Arc<dyn Sampled>>,
    scalars: Vec<String>,
}

impl Formulas {
    pub(super) fn term(&self, formula: Formula) -> Term {
        self.terms[formula.0]
    }

    fn store(&mut self, term: Term) -> Formula {
        Formula(self.terms.insert_full(term).0)
    }

    /// The formulas that `roots` are made of, operands first.
    pub(super) fn parts(&self, roots: &[Formula]) -> Vec<Formula> {
        let mut parts: IndexSet<Formula> = roots.iter().copied().collect();
        let mut visited = 0;
        while let Some(&part) = parts.get_index(visited) {
            parts.extend(self.term(part).operands());
            visited += 1;
        }
        parts.sort_unstable();
        parts.into_iter().collect()
    }

    pub fn number(&mut self, value: f64) -> Formula {
        self.store(Term::Number(value.to_bits()))
    }

    pub fn variable(&mut self, index: usize) -> Formula {
        self.store(Term::Variable(index))
    }

    /// Returns its variable.
    pub fn add_scalar(&mut self, name: &str) -> Formula {
        self.scalars.push(name.into());
        self.variable(FIRST_SCALAR + self.scalars.len() - 1)
    }

    /// Those that some formulas use, with their names.
    pub fn flow_variables(&self, formulas: &[Formula]) -> Vec<(usize, String)> {
        let named = |part: Formula| match self.term(part) {
            Term::Variable(index @ FIRST_SCALAR..) => Some((index, self.scalars[index - FIRST_SCALAR].clone())),
            Term::Variable(index @ SHEAR_RATE..) => Some((index, FLOW_VARIABLES[index - SHEAR_RATE].into())),
            _ => None,
        };
        self.parts(formulas).into_iter().filter_map(named).collect()
    }

    pub fn call(&mut self, closure: &Closure) -> Formula {
        let time = if closure.uses_time { self.variable(TIME) } else { self.number(0.0) };
        self.closures.push(closure.clone());
        self.store(Term::Call(self.closures.len() - 1, time))
    }

    /// Returns its number.
    pub fn add_sampled(&mut self, function: Arc<dyn Sampled>) -> usize {
        self.sampled.push(function);
        self.sampled.len() - 1
    }

    /// A sampled function of some arguments.
    pub fn lookup(&mut self, function: usize, arguments: &[Formula]) -> Formula {
        let zero = self.number(0.0);
        self.lookup_slope(function, 0, std::array::from_fn(|k| arguments.get(k).copied().unwrap_or(zero)))
    }

    /// Constant arguments that have no value stay, for the message.
    pub(super) fn lookup_slope(
        &mut self,
        function: usize,
        slopes: u8,
        arguments: [Formula; MOST_ARGUMENTS],
    ) -> Formula {
        let mut value = [f64::NAN];
        if let Some(numbers) = self.constants(arguments) {
            self.sampled[function].evaluate(slopes, numbers.each_ref().map(std::slice::from_ref), &mut value);
        }
        if value[0].is_finite() { self.number(value[0]) } else { self.store(Term::Lookup(function, slopes, arguments)) }
    }

    fn constants(&self, formulas: [Formula; MOST_ARGUMENTS]) -> Option<[f64; MOST_ARGUMENTS]> {
        let numbers = formulas.map(|formula| self.constant(formula));
        numbers.iter().all(Option::is_some).then(|| numbers.map(Option::unwrap_or_default))
    }

    /// The error of a call in it whose constant arguments lie outside the data.
    pub fn lookup_error(&self, formula: Formula) -> Option<Error> {
        self.parts(&[formula]).into_iter().find_map(|part| match self.term(part) {
            Term::Lookup(function, _, arguments) => Some(self.sampled[function].outside(self.constants(arguments)?)),
            _ => None,
        })
    }

    /// `own` in the cells of one [`MATERIAL`], and `others` elsewhere.
    pub fn in_material(&mut self, material: usize, own: Formula, others: Formula) -> Formula {
        let (variable, wanted) = (self.variable(MATERIAL), self.number(material as f64));
        let is_own = self.binary(Binary::Equal, variable, wanted);
        self.select(is_own, own, others)
    }

    /// Whether it can be differentiated, which a closure cannot.
    pub fn is_symbolic(&self, formula: Formula) -> bool {
        self.parts(&[formula]).into_iter().all(|part| !matches!(self.term(part), Term::Call(..)))
    }

    /// The value of a formula that depends on no variable.
    pub fn constant(&self, formula: Formula) -> Option<f64> {
        match self.term(formula) {
            Term::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub(super) fn unary(&mut self, operation: Unary, a: Formula) -> Formula {
        match (operation, self.term(a)) {
            (_, Term::Number(bits)) => self.number(operation.of(f64::from_bits(bits))),
            (Unary::Negate, Term::Unary(Unary::Negate, inner)) => inner,
            _ => self.store(Term::Unary(operation, a)),
        }
    }

    pub(super) fn binary(&mut self, operation: Binary, a: Formula, b: Formula) -> Formula {
        use Binary::*;
        match (operation, self.constant(a), self.constant(b)) {
            (_, Some(a), Some(b)) => self.number(operation.of(a, b)),
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) | (Multiply, _, Some(0.0)) => b,
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide, _, Some(1.0)) | (Multiply | Divide, Some(0.0), _) => a,
            (Subtract, Some(0.0), _) => self.unary(Unary::Negate, b),
            (Power, _, Some(0.5)) => self.unary(Unary::Sqrt, a),
            (Power, _, Some(n)) if n.fract() == 0.0 && n.abs() <= 64.0 => self.whole_power(a, n as i32),
            (Add | Multiply, ..) => self.store(Term::Binary(operation, a.min(b), a.max(b))),
            _ => self.store(Term::Binary(operation, a, b)),
        }
    }

    /// Products vectorise, and `powf` does not.
    fn whole_power(&mut self, base: Formula, exponent: i32) -> Formula {
        match exponent {
            0 => self.number(1.0),
            1 => base,
            ..0 => {
                let (one, power) = (self.number(1.0), self.whole_power(base, -exponent));
                self.binary(Binary::Divide, one, power)
            }
            _ => {
                let half = self.whole_power(base, exponent / 2);
                let square = self.multiply(half, half);
                if exponent % 2 == 0 { square } else { self.multiply(square, base) }
            }
        }
    }

    pub(super) fn select(&mut self, condition: Formula, then: Formula, otherwise: Formula) -> Formula {
        match self.constant(condition) {
            Some(value) if value.is_nan() => condition,
            Some(value) if select(value, 1.0, 0.0) == 1.0 => then,
            Some(_) => otherwise,
            None if then == otherwise => then,
            None => self.store(Term::Select(condition, then, otherwise)),
        }
    }

    /// With another formula in the place of a variable.
    pub fn substituted(&mut self, formula: Formula, variable: usize, value: Formula) -> Formula {
        let mut known = std::collections::HashMap::new();
        for part in self.parts(&[formula]) {
            let new = match self.term(part) {
                Term::Variable(index) if index == variable => value,
                Term::Number(_) | Term::Variable(_) => part,
                Term::Unary(operation, a) => self.unary(operation, known[&a]),
                Term::Binary(operation, a, b) => self.binary(operation, known[&a], known[&b]),
                Term::Select(condition, a, b) => self.select(known[&condition], known[&a], known[&b]),
                Term::Call(closure, time) => self.store(Term::Call(closure, known[&time])),
                Term::Lookup(function, slopes, arguments) => {
                    self.lookup_slope(function, slopes, arguments.map(|own| known[&own]))
                }
            };
            known.insert(part, new);
        }
        known[&formula]
    }

    pub fn uses_time(&self, formulas: &[Formula]) -> bool {
        self.parts(formulas).into_iter().any(|part| self.term(part) == Term::Variable(TIME))
    }

    pub fn add(&mut self, a: Formula, b: Formula) -> Formula {
        self.binary(Binary::Add, a, b)
    }

    pub fn subtract(&mut self, a: Formula, b: Formula) -> Formula {
        self.binary(Binary::Subtract, a, b)
    }

    pub fn divide(&mut self, a: Formula, b: Formula) -> Formula {
        self.binary(Binary::Divide, a, b)
    }

    pub fn root(&mut self, square: Formula) -> Formula {
        self.unary(Unary::Sqrt, square)
    }

    pub fn multiply(&mut self, a: Formula, b: Formula) -> Formula {
        self.binary(Binary::Multiply, a, b)
    }
}
