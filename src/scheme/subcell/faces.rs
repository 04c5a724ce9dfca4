//! The fluxes through the faces between cells that have a subcell on at least one side.

use super::store::SubcellStore;
use crate::basis::{Basis, Row};
use crate::equations::{FaceValue, Flux, Law, State, mirror_lanes};
use crate::grid::{Field, Marks, Piece, Tile, TileRow};
use crate::scheme::flux_buffer::FluxBuffer;
use crate::simd::{Lanes, copy};

/// The tiles whose faces are solved together: enough to hide the wait for roots, and few enough for the first cache.
const QUEUE: usize = 4;

pub(in crate::scheme) trait SubcellFaces {
    /// Replaces the law's fluxes through those among the new faces of a piece, and adds all fluxes inside its cells.
    fn compute(
        &mut self,
        state: &Field,
        piece: &Piece,
        troubled: &Marks,
        store: &SubcellStore,
        fluxes: &mut FluxBuffer,
    );
}

pub(in crate::scheme) fn subcell_faces<V: Lanes, L: Law, const N: usize>(
    law: L,
    flux: Flux,
) -> Box<dyn SubcellFaces> {
    let faces = QUEUE * Tile::<V, L, N>::LINES;
    Box::new(Queue::<V, L, N> {
        law,
        flux,
        end: Basis::new(N - 1).interpolation(-1.0),
        tiles: Vec::with_capacity(QUEUE),
        axes: vec![0; faces],
        sides: [(); 2].map(|()| vec![FaceValue::zero(); faces]),
        results: vec![[V::zero(); _]; faces],
    })
}

/// The faces that wait to be solved, as `[tile][line]`.
struct Queue<V, L, const N: usize> {
    law: L,
    flux: Flux,
    /// Interpolation to a cell's lower face.
    end: Row,
    /// The tiles that they end, and the lanes that count.
    tiles: Vec<(usize, u8)>,
    axes: Vec<usize>,
    sides: [Vec<FaceValue<V>>; 2],
    results: Vec<State<V>>,
}

impl<V: Lanes, L: Law, const N: usize> SubcellFaces for Queue<V, L, N> {
    fn compute(
        &mut self,
        state: &Field,
        piece: &Piece,
        troubled: &Marks,
        store: &SubcellStore,
        fluxes: &mut FluxBuffer,
    ) {
        let (j, tiles) = (piece.j, piece.tiles.clone());
        let is_near = troubled.any_in(j, tiles.start - 1..tiles.end + 1);
        if const { L::DIMENSIONS == 2 } && (is_near || troubled.any_in(j + 1, tiles)) {
            self.enqueue::<1>(state, piece, troubled, store, fluxes);
        }
        if is_near && piece.is_own() {
            self.enqueue::<0>(state, piece, troubled, store, fluxes);
            Self::copy_inside(piece, troubled, store, fluxes);
        }
        if !self.tiles.is_empty() {
            self.solve(piece, fluxes);
        }
    }
}

