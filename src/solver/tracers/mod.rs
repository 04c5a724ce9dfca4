//! The update of a gas's tracers, a piece at a time.
//!
//! A tracer's flux is the gas's own flux of mass times a mass fraction (Larrouturou, J. Comput.
//! Phys. 95, 1991). So a uniform tracer changes exactly as the density does.

mod upwind;

use std::marker::PhantomData;

use bytemuck::cast_slice_mut;

use super::radial::{Divergence, LineFluxes};
use crate::basis::{Basis, Row};
use crate::equations::{Law, MAX_TRACERS};
use crate::grid::{Field, Marks, Piece, Pinned, Tile};
use crate::limiter::{Advance, Laden, Limiter, PieceFluxes, unit_bounds};
use crate::parallel::Team;
use crate::simd::{Lanes, Mask, copy, set_lanes, vectors, vectors_mut};
pub(super) use upwind::SLACK;
use upwind::{Crossers, Upwind};

pub(super) trait Transport {
    /// Notes the gas's fluxes of mass in a piece. Those of an equilibrium's own update come first
    /// in a stage, and are taken off the state's, as its change of density is.
    fn note_masses(
        &mut self,
        piece: &Piece,
        fluxes: &PieceFluxes,
        limiter: &dyn Limiter,
        cut: &Marks,
        is_equilibrium: bool,
    );

    /// Then updates the piece's tracers, while its gas still has the old values.
    fn advance(&mut self, state: &mut Field, piece: &Piece, pinned: Option<Pinned>, advance: Advance);

    /// Brings them back into [0, 1], once the piece's gas is updated too.
    fn confine(&mut self, state: &mut Field, piece: &Piece);

    /// The first cell since the last call, `[j][i]`, whose mean was outside.
    fn take_hopeless(&mut self) -> Option<usize>;
}

/// `L` gives the dimensions only.
pub(super) fn transport<V: Lanes, L: Law, const N: usize>(
    count: usize,
    team: &Team,
    strip: usize,
    has_equilibrium: bool,
) -> Box<dyn Transport> {
    let (basis, points, lines) = (Basis::new(N - 1), Tile::<V, L, N>::POINTS, Tile::<V, L, N>::LINES);
    let (room, masses) = (|each: usize| vec![V::zero(); (strip + 2) * each], L::DIMENSIONS * points);
    Box::new(Courier::<V, L, N> {
        count,
        mean: basis.mean(),
        upwind: Upwind::new(&basis),
        divergences: [0, 1].map(|axis| Divergence::new(team.grid.spacing(axis))),
        masses: room(masses),
        inside: room(masses),
        at_rest: has_equilibrium.then(|| Field::new(&team.block, L::DIMENSIONS, masses, V::WIDTH)),
        rows: [(); 3].map(|()| room(count * points)),
        seams: vec![V::zero(); team.block.cells[1] * count * points],
        fluxes: [(); 3].map(|()| room(count * lines)),
        crossers: Crossers::new(),
        hopeless: None,
        law: PhantomData,
    })
}

/// Arrays of tiles begin with the one before the piece, but for the fluxes below and above it.
struct Courier<V, L, const N: usize> {
    count: usize,
    mean: Row,
    upwind: Upwind<N>,
    divergences: [Divergence<N>; 2],
    /// Twice the flux of mass through the upper face of each subcell, as `[tile][axis][line][subcell]`.
    masses: Vec<V>,
    inside: Vec<V>,
    /// The same for an equilibrium.
    at_rest: Option<Field>,
    /// The old mass fractions below, in and above the piece, as `[tile][tracer][point]`.
    rows: [Vec<V>; 3],
    /// For each row, those of the previous strip's last tile.
    seams: Vec<V>,
    /// Through the right, the upper and the lower faces, doubled, as `[tile][line][tracer]`.
    fluxes: [Vec<V>; 3],
    crossers: Crossers<V>,
    hopeless: Option<usize>,
    law: PhantomData<L>,
}

impl<V: Lanes, L: Law, const N: usize> Courier<V, L, N> {
    const LINES: usize = Tile::<V, L, N>::LINES;
    const POINTS: usize = Tile::<V, L, N>::POINTS;
    const MASSES: usize = L::DIMENSIONS * Self::POINTS;
    const GAS: usize = L::DIMENSIONS + 2;

