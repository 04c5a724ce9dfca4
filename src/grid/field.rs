//! The solution on one block, laid out for vector lanes that run across cells.

use std::ops::Range;
use std::rc::Rc;
use std::slice::{ChunksExact, ChunksExactMut};

use super::{Band, Block, Marks, Piece, Place, Scales};
use crate::equations::mirrored;
use crate::simd::{AlignedVec, Lanes, vectors, vectors_mut};

/// Values at the Gauss points of a block's cells and of one layer of ghost cells.
///
/// A row is a sequence of tiles. A tile holds `lanes` neighbouring cells as
/// `[variable][y point][x point][lane]`, so each value of the tile is one vector. Tile 0 of a row
/// ends with the left ghost, and the block's own cells start with tile 1. The right ghost follows
/// the last cell, and any lanes after it are padding that nothing depends on.
#[derive(Clone)]
pub(crate) struct Field {
    data: AlignedVec,
    cells: [usize; 2],
    /// 1 in 2D, 0 in 1D.
    ghost_rows: usize,
    values_per_cell: usize,
    lanes: usize,
    row_length: usize,

    /// The places that hold a cell, if not all do. The others may hold anything, even NaN.
    own: Option<Rc<Marks>>,
    /// The cells and ghosts that are solid or cut, if the case has bodies. They are not `own`, and what is solid holds zeros.
    solids: Option<Rc<Marks>>,
    /// Those of them that are cut.
    cut: Option<Rc<Marks>>,
    /// The same without the ghosts.
    own_cut: Option<Rc<Marks>>,

    /// In round geometry, what [`super::Metric::field`] gives.
    metric: Option<Rc<Field>>,
    /// The x and y of each Gauss point, laid out as two variables, if a term needs them.
    positions: Option<Rc<Field>>,
    pub scales: Scales,
}

impl Field {
    /// `lanes` is a power of two.
    pub fn new(block: &Block, dimensions: usize, values_per_cell: usize, lanes: usize) -> Self {
        let ghost_rows = dimensions - 1;
        let row_length = (block.cells[0].div_ceil(lanes) + 2) * values_per_cell * lanes;
        Self {
            data: AlignedVec::zeros(row_length * (block.cells[1] + 2 * ghost_rows)),
            cells: block.cells,
            ghost_rows,
            values_per_cell,
            lanes,
            row_length,

            own: None,
            solids: None,
            cut: None,
            own_cut: None,
            metric: None,
            positions: None,
            scales: Scales::UNIT,
        }
    }

    /// From now on only the marked places hold cells, if any are given.
    pub fn occupy(
        &mut self,
        own: Option<Marks>,
        [solids, cut, own_cut]: [Option<Marks>; 3],
        [metric, positions]: [Option<Self>; 2],
    ) {
        [self.own, self.solids, self.cut, self.own_cut] =
            [own, solids, cut, own_cut].map(|marks| marks.map(Rc::new));
        (self.metric, self.positions) = (metric.map(Rc::new), positions.map(Rc::new));
    }

    #[inline(always)]
    pub fn cut(&self) -> Option<&Marks> {
        self.cut.as_deref()
    }

    pub fn is_cut(&self, place: Place) -> bool {
        self.cut().is_some_and(|cut| cut.is_marked(place))
    }

    /// The lanes of a tile that hold a cell with any gas, which the cut ones have too.
    #[inline(always)]
    pub fn gas_bits(&self, j: isize, t: usize) -> u8 {
        self.own_bits(j, t) | self.own_cut.as_ref().map_or(0, |cut| cut.row(j)[t])
    }

    /// What is left of some tiles in row `j` without those at their ends that hold solid or cut cells only.
    pub fn fluid_span(&self, j: isize, tiles: Range<usize>) -> Range<usize> {
        self.own.as_ref().map_or(tiles.clone(), |own| own.span(j, tiles))
    }

    #[inline(always)]
    pub fn solids(&self) -> Option<&Marks> {
        self.solids.as_deref()
    }

    pub fn is_solid(&self, place: Place) -> bool {
        self.solids().is_some_and(|solids| solids.is_marked(place))
    }

