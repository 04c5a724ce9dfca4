//! The correction of the one-step scheme at degree 1, which is what allows its long step.
//!
//! A prediction z knows nothing of the neighbours. Once the fluxes through the faces are known, each line of
//! points along an axis is shifted by a share θ of what those fluxes do to its mean beyond the cell's own flux.
//! The weak form takes its flux along that axis from the shifted values (after Huynh's upwind moment scheme).
//! The axes do not share their shifts, or else a flow that is uniform along one axis would not stay so.

use super::advance::Advance;
use super::divergence::Divergence;
use super::flux_buffer::{FluxBuffer, LineFluxes, TileFluxes};
use super::source::{Source, add_to_tiles};
use super::tracers::{fraction, specific_volume};
use crate::equations::{Law, MAX_VARIABLES, State};
use crate::grid::{Field, Grid, Piece, Tile};
use crate::simd::Lanes;

/// Chosen for the longest step that is stable in all flows. `tests/stability.rs` has the analysis.
const THETA: f64 = 0.77;
/// A cell's width over the distance between its two points.
const STRETCH: f64 = 1.732_050_807_568_877_2;

/// The shift of a line along one axis.
#[derive(Clone, Copy)]
pub(super) struct Shift {
    /// θ Δt / (2 Δx), since the fluxes through faces are doubled.
    rate: f64,
}

impl Shift {
    #[inline(always)]
    pub fn new(dt_over_dx: f64) -> Self {
        Self { rate: 0.5 * THETA * dt_over_dx }
    }

    /// Given the flux through the `faces`, and by how much the cell's own flux `falls` from point to point at the step's start.
    #[inline(always)]
    fn planar<V: Lanes>(self, [lower, upper]: [V; 2], falls: V) -> V {
        V::splat(self.rate) * V::splat(2.0 * STRETCH).mul_subtract_from(falls, lower - upper)
    }

    /// The same with the `areas` of the faces over the cell's mean area, and the flux at both points.
    #[inline(always)]
    fn round<V: Lanes>(self, faces: [V; 2], own: [V; 2], areas: [V; 2]) -> V {
        let (sum, beyond) = (own[0] + own[1], V::splat(STRETCH) * (own[0] - own[1]));
        V::splat(self.rate)
            * (areas[0] * (faces[0] - (sum + beyond)) - areas[1] * (faces[1] - (sum - beyond)))
    }
}

#[inline(always)]
fn shifted<V: Lanes, L: Law>(mut state: State<V>, shift: &State<V>) -> State<V> {
    for v in 0..L::VARIABLES {
        state[v] = state[v] + shift[v];
    }
    state
}

/// The shifts of a tile's lines, as `[axis][line]`.
pub(super) type Shifts<V> = [[State<V>; 2]; 2];

/// Those in planar geometry, given the tile at the step's `start`. The update calls this and [`corrected_fluxes`] by
/// itself unless it needs the [`correction`] as a term, which is slower.
#[inline(always)]
pub(super) fn shifts<V: Lanes, L: Law, const N: usize>(
    law: L,
    start: Tile<V, L, N>,
    fluxes: &TileFluxes<V>,
    by: [Shift; 2],
) -> Shifts<V> {
    let mut shifts = [[[V::zero(); MAX_VARIABLES]; 2]; 2];
    let mut own = [[[V::zero(); MAX_VARIABLES]; 2]; 4];
    for point in 0..Tile::<V, L, 2>::POINTS {
        own[point] = law.fluxes(&start.point(point));
    }
    for axis in 0..L::DIMENSIONS {
        for line in 0..Tile::<V, L, 2>::LINES {
            let (a, b) = (Tile::<V, L, 2>::index(axis, line, 0), Tile::<V, L, 2>::index(axis, line, 1));
            for v in 0..L::VARIABLES {
                let faces = fluxes.faces(axis, line, v, L::VARIABLES);
                shifts[axis][line][v] = by[axis].planar(faces, own[a][axis][v] - own[b][axis][v]);
            }
        }
    }
    shifts
}

