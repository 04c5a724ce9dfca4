//! Krivodonova's moment limiter (2007), in characteristic variables.

use super::Batch;
use super::modal::Modal;
use crate::basis::Row;
use crate::equations::{Law, MAX_VARIABLES, State};
use crate::grid::Field;
use crate::limiter::Equilibrium;
use crate::simd::{Lanes, Mask, copy};

/// Coefficients and changes below this share of the cell's state are round-off.
const ROUND_OFF: f64 = 1e-10;

/// Coefficients lie like a tile's values, with mode (i, j) at point `j * n + i` for `n` points along each axis.
pub(super) struct MomentLimiter<V, L> {
    law: L,
    pub modal: Modal<V>,
    /// β_l = √((l − ½)/(l + ½)).
    beta: Row,
    own: Vec<V>,
    /// `[axis][side]`.
    neighbours: [[Vec<V>; 2]; 2],
    /// What limiting adds to `own`. Adding its values to the cell's leaves the mean alone.
    change: Vec<V>,
    /// The values of an equilibrium, which count as zero, if `is_balanced`.
    rest: Vec<V>,
    is_balanced: bool,
}

impl<V: Lanes, L: Law> MomentLimiter<V, L> {
    pub fn new(law: L, modal: Modal<V>) -> Self {
        let values = L::VARIABLES * modal.basis.points.pow(L::DIMENSIONS as u32);
        let modes = || vec![V::zero(); values];
        let beta = modal.basis.row(|l| ((l as f64 - 0.5).abs() / (l as f64 + 0.5)).sqrt());
        Self {
            law,
            modal,
            beta,
            own: modes(),
            neighbours: [[modes(), modes()], [modes(), modes()]],
            change: modes(),
            rest: modes(),
            is_balanced: false,
        }
    }

    pub fn load_neighbours(&mut self, state: &Field, equilibrium: Option<Equilibrium>, batch: &Batch) {
        let n = self.modal.basis.points;
        for (edge, modes) in self.neighbours[..L::DIMENSIONS].as_flattened_mut().iter_mut().enumerate() {
            batch.gather_beside(state, [edge / 2, edge % 2], n, modes);
            if let Some(equilibrium) = equilibrium {
                batch.gather_beside(equilibrium.field, [edge / 2, edge % 2], n, &mut self.rest);
                batch.clear_marked(equilibrium.unbalanced, &mut self.rest);
                subtract(modes, &self.rest);
            }
            self.modal.to_modes(modes);
        }
        self.is_balanced = equilibrium.is_some();
        if let Some(equilibrium) = equilibrium {
            batch.gather(equilibrium.field, [0, 0], &mut self.rest);
            batch.clear_marked(equilibrium.unbalanced, &mut self.rest);
        }
    }

    /// Limits the chosen lanes against the loaded neighbours, and returns those that changed. With `linear`
    /// it first drops all higher modes. `N` is the points along each axis, or 0 for one kernel that serves any.
    pub fn limit<const N: usize>(
        &mut self,
        values: &mut [V],
        areas: Option<&[V]>,
        chosen: V::Mask,
        linear: bool,
    ) -> V::Mask {
        V::run(
            #[inline(always)]
            || {
                let n = if N > 0 { N } else { self.modal.basis.points };
                let points = Self::points(n);
                let values = &mut values[..L::VARIABLES * points];
                let frame = self.law.eigenvectors(&self.modal.means(values, None));
                copy(values, &mut self.own);
                if self.is_balanced {
                    subtract(&mut self.own, &self.rest);
                }
                self.modal.to_modes(&mut self.own);
                self.change[..values.len()].fill(V::zero());
                if linear {
                    for at in (0..self.own.len()).filter(|at| ![0, 1, n].contains(&(at % points))) {
                        (self.change[at], self.own[at]) = (-self.own[at].keep(chosen), V::zero());
                    }
                }
                self.descend::<0>(n, &frame, chosen);
                if L::DIMENSIONS == 2 {
                    self.descend::<1>(n, &frame, chosen);
                }
                let (change, mut changed) = (&mut self.change[..values.len()], V::first(0));
                for at in 0..values.len() {
                    changed = changed | change[at].abs().gt(V::zero());
                }
                if changed.any() {
                    self.modal.to_values(change);
                    if areas.is_some() {
                        // In round geometry a slope holds mass too.
                        let gained = self.modal.means(change, areas);
                        for at in 0..values.len() {
                            change[at] = change[at] - gained[at / points];
                        }
                    }
                    for at in 0..values.len() {
                        values[at] = V::select(changed, values[at] + change[at], values[at]);
                    }
                }
                changed
            },
        )
    }