    /// Puts the zeros back into a piece's solid cells.
    #[inline]
    pub fn clear_solids(&mut self, piece: &Piece) {
        let (Some(solids), range) = (&self.solids, self.tile_range(piece.j, piece.tiles.clone())) else {
            return;
        };
        let (tiles, all) = (
            self.data[range].chunks_exact_mut(self.values_per_cell * self.lanes),
            u8::MAX >> (8 - self.lanes),
        );
        for (tile, &bits) in
            tiles.zip(&solids.row(piece.j)[piece.tiles.clone()]).filter(|(_, bits)| **bits != 0)
        {
            if bits == all {
                tile.fill(0.0);
                continue;
            }
            for lane in (0..self.lanes).filter(|lane| bits >> lane & 1 == 1) {
                tile[lane..].iter_mut().step_by(self.lanes).for_each(|value| *value = 0.0);
            }
        }
    }

    /// The number of the rank's cells that are neither solid nor cut.
    pub fn fluid_cells(&self) -> usize {
        let rows =
            (0..self.cells[1] as isize).flat_map(|j| (1..=self.tiles()).map(move |t| self.own_bits(j, t)));
        rows.map(|bits| bits.count_ones() as usize).sum()
    }

    #[inline(always)]
    pub fn metric(&self) -> Option<&Self> {
        self.metric.as_deref()
    }

    /// The same, for use while the values change.
    #[inline(always)]
    pub fn shared_metric(&self) -> Option<Rc<Self>> {
        self.metric.clone()
    }

    pub fn positions(&self) -> Option<Rc<Self>> {
        self.positions.clone()
    }

    /// The vectors from a value to the same one in the next row.
    #[inline(always)]
    pub fn row_vectors<V: Lanes>(&self) -> usize {
        self.row_range(0).len() / V::WIDTH
    }

    /// All values of tile `t` of row `j`.
    #[inline(always)]
    pub fn tile<V: Lanes>(&self, j: isize, t: usize) -> &[V] {
        vectors(&self.data[self.tile_range(j, t..t + 1)])
    }

    /// In round geometry, the areas at a tile's `N` points along the radius.
    #[inline(always)]
    pub fn areas<V: Lanes, const N: usize>(&self, j: isize, t: usize) -> Option<[V; N]> {
        self.metric()?.tile(j, t).first_chunk().copied()
    }

    /// And the share by which they grow there for each unit of the radius.
    #[inline(always)]
    pub fn curvatures<V: Lanes, const N: usize>(&self, j: isize, t: usize) -> Option<[V; N]> {
        self.metric()?.tile(j, t).last_chunk().copied()
    }

    /// The lanes of tile `t` of row `j` that hold a cell, as the bits of a mask.
    #[inline(always)]
    pub fn own_bits(&self, j: isize, t: usize) -> u8 {
        match &self.own {
            Some(own) => own.row(j)[t],
            None => !(u16::MAX << self.cells[0].saturating_sub((t - 1) * self.lanes).min(self.lanes)) as u8,
        }
    }

    #[inline(always)]
    pub fn own<V: Lanes>(&self, j: isize, t: usize) -> V::Mask {
        V::mask_of(self.own_bits(j, t))
    }

    /// The block's extent, without ghosts.
    pub fn cells(&self) -> [usize; 2] {
        self.cells
    }

    pub fn values_per_cell(&self) -> usize {
        self.values_per_cell
    }

    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// The tiles of a row that hold the block's own cells are `1..=tiles()`.
    pub fn tiles(&self) -> usize {
        self.cells[0].div_ceil(self.lanes)
    }

    /// The whole array, for use with [`Self::offset`] and [`Self::row_range`].
    pub fn data(&self) -> &[f64] {
        &self.data
    }

    pub fn data_mut(&mut self) -> &mut [f64] {
        &mut self.data
    }

    /// Where row `j` lies in the array. Ghost rows are −1 and the block's height.
    #[inline(always)]
    pub fn row_range(&self, j: isize) -> Range<usize> {
        let start = (j + self.ghost_rows as isize) as usize * self.row_length;
        start..start + self.row_length
    }

