//! Checkpoints. A file of format 1 holds, in this order:
//!
//! - the line `slipflow checkpoint 1`;
//! - one line of JSON, the [`Header`];
//! - for each level, four little-endian f64 for each node;
//! - the little-endian CRC-32 of all before it.

use super::files::{Files, failure};
use super::ledger::Ledger;
use crate::algebra::Node;
use crate::error::{Error, Result, rounded};
use crate::flow::{History, Problem};
use serde::{Deserialize, Serialize};
use std::io::Write;
use std::path::{Path, PathBuf};

const OPENING: &str = "slipflow checkpoint ";
const FORMAT: &str = "1";
/// The newest, and one to fall back on.
const KEPT: usize = 2;

#[derive(Deserialize, Serialize)]
struct Header<L> {
    step: usize,
    time_step: f64,
    nodes: usize,
    /// A CRC-32 of the cells' nodes, and the sum of the nodes' distances from the lowest corner.
    cells: u32,
    extent: f64,
    ledger: L,
}

impl<L> Header<L> {
    fn new(problem: &Problem, step: usize, ledger: L) -> Self {
        let (space, mut cells, [low, _]) = (problem.space(), crc32fast::Hasher::new(), problem.space().mesh.bounds());
        space.cell_nodes.iter().for_each(|node| cells.update(&node.to_le_bytes()));
        let extent = space.mesh.points.iter().map(|point| (point - low).norm()).sum();
        Self {
            step,
            time_step: problem.timing().step,
            nodes: space.node_count,
            cells: cells.finalize(),
            extent,
            ledger,
        }
    }
}

/// The checkpoints in a folder, the newest first.
pub fn listed(folder: &Path) -> Vec<(usize, PathBuf)> {
    let step =
        |path: &Path| path.file_name()?.to_str()?.strip_prefix("step-")?.strip_suffix(".checkpoint")?.parse().ok();
    let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut found: Vec<_> = paths.filter_map(|path| Some((step(&path)?, path))).collect();
    found.sort_by(|a, b| b.cmp(a));
    found
}

pub fn write(folder: &Path, problem: &Problem, history: &History, ledger: &Ledger) -> Result<()> {
    let mut files = Files::default();
    files.add(folder.join(format!("step-{:09}.checkpoint", history.step)), |out| {
        let mut sum = crc32fast::Hasher::new();
        let mut put = |bytes: &[u8]| {
            sum.update(bytes);
            out.write_all(bytes)
        };
        put(format!("{OPENING}{FORMAT}\n{}\n", serde_json::to_string(&Header::new(problem, history.step, ledger))?)
            .as_bytes())?;
        for nodes in history.levels.iter().flat_map(|level| level.chunks(4096)) {
            put(&nodes.as_flattened().iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())?;
        }
        out.write_all(&sum.finalize().to_le_bytes())
    })?;
    files.commit_durably()?;
    let mut stale = listed(folder).into_iter().skip(KEPT);
    stale.try_for_each(|(_, path)| std::fs::remove_file(&path).map_err(|cause| failure(&path, &cause)))
}

/// The newest whole checkpoint, if the folder has any at all.
pub fn newest(folder: &Path, problem: &Problem) -> Result<Option<(History, Ledger)>> {
    let (mut damaged, mut names) = (Vec::<PathBuf>::new(), Vec::new());
    for (_, path) in listed(folder) {
        let name = path.display().to_string();
        let bytes = std::fs::read(&path).map_err(|cause| {
            Error::resource(format!("cannot read `{name}`: {}", cause.kind())).help("check its rights")
        })?;
        match parse(&bytes, problem).map_err(|error| error.at_place(&name, None))? {
            Some((history, mut ledger)) => {
                for (name, path) in names.iter().zip(damaged) {
                    // It must not count among those that are kept.
                    std::fs::rename(&path, path.with_extension("damaged")).map_err(|cause| failure(&path, &cause))?;
                    ledger.warnings.push(format!("`{name}` is damaged, so the run went on from step {}", history.step));
                }
                return Ok(Some((history, ledger)));
            }
            None => {
                damaged.push(path);
                names.push(name);
            }
        }
    }
    match damaged.is_empty() {
        true => Ok(None),
        false => Err(Error::input(format!("every checkpoint is damaged: `{}`", names.join("`, `")))
            .help("leave out `--resume` to start again")),
    }
}

/// `None` if the file is damaged.
fn parse(bytes: &[u8], problem: &Problem) -> Result<Option<(History, Ledger)>> {
    let Some((content, _)) =
        bytes.split_last_chunk().filter(|(content, sum)| crc32fast::hash(content) == u32::from_le_bytes(**sum))
    else {
        return Ok(None);
    };
    let [opening, header, numbers] = content.splitn(3, |&byte| byte == b'\n').collect::<Vec<_>>()[..] else {
        return Ok(None);
    };
    let Some(format) = opening.strip_prefix(OPENING.as_bytes()) else { return Ok(None) };
    if format != FORMAT.as_bytes() {
        let format = crate::error::quoted(&String::from_utf8_lossy(format));
        return Err(Error::input(format!("this slipflow reads checkpoints of format {FORMAT}, not {format}"))
            .help("install a newer slipflow"));
    }
    let Ok(found) = serde_json::from_slice::<Header<Ledger>>(header) else { return Ok(None) };
    let (wanted, again) = (Header::new(problem, problem.timing().steps, ()), "or leave out `--resume` to start again");
    let is_near = |a: f64, b: f64| (a - b).abs() <= 1e-9 * b;
    if (found.nodes, found.cells) != (wanted.nodes, wanted.cells) || !is_near(found.extent, wanted.extent) {
        let message = format!(
            "this checkpoint is from another mesh or element: it has {} nodes, and this case {}",
            found.nodes, wanted.nodes
        );
        return Err(Error::input(message).help(format!("resume with the case that made it, {again}")));
    }
    if !is_near(found.time_step, wanted.time_step) {
        let [old, new] = [found.time_step, wanted.time_step].map(rounded);
        return Err(Error::input(format!("this checkpoint has a `time.step` of {old}, and this case {new}"))
            .help(format!("keep the step, {again}")));
    }
    if found.step > wanted.step {
        let time = rounded(found.step as f64 * found.time_step);
        return Err(Error::input(format!("this checkpoint is at t = {time}, after `time.end`"))
            .help(format!("raise `time.end`, {again}")));
    }
    let level_bytes = size_of::<Node>() * found.nodes;
    if found.step == 0 || numbers.len() != level_bytes * (found.step + 1).min(3) {
        return Ok(None);
    }
    let node = |bytes: &[[u8; 8]]| std::array::from_fn(|c| f64::from_le_bytes(bytes[c]));
    let levels =
        numbers.chunks(level_bytes).map(|level| level.as_chunks().0.chunks(4).map(node).collect::<Vec<Node>>().into());
    Ok(Some((History { step: found.step, levels: levels.collect() }, found.ledger)))
}
