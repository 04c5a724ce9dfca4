//! A tile cut into subcells along one axis: its values at the faces, and the fluxes inside it.

use crate::basis::{Basis, Row};
use crate::equations::{FaceValue, Flux, Law, MAX_VARIABLES, Spacing, State};
use crate::grid::Tile;
use crate::simd::Lanes;

/// What a tile's cells show to their neighbours across one face, by line, in primitive variables.
/// A troubled cell shows its outermost subcells, and any other its trace.
#[derive(Clone, Copy)]
pub(super) struct Rim<V, const N: usize> {
    values: [State<V>; N],
    means: [State<V>; N],
    across: V,
}

impl<V: Lanes, const N: usize> Rim<V, N> {
    /// The rim of each cell's right neighbour, given the next tile's.
    #[inline(always)]
    pub fn of_right_neighbour<L: Law>(&self, next: &Self) -> Self {
        let mut rim = *self;
        for line in 0..Tile::<V, L, N>::LINES {
            for v in 0..L::VARIABLES {
                rim.values[line][v] = self.values[line][v].of_right_neighbour(next.values[line][v]);
                rim.means[line][v] = self.means[line][v].of_right_neighbour(next.means[line][v]);
            }
        }
        rim.across = self.across.of_right_neighbour(next.across);
        rim
    }

    #[inline(always)]
    fn at(&self, line: usize) -> FaceValue<'_, V> {
        FaceValue { value: &self.values[line], mean: &self.means[line], across: &self.across }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Cut<V, const N: usize> {
    /// At the lower and the upper face.
    pub rims: [Rim<V, N>; 2],
    /// Twice the flux through the upper face of each subcell but the last, `[line][subcell]`.
    fluxes: [[State<V>; N]; N],
}

impl<V: Lanes, const N: usize> Cut<V, N> {
    pub fn zero() -> Self {
        let states = [[V::zero(); MAX_VARIABLES]; N];
        Self { rims: [Rim { values: states, means: states, across: V::zero() }; 2], fluxes: [states; N] }
    }

    /// What the fluxes add to variable `v` along a line, given those through the cell's two faces.
    #[inline(always)]
    pub fn changes(&self, line: usize, v: usize, [mut lower, last]: [V; 2], rates: &[f64; N]) -> [V; N] {
        let mut changes = [V::zero(); N];
        for p in 0..N {
            let upper = if p + 1 == N { last } else { self.fluxes[line][p][v] };
            (changes[p], lower) = (V::splat(rates[p]) * (lower - upper), upper);
        }
        changes
    }
}

pub(super) struct Cutter<L, const N: usize> {
    law: L,
    flux: Flux,
    /// The subcells' widths, which add up to 2.
    widths: Row,
    spacings: [Spacing; N],
    /// Interpolation to the two faces.
    ends: [Row; 2],
}

impl<L: Law, const N: usize> Cutter<L, N> {
    pub fn new(law: L, flux: Flux) -> Self {
        let basis = Basis::new(N - 1);
        // From a Gauss point to the one before it, which may lie across the face, and to its
        // subcell's lower end. The upper side is the mirror image, to the last bit.
        let lower = |p: usize| {
            let before = if p == 0 { -2.0 - basis.nodes[0] } else { basis.nodes[p - 1] };
            [basis.nodes[p] - before, basis.nodes[p] - basis.subcell_edge(p)]
        };
        let spacings = std::array::from_fn(|p| {
            let [lower, upper] = [lower(p), lower(N - 1 - p)];
            Spacing::new([lower[0], upper[0]], [lower[1], upper[1]])
        });
        Self {
            law,
            flux,
            widths: basis.weights,
            spacings,
            ends: [-1.0, 1.0].map(|xi| basis.interpolation(xi)),
        }
    }

    /// What turns a difference of doubled fluxes into each subcell's change.
    pub fn rates(&self, dt_over_dx: f64) -> [f64; N] {
        std::array::from_fn(|p| dt_over_dx / self.widths[p])
    }

