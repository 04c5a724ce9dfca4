//! Keeping a gas at rest in gravity, to the last bit.
//!
//! Each stage updates the equilibrium too, with the same step and the same troubled cells, and
//! takes what that changes off the state. The scheme's error on the equilibrium is a difference of
//! fluxes like any other, so mass is still conserved.
//!
//! Away from troubled cells that change depends on the size of the stage alone. So it is kept, and steps are
//! rounded so that they seldom change.

use crate::case::Case;
use crate::equations::{MAX_VARIABLES, State};
use crate::grid::{Block, Field, Marks, Piece};
use crate::limiter::Equilibrium;
use crate::simd::{Lanes, Mask, prefetch, vectors, vectors_mut};

/// A cell is unbalanced if its density or its pressure in any corner is below this share of the equilibrium's.
const THINNEST: f64 = 0.5;
/// Whole fields do not fit the cache, so their values are fetched this many tiles early.
const AHEAD: usize = 4;

pub(super) struct Balance {
    /// Its ghosts beyond the boundaries are mirror images, whatever the conditions there.
    pub equilibrium: Field,
    /// As of the start of the step.
    unbalanced: Marks,
    /// For the two sizes of stage that the default time schemes have.
    changes: [Change; 2],
    /// The state as an indicator or an adaptive grid should see it.
    scratch: Field,
    kernels: BalanceKernels,
    shape: Shape,
    usual_density: f64,
}

/// What an update does to the equilibrium.
struct Change {
    values: Field,
    /// For each tile, the [`Pass::stage`] that they hold for, or zeros.
    stages: Vec<[f64; 2]>,
}

/// An update or a prediction.
#[derive(Clone, Copy)]
pub(super) struct Pass {
    /// Which of [`Balance::changes`] it uses.
    slot: usize,
    /// Its step and its weight.
    stage: [f64; 2],
    /// Whether no troubled or unbalanced cell bears on the piece at hand.
    is_plain: bool,
}

impl Pass {
    pub fn update(dt: f64, weight: f64, is_plain: bool) -> Self {
        Self { slot: usize::from(weight != 0.0 && weight != 1.0), stage: [dt, weight], is_plain }
    }

    /// That of a polynomial depends on no other cell.
    pub fn prediction(dt: f64) -> Self {
        Self { slot: 1, stage: [dt, 1.0], is_plain: true }
    }
}

/// The longest step up to `dt` that has six significant bits.
pub(super) fn rounded_step(dt: f64) -> f64 {
    f64::from_bits(dt.to_bits() & u64::MAX << (f64::MANTISSA_DIGITS - 6))
}

/// How a cell's values are laid out.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// Without the tracers, of which the equilibrium has none.
    variables: usize,
    energy: usize,
    points: usize,
    /// Those of them in the corners of a cell, in 1D twice.
    corners: [usize; 4],
}

#[derive(Clone, Copy)]
pub(super) struct BalanceKernels {
    mark: fn(Shape, [&Field; 2], &mut Marks),
    subtract: fn(Shape, &mut Field, &Piece, &Field, Option<&Marks>),
    divide: fn(Shape, [&Field; 2], &mut Field),
}

impl BalanceKernels {
    pub fn new<V: Lanes>() -> Self {
        Self { mark: mark::<V>, subtract: subtract::<V>, divide: divide::<V> }
    }
}

/// The units in which a gas at rest is (1, 0, 1). Any state is a gas in them too, with the same Mach number.
/// The energy is the `last` variable that has a unit.
#[inline]
pub(super) fn units(density: f64, energy: f64, last: usize) -> State<f64> {
    let mut units = [1.0; MAX_VARIABLES];
    units[..last].fill((density * energy).sqrt());
    (units[0], units[last]) = (density, energy);
    units
}

impl Shape {
    pub fn new(case: &Case) -> Self {
        let (points, degree) = (case.points_per_cell(), case.scheme.degree);
        Self {
            variables: case.variables(),
            energy: case.energy(),
            points,
            corners: [0, degree, points - 1 - degree, points - 1],
        }
    }

