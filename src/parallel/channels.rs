//! Ranks that are threads of one process.

use super::communicator::Communicator;
use super::transport::Transport;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Mutex, PoisonError};

struct Channels {
    rank: usize,
    senders: Vec<Sender<Vec<u8>>>,
    receivers: Mutex<Vec<Receiver<Vec<u8>>>>,
}

impl Transport for Channels {
    fn rank(&self) -> usize {
        self.rank
    }

    fn rank_count(&self) -> usize {
        self.senders.len()
    }

    fn machine(&self) -> String {
        String::new()
    }

    fn send(&self, to: usize, message: Vec<u8>) {
        _ = self.senders[to].send(message);
    }

    fn receive(&self, from: usize) -> Vec<u8> {
        self.receivers.lock().unwrap_or_else(PoisonError::into_inner)[from].recv().expect("the other rank has ended")
    }

    fn try_receive(&self, from: usize) -> Option<Vec<u8>> {
        self.receivers.lock().unwrap_or_else(PoisonError::into_inner)[from].try_recv().ok()
    }

    fn flush(&self) {}
}

/// Runs `work` once on each of so many ranks, each with a pool of one thread.
pub fn on_threads<T: Send>(count: usize, work: impl Fn(Communicator) -> T + Sync) -> Vec<T> {
    let mut receivers: Vec<Vec<_>> = (0..count).map(|_| Vec::new()).collect();
    let mut connect = |to: usize| {
        let (sender, receiver) = channel();
        receivers[to].push(receiver);
        sender
    };
    let senders: Vec<Vec<_>> = (0..count).map(|_| (0..count).map(&mut connect).collect()).collect();
    std::thread::scope(|scope| {
        let start = |(rank, (senders, receivers))| {
            let (channels, work) = (Channels { rank, senders, receivers: Mutex::new(receivers) }, &work);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("a thread can start");
            scope.spawn(move || pool.install(|| work(Communicator::new(Box::new(channels)))))
        };
        let threads: Vec<_> = senders.into_iter().zip(receivers).enumerate().map(start).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}