    /// `marks` are the troubled lanes, and `beyond` the nearest values across the two faces, by line.
    #[inline(always)]
    pub fn cut<V: Lanes>(
        &self,
        tile: Tile<V, L, N>,
        axis: usize,
        marks: u8,
        beyond: &[[State<V>; N]; 2],
        cut: &mut Cut<V, N>,
    ) {
        if marks != 0 {
            self.reconstruct(tile, axis, beyond, cut);
        }
        if u32::from(marks) != (1 << V::WIDTH) - 1 {
            self.trace(tile, axis, marks, &mut cut.rims);
        }
    }

    fn reconstruct<V: Lanes>(
        &self,
        tile: Tile<V, L, N>,
        axis: usize,
        beyond: &[[State<V>; N]; 2],
        cut: &mut Cut<V, N>,
    ) {
        V::run(
            #[inline(always)]
            || {
                let (law, lines) = (self.law, Tile::<V, L, N>::LINES);
                let mut means = [[[V::zero(); MAX_VARIABLES]; N]; N];
                for line in 0..lines {
                    for p in 0..N {
                        means[p][line] =
                            law.primitives(axis, &tile.point(Tile::<V, L, N>::index(axis, line, p)));
                    }
                }
                let mut across = [V::zero(); N];
                for p in 0..N {
                    across[p] = law.shock_across(&means[p][..lines]);
                }
                for line in 0..lines {
                    let outer =
                        [law.primitives(axis, &beyond[0][line]), law.primitives(axis, &beyond[1][line])];
                    let mut values = [[[V::zero(); MAX_VARIABLES]; 2]; N];
                    for p in 0..N {
                        let before = if p == 0 { &outer[0] } else { &means[p - 1][line] };
                        let after = if p + 1 == N { &outer[1] } else { &means[p + 1][line] };
                        law.reconstruct([before, &means[p][line], after], &self.spacings[p], &mut values[p]);
                    }
                    for p in 1..N {
                        let lower = FaceValue {
                            value: &values[p - 1][1],
                            mean: &means[p - 1][line],
                            across: &across[p - 1],
                        };
                        let upper =
                            FaceValue { value: &values[p][0], mean: &means[p][line], across: &across[p] };
                        law.double_subcell_flux(
                            self.flux,
                            axis,
                            [lower, upper],
                            &mut cut.fluxes[line][p - 1],
                        );
                    }
                    (cut.rims[0].values[line], cut.rims[1].values[line]) = (values[0][0], values[N - 1][1]);
                }
                (cut.rims[0].means, cut.rims[1].means) = (means[0], means[N - 1]);
                (cut.rims[0].across, cut.rims[1].across) = (across[0], across[N - 1]);
            },
        )
    }

    /// Puts the traces into the lanes that are not marked.
    fn trace<V: Lanes>(&self, tile: Tile<V, L, N>, axis: usize, marks: u8, rims: &mut [Rim<V, N>; 2]) {
        V::run(
            #[inline(always)]
            || {
                let troubled = V::mask_of(marks);
                for (rim, end) in rims.iter_mut().zip(&self.ends) {
                    for line in 0..Tile::<V, L, N>::LINES {
                        let trace = self.law.primitives(axis, &tile.interpolate(axis, line, end));
                        for v in 0..L::VARIABLES {
                            rim.values[line][v] = V::select(troubled, rim.values[line][v], trace[v]);
                            rim.means[line][v] = V::select(troubled, rim.means[line][v], trace[v]);
                        }
                    }
                    rim.across = rim.across.keep(troubled);
                }
            },
        )
    }

    /// Replaces the marked lanes of the fluxes, `[line][variable]`, through the faces between two rims.
    #[inline(always)]
    pub fn replace<V: Lanes>(
        &self,
        axis: usize,
        [lower, upper]: [&Rim<V, N>; 2],
        marks: u8,
        fluxes: &mut [V],
    ) {
        let (chosen, mut flux) = (V::mask_of(marks), [V::zero(); MAX_VARIABLES]);
        for (line, fluxes) in fluxes.chunks_exact_mut(L::VARIABLES).enumerate() {
            self.law.double_subcell_flux(self.flux, axis, [lower.at(line), upper.at(line)], &mut flux);
            for v in 0..L::VARIABLES {
                fluxes[v] = V::select(chosen, flux[v], fluxes[v]);
            }
        }
    }
}