    /// Whether one cell is unbalanced, given its values and the equilibrium's.
    pub fn is_unbalanced(self, cell: &[f64], at_rest: &[f64]) -> bool {
        let last = self.energy * self.points;
        self.corners.into_iter().any(|n| {
            let motion: f64 =
                (self.points + n..last).step_by(self.points).map(|at| cell[at] * cell[at]).sum();
            cell[n] < THINNEST * at_rest[n]
                || cell[n] * (cell[last + n] - THINNEST * at_rest[last + n]) < 0.5 * motion
        })
    }
}

impl Balance {
    pub fn new(equilibrium: Field, case: &Case, kernels: BalanceKernels) -> Self {
        let unbalanced =
            Marks::new(&Block { start: [0; 2], cells: equilibrium.cells() }, equilibrium.lanes());
        Self {
            changes: [(); 2].map(|()| Change {
                values: equilibrium.zeros_like(),
                stages: vec![[0.0; 2]; unbalanced.tile_count()],
            }),
            unbalanced,
            scratch: equilibrium.clone(),
            equilibrium,
            kernels,
            shape: Shape::new(case),
            usual_density: case.usual_density(),
        }
    }

    #[inline]
    pub fn at_rest(&self) -> Equilibrium<'_> {
        Equilibrium { field: &self.equilibrium, unbalanced: &self.unbalanced }
    }

    /// Finds the cells and ghosts that are unbalanced in a step from this state.
    pub fn begin_step(&mut self, state: &Field) {
        (self.kernels.mark)(self.shape, [state, &self.equilibrium], &mut self.unbalanced);
    }

    /// Whether [`Self::cancel`] will do without its `update`.
    #[inline]
    pub fn knows(&self, piece: &Piece, pass: Pass) -> bool {
        let stages = &self.changes[pass.slot].stages[self.unbalanced.tile_number(piece.j, 0)..];
        pass.is_plain && stages[piece.tiles.clone()].iter().all(|&stage| stage == pass.stage)
    }

    /// Takes what a pass changes in a piece of the equilibrium off the state. To find that, an `update` is given a copy
    /// to act on, and the equilibrium itself.
    pub fn cancel(
        &mut self,
        state: &mut Field,
        piece: &Piece,
        pass: Pass,
        update: impl FnOnce(&mut Field, &Field),
    ) {
        let (is_known, Change { values, stages }) = (self.knows(piece, pass), &mut self.changes[pass.slot]);
        if !is_known {
            values.piece_mut(piece).copy_from_slice(self.equilibrium.piece(piece));
            update(values, &self.equilibrium);
            (self.kernels.subtract)(self.shape, values, piece, &self.equilibrium, None);
            stages[self.unbalanced.tile_number(piece.j, 0)..][piece.tiles.clone()].fill(if pass.is_plain {
                pass.stage
            } else {
                [0.0; 2]
            });
        }
        (self.kernels.subtract)(self.shape, state, piece, values, Some(&self.unbalanced));
    }

    /// A state less the equilibrium, with its ghosts. A tracer has its mass fraction times [`Case::usual_density`].
    pub fn disturbance(&mut self, state: &Field) -> &Field {
        self.scratch.scales = state.scales;
        let differences =
            state.data().iter().zip(self.equilibrium.data()).map(|(value, at_rest)| value - at_rest);
        self.scratch.data_mut().iter_mut().zip(differences).for_each(|(slot, difference)| *slot = difference);
        let (tile, part) = (state.values_per_cell() * state.lanes(), self.shape.points * state.lanes());
        for (tile, state) in
            self.scratch.data_mut().chunks_exact_mut(tile).zip(state.data().chunks_exact(tile))
        {
            for (tracer, density) in
                tile[self.shape.variables * part..].iter_mut().zip(state[..part].iter().cycle())
            {
                *tracer *= self.usual_density / density;
            }
        }
        &self.scratch
    }

    /// A state with its ghosts in the [`units`] of the equilibrium, where an indicator sees that as uniform.
    pub fn relative(&mut self, state: &Field) -> &Field {
        self.scratch.scales = state.scales;
        (self.kernels.divide)(self.shape, [state, &self.equilibrium], &mut self.scratch);
        &self.scratch
    }
}

