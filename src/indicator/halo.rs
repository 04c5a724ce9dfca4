//! Filling the ghost faces of each run of patches, in one exchange.
//!
//! The messages leave before the ghost cells have come, when a face between two runs cannot be measured
//! yet. So a run also sends the half pairs on its borders, and whoever needs such a face measures it.

use std::collections::BTreeMap;

use super::pairs::PairKernel;
use crate::grid::{Beside, Block, Faces, Field, Layers, Place, Run};
use crate::parallel::{Halo, Packet};
use crate::simd::AlignedVec;

/// The half pairs on one side of a layer of faces between two runs.
#[derive(Clone, Copy)]
struct Border {
    /// 0 for the cells below the faces, and 1 for those above.
    member: usize,
    /// The faces before it in other such layers, and its own.
    before: usize,
    count: usize,
}

/// What one run gives to the margin of another.
struct Item {
    /// The patch at that end of the receiving run, its edge, and the cells between the runs. Both ranks sort by it.
    key: [usize; 3],
    layers: Layers,
    /// The giving run's nearer border, and its further one if the margin reaches beyond that.
    borders: [Option<Border>; 2],
}

#[derive(Default)]
pub(super) struct FaceHalo {
    rank: usize,
    /// For each rank, what goes there and what comes from there. A periodic domain may bring in this rank itself.
    traffic: BTreeMap<usize, [Vec<Item>; 2]>,
    /// The rank's own borders, each with its axis and its first cell.
    borders: Vec<(Border, usize, Place)>,
    /// The layers of faces between two runs, their half pairs as `[member][face]`, and their numbers.
    between: Vec<Layers>,
    halves: [Vec<f64>; 2],
    numbers: Vec<f64>,
    to_itself: Vec<f64>,
    has_packets: bool,
}

impl FaceHalo {
    /// `first` is the number of the rank's first patch.
    pub fn new(faces: &Faces, rank: usize, first: usize, beside: Beside, margin: usize) -> Self {
        let mut halo = Self { rank, ..Self::default() };
        for run in faces.runs.iter().filter(|run| run.is_linked != [false; 2]) {
            let own = [0, 1].map(|side| {
                run.is_linked[side].then(|| {
                    let (patch, borders) =
                        (faces.patches[run.ends[side].number - first], halo.add_layer(faces, run, side, 0));
                    let cell = Block { start: [0; 2], cells: patch.cells }.on_side(run.axis, side, 0);
                    let place = [0, 1].map(|axis| patch.corner[axis] + cell[axis] as isize);
                    halo.borders.push((borders[0], run.axis, place));
                    borders
                })
            });
            (0..2).for_each(|side| halo.link(faces, run, side, own, beside, margin));
        }
        halo.traffic.values_mut().flatten().for_each(|items| items.sort_unstable_by_key(|item| item.key));
        halo
    }

    /// Notes a layer between two runs, `distance` beyond a side of one. Returns its nearer and its further border.
    fn add_layer(&mut self, faces: &Faces, run: &Run, side: usize, distance: usize) -> [Border; 2] {
        let layer = faces.layers(run, [-(distance as isize), (run.length + distance) as isize][side], 1);
        let (before, count) = (self.numbers.len(), layer.count());
        self.between.push(layer);
        self.numbers.resize(before + count, 0.0);
        [1 - side, side].map(|member| Border { member, before, count })
    }