/// The fluxes at the two points of a line, with its `shift`.
#[inline(always)]
pub(super) fn corrected_fluxes<V: Lanes, L: Law, const N: usize>(
    law: L,
    predicted: Tile<V, L, N>,
    [axis, line]: [usize; 2],
    shift: &State<V>,
) -> [State<V>; 2] {
    let (a, b) = (Tile::<V, L, N>::index(axis, line, 0), Tile::<V, L, N>::index(axis, line, N - 1));
    [
        law.flux_along(axis, &shifted::<V, L>(predicted.point(a), shift)),
        law.flux_along(axis, &shifted::<V, L>(predicted.point(b), shift)),
    ]
}

/// What the shifts change in an update, with that many `tracers` and in any geometry, for pieces of up to `strip` tiles.
pub(super) fn correction<V: Lanes, L: Law>(
    law: L,
    grid: &Grid,
    tracers: usize,
    strip: usize,
) -> Box<dyn Source> {
    let each = (L::VARIABLES + tracers) * Tile::<V, L, 2>::POINTS;
    Box::new(Correction {
        law,
        spacing: [0, 1].map(|axis| grid.spacing(axis)),
        divergences: [0, 1].map(|axis| Divergence::new(grid, axis)),
        changes: vec![V::zero(); strip * each],
        each,
    })
}

struct Correction<V, L> {
    law: L,
    spacing: [f64; 2],
    divergences: [Divergence<2>; 2],
    changes: Vec<V>,
    /// How many of them there are for each tile.
    each: usize,
}

/// A tile, and what its correction along one axis depends on.
struct Along<'a, V, L> {
    law: L,
    predicted: &'a [V],
    start: &'a [V],
    fluxes: TileFluxes<'a, V>,
    shift: Shift,
    divergence: Divergence<2>,
    /// If the axis is a radius.
    metric: Option<&'a [V]>,
}

impl<V: Lanes, L: Law> Along<'_, V, L> {
    const POINTS: usize = Tile::<V, L, 2>::POINTS;

    /// Those of a cell's faces over its mean area, along a radius.
    #[inline(always)]
    fn areas(&self) -> Option<[V; 2]> {
        let metric = self.metric?;
        let over_mean = V::splat(2.0) / (metric[0] + metric[1]);
        Some([metric[4] * over_mean, metric[6] * over_mean])
    }

    #[inline(always)]
    fn shift(&self, faces: [V; 2], own: [V; 2]) -> V {
        match self.areas() {
            Some(areas) => self.shift.round(faces, own, areas),
            None => self.shift.planar(faces, own[0] - own[1]),
        }
    }

    /// What more flux at the points does to them. Through the faces it is `through`.
    #[inline(always)]
    fn change(&self, at_points: [V; 2], through: f64) -> [V; 2] {
        let through = V::splat(2.0 * through);
        self.divergence.of(&LineFluxes { at_points, lower: [through; 2], upper: through }, 0, self.metric)
    }

    /// Adds to the `changes` of all variables on one line.
    #[inline(always)]
    fn add<const AXIS: usize>(&self, line: usize, changes: &mut [V]) {
        let (law, at) =
            (self.law, [Tile::<V, L, 2>::index(AXIS, line, 0), Tile::<V, L, 2>::index(AXIS, line, 1)]);
        let (predicted, start) = (Tile::<V, L, 2>::new(self.predicted), Tile::<V, L, 2>::new(self.start));
        let (z, u) =
            ([predicted.point(at[0]), predicted.point(at[1])], [start.point(at[0]), start.point(at[1])]);
        let (own, mut shift) =
            ([law.fluxes(&u[0])[AXIS], law.fluxes(&u[1])[AXIS]], [V::zero(); MAX_VARIABLES]);
        for v in 0..L::VARIABLES {
            shift[v] = self.shift(self.fluxes.faces(AXIS, line, v, L::VARIABLES), [own[0][v], own[1][v]]);
        }
        // A pressure that rises with time does so on the cell's other sides too, so it pushes nothing.
        if let Some([lower, upper]) = self.areas().filter(|_| L::IS_GAS) {
            let rise =
                (law.pressure(&z[0]) - law.pressure(&u[0])) + (law.pressure(&z[1]) - law.pressure(&u[1]));
            shift[1 + AXIS] = (V::splat(self.shift.rate) * (upper - lower)).mul_add(rise, shift[1 + AXIS]);
        }
        let (mut more, mut pressures) = ([[V::zero(); 2]; MAX_VARIABLES], [V::zero(); 2]);
        for p in 0..2 {
            let moved = shifted::<V, L>(z[p], &shift);
            let (after, before) = (law.fluxes(&moved)[AXIS], law.fluxes(&z[p])[AXIS]);
            for v in 0..L::VARIABLES {
                more[v][p] = after[v] - before[v];
            }
            pressures[p] = law.pressure(&moved) - law.pressure(&z[p]);
        }
        for v in 0..L::VARIABLES {
            let mut change = self.change(more[v], 0.0);
            if L::IS_GAS && v == 1 + AXIS && self.metric.is_some() {
                let widening = self.change([V::splat(1.0); 2], 1.0);
                for p in 0..2 {
                    change[p] = pressures[p].mul_subtract_from(widening[p], change[p]);
                }
            }
            Self::note(&mut changes[v * Self::POINTS..], at, change);
        }
        // A tracer's flux is linearised in the shift, so that it never has a fraction outside [0, 1].
        for v in L::VARIABLES..changes.len() / Self::POINTS * usize::from(L::IS_GAS) {
            let (mut own, mut more) = ([V::zero(); 2], [V::zero(); 2]);
            for p in 0..2 {
                let tracer = self.start[v * Self::POINTS + at[p]];
                own[p] = u[p][1 + AXIS] * fraction(tracer, specific_volume(u[p][0]));
            }
            let of_tracer = self.shift(self.fluxes.faces(AXIS, line, v, v + 1), own);
            for p in 0..2 {
                let volume = specific_volume(z[p][0]);
                let share = fraction(self.predicted[v * Self::POINTS + at[p]], volume);
                let excess = share.mul_subtract_from(shift[0], of_tracer);
                more[p] = (z[p][1 + AXIS] * volume).mul_add(excess, share * shift[1 + AXIS]);
            }
            Self::note(&mut changes[v * Self::POINTS..], at, self.change(more, 0.0));
        }
    }

    #[inline(always)]
    fn note(changes: &mut [V], at: [usize; 2], change: [V; 2]) {
        for p in 0..2 {
            changes[at[p]] = changes[at[p]] + change[p];
        }
    }
}

