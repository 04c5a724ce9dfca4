//! Measuring what each pair of adjacent cells would lose if it were one cell.

use std::marker::PhantomData;
use std::ops::Range;

use crate::basis::{Basis, Matrix, Row};
use crate::case::Case;
use crate::equations::{Law, MAX_VARIABLES};
use crate::grid::{Field, Tile};
use crate::multiwavelet::Filters;
use crate::simd::{Lanes, dot, vectors};

/// Details are judged for a gas's density, momentum and energy. A scalar has the first only.
/// The density's includes the mass that the details of each tracer's fraction stand for.
pub(super) const GROUPS: usize = 3;

/// The numbers kept for a pair: the mean square of each group's detail, the [`Relative`] loss, and the roots of the former.
pub(super) const PLANES: usize = 2 * GROUPS + 1;

/// Gas counts as cold if less than this share of its energy is heat, or if the motion within a pair has more than this share of the heat.
const COLD: f64 = 0.05;
/// There a false pressure counts this many times as much. The indicator would take it for a jump, and subcells would spread it.
const COLD_WEIGHT: f64 = 100.0;

/// The weights of the losses that are judged against a pair's own values. The relative loss is the largest of them.
#[derive(Clone, Copy)]
pub(in crate::solver) struct Relative {
    /// Of the squared details of density and energy, over their lowest values. A scalar's is not divided.
    pub jump: f64,
    /// The same for the details that would turn into a false pressure, over the lowest internal energy.
    pub heat: f64,
}

pub(in crate::solver) trait DetailKernel {
    /// For the lower faces of some tiles, as `[axis][plane][cell]`. The second field is the first with any equilibrium added.
    fn measure(
        &self,
        fields: [&Field; 2],
        j: isize,
        tiles: Range<usize>,
        relative: Relative,
        norms: &mut [f64],
    );
}

/// `L` gives the dimensions only.
pub(in crate::solver) fn detail_kernel<V: Lanes, L: Law, const N: usize>(
    case: &Case,
) -> Box<dyn DetailKernel> {
    let (filters, mean) = weights(N - 1, L::DIMENSIONS);
    let (last, has_fractions) = (case.energy(), case.has_equilibrium());
    Box::new(Wavelets::<V, L, N> {
        filters,
        mean,
        last,
        first_tracer: case.variables(),
        has_fractions,
        types: PhantomData,
    })
}

fn weights(degree: usize, dimensions: usize) -> ([Matrix; 2], Row) {
    let basis = Basis::new(degree);
    // The wavelets are orthonormal on two cells of length 2.
    let nodal = |half: Matrix| {
        half.map(|row| basis.row(|p| (0..=degree).map(|r| 0.5 * row[r] * basis.to_modal[r][p]).sum()))
    };
    (Filters::new(degree).g.map(nodal), if dimensions == 2 { basis.mean() } else { basis.row(|_| 1.0) })
}

struct Wavelets<V, L, const N: usize> {
    /// From the lower and the upper cell's values on a line to each coefficient.
    filters: [Matrix; 2],
    mean: Row,
    /// The place of the energy, or of a scalar.
    last: usize,
    first_tracer: usize,
    /// Whether fields hold the tracers' mass fractions, in some unit, and not their densities.
    has_fractions: bool,
    types: PhantomData<(V, L)>,
}