    /// Fills one of the `rows` from row `j`. A solid's fractions are zero.
    fn read_row(&mut self, state: &Field, j: isize, piece: &Piece, row: usize) {
        V::run(
            #[inline(always)]
            || {
                let tiles = vectors::<V>(
                    &state.data()[state.tile_range(j, piece.tiles.start - 1..piece.tiles.end + 1)],
                );
                let fractions = self.rows[row].chunks_exact_mut(self.count * Self::POINTS);
                for (tile, fractions) in tiles.chunks_exact(state.values_per_cell()).zip(fractions) {
                    let (density, tracers) = (&tile[..Self::POINTS], &tile[Self::GAS * Self::POINTS..]);
                    let mut volumes = [[V::zero(); N]; N];
                    for n in 0..Self::POINTS {
                        volumes[n / N][n % N] = (V::splat(1.0) / density[n]).keep(density[n].gt(V::zero()));
                    }
                    for (tracer, fractions) in
                        tracers.chunks_exact(Self::POINTS).zip(fractions.chunks_exact_mut(Self::POINTS))
                    {
                        for n in 0..Self::POINTS {
                            fractions[n] = tracer[n] * volumes[n / N][n % N];
                        }
                    }
                }
            },
        )
    }

    /// Finds the fluxes through the faces that end the piece's cells along an axis.
    fn cross<const AXIS: usize>(&mut self, piece: &Piece, cut: &Marks) {
        V::run(
            #[inline(always)]
            || {
                let (upwind, count, size) = (self.upwind, self.count, self.count * Self::POINTS);
                let fluxes = self.fluxes[AXIS].chunks_exact_mut(count * Self::LINES);
                for (n, fluxes) in (AXIS..=piece.tiles.len()).zip(fluxes) {
                    let (t, own) = (piece.tiles.start - 1 + n, &self.rows[1][n * size..][..size]);
                    let next = &self.rows[1 + AXIS][(n + 1 - AXIS) * size..][..size];
                    let marks = [cut.row(piece.j)[t], cut.beside(piece.j, t, AXIS, 1)];
                    let masses = &self.masses[n * Self::MASSES + AXIS * Self::POINTS..][..Self::POINTS];
                    for line in 0..Self::LINES {
                        let (mass, mut is_cut) = (masses[line * N + N - 1], None);
                        let rises = mass.gt(V::zero());
                        if marks != [0; 2] {
                            is_cut = Some(rises & V::mask_of(marks[0]) | !rises & V::mask_of(marks[1]));
                        }
                        let pairs = own.chunks_exact(Self::POINTS).zip(next.chunks_exact(Self::POINTS));
                        for (tracer, (own, next)) in (0..MAX_TRACERS).zip(pairs) {
                            let (own, mut upper) = (
                                Tile::<V, L, N>::new(own).line(AXIS, 0, line),
                                Tile::<V, L, N>::new(next).line(AXIS, 0, line),
                            );
                            let mut lower = own;
                            for p in 0..N {
                                lower[p] = own[N - 1 - p];
                                if AXIS == 0 {
                                    upper[p] = own[p].of_right_neighbour(upper[p]);
                                }
                            }
                            self.crossers.note(
                                tracer,
                                upwind.between_cells([lower, upper], rises, is_cut),
                                is_cut.is_some(),
                            );
                        }
                        for (tracer, flux) in (0..MAX_TRACERS).zip(&mut fluxes[line * count..][..count]) {
                            *flux = mass * self.crossers.value(tracer, is_cut.is_some());
                        }
                    }
                }
            },
        )
    }

