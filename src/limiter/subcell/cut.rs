//! A tile cut into subcells along one axis, with the values at their faces.

use crate::basis::{Basis, MAX_POINTS, Row};
use crate::equations::{Law, MAX_VARIABLES, Spacing, State};
use crate::grid::Tile;
use crate::simd::Lanes;

/// One state for each line of a tile.
pub(super) type ByLine<V, const N: usize> = [State<V>; N];

#[derive(Clone, Copy)]
pub(super) struct Cut<V, const N: usize> {
    /// The primitive variables at the lower and the upper face, `[line][subcell]`.
    pub values: [[[State<V>; 2]; N]; N],
    /// [`Law::shock_across`] for each place along the lines.
    pub shocks: [V; N],
}

/// What a tile's cells show across one of their faces.
pub(super) struct Rim<V, const N: usize> {
    pub values: ByLine<V, N>,
    pub shock: V,
}

impl<V: Lanes, const N: usize> Cut<V, N> {
    pub fn zero() -> Self {
        Self { values: [[[[V::zero(); MAX_VARIABLES]; 2]; N]; N], shocks: [V::zero(); N] }
    }
}

pub(super) struct Cutter<V, L, const N: usize> {
    law: L,
    spacings: [Spacing; N],
    /// Interpolation to the lower face.
    end: Row,
    /// The primitive variables on each line, with the nearest one across each face.
    means: [State<V>; MAX_POINTS * (MAX_POINTS + 2)],
}

impl<V: Lanes, L: Law, const N: usize> Cutter<V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;
    /// The marks of a tile whose cells are all troubled.
    const ALL: u8 = u8::MAX >> (8 - V::WIDTH);

    pub fn new(law: L, basis: &Basis) -> Self {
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
        Self { law, spacings, end: basis.interpolation(-1.0), means: [[V::zero(); MAX_VARIABLES]; _] }
    }

    /// `beyond` are the nearest values across the two faces.
    #[inline(always)]
    pub fn cut(&mut self, tile: Tile<V, L, N>, axis: usize, beyond: &[ByLine<V, N>; 2], cut: &mut Cut<V, N>) {
        let (law, means) = (self.law, &mut self.means[..Self::LINES * (N + 2)]);
        for (line, means) in means.chunks_exact_mut(N + 2).enumerate() {
            (means[0], means[N + 1]) =
                (law.primitives(axis, &beyond[0][line]), law.primitives(axis, &beyond[1][line]));
            for p in 0..N {
                means[p + 1] = law.primitives(axis, &tile.point(Tile::<V, L, N>::index(axis, line, p)));
            }
        }
        law.reconstruct(means, &self.spacings, cut.values[..Self::LINES].as_flattened_mut());
        for p in 0..N {
            cut.shocks[p] = law.shock_across(means[p + 1..].iter().step_by(N + 2));
        }
    }

    /// The marked cells show their outermost subcells, from `cut`, and the others their traces.
    #[inline(always)]
    pub fn rim(
        &self,
        tile: Tile<V, L, N>,
        axis: usize,
        side: usize,
        marks: u8,
        cut: &Cut<V, N>,
    ) -> Rim<V, N> {
        let (troubled, subcell) = (V::mask_of(marks), side * (N - 1));
        let mut rim =
            Rim { values: [[V::zero(); MAX_VARIABLES]; N], shock: cut.shocks[subcell].keep(troubled) };
        for line in 0..Self::LINES {
            rim.values[line] = cut.values[line][subcell][side];
            if marks != Self::ALL {
                self.mix(axis, troubled, &tile.trace(axis, line, side, &self.end), &mut rim.values[line]);
            }
        }
        rim
    }

    /// The left rim of each cell's right neighbour, given a tile and the next. `marks` are the neighbours'.
    #[inline(always)]
    pub fn rim_of_right_neighbours(
        &self,
        tiles: [Tile<V, L, N>; 2],
        marks: u8,
        cuts: &[Cut<V, N>],
    ) -> Rim<V, N> {
        let (troubled, own, next) = (V::mask_of(marks), &cuts[0], &cuts[1]);
        let shock = own.shocks[0].of_right_neighbour(next.shocks[0]).keep(troubled);
        let mut rim = Rim { values: [[V::zero(); MAX_VARIABLES]; N], shock };
        for line in 0..Self::LINES {
            for v in 0..L::VARIABLES {
                rim.values[line][v] =
                    own.values[line][0][0][v].of_right_neighbour(next.values[line][0][0][v]);
            }
            if marks != Self::ALL {
                let (mut trace, next) =
                    (tiles[0].trace(0, line, 0, &self.end), tiles[1].trace(0, line, 0, &self.end));
                for v in 0..L::VARIABLES {
                    trace[v] = trace[v].of_right_neighbour(next[v]);
                }
                self.mix(0, troubled, &trace, &mut rim.values[line]);
            }
        }
        rim
    }

    /// Puts a trace into the lanes that are not troubled.
    #[inline(always)]
    fn mix(&self, axis: usize, troubled: V::Mask, trace: &State<V>, values: &mut State<V>) {
        let trace = self.law.primitives(axis, trace);
        for v in 0..L::VARIABLES {
            values[v] = V::select(troubled, values[v], trace[v]);
        }
    }
}

/// A state with the mirror image of another in the lanes `walls`. The variable `normal` changes its sign.
#[inline(always)]
pub(super) fn mirrored<V: Lanes>(walls: u8, normal: usize, other: State<V>, mut state: State<V>) -> State<V> {
    for v in 0..MAX_VARIABLES {
        state[v] = V::select(V::mask_of(walls), if v == normal { -other[v] } else { other[v] }, state[v]);
    }
    state
}
