//! The user's own `[source]`.
//!
//! It is a term of each Runge–Kutta stage like any other, and so keeps the scheme's order. But where an Euler step would
//! change the rates themselves by much, or would leave the physical states, the point takes the rest of the stage first,
//! and then the source by an implicit method.

mod rates;
mod stiff;

use super::step::Step;
use crate::case::{BATCH, Case, Source};
use crate::equations::{Fractions, Values};
use crate::grid::{Field, Piece};
use crate::simd::{Lanes, Mask, set_lanes, vectors, vectors_mut};
use rates::{Rates, States};
use stiff::{ARRIVED, StiffSolver};

/// A source is stiff where an Euler step changes the rates by more than this share of them.
const STIFF: f64 = 0.5;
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
    Box::new(Kernel {
        points,
        depends_on_state: source.depends_on_state(),
        states: rates.states(),
        changes: vec![V::zero(); strip * points * rates.active.len()],
        stiff: vec![0; strip * points],
        solver: StiffSolver::new(&rates),
        waiting: Vec::with_capacity(V::WIDTH),
        failed: Vec::new(),
        inadmissible: Vec::new(),
        own: Vec::with_capacity(strip),
        packed: [rates.variables, 2].map(|count| vec![V::zero(); count]),
        rates,
    })
}

/// Its lists have an entry for each *vector of points*, which is one Gauss point of one tile.
struct Kernel<V> {
    rates: Rates<V>,
    points: usize,
    depends_on_state: bool,
    states: States<V>,
    /// What an Euler step adds to each variable that has a rate, and the lanes in which the source is stiff.
    changes: Vec<V>,
    stiff: Vec<u8>,
    solver: StiffSolver<V>,
    /// The vector and the lane of each point that the solver holds, and of those in which it has failed.
    waiting: Vec<[usize; 2]>,
    failed: Vec<[usize; 2]>,
    inadmissible: Vec<usize>,
    /// The lanes of each tile that hold a cell.
    own: Vec<u8>,
    /// The values and the positions of a vector of control volumes.
    packed: [Vec<V>; 2],
}

/// Some tiles' positions, which are empty unless the source needs them, and the points of a tile.
type Places<'a, V> = (&'a [V], usize);

impl<V: Lanes> Kernel<V> {
    /// Finds the changes in some `tiles`.
    fn find_changes(&mut self, tiles: &[V], (positions, points): Places<V>, step: Step) {
        let (variables, size) = (self.rates.variables, self.rates.active.len());
        self.rates.machine.set_time(step.time);
        let each = BATCH / points;
        for (batch, tiles) in tiles.chunks(each * variables * points).enumerate() {
            let (first, count) = (batch * each * points, tiles.len() / variables);
            V::run(
                #[inline(always)]
                || {
                    let sources = [
                        (0, variables, tiles),
                        (variables, 2, positions.get(2 * first..2 * (first + count)).unwrap_or_default()),
                    ];
                    for (offset, planes, values) in
                        sources.into_iter().skip(usize::from(!self.depends_on_state))
                    {
                        for (t, tile) in values.chunks_exact(planes * points).enumerate() {
                            for (plane, states) in tile.chunks_exact(points).zip(&mut self.states[offset..]) {
                                for (state, &value) in states[t * points..].iter_mut().zip(plane) {
                                    *state = value;
                                }
                            }
                        }
                    }
                },
            );
            self.rates.evaluate(&self.states, count);
            V::run(
                #[inline(always)]
                || {
                    for k in 0..size {
                        for n in 0..count {
                            self.changes[(first + n) * size + k] =
                                V::splat(step.dt) * self.rates.machine.output(k, n);
                        }
                    }
                },
            );
            if self.depends_on_state {
                self.find_stiff(first, count, step);
            }
        }
    }

    /// For the batch at hand, which has `count` vectors from the `first` on.
    fn find_stiff(&mut self, first: usize, count: usize, step: Step) {
        V::run(
            #[inline(always)]
            || {
                let (Self { rates, states, changes, stiff, .. }, count) = (self, count.min(BATCH));
                let (size, whole) = (rates.active.len(), V::splat(1.0 / step.share()));
                let (changes, mut largest, mut is_notable) =
                    (&changes[first * size..], [V::zero(); BATCH], V::first(0));
                for (k, &v) in rates.active.iter().enumerate() {
                    for n in 0..count {
                        let own =
                            changes[n * size + k].abs() / rates.scale(&states.as_flattened()[n..], BATCH, v);
                        // A NaN is notable.
                        largest[n] = V::select(own.le(own), own.max(largest[n]), V::splat(f64::INFINITY));
                        is_notable = is_notable | largest[n].gt(V::splat(NEGLIGIBLE));
                    }
                }
                stiff[first..][..count].fill(0);
                if !is_notable.any() {
                    return;
                }
                for (k, &v) in rates.active.iter().enumerate() {
                    for n in 0..count {
                        states[v][n] = whole.mul_add(changes[n * size + k], states[v][n]);
                    }
                }
                rates.evaluate(states, count);
                for (k, &v) in rates.active.iter().enumerate() {
                    for n in 0..count {
                        let difference =
                            (V::splat(step.dt) * rates.machine.output(k, n) - changes[n * size + k]).abs();
                        let allowed = V::splat(STIFF)
                            * largest[n].min(V::splat(1.0))
                            * rates.scale(&states.as_flattened()[n..], BATCH, v);
                        stiff[first + n] |=
                            (largest[n].gt(V::splat(NEGLIGIBLE)) & !difference.le(allowed)).bits() as u8;
                    }
                }
            },
        )
    }