/// [`Shape::is_unbalanced`] for all cells and ghosts.
fn mark<V: Lanes>(
    Shape { energy, points, corners, .. }: Shape,
    [state, at_rest]: [&Field; 2],
    unbalanced: &mut Marks,
) {
    V::run(
        #[inline(always)]
        || {
            let (last, share) = (energy * points, V::splat(THINNEST));
            for j in state.all_rows() {
                let tiles = state
                    .row_tiles::<V>(j, 0..state.tiles() + 2)
                    .zip(at_rest.row_tiles::<V>(j, 0..state.tiles() + 2));
                for ((tile, at_rest), bits) in tiles.zip(unbalanced.row_mut(j)) {
                    let mut is_thin = V::first(0);
                    for n in corners {
                        let mut motion = V::zero();
                        for v in 1..energy {
                            motion = motion + tile[v * points + n] * tile[v * points + n];
                        }
                        for v in 0..=energy {
                            prefetch(&tile[v * points + n], AHEAD * tile.len());
                        }
                        prefetch(&at_rest[n], AHEAD * tile.len());
                        prefetch(&at_rest[last + n], AHEAD * tile.len());
                        let spare = tile[n] * (tile[last + n] - share * at_rest[last + n]);
                        is_thin = is_thin | tile[n].lt(share * at_rest[n]) | spare.lt(V::splat(0.5) * motion);
                    }
                    *bits = is_thin.bits() as u8;
                }
            }
        },
    )
}

/// From the cells of a piece but those that are `skipped`.
fn subtract<V: Lanes>(
    shape: Shape,
    field: &mut Field,
    piece: &Piece,
    other: &Field,
    skipped: Option<&Marks>,
) {
    V::run(
        #[inline(always)]
        || {
            let (j, count, row) = (piece.j, shape.variables * shape.points, field.row_vectors::<V>());
            let tiles = field
                .row_tiles_mut::<V>(j, piece.tiles.clone())
                .zip(other.row_tiles::<V>(j, piece.tiles.clone()));
            for (t, (tile, other)) in piece.tiles.clone().zip(tiles) {
                let chosen = !V::mask_of(skipped.map_or(0, |marks| marks.row(j)[t]));
                for (value, other) in tile[..count].iter_mut().zip(other) {
                    *value = *value - other.keep(chosen);
                    prefetch(other, row);
                }
            }
        },
    )
}

fn divide<V: Lanes>(
    Shape { variables, energy: place, points, .. }: Shape,
    [state, at_rest]: [&Field; 2],
    relative: &mut Field,
) {
    V::run(
        #[inline(always)]
        || {
            let (size, last) = (state.values_per_cell(), place * points);
            let tiles = vectors::<V>(state.data())
                .chunks_exact(size)
                .zip(vectors::<V>(at_rest.data()).chunks_exact(size));
            for (relative, (tile, at_rest)) in
                vectors_mut::<V>(relative.data_mut()).chunks_exact_mut(size).zip(tiles)
            {
                for n in 0..points {
                    for v in 0..variables {
                        prefetch(&tile[v * points + n], AHEAD * size);
                        prefetch(&relative[v * points + n], AHEAD * size);
                    }
                    prefetch(&at_rest[n], AHEAD * size);
                    prefetch(&at_rest[last + n], AHEAD * size);
                    let (density, energy) = (at_rest[n], at_rest[last + n]);
                    let per_momentum = V::splat(1.0) / (density * energy).sqrt();
                    // These are exactly 1 at rest, which matters to an indicator that flags round-off.
                    (relative[n], relative[last + n]) = (tile[n] / density, tile[last + n] / energy);
                    for v in 1..place {
                        relative[v * points + n] = tile[v * points + n] * per_momentum;
                    }
                    for v in place + 1..variables {
                        relative[v * points + n] = tile[v * points + n];
                    }
                    for v in variables..size / points {
                        relative[v * points + n] = tile[v * points + n] / density;
                    }
                }
            }
        },
    )
}
