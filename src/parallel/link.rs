//! Messages between ranks, and the way by which one rank's failure ends the work of all.
//!
//! Work runs in nested scopes, each of which ends in a barrier. A rank that fails sends every other a notice, behind its
//! earlier messages. A rank that gets a notice in place of the message that it waits for unwinds to its scope, and sends
//! notices too. Each then reads all notices, which empties the channels, and takes the error of the outermost scope. So
//! any code may return an error on one rank alone.

use super::transport::Transport;
use crate::error::{Error, Result};
use std::any::Any;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The last bytes of each message. Ranks that have parted ways then fail, where they would misread each other.
pub type Tag = u32;

const NOTICE: Tag = Tag::MAX;

/// What a rank has sent so far.
#[derive(Clone, Copy, Default)]
pub struct Traffic {
    pub halo_messages: u64,
    pub halo_bytes: u64,
    /// Sums and extremes over all ranks.
    pub reductions: u64,
}

pub struct Link {
    pub transport: Box<dyn Transport>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The scopes that are open.
    depth: usize,
    /// By their senders.
    notices: BTreeMap<usize, Vec<u8>>,
    traffic: Traffic,
}

/// Why a rank unwinds.
enum Unwinding {
    /// Another has failed.
    Noticed,
    /// All ranks know of this error, in the scope of this depth.
    To(usize, Error),
}

impl Link {
    #[cfg(any(test, feature = "mpi"))]
    pub fn new(transport: Box<dyn Transport>) -> Self {
        Self { transport, state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn count(&self, change: impl FnOnce(&mut Traffic)) -> Traffic {
        let traffic = &mut self.state().traffic;
        change(traffic);
        *traffic
    }

    pub fn send(&self, to: usize, tag: Tag, bytes: &[u8]) {
        self.transport.send(to, [bytes, &tag.to_le_bytes()].concat());
    }

    pub fn receive(&self, from: usize, tag: Tag) -> Vec<u8> {
        let (found, bytes) = untagged(self.transport.receive(from));
        if found == NOTICE {
            self.state().notices.insert(from, bytes);
            resume_unwind(Box::new(Unwinding::Noticed));
        }
        assert!(found == tag, "the ranks are out of step ({tag} and {found}): do all solve the same case?");
        bytes
    }

    /// `work` has to end in a barrier.
    pub fn scope(&self, work: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        self.state().depth += 1;
        let (outcome, depth) = (catch_unwind(AssertUnwindSafe(work)), self.state().depth);
        self.state().depth -= 1;
        let (target, error) = match outcome.map_err(<Box<dyn Any + Send>>::downcast::<Unwinding>) {
            Ok(Ok(())) => return Ok(()),
            Ok(Err(error)) => self.settle(Some((depth, error))),
            Err(Ok(unwinding)) => match *unwinding {
                Unwinding::Noticed => self.settle(None),
                Unwinding::To(target, error) => (target, error),
            },
            // The panic has been printed already.
            Err(Err(_)) => {
                self.settle(Some((1, Error::resource(format!("rank {} has panicked", self.transport.rank())))))
            }
        };
        if target < depth {
            resume_unwind(Box::new(Unwinding::To(target, error)));
        }
        Err(error)
    }

    /// The error of the outermost scope that has one, from the lowest rank there; and that scope's depth.
    fn settle(&self, own: Option<(usize, Error)>) -> (usize, Error) {
        let (rank, count) = (self.transport.rank(), self.transport.rank_count());
        let notice = own.map_or(Vec::new(), |(depth, error)| [vec![depth as u8], error.to_bytes()].concat());
        (0..count).filter(|&other| other != rank).for_each(|other| self.send(other, NOTICE, &notice));
        let mut notices = std::mem::take(&mut self.state().notices);
        notices.insert(rank, notice);
        // No rank may be waited for alone: it could be waiting until this one has taken a third's message.
        while notices.len() < count {
            for other in 0..count {
                while !notices.contains_key(&other)
                    && let Some((tag, bytes)) = self.transport.try_receive(other).map(untagged)
                {
                    notices.extend((tag == NOTICE).then_some((other, bytes)));
                }
            }
            std::thread::yield_now();
        }
        self.transport.flush();
        let first = notices.values().filter_map(|notice| notice.split_first()).min_by_key(|(depth, _)| **depth);
        first.map(|(&depth, error)| (depth.into(), Error::from_bytes(error))).expect("some rank has failed first")
    }
}

fn untagged(mut message: Vec<u8>) -> (Tag, Vec<u8>) {
    let tag = message.last_chunk().map(|&bytes| Tag::from_le_bytes(bytes)).expect("each message has its tag");
    message.truncate(message.len() - size_of::<Tag>());
    (tag, message)
}