    /// Adds the changes to the new values of those `tiles`, in the lanes of each that are `own`. Notes the points that fail.
    fn add_changes(&mut self, tiles: &mut [V], places @ (_, points): Places<V>, own: &[u8], step: Step) {
        let (size, values) = (self.rates.active.len(), self.rates.variables * points);
        self.failed.clear();
        V::run(
            #[inline(always)]
            || {
                for t in 0..tiles.len() / values {
                    let own = V::mask_of(own[t]);
                    for point in 0..points {
                        let (n, state) = (t * points + point, &mut tiles[t * values..][..values][point..]);
                        let (rates, changes) = (&self.rates, &self.changes[n * size..][..size]);
                        let mut before = [V::zero(); size_of::<Values>() / size_of::<f64>()];
                        for (k, &v) in rates.active.iter().enumerate() {
                            before[k] = state[v * points];
                            state[v * points] = before[k] + changes[k];
                        }
                        if !self.depends_on_state {
                            continue;
                        }
                        let (mut is_implicit, [lower, upper]) = (
                            V::mask_of(self.stiff[n]) | !rates.is_physical(state, points),
                            rates.bounds(state),
                        );
                        for (k, &v) in
                            rates.active.iter().enumerate().filter(|(_, v)| rates.bounded().contains(v))
                        {
                            let (value, slack) =
                                (state[v * points], V::splat(ARRIVED) * rates.scale(state, points, v));
                            is_implicit = is_implicit
                                | value.lt(lower.min(before[k]) - slack)
                                | value.gt(upper.max(before[k]) + slack);
                        }
                        if !(is_implicit & own).any() {
                            continue;
                        }
                        for (k, &v) in rates.active.iter().enumerate() {
                            state[v * points] = V::select(is_implicit, before[k], state[v * points]);
                        }
                        // The limiter has yet to repair the other points, and the source cannot be evaluated there.
                        for lane in set_lanes(is_implicit & own & rates.is_physical(state, points)) {
                            self.waiting.push([n, lane]);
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

    /// For the points that are waiting.
    #[inline(never)]
    fn solve(&mut self, tiles: &mut [V], (positions, points): Places<V>, step: Step) {
        let (variables, states) = (self.rates.variables, &mut self.solver.states);
        let at = |n: usize, v: usize, planes: usize| (n / points * planes + v) * points + n % points;
        for (slot, &[n, lane]) in self.waiting.iter().enumerate() {
            let place = (0..2).map(|axis| positions.get(at(n, axis, 2)).map_or(0.0, |it| it.lanes()[lane]));
            let values = (0..variables).map(|v| tiles[at(n, v, variables)].lanes()[lane]).chain(place);
            states.iter_mut().zip(values).for_each(|(state, value)| state[0].lanes_mut()[slot] = value);
        }
        let failures = self.solver.advance(&mut self.rates, self.waiting.len(), step.dt);
        for (slot, [n, lane]) in self.waiting.drain(..).enumerate() {
            let has_failed = failures >> slot & 1 == 1;
            for (k, &v) in self.rates.active.iter().enumerate() {
                let (value, change) = (
                    &mut tiles[at(n, v, variables)].lanes_mut()[lane],
                    self.changes[n * self.rates.active.len() + k],
                );
                // Other points of the cell may make up for one that a mild source takes too far.
                *value = if has_failed {
                    *value + change.lanes()[lane]
                } else {
                    self.solver.states[v][0].lanes()[slot]
                };
            }
            self.failed.extend((has_failed && self.stiff[n] >> lane & 1 == 1).then_some([n, lane]));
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
            .extend(self.failed.iter().map(|[n, lane]| first + n / self.points * V::WIDTH + lane));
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
            self.failed.iter().for_each(|&[_, lane]| values[0].lanes_mut()[lane] = f64::NAN);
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
