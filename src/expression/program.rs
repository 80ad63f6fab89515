//! Formulas as straight-line code over registers that each hold a batch of points.

use super::formulas::{Formula, Formulas, MATERIAL, Term};
use super::operation::select;
use super::sampled::Sampled;
use super::{Closure, Function, VectorisedFunction};
use crate::algebra::{Point, vectorized};
use crate::error::Error;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

/// The most points in one evaluation: enough to hide the cost of decoding, few enough to stay in cache.
pub const BATCH: usize = 192;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Register([f64; BATCH]);

#[derive(Clone, Debug)]
pub struct Program {
    /// A register, and the term that fills it, whose operands are register numbers too.
    steps: Vec<(usize, Term)>,
    constants: Vec<(usize, f64)>,
    closures: Vec<Closure>,
    sampled: Vec<Arc<dyn Sampled>>,
    outputs: Vec<usize>,
    registers: usize,
    pub uses_material: bool,
}

/// One thread's workspace for one program.
pub struct Registers<'a> {
    program: &'a Program,
    values: Vec<Register>,
    /// What each vectorised function has returned for the announced points.
    announced: Vec<(&'a VectorisedFunction, Vec<f64>)>,
    announced_points: usize,
    /// Those of them that the last evaluation took.
    taken: Range<usize>,
}

impl Program {
    pub fn compile(formulas: &Formulas, outputs: &[Formula]) -> Self {
        let parts = formulas.parts(outputs);
        let mut last_use = HashMap::new();
        for &part in &parts {
            last_use.extend(formulas.term(part).operands().map(|operand| (operand, part)));
        }
        outputs.iter().for_each(|output| _ = last_use.remove(output));

        let last_variable = formulas.flow_variables(outputs).iter().map(|own| own.0).fold(MATERIAL, usize::max);
        let mut program = Self {
            steps: vec![],
            constants: vec![],
            closures: formulas.closures.clone(),
            sampled: formulas.sampled.clone(),
            outputs: vec![],
            registers: last_variable + 1,
            uses_material: parts.iter().any(|&part| formulas.term(part) == Term::Variable(MATERIAL)),
        };
        let (mut register_of, mut free) = (HashMap::new(), Vec::new());
        for part in parts {
            let at = |operand: Formula| Formula(register_of[&operand]);
            let term = formulas.term(part);
            let register = match term {
                Term::Variable(index) => index,
                Term::Number(bits) => {
                    let register = program.new_register();
                    program.constants.push((register, f64::from_bits(bits)));
                    register
                }
                Term::Unary(f, a) => program.step(&mut free, Term::Unary(f, at(a))),
                Term::Binary(f, a, b) => program.step(&mut free, Term::Binary(f, at(a), at(b))),
                Term::Select(a, b, c) => program.step(&mut free, Term::Select(at(a), at(b), at(c))),
                Term::Call(closure, time) => program.step(&mut free, Term::Call(closure, at(time))),
                Term::Lookup(function, slopes, arguments) => {
                    program.step(&mut free, Term::Lookup(function, slopes, arguments.map(at)))
                }
            };
            for operand in term.operands() {
                let computed = formulas.term(operand).operands().next().is_some();
                if computed && last_use.get(&operand) == Some(&part) {
                    last_use.remove(&operand);
                    free.push(register_of[&operand]);
                }
            }
            register_of.insert(part, register);
        }
        program.outputs = outputs.iter().map(|output| register_of[output]).collect();
        program
    }

    fn new_register(&mut self) -> usize {
        self.registers += 1;
        self.registers - 1
    }

    fn step(&mut self, free: &mut Vec<usize>, term: Term) -> usize {
        let register = free.pop().unwrap_or_else(|| self.new_register());
        self.steps.push((register, term));
        register
    }

    pub fn outputs(&self) -> usize {
        self.outputs.len()
    }

    pub fn constant(&self, output: usize) -> Option<f64> {
        self.constants.iter().find(|constant| constant.0 == self.outputs[output]).map(|constant| constant.1)
    }

    pub fn registers(&self) -> Registers<'_> {
        let mut values = vec![Register([0.0; BATCH]); self.registers];
        self.constants.iter().for_each(|&(register, value)| values[register].0.fill(value));
        Registers { program: self, values, announced: Vec::new(), announced_points: 0, taken: 0..0 }
    }

    /// Those that it calls, each with its time.
    pub fn vectorised_functions(&self) -> impl Iterator<Item = (&VectorisedFunction, f64)> {
        self.steps.iter().filter_map(|(_, term)| {
            let Term::Call(closure, Formula(time)) = *term else { return None };
            let Function::Vectorised(function, _) = &self.closures[closure].function else { return None };
            Some((function, self.constants.iter().find(|constant| constant.0 == time)?.1))
        })
    }
}