    /// Links a run with each that reaches into its margin on a side. It then reaches into that one's margin too.
    fn link(
        &mut self,
        faces: &Faces,
        run: &Run,
        side: usize,
        own: [Option<[Border; 2]>; 2],
        beside: Beside,
        margin: usize,
    ) {
        let Some([own_near, mut near]) = own[side] else { return };
        let (axis, mut distance) = (run.axis, 0);
        let mut next = beside(&run.ends[side], axis, side);
        while let Some(other) = next {
            let (room, mut length) = (margin - distance, 0);
            while let Some(patch) = next {
                length += patch.block.cells[axis];
                next = beside(&patch, axis, side).filter(|_| length < room);
                if next.is_some_and(|next| !patch.continues_in(&next, axis, side)) {
                    break;
                }
            }
            let far = next.map(|_| self.add_layer(faces, run, side, distance + length));
            let ([sent, received], [given, taken]) =
                (self.traffic.entry(other.rank).or_default(), [run.length, length].map(|it| it.min(room)));
            sent.push(Item {
                key: [other.number, 2 * axis + 1 - side, distance],
                layers: faces.layers(run, (side * (run.length - given)) as isize, given),
                borders: [Some(own_near), own[1 - side].filter(|_| given < room).map(|it| it[0])],
            });
            let first = [-((distance + taken) as isize), (run.length + distance) as isize][side];
            received.push(Item {
                key: [run.ends[side].number, 2 * axis + side, distance],
                layers: faces.layers(run, first, taken),
                borders: [Some(near), far.map(|it| it[0])],
            });
            (near, distance) = (far.map_or(near, |it| it[1]), distance + length);
        }
    }

    /// Collective, once the faces within the runs are measured. `scratch` has room for a tile's half pairs.
    pub fn exchange(
        &mut self,
        faces: &mut Faces,
        field: &Field,
        kernel: &dyn PairKernel,
        scratch: &mut AlignedVec,
        halo: &mut Halo,
    ) {
        // A half pair ends with whether its cell is solid.
        let size = 2 * kernel.variables() + 1;
        let range = |it: &Border| it.before * size..(it.before + it.count) * size;
        let length = |it: &Item| it.layers.count() + it.borders.iter().flatten().flat_map(range).count();
        self.halves.iter_mut().for_each(|halves| halves.resize(self.numbers.len() * size, 0.0));
        for &(border, axis, mut place) in &self.borders {
            for (n, half) in self.halves[border.member][range(&border)].chunks_exact_mut(size).enumerate() {
                let (t, lane) = (place[0] as usize / field.lanes() + 1, place[0] as usize % field.lanes());
                if n == 0 || axis == 0 || lane == 0 {
                    kernel.halves(field, place[1], t..t + 1, [axis, border.member], scratch);
                }
                (0..size - 1).for_each(|n| half[n] = scratch[n * field.lanes() + lane]);
                half[size - 1] = field.is_solid(place).into();
                place[1 - axis] += 1;
            }
        }

        let others = self.traffic.iter().filter(|(rank, _)| **rank != self.rank);
        if !std::mem::replace(&mut self.has_packets, true) {
            halo.packets = others.clone().map(|(&rank, _)| Packet::new(rank)).collect();
        }
        let pack = |items: &[Item], values: &mut Vec<f64>| {
            for Item { layers, borders, .. } in items {
                layers.rows().for_each(|row| values.extend(&faces.planes[layers.axis][row]));
                borders.iter().flatten().for_each(|it| values.extend(&self.halves[it.member][range(it)]));
            }
        };
        for (packet, (_, [sent, received])) in halo.packets.iter_mut().zip(others.clone()) {
            packet.prepare(received.iter().map(length).sum());
            pack(sent, &mut packet.outgoing);
        }
        let own = self.traffic.get(&self.rank);
        self.to_itself.clear();
        own.inspect(|[sent, _]| pack(sent, &mut self.to_itself));
        halo.transfer(|_| {});
        let arrivals = others.zip(&halo.packets).map(|((_, items), packet)| (items, &packet.incoming[..]));
        for ([_, received], mut values) in arrivals.chain(own.map(|items| (items, &self.to_itself[..]))) {
            for item in received {
                faces.write(item.layers, &mut values);
                for border in item.borders.iter().flatten() {
                    let (half, rest) = values.split_at(border.count * size);
                    self.halves[border.member][range(border)].copy_from_slice(half);
                    values = rest;
                }
            }
        }

        kernel.join([&self.halves[0], &self.halves[1]], &field.scales.tracer_weights, &mut self.numbers);
        let mut numbers = &self.numbers[..];
        self.between.iter().for_each(|&layer| faces.write(layer, &mut numbers));
    }
}
