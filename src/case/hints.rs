//! From the words of other solvers to ours.

use crate::error::choices;

const BOUNDARY: &str =
    "each boundary is a table such as `[boundary.inlet]`, with a `type` such as `velocity` or `no-slip`";

const KEYS: [(&[&str], &str); 8] = [
    (&["dt", "deltat", "timestep"], "the time step is `time.step`"),
    (&["endtime", "tend", "tmax"], "the last time is `time.end`"),
    (&["nu", "kinematicviscosity"], "give `fluid.viscosity`, the dynamic one: μ = ρν, with ρ as `fluid.density`"),
    (&["mu", "eta", "dynamicviscosity"], "the dynamic viscosity is `fluid.viscosity`"),
    (&["rho"], "the density is `fluid.density`"),
    (
        &["gravity", "g", "bodyforce"],
        "give the weight of a unit volume, ρg, as `fluid.force`: for water, `[0, 0, -9810]`",
    ),
    (&["wall", "walls", "inlet", "outlet"], BOUNDARY),
    (&["bc", "bcs", "boundaryconditions"], BOUNDARY),
];

/// With a choice that marks the setting.
const WORDS: [(&[&str], &str, &str); 3] = [
    (&["wall"], "no-slip", "a wall is `no-slip`, `slip` or `tresca`"),
    (&["inlet", "velocityinlet", "dirichlet"], "no-slip", "an inlet has the type `velocity`, `inflow` or `pressure`"),
    (&["outlet", "pressureoutlet", "donothing"], "no-slip", "an outlet has the type `outflow`, or `pressure`"),
];

fn is_among(word: &str, words: &[&str]) -> bool {
    words.contains(&word.to_lowercase().replace(['-', '_', ' '], "").as_str())
}

/// For an unknown key at a dotted path.
pub fn for_key(key: &str, path: &str) -> Option<&'static str> {
    let hint = KEYS.iter().find(|(keys, _)| is_among(key, keys)).map(|(_, hint)| *hint);
    // In a boundary's table, `g` and `mu` more likely mean its own data.
    hint.filter(|hint| !path.starts_with("boundary.") || *hint == BOUNDARY)
}

/// For a word that is none of the `valid` ones.
pub fn for_word(word: &str, valid: &[&str]) -> String {
    match WORDS.iter().find(|(words, mark, _)| is_among(word, words) && valid.contains(mark)) {
        Some((.., hint)) => format!("{hint}; {}", choices("", valid)),
        None => choices(word, valid),
    }
}
