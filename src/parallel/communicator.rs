//! Every sum, extreme and bound over the domain passes through a [`Communicator`], and so does every decision that
//! ranks could take differently.

use crate::algebra::threads;
use crate::error::{Error, Result};
use std::iter::Sum;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
pub enum Reduction {
    Sum,
    Max,
    Min,
}

/// Collective operations: all ranks call each of them, in the same order, and get the same answer.
pub trait Ranks: Send + Sync {
    fn count(&self) -> usize;
    fn all_reduce(&self, values: &mut [f64], reduction: Reduction);
    /// The error of the lowest rank that has one.
    fn first_error(&self, own: Option<Error>) -> Option<Error>;
}

struct OneRank;

impl Ranks for OneRank {
    fn count(&self) -> usize {
        1
    }

    fn all_reduce(&self, _: &mut [f64], _: Reduction) {}

    fn first_error(&self, own: Option<Error>) -> Option<Error> {
        own
    }
}

#[derive(Clone)]
pub struct Communicator(Arc<dyn Ranks>);

impl Default for Communicator {
    fn default() -> Self {
        Self::new(Arc::new(OneRank))
    }
}

impl Communicator {
    pub fn new(ranks: Arc<dyn Ranks>) -> Self {
        Self(ranks)
    }

    pub fn rank_count(&self) -> usize {
        self.0.count()
    }

    pub fn sum<T: Numbers>(&self, own: T) -> T {
        self.reduce(own, Reduction::Sum)
    }

    pub fn max<T: Numbers>(&self, own: T) -> T {
        self.reduce(own, Reduction::Max)
    }

    pub fn min<T: Numbers>(&self, own: T) -> T {
        self.reduce(own, Reduction::Min)
    }

    /// Σ term(i) over the i below each rank's `count`.
    pub fn sum_of<T: Numbers + Sum + Send>(&self, count: usize, term: impl Fn(usize) -> T + Sync) -> T {
        self.sum(threads::sum(count, term))
    }

    /// The greatest term(i) of the i below each rank's `count`, and at least zero.
    pub fn max_of(&self, count: usize, term: impl Fn(usize) -> f64 + Sync) -> f64 {
        self.max(threads::max(count, term))
    }

    pub fn count(&self, own: usize) -> usize {
        self.sum(own as f64) as usize
    }

    pub fn any(&self, own: bool) -> bool {
        self.max(f64::from(own)) > 0.0
    }

    /// Fails on all ranks if it does on one.
    pub fn agree<T>(&self, own: Result<T>) -> Result<T> {
        self.0.first_error(own.as_ref().err().cloned()).map_or(own, Err)
    }

    fn reduce<T: Numbers>(&self, mut numbers: T, reduction: Reduction) -> T {
        let mut values = Vec::new();
        numbers.visit(&mut |number| values.push(*number));
        self.0.all_reduce(&mut values, reduction);
        let mut values = values.into_iter();
        numbers.visit(&mut |number| *number = values.next().unwrap_or(*number));
        numbers
    }
}

/// What can be reduced number by number.
pub trait Numbers {
    fn visit(&mut self, visit: &mut dyn FnMut(&mut f64));
}

impl Numbers for f64 {
    fn visit(&mut self, visit: &mut dyn FnMut(&mut f64)) {
        visit(self);
    }
}

impl<T: Numbers, const N: usize> Numbers for [T; N] {
    fn visit(&mut self, visit: &mut dyn FnMut(&mut f64)) {
        self.iter_mut().for_each(|item| item.visit(visit));
    }
}

impl<T: Numbers> Numbers for Vec<T> {
    fn visit(&mut self, visit: &mut dyn FnMut(&mut f64)) {
        self.iter_mut().for_each(|item| item.visit(visit));
    }
}

impl<const ROWS: usize, const COLUMNS: usize> Numbers for nalgebra::SMatrix<f64, ROWS, COLUMNS> {
    fn visit(&mut self, visit: &mut dyn FnMut(&mut f64)) {
        self.data.0.visit(visit);
    }
}
