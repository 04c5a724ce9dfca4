//! A second-order finite-volume update for troubled cells.
//!
//! A troubled cell's Gauss values are read as the means of subcells as wide as the Gauss weights.
//! Its total is the same in both readings, so it may change between them at any stage. Each point
//! of a face has one flux, which the cells on both sides use.
//!
//! A tile with any troubled cell is computed in all its lanes, and the troubled ones are kept.

mod cut;
mod guard;

use super::{Advance, Limiter, PieceFluxes, Scheme};
use crate::equations::{Law, MAX_VARIABLES, State, splat_state};
use crate::grid::{Field, Marks, Piece, Tile, TileRow};
use crate::parallel::{Halo, Team};
use crate::simd::{Lanes, vectors, vectors_mut};
use cut::{Cut, Cutter, Rim};
use guard::Guard;

struct Subcell<V: Lanes, L, const N: usize> {
    cutter: Cutter<L, N>,
    guard: Guard<L, N>,
    spacing: [f64; 2],
    troubled: Marks,
    /// Along x, for the tiles from the one before the piece to the one after it.
    across: Vec<Cut<V, N>>,
    /// Along y, for the piece. They were made while the row below still had its old values.
    upwards: Vec<Cut<V, N>>,
    /// The same for the row above.
    next: Vec<Cut<V, N>>,
    /// For each row, the old values at the right end of the previous strip, by line.
    seams: Vec<[State<f64>; N]>,
    /// The new values of the piece's tiles that have troubled cells, in their order.
    results: Vec<V>,
}

pub(super) fn limiter<V: Lanes, L: Law, const N: usize>(
    law: L,
    scheme: &Scheme,
    team: &Team,
    strip: usize,
) -> Box<dyn Limiter> {
    let cuts = |count: usize| vec![Cut::zero(); count];
    Box::new(Subcell::<V, L, N> {
        cutter: Cutter::new(law, scheme.flux),
        guard: Guard::new(law, scheme.scales()),
        spacing: [0, 1].map(|axis| team.grid.spacing(axis)),
        troubled: Marks::new(&team.block, V::WIDTH),
        across: cuts(strip + 2),
        upwards: cuts(strip * (L::DIMENSIONS - 1)),
        next: cuts(strip * (L::DIMENSIONS - 1)),
        seams: vec![[[0.0; MAX_VARIABLES]; N]; team.block.cells[1]],
        results: Vec::with_capacity(strip * Tile::<V, L, N>::VALUES),
    })
}

