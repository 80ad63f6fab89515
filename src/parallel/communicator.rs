//! Every sum, extreme and bound over the domain passes through a [`Communicator`], and so does every decision that
//! ranks could take differently.
//!
//! All ranks call each collective operation, in the same order, and get the same bits. These run on a binomial tree of
//! plain messages, because MPI's own cannot be called off when a rank has failed.

use super::link::{Link, Tag, Traffic};
use super::numbers::Numbers;
#[cfg(any(test, feature = "mpi"))]
use super::transport::Transport;
use crate::algebra::threads;
use crate::error::{Result, is_same_warning};
use bytemuck::{Pod, cast_slice, pod_collect_to_vec};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::iter::Sum;
use std::sync::Arc;

/// The tag of messages between two ranks. That of a collective operation is the line that calls it.
const DIRECT: Tag = 0;

/// The default is one rank.
#[derive(Clone, Default)]
pub struct Communicator {
    /// `None` on one rank.
    link: Option<Arc<Link>>,
    rank: usize,
    placement: Placement,
}

/// A rank's place among those on its machine.
#[derive(Clone, Copy)]
pub struct Placement {
    pub local_rank: usize,
    pub local_count: usize,
    /// Those that may run on the very same cores, with itself.
    pub on_same_cores: usize,
}

impl Default for Placement {
    fn default() -> Self {
        Self { local_rank: 0, local_count: 1, on_same_cores: 1 }
    }
}

impl std::fmt::Debug for Communicator {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "rank {} of {}", self.rank, self.rank_count())
    }
}

#[track_caller]
fn call_site() -> Tag {
    std::panic::Location::caller().line()
}

impl Communicator {
    #[cfg(any(test, feature = "mpi"))]
    pub(super) fn new(transport: Box<dyn Transport>) -> Self {
        let (rank, machine) = (transport.rank(), transport.machine());
        let link = (transport.rank_count() > 1).then(|| Arc::new(Link::new(transport)));
        let ranks = Self { link, rank, placement: Placement::default() };
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let cores = status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default();
        let all: Vec<(String, String)> = ranks.all_gather_values(&(machine, cores.into()));
        let local = |others: &[(String, String)]| others.iter().filter(|other| other.0 == all[rank].0).count();
        let on_same_cores = all.iter().filter(|other| **other == all[rank]).count();
        Self {
            placement: Placement { local_rank: local(&all[..rank]), local_count: local(&all), on_same_cores },
            ..ranks
        }
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn rank_count(&self) -> usize {
        self.link.as_ref().map_or(1, |link| link.transport.rank_count())
    }

    pub fn is_alone(&self) -> bool {
        self.link.is_none()
    }

    /// The root prints, and writes the files that stand once.
    pub fn is_root(&self) -> bool {
        self.rank == 0
    }

    pub fn placement(&self) -> Placement {
        self.placement
    }

    pub fn traffic(&self) -> Traffic {
        self.link.as_ref().map_or(Traffic::default(), |link| link.count(|_| ()))
    }

    #[track_caller]
    pub fn sum<T: Numbers>(&self, own: T) -> T {
        self.reduce(own, |a, b| a + b)
    }

    #[track_caller]
    pub fn max<T: Numbers>(&self, own: T) -> T {
        self.reduce(own, f64::max)
    }

    #[track_caller]
    pub fn min<T: Numbers>(&self, own: T) -> T {
        self.reduce(own, f64::min)
    }

    /// Σ term(i) over the i below each rank's `count`.
    #[track_caller]
    pub fn sum_of<T: Numbers + Sum + Send>(&self, count: usize, term: impl Fn(usize) -> T + Sync) -> T {
        self.sum(threads::sum(count, term))
    }

    /// The greatest term(i) of the i below each rank's `count`, and at least zero.
    #[track_caller]
    pub fn max_of(&self, count: usize, term: impl Fn(usize) -> f64 + Sync) -> f64 {
        self.max(threads::max(count, term))
    }

    #[track_caller]
    pub fn count(&self, own: usize) -> usize {
        self.sum(own as f64) as usize
    }

    #[track_caller]
    pub fn any(&self, own: bool) -> bool {
        self.max(f64::from(own)) > 0.0
    }

    #[track_caller]
    pub fn all(&self, own: bool) -> bool {
        !self.any(!own)
    }

    /// Runs work that may fail on any rank, at any place, and then fails on all with the same error. A caller that goes
    /// on after an error needs this; one that hands it up does not.
    #[track_caller]
    pub fn together<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let (tag, mut work, mut result) = (call_site(), Some(work), None);
        let mut run = || {
            result = work.take().map(|work| work()).transpose()?;
            self.combine(tag, Vec::new(), &|_, _| ());
            Ok(())
        };
        match &self.link {
            Some(link) => link.scope(&mut run)?,
            None => run()?,
        }
        Ok(result.expect("the work has run"))
    }