impl<V: Lanes, L: Law, const N: usize> Queue<V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;

    /// A troubled cell brings the values of its outermost subcells to a face, and any other cell its trace.
    fn enqueue<const AXIS: usize>(
        &mut self,
        state: &Field,
        piece: &Piece,
        troubled: &Marks,
        store: &SubcellStore,
        fluxes: &mut FluxBuffer,
    ) {
        V::run(
            #[inline(always)]
            || {
                let (j, variables, length) = (piece.j, store.layout.variables, store.face_length());
                for t in piece.faces(AXIS) {
                    let marks = [troubled.row(j)[t], troubled.beside(j, t, AXIS, 1)];
                    if marks == [0; 2] {
                        continue;
                    }
                    let (first, [lower, upper]) = (self.tiles.len() * Self::LINES, &mut self.sides);
                    let sides = [&mut lower[first..][..Self::LINES], &mut upper[first..][..Self::LINES]];
                    for side in 0..2 {
                        let (mut values, mut shock): ([State<V>; N], _) = ([[V::zero(); _]; N], V::zero());
                        if marks[1 - side] & !marks[side] != 0 {
                            for line in 0..Self::LINES {
                                values[line] = self.law.primitives(
                                    AXIS,
                                    &Self::trace::<AXIS>(state, j, t, [line, side], &self.end),
                                );
                            }
                        }
                        for run in store.beside_faces(troubled, j, t, AXIS, side) {
                            if run.lanes != 0 {
                                let stored = store.expand::<V>(run, store.face(AXIS, 1 - side), length);
                                for line in 0..Self::LINES {
                                    let stored = stored.part(line * variables, L::VARIABLES);
                                    for v in 0..L::VARIABLES {
                                        stored.put(v, &mut values[line][v]);
                                    }
                                }
                                stored.put(length - 1, &mut shock);
                            }
                        }
                        for line in 0..Self::LINES {
                            copy(&values[line][..L::VARIABLES], &mut sides[side][line].primitives);
                            sides[side][line].shock = shock;
                        }
                    }
                    if let Some(solids) = state.solids().filter(|_| L::IS_GAS) {
                        let [lower, upper] = sides;
                        for (lower, upper) in lower.iter_mut().zip(upper) {
                            mirror_lanes(
                                solids.row(j)[t],
                                0,
                                &upper.primitives[..L::VARIABLES],
                                &mut lower.primitives,
                            );
                            mirror_lanes(
                                solids.beside(j, t, AXIS, 1),
                                0,
                                &lower.primitives[..L::VARIABLES],
                                &mut upper.primitives,
                            );
                        }
                    }
                    self.axes[first..][..Self::LINES].fill(AXIS);
                    self.tiles.push((t, marks[0] | marks[1]));
                    if self.tiles.len() == QUEUE {
                        self.solve(piece, fluxes);
                    }
                }
            },
        )
    }

    /// On a line, below (`side` 0) or above the upper faces of tile `t` of row `j`.
    #[inline(always)]
    fn trace<const AXIS: usize>(
        state: &Field,
        j: isize,
        t: usize,
        [line, side]: [usize; 2],
        end: &Row,
    ) -> State<V> {
        let row = TileRow::<V, L, N>::new(state, j + (AXIS * side) as isize);
        let mut trace = row.tile(t).trace(AXIS, line, 1 - side, end);
        if (AXIS, side) == (0, 1) {
            let next = row.tile(t + 1).trace(0, line, 0, end);
            for v in 0..L::VARIABLES {
                trace[v] = trace[v].of_right_neighbour(next[v]);
            }
        }
        trace
    }

    /// Empties the queue into the buffer.
    #[inline(never)]
    fn solve(&mut self, piece: &Piece, fluxes: &mut FluxBuffer) {
        let (count, [lower, upper]) = (self.tiles.len() * Self::LINES, &self.sides);
        self.law.double_subcell_fluxes(
            self.flux,
            &self.axes,
            [&lower[..count], &upper[..count]],
            &mut self.results,
        );
        V::run(
            #[inline(always)]
            || {
                let variables = fluxes.layout.variables;
                let results =
                    self.results.chunks_exact(Self::LINES).zip(self.axes.iter().step_by(Self::LINES));
                for (&(t, lanes), (results, &axis)) in self.tiles.iter().zip(results) {
                    let (chosen, fluxes) = (V::mask_of(lanes), fluxes.upper_mut::<V>(axis, piece, t));
                    for line in 0..Self::LINES {
                        let (result, slots) =
                            (L::turn(axis, &results[line]), &mut fluxes[line * variables..][..L::VARIABLES]);
                        for v in 0..L::VARIABLES {
                            slots[v] = V::select(chosen, result[v], slots[v]);
                        }
                    }
                }
            },
        );
        self.tiles.clear();
    }

    fn copy_inside(piece: &Piece, troubled: &Marks, store: &SubcellStore, fluxes: &mut FluxBuffer) {
        V::run(
            #[inline(always)]
            || {
                let marks = troubled.row(piece.j);
                for t in piece.tiles.clone().filter(|&t| marks[t] != 0) {
                    let slots = fluxes.inside_mut::<V>(piece, t);
                    let stored =
                        store.expand(store.of_tile(troubled, piece.j, t), store.inside(), slots.len());
                    for n in 0..slots.len() {
                        slots[n] = stored.get(n);
                    }
                }
            },
        )
    }
}
