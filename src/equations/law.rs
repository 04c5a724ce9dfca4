//! A conservation law as the kernels see it, written once over vectors of cells.

use bytemuck::Pod;

use super::{FaceValue, Flux, Model, Spacing};
use crate::simd::Lanes;

/// The most variables of any law.
pub(crate) const MAX_VARIABLES: usize = 6;

/// Room for the variables of any law, which uses the first [`Law::VARIABLES`] of them.
pub(crate) type State<V> = [V; MAX_VARIABLES];

pub(crate) const MAX_TRACERS: usize = 8;

/// Room for the mass fraction of each tracer.
pub(crate) type Fractions = [f64; MAX_TRACERS];

/// Room for a law's variables and, right after them, those of the tracers.
pub(crate) type Values = [f64; MAX_VARIABLES + MAX_TRACERS];

/// u_t + f(u)_x + g(u)_y = s(u).
pub(crate) trait Law: Model + Copy + 'static {
    const DIMENSIONS: usize;
    const VARIABLES: usize;
    /// Whether the state is a density, a momentum for each axis and an energy, of which density
    /// and pressure must stay positive. Any other law is a scalar.
    const IS_GAS: bool;
    /// The place of a gas's energy, and of its pressure among the primitive variables. For a scalar it is 0.
    const ENERGY: usize = if Self::IS_GAS { Self::DIMENSIONS + 1 } else { 0 };
    /// Whether φΓ and φ follow the energy, for gases that differ in γ.
    const IS_MIXTURE: bool = Self::VARIABLES > Self::ENERGY + 1;
    /// Any law with one variable on the same grid, for the layout of a scalar field.
    type Scalar: Law;
    /// A state in the order of [`Self::turn`], perhaps with more vectors after it.
    type Trace<V: Lanes>: Pod;
    /// What [`Self::to_waves`] and [`Self::to_conserved`] need to know of a state.
    type Eigenvectors<V: Lanes>: Copy;

    /// f and g.
    fn fluxes<V: Lanes>(&self, u: &State<V>) -> [State<V>; 2];

    /// One of those by itself, which may be rounded otherwise.
    #[inline(always)]
    fn flux_along<V: Lanes>(&self, axis: usize, u: &State<V>) -> State<V> {
        self.fluxes(u)[axis]
    }

    /// The slow part of a numerical flux, for the state on one side of a face normal to `AXIS`.
    fn trace<V: Lanes, const AXIS: usize>(&self, flux: Flux, u: &State<V>) -> Self::Trace<V>;

    /// Twice the numerical flux through each face, from the traces below and above it. Each face has
    /// `stride` of the `fluxes`. `scratch` has room for a trace on each face.
    fn double_face_fluxes<V: Lanes, const AXIS: usize>(
        &self,
        flux: Flux,
        traces: [&[Self::Trace<V>]; 2],
        scratch: &mut [Self::Trace<V>],
        fluxes: &mut [V],
        stride: usize,
    );

    /// A state once the axes are turned so that `axis` is the first, and back.
    #[inline(always)]
    fn turn<V: Lanes>(_axis: usize, state: &State<V>) -> State<V> {
        *state
    }

    /// The variables that subcells reconstruct along an axis, in the order of [`Self::turn`].
    fn primitives<V: Lanes>(&self, axis: usize, u: &State<V>) -> State<V>;

    /// Their values at the lower and the upper face of each subcell in some parallel lines, as
    /// `[subcell][line]`. A line of `means` has a subcell for each spacing, and one more at each end.
    fn reconstruct<V: Lanes>(
        &self,
        means: &[State<V>],
        spacings: &[Spacing],
        faces: [&mut [FaceValue<V>]; 2],
    );

    /// The inverse of [`Self::primitives`] along x.
    fn of_primitives<V: Lanes>(&self, primitives: &State<V>) -> State<V>;

    /// −∂/∂t of a subcell's primitive variables that the flow along an axis causes, times the subcell's
    /// width. It is given their mean and their values at the two faces.
    fn primitive_outflow<V: Lanes>(&self, axis: usize, mean: &State<V>, faces: [&State<V>; 2]) -> State<V>;

    /// What `gravity` and round geometry add to ∂/∂t of the primitive variables along x. The areas grow
    /// by the share `curvature` for each unit of the radius.
    fn primitive_source<V: Lanes>(&self, primitives: &State<V>, gravity: [V; 2], curvature: V) -> State<V>;

    /// From 0 to 1: how surely a shock crosses some subcells that stand side by side on their lines.
    #[inline(always)]
    fn shock_across<V: Lanes>(&self, _means: &[State<V>]) -> V {
        V::zero()
    }

    /// Twice the numerical flux through some faces, which are normal to `axes`, in the order of [`Self::turn`].
    fn double_subcell_fluxes<V: Lanes>(
        &self,
        flux: Flux,
        axes: &[usize],
        sides: [&[FaceValue<V>]; 2],
        fluxes: &mut [State<V>],
    );

    /// s under the acceleration `gravity`.
    #[inline(always)]
    fn source<V: Lanes>(&self, _: &State<V>, _gravity: [V; 2]) -> State<V> {
        [V::zero(); MAX_VARIABLES]
    }

    /// The largest wave speed along each axis.
    fn wave_speeds<V: Lanes>(&self, u: &State<V>) -> [V; 2];

    /// The largest wave speed that states between two others can have beyond theirs. It is zero
    /// unless the flux is not convex.
    fn peak_speed_between<V: Lanes>(&self, lowest: V, highest: V) -> V;

    /// A quantity with the sign of the flow's velocity along an axis.
    fn drift<V: Lanes>(&self, axis: usize, u: &State<V>) -> V;

    /// The pressure of a gas, or the scalar itself. It is −∞ for a mixture without a positive φ and its least Γ.
    fn pressure<V: Lanes>(&self, u: &State<V>) -> V;

    #[inline(always)]
    fn least_capacity(&self) -> f64 {
        0.0
    }

    /// Where a state with this first variable and this [`Self::pressure`] is one that the law holds for.
    #[inline(always)]
    fn admits<V: Lanes>([first, pressure]: [V; 2]) -> V::Mask {
        let infinity = V::splat(f64::INFINITY);
        let is_finite = first.abs().lt(infinity) & pressure.abs().lt(infinity);
        if Self::IS_GAS { is_finite & first.gt(V::zero()) & pressure.gt(V::zero()) } else { is_finite }
    }

    /// The same for a conserved state.
    #[inline(always)]
    fn is_admissible<V: Lanes>(&self, u: &State<V>) -> V::Mask {
        Self::admits([u[0], self.pressure(u)])
    }

    /// p/ρ^γ of a gas, or the scalar itself.
    fn entropy<V: Lanes>(&self, u: &State<V>) -> V;

    /// The squared size of a small change of state: relative for a gas, absolute for a scalar.
    fn squared_change<V: Lanes>(&self, u: &State<V>, change: &State<V>) -> V;

    fn eigenvectors<V: Lanes>(&self, u: &State<V>) -> Self::Eigenvectors<V>;

    /// The size of a state in the units of the waves, against which round-off is judged.
    fn wave_scale<V: Lanes>(frame: &Self::Eigenvectors<V>) -> V;

    /// The characteristic variables along an axis.
    fn to_waves<V: Lanes, const AXIS: usize>(frame: &Self::Eigenvectors<V>, u: &State<V>) -> State<V>;

    /// The inverse of [`Self::to_waves`].
    fn to_conserved<V: Lanes, const AXIS: usize>(frame: &Self::Eigenvectors<V>, waves: &State<V>)
    -> State<V>;
}

/// The same state in every lane.
#[inline(always)]
pub(crate) fn splat_state<V: Lanes>(u: State<f64>) -> State<V> {
    let mut state = [V::zero(); MAX_VARIABLES];
    for v in 0..MAX_VARIABLES {
        state[v] = V::splat(u[v]);
    }
    state
}
