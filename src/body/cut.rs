//! What bodies make of each cell of the finest grid.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::lattice::{Lattice, Subcell};
use super::shape::{Point, Shapes};
use super::volume::{ControlVolume, Merger};
use crate::grid::Grid;

/// Cells are classified in squares of this many along each axis.
const SQUARE: usize = 8;
/// No body changes the kind of a cell from further away than this many subcells.
const REACH: usize = 3;
/// All is forgotten once this many squares or subcells are known, which a rank's own part of a grid seldom reaches.
const KEPT: usize = 1 << 19;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CellKind {
    /// It is all gas, and any wall that it has is a whole side.
    Plain,
    /// It has control volumes that are not plain subcells, or it touches such a one.
    Cut,
    Solid,
}

pub(crate) struct CutGeometry(Mutex<Known>);

struct Known {
    merger: Merger,
    /// A square has one kind for all its cells, or one for each.
    squares: HashMap<[usize; 2], Box<[CellKind]>>,
}

impl std::fmt::Debug for CutGeometry {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("CutGeometry")
    }
}

impl CutGeometry {
    pub fn new(shapes: Shapes, grid: &Grid, degree: usize) -> Self {
        Self(Mutex::new(Known {
            merger: Merger::new(shapes, Lattice::new(grid, degree)),
            squares: HashMap::new(),
        }))
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if known.squares.len().max(known.merger.known()) > KEPT {
            known.forget();
        }
        known
    }

    /// Frees the memory of what has been worked out.
    pub fn forget(&self) {
        self.known().forget();
    }

    pub fn kind(&self, cell: [usize; 2]) -> CellKind {
        let Known { merger, squares } = &mut *self.known();
        let kinds = squares
            .entry(cell.map(|index| index / SQUARE))
            .or_insert_with_key(|&square| classify(merger, square));
        kinds[(cell[1] % SQUARE * SQUARE + cell[0] % SQUARE) % kinds.len()]
    }

    /// The control volume whose values a subcell holds, unless that is solid.
    pub fn volume(&self, subcell: Subcell) -> Option<Arc<ControlVolume>> {
        let merger = &mut self.known().merger;
        merger.fragments(subcell).first()?;
        let root = merger.root((subcell, 0))?;
        Some(merger.volume(root)).filter(|volume| volume.size > 0.0)
    }

    /// Those of a cell's subcells, in the order of its Gauss points.
    pub fn volumes(&self, cell: [usize; 2]) -> impl Iterator<Item = (Subcell, Option<Arc<ControlVolume>>)> {
        let subcells = self.known().merger.lattice.subcells(cell);
        subcells.map(|subcell| (subcell, self.volume(subcell)))
    }

    /// Where a subcell's values lie, if its cell is plain.
    pub fn gauss_point(&self, subcell: Subcell) -> Point {
        self.known().merger.lattice.gauss_point(subcell)
    }

    /// See [`Lattice::order`].
    pub fn order(&self, point: Point) -> [u64; 2] {
        self.known().merger.lattice.order(point)
    }

    /// The root of the control volume in or around a cell that is nearest to a point, with its distance.
    pub fn nearest(&self, cell: [usize; 2], point: Point) -> Option<(f64, Subcell)> {
        let merger = &mut self.known().merger;
        let (grid, mut best) = (merger.lattice.grid, None);
        let around = |axis: usize| cell[axis].saturating_sub(1)..grid.cells[axis].min(cell[axis] + 2);
        for other in [cell].into_iter().chain(around(1).flat_map(|j| around(0).map(move |i| [i, j]))) {
            for subcell in merger.lattice.subcells(other) {
                for (number, fragment) in merger.fragments(subcell).iter().enumerate() {
                    let distance = fragment.distance(point);
                    if best.is_none_or(|(least, _)| distance < least) {
                        best = merger.root((subcell, number)).map(|root| (distance, root)).or(best);
                    }
                }
            }
        }
        best
    }
}

impl Known {
    fn forget(&mut self) {
        self.squares = HashMap::new();
        self.merger.forget();
    }
}

/// The kind of all cells from a first to a last along each axis, if no surface is near them.
fn kind_of_all(merger: &Merger, cells: [[usize; 2]; 2]) -> Option<CellKind> {
    let Merger { shapes, lattice, .. } = merger;
    if shapes.cover(lattice.rectangle(cells))? {
        return Some(CellKind::Solid);
    }
    let reach = REACH.div_ceil(lattice.basis.points) as isize;
    let images = |axis: usize| {
        lattice.grid.images(axis, [cells[axis][0] as isize - reach, cells[axis][1] as isize + reach])
    };
    images(1)
        .all(|up| images(0).all(|across| shapes.cover(lattice.rectangle([across, up])) == Some(false)))
        .then_some(CellKind::Plain)
}

fn classify(merger: &mut Merger, square: [usize; 2]) -> Box<[CellKind]> {
    let cells = [0, 1].map(|axis| {
        [square[axis] * SQUARE, merger.lattice.grid.cells[axis].min((square[axis] + 1) * SQUARE) - 1]
    });
    if let Some(kind) = kind_of_all(merger, cells) {
        return [kind].into();
    }
    let cell =
        |n: usize| [cells[0][1].min(cells[0][0] + n % SQUARE), cells[1][1].min(cells[1][0] + n / SQUARE)];
    (0..SQUARE * SQUARE)
        .map(cell)
        .map(|cell| kind_of_all(merger, cell.map(|index| [index; 2])).unwrap_or_else(|| kind(merger, cell)))
        .collect()
}

fn kind(merger: &mut Merger, cell: [usize; 2]) -> CellKind {
    if is_solid(merger, cell) {
        return CellKind::Solid;
    }
    for subcell in merger.lattice.subcells(cell) {
        let around = [0, 1, 2, 3].map(|edge| merger.lattice.across(subcell, edge));
        if merger.fragments(subcell).is_empty()
            || !around.into_iter().flatten().chain([subcell]).all(|it| is_plain(merger, it))
        {
            return CellKind::Cut;
        }
    }
    CellKind::Plain
}

fn is_solid(merger: &mut Merger, cell: [usize; 2]) -> bool {
    merger.lattice.subcells(cell).all(|subcell| merger.fragments(subcell).is_empty())
}

/// Whether a subcell is solid, or else a control volume of its own whose only walls are edges towards solid cells.
fn is_plain(merger: &mut Merger, subcell: Subcell) -> bool {
    let all = merger.fragments(subcell);
    let [own] = &all[..] else { return all.is_empty() };
    let closed = (0..4).filter(|&edge| !own.openings.contains(&(edge, [0.0, 1.0])));
    let mut beyond =
        closed.clone().map(|edge| merger.lattice.across(subcell, edge)).collect::<Vec<_>>().into_iter();
    let is_rectangle = own.openings.len() + closed.count() == 4 && own.polygon.len() == 4;
    is_rectangle
        && beyond.all(|other| other.is_some_and(|other| is_solid(merger, merger.lattice.cell_of(other))))
        && merger.joining((subcell, 0)).is_empty()
}
