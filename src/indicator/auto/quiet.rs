//! Skipping uniform gas, whose details are surely negligible.
//!
//! The size of a change δ of a state r is a norm, so it is at most Σ w_v |δ_v|, where w_v is the size of a unit
//! change of variable v. A detail is at most g times the largest distance of a value from r, where g is the sum
//! of its weights' magnitudes. So two cells with Σ (w_v (u_v − r_v))² ≤ τ² have a detail of at most 2 g τ.

use std::ops::Range;

use crate::equations::{Law, MAX_VARIABLES, State};
use crate::grid::{Field, Tile, TileRow};
use crate::indicator::pairs::Weights;
use crate::simd::{Lanes, Mask};

/// More than the round-off of a detail, as a share of the values.
const ROUND_OFF: f64 = 1e-14;
/// Leaves room for w_v to be taken at r and not at the pair's mean.
const SAFETY: f64 = 0.75;

pub(super) trait QuietEnds {
    /// What is left of a piece without the tiles at its ends whose lower faces all have negligible details.
    fn trim(&mut self, field: &Field, j: usize, tiles: Range<usize>) -> Range<usize>;

    /// The field is about to change.
    fn forget(&mut self);
}

pub(super) fn quiet_ends<V: Lanes, L: Law, const N: usize>(law: L, negligible: f64) -> Box<dyn QuietEnds> {
    let gain: f64 = Weights::new(N - 1, 1.0).detail.as_flattened().iter().map(|weight| weight.abs()).sum();
    let zeros = [V::zero(); MAX_VARIABLES];
    Box::new(Ends::<V, L, N> {
        law,
        tolerance: SAFETY * negligible / (2.0 * gain),
        ends: [End { reference: zeros, weights: zeros, most: V::zero(), count: 0 }; 2],
        next: None,
    })
}

struct Ends<V, L, const N: usize> {
    law: L,
    /// τ.
    tolerance: f64,
    ends: [End<V>; 2],
    /// The row and the tiles just above the latest piece.
    next: Option<(usize, Range<usize>)>,
}

#[derive(Clone, Copy)]
struct End<V> {
    /// r, each w_v², and τ² less the round-off.
    reference: State<V>,
    weights: State<V>,
    most: V,
    /// The tiles at this end of the latest piece that were close to r.
    count: usize,
}

impl<V: Lanes, L: Law, const N: usize> Ends<V, L, N> {
    /// Takes a tile's first value for r, unless its densities already rule that out.
    #[inline(always)]
    fn end_at(&self, tile: Tile<V, L, N>, own: V::Mask) -> Option<End<V>> {
        let (first, zeros) = (tile.point(0), [V::zero(); MAX_VARIABLES]);
        let mut end =
            End { reference: zeros, weights: zeros, most: V::splat(self.tolerance.powi(2)), count: 0 };
        for v in 0..L::VARIABLES {
            end.reference[v] = V::splat(first[v].lanes()[0]);
        }
        if (own & (first[0] - end.reference[0]).abs().gt(V::splat(self.tolerance) * first[0])).any() {
            return None;
        }
        for v in 0..L::VARIABLES {
            let (mut unit, error) = (zeros, V::splat(ROUND_OFF) * end.reference[v]);
            unit[v] = V::splat(1.0);
            end.weights[v] = self.law.squared_change(&end.reference, &unit);
            end.most = (error * error).mul_subtract_from(end.weights[v], end.most);
        }
        Some(end)
    }
}

impl<V: Lanes> End<V> {
    #[inline(always)]
    fn is_close<L: Law, const N: usize>(&self, tile: Tile<V, L, N>) -> V::Mask {
        let (mut total, points) = (V::zero(), Tile::<V, L, N>::POINTS);
        for v in 0..L::VARIABLES {
            let mut sum = V::zero();
            for point in 0..points {
                let distance = tile.values()[v * points + point] - self.reference[v];
                sum = distance.mul_add(distance, sum);
            }
            total = sum.mul_add(self.weights[v], total);
        }
        total.le(self.most)
    }
}

