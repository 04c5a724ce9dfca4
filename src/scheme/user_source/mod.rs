//! The user's own `[source]`.
//!
//! It is a term of each Runge–Kutta stage like any other, and so keeps the scheme's order. But where the rates differ much
//! between the old and the new values, or those are not physical, the point takes the rest of the stage first, and then
//! the source by an implicit method.

mod rates;
mod stiff;

use std::ops::Range;

use super::step::Step;
use crate::case::{BATCH, Case, Source};
use crate::equations::{Fractions, Values};
use crate::grid::{Field, Piece};
use crate::simd::{Lanes, Mask, set_lanes, vectors, vectors_mut};
use rates::{Rates, States, Weights, copy_first};
use stiff::{ARRIVED, StiffSolver};

/// A source is stiff where a change of the state alters what it adds in a step by more than this share of that change.
const STIFF: f64 = 0.5;
/// Only a step's last stage looks for stiffness where the source adds less than this share of the scales.
const SMALL: f64 = 1e-3;
/// A change below this share of the scales does no harm, even if it is unstable. It is noticed once it has grown.
const NEGLIGIBLE: f64 = 1e-9;

pub(crate) trait UserSource {
    /// Works out its changes from a piece's old values.
    fn evaluate(&mut self, state: &Field, piece: &Piece, step: Step);

    /// Adds them to the new values.
    fn add(&mut self, state: &mut Field, piece: &Piece, step: Step);

    /// Both at once for control volumes, given their `old` values, their centres and their `new` values. A failure makes those NaN.
    fn advance_volumes(
        &mut self,
        old: &[Values],
        centre: &dyn Fn(usize) -> [f64; 2],
        new: &mut dyn Iterator<Item = &mut Values>,
        how: (&Fractions, Step),
    );

    /// Adds the cells since the last call, `[j][i]`, in which a stiff source has left the physical states.
    fn take_inadmissible(&mut self, cells: &mut Vec<usize>);
}

/// For pieces of up to `strip` tiles.
pub(super) fn user_source<V: Lanes>(case: &Case, source: &Source, strip: usize) -> Box<dyn UserSource> {
    let (rates, points) = (Rates::<V>::new(case, source), case.points_per_cell());
    let batches = batches(strip * points, points).count();
    Box::new(Kernel {
        points,
        depends_on_state: source.depends_on_state(),
        old: vec![rates.states(); batches],
        changes: vec![vec![[V::zero(); BATCH]; rates.active.len()]; batches],
        new: rates.states(),
        room: Box::new(([[V::zero(); BATCH]; 4], [V::zero(); BATCH])),
        solver: StiffSolver::new(&rates),
        waiting: Vec::with_capacity(V::WIDTH),
        failed: Vec::new(),
        inadmissible: Vec::new(),
        own: Vec::with_capacity(strip),
        packed: [rates.variables, 2].map(|count| vec![V::zero(); count]),
        rates,
    })
}

/// It works on batches of *vectors of points*, each of which is one Gauss point of one tile.
struct Kernel<V> {
    rates: Rates<V>,
    points: usize,
    depends_on_state: bool,
    /// For each batch, its old values, and what an Euler step adds to each variable that has a rate.
    old: Vec<States<V>>,
    changes: Vec<States<V>>,
    /// The batch at hand with those changes.
    new: States<V>,
    room: Box<(Weights<V>, [V; BATCH])>,
    solver: StiffSolver<V>,
    /// The points that the solver is to take, and those in which it has failed.
    waiting: Vec<Point>,
    failed: Vec<Point>,
    inadmissible: Vec<usize>,
    /// The lanes of each tile that hold a cell.
    own: Vec<u8>,
    /// The values and the positions of a vector of control volumes.
    packed: [Vec<V>; 2],
}

#[derive(Clone, Copy)]
struct Point {
    vector: usize,
    lane: usize,
    is_stiff: bool,
}

/// Some tiles' positions, which are empty unless the source needs them, and the points of a tile.
type Places<'a, V> = (&'a [V], usize);

/// Divides that many vectors of points into batches of whole tiles.
fn batches(count: usize, points: usize) -> impl Iterator<Item = Range<usize>> {
    let size = BATCH / points * points;
    (0..count).step_by(size).map(move |first| first..count.min(first + size))
}

