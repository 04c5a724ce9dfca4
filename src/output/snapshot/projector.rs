//! Projecting a snapshot onto the cells of another case, of any size and degree, which keeps the totals.
//!
//! A cell is troubled if it overlaps one that was. With subcells it then gets their means, so that a
//! shock does not ring. An old cell is read as subcells too if its polynomials may not be physical
//! throughout. Only the parts of the file that were last used are held.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::overlap::{Overlap, Ruler};
use super::{Origins, Snapshot};
use crate::basis::Row;
use crate::case::{Case, brief};
use crate::equations::Values;
use crate::grid::{Block, Field};
use crate::limiter::TransferLimiter;
use crate::output::Layout;
use crate::{Error, Result};

/// The cells that are read at once in 1D, and along each axis in 2D.
const PAGES: [usize; 2] = [1024, 32];
/// The values that are held at most, and the cells along an axis whose overlaps are.
const KEPT_VALUES: usize = 1 << 20;
const KEPT_OVERLAPS: usize = 1 << 10;
/// Two grids draw one body differently. A cell that was solid takes the gas from up to this many old cells away.
const SEARCH: isize = 2;

/// Some cells, with their values and flags.
struct Page {
    block: Block,
    values: Vec<f64>,
    flags: Vec<u8>,
}

/// `None` where the snapshot does not cover a cell.
type Overlaps = Option<Rc<[Overlap]>>;

pub(crate) struct Projector {
    snapshot: Rc<Snapshot>,
    case: Case,
    /// `[old or new][axis]`.
    rulers: [[Ruler; 2]; 2],
    origins: Origins,
    /// Of the old case and the new.
    limiters: [TransferLimiter; 2],
    pages: RefCell<HashMap<[usize; 2], Page>>,
    overlaps: RefCell<[HashMap<usize, Overlaps>; 2]>,
}

impl Projector {
    /// The `case` has the snapshot's dimensions and geometry, and its kind of law.
    pub fn new(snapshot: Rc<Snapshot>, case: &Case) -> Self {
        let old = &snapshot.case;
        Self {
            rulers: [old, case].map(|case| [0, 1].map(|axis| Ruler::new(case, axis))),
            origins: Origins::new(&old.equations, &case.equations),
            limiters: [old, case].map(Case::transfer_limiter),
            case: case.clone(),
            pages: RefCell::default(),
            overlaps: RefCell::default(),
            snapshot,
        }
    }

    /// Fills a block of the grid, and its flags.
    pub fn fill(&self, block: &Block, field: &mut Field, flags: &mut [u8]) -> Result<()> {
        let mut values = vec![0.0; field.values_per_cell()];
        for cell in block
            .squares(PAGES[1])
            .flat_map(|square| square.indices())
            .filter(|&cell| !self.case.is_solid(0, cell))
        {
            let [i, j] = block.place(cell);
            flags[block.number(cell)] =
                self.project(cell, &mut values)?.ok_or_else(|| self.outside(self.centre(cell)))?;
            field.write_cell(i, j, &values);
        }
        Ok(())
    }

    /// Writes a cell's values and returns its flags, if the snapshot covers all of it.
    pub fn project(&self, cell: [usize; 2], values: &mut [f64]) -> Result<Option<u8>> {
        let [Some(across), Some(up)] = [0, 1].map(|axis| self.overlaps_of(axis, cell[axis])) else {
            return Ok(None);
        };
        let pairs = || up.iter().flat_map(|up| across.iter().map(move |across| [across, up]));
        let (mut flags, mut has_solids, mut base) = (0, false, None);
        for [across, up] in pairs() {
            has_solids |= self.snapshot.case.is_solid(0, [across.old, up.old]);
            self.visit([across.old, up.old], |old, own| {
                flags |= own;
                base.get_or_insert_with(|| self.at_point(old, 0));
            })?;
        }
        let ([n, lines], [old_n, old_lines]) = (self.points(1), self.points(0));
        let planes = |values: &mut [f64], constant: Values| {
            values.chunks_exact_mut(n * lines).zip(constant).for_each(|(plane, value)| plane.fill(value))
        };
        if has_solids {
            planes(
                values,
                self.fluid_mean(
                    pairs().map(|[across, up]| ([across.old, up.old], across.share * up.share)),
                    self.centre(cell),
                )?,
            );
            return Ok(Some(flags));
        }
        // Only the differences from one value are projected, which keeps a constant to the last bit.
        let (base, is_subdivided) = (base.unwrap_or_default(), self.case.scheme.is_subdivided(flags));
        planes(values, base);
        if across[0].is_identity && up[0].is_identity {
            self.visit([across[0].old, up[0].old], |old, _| {
                for (new, origin) in values.chunks_exact_mut(n * lines).zip(&self.origins.variables) {
                    if let Some(v) = origin {
                        new.copy_from_slice(&old[v * n * lines..][..n * lines]);
                    }
                }
            })?;
            return Ok(Some(flags));
        }
        for pair @ [across, up] in pairs() {
            self.visit([across.old, up.old], |old, flags| {
                let was_subdivided =
                    self.snapshot.case.scheme.is_subdivided(flags) || !self.limiters[0].holds_throughout(old);
                let [along_x, along_y] =
                    pair.map(|it| &it.weights[usize::from(was_subdivided)][usize::from(is_subdivided)]);
                for ((new, origin), base) in
                    values.chunks_exact_mut(n * lines).zip(&self.origins.variables).zip(base)
                {
                    let Some(old) = origin.map(|v| &old[v * old_n * old_lines..][..old_n * old_lines]) else {
                        continue;
                    };

                    for (r, line) in old.chunks_exact(old_n).enumerate() {
                        let line: Row = along_x.map(|weights| {
                            line.iter().zip(weights).map(|(value, weight)| (value - base) * weight).sum()
                        });
                        new.iter_mut()
                            .enumerate()
                            .for_each(|(point, value)| *value += along_y[point / n][r] * line[point % n]);
                    }
                }
            })?;
        }
        if !is_subdivided {
            self.limiters[1].limit(values, 0, cell);
        }
        Ok(Some(flags))
    }

