//! What is read off the state once a step: totals, extremes, and the fastest wave.

use std::ops::Range;

use super::totals::{BATCH, add_exactly, batches};
use crate::basis::{Basis, Row};
use crate::equations::{Law, State, splat_state};
use crate::grid::{Band, Field, Grid, Tile, TileRow};
use crate::parallel::ExactSum;
use crate::simd::{Lanes, prefetch, set_lanes};

/// One block's findings.
pub(in crate::solver) struct Findings {
    /// The sum of the cells' means, each as often as it covers a finest cell.
    pub totals: State<ExactSum>,
    /// The largest λ_x/Δx + λ_y/Δy of the means and the boundary states, for the finest cells.
    pub rate: f64,
    /// The largest of either term by itself.
    pub reach: f64,
    /// Minus the lowest density and pressure at the Gauss points; for a scalar, minus its lowest
    /// value, and its highest.
    pub extremes: [f64; 2],
    /// The same for a scalar with the boundary states included.
    pub range: [f64; 2],
    /// The first cell, `[j][i]`, whose mean is not finite or, for a gas, not positive.
    pub unphysical: Option<usize>,
}

pub(in crate::solver) trait Diagnostics {
    /// Takes in some tiles of a pair of a band's rows, which are in the cache. See [`batches`].
    fn scan(&mut self, state: &Field, band: &Band, rows: Range<isize>, tiles: Range<usize>);

    /// Takes in whole bands. A cell whose rate is `too_fast` or more counts as unphysical.
    fn scan_bands(&mut self, state: &Field, bands: &[Band], too_fast: f64);

    /// What was found since the last call, together with the states at the boundaries.
    fn findings(&mut self, boundary_states: &mut dyn Iterator<Item = State<f64>>) -> Findings;

    /// λ_x/Δx + λ_y/Δy of one state.
    fn rate_of(&self, state: State<f64>) -> f64;

    /// The rate of the fastest wave that lies between a scalar's extremes rather than at a cell's mean.
    fn peak_rate(&self, range: [f64; 2]) -> f64;
}

pub(in crate::solver) fn diagnostics<V: Lanes, L: Law, const N: usize>(
    law: L,
    grid: &Grid,
) -> Box<dyn Diagnostics> {
    let inverse_spacing =
        [0, 1].map(|axis| if axis < L::DIMENSIONS { 1.0 / grid.spacing(axis) } else { 0.0 });
    Box::new(DiagnosticsKernel::<V, L, N> {
        cells: Cells { law, mean: Basis::new(N - 1).mean(), inverse_spacing },
        maxima: Maxima::new(),
        totals: [ExactSum::new(); _],
        means: [[V::zero(); BATCH]; _],
        count: 0,
    })
}

struct DiagnosticsKernel<V, L, const N: usize> {
    cells: Cells<L, N>,
    maxima: Maxima<V>,
    totals: State<ExactSum>,
    /// The first `count` of these wait to be added to the totals.
    means: State<[V; BATCH]>,
    count: usize,
}

/// Those of [`Findings`] so far, in each lane.
#[derive(Clone, Copy)]
struct Maxima<V> {
    rate: V,
    reach: V,
    extremes: [V; 2],
    unphysical: usize,
}

impl<V: Lanes> Maxima<V> {
    fn new() -> Self {
        let lowest = V::load(&[f64::NEG_INFINITY; 8]);
        Self { rate: V::zero(), reach: V::zero(), extremes: [lowest; 2], unphysical: usize::MAX }
    }
}

#[derive(Clone, Copy)]
struct Cells<L, const N: usize> {
    law: L,
    mean: Row,
    inverse_spacing: [f64; 2],
}

impl<L: Law, const N: usize> Cells<L, N> {
    #[inline(always)]
    fn rate<V: Lanes>(&self, speeds: [V; 2]) -> V {
        speeds[0] * V::splat(self.inverse_spacing[0]) + speeds[1] * V::splat(self.inverse_spacing[1])
    }

    #[inline(always)]
    fn reach<V: Lanes>(&self, speeds: [V; 2]) -> V {
        (speeds[0] * V::splat(self.inverse_spacing[0])).max(speeds[1] * V::splat(self.inverse_spacing[1]))
    }

    /// Raises `extremes`, in the form of [`Findings::extremes`], to cover a tile's points. It asks for the
    /// values that lie `ahead` bytes further on.
    #[inline(always)]
    fn cover<V: Lanes>(&self, extremes: [V; 2], tile: Tile<V, L, N>, ahead: usize) -> [V; 2] {
        let (mut first, mut second) = (V::splat(f64::INFINITY), V::splat(f64::INFINITY));
        for point in 0..Tile::<V, L, N>::POINTS {
            let u = tile.point(point);
            (first, second) =
                (u[0].min(first), if L::IS_GAS { self.law.pressure(&u) } else { -u[0] }.min(second));
            for line in 0..(L::VARIABLES * V::WIDTH).div_ceil(8) * usize::from(ahead > 0) {
                prefetch(&tile.values()[point * L::VARIABLES], (ahead + 64 * line) / size_of::<V>());
            }
        }
        [(-first).max(extremes[0]), (-second).max(extremes[1])]
    }
}

