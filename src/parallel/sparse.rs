//! Messages whose receivers do not know who will write, by Hoefler, Siebert and Lumsdaine's
//! nonblocking consensus (2010). Its cost follows the messages and the logarithm of the ranks.

use std::collections::BTreeMap;

use mpi::datatype::Equivalence;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Source};

use super::Comm;

/// A fast rank's next messages must not pass for these, so two deliveries with no other
/// collective between them have different subjects.
#[derive(Clone, Copy)]
pub(crate) enum Subject {
    RefinementTags,
    Surroundings,
    Patches,
    SnapshotGhosts,
    CutCells,
    Surfaces,
}

impl Comm {
    /// Collective. Takes a message for each of some ranks, and returns those for this one, by sender.
    pub fn deliver<T: Equivalence>(
        &self,
        subject: Subject,
        mut messages: BTreeMap<usize, Vec<T>>,
    ) -> BTreeMap<usize, Vec<T>> {
        let mut arrived: BTreeMap<_, _> = messages.remove_entry(&self.rank()).into_iter().collect();
        let (Some(comm), tag) = (self.0.as_ref().filter(|comm| comm.size() > 1), subject as i32) else {
            return arrived;
        };
        mpi::request::scope(|scope| {
            let mut sends = Vec::new();
            for (&rank, message) in &messages {
                let peer = comm.process_at_rank(rank as i32);
                sends.push(peer.immediate_synchronous_send_with_tag(scope, &message[..], tag));
            }
            let mut barrier = None;
            loop {
                while let Some(found) = comm.any_process().immediate_matched_probe_with_tag(tag) {
                    let (message, status) = found.matched_receive_vec();
                    arrived.insert(status.source_rank() as usize, message);
                }
                // A rank joins the barrier once all that it sent has been taken.
                sends = sends.into_iter().filter_map(|send| send.test().err()).collect();
                if sends.is_empty() {
                    match barrier.take().unwrap_or_else(|| comm.immediate_barrier()).test() {
                        Ok(_) => break,
                        Err(waiting) => barrier = Some(waiting),
                    }
                }
            }
        });
        arrived
    }
}
