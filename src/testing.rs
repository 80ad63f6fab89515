//! What the unit tests share.

use crate::algebra::{Node, noise};
use crate::algorithm::Solved;
use crate::case::Case;
use crate::device::{Adapter, Backend, Engine, Gpu, Tuning};
use crate::run::Problem;
use proptest::test_runner::{Config, RngSeed};

/// Property tests try the same inputs in every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1999), failure_persistence: None, ..Config::default() }
}

/// A built-in example with changes, made discrete.
pub fn problem(example: &str, changes: &[&str]) -> Problem {
    Problem::new(&Case::load(example, changes).unwrap(), &Backend::Cpu.into()).unwrap()
}

/// Its steady flow.
pub fn solved(example: &str, changes: &[&str], backend: impl Into<Engine>) -> (Problem, Solved) {
    let mut problem = problem(example, changes);
    let solved = problem.solve(&Case::load(example, changes).unwrap(), &backend.into()).unwrap();
    (problem, solved)
}

pub fn gpu(change: impl FnOnce(Tuning) -> Tuning) -> Gpu {
    Gpu::open_with(&Adapter::choose(None, 0).unwrap(), change).unwrap()
}

/// The ball's case on a disk.
pub const DISK: &[&str] = &["mesh.shape=disk", "exact.velocity=['-y', 'x']", "output.probes=[]"];

pub fn noisy_nodes(count: usize, seed: usize) -> Vec<Node> {
    (0..count).map(|node| std::array::from_fn(|c| noise(seed * 1_000_003 + 4 * node + c))).collect()
}

/// The largest difference, over the largest wanted number.
pub fn relative_gap(found: &[Node], wanted: &[Node]) -> f64 {
    assert_eq!(found.len(), wanted.len());
    let (found, wanted) = (found.as_flattened(), wanted.as_flattened());
    assert!(found.iter().all(|value| value.is_finite()));
    let gap = found.iter().zip(wanted).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    gap / wanted.iter().map(|value| value.abs()).fold(f64::MIN_POSITIVE, f64::max)
}
