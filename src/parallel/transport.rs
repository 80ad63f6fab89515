//! What carries messages between ranks.

use std::panic::RefUnwindSafe;

/// Messages from one rank to another arrive in the order in which they were sent.
pub trait Transport: Send + Sync + RefUnwindSafe {
    fn rank(&self) -> usize;
    fn rank_count(&self) -> usize;
    /// Ranks with the same name share their memory and their GPUs.
    #[cfg(any(test, feature = "mpi"))]
    fn machine(&self) -> String;
    /// Does not wait for the receiver.
    fn send(&self, to: usize, message: Vec<u8>);
    fn receive(&self, from: usize) -> Vec<u8>;
    /// A message that has arrived already.
    fn try_receive(&self, from: usize) -> Option<Vec<u8>>;
    /// Waits until the messages that were sent need this rank no more.
    fn flush(&self);
}
