//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

/// Property tests try the same inputs in every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1999), failure_persistence: None, ..Config::default() }
}