/// Copies a batch of some `tiles`, which have one plane for each of the `states`.
#[inline(always)]
fn gather<V: Lanes>(tiles: &[V], points: usize, batch: &Range<usize>, states: &mut [[V; BATCH]]) {
    let (mut rest, mut first) =
        (tiles.get(batch.start * states.len()..batch.end * states.len()).unwrap_or_default(), 0);
    while !rest.is_empty() {
        for states in states.iter_mut() {
            copy_first(points, rest, &mut states[first..]);
            rest = &rest[points..];
        }
        first += points;
    }
}

/// For each vector of some `tiles`, the cells in which a density is not positive. Their tracers are not within their bounds
/// until the limiter has acted, so the source must leave them alone.
#[inline(always)]
fn unconfined<V: Lanes>(tiles: &[V], variables: usize, points: usize) -> [u8; BATCH] {
    let mut found = [0; BATCH];
    for (tile, found) in tiles.chunks_exact(variables * points).zip(found.chunks_exact_mut(points)) {
        let mut lanes = V::first(0);
        for density in &tile[..points] {
            lanes = lanes | density.le(V::zero());
        }
        found.fill(lanes.bits() as u8);
    }
    found
}

impl<V: Lanes> Kernel<V> {
    /// Finds the changes in some `tiles`.
    fn find_changes(&mut self, tiles: &[V], (positions, points): Places<V>, step: Step) {
        let (rates, variables) = (&mut self.rates, self.new.len() - 2);
        rates.machine.set_time(step.time);
        V::run(
            #[inline(always)]
            || {
                for (batch, (old, changes)) in
                    batches(tiles.len() / variables, points).zip(self.old.iter_mut().zip(&mut self.changes))
                {
                    gather(
                        if self.depends_on_state { tiles } else { &[] },
                        points,
                        &batch,
                        &mut old[..variables],
                    );
                    gather(positions, points, &batch, &mut old[variables..]);
                    rates.evaluate(old, batch.len());
                    for (k, changes) in changes.iter_mut().enumerate() {
                        let rate = rates.machine.output(k);
                        for n in 0..batch.len().min(BATCH) {
                            changes[n] = V::splat(step.dt) * rate(n);
                        }
                    }
                }
            },
        )
    }

    /// Adds the changes to the new values of those `tiles`, in the lanes of each that are `own`. Notes the points that fail.
    fn add_changes(
        &mut self,
        tiles: &mut [V],
        places @ (positions, points): Places<V>,
        own: &[u8],
        step: Step,
    ) {
        let variables = self.rates.variables;
        self.failed.clear();
        V::run(
            #[inline(always)]
            || {
                for (number, batch) in batches(tiles.len() / variables, points).enumerate() {
                    let [mut is_stiff, mut is_implicit] = [[0; BATCH]; 2];
                    if self.depends_on_state {
                        gather(tiles, points, &batch, &mut self.new[..variables]);
                        gather(positions, points, &batch, &mut self.new[variables..]);
                        [is_stiff, is_implicit] = self.judge(number, batch.len(), step);
                    }
                    let mut is_spared = [0; BATCH];
                    if is_implicit != is_spared && self.rates.changes_tracers() {
                        is_spared = unconfined(
                            &tiles[batch.start * variables..batch.end * variables],
                            variables,
                            points,
                        );
                        is_implicit = std::array::from_fn(|n| is_implicit[n] | is_spared[n]);
                    }
                    for (&v, changes) in self.rates.active.iter().zip(&self.changes[number]) {
                        let mut first = 0;
                        while first < batch.len() {
                            let values =
                                &mut tiles[(batch.start + first) * variables + v * points..][..points];
                            for ((value, &change), &is_implicit) in
                                values.iter_mut().zip(&changes[first..]).zip(&is_implicit[first..])
                            {
                                *value = *value + change.keep(!V::mask_of(is_implicit));
                            }
                            first += points;
                        }
                    }
                    if is_implicit == [0; BATCH] {
                        continue;
                    }
                    for (n, vector) in batch.enumerate().filter(|&(n, _)| is_implicit[n] != 0) {
                        let (t, point) = (vector / points, vector % points);
                        // The limiter has yet to repair the other points, and the source cannot be evaluated there.
                        let is_physical =
                            self.rates.is_physical(&tiles[t * variables * points + point..], points);
                        for lane in
                            set_lanes(V::mask_of(is_implicit[n] & !is_spared[n] & own[t]) & is_physical)
                        {
                            self.waiting.push(Point { vector, lane, is_stiff: is_stiff[n] >> lane & 1 == 1 });
                            if self.waiting.len() == V::WIDTH {
                                self.solve(tiles, places, step);
                            }
                        }
                    }
                }
            },
        );
        if !self.waiting.is_empty() {
            self.solve(tiles, places, step);
        }
    }