impl<V: Lanes, L: Law, const N: usize> DetailKernel for Wavelets<V, L, N> {
    fn measure(
        &self,
        [field, state]: [&Field; 2],
        j: isize,
        tiles: Range<usize>,
        relative: Relative,
        norms: &mut [f64],
    ) {
        V::run(
            #[inline(always)]
            || {
                let (points, values, width) =
                    (Tile::<V, L, N>::POINTS, field.values_per_cell(), norms.len() / (2 * PLANES));
                let [row, below] =
                    [j, j + 1 - L::DIMENSIONS as isize].map(|j| &field.data()[field.row_range(j)]);
                let (row, below, last) = (vectors::<V>(row), vectors::<V>(below), self.last);
                for t in tiles {
                    let mut sums = [[V::zero(); GROUPS]; 2];
                    for v in 0..=last {
                        let (at, group) =
                            (t * values + v * points, usize::from(v > 0) + usize::from(v > 0 && v == last));
                        let own = Tile::<V, L, N>::new(&row[at..]);
                        for axis in 0..L::DIMENSIONS {
                            let before = Tile::<V, L, N>::new(if axis == 0 {
                                &row[at - values..]
                            } else {
                                &below[at..]
                            });
                            let mut sum = sums[axis][group];
                            for line in 0..Tile::<V, L, N>::LINES {
                                let (mut lower, upper) =
                                    (before.line(axis, 0, line), own.line(axis, 0, line));
                                for p in 0..N * (1 - axis) {
                                    lower[p] = upper[p].of_left_neighbour(lower[p]);
                                }
                                for l in 0..N {
                                    let detail =
                                        dot(&self.filters[0][l], lower) + dot(&self.filters[1][l], upper);
                                    sum = (V::splat(self.mean[line]) * detail).mul_add(detail, sum);
                                }
                            }
                            sums[axis][group] = sum;
                        }
                    }
                    for v in self.first_tracer..values / points {
                        for axis in 0..L::DIMENSIONS {
                            let pair = [
                                if axis == 0 { &row[(t - 1) * values..] } else { &below[t * values..] },
                                &row[t * values..],
                            ];
                            let weight = V::splat(field.scales.tracer_weights[v - self.first_tracer].powi(2));
                            sums[axis][0] = weight.mul_add(self.of_tracer(pair, v, axis), sums[axis][0]);
                        }
                    }
                    for axis in 0..L::DIMENSIONS {
                        let [density, _, energy] = sums[axis];
                        let mut loss = V::splat(relative.jump) * density;
                        if last > 0 {
                            let pair = [
                                if axis == 0 { state.tile(j, t - 1) } else { state.tile(j - 1, t) },
                                state.tile(j, t),
                            ];
                            let (lowest, heat) = self.of_gas(pair, axis);
                            let jump =
                                (density / (lowest[0] * lowest[0])).max(energy / (lowest[1] * lowest[1]));
                            loss = (V::splat(relative.jump) * jump).max(V::splat(relative.heat) * heat);
                        }
                        let solid = field
                            .solids()
                            .map_or(0, |solids| solids.row(j)[t] | solids.beside(j, t, axis, 0));
                        let (fluid, norms) =
                            (!V::mask_of(solid), &mut norms[axis * PLANES * width + (t - 1) * V::WIDTH..]);
                        loss.keep(fluid).store(&mut norms[GROUPS * width..]);
                        for group in 0..GROUPS {
                            let sum = sums[axis][group].keep(fluid);
                            sum.store(&mut norms[group * width..]);
                            sum.sqrt().store(&mut norms[(GROUPS + 1 + group) * width..]);
                        }
                    }
                }
            },
        )
    }
}