    /// Finds the fluxes between the subcells of the piece's `n`-th tile, as `[tracer][axis][line][upper subcell]`.
    fn cross_inside(
        &mut self,
        state: &Field,
        piece: &Piece,
        n: usize,
        fluxes: &mut [[[[V; N]; N]; 2]; MAX_TRACERS],
    ) {
        V::run(
            #[inline(always)]
            || {
                let (t, count, rows) = (piece.tiles.start + n, self.count.min(MAX_TRACERS), &self.rows);
                for axis in 0..L::DIMENSIONS {
                    let walls =
                        [0, 1].map(|side| state.solids().map_or(0, |it| it.beside(piece.j, t, axis, side)));
                    let around = if axis == 0 { [(1, n), (1, n + 2)] } else { [(0, n + 1), (2, n + 1)] };
                    for (line, p) in (0..Self::LINES).flat_map(|line| (1..N).map(move |p| (line, p))) {
                        let mass =
                            self.masses[(n + 1) * Self::MASSES + axis * Self::POINTS + line * N + p - 1];
                        for tracer in 0..count {
                            let at = |(row, tile): (usize, usize)| {
                                &rows[row][(tile * count + tracer) * Self::POINTS..]
                            };
                            let own = Tile::<V, L, N>::new(at((1, n + 1))).line(axis, 0, line);
                            let mut before = at(around[0])[Tile::<V, L, N>::index(axis, line, N - 1)];
                            let mut after = at(around[1])[Tile::<V, L, N>::index(axis, line, 0)];
                            if axis == 0 {
                                (before, after) =
                                    (own[N - 1].of_left_neighbour(before), own[0].of_right_neighbour(after));
                            }
                            if walls != [0; 2] {
                                before = V::select(V::mask_of(walls[0]), own[0], before);
                                after = V::select(V::mask_of(walls[1]), own[N - 1], after);
                            }
                            let values = [
                                if p == 1 { before } else { own[p - 2] },
                                own[p - 1],
                                own[p],
                                if p + 1 == N { after } else { own[p + 1] },
                            ];
                            self.crossers.note(
                                tracer,
                                self.upwind.between_subcells(p, values, mass.gt(V::zero())),
                                true,
                            );
                        }
                        for tracer in 0..count {
                            fluxes[tracer][axis][line][p] = mass * self.crossers.value(tracer, true);
                        }
                    }
                }
            },
        )
    }

    fn update(&mut self, state: &mut Field, piece: &Piece, advance: Advance) {
        V::run(
            #[inline(always)]
            || {
                let (count, divergences) = (
                    self.count,
                    [self.divergences[0].times(advance.dt), self.divergences[1].times(advance.dt)],
                );
                let mut inside = None;
                for (n, t) in piece.tiles.clone().enumerate() {
                    let cut = advance.troubled.row(piece.j)[t];
                    if N > 1 && cut != 0 {
                        self.cross_inside(
                            state,
                            piece,
                            n,
                            inside.get_or_insert([[[[V::zero(); N]; N]; 2]; MAX_TRACERS]),
                        );
                    }
                    let [right, above, below] = &mut self.fluxes;
                    let faces = PieceFluxes {
                        right: cast_slice_mut(right),
                        above: cast_slice_mut(above),
                        below: cast_slice_mut(below),
                        pinned: None,
                    };
                    for tracer in 0..count.min(MAX_TRACERS) {
                        let gas = &state.tile::<V>(piece.j, t)[..Self::GAS * Self::POINTS];
                        let fractions =
                            &self.rows[1][((n + 1) * count + tracer) * Self::POINTS..][..Self::POINTS];
                        let mut changes = [[[V::zero(); N]; N]; 2];
                        for axis in 0..L::DIMENSIONS {
                            for line in 0..Self::LINES {
                                let [lower, upper] =
                                    faces.around::<V>(axis, n, Self::LINES * count, line * count + tracer);
                                let mut along =
                                    LineFluxes { at_points: [lower; N], lower: [lower; N], upper };
                                for p in 0..N {
                                    let point = Tile::<V, L, N>::index(axis, line, p);
                                    along.at_points[p] =
                                        gas[(1 + axis) * Self::POINTS + point] * fractions[point];
                                    if let Some(inside) = &inside
                                        && p > 0
                                    {
                                        along.lower[p] = inside[tracer][axis][line][p];
                                    }
                                }
                                changes[axis][line] = match state.metric() {
                                    Some(metric) if axis + 1 == L::DIMENSIONS => {
                                        divergences[axis].round(&along, cut, metric.tile(piece.j, t))
                                    }
                                    _ => divergences[axis].planar(&along, cut),
                                };
                            }
                        }
                        let (range, first) =
                            (state.tile_range(piece.j, t..t + 1), (Self::GAS + tracer) * Self::POINTS);
                        let earlier =
                            &vectors::<V>(&advance.earlier.data()[range.clone()])[first..][..Self::POINTS];
                        let values =
                            &mut vectors_mut::<V>(&mut state.data_mut()[range])[first..][..Self::POINTS];
                        for point in 0..Self::POINTS {
                            let mut change =
                                changes[0][point / N][point % N] + changes[1][point % N][point / N];
                            if advance.weight != 0.0 {
                                change =
                                    V::splat(advance.weight).mul_add(earlier[point] - values[point], change);
                            }
                            values[point] = values[point] + change;
                        }
                    }
                }
            },
        )
    }
}

