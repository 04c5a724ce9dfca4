//! The messages of a time step: cells for the neighbouring ranks, and reductions.

use std::time::{Duration, Instant};

use mpi::collective::SystemOperation;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use super::{Comm, ExactSum, Reduction};

/// A rank's links to the others, with the time spent on them.
pub(crate) struct Halo {
    comm: Comm,
    /// One for each rank that this one talks to.
    pub packets: Vec<Packet>,
    pub exchanging: Duration,
    pub reducing: Duration,
    /// The exchanges with other ranks so far, and the messages and the bytes that they sent.
    pub sent: [u64; 3],
}

/// What this rank and another send each other at once.
pub(crate) struct Packet {
    rank: usize,
    pub outgoing: Vec<f64>,
    pub incoming: Vec<f64>,
}

impl Packet {
    pub fn new(rank: usize) -> Self {
        Self { rank, outgoing: Vec::new(), incoming: Vec::new() }
    }

    /// Empties it, and makes room for what the other rank will send.
    pub fn prepare(&mut self, incoming: usize) {
        self.outgoing.clear();
        self.incoming.resize(incoming, 0.0);
    }
}

impl Halo {
    /// Collective. It has no packets yet.
    pub fn new(comm: &Comm) -> Self {
        Self {
            comm: comm.split(0),
            packets: Vec::new(),
            exchanging: Duration::ZERO,
            reducing: Duration::ZERO,
            sent: [0; 3],
        }
    }

    /// Swaps the [`Self::packets`] with the other ranks, with all messages in
    /// flight at once, and does other work `meanwhile`. That should call its argument now and then,
    /// since MPI moves long messages only while it is called.
    pub fn transfer(&mut self, meanwhile: impl FnOnce(&dyn Fn())) {
        let Some(comm) = self.comm.0.as_ref().filter(|_| !self.packets.is_empty()) else {
            return meanwhile(&|| {});
        };
        let started = Instant::now();
        mpi::request::scope(|scope| {
            let (mut few, mut more) = ([const { None }; 32], Vec::new());
            let mut slots = few.iter_mut();
            self.sent[0] += 1;
            for Packet { rank, outgoing, incoming } in &mut self.packets {
                self.sent[1] += u64::from(!outgoing.is_empty());
                self.sent[2] += size_of_val(&outgoing[..]) as u64;
                let peer = comm.process_at_rank(*rank as i32);
                let receive =
                    (!incoming.is_empty()).then(|| peer.immediate_receive_into(scope, &mut incoming[..]));
                let send = (!outgoing.is_empty()).then(|| peer.immediate_send(scope, &outgoing[..]));
                for request in receive.into_iter().chain(send) {
                    match slots.next() {
                        Some(slot) => *slot = Some(request),
                        None => more.push(request),
                    }
                }
            }
            self.exchanging += started.elapsed();
            meanwhile(&|| _ = comm.any_process().immediate_probe());
            let waiting = Instant::now();
            few.into_iter().flatten().chain(more).for_each(|request| request.wait_without_status());
            self.exchanging += waiting.elapsed();
        });
    }

    /// Replaces each value, none of which is NaN, by its maximum over the ranks.
    pub fn max(&mut self, values: &mut [f64]) {
        let started = Instant::now();
        // Turns −0 into 0, between which a maximum would choose by the order of the ranks.
        values.iter_mut().for_each(|value| *value += 0.0);
        self.comm.reduce(values, Reduction::Max);
        self.reducing += started.elapsed();
    }

    /// [`Self::max`] of the values in some `parts`, and at the same time the sums over the ranks. Rank 0 also gets the `total` of all ranks' `words`.
    pub fn max_and_sum(
        &mut self,
        parts: &mut [&mut [f64]],
        sums: &mut [ExactSum],
        words: &[u64],
        total: &mut [u64],
    ) {
        const MOST: usize = 48;
        let (started, mut own) = (Instant::now(), [0.0; MOST]);
        let count = parts
            .iter()
            .flat_map(|part| part.iter())
            .enumerate()
            .map(|(n, value)| own[n] = value + 0.0)
            .count();
        let mut values = own;
        let (own, values) = (&own[..count], &mut values[..count]);
        total.copy_from_slice(words);
        if let Some(comm) = self.comm.0.as_ref().filter(|comm| comm.size() > 1) {
            mpi::request::scope(|scope| {
                let maxima = comm.immediate_all_reduce_into(scope, own, &mut *values, SystemOperation::max());
                let (root, sum) = (comm.process_at_rank(0), SystemOperation::sum());
                let gathering = (!words.is_empty()).then(|| match comm.rank() {
                    0 => root.immediate_reduce_into_root(scope, words, total, sum),
                    _ => root.immediate_reduce_into(scope, words, sum),
                });
                ExactSum::reduce(sums, &self.comm);
                maxima.wait_without_status();
                gathering.into_iter().for_each(|request| request.wait_without_status());
            });
        }
        parts
            .iter_mut()
            .flat_map(|part| part.iter_mut())
            .zip(values)
            .for_each(|(slot, value)| *slot = *value);
        self.reducing += started.elapsed();
    }
}
