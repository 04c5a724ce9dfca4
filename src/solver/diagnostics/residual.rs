//! How fast the solution still changes, for `time.steady`.

use super::totals::{BATCH, add_exactly};
use crate::grid::{Band, Field};
use crate::parallel::ExactSum;
use crate::simd::Lanes;

/// Below this share of the largest residual, a flow counts as settling.
const SETTLING: f64 = 1e-2;

/// The mean rate of change of the density and the energy, each over its own mean, or that of a scalar.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Residual {
    pub largest: f64,
    /// That of the last step, over the largest.
    pub share: f64,
}

impl Residual {
    pub(in crate::solver) const UNKNOWN: Self = Self { largest: 0.0, share: 1.0 };

    pub(in crate::solver) fn is_settling(self) -> bool {
        self.share < SETTLING
    }
}

/// Given two states, their bands, the points of a cell and the last variable: adds the sizes of the differences in the
/// first and in that variable to two sums. A point counts once for each finest cell that its own covers.
pub(in crate::solver) type Differences = fn([&Field; 2], &[Band], [usize; 3], &mut [ExactSum]);

/// The array holds the dimensions, the points of a cell and the last variable.
pub(in crate::solver) fn differences<V: Lanes>(
    [now, before]: [&Field; 2],
    bands: &[Band],
    [dimensions, points, last]: [usize; 3],
    sums: &mut [ExactSum],
) {
    V::run(
        #[inline(always)]
        || {
            let mut sizes = [V::zero(); BATCH];
            for (band, j) in bands.iter().flat_map(|band| band.rows.clone().map(move |j| (band, j))) {
                for (first, (v, sum)) in
                    band.tiles.clone().step_by(BATCH).flat_map(|t| [(t, (0, 0)), (t, (last, 1))])
                {
                    let tiles = first..band.tiles.end.min(first + BATCH);
                    for (size, t) in sizes.iter_mut().zip(tiles.clone()) {
                        let (now_values, old) = (
                            &now.tile::<V>(j, t)[v * points..][..points],
                            &before.tile::<V>(j, t)[v * points..],
                        );
                        *size = V::zero();
                        for (&value, &old) in now_values.iter().zip(old) {
                            *size = *size + (value - old).abs();
                        }
                        *size = size.keep(V::mask_of(now.gas_bits(j, t)) & size.lt(V::splat(f64::INFINITY)));
                    }
                    add_exactly(
                        &mut sizes[..tiles.len()],
                        (1 << (dimensions * band.halvings)) as f64,
                        &mut sums[sum],
                    );
                }
            }
        },
    )
}