impl<V: Lanes, L: Law, const N: usize> QuietEnds for Ends<V, L, N> {
    fn trim(&mut self, field: &Field, j: usize, tiles: Range<usize>) -> Range<usize> {
        if self.next.replace((j + 1, tiles.clone())) != Some((j, tiles.clone())) {
            self.ends.iter_mut().for_each(|end| end.count = 0);
        }
        V::run(
            #[inline(always)]
            || {
                // The tile before the piece counts too, for the faces between them.
                let (row, nx) = (TileRow::<V, L, N>::new(field, j as isize), field.cells()[0]);
                let (mut left, mut quiet) = (tiles.len() + 1, [0; 2]);
                for side in [1, 0] {
                    let below = std::mem::take(&mut self.ends[side].count);
                    if below == 0 {
                        let t = [tiles.start, tiles.end - 1][side];
                        let Some(end) = self.end_at(row.tile(t), V::first(nx - (t - 1) * V::WIDTH)) else {
                            continue;
                        };
                        self.ends[side] = end;
                    }
                    let (end, mut count) = (&mut self.ends[side], 0);
                    while count < left {
                        let t = if side == 0 { tiles.start - 1 + count } else { tiles.end - 1 - count };
                        if t > 0 && (V::first(nx - (t - 1) * V::WIDTH) & !end.is_close(row.tile(t))).any() {
                            break;
                        }
                        count += 1;
                    }
                    (end.count, left, quiet[side]) =
                        (count, left - count, count.min(below).saturating_sub(1));
                }
                tiles.start + quiet[0]..tiles.end - quiet[1]
            },
        )
    }

    fn forget(&mut self) {
        self.next = None;
    }
}

#[cfg(test)]
mod tests {
    use super::super::rule::{Sensitivity, SquaredSize};
    use super::*;
    use crate::equations::{Euler, Pure};
    use crate::grid::{Geometry, Grid};
    use crate::indicator::{details::Details, pairs::pair_kernel};
    use crate::parallel::{Comm, Team};
    use crate::simd::Emulated512 as V;

    /// Disturbs one variable of a uniform gas at sparse points, by 10⁻¹² to 10⁻² of its size.
    fn check<const N: usize>(gas: [f64; 4], disturbed: usize) {
        let (geometry, cells, law) = (Geometry::Planar, [61, 400], Euler::<2>(Pure(1.4)));
        let grid =
            Grid { geometry, dimensions: 2, cells, lower: [0.0; 2], upper: [1.0; 2], periodic: [false; 2] };
        let (team, sensitivity) =
            (Team::new(&Comm::serial(), &grid).unwrap(), Sensitivity::new(N - 1, true, true));
        let mut field = Field::new(&team.block, 2, 4 * N * N, V::WIDTH);
        for (n, value) in field.data_mut().iter_mut().enumerate() {
            let (v, hash) = (n / V::WIDTH / (N * N) % 4, xxhash_rust::xxh3::xxh3_64(&n.to_le_bytes()));
            let is_disturbed = v == disturbed && hash.is_multiple_of(50 * (N * N) as u64);
            let size = libm::exp10(-12.0 + 10.0 * hash as f64 / u64::MAX as f64);
            *value = gas[v] + if is_disturbed { size * gas[v].max(gas[0]) } else { 0.0 };
        }
        let kernel = pair_kernel::<V, Euler<2>, N>(SquaredSize { law, sensitivity }, 0);
        let mut details = Details::new(kernel, &team, V::WIDTH, sensitivity.margin());
        let (mut quiet, mut skipped) = (quiet_ends::<V, _, N>(law, sensitivity.negligible()), 0);
        for (tiles, j) in [1..5, 5..9].into_iter().flat_map(|it| (0..cells[1]).map(move |j| (it.clone(), j)))
        {
            let busy = quiet.trim(&field, j, tiles.clone());
            details.scan(&field, j, tiles.clone(), tiles.clone());
            for i in (1..cells[0]).filter(|i| tiles.contains(&(i / 8 + 1)) && !busy.contains(&(i / 8 + 1))) {
                let (faces, first) = (&details.faces, details.faces.patches[0].first);
                let sizes = [0, 1].map(|axis| faces.planes[axis][first[axis] + j * faces.strides[axis] + i]);
                assert!(sizes.iter().all(|size| size.abs() < sensitivity.negligible().powi(2)), "({i}, {j})");
                skipped += 1;
            }
        }
        assert!(skipped > team.block.cell_count() / 10);
    }

    #[test]
    fn only_negligible_details_are_skipped() {
        // At rest, and at a Mach number of a thousand.
        for gas in [[1.4, 0.0, 0.0, 2.5], [1.0, 600.0, 800.0, 500_001.8]] {
            for check in [check::<1>, check::<2>, check::<3>, check::<5>] {
                (0..4).for_each(|disturbed| check(gas, disturbed));
            }
        }
    }
}