impl Registers<'_> {
    /// Where the caller puts one coordinate of the points, or another variable that the program uses. All start as zero.
    #[inline(always)]
    pub fn coordinate_mut(&mut self, axis: usize) -> &mut [f64; BATCH] {
        &mut self.values[axis].0
    }

    pub fn variable(&self, variable: usize, index: usize) -> f64 {
        self.values[variable].0[index]
    }

    pub fn point(&self, index: usize) -> Point {
        Point::from_fn(|axis, _| self.values[axis].0[index])
    }

    #[inline(always)]
    pub fn output(&self, index: usize) -> &[f64; BATCH] {
        &self.values[self.program.outputs[index]].0
    }

    /// Calls each vectorised function once, for all the points that the next evaluations will have, in their order.
    pub fn announce(&mut self, points: &[Point]) {
        self.announced.clear();
        for (function, time) in self.program.vectorised_functions().filter(|_| !points.is_empty()) {
            if !self.announced.iter().any(|known| Arc::ptr_eq(known.0, function)) {
                self.announced.push((function, function(points, time)));
            }
        }
        (self.announced_points, self.taken) = (points.len(), 0..0);
    }

    /// Evaluates at the first `count` points, and says whether every output is finite.
    pub fn evaluate(&mut self, count: usize) -> bool {
        self.taken = self.taken.end..self.taken.end + count;
        vectorized!(formula, _ => self.run(count))
    }

    /// The error of the first call at one of the points that lies outside its data. The outputs are lost.
    pub fn lookup_error(&mut self, point: usize) -> Option<Error> {
        for &(register, term) in &self.program.steps {
            self.step(register, term, point + 1);
            if let Term::Lookup(function, _, arguments) = term {
                let arguments = arguments.map(|Formula(own)| self.values[own].0[point]);
                if arguments.iter().all(|x| x.is_finite()) && !self.values[register].0[point].is_finite() {
                    return Some(self.program.sampled[function].outside(arguments));
                }
            }
        }
        None
    }

    #[inline(always)]
    fn step(&mut self, register: usize, term: Term, count: usize) {
        let (before, rest) = self.values.split_at_mut(register);
        let (out, after) = rest.split_first_mut().expect("the program counts its registers");
        let at = |Formula(r)| if r < register { &before[r].0 } else { &after[r - register - 1].0 };
        let out = &mut out.0[..count];
        match term {
            Term::Unary(f, a) => f.of_each(at(a), out),
            Term::Binary(f, a, b) => f.of_each(at(a), at(b), out),
            Term::Select(a, b, c) => {
                let (a, b, c) = (at(a), at(b), at(c));
                for i in 0..count {
                    out[i] = select(a[i], b[i], c[i]);
                }
            }
            Term::Call(closure, time) => {
                let (point, time) = (|i: usize| [0, 1, 2].map(|axis| before[axis].0[i]), at(time));
                match &self.program.closures[closure].function {
                    Function::Pointwise(function) => (0..count).for_each(|i| out[i] = function(point(i), time[i])),
                    Function::Vectorised(function, component) => {
                        match self.announced.iter().find(|known| Arc::ptr_eq(known.0, function)) {
                            Some((_, values)) => out.copy_from_slice(
                                &values[component * self.announced_points + self.taken.start..][..count],
                            ),
                            None => {
                                let points = Vec::from_iter((0..count).map(|i| Point::from(point(i))));
                                out.copy_from_slice(&function(&points, time[0])[component * count..][..count]);
                            }
                        }
                    }
                }
            }
            Term::Lookup(function, slopes, arguments) => {
                self.program.sampled[function].evaluate(slopes, arguments.map(|own| &at(own)[..]), out)
            }
            Term::Number(_) | Term::Variable(_) => {}
        }
    }

    #[inline(always)]
    fn run(&mut self, count: usize) -> bool {
        for &(register, term) in &self.program.steps {
            self.step(register, term, count);
        }
        let mut finite = true;
        for &output in &self.program.outputs {
            for value in &self.values[output].0[..count] {
                finite &= value.is_finite();
            }
        }
        finite
    }
}
