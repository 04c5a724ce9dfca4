//! Fetching the values of control volumes from the subcells that hold them, on this rank or another.

use std::collections::BTreeMap;

use crate::body::Subcell;
use crate::grid::{Field, Place};
use crate::parallel::{Halo, Packet, Subject};
use crate::scheme::CutState;
use crate::solver::mesh::patches::Mesh;

/// A cell in the field, and one of its Gauss points.
pub(super) type Slot = (Place, usize);

#[derive(Default)]
pub(super) struct Exchange {
    /// The nodes whose roots are the rank's own.
    pub own: Vec<(usize, Slot)>,
    /// For each packet, the slots that are sent and the nodes that are received.
    traffic: Vec<(Vec<Slot>, Vec<usize>)>,
}

impl Exchange {
    /// Collective, for nodes with these roots in cells of `n` points along each axis. It gives the halo its packets.
    pub fn new(mesh: &Mesh, roots: impl Iterator<Item = Subcell>, n: usize, halo: &mut Halo) -> Self {
        let slot = |[i, j]: Subcell| {
            (
                mesh.locate([i / n, j / n])
                    .filter(|found| found.1 == 0)
                    .expect("its owner has it on the finest level")
                    .0,
                j % n * n + i % n,
            )
        };
        let (mut own, mut asked, mut traffic) =
            (Vec::new(), BTreeMap::<_, Vec<u64>>::new(), BTreeMap::<_, (Vec<_>, Vec<_>)>::new());
        for (node, root) in roots.enumerate() {
            match mesh.owner(root.map(|index| index / n)) {
                rank if rank == mesh.team.comm.rank() => own.push((node, slot(root))),
                rank => {
                    asked.entry(rank).or_default().extend(root.map(|index| index as u64));
                    traffic.entry(rank).or_default().1.push(node);
                }
            }
        }
        for (rank, roots) in mesh.team.comm.deliver(Subject::CutCells, asked) {
            traffic.entry(rank).or_default().0 = roots
                .as_chunks()
                .0
                .iter()
                .map(|root: &[u64; 2]| slot(root.map(|index| index as usize)))
                .collect();
        }
        halo.packets = traffic.keys().map(|&rank| Packet::new(rank)).collect();
        Self { own, traffic: traffic.into_values().collect() }
    }

    /// Collective. The cells that are `flat` take no slopes.
    pub fn fetch(
        &self,
        (field, flat): (&Field, &[Place]),
        variables: usize,
        halo: &mut Halo,
        state: &mut CutState,
    ) {
        let is_flat = |place: Place| flat.contains(&place);
        for (packet, (sent, received)) in halo.packets.iter_mut().zip(&self.traffic) {
            packet.prepare(received.len() * (variables + 1));
            for &(place, point) in sent {
                packet
                    .outgoing
                    .extend(field.at_point(place, point, variables).chain([is_flat(place).into()]));
            }
        }
        halo.transfer(|_| {
            for &(node, (place, point)) in &self.own {
                state.conserved[node]
                    .iter_mut()
                    .zip(field.at_point(place, point, variables))
                    .for_each(|(slot, value)| *slot = value);
                state.is_flat[node] = is_flat(place);
            }
        });
        for (packet, (_, received)) in halo.packets.iter().zip(&self.traffic) {
            for (&node, values) in received.iter().zip(packet.incoming.chunks_exact(variables + 1)) {
                state.conserved[node][..variables].copy_from_slice(&values[..variables]);
                state.is_flat[node] = values[variables] != 0.0;
            }
        }
    }
}