impl<V: Lanes, L: Law, const N: usize> DiagnosticsKernel<V, L, N> {
    /// See [`Cells::cover`] for `ahead`.
    fn examine(
        &mut self,
        state: &Field,
        (band, rows, tiles): (&Band, Range<isize>, Range<usize>),
        too_fast: f64,
        ahead: usize,
    ) {
        if self.count + tiles.len() > BATCH {
            self.add_means();
        }
        V::run(
            #[inline(always)]
            || {
                let (cells, Maxima { mut rate, mut reach, mut extremes, mut unphysical }) =
                    (self.cells, self.maxima);
                let (weight, first) = (V::splat((1 << (L::DIMENSIONS * band.halvings)) as f64), self.count);
                for j in rows.clone() {
                    let row = TileRow::<V, L, N>::new(state, j).tiles(tiles.clone());
                    for ((n, t), tile) in (first..BATCH).zip(tiles.clone()).zip(row) {
                        let covered = cells.cover(extremes, tile, ahead);
                        let (mean, inside) = (tile.mean(&cells.mean), state.own::<V>(j, t));
                        let speeds = cells.law.wave_speeds(&mean);
                        let own_rate = cells.rate(speeds);
                        let sound = inside & cells.law.is_admissible(&mean) & own_rate.lt(V::splat(too_fast));
                        if let Some(lane) = set_lanes(inside & !sound).next() {
                            unphysical =
                                unphysical.min(j as usize * state.cells()[0] + (t - 1) * V::WIDTH + lane);
                        }
                        (rate, reach) =
                            (own_rate.keep(sound).max(rate), cells.reach(speeds).keep(sound).max(reach));
                        extremes = [
                            V::select(sound, covered[0], extremes[0]),
                            V::select(sound, covered[1], extremes[1]),
                        ];
                        for v in 0..L::VARIABLES {
                            let mean = weight * mean[v].keep(sound);
                            self.means[v][n] = if j == rows.start { mean } else { mean + self.means[v][n] };
                        }
                    }
                }
                self.maxima = Maxima { rate, reach, extremes, unphysical };
            },
        );
        self.count += tiles.len();
    }

    fn add_means(&mut self) {
        let count = std::mem::take(&mut self.count);
        for (means, total) in self.means.iter_mut().zip(&mut self.totals).take(L::VARIABLES) {
            add_exactly(&mut means[..count], 1.0, total);
        }
    }
}

impl<V: Lanes, L: Law, const N: usize> Diagnostics for DiagnosticsKernel<V, L, N> {
    fn scan(&mut self, state: &Field, band: &Band, rows: Range<isize>, tiles: Range<usize>) {
        for first in tiles.clone().step_by(BATCH) {
            self.examine(state, (band, rows.clone(), first..tiles.end.min(first + BATCH)), f64::INFINITY, 0);
        }
    }

    fn scan_bands(&mut self, state: &Field, bands: &[Band], too_fast: f64) {
        batches(bands).for_each(|batch| self.examine(state, batch, too_fast, 4096));
    }

    fn findings(&mut self, boundary_states: &mut dyn Iterator<Item = State<f64>>) -> Findings {
        self.add_means();
        let Maxima { rate, reach, extremes, unphysical } = std::mem::replace(&mut self.maxima, Maxima::new());
        let extremes = extremes.map(V::largest);
        let mut findings = Findings {
            totals: std::mem::replace(&mut self.totals, [ExactSum::new(); _]),
            rate: rate.largest(),
            reach: reach.largest(),
            extremes,
            range: extremes,
            unphysical: (unphysical < usize::MAX).then_some(unphysical),
        };
        V::run(
            #[inline(always)]
            || {
                for given in boundary_states {
                    let speeds = self.cells.law.wave_speeds(&splat_state::<V>(given));
                    findings.rate = findings.rate.max(self.cells.rate(speeds).lanes()[0]);
                    findings.reach = findings.reach.max(self.cells.reach(speeds).lanes()[0]);
                    findings.range = [findings.range[0].max(-given[0]), findings.range[1].max(given[0])];
                }
                findings
            },
        )
    }

    fn rate_of(&self, state: State<f64>) -> f64 {
        V::run(
            #[inline(always)]
            || self.cells.rate(self.cells.law.wave_speeds(&splat_state::<V>(state))).lanes()[0],
        )
    }

    fn peak_rate(&self, [lowest, highest]: [f64; 2]) -> f64 {
        V::run(
            #[inline(always)]
            || {
                self.cells
                    .rate([self.cells.law.peak_speed_between(V::splat(lowest), V::splat(highest)); 2])
                    .lanes()[0]
            },
        )
    }
}
