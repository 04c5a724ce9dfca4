//! The divergence of the viscous fluxes in a piece, once those on its faces are known.

use super::rows::Row;
use super::stress::{Gradients, places};
use crate::equations::Law;
use crate::grid::{Field, Piece, Tile};
use crate::scheme::advance::Advance;
use crate::scheme::divergence::Divergence;
use crate::scheme::flux_buffer::{FluxBuffer, LineFluxes, TileFluxes};
use crate::simd::Lanes;

/// One number for each axis, variable, line along that axis and point on it.
type AlongLines<V, const N: usize> = [[[[V; N]; N]; 3]; 2];

pub(super) struct Volume<const N: usize> {
    pub divergences: [Divergence<N>; 2],
    /// See [`super::rows::Transport::constants`].
    pub constants: Option<[f64; 2]>,
    /// Areas grow with this power of the radius.
    pub power: i32,
}

/// The cells of a tile. `L` gives the dimensions only.
struct Cells<'a, V, L, const N: usize> {
    planes: &'a [V],
    faces: TileFluxes<'a, V>,
    metric: Option<&'a [V]>,
    /// Those that give the gradients, and the step's.
    divergences: &'a [[Divergence<N>; 2]; 2],
    law: std::marker::PhantomData<L>,
}

impl<const N: usize> Volume<N> {
    /// Adds it to the piece's new values. `ROUND` says that the geometry is.
    pub fn add<V: Lanes, L: Law, const ROUND: bool>(
        &self,
        row: &Row<V, L, N>,
        buffer: &FluxBuffer,
        state: &mut Field,
        piece: &Piece,
        advance: Advance,
    ) {
        V::run(
            #[inline(always)]
            || {
                // The viscous flux counts against the inviscid one, and a gradient is the divergence of the values.
                let divergences = &[-advance.scale, -advance.scaled_dt()]
                    .map(|factor| self.divergences.map(|it| it.times(factor)));
                let (metric, marks) = (state.shared_metric(), advance.troubled.row(piece.j));
                let tiles = state.row_tiles_mut::<V>(piece.j, piece.tiles.clone());
                let mut lines = [[[[V::zero(); N]; N]; 3]; 2];
                for ((t, tile), faces) in piece.tiles.clone().zip(tiles).zip(buffer.tiles()) {
                    let metric = metric.as_ref().filter(|_| ROUND).map(|metric| metric.tile(piece.j, t));
                    let cells = Cells::<V, L, N> {
                        planes: row.tile(piece, t),
                        faces,
                        metric,
                        divergences,
                        law: std::marker::PhantomData,
                    };
                    // Written twice, so that the usual case is compiled without subcells.
                    match marks[t] {
                        0 if const { !ROUND && V::WIDTH > 2 && L::DIMENSIONS == 2 } => {
                            cells.add(self, 0, tile, &mut lines)
                        }
                        troubled => cells.add(self, troubled, tile, &mut lines),
                    }
                }
            },
        )
    }
}

