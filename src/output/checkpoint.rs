//! Checkpoints. One file holds the whole flow, on any number of ranks. In format 2 it has, in this order:
//!
//! - the line `slipflow checkpoint 2`;
//! - one line of JSON, the [`Header`];
//! - each node's position, as three little-endian f64;
//! - for each level, four more for each node: the velocity, and a pressure that only gives the solver its start;
//! - for each scalar and each level, one more for each node;
//! - for each node on the boundary, four more: its number, and its [inward offset](inward_offsets). Format 1 has none of
//!   these two kinds;
//! - the little-endian CRC-32 of all before it.
//!
//! Nodes are known by their positions, so that other ranks, or a later release, may number them differently.

use super::files::{Files, failure, names_in};
use super::folder::step_of;
use super::stored_nodes::{Matcher, inward_offsets};
use super::totals::RunTotals;
use crate::algebra::{Node, Point, threads};
use crate::algorithm::{Clock, History};
use crate::boundary::LumpedState;
use crate::case::{Case, TimeStepping};
use crate::error::{Error, Result, listed, quoted, rounded};
use crate::fem::Space;
use crate::parallel::Communicator;
use crate::physics::FlowEquations;
use crate::post::ShearSums;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

const OPENING: &str = "slipflow checkpoint ";
/// The last is written.
const FORMATS: [&str; 2] = ["1", "2"];
/// The newest, and one to fall back on.
const KEPT: usize = 2;
const START_AGAIN: &str = "leave out `--resume` to start again";

/// The file has these names.
#[derive(Deserialize, Serialize)]
struct Header<L> {
    step: usize,
    time_step: f64,
    nodes: usize,
    #[serde(rename = "ledger")]
    totals: L,
    /// For each level, unless no boundary has such a state.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    lumped: Vec<LumpedState>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    shear_sums: Option<ShearSums>,
    /// Where steps adapt.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    clock: Option<Clock>,
    /// Their names.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    scalars: Vec<String>,
}

/// A whole one, of which only the header has been read.
pub struct Checkpoint {
    path: PathBuf,
    header: Header<RunTotals>,
    /// The byte at which the numbers start.
    start: u64,
    boundary_nodes: usize,
}

/// The names of the checkpoints in a folder, with their steps, the newest first.
fn found_in(folder: &Path) -> Vec<(usize, String)> {
    let mut found: Vec<_> =
        names_in(folder).filter_map(|name| Some((step_of(&name, &["checkpoint"])?, name))).collect();
    found.sort_by(|a, b| b.cmp(a));
    found
}

/// The root writes what one rank after the other sends it.
pub fn write(
    folder: &Path,
    space: &Space,
    (case, stepping): (&Case, &TimeStepping),
    history: &History,
    totals: &RunTotals,
) -> Result<()> {
    history.levels.iter().chain(history.scalars.iter().flatten()).try_for_each(|level| level.fetch().map(drop))?;
    let (ranks, own) = (space.communicator(), threads::filter(space.node_count, |node| space.is_own(node)));
    let counts = ranks.all_gather(&[own.len()]).concat();
    let shear_sums = totals.shear_sums.as_ref().map(|own| own.of_all(ranks));
    let lumped = Vec::from_iter(history.lumped.iter().filter(|_| !history.lumped[0].is_empty()).cloned());
    let send_numbers = |put: &mut dyn FnMut(&[u8])| {
        let mut send = |numbers: &mut dyn Iterator<Item = f64>| {
            ranks.gather(&Vec::from_iter(numbers.map(f64::to_le_bytes)), |bytes| put(bytes.as_flattened()))
        };
        send(&mut own.iter().flat_map(|&node| <[f64; 3]>::from(space.position(node))));
        history.levels.iter().for_each(|level| send(&mut own.iter().flat_map(|&node| level[node])));
        history.scalars.iter().flatten().for_each(|level| send(&mut own.iter().map(|&node| level[node][0])));
        let first: usize = counts[..ranks.rank()].iter().sum();
        let numbered = |(node, offset): (usize, Point)| {
            Some([(first + own.binary_search(&node).ok()?) as f64, offset.x, offset.y, offset.z])
        };
        send(&mut inward_offsets(space).into_iter().filter_map(numbered).flatten());
    };
    if !ranks.is_root() {
        send_numbers(&mut |_| ());
        return Ok(());
    }
    let (mut files, header) = (
        Files::default(),
        Header {
            step: history.step,
            time_step: stepping.step,
            nodes: counts.iter().sum(),
            totals,
            lumped,
            shear_sums,
            clock: stepping.cfl.map(|_| history.clock.clone()),
            scalars: case.scalar.keys().cloned().collect(),
        },
    );
    files.add(folder.join(format!("step-{:09}.checkpoint", history.step)), |out| {
        let (mut sum, mut written) = (crc32fast::Hasher::new(), Ok(()));
        let mut put = |bytes: &[u8]| {
            sum.update(bytes);
            if written.is_ok() {
                written = out.write_all(bytes);
            }
        };
        put(format!("{OPENING}{}\n{}\n", FORMATS[1], serde_json::to_string(&header)?).as_bytes());
        send_numbers(&mut put);
        written.and_then(|()| out.write_all(&sum.finalize().to_le_bytes()))
    })?;
    files.commit_durably()?;
    let mut stale = found_in(folder).into_iter().skip(KEPT).map(|(_, name)| folder.join(name));
    stale.try_for_each(|path| std::fs::remove_file(&path).map_err(|cause| failure(&path, &cause)))
}