    /// Where some tiles of row `j` lie in the array.
    #[inline(always)]
    pub fn tile_range(&self, j: isize, tiles: Range<usize>) -> Range<usize> {
        let (start, tile) = (self.row_range(j).start, self.values_per_cell * self.lanes);
        start + tiles.start * tile..start + tiles.end * tile
    }

    /// The rows, with those of ghosts.
    pub fn all_rows(&self) -> Range<isize> {
        -(self.ghost_rows as isize)..(self.cells[1] + self.ghost_rows) as isize
    }

    /// The whole block as one band.
    pub fn whole(&self) -> Band {
        Band {
            rows: 0..self.cells[1] as isize,
            tiles: 1..self.tiles() + 1,
            halvings: 0,
            is_inner: false,
            has_seam: false,
        }
    }

    #[inline(always)]
    pub fn piece(&self, piece: &Piece) -> &[f64] {
        &self.data[self.tile_range(piece.j, piece.tiles.clone())]
    }

    #[inline(always)]
    pub fn piece_mut(&mut self, piece: &Piece) -> &mut [f64] {
        let range = self.tile_range(piece.j, piece.tiles.clone());
        &mut self.data[range]
    }

    /// Some tiles of row `j`, each with all its variables.
    #[inline(always)]
    pub fn row_tiles<V: Lanes>(&self, j: isize, tiles: Range<usize>) -> ChunksExact<'_, V> {
        vectors(&self.data[self.tile_range(j, tiles)]).chunks_exact(self.values_per_cell)
    }

    #[inline(always)]
    pub fn row_tiles_mut<V: Lanes>(&mut self, j: isize, tiles: Range<usize>) -> ChunksExactMut<'_, V> {
        let range = self.tile_range(j, tiles);
        vectors_mut(&mut self.data[range]).chunks_exact_mut(self.values_per_cell)
    }

    /// Where the first value of cell (`i`, `j`) lies. The others follow every `lanes` places.
    #[inline(always)]
    pub fn offset(&self, i: isize, j: isize) -> usize {
        let slot = (i + self.lanes as isize) as usize;
        let lane = slot & (self.lanes - 1);
        self.row_range(j).start + (slot - lane) * self.values_per_cell + lane
    }

    /// Copies the first `values.len()` values of a cell out, as `[variable][y point][x point]`.
    #[inline]
    pub fn read_cell(&self, i: isize, j: isize, values: &mut [f64]) {
        let cell = &self.data[self.offset(i, j)..];
        for (index, value) in values.iter_mut().enumerate() {
            *value = cell[index * self.lanes];
        }
    }

    /// The inverse of [`Self::read_cell`].
    #[inline]
    pub fn write_cell(&mut self, i: isize, j: isize, values: &[f64]) {
        let offset = self.offset(i, j);
        let cell = &mut self.data[offset..];
        for (index, value) in values.iter().enumerate() {
            cell[index * self.lanes] = *value;
        }
    }

    /// All of a cell's `variables` at one of its Gauss points.
    #[inline]
    pub fn at_point(&self, [i, j]: Place, point: usize, variables: usize) -> impl Iterator<Item = f64> {
        let (first, step) =
            (self.offset(i, j) + point * self.lanes, self.values_per_cell / variables * self.lanes);
        (0..variables).map(move |v| self.data[first + v * step])
    }

    /// The inverse of that.
    #[inline]
    pub fn write_point(&mut self, [i, j]: Place, point: usize, values: &[f64]) {
        let (first, step) =
            (self.offset(i, j) + point * self.lanes, self.values_per_cell / values.len() * self.lanes);
        values.iter().enumerate().for_each(|(v, &value)| self.data[first + v * step] = value);
    }

    /// The first value of a cell and the `last` of a law's, which for a gas are a density and an energy.
    pub fn first_and_last(&self, [i, j]: Place, last: usize) -> [f64; 2] {
        [0, last].map(|value| self.data[self.offset(i, j) + value * self.lanes])
    }

    /// Copies out what a cell sees across a side: its neighbour or, at a solid, its own mirror image.
    /// The cell has `points` along each axis.
    pub fn read_beside(&self, place: Place, [axis, side]: [usize; 2], points: usize, values: &mut [f64]) {
        let other @ [i, j] = super::beyond(place, axis, side);
        if !self.is_solid(other) {
            return self.read_cell(i, j, values);
        }
        let (cell, step) = (&self.data[self.offset(place[0], place[1])..], points.pow(axis as u32));
        for (n, value) in values.iter_mut().enumerate() {
            let (along, variable) = (n / step % points, n / points.pow(1 + self.ghost_rows as u32));
            let image = cell[(n + (points - 1 - along) * step - along * step) * self.lanes];
            *value = mirrored(axis, variable, image);
        }
    }

    /// Leaves a field without any cells.
    pub fn take(&mut self) -> Self {
        let empty = Self {
            data: AlignedVec::zeros(0),
            cells: [0; 2],
            own: None,
            solids: None,
            cut: None,
            own_cut: None,
            metric: None,
            positions: None,
            ..*self
        };
        std::mem::replace(self, empty)
    }

    /// One like this that holds zeros.
    pub fn zeros_like(&self) -> Self {
        let Self { own, solids, cut, own_cut, metric, positions, .. } = self;
        Self {
            data: AlignedVec::zeros(self.data.len()),
            own: own.clone(),
            solids: solids.clone(),
            cut: cut.clone(),
            own_cut: own_cut.clone(),
            metric: metric.clone(),
            positions: positions.clone(),
            ..*self
        }
    }

    /// Makes the places hold the same cells as in another field of its size.
    pub fn occupy_as(&mut self, other: &Self) {
        (self.own, self.solids, self.cut, self.metric) =
            (other.own.clone(), other.solids.clone(), other.cut.clone(), other.metric.clone());
        (self.own_cut, self.positions) = (other.own_cut.clone(), other.positions.clone());
    }

    /// Copies `COUNT` cells of a row from one place to another, for each move. They must not straddle two tiles.
    pub fn copy_within<const COUNT: usize>(&mut self, moves: &[[Place; 2]]) {
        let copy = match self.lanes {
            2 => Self::copy_in_lanes::<COUNT, 2>,
            4 => Self::copy_in_lanes::<COUNT, 4>,
            _ => Self::copy_in_lanes::<COUNT, 8>,
        };
        copy(self, moves);
    }

    fn copy_in_lanes<const COUNT: usize, const LANES: usize>(&mut self, moves: &[[Place; 2]]) {
        let values = self.values_per_cell;
        for places in moves {
            let [from, to] = places.map(|[i, j]| self.offset(i, j));
            let data = std::cell::Cell::from_mut(&mut self.data[..]).as_slice_of_cells();
            let [source, target] =
                [from, to].map(|offset| &data[offset / LANES * LANES..].as_chunks::<LANES>().0[..values]);
            let [from, to] = [from, to].map(|offset| offset % LANES / COUNT * COUNT);
            for (source, target) in source.iter().zip(target) {
                let cells: [f64; COUNT] = std::array::from_fn(|n| source[from + n].get());
                (0..COUNT).for_each(|n| target[to + n].set(cells[n]));
            }
        }
    }

    /// Copies two such cells from another field of this kind.
    #[inline]
    pub fn copy_two(&mut self, other: &Self, [from, to]: [Place; 2]) {
        let (span, to, lanes) = (self.span(2), self.offset(to[0], to[1]), self.lanes);
        let from = other.data[other.offset(from[0], from[1])..][..span].chunks(lanes);
        self.data[to..][..span]
            .chunks_mut(lanes)
            .zip(from)
            .for_each(|(to, from)| to[..2].copy_from_slice(&from[..2]));
    }

    /// How far the values of some cells of a tile reach.
    #[inline(always)]
    fn span(&self, cells: usize) -> usize {
        (self.values_per_cell - 1) * self.lanes + cells
    }
}