impl<V: Lanes, L: Law, const N: usize> Subcell<V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;
    const POINTS: usize = Tile::<V, L, N>::POINTS;
    const VALUES: usize = Tile::<V, L, N>::VALUES;
    const FACE: usize = Self::LINES * L::VARIABLES;

    /// Cuts the row above along y, and replaces the fluxes between it and the piece.
    fn intercept_upwards(&mut self, state: &Field, Piece { j, tiles }: &Piece, above: &mut [V]) {
        V::run(
            #[inline(always)]
            || {
                // Only the lower rim of the top ghosts is used, which needs nothing above them.
                let rows = [*j, j + 1, (j + 2).min(state.cells()[1] as isize)]
                    .map(|j| TileRow::<V, L, N>::new(state, j));
                let marks = [self.troubled.row(*j), self.troubled.row(j + 1)];
                for (n, t) in tiles.clone().enumerate().filter(|&(_, t)| marks[0][t] | marks[1][t] != 0) {
                    let (lower, upper) = (&mut self.upwards[n], &mut self.next[n]);
                    if marks[0][t] == 0 || *j < 0 {
                        let beyond = [Self::ends(rows[0].tile(t), 1, 0), Self::ends(rows[1].tile(t), 1, 0)];
                        self.cutter.cut(rows[0].tile(t), 1, marks[0][t], &beyond, lower);
                    }
                    let beyond = [Self::ends(rows[0].tile(t), 1, 1), Self::ends(rows[2].tile(t), 1, 0)];
                    self.cutter.cut(rows[1].tile(t), 1, marks[1][t], &beyond, upper);
                    let fluxes = &mut above[n * Self::FACE..][..Self::FACE];
                    self.cutter.replace(
                        1,
                        [&lower.rims[1], &upper.rims[0]],
                        marks[0][t] | marks[1][t],
                        fluxes,
                    );
                }
            },
        )
    }

    /// Cuts the piece along x, and replaces the fluxes through its right faces.
    fn intercept_rightwards(&mut self, state: &Field, Piece { j, tiles }: &Piece, right: &mut [V]) {
        V::run(
            #[inline(always)]
            || {
                let (row, marks) = (TileRow::<V, L, N>::new(state, *j), self.troubled.row(*j));
                // The tile before the piece is either the ghost's or already updated.
                let first = if tiles.start == 1 { 0 } else { tiles.start };
                let faces_of = |t: usize| marks[t] | marks[t] >> 1 | (marks[t + 1] & 1) << (V::WIDTH - 1);
                for t in first..tiles.end + 1 {
                    let (before, after) = (
                        if t > first { faces_of(t - 1) } else { 0 },
                        if t < tiles.end { faces_of(t) } else { 0 },
                    );
                    if before | after == 0 {
                        continue;
                    }
                    let own = [Self::ends(row.tile(t), 0, 0), Self::ends(row.tile(t), 0, 1)];
                    let mut beyond = [
                        Self::ends(row.tile(t.max(1) - 1), 0, 1),
                        Self::ends(row.tile((t + 1).min(marks.len() - 1)), 0, 0),
                    ];
                    for line in 0..Self::LINES {
                        if t == first {
                            beyond[0][line] = splat_state(self.seams[*j as usize][line]);
                        }
                        for v in 0..L::VARIABLES {
                            beyond[0][line][v] = own[1][line][v].of_left_neighbour(beyond[0][line][v]);
                            beyond[1][line][v] = own[0][line][v].of_right_neighbour(beyond[1][line][v]);
                        }
                    }
                    let n = t + 1 - tiles.start;
                    self.cutter.cut(row.tile(t), 0, marks[t], &beyond, &mut self.across[n]);
                    if before != 0 {
                        let (lower, upper) = (&self.across[n - 1], &self.across[n]);
                        let shifted = Rim::of_right_neighbour::<L>(&lower.rims[0], &upper.rims[0]);
                        let fluxes = &mut right[(n - 1) * Self::FACE..][..Self::FACE];
                        self.cutter.replace(0, [&lower.rims[1], &shifted], before, fluxes);
                    }
                }
                if marks[tiles.end] & 1 != 0 {
                    let ends = Self::ends(row.tile(tiles.end - 1), 0, 1);
                    self.seams[*j as usize] =
                        ends.map(|state| state.map(|value| value.lanes()[V::WIDTH - 1]));
                }
            },
        )
    }

    /// The first (`side` 0) or the last value of each line along an axis.
    #[inline(always)]
    fn ends(tile: Tile<V, L, N>, axis: usize, side: usize) -> [State<V>; N] {
        let mut ends = [[V::zero(); MAX_VARIABLES]; N];
        for line in 0..Self::LINES {
            ends[line] = tile.point(Tile::<V, L, N>::index(axis, line, side * (N - 1)));
        }
        ends
    }

    /// The new values of the tiles with troubled cells, from the fluxes around each subcell.
    fn advance(&mut self, state: &Field, Piece { j, tiles }: &Piece, fluxes: &PieceFluxes, advance: Advance) {
        V::run(
            #[inline(always)]
            || {
                let (row, earlier) =
                    (TileRow::<V, L, N>::new(state, *j), TileRow::<V, L, N>::new(advance.earlier, *j));
                let (right, below, above) =
                    (vectors::<V>(fluxes.right), vectors::<V>(fluxes.below), vectors::<V>(fluxes.above));
                let rates = self.spacing.map(|spacing| self.cutter.rates(advance.dt / spacing));
                let marks = self.troubled.row(*j);
                for (n, t) in tiles.clone().enumerate().filter(|&(_, t)| marks[t] != 0) {
                    let start = self.results.len();
                    self.results.extend_from_slice(row.tile(t).values());
                    let (values, earlier) =
                        (&mut self.results[start..][..Self::VALUES], earlier.tile(t).values());
                    for v in 0..L::VARIABLES {
                        let mut changes = [[[V::zero(); N]; N]; 2];
                        for line in 0..Self::LINES {
                            let at = n * Self::FACE + line * L::VARIABLES + v;
                            let sides =
                                [right[at + Self::FACE].of_left_neighbour(right[at]), right[at + Self::FACE]];
                            changes[0][line] = self.across[n + 1].changes(line, v, sides, &rates[0]);
                            if L::DIMENSIONS == 2 {
                                changes[1][line] =
                                    self.upwards[n].changes(line, v, [below[at], above[at]], &rates[1]);
                            }
                        }
                        for point in 0..Self::POINTS {
                            let (at, q, p) = (v * Self::POINTS + point, point / N, point % N);
                            let mut change = changes[0][q][p] + changes[1][p][q];
                            if advance.weight != 0.0 {
                                change = V::splat(advance.weight).mul_add(earlier[at] - values[at], change);
                            }
                            values[at] = values[at] + change;
                        }
                    }
                }
            },
        )
    }

    fn any_troubled(&self, j: isize, tiles: std::ops::Range<usize>) -> bool {
        self.troubled.row(j)[tiles].iter().fold(0, |any, marks| any | marks) != 0
    }
}