    /// Fails on all ranks, at this very place, if it does on one.
    #[track_caller]
    pub fn agree<T>(&self, own: Result<T>) -> Result<T> {
        self.together(|| own)
    }

    /// Work that the root does for all.
    #[track_caller]
    pub fn on_root<T: Serialize + DeserializeOwned>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let own = self.is_root().then(work).transpose()?;
        Ok(self.first(own).expect("the root has a value"))
    }

    /// The value of the lowest rank that has one.
    #[track_caller]
    pub fn first<T: Serialize + DeserializeOwned>(&self, own: Option<T>) -> Option<T> {
        if self.is_alone() {
            return own;
        }
        let keep_first =
            |first: &mut Vec<u8>, later: Vec<u8>| first.extend(if first.is_empty() { later } else { vec![] });
        let bytes = self.combine(call_site(), own.as_ref().map_or(Vec::new(), encoded), &keep_first);
        (!bytes.is_empty()).then(|| decoded(&bytes))
    }

    /// The root's value.
    #[track_caller]
    pub fn of_root<T: Pod>(&self, own: T) -> T {
        bytemuck::pod_read_unaligned(&self.combine(call_site(), bytemuck::bytes_of(&own).into(), &|_, _| ()))
    }

    /// Each rank's items.
    #[track_caller]
    pub fn all_gather<T: Pod>(&self, own: &[T]) -> Vec<Vec<T>> {
        let framed = [&size_of_val(own).to_le_bytes(), cast_slice(own)].concat();
        let (all, mut parts) = (self.combine(call_site(), framed, &Vec::extend), Vec::new());
        let mut rest = &all[..];
        while let Some((length, after)) = rest.split_first_chunk() {
            let part;
            (part, rest) = after.split_at(usize::from_le_bytes(*length));
            parts.push(pod_collect_to_vec(part));
        }
        parts
    }

    /// Each rank's value.
    #[track_caller]
    pub fn all_gather_values<T: Serialize + DeserializeOwned>(&self, own: &T) -> Vec<T> {
        self.all_gather(&encoded(own)).iter().map(|bytes| decoded(bytes)).collect()
    }

    /// Gives all ranks the warnings of any. Where several have one with other figures, that of the lowest stays.
    #[track_caller]
    pub fn merge_warnings(&self, warnings: &mut Vec<String>) {
        if self.is_alone() {
            return;
        }
        for mut others in self.all_gather_values(&std::mem::take(warnings)) {
            others.retain(|other| !warnings.iter().any(|known| is_same_warning(known, other)));
            warnings.extend(others);
        }
    }

    /// Sends items to some ranks, which do not know of it. Returns what this one gets, with its senders.
    pub fn exchange<T: Pod>(&self, outgoing: &BTreeMap<usize, Vec<T>>) -> Vec<(usize, Vec<T>)> {
        let receivers = self.all_gather(&Vec::from_iter(outgoing.keys().copied()));
        outgoing.iter().for_each(|(&to, items)| self.post(to, items));
        let senders = (0..receivers.len()).filter(|&from| receivers[from].contains(&self.rank));
        let incoming = senders.map(|from| (from, self.receive(from))).collect();
        self.flush();
        incoming
    }

    /// Shows each rank's items to the root's `visit`, one rank after the other.
    pub fn gather<T: Pod>(&self, own: &[T], mut visit: impl FnMut(&[T])) {
        if !self.is_root() {
            return self.send(0, own);
        }
        visit(own);
        (1..self.rank_count()).for_each(|from| visit(&self.receive(from)));
    }

    /// To another rank, which has to [receive](Self::receive) them.
    pub fn send<T: Pod>(&self, to: usize, items: &[T]) {
        self.post(to, items);
        self.flush();
    }

    pub fn receive<T: Pod>(&self, from: usize) -> Vec<T> {
        pod_collect_to_vec(&self.link().receive(from, DIRECT))
    }

    fn post<T: Pod>(&self, to: usize, items: &[T]) {
        self.link().send(to, DIRECT, cast_slice(items));
    }

    /// [`Self::send`] without waiting. A [`Self::flush`] follows when this rank has its own messages.
    pub(super) fn post_halo<T: Pod>(&self, to: usize, items: &[T]) {
        self.post(to, items);
        self.link().count(|traffic| {
            traffic.halo_messages += 1;
            traffic.halo_bytes += size_of_val(items) as u64;
        });
    }

    pub(super) fn flush(&self) {
        self.link.iter().for_each(|link| link.transport.flush());
    }

    fn link(&self) -> &Link {
        self.link.as_ref().expect("there is another rank")
    }

    #[track_caller]
    fn reduce<T: Numbers>(&self, mut numbers: T, operation: fn(f64, f64) -> f64) -> T {
        if self.is_alone() {
            return numbers;
        }
        let mut values = Vec::new();
        numbers.visit(&mut |number| values.push(*number));
        let mut values = self.reduce_list(call_site(), &values, operation).into_iter();
        numbers.visit(&mut |number| *number = values.next().unwrap_or(*number));
        numbers
    }

    fn reduce_list(&self, tag: Tag, values: &[f64], operation: fn(f64, f64) -> f64) -> Vec<f64> {
        self.link().count(|traffic| traffic.reductions += 1);
        let merge = |own: &mut Vec<u8>, other: Vec<u8>| {
            for (a, b) in own.as_chunks_mut().0.iter_mut().zip(other.as_chunks().0) {
                *a = operation(f64::from_ne_bytes(*a), f64::from_ne_bytes(*b)).to_ne_bytes();
            }
        };
        pod_collect_to_vec(&self.combine(tag, cast_slice(values).into(), &merge))
    }

    /// Merges the bytes of later ranks into those of earlier ones up the tree, and hands the root's down again.
    fn combine(&self, tag: Tag, mut own: Vec<u8>, merge: &dyn Fn(&mut Vec<u8>, Vec<u8>)) -> Vec<u8> {
        let Some(link) = &self.link else { return own };
        let (rank, count) = (self.rank, self.rank_count());
        let children = (0..rank.trailing_zeros()).map(|bit| rank + (1 << bit)).take_while(|&child| child < count);
        children.clone().for_each(|child| merge(&mut own, link.receive(child, tag)));
        if rank > 0 {
            link.send(rank & (rank - 1), tag, &own);
            own = link.receive(rank & (rank - 1), tag);
        }
        children.for_each(|child| link.send(child, tag, &own));
        link.transport.flush();
        own
    }
}

fn encoded(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("the value is plain data")
}

fn decoded<T: DeserializeOwned>(bytes: &[u8]) -> T {
    serde_json::from_slice(bytes).expect("another rank has encoded this")
}
