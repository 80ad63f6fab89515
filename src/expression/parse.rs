//! From text to formulas.

use super::Closure;
use super::formulas::{Formula, Formulas};
use super::operation::{Binary, FUNCTIONS, Unary};
use crate::error::{Error, Result, choices, quoted};
use indexmap::IndexMap;

const LONGEST: usize = 100_000;
/// Brackets, signs, powers and names within names all count. The limit protects the stack.
const DEEPEST: usize = 200;
const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];
const OTHER_FUNCTIONS: [&str; 5] = ["atan2", "min", "max", "mod", "if"];

/// Whether a name already has a value. A function's name is free, so that a new function breaks no case.
pub fn is_reserved(name: &str) -> bool {
    name == "pi" || VARIABLES.contains(&name)
}

fn function_names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().map(|function| function.0).chain(OTHER_FUNCTIONS)
}

/// Named expressions, which may use each other in any order. Each is parsed at its first use.
#[derive(Clone, Default)]
pub struct Definitions(IndexMap<String, Definition>);

#[derive(Clone)]
enum Definition {
    Text(String),
    BeingParsed,
    Parsed(Formula),
    /// One of the sampled functions.
    Function(usize),
}

impl Definitions {
    pub fn insert(&mut self, name: &str, text: String) {
        self.0.insert(name.into(), Definition::Text(text));
    }

    pub fn insert_function(&mut self, name: &str, function: usize) {
        self.0.insert(name.into(), Definition::Function(function));
    }

    pub fn insert_formula(&mut self, name: &str, formula: Formula) {
        self.0.insert(name.into(), Definition::Parsed(formula));
    }
}

impl Formulas {
    pub fn parse(&mut self, text: &str, definitions: &mut Definitions) -> Result<Formula> {
        Parser { formulas: self, definitions, text, rest: text, depth: 0 }.whole()
    }
}

struct Parser<'a> {
    formulas: &'a mut Formulas,
    definitions: &'a mut Definitions,
    text: &'a str,
    rest: &'a str,
    depth: usize,
}