fn unreadable(path: &Path, cause: &io::Error) -> Error {
    Error::resource(format!("cannot read `{}`: {}", path.display(), cause.kind()))
        .help("check its rights, and that all ranks see it")
}

fn is_whole(path: &Path) -> io::Result<bool> {
    let file = File::open(path)?;
    let Some(length) = file.metadata()?.len().checked_sub(4) else { return Ok(false) };
    let (mut content, mut sum, mut stored) =
        (BufReader::with_capacity(1 << 20, file).take(length), crc32fast::Hasher::new(), [0; 4]);
    let is_ours = content.fill_buf()?.starts_with(OPENING.as_bytes());
    while let piece @ [_, ..] = content.fill_buf()? {
        let length = piece.len();
        sum.update(piece);
        content.consume(length);
    }
    content.into_inner().read_exact(&mut stored)?;
    Ok(is_ours && sum.finalize() == u32::from_le_bytes(stored))
}

fn numbers<const N: usize>(file: &mut BufReader<File>) -> io::Result<[f64; N]> {
    let mut bytes = [[0; 8]; N];
    file.read_exact(bytes.as_flattened_mut()).map(|()| bytes.map(f64::from_le_bytes))
}

/// The name of the newest whole one, if the folder has any at all.
fn newest_whole(folder: &Path, warnings: &mut Vec<String>) -> Result<Option<String>> {
    let mut damaged = Vec::<PathBuf>::new();
    for (step, name) in found_in(folder) {
        let path = folder.join(&name);
        if !is_whole(&path).map_err(|cause| unreadable(&path, &cause))? {
            damaged.push(path);
            continue;
        }
        Checkpoint::open(path)?;
        for path in damaged {
            // It must not count among those that are kept.
            std::fs::rename(&path, path.with_extension("damaged")).map_err(|cause| failure(&path, &cause))?;
            warnings.push(format!("`{}` is damaged, so the run went on from step {step}", path.display()));
        }
        return Ok(Some(name));
    }
    if damaged.is_empty() {
        return Ok(None);
    }
    let names = listed(damaged.iter().map(|path| format!("`{}`", path.display())));
    Err(Error::input(format!("every checkpoint is damaged: {names}")).help(START_AGAIN))
}

impl Checkpoint {
    /// The newest whole one, if the folder has any at all.
    pub fn newest(folder: &Path, ranks: &Communicator, warnings: &mut Vec<String>) -> Result<Option<Self>> {
        let name = ranks.on_root(|| newest_whole(folder, warnings))?;
        ranks.merge_warnings(warnings);
        name.map(|name| Self::open(folder.join(name))).transpose()
    }