    /// Tries the changes of the batch with a `number` on its `count` new values. Returns the lanes of each in which the
    /// source is stiff, and all those in which it must be implicit.
    #[inline(always)]
    fn judge(&mut self, number: usize, count: usize, step: Step) -> [[u8; BATCH]; 2] {
        let Self { rates, new, room, .. } = self;
        let (old, changes, (weights, moved), count) =
            (&self.old[number], &self.changes[number], &mut **room, count.min(BATCH));
        for (&v, changes) in rates.active.iter().zip(changes) {
            let values = &mut new[v];
            for n in 0..count {
                values[n] = values[n] + changes[n];
            }
        }
        let is_physical = rates.weigh([old, new], count, weights);
        let all = V::first(V::WIDTH).bits() as u8;
        let (mut is_implicit, mut is_suspect) =
            (is_physical.map(|lanes| !lanes & all), [if step.is_last { all } else { 0 }; BATCH]);
        is_implicit[count..].fill(0);
        for (&v, changes) in rates.active.iter().zip(changes) {
            let ((own, factor), values, firsts) = (rates.weight(weights, v), &new[v], &new[0]);
            for n in 0..count * usize::from(!step.is_last) {
                is_suspect[n] |=
                    (!(changes[n].abs() * factor * own[n]).le(V::splat(SMALL) * weights[3][n])).bits() as u8;
            }
            for n in 0..count * usize::from(rates.bounded().contains(&v)) {
                // The rest of the stage may have left it beyond a bound, and then the source must not take it further.
                let [lower, upper] = rates.bounds(&[firsts[n]]);
                let excess = (lower - values[n]).min(-changes[n]).max((values[n] - upper).min(changes[n]));
                is_implicit[n] |=
                    (excess * factor * own[n]).gt(V::splat(ARRIVED) * weights[3][n]).bits() as u8;
            }
        }
        let mut is_stiff = [0; BATCH];
        if is_suspect == is_stiff {
            return [is_stiff, is_implicit];
        }

        for n in 0..count {
            moved[n] = V::splat(NEGLIGIBLE) * weights[3][n];
        }
        for (v, (old, new)) in old.iter().zip(&*new).enumerate().take(rates.variables) {
            let (weights, factor) = rates.weight(weights, v);
            for n in 0..count {
                moved[n] = ((new[n] - old[n]).abs() * factor * weights[n]).max(moved[n]);
            }
        }
        rates.evaluate(new, count);
        for (k, (&v, changes)) in rates.active.iter().zip(changes).enumerate() {
            let (rate, (own, factor)) = (rates.machine.output(k), rates.weight(weights, v));
            for n in 0..count {
                let difference = (V::splat(step.dt) * rate(n) - changes[n]).abs() * factor * own[n];
                is_stiff[n] |=
                    is_suspect[n] & !(difference.le(V::splat(STIFF * step.share()) * moved[n]).bits() as u8);
            }
        }
        [is_stiff, std::array::from_fn(|n| is_stiff[n] | is_implicit[n])]
    }

