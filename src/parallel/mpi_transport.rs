//! Messages through MPI.
#![expect(unsafe_code)]

use super::communicator::Communicator;
use super::transport::Transport;
use crate::error::{Error, Result};
use mpi::Threading;
use mpi::point_to_point::{Destination, MatchedReceiveVec, Source};
use mpi::request::{Request, StaticScope};
use mpi::topology::{Communicator as _, SimpleCommunicator};
use std::mem::ManuallyDrop;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// MPI counts in 31 bits. A longer message goes in pieces, of which only the last is shorter than this.
const PIECE: usize = 1 << 30;

struct Mpi(Mutex<State>);

struct State {
    communicator: ManuallyDrop<SimpleCommunicator>,
    /// The sends that may still read `messages`.
    requests: Vec<Request<'static, [u8], StaticScope>>,
    messages: Vec<Vec<u8>>,
}

// SAFETY: MPI's handles belong to the process, and at `Threading::Serialized` any thread may use them while no other
// does. The mutex sees to that.
unsafe impl Send for State {}

/// On a duplicate, so that our messages never meet the caller's.
pub fn communicator_of(given: &impl mpi::topology::Communicator) -> Result<Communicator> {
    if mpi::environment::threading_support() < Threading::Serialized {
        return Err(Error::resource("MPI was started for calls from its main thread alone")
            .help("start it with `mpi::initialize_with_threading(Threading::Serialized)`"));
    }
    let state = State { communicator: ManuallyDrop::new(given.duplicate()), requests: vec![], messages: vec![] };
    Ok(Communicator::new(Box::new(Mpi(state.into()))))
}

impl Mpi {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn piece_from(&self, from: usize) -> Vec<u8> {
        self.state().communicator.process_at_rank(from as i32).receive_vec().0
    }

    fn completed(&self, mut message: Vec<u8>, from: usize) -> Vec<u8> {
        let mut last = message.len();
        while last == PIECE {
            let piece = self.piece_from(from);
            last = piece.len();
            message.extend(piece);
        }
        message
    }
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.state().communicator.rank() as usize
    }

    fn rank_count(&self) -> usize {
        self.state().communicator.size() as usize
    }

    fn machine(&self) -> String {
        mpi::environment::processor_name().unwrap_or_default()
    }

    fn send(&self, to: usize, message: Vec<u8>) {
        let state = &mut *self.state();
        // SAFETY: a vector's bytes stay in place when it moves, and `flush` keeps it until its requests are complete.
        let bytes: &'static [u8] = unsafe { std::slice::from_raw_parts(message.as_ptr(), message.len()) };
        state.messages.push(message);
        for first in (0..=bytes.len()).step_by(PIECE) {
            let piece = &bytes[first..bytes.len().min(first + PIECE)];
            state.requests.push(state.communicator.process_at_rank(to as i32).immediate_send(StaticScope, piece));
        }
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        self.completed(self.piece_from(from), from)
    }

    fn try_receive(&self, from: usize) -> Option<Vec<u8>> {
        let first =
            self.state().communicator.process_at_rank(from as i32).immediate_matched_probe()?.matched_receive_vec().0;
        Some(self.completed(first, from))
    }

    fn flush(&self) {
        let state = &mut *self.state();
        state.requests.drain(..).for_each(Request::wait_without_status);
        state.messages.clear();
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        // A solution may outlive MPI, which has then freed the duplicate itself.
        let mut is_finalized = 0;
        // SAFETY: this call is allowed at any time, and only writes the flag.
        unsafe { mpi::ffi::MPI_Finalized(&raw mut is_finalized) };
        if is_finalized == 0 {
            self.flush();
            // SAFETY: nothing uses the communicator after this.
            unsafe { ManuallyDrop::drop(&mut self.state().communicator) };
        }
    }
}
