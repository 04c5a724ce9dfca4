//! The variable that an indicator looks at.

use std::ops::Range;

use crate::equations::{Law, MAX_VARIABLES};
use crate::grid::{Block, Field};
use crate::simd::{Lanes, vectors_mut};
use crate::word::choice;

choice! {
    Variable {
        Density = "density",
        Pressure = "pressure",
        /// p / ρ^γ.
        Entropy = "entropy",
    }
}

/// Computes the variable from the state, for some tiles of a row.
type Derive = Box<dyn Fn(&Field, &mut Field, isize, Range<usize>)>;

/// A scalar at the Gauss points. Density, as the state's first variable, needs no copy.
pub(super) struct ScalarField(Option<(Field, Derive)>);

impl ScalarField {
    pub const DENSITY: Self = Self(None);

    pub fn new<V: Lanes, L: Law>(law: L, variable: Variable, (block, points): (&Block, usize)) -> Self {
        if !L::IS_GAS || variable == Variable::Density {
            return Self::DENSITY;
        }
        let derive = move |state: &Field, field: &mut Field, j: isize, tiles: Range<usize>| {
            V::run(
                #[inline(always)]
                || {
                    let range = field.row_range(j);
                    let derived = vectors_mut::<V>(&mut field.data_mut()[range]);
                    for t in tiles {
                        let (tile, derived) = (state.tile::<V>(j, t), &mut derived[t * points..][..points]);
                        for point in 0..points {
                            let mut u = [V::zero(); MAX_VARIABLES];
                            for v in 0..L::VARIABLES {
                                u[v] = tile[v * points + point];
                            }
                            derived[point] = if variable == Variable::Entropy {
                                law.entropy(&u)
                            } else {
                                law.pressure(&u)
                            };
                        }
                    }
                },
            )
        };
        Self(Some((Field::new(block, L::DIMENSIONS, points, V::WIDTH), Box::new(derive))))
    }

    /// One plus a tracer's mass fraction, which is never small beside its round-off. `L` gives the dimensions only.
    pub fn tracer<V: Lanes, L: Law>(variable: usize, (block, points): (&Block, usize)) -> Self {
        let derive = move |state: &Field, field: &mut Field, j: isize, tiles: Range<usize>| {
            V::run(
                #[inline(always)]
                || {
                    let range = field.tile_range(j, tiles.clone());
                    for (t, derived) in
                        tiles.zip(vectors_mut::<V>(&mut field.data_mut()[range]).chunks_exact_mut(points))
                    {
                        let tile = state.tile::<V>(j, t);
                        for point in 0..points {
                            derived[point] = V::splat(1.0) + tile[variable * points + point] / tile[point];
                        }
                    }
                },
            )
        };
        Self(Some((Field::new(block, L::DIMENSIONS, points, V::WIDTH), Box::new(derive))))
    }

    /// The field whose first variable is the scalar.
    pub fn field<'a>(&'a self, state: &'a Field) -> &'a Field {
        self.0.as_ref().map_or(state, |(field, _)| field)
    }

    /// Brings some tiles of a row up to date.
    pub fn refresh(&mut self, state: &Field, j: usize, tiles: Range<usize>) {
        if let Some((field, derive)) = &mut self.0 {
            if state.solids().is_some() {
                field.occupy_as(state);
            }
            derive(state, field, j as isize, tiles);
        }
    }

    pub fn refresh_ghosts(&mut self, state: &Field, dimensions: usize) {
        let Some((field, derive)) = &mut self.0 else { return };
        let [nx, ny] = state.cells();
        for j in 0..ny as isize {
            for tile in [0, nx / state.lanes() + 1] {
                derive(state, field, j, tile..tile + 1);
            }
        }
        if dimensions == 2 {
            for j in [-1, ny as isize] {
                derive(state, field, j, 1..state.tiles() + 1);
            }
        }
    }
}
