//! Finds the array that holds the cells' groups, in formats that have no other place for them.

use crate::error::Result;
use std::collections::HashSet;

/// The names that meshers give it, the likeliest first.
const KNOWN: [&str; 6] =
    ["modelfaceid", "gmsh:physical", "cellentityids", "modelregionid", "medit:ref", "name_to_read"];
const LIKELY: [&str; 10] =
    ["region", "material", "tag", "marker", "zone", "block", "label", "domain", "boundar", "ref"];
const UNLIKELY: [&str; 8] = ["global", "original", "geometrical", "ghost", "partition", "rank", "process", "pedigree"];
/// An array of another name with more values than this is data.
const MOST_GROUPS: usize = 256;

pub struct Tags {
    pub array: String,
    values: Vec<f64>,
}

impl Tags {
    /// Among arrays of one component, each with whether its type is that of whole numbers.
    pub fn among(arrays: &[(&str, bool)], values_of: impl Fn(usize) -> Result<Vec<f64>>) -> Result<Option<Self>> {
        let rank = |&(name, is_whole): &(&str, bool)| {
            let name = name.to_lowercase();
            let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
            let guess = KNOWN.len() + 2 * usize::from(!has(&LIKELY)) + usize::from(!is_whole);
            KNOWN.iter().position(|known| *known == name).or((!has(&UNLIKELY)).then_some(guess))
        };
        let mut ranked =
            Vec::from_iter(arrays.iter().enumerate().filter_map(|(index, array)| Some((rank(array)?, index))));
        ranked.sort_unstable();
        for (rank, index) in ranked {
            let (values, mut seen) = (values_of(index)?, HashSet::new());
            let is_label = |run: &[f64]| {
                seen.insert(run[0].to_bits());
                (run[0].fract() == 0.0 || run[0].is_nan()) && (rank < KNOWN.len() || seen.len() <= MOST_GROUPS)
            };
            if values.chunk_by(|a, b| a.to_bits() == b.to_bits()).all(is_label) {
                return Ok(Some(Self { array: arrays[index].0.into(), values }));
            }
        }
        Ok(None)
    }

    /// FEniCS leaves a huge number where nothing is marked.
    #[inline(always)]
    pub fn of(&self, cell: usize) -> Option<i64> {
        self.values.get(cell).filter(|value| value.abs() < i32::MAX.into()).map(|&value| value as i64)
    }

    pub fn note(&self, notes: &mut Vec<String>) {
        let note = format!("the file's array {} gives the groups", crate::error::quoted(&self.array));
        if !notes.contains(&note) {
            notes.push(note);
        }
    }
}