    #[inline(always)]
    fn points(n: usize) -> usize {
        if L::DIMENSIONS == 2 { n * n } else { n }
    }

    /// One coefficient of each variable.
    #[inline(always)]
    fn state(n: usize, modes: &[V], index: usize) -> State<V> {
        let (modes, mut state) = (&modes[..L::VARIABLES * Self::points(n)], [V::zero(); MAX_VARIABLES]);
        for v in 0..L::VARIABLES {
            state[v] = modes[v * Self::points(n) + index];
        }
        state
    }

    /// Goes down the groups of modes (high, low) and (low, high) in the waves along `AXIS`. A wave
    /// stops at the first group that is left unchanged, unless that group is zero.
    #[inline(always)]
    fn descend<const AXIS: usize>(&mut self, n: usize, frame: &L::Eigenvectors<V>, chosen: V::Mask) {
        // The mean's coefficient is √2 times the mean per axis. A scalar's mean may be zero, so
        // its slopes count too.
        let mut scale = L::wave_scale(frame) * V::splat([std::f64::consts::SQRT_2, 2.0][L::DIMENSIONS - 1]);
        for axis in 0..L::DIMENSIONS {
            scale = scale.max(self.own[[1, n][axis]].abs());
        }
        let (noise, mut active) = (V::splat(ROUND_OFF) * scale, [chosen; MAX_VARIABLES]);
        for high in (1..n).rev() {
            for low in (0..=high * (L::DIMENSIONS - 1)).rev() {
                let (mut largest_mode, mut largest_change) =
                    ([V::zero(); MAX_VARIABLES], [V::zero(); MAX_VARIABLES]);
                let group = [[high, low], [low, high]];
                for &mode in &group[..if low == high { 1 } else { L::DIMENSIONS }] {
                    // A mode along one axis takes that axis's result, and a mixed one the average.
                    let share = if low > 0 { 0.5 } else { f64::from(mode[AXIS] > 0) };
                    if share == 0.0 && high == 1 {
                        continue;
                    }
                    let (waves, mut change) = self.limit_mode::<AXIS>(n, frame, mode);
                    for v in 0..L::VARIABLES {
                        largest_mode[v] = largest_mode[v].max(waves[v].abs());
                        largest_change[v] = largest_change[v].max(change[v].abs());
                        change[v] = change[v].keep(active[v]);
                    }
                    let change = L::to_conserved::<V, AXIS>(frame, &change);
                    for v in 0..L::VARIABLES {
                        let total = &mut self.change[v * Self::points(n) + mode[1] * n + mode[0]];
                        *total = V::splat(share).mul_add(change[v], *total);
                    }
                }
                let mut going_on = V::first(0);
                for v in 0..L::VARIABLES {
                    active[v] = active[v] & (largest_change[v].gt(noise) | largest_mode[v].le(noise));
                    going_on = going_on | active[v];
                }
                if !going_on.any() {
                    return;
                }
            }
        }
    }

    /// A mode's waves, and how the minmod with the differences of the modes below changes them.
    #[inline(always)]
    fn limit_mode<const AXIS: usize>(
        &self,
        n: usize,
        frame: &L::Eigenvectors<V>,
        mode: [usize; 2],
    ) -> (State<V>, State<V>) {
        let index = mode[1] * n + mode[0];
        let waves = L::to_waves::<V, AXIS>(frame, &Self::state(n, &self.own, index));
        let (mut lowest, mut highest) = (waves, waves);
        for axis in 0..L::DIMENSIONS {
            if mode[axis] == 0 {
                continue;
            }
            let below = index - [1, n][axis];
            let own = Self::state(n, &self.own, below);
            for side in 0..2 {
                let mut difference = Self::state(n, &self.neighbours[axis][side], below);
                for v in 0..L::VARIABLES {
                    difference[v] = difference[v] - own[v];
                }
                let difference = L::to_waves::<V, AXIS>(frame, &difference);
                let beta = V::splat([-1.0, 1.0][side] * self.beta[mode[axis]]);
                for v in 0..L::VARIABLES {
                    (lowest[v], highest[v]) =
                        (lowest[v].min(beta * difference[v]), highest[v].max(beta * difference[v]));
                }
            }
        }
        let mut change = [V::zero(); MAX_VARIABLES];
        for v in 0..L::VARIABLES {
            change[v] = lowest[v].max(highest[v].min(V::zero())) - waves[v];
        }
        (waves, change)
    }
}

fn subtract<V: Lanes>(values: &mut [V], others: &[V]) {
    V::run(
        #[inline(always)]
        || {
            for (value, &other) in values.iter_mut().zip(others) {
                *value = *value - other;
            }
        },
    )
}