    fn open(path: PathBuf) -> Result<Self> {
        let read = || {
            let (mut file, mut lines) = (BufReader::new(File::open(&path)?), [Vec::new(), Vec::new()]);
            lines.iter_mut().try_for_each(|line| file.read_until(b'\n', line).map(drop))?;
            Ok((lines, file.stream_position()?, file.get_ref().metadata()?.len()))
        };
        let ([first, second], start, length) = read().map_err(|cause| unreadable(&path, &cause))?;
        let placed = |error: Error| error.at_place(path.display().to_string(), None);
        let format = String::from_utf8_lossy(first[OPENING.len().min(first.len())..].trim_ascii_end()).into_owned();
        if !FORMATS.contains(&&*format) {
            let message = format!(
                "this slipflow reads checkpoints of formats {}, not {}",
                FORMATS.join(" and "),
                quoted(&format)
            );
            return Err(placed(Error::input(message).help("install a newer slipflow")));
        }
        let foreign = |what: String| {
            let error = Error::input(format!("this checkpoint is whole, but not of format {format}: {what}"));
            placed(error.help(format!("resume with the slipflow that wrote it, or {START_AGAIN}")))
        };
        let mut header: Header<RunTotals> =
            serde_json::from_slice(&second).map_err(|cause| foreign(cause.to_string()))?;
        let count = (length.saturating_sub(start + 4) / 8) as usize;
        let rest = header.nodes.checked_mul(header.numbers()).and_then(|most| count.checked_sub(most));
        let Some(rest) = rest.filter(|rest| {
            header.step.min(header.nodes) > 0
                && header.clock.as_ref().is_none_or(|clock| clock.lengths.len() + 1 == header.levels())
                && rest % 4 == 0
                && (*rest == 0) == (format == FORMATS[0])
        }) else {
            return Err(foreign(format!("it has {count} numbers for {} nodes", header.nodes)));
        };
        // Release 1 stored the warnings about a start too.
        let is_of_start = |warning: &str| {
            ["the run started from", "the run went on from"].iter().any(|words| warning.contains(words))
        };
        header.totals.warnings.retain(|warning| !is_of_start(warning));
        Ok(Self { path, header, start, boundary_nodes: rest / 4 })
    }

    pub fn totals(&self) -> &RunTotals {
        &self.header.totals
    }

    /// The error for a case that this does not fit.
    pub fn misfit(&self, what: &str, remedy: &str) -> Error {
        Error::input(format!("this checkpoint {what}"))
            .help(format!("{remedy}, or {START_AGAIN}"))
            .at_place(self.path.display().to_string(), None)
    }

    pub fn fits(&self, space: &Space) -> bool {
        space.communicator().together(|| self.stored_nodes(space)).is_ok()
    }

    /// In the space's numbering.
    pub fn state(self, equations: &FlowEquations, stepping: &TimeStepping) -> Result<(History, RunTotals)> {
        let (space, count) = (equations.space(), self.header.levels());
        let (stored_nodes, clock) = (self.stored_nodes(space)?, self.clock(stepping)?);
        let [stored, own] =
            [self.header.scalars.clone(), equations.scalars.iter().map(|own| own.name.clone()).collect()];
        let places = Vec::from_iter(own.iter().filter_map(|name| stored.iter().position(|other| other == name)));
        if places.len() != stored.len().max(own.len()) {
            let [stored, own] = [stored, own].map(|names| {
                if names.is_empty() { "none".into() } else { listed(names.iter().map(|name| quoted(name))) }
            });
            return Err(self.misfit(&format!("has other scalars: {stored}, and this case {own}"), "keep the scalars"));
        }
        // After so many numbers for each node come `width` more.
        let read = |before: usize, width: usize| {
            let (mut file, mut nodes, mut next) = (self.file_at(before)?, vec![Node::default(); space.node_count], 0);
            for &(stored, node) in &stored_nodes {
                file.seek_relative(8 * width as i64 * (stored as i64 - next))?;
                nodes[node][..width].iter_mut().try_for_each(|own| numbers(&mut file).map(|[number]| *own = number))?;
                next = stored as i64 + 1;
            }
            space.halo.refresh(&mut nodes);
            Ok(nodes.into())
        };
        let levels = |before: usize, width: usize| {
            let all = (0..count).map(|level| read(before + width * level, width)).collect::<io::Result<Vec<_>>>();
            all.map_err(|cause| unreadable(&self.path, &cause))
        };
        let scalars = places.into_iter().map(|place| levels(3 + (4 + place) * count, 1)).collect::<Result<_>>()?;
        let (levels, Header { step, totals, mut lumped, shear_sums, .. }) = (levels(3, 4)?, self.header);
        lumped.resize(count, LumpedState::new());
        Ok((History { step, clock, levels, lumped, scalars }, RunTotals { shear_sums, ..totals }))
    }