    /// For the points that are waiting.
    #[inline(never)]
    fn solve(&mut self, tiles: &mut [V], (positions, points): Places<V>, step: Step) {
        let (variables, states) = (self.rates.variables, &mut self.solver.states);
        let at = |n: usize, v: usize, planes: usize| (n / points * planes + v) * points + n % points;
        for (slot, &Point { vector: n, lane, .. }) in self.waiting.iter().enumerate() {
            let place = (0..2).map(|axis| positions.get(at(n, axis, 2)).map_or(0.0, |it| it.lanes()[lane]));
            let values = (0..variables).map(|v| tiles[at(n, v, variables)].lanes()[lane]).chain(place);
            states.iter_mut().zip(values).for_each(|(state, value)| state[0].lanes_mut()[slot] = value);
        }
        let failures = self.solver.advance(&mut self.rates, self.waiting.len(), step.dt);
        for (slot, point @ Point { vector: n, lane, is_stiff }) in self.waiting.drain(..).enumerate() {
            let (has_failed, size) = (failures >> slot & 1 == 1, BATCH / points * points);
            for (k, &v) in self.rates.active.iter().enumerate() {
                let (value, change) =
                    (&mut tiles[at(n, v, variables)].lanes_mut()[lane], self.changes[n / size][k][n % size]);
                // Other points of the cell may make up for one that a mild source takes too far.
                *value = if has_failed {
                    *value + change.lanes()[lane]
                } else {
                    self.solver.states[v][0].lanes()[slot]
                };
            }
            self.failed.extend((has_failed && is_stiff).then_some(point));
        }
    }
}

impl<V: Lanes> UserSource for Kernel<V> {
    fn evaluate(&mut self, state: &Field, piece: &Piece, step: Step) {
        let positions = state.positions();
        self.rates.tracer_weights = state.scales.tracer_weights;
        self.find_changes(
            vectors(state.piece(piece)),
            (positions.as_ref().map_or(&[], |it| vectors(it.piece(piece))), self.points),
            step,
        );
    }

    fn add(&mut self, state: &mut Field, piece: &Piece, step: Step) {
        let (positions, mut own) = (state.positions(), std::mem::take(&mut self.own));
        own.clear();
        own.extend(piece.tiles.clone().map(|t| state.own_bits(piece.j, t)));
        let places = (positions.as_ref().map_or(&[][..], |it| vectors(it.piece(piece))), self.points);
        self.add_changes(vectors_mut(state.piece_mut(piece)), places, &own, step);
        let first = piece.j as usize * state.cells()[0] + (piece.tiles.start - 1) * V::WIDTH;
        self.inadmissible
            .extend(self.failed.iter().map(|it| first + it.vector / self.points * V::WIDTH + it.lane));
        self.own = own;
    }

    fn advance_volumes(
        &mut self,
        old: &[Values],
        centre: &dyn Fn(usize) -> [f64; 2],
        new: &mut dyn Iterator<Item = &mut Values>,
        (weights, step): (&Fractions, Step),
    ) {
        let [mut values, mut positions] = std::mem::take(&mut self.packed);
        let pack = |vectors: &mut [V], lane: usize, numbers: &[f64]| {
            vectors.iter_mut().zip(numbers).for_each(|(it, &number)| it.lanes_mut()[lane] = number)
        };
        self.rates.tracer_weights = *weights;
        for first in (0..).step_by(V::WIDTH) {
            let mut batch: [_; 8] =
                std::array::from_fn(|lane| if lane < V::WIDTH { new.next() } else { None });
            let count @ 1.. = batch.iter().flatten().count() else { break };
            for lane in 0..count {
                pack(&mut values, lane, &old[first + lane]);
                pack(&mut positions, lane, &centre(first + lane));
            }
            self.find_changes(&values, (&positions, 1), step);
            batch.iter().flatten().enumerate().for_each(|(lane, new)| pack(&mut values, lane, &new[..]));
            self.add_changes(&mut values, (&positions, 1), &[u8::MAX >> (8 - count)], step);
            self.failed.iter().for_each(|it| values[0].lanes_mut()[it.lane] = f64::NAN);
            for (lane, new) in batch.iter_mut().flatten().enumerate() {
                new.iter_mut().zip(&values).for_each(|(new, value)| *new = value.lanes()[lane]);
            }
        }
        self.packed = [values, positions];
    }

    fn take_inadmissible(&mut self, cells: &mut Vec<usize>) {
        cells.append(&mut self.inadmissible);
    }
}