impl<V: Lanes, L: Law, const N: usize> Transport for Courier<V, L, N> {
    fn note_masses(
        &mut self,
        piece: &Piece,
        fluxes: &PieceFluxes,
        limiter: &dyn Limiter,
        cut: &Marks,
        is_equilibrium: bool,
    ) {
        limiter.fluxes_inside(1, cast_slice_mut(&mut self.inside));
        V::run(
            #[inline(always)]
            || {
                let (tiles, mut inside) = (piece.tiles.start - 1..piece.tiles.end, self.inside.iter());
                let masses = &mut self.masses[..tiles.len() * Self::MASSES];
                for (n, masses) in masses.chunks_exact_mut(Self::MASSES).enumerate() {
                    let is_cut = N > 1 && n > 0 && piece.is_own() && cut.row(piece.j)[tiles.start + n] != 0;
                    for (axis, faces) in
                        [&*fluxes.right, &*fluxes.above].into_iter().enumerate().take(L::DIMENSIONS)
                    {
                        let faces = &vectors::<V>(faces)[n.saturating_sub(axis) * Self::LINES * Self::GAS..]
                            [..Self::LINES * Self::GAS];
                        for line in 0..Self::LINES {
                            let masses = &mut masses[axis * Self::POINTS + line * N..][..N];
                            masses[N - 1] = faces[line * Self::GAS];
                            if is_cut {
                                masses[..N - 1]
                                    .iter_mut()
                                    .zip(&mut inside)
                                    .for_each(|(mass, flux)| *mass = *flux);
                            }
                        }
                    }
                }
                let Some(at_rest) = &mut self.at_rest else { return };
                let range = at_rest.tile_range(piece.j, tiles);
                let at_rest = vectors_mut::<V>(&mut at_rest.data_mut()[range]);
                for (n, (mass, at_rest)) in masses.iter_mut().zip(at_rest).enumerate() {
                    // Outside the piece lie other pieces, of which only the faces towards it are known here.
                    let (along_x, is_last) = (n % Self::MASSES < Self::POINTS, n % N == N - 1);
                    let is_known = if piece.is_own() {
                        n >= Self::MASSES || along_x && is_last
                    } else {
                        n >= Self::MASSES && !along_x && is_last
                    };
                    match is_equilibrium {
                        true if is_known => *at_rest = *mass,
                        true => {}
                        false => *mass = *mass - *at_rest,
                    }
                }
            },
        )
    }

    fn advance(&mut self, state: &mut Field, piece: &Piece, pinned: Option<Pinned>, advance: Advance) {
        let (j, size) = (piece.j, self.count * Self::POINTS);
        self.rows.rotate_left(1);
        if L::DIMENSIONS == 1 || !piece.is_own() {
            self.read_row(state, j, piece, 1);
        }
        if L::DIMENSIONS == 2 {
            self.read_row(state, j + 1, piece, 2);
            self.fluxes.swap(1, 2);
            self.cross::<1>(piece, advance.troubled);
        }
        if piece.is_own() {
            let seam = &mut self.seams[j as usize * size..][..size];
            if piece.has_seam {
                copy(seam, &mut self.rows[1]);
            }
            copy(&self.rows[1][piece.tiles.len() * size..][..size], seam);
            self.cross::<0>(piece, advance.troubled);
        }
        if let Some(pinned) = pinned {
            let [right, above, _] = &mut self.fluxes;
            pinned.apply([cast_slice_mut(right), cast_slice_mut(above)]);
        }
        if piece.is_own() {
            self.update(state, piece, advance);
        }
    }

    fn confine(&mut self, state: &mut Field, piece: &Piece) {
        V::run(
            #[inline(always)]
            || {
                let (j, width) = (piece.j, state.cells()[0]);
                for t in piece.tiles.clone() {
                    let (own, areas, range) =
                        (state.own::<V>(j, t), state.areas::<V, N>(j, t), state.tile_range(j, t..t + 1));
                    let mut tile =
                        Laden::<V, L, N>::new(vectors_mut(&mut state.data_mut()[range]), &self.mean, areas);
                    let strays = tile.strays() & own;
                    if strays.any()
                        && let Some(lane) = set_lanes(tile.confine(&unit_bounds(), strays)).next()
                    {
                        let cell = j as usize * width + (t - 1) * V::WIDTH + lane;
                        self.hopeless = Some(self.hopeless.map_or(cell, |first| first.min(cell)));
                    }
                }
            },
        )
    }

    fn take_hopeless(&mut self) -> Option<usize> {
        self.hopeless.take()
    }
}