impl<V: Lanes, L: Law, const N: usize> Cells<'_, V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;
    const POINTS: usize = Tile::<V, L, N>::POINTS;
    /// The velocity's components and the temperature.
    const COUNT: usize = L::DIMENSIONS + 1;

    #[inline(always)]
    fn add(&self, volume: &Volume<N>, troubled: u8, tile: &mut [V], lines: &mut AlongLines<V, N>) {
        // The gradients have the jumps at the faces lifted into them, which is what keeps the scheme's order. Each is
        // then replaced by a flux.
        self.find_gradients::<0>(troubled, lines);
        if L::DIMENSIONS == 2 {
            self.find_gradients::<1>(troubled, lines);
        }
        let mut hoops = [[V::zero(); N]; N];
        for q in 0..Self::LINES {
            for p in 0..N {
                hoops[q][p] = self.find_fluxes(volume, [p, q], lines);
            }
        }

        let changed = &mut tile[Self::POINTS..][..Self::COUNT * Self::POINTS];
        for (v, changed) in changed.chunks_exact_mut(Self::POINTS).enumerate() {
            let along_x = self.changes::<0>(v, troubled, lines, &hoops);
            let along_y =
                if L::DIMENSIONS == 2 { self.changes::<1>(v, troubled, lines, &hoops) } else { along_x };
            for q in 0..Self::LINES {
                for p in 0..N {
                    let change =
                        if L::DIMENSIONS == 2 { along_x[q][p] + along_y[p][q] } else { along_x[q][p] };
                    changed[q * N + p] = changed[q * N + p] + change;
                }
            }
        }
    }

    #[inline(always)]
    fn find_gradients<const AXIS: usize>(&self, troubled: u8, lines: &mut AlongLines<V, N>) {
        for line in 0..Self::LINES {
            for v in 0..Self::COUNT {
                let values = Tile::<V, L, N>::new(&self.planes[v * Self::POINTS..]).line(AXIS, 0, line);
                let faces = self.faces.line([AXIS, line], [v, 2 * Self::COUNT], values, troubled);
                lines[AXIS][v][line] = self.divergences[0][AXIS].planar(&faces, troubled);
            }
        }
    }

    /// What the `fluxes` of one variable along an axis add on each line.
    #[inline(always)]
    fn changes<const AXIS: usize>(
        &self,
        v: usize,
        troubled: u8,
        fluxes: &AlongLines<V, N>,
        hoops: &[[V; N]; N],
    ) -> [[V; N]; N] {
        let (divergence, mut changes) = (&self.divergences[1][AXIS], [[V::zero(); N]; N]);
        let metric = self.metric.filter(|_| AXIS + 1 == L::DIMENSIONS);
        for line in 0..Self::LINES {
            let fluxes = self.faces.line(
                [AXIS, line],
                [Self::COUNT + v, 2 * Self::COUNT],
                fluxes[AXIS][v][line],
                troubled,
            );
            changes[line] = divergence.of(&fluxes, troubled, metric);
        }
        if metric.is_some() && v == AXIS {
            // The stress on a cell's other sides pulls it inwards, as their pressure pushes it outwards.
            let widening = divergence.of(&LineFluxes::unit(), troubled, metric);
            for line in 0..Self::LINES {
                for p in 0..N {
                    let hoop = if AXIS == 0 { hoops[line][p] } else { hoops[p][line] };
                    changes[line][p] = hoop.mul_subtract_from(widening[p], changes[line][p]);
                }
            }
        }
        changes
    }

    /// Replaces the gradients at a point by the fluxes. Returns the hoop stress of round geometry.
    #[inline(always)]
    fn find_fluxes(&self, volume: &Volume<N>, [p, q]: [usize; 2], lines: &mut AlongLines<V, N>) -> V {
        let (value, mut slopes, mut velocity) =
            (&self.planes[q * N + p..], [[V::zero(); 3]; 2], [V::zero(); 2]);
        let on_line = [[q, p], [p, q]];
        for axis in 0..L::DIMENSIONS {
            let [line, at] = on_line[axis];
            velocity[axis] = value[axis * Self::POINTS];
            for v in 0..L::DIMENSIONS {
                slopes[axis][v] = lines[axis][v][line][at];
            }
            slopes[axis][2] = lines[axis][L::DIMENSIONS][line][at];
        }
        let coefficients = match volume.constants {
            Some([viscosity, conductivity]) => [V::splat(viscosity), V::splat(conductivity)],
            None => [value[Self::COUNT * Self::POINTS], value[(Self::COUNT + 1) * Self::POINTS]],
        };
        let (mut spreading, mut hoop) = (V::zero(), V::zero());
        if let Some(metric) = self.metric {
            spreading = metric[3 * N + 1 + on_line[L::DIMENSIONS - 1][1]] * velocity[L::DIMENSIONS - 1];
        }
        for axis in 0..L::DIMENSIONS {
            let ([normal, tangent, heat], [line, at]) = (places(L::DIMENSIONS, axis), on_line[axis]);
            let gradients = Gradients {
                velocity: [velocity[normal], velocity[tangent]],
                across: [slopes[normal][normal], slopes[normal][tangent], slopes[normal][2]],
                along: [slopes[tangent][normal], slopes[tangent][tangent]],
                spreading,
                coefficients,
            };
            let flux = gradients.flux();
            (lines[axis][tangent][line][at], lines[axis][normal][line][at]) = (flux[1], flux[0]);
            lines[axis][heat][line][at] = flux[2];
            if self.metric.is_some() {
                hoop = gradients.normal_stress(spreading * V::splat(1.0 / f64::from(volume.power)));
            }
        }
        hoop
    }
}