impl<V: Lanes, L: Law> Source for Correction<V, L> {
    fn evaluate(&mut self, state: &Field, piece: &Piece, fluxes: &FluxBuffer, advance: Advance) {
        // An equilibrium has no tracers.
        self.each = fluxes.layout.variables * Tile::<V, L, 2>::POINTS;
        V::run(
            #[inline(always)]
            || {
                let (dt, j) = (advance.scaled_dt(), piece.j);
                let shifts = [Shift::new(dt / self.spacing[0]), Shift::new(dt / self.spacing[1])];
                let divergences = [self.divergences[0].times(dt), self.divergences[1].times(dt)];
                let tiles = self.changes.chunks_exact_mut(self.each).zip(fluxes.tiles());
                for (t, (changes, fluxes)) in piece.tiles.clone().zip(tiles) {
                    changes.fill(V::zero());
                    for axis in 0..L::DIMENSIONS {
                        let along = Along {
                            law: self.law,
                            predicted: state.tile(j, t),
                            start: advance.earlier.tile(j, t),
                            fluxes,
                            shift: shifts[axis],
                            divergence: divergences[axis],
                            metric: state
                                .metric()
                                .filter(|_| axis + 1 == L::DIMENSIONS)
                                .map(|it| it.tile(j, t)),
                        };
                        for line in 0..Tile::<V, L, 2>::LINES {
                            if axis == 0 {
                                along.add::<0>(line, changes)
                            } else {
                                along.add::<1>(line, changes)
                            }
                        }
                    }
                    let is_polynomial = !V::mask_of(advance.troubled.row(j)[t]);
                    for change in changes {
                        *change = change.keep(is_polynomial);
                    }
                }
            },
        )
    }

    fn add(&self, state: &mut Field, piece: &Piece) {
        add_to_tiles(&self.changes, self.each, state, piece);
    }
}
