//! Krivodonova's moment limiter (2007), in characteristic variables.

use super::Batch;
use super::modal::transform;
use crate::basis::{Basis, Row};
use crate::equations::{Law, MAX_VARIABLES, State};
use crate::grid::{Field, Tile};
use crate::simd::{Lanes, Mask, copy};

/// Coefficients and changes below this share of the cell's state are round-off.
const ROUND_OFF: f64 = 1e-10;

/// Coefficients lie like a tile's values, with mode (i, j) at point `j * N + i`.
pub(super) struct MomentLimiter<V, L, const N: usize> {
    law: L,
    pub basis: Basis,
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

impl<V: Lanes, L: Law, const N: usize> MomentLimiter<V, L, N> {
    const POINTS: usize = Tile::<V, L, N>::POINTS;
    const VALUES: usize = Tile::<V, L, N>::VALUES;

    pub fn new(law: L) -> Self {
        let (basis, modes) = (Basis::new(N - 1), || vec![V::zero(); Self::VALUES]);
        let beta = basis.row(|l| ((l as f64 - 0.5).abs() / (l as f64 + 0.5)).sqrt());
        Self {
            law,
            basis,
            beta,
            own: modes(),
            neighbours: [[modes(), modes()], [modes(), modes()]],
            change: modes(),
            rest: modes(),
            is_balanced: false,
        }
    }

    pub fn load_neighbours(&mut self, state: &Field, equilibrium: Option<&Field>, batch: &Batch) {
        V::run(
            #[inline(always)]
            || {
                for (edge, modes) in
                    self.neighbours[..L::DIMENSIONS].as_flattened_mut().iter_mut().enumerate()
                {
                    batch.gather_beside(state, [edge / 2, edge % 2], N, &mut modes[..Self::VALUES]);
                    if let Some(equilibrium) = equilibrium {
                        batch.gather_beside(equilibrium, [edge / 2, edge % 2], N, &mut self.rest);
                        subtract(modes, &self.rest);
                    }
                    transform::<V, L, N>(&self.basis.to_modal, modes);
                }
                self.is_balanced = equilibrium.is_some();
                if let Some(equilibrium) = equilibrium {
                    batch.gather(equilibrium, [0, 0], &mut self.rest);
                }
            },
        )
    }

    /// Limits the chosen lanes against the loaded neighbours, and returns those that changed.
    pub fn limit(&mut self, values: &mut [V], areas: Option<[V; N]>, chosen: V::Mask) -> V::Mask {
        self.limit_modes(values, areas, chosen, false)
    }

    /// The same, after dropping all modes above linear.
    pub fn limit_to_linear(&mut self, values: &mut [V], areas: Option<[V; N]>, chosen: V::Mask) -> V::Mask {
        self.limit_modes(values, areas, chosen, true)
    }

    fn limit_modes(
        &mut self,
        values: &mut [V],
        areas: Option<[V; N]>,
        chosen: V::Mask,
        linear: bool,
    ) -> V::Mask {
        V::run(
            #[inline(always)]
            || {
                let values = &mut values[..Self::VALUES];
                let frame = self.law.eigenvectors(&Tile::<V, L, N>::new(values).mean(&self.basis.mean()));
                copy(values, &mut self.own);
                if self.is_balanced {
                    subtract(&mut self.own, &self.rest);
                }
                transform::<V, L, N>(&self.basis.to_modal, &mut self.own);
                self.change[..Self::VALUES].fill(V::zero());
                if linear {
                    for n in (0..Self::VALUES).filter(|n| ![0, 1, N].contains(&(n % Self::POINTS))) {
                        (self.change[n], self.own[n]) = (-self.own[n].keep(chosen), V::zero());
                    }
                }
                self.descend::<0>(&frame, chosen);
                if L::DIMENSIONS == 2 {
                    self.descend::<1>(&frame, chosen);
                }
                let (change, mut changed) = (&mut self.change[..Self::VALUES], V::first(0));
                for n in 0..Self::VALUES {
                    changed = changed | change[n].abs().gt(V::zero());
                }
                if changed.any() {
                    transform::<V, L, N>(&self.basis.to_nodal, change);
                    if let Some(areas) = areas {
                        // In round geometry a slope holds mass too.
                        let gained = Tile::<V, L, N>::new(change).round_mean(&self.basis.mean(), areas);
                        for n in 0..Self::VALUES {
                            change[n] = change[n] - gained[n / Self::POINTS];
                        }
                    }
                    for n in 0..Self::VALUES {
                        values[n] = V::select(changed, values[n] + change[n], values[n]);
                    }
                }
                changed
            },
        )
    }

    /// Goes down the groups of modes (high, low) and (low, high) in the waves along `AXIS`. A wave
    /// stops at the first group that is left unchanged, unless that group is zero.
    #[inline(always)]
    fn descend<const AXIS: usize>(&mut self, frame: &L::Eigenvectors<V>, chosen: V::Mask) {
        // The mean's coefficient is √2 times the mean per axis. A scalar's mean may be zero, so
        // its slopes count too.
        let mut scale = L::wave_scale(frame) * V::splat([std::f64::consts::SQRT_2, 2.0][L::DIMENSIONS - 1]);
        for axis in 0..L::DIMENSIONS {
            scale = scale.max(self.own[N.pow(axis as u32)].abs());
        }
        let (noise, mut active) = (V::splat(ROUND_OFF) * scale, [chosen; MAX_VARIABLES]);
        for high in (1..N).rev() {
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
                    let (waves, mut change) = self.limit_mode::<AXIS>(frame, mode);
                    for v in 0..L::VARIABLES {
                        largest_mode[v] = largest_mode[v].max(waves[v].abs());
                        largest_change[v] = largest_change[v].max(change[v].abs());
                        change[v] = change[v].keep(active[v]);
                    }
                    let change = L::to_conserved::<V, AXIS>(frame, &change);
                    for v in 0..L::VARIABLES {
                        let total = &mut self.change[v * Self::POINTS + mode[1] * N + mode[0]];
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
        frame: &L::Eigenvectors<V>,
        mode: [usize; 2],
    ) -> (State<V>, State<V>) {
        let (own, index) = (Tile::<V, L, N>::new(&self.own), mode[1] * N + mode[0]);
        let waves = L::to_waves::<V, AXIS>(frame, &own.point(index));
        let (mut lowest, mut highest) = (waves, waves);
        for axis in 0..L::DIMENSIONS {
            if mode[axis] == 0 {
                continue;
            }
            let below = index - [1, N][axis];
            for side in 0..2 {
                let mut difference = Tile::<V, L, N>::new(&self.neighbours[axis][side]).point(below);
                for v in 0..L::VARIABLES {
                    difference[v] = difference[v] - own.point(below)[v];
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

#[inline(always)]
fn subtract<V: Lanes>(values: &mut [V], others: &[V]) {
    for (value, &other) in values.iter_mut().zip(others) {
        *value = *value - other;
    }
}
