//! The velocity, the temperature and the coefficients at the Gauss points of a piece of a row.

use std::marker::PhantomData;

use crate::case::{BATCH, Case, Machine, Viscosity};
use crate::equations::{Law, Thermodynamics};
use crate::grid::{Field, Piece, Tile};
use crate::simd::Lanes;

/// Works them out.
pub(super) struct Transport<V> {
    gas: Thermodynamics,
    /// The viscosity and the conductivity, if they are the same everywhere.
    pub constants: Option<[f64; 2]>,
    prandtl: f64,
    machine: Machine<V>,
}

impl<V: Lanes> Transport<V> {
    pub fn new(case: &Case, viscosity: &Viscosity) -> Self {
        let (gas, prandtl) = (Thermodynamics::new(&case.equations), viscosity.prandtl);
        let constants = viscosity
            .constant()
            .zip(gas.specific_heat())
            .map(|(it, specific_heat)| [it, it * specific_heat / prandtl]);
        Self { gas, constants, prandtl, machine: Machine::new(&viscosity.program) }
    }

    /// For some tiles with that many `points`, whose last three planes have the temperature, nothing, and c_p.
    fn find_coefficients(&mut self, tiles: &mut [V], size: usize, points: usize) {
        V::run(
            #[inline(always)]
            || {
                for tiles in tiles.chunks_mut(BATCH / points * size) {
                    for (t, tile) in
                        tiles.chunks_exact(size).enumerate().take(self.machine.program.inputs.len() * BATCH)
                    {
                        for (input, &temperature) in self.machine.input(0)[t * points..]
                            .iter_mut()
                            .zip(&tile[size - 3 * points..][..points])
                        {
                            *input = temperature;
                        }
                    }
                    self.machine.run(tiles.len() / size * points);
                    let (result, per_prandtl) = (self.machine.output(0), V::splat(1.0 / self.prandtl));
                    for (t, tile) in tiles.chunks_exact_mut(size).enumerate() {
                        let (viscosities, conductivities) = tile[size - 2 * points..].split_at_mut(points);
                        for (point, (viscosity, conductivity)) in
                            viscosities.iter_mut().zip(conductivities).enumerate()
                        {
                            *viscosity = result(t * points + point);
                            *conductivity = *conductivity * *viscosity * per_prandtl;
                        }
                    }
                }
            },
        )
    }
}

/// From the tile before the piece to the one after it. A tile has a plane for each component of the velocity, one for the
/// temperature, and two for the coefficients, which are not used if those are constant. `L` gives the dimensions only.
pub(super) struct Row<V, L, const N: usize> {
    values: Vec<V>,
    law: PhantomData<L>,
}

impl<V: Lanes, L: Law, const N: usize> Row<V, L, N> {
    const POINTS: usize = Tile::<V, L, N>::POINTS;
    const SIZE: usize = (L::DIMENSIONS + 3) * Self::POINTS;

    /// For pieces of up to `strip` tiles.
    pub fn new(strip: usize) -> Self {
        Self { values: vec![V::zero(); (strip + 2) * Self::SIZE], law: PhantomData }
    }

    #[inline(always)]
    pub fn tile(&self, piece: &Piece, t: usize) -> &[V] {
        &self.values[(t + 1 - piece.tiles.start) * Self::SIZE..][..Self::SIZE]
    }

    /// Takes those of row `j`, in the columns of a piece.
    pub fn read(&mut self, transport: &mut Transport<V>, state: &Field, j: isize, piece: &Piece) {
        let (tiles, varies) = (piece.tiles.start - 1..piece.tiles.end + 1, transport.constants.is_none());
        let values = &mut self.values[..tiles.len() * Self::SIZE];
        V::run(
            #[inline(always)]
            || {
                transport.gas.specialised(
                    #[inline(always)]
                    |gas| {
                        let points = Self::POINTS;
                        for (tile, planes) in
                            state.row_tiles::<V>(j, tiles.clone()).zip(values.chunks_exact_mut(Self::SIZE))
                        {
                            assert!(tile.len() >= (L::DIMENSIONS + 2) * points);
                            for point in 0..points {
                                let local = gas.gas(L::DIMENSIONS, &tile[point..], points);
                                for axis in 0..L::DIMENSIONS {
                                    planes[axis * points + point] = local.velocity[axis];
                                }
                                planes[L::DIMENSIONS * points + point] = local.temperature;
                                if varies {
                                    planes[(L::DIMENSIONS + 2) * points + point] = local.specific_heat;
                                }
                            }
                        }
                    },
                )
            },
        );
        if varies {
            transport.find_coefficients(values, Self::SIZE, Self::POINTS);
        }
    }
}