impl Parser<'_> {
    fn whole(mut self) -> Result<Formula> {
        if self.text.len() > LONGEST {
            let message = format!("the expression has {} characters, and the limit is {LONGEST}", self.text.len());
            return Err(Error::input(message).help("split it into names under `[define]`"));
        }
        if self.text == Closure::NAME {
            return Err(Error::input("this was a closure in the program that wrote the case")
                .help("put an expression in its place"));
        }
        let formula = self.comparison()?;
        if self.rest.trim().is_empty() { Ok(formula) } else { Err(self.unexpected("an operator")) }
    }

    fn accept(&mut self, symbol: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn unexpected(&self, wanted: &str) -> Error {
        let rest = self.rest.trim_start();
        let before = &self.text[..self.text.len() - rest.len()];
        let found = if rest.is_empty() { "the end".into() } else { quoted(rest) };
        let column = before.chars().count() + 1;
        let error =
            Error::input(format!("expected {wanted} at character {column} of {}, found {found}", quoted(self.text)));
        let is_digit = |c: char| c.is_ascii_digit();
        if before.ends_with(is_digit) && rest.strip_prefix(',').is_some_and(|after| after.starts_with(is_digit)) {
            error.help("this looks like a decimal comma: write a point, as in `1.5`")
        } else if ["&", "|", "and ", "or "].iter().any(|word| rest.starts_with(word)) {
            error
                .help("a comparison is 1 or 0, so write `(a < x)*(x < b)` for both, and `max(x < a, b < x)` for either")
        } else {
            error.help("write products with `*` and powers with `^`, and close every bracket, as in `2*(x + 1)^2`")
        }
    }

    fn comparison(&mut self) -> Result<Formula> {
        use Binary::{AtMost, Equal, Less, Unequal};
        let left = self.sum()?;
        let relations = [("<=", AtMost), (">=", AtMost), ("==", Equal), ("!=", Unequal), ("<", Less), (">", Less)];
        let Some((symbol, relation)) = relations.into_iter().find(|(symbol, _)| self.accept(symbol)) else {
            return Ok(left);
        };
        let right = self.sum()?;
        if self.rest.trim_start().starts_with(['<', '>']) {
            return Err(self.unexpected("one comparison").help("for `a < x < b`, write `(a < x)*(x < b)`"));
        }
        let (a, b) = if symbol.starts_with('>') { (right, left) } else { (left, right) };
        Ok(self.formulas.binary(relation, a, b))
    }

    fn sum(&mut self) -> Result<Formula> {
        self.chain(&[("+", Binary::Add), ("-", Binary::Subtract), ("−", Binary::Subtract)], Self::product)
    }

    fn product(&mut self) -> Result<Formula> {
        self.chain(&[("*", Binary::Multiply), ("/", Binary::Divide)], Self::signed)
    }

    fn chain(&mut self, operators: &[(&str, Binary)], operand: fn(&mut Self) -> Result<Formula>) -> Result<Formula> {
        let mut left = operand(self)?;
        while let Some(&(_, operation)) = operators.iter().find(|(symbol, _)| self.accept(symbol)) {
            let right = operand(self)?;
            left = self.formulas.binary(operation, left, right);
        }
        Ok(left)
    }

    fn signed(&mut self) -> Result<Formula> {
        if self.depth == DEEPEST {
            return Err(Error::input(format!("the expression nests deeper than the limit of {DEEPEST} levels"))
                .help("remove brackets, or names that only pass another on"));
        }
        self.depth += 1;
        let formula = if self.accept("-") || self.accept("−") {
            let operand = self.signed()?;
            self.formulas.unary(Unary::Negate, operand)
        } else if self.accept("+") {
            self.signed()?
        } else {
            self.power()?
        };
        self.depth -= 1;
        Ok(formula)
    }

    fn power(&mut self) -> Result<Formula> {
        let base = self.atom()?;
        if !(self.accept("^") || self.accept("**")) {
            return Ok(base);
        }
        let exponent = self.signed()?;
        Ok(self.formulas.binary(Binary::Power, base, exponent))
    }

    fn atom(&mut self) -> Result<Formula> {
        if self.accept("(") {
            let inner = self.comparison()?;
            return if self.accept(")") { Ok(inner) } else { Err(self.unexpected("`)`")) };
        }
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let (value, length) = fast_float2::parse_partial(self.rest).map_err(|_| self.unexpected("a number"))?;
            self.rest = &self.rest[length..];
            return Ok(self.formulas.number(value));
        }
        let length = self.rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(self.rest.len());
        if length == 0 {
            return Err(self.unexpected("a number, a name or `(`"));
        }
        let (name, rest) = self.rest.split_at(length);
        self.rest = rest;
        if self.accept("(") { self.call(name) } else { self.name(name) }
    }

    fn call(&mut self, name: &str) -> Result<Formula> {
        let sampled = if let Some(&Definition::Function(function)) = self.definitions.0.get(name) {
            Some(function)
        } else {
            None
        };
        if sampled.is_none() && !function_names().any(|function| function == name) {
            let tables = self
                .definitions
                .0
                .iter()
                .filter(|(_, own)| matches!(own, Definition::Function(_)))
                .map(|(name, _)| name.clone());
            let help = match self.definitions.0.contains_key(name) {
                true => "this name stands by itself, with no arguments; write a product with `*`".into(),
                false => choices(name, &Vec::from_iter(tables.chain(function_names().map(String::from)))),
            };
            return Err(Error::input(format!("there is no function {}", quoted(name))).help(help));
        }
        let mut arguments = vec![self.comparison()?];
        while self.accept(",") {
            arguments.push(self.comparison()?);
        }
        if !self.accept(")") {
            return Err(self.unexpected("`,` or `)`"));
        }
        if let Some(function) = sampled {
            return match self.formulas.sampled[function].arguments() {
                wanted if wanted == arguments.len() => Ok(self.formulas.lookup(function, &arguments)),
                wanted => Err(Error::input(format!(
                    "the data {} take {wanted} argument(s), and have {}",
                    quoted(name),
                    arguments.len()
                ))
                .help("a table's last column is a function of all the others; `columns` picks some")),
            };
        }
        let unary = FUNCTIONS.iter().find(|function| function.0 == name);
        match (name, unary, arguments.as_slice()) {
            (_, Some(&(_, operation)), &[a]) => Ok(self.formulas.unary(operation, a)),
            ("atan2", _, &[a, b]) => Ok(self.formulas.binary(Binary::Atan2, a, b)),
            ("mod", _, &[a, b]) => Ok(self.formulas.binary(Binary::Mod, a, b)),
            ("min", _, &[a, b]) => Ok(self.formulas.binary(Binary::Min, a, b)),
            ("max", _, &[a, b]) => Ok(self.formulas.binary(Binary::Max, a, b)),
            ("if", _, &[condition, a, b]) => Ok(self.formulas.select(condition, a, b)),
            _ => {
                let wanted = if unary.is_some() { 1 } else { 2 + usize::from(name == "if") };
                Err(Error::input(format!("`{name}` takes {wanted} argument(s), and has {}", arguments.len()))
                    .help("commas part the arguments; a decimal comma must be a point, as in `1.5`"))
            }
        }
    }

    fn name(&mut self, name: &str) -> Result<Formula> {
        if let Some(index) = VARIABLES.iter().position(|&variable| variable == name) {
            return Ok(self.formulas.variable(index));
        }
        if name == "pi" {
            return Ok(self.formulas.number(std::f64::consts::PI));
        }
        let Some(definition) = self.definitions.0.get_mut(name) else {
            if function_names().any(|function| function == name) {
                return Err(self.unexpected("`(`").help(format!("`{name}` is a function, as in `{name}(x)`")));
            }
            let known: Vec<_> = self.definitions.0.keys().map(String::as_str).chain(VARIABLES).chain(["pi"]).collect();
            return Err(Error::input(format!("{} uses the unknown name {}", quoted(self.text), quoted(name)))
                .help(format!("give it a value under `[define]`; {}", choices(name, &known))));
        };
        let formula = match std::mem::replace(definition, Definition::BeingParsed) {
            Definition::Parsed(formula) => formula,
            Definition::Function(function) => {
                *definition = Definition::Function(function);
                return Err(self
                    .unexpected("`(`")
                    .help(format!("`{name}` is a table, and takes arguments, as in `{name}(t)`")));
            }
            Definition::BeingParsed => {
                return Err(Error::input(format!("{} is defined in terms of itself", quoted(name)))
                    .help("give one name of the circle a value of its own"));
            }
            Definition::Text(text) => {
                let (formulas, definitions) = (&mut *self.formulas, &mut *self.definitions);
                let inner = Parser { formulas, definitions, text: &text, rest: &text, depth: self.depth };
                inner.whole().map_err(|error| error.at_key(format!("define.{name}")))?
            }
        };
        self.definitions.0[name] = Definition::Parsed(formula);
        Ok(formula)
    }
}