    /// Unless the case's steps cannot go on from it.
    fn clock(&self, stepping: &TimeStepping) -> Result<Clock> {
        let Header { step, time_step, ref clock, .. } = self.header;
        if clock.is_some() && stepping.cfl.is_none() {
            return Err(self.misfit("has steps that adapt", "keep `time.cfl`"));
        }
        if clock.is_none() && (time_step - stepping.step).abs() > 1e-9 * stepping.step {
            let [old, new] = [time_step, stepping.step].map(rounded);
            return Err(self.misfit(&format!("has a `time.step` of {old}, and this case {new}"), "keep the step"));
        }
        let clock = clock
            .clone()
            .unwrap_or(Clock { time: stepping.time(step), lengths: vec![stepping.step; self.header.levels() - 1] });
        if clock.time > stepping.end * (1.0 + 1e-12) {
            return Err(
                self.misfit(&format!("is at t = {}, after `time.end`", rounded(clock.time)), "raise `time.end`")
            );
        }
        Ok(clock)
    }

    /// After so many numbers for each node.
    fn file_at(&self, numbers: usize) -> io::Result<BufReader<File>> {
        let mut file = BufReader::with_capacity(1 << 16, File::open(&self.path)?);
        file.seek(SeekFrom::Start(self.start + (8 * numbers * self.header.nodes) as u64)).map(|_| file)
    }

    /// Each own node after the stored one at its place, ascending by that.
    fn stored_nodes(&self, space: &Space) -> Result<Vec<(usize, usize)>> {
        let (ranks, stored, own) = (space.communicator(), self.header.nodes, space.count_nodes());
        let other_mesh = |are_as_many: bool| {
            let what = match are_as_many {
                true => "is from another mesh: its nodes are as many, but lie elsewhere".into(),
                false => format!("is from another mesh or element: it has {stored} nodes, and this case {own}"),
            };
            self.misfit(&what, "resume with the case that made it")
        };
        // The two sides of a thin wall may share a node, since release 1 had none.
        if stored != own && !(ranks.any(space.mesh.has_thin_walls()) && stored < own) {
            return Err(other_mesh(false));
        }
        let mut matcher = Matcher::new(space);
        let mut read = || {
            let (mut positions, mut offsets) = (self.file_at(0)?, self.file_at(self.header.numbers())?);
            let mut offsets = (0..self.boundary_nodes).map(|_| numbers::<4>(&mut offsets));
            let mut next = offsets.next().transpose()?;
            for node in 0..stored {
                let offset = next.filter(|next| next[0] == node as f64).map(|[_, x, y, z]| Point::new(x, y, z));
                matcher.offer(node, numbers(&mut positions)?.into(), offset);
                next = if offset.is_some() { offsets.next().transpose()? } else { next };
            }
            Ok(())
        };
        read().map_err(|cause| unreadable(&self.path, &cause))?;
        if ranks.any(matcher.is_ambiguous()) {
            let what = "is of format 1, which does not tell the two sides of a slit apart";
            return Err(self.misfit(what, "resume it once on one rank"));
        }
        matcher.pairs().ok_or_else(|| other_mesh(own == stored))
    }
}

impl<L> Header<L> {
    fn levels(&self) -> usize {
        self.step.min(2) + 1
    }

    /// For each node.
    fn numbers(&self) -> usize {
        3 + (4 + self.scalars.len()) * self.levels()
    }
}
