//! The messages of a time step: edges to the neighbouring blocks, and reductions.

use std::time::{Duration, Instant};

use mpi::collective::SystemOperation;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

use super::{Comm, ExactSum, Reduction, Team};
use crate::grid::Rimmed;

/// A block's links to the others, with the time spent on them.
pub(crate) struct Halo {
    comm: Comm,
    /// The rank beyond each edge, at `2 * axis + side`.
    neighbours: [Option<usize>; 4],
    /// The smallest extent of any block along an axis that has neighbours.
    narrowest: usize,
    outgoing: [Vec<f64>; 4],
    incoming: [Vec<f64>; 4],
    pub exchanging: Duration,
    pub reducing: Duration,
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
    /// Collective. Without any neighbours, for an adaptive grid.
    pub fn unlinked(comm: &Comm) -> Self {
        Self {
            comm: comm.split(0),
            neighbours: [None; 4],
            narrowest: usize::MAX,
            outgoing: Default::default(),
            incoming: Default::default(),
            exchanging: Duration::ZERO,
            reducing: Duration::ZERO,
        }
    }

    /// Collective.
    pub fn new(team: &Team) -> Self {
        let periodic = team.grid.periodic;
        let neighbours = std::array::from_fn(|edge| {
            team.partition.neighbour(team.comm.rank(), edge / 2, edge % 2, periodic[edge / 2])
        });
        let linked = (0..2).filter(|&axis| periodic[axis] || team.partition.shape()[axis] > 1);
        let narrowest = linked.map(|axis| team.partition.extents(axis).0).min().unwrap_or(usize::MAX);
        Self { neighbours, narrowest, ..Self::unlinked(&team.comm) }
    }

    pub fn rank(&self) -> usize {
        self.comm.rank()
    }

    /// False at a physical boundary.
    pub fn has_neighbour(&self, axis: usize, side: usize) -> bool {
        self.neighbours[2 * axis + side].is_some()
    }

    /// Whether any neighbour is another rank.
    pub fn has_others(&self) -> bool {
        self.neighbours.iter().flatten().any(|&rank| rank != self.comm.rank())
    }

    /// Fills a rim that is `depth` cells deep, without its corners.
    pub fn exchange(&mut self, array: &mut impl Rimmed, depth: usize) {
        for _ in 0..depth.div_ceil(self.narrowest) {
            self.pack(array);
            self.transfer(|_| {});
            self.unpack(array);
        }
    }

    /// The first third of an exchange.
    pub fn pack(&mut self, array: &impl Rimmed) {
        let started = Instant::now();
        for edge in (0..4).filter(|&edge| self.neighbours[edge].is_some()) {
            self.outgoing[edge].clear();
            array.pack(edge / 2, edge % 2, &mut self.outgoing[edge]);
        }
        self.exchanging += started.elapsed();
    }

    /// The last third.
    pub fn unpack(&mut self, array: &mut impl Rimmed) {
        let started = Instant::now();
        for edge in (0..4).filter(|&edge| self.neighbours[edge].is_some()) {
            let is_own = self.neighbours[edge] == Some(self.comm.rank());
            array.unpack(
                edge / 2,
                edge % 2,
                if is_own { &self.outgoing[edge ^ 1] } else { &self.incoming[edge] },
            );
        }
        self.exchanging += started.elapsed();
    }

    /// Swaps the packed edges with the other ranks, with all messages in flight at once, and does
    /// other work `meanwhile`. That should call its argument now and then, since MPI moves long
    /// messages only while it is called.
    pub fn transfer(&mut self, meanwhile: impl FnOnce(&dyn Fn())) {
        let Some(comm) = self.comm.0.as_ref().filter(|_| self.has_others()) else { return meanwhile(&|| {}) };
        let started = Instant::now();
        mpi::request::scope(|scope| {
            let mut requests = [const { None }; 4];
            for (edge, (outgoing, incoming)) in self.outgoing.iter().zip(&mut self.incoming).enumerate() {
                let Some(rank) = self.neighbours[edge].filter(|&rank| rank != self.comm.rank()) else {
                    continue;
                };
                incoming.resize(outgoing.len(), 0.0);
                // The tag tells the two edges apart when one rank lies beyond both.
                let peer = comm.process_at_rank(rank as i32);
                requests[edge] = Some([
                    peer.immediate_receive_into_with_tag(scope, &mut incoming[..], edge as i32 ^ 1),
                    peer.immediate_send_with_tag(scope, &outgoing[..], edge as i32),
                ]);
            }
            self.exchanging += started.elapsed();
            meanwhile(&|| _ = comm.any_process().immediate_probe());
            let waiting = Instant::now();
            requests.into_iter().flatten().flatten().for_each(|request| request.wait_without_status());
            self.exchanging += waiting.elapsed();
        });
    }

    /// The same for packets, with the ranks that they name.
    pub fn swap(&mut self, packets: &mut [Packet], meanwhile: impl FnOnce(&dyn Fn())) {
        let Some(comm) = self.comm.0.as_ref().filter(|_| !packets.is_empty()) else {
            return meanwhile(&|| {});
        };
        let started = Instant::now();
        mpi::request::scope(|scope| {
            let mut requests = Vec::with_capacity(2 * packets.len());
            for Packet { rank, outgoing, incoming } in packets {
                let peer = comm.process_at_rank(*rank as i32);
                if !incoming.is_empty() {
                    requests.push(peer.immediate_receive_into(scope, &mut incoming[..]));
                }
                if !outgoing.is_empty() {
                    requests.push(peer.immediate_send(scope, &outgoing[..]));
                }
            }
            self.exchanging += started.elapsed();
            meanwhile(&|| _ = comm.any_process().immediate_probe());
            let waiting = Instant::now();
            requests.into_iter().for_each(|request| request.wait_without_status());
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

    /// [`Self::max`], and at the same meeting the sums over the ranks.
    pub fn max_and_sum(&mut self, values: &mut [f64], sums: &mut [ExactSum]) {
        const MOST: usize = 16;
        let (started, mut own) = (Instant::now(), [0.0; MOST]);
        values.iter_mut().for_each(|value| *value += 0.0);
        let own = &mut own[..values.len()];
        own.copy_from_slice(values);
        if let Some(comm) = self.comm.0.as_ref().filter(|comm| comm.size() > 1) {
            mpi::request::scope(|scope| {
                let maxima = comm.immediate_all_reduce_into(scope, &*own, values, SystemOperation::max());
                ExactSum::reduce(sums, &self.comm);
                maxima.wait_without_status();
            });
        }
        self.reducing += started.elapsed();
    }
}