impl<V: Lanes, L: Law, const N: usize> Wavelets<V, L, N> {
    /// The lowest density and energy of a tile and the one before it, and their squared relative loss of heat.
    ///
    /// The pressure is what the kinetic energy leaves of E. So the detail of the kinetic energy in the pair's own
    /// frame would become a false pressure, however small it is beside E. In cold gas the pressure's own detail is
    /// small beside E too.
    #[inline(always)]
    fn of_gas(&self, pair: [&[V]; 2], axis: usize) -> ([V; 2], V) {
        let (points, last, half) = (Tile::<V, L, N>::POINTS, L::DIMENSIONS + 1, V::splat(0.5));
        let pair = [&pair[0][..(last + 1) * points], &pair[1][..(last + 1) * points]];
        let (mut lowest, mut sum) = ([V::splat(f64::INFINITY); 3], V::zero());
        for line in 0..Tile::<V, L, N>::LINES {
            let (mut states, mut velocities) =
                ([[[V::zero(); MAX_VARIABLES]; N]; 2], [[[V::zero(); 2]; N]; 2]);
            for p in 0..N {
                for v in 0..=last {
                    let at = v * points + Tile::<V, L, N>::index(axis, line, p);
                    states[0][p][v] =
                        if axis == 0 { pair[1][at].of_left_neighbour(pair[0][at]) } else { pair[0][at] };
                    states[1][p][v] = pair[1][at];
                }
                for cell in 0..2 {
                    let volume = V::splat(1.0) / states[cell][p][0];
                    velocities[cell][p] = [states[cell][p][1] * volume, states[cell][p][2] * volume];
                }
            }
            let (mut motions, mut heats, mut is_cold) =
                ([[V::zero(); N]; 2], [[V::zero(); N]; 2], V::first(0));
            for cell in 0..2 {
                for p in 0..N {
                    let (u, mut kinetic, mut motion) = (states[cell][p], V::zero(), V::zero());
                    for d in 0..L::DIMENSIONS {
                        let own =
                            velocities[cell][p][d] - half * (velocities[0][N - 1][d] + velocities[1][0][d]);
                        (kinetic, motion) =
                            (u[1 + d].mul_add(velocities[cell][p][d], kinetic), own.mul_add(own, motion));
                    }
                    let heat = half.mul_subtract_from(kinetic, u[last]);
                    (motions[cell][p], heats[cell][p]) = (half * u[0] * motion, heat);
                    lowest = [lowest[0].min(u[0]), lowest[1].min(u[last]), lowest[2].min(heat)];
                    is_cold = is_cold
                        | heat.lt(V::splat(COLD) * u[last])
                        | motions[cell][p].gt(V::splat(COLD) * heat);
                }
            }
            for p in 0..N {
                for cell in 0..2 {
                    motions[cell][p] = V::select(
                        is_cold,
                        V::splat(COLD_WEIGHT) * (motions[cell][p] + heats[cell][p]),
                        motions[cell][p],
                    );
                }
            }
            for l in 0..N {
                let detail = dot(&self.filters[0][l], motions[0]) + dot(&self.filters[1][l], motions[1]);
                sum = (V::splat(self.mean[line]) * detail).mul_add(detail, sum);
            }
        }
        ([lowest[0], lowest[1]], sum / (lowest[2] * lowest[2]))
    }

    /// The loss in variable `v` of a tile and the one before it, beyond what the density's explains.
    #[inline(always)]
    fn of_tracer(&self, pair: [&[V]; 2], v: usize, axis: usize) -> V {
        let (densities, first) =
            ([Tile::<V, L, N>::new(pair[0]), Tile::<V, L, N>::new(pair[1])], v * Tile::<V, L, N>::POINTS);
        let tracers = [Tile::<V, L, N>::new(&pair[0][first..]), Tile::<V, L, N>::new(&pair[1][first..])];
        let (mut sum, mut masses) = (V::zero(), [V::zero(); 2]);
        for point in 0..Tile::<V, L, N>::POINTS {
            masses = [masses[0] + densities[1].values()[point], masses[1] + tracers[1].values()[point]];
        }
        let fraction = if self.has_fractions {
            V::zero()
        } else {
            (masses[1] / masses[0]).keep(masses[0].gt(V::zero()))
        };
        for line in 0..Tile::<V, L, N>::LINES {
            let (mut lower, mut upper) = (tracers[0].line(axis, 0, line), tracers[1].line(axis, 0, line));
            let (mut before, own) = (densities[0].line(axis, 0, line), densities[1].line(axis, 0, line));
            for p in 0..N {
                if axis == 0 {
                    (lower[p], before[p]) =
                        (upper[p].of_left_neighbour(lower[p]), own[p].of_left_neighbour(before[p]));
                }
                (lower[p], upper[p]) = (
                    fraction.mul_subtract_from(before[p], lower[p]),
                    fraction.mul_subtract_from(own[p], upper[p]),
                );
            }
            for l in 0..N {
                let detail = dot(&self.filters[0][l], lower) + dot(&self.filters[1][l], upper);
                sum = (V::splat(self.mean[line]) * detail).mul_add(detail, sum);
            }
        }
        sum
    }
}
