//! Keeping a gas at rest in gravity, to the last bit.
//!
//! Each stage updates the equilibrium too, with the same step and the same troubled cells, and
//! takes what that changes off the state. The scheme's error on the equilibrium is a difference of
//! fluxes like any other, so mass is still conserved.

use crate::case::Case;
use crate::equations::{MAX_VARIABLES, State};
use crate::grid::{Field, Piece};

pub(super) struct Balance {
    /// Its ghosts beyond the boundaries are mirror images, whatever the conditions there.
    pub equilibrium: Field,
    /// The equilibrium after an update, and later the state in its units.
    scratch: Field,
    /// Without the tracers, of which the equilibrium has none.
    variables: usize,
    points: usize,
    usual_density: f64,
}

/// The units in which a gas at rest is (1, 0, 1). Any state is a gas in them too, with the same Mach number.
#[inline]
pub(super) fn units(density: f64, energy: f64, variables: usize) -> State<f64> {
    let mut units = [(density * energy).sqrt(); MAX_VARIABLES];
    (units[0], units[variables - 1]) = (density, energy);
    units
}

impl Balance {
    pub fn new(equilibrium: Field, case: &Case) -> Self {
        Self {
            scratch: equilibrium.clone(),
            equilibrium,
            variables: case.variables(),
            points: case.points_per_cell(),
            usual_density: case.usual_density(),
        }
    }

    /// Lets an `update` act on a copy of a piece of the equilibrium, and takes what that changes off the state.
    /// It is given the equilibrium itself too.
    pub fn cancel(&mut self, state: &mut Field, piece: &Piece, update: impl FnOnce(&mut Field, &Field)) {
        self.scratch.piece_mut(piece).copy_from_slice(self.equilibrium.piece(piece));
        update(&mut self.scratch, &self.equilibrium);
        let changed = self.scratch.piece(piece).iter().zip(self.equilibrium.piece(piece));
        for (value, (after, before)) in state.piece_mut(piece).iter_mut().zip(changed) {
            *value -= after - before;
        }
    }

    /// A state less the equilibrium, with its ghosts. A tracer has its mass fraction times [`Case::usual_density`].
    pub fn disturbance(&mut self, state: &Field) -> &Field {
        self.scratch.tracer_weights = state.tracer_weights;
        let differences =
            state.data().iter().zip(self.equilibrium.data()).map(|(value, at_rest)| value - at_rest);
        self.scratch.data_mut().iter_mut().zip(differences).for_each(|(slot, difference)| *slot = difference);
        let (tile, part) = (state.values_per_cell() * state.lanes(), self.points * state.lanes());
        for (tile, state) in
            self.scratch.data_mut().chunks_exact_mut(tile).zip(state.data().chunks_exact(tile))
        {
            for (tracer, density) in
                tile[self.variables * part..].iter_mut().zip(state[..part].iter().cycle())
            {
                *tracer *= self.usual_density / density;
            }
        }
        &self.scratch
    }

    /// A state with its ghosts in the [`units`] of the equilibrium, where an indicator sees that as uniform.
    pub fn relative(&mut self, state: &Field) -> &Field {
        self.scratch.tracer_weights = state.tracer_weights;
        let (tile, last) = (state.values_per_cell() * state.lanes(), self.variables - 1);
        let (part, tiles) = (
            self.points * state.lanes(),
            state.data().chunks_exact(tile).zip(self.equilibrium.data().chunks_exact(tile)),
        );
        for (relative, (state, equilibrium)) in self.scratch.data_mut().chunks_exact_mut(tile).zip(tiles) {
            for n in 0..part {
                let units = units(equilibrium[n], equilibrium[last * part + n], self.variables);
                for v in 0..=last {
                    relative[v * part + n] = state[v * part + n] / units[v];
                }
                for at in (self.variables * part + n..tile).step_by(part) {
                    relative[at] = state[at] / units[0];
                }
            }
        }
        &self.scratch
    }
}