impl<V: Lanes, L: Law, const N: usize> Limiter for Subcell<V, L, N> {
    fn adopt(&mut self, flags: &[u8], halo: &mut Halo) {
        self.troubled.assign(flags);
        halo.exchange(&mut self.troubled, 1);
        for (axis, side) in (0..L::DIMENSIONS).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            if !halo.has_neighbour(axis, side) {
                self.troubled.mirror(axis, side);
            }
        }
    }

    fn intercept(&mut self, state: &Field, piece: &Piece, fluxes: PieceFluxes, advance: Advance) {
        let Piece { j, tiles } = piece;
        let here = self.any_troubled(*j, tiles.start - 1..tiles.end + 1);
        self.results.clear();
        if L::DIMENSIONS == 2 && (here || self.any_troubled(j + 1, tiles.clone())) {
            self.intercept_upwards(state, piece, vectors_mut(fluxes.above));
        }
        if here && *j >= 0 {
            self.intercept_rightwards(state, piece, vectors_mut(fluxes.right));
            self.advance(state, piece, &fluxes, advance);
        }
        std::mem::swap(&mut self.upwards, &mut self.next);
    }

    fn overwrite(&mut self, state: &mut Field, piece: &Piece) {
        if self.results.is_empty() {
            return;
        }
        V::run(
            #[inline(always)]
            || {
                let marks = &self.troubled.row(piece.j)[piece.tiles.clone()];
                let tiles =
                    vectors_mut::<V>(state.piece_mut(piece)).chunks_exact_mut(Self::VALUES).zip(marks);
                let troubled = tiles.filter(|(_, marks)| **marks != 0);
                for ((tile, &marks), results) in troubled.zip(self.results.chunks_exact(Self::VALUES)) {
                    let chosen = V::mask_of(marks);
                    for n in 0..Self::VALUES {
                        tile[n] = V::select(chosen, results[n], tile[n]);
                    }
                }
            },
        )
    }

    fn screen(&mut self, state: &mut Field, piece: &Piece, flags: &mut [u8]) {
        self.guard.screen::<V>(state, piece, flags);
    }

    fn limit(&mut self, _: &mut Field, _: &mut [u8]) -> Option<usize> {
        self.guard.take_hopeless()
    }

    fn acts_after_the_update(&self) -> bool {
        false
    }
}