    /// The values at the old Gauss point that is nearest to a position.
    pub fn nearest(&self, position: [f64; 2]) -> Result<Values> {
        let [Some((i, p)), Some((j, q))] = [0, 1].map(|axis| self.rulers[0][axis].locate(position[axis]))
        else {
            return Err(self.outside(position));
        };
        if self.snapshot.case.is_solid(0, [i, j]) {
            return self.fluid_mean([([i, j], 1.0)].into_iter(), position);
        }
        self.visit([i, j], |old, _| self.at_point(old, q * self.points(0)[0] + p))
    }

    /// The mean of those old cells that are not solid, each with a weight, or else of the nearest that are not.
    fn fluid_mean(
        &self,
        cells: impl Iterator<Item = ([usize; 2], f64)>,
        position: [f64; 2],
    ) -> Result<Values> {
        let (old, cells) = (&self.snapshot.case, cells.collect::<Vec<_>>());
        let ([along_x, along_y], [n, lines]) =
            (self.rulers[0].each_ref().map(|it| it.basis.mean()), self.points(0));
        for reach in 0..=SEARCH {
            let (mut sum, mut total) = (Values::default(), 0.0);
            let shifts = (-reach..=reach).flat_map(|j| (-reach..=reach).map(move |i| [i, j]));
            for (shift, &(cell, weight)) in
                shifts.flat_map(|shift| cells.iter().map(move |cell| (shift, cell)))
            {
                let cell = [0, 1]
                    .map(|axis| cell[axis].saturating_add_signed(shift[axis]).min(old.grid.cells[axis] - 1));
                for point in (0..n * lines).filter(|_| !old.is_solid(0, cell)) {
                    let weight = weight * along_x[point % n] * along_y[point / n];
                    sum.iter_mut()
                        .zip(self.visit(cell, |old, _| self.at_point(old, point))?)
                        .for_each(|(sum, value)| *sum += weight * value);
                    total += weight;
                }
            }
            if total > 0.0 {
                return Ok(sum.map(|sum| sum / total));
            }
        }
        Err(Error::Input(format!(
            "the snapshot has a body at {}, and no gas to start from; give that region a state",
            self.place(position)
        )))
    }

    /// The new variables at one point of an old cell.
    fn at_point(&self, old: &[f64], point: usize) -> Values {
        let points: usize = self.points(0).iter().product();
        self.origins.values(|v| old[v * points + point])
    }

    /// Along each axis of an old (`which` 0) or a new cell.
    fn points(&self, which: usize) -> [usize; 2] {
        self.rulers[which].each_ref().map(|ruler| ruler.basis.points)
    }

    fn overlaps_of(&self, axis: usize, cell: usize) -> Overlaps {
        let known = &mut self.overlaps.borrow_mut()[axis];
        if known.len() > KEPT_OVERLAPS {
            known.clear();
        }
        known
            .entry(cell)
            .or_insert_with(|| self.rulers[1][axis].overlaps(&self.rulers[0][axis], cell).map(Rc::from))
            .clone()
    }

    /// Calls `visit` with an old cell's values and flags.
    pub(super) fn visit<T>(&self, cell: [usize; 2], visit: impl FnOnce(&[f64], u8) -> T) -> Result<T> {
        let (grid, mut pages) = (&self.snapshot.case.grid, self.pages.borrow_mut());
        let side = PAGES[grid.dimensions - 1];
        let start = cell.map(|index| index / side * side);
        if !pages.contains_key(&start) {
            let block = Block { start, cells: [0, 1].map(|axis| side.min(grid.cells[axis] - start[axis])) };
            let per_cell = Layout::new(&self.snapshot.case).values_per_cell();
            let mut page = Page {
                block,
                values: vec![0.0; block.cell_count() * per_cell],
                flags: vec![0; block.cell_count()],
            };
            self.snapshot.read_state(&block, &mut page.values)?;
            self.snapshot.read_troubled(&block, &mut page.flags)?;
            if pages.len() * PAGES[0] * per_cell > KEPT_VALUES {
                pages.clear();
            }
            pages.insert(start, page);
        }
        let Page { block, values, flags } = &pages[&start];
        let (number, per_cell) = (block.number(cell), values.len() / flags.len());
        Ok(visit(&values[number * per_cell..][..per_cell], flags[number]))
    }

    fn centre(&self, cell: [usize; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.case.grid.position(axis, cell[axis], 0.0))
    }

    fn place(&self, position: [f64; 2]) -> String {
        self.case.grid.describe(|axis| format!("= {}", brief(position[axis])))
    }

    fn outside(&self, position: [f64; 2]) -> Error {
        let grid = &self.snapshot.case.grid;
        let extent =
            grid.describe(|axis| format!("from {} to {}", brief(grid.lower[axis]), brief(grid.upper[axis])));
        Error::Input(format!(
            "the snapshot has {extent}, and does not cover {}; limit this rule with `where`",
            self.place(position)
        ))
    }
}
